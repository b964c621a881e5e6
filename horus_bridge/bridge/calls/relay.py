"""What services and actions have in common: a bounded queue of calls, each with a deadline."""

from __future__ import annotations

import abc
import collections
import math
import time
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from horus_bridge.bridge.counts import RouteCounts
from horus_bridge.calls.ports import CallError, Callers, Fields, Request, Server
from horus_bridge.config.calls import CallSettings

C = TypeVar("C", bound=Callers)
S = TypeVar("S", bound=Server)

# A new ROS client takes a moment to find a server that is already running.
_MATCHING_S = 1.0
# DDS drops a response that is still on its way when its service goes.
_LAST_ANSWER_S = 0.4


class CallCounts(RouteCounts):
    """Every call that is received is in flight, relayed, or dropped under one reason."""

    def __init__(self, title: str, logger: Any) -> None:
        super().__init__(title, logger)
        # How the relayed goals ended, and what became of their feedback.
        self.others: collections.Counter[str] = collections.Counter(received=0)

    def complain(self, message: str) -> None:
        self.last_error, self.troubled_at = message, time.monotonic()
        self._throttled("complaint", lambda: message)

    def lose_feedback(self, why: str) -> None:
        self.others["feedback_dropped"] += 1
        self.complain(f"feedback was dropped: {why}")


@dataclass(eq=False)
class Call:
    token: Any
    fields: Fields
    deadline: float
    # Once it is sent: the server port's name for it, and who was serving then.
    key: Hashable | None = None
    servers: frozenset[Hashable] = frozenset()
    # Of a goal.
    is_accepted: bool = False
    is_heard: bool = False
    is_canceling: bool = False


class Relay(abc.ABC, Generic[C, S]):
    """`expect` is called whenever a HORUS node may send something at once."""

    def __init__(
        self,
        callers: C,
        server: S,
        settings: CallSettings,
        counts: CallCounts,
        expect: Callable[[], None],
    ) -> None:
        self.callers, self.server = callers, server
        self._settings, self._counts, self._expect = settings, counts, expect
        self._unsent: collections.deque[Call] = collections.deque()
        self._sent: dict[Hashable, Call] = {}
        self._is_closing = False
        self._matched_by = time.monotonic() + _MATCHING_S * settings.to_ros
        self._busy_at = -math.inf
        # Why no server is offered.
        self.absence = ""
        self.is_wanted = True

    @property
    def in_flight(self) -> int:
        return len(self._unsent) + len(self._sent)

    @abc.abstractmethod
    def run(self) -> None:
        """Pass on whatever has come from either side."""

    @abc.abstractmethod
    def _tell_failure(self, call: Call, error: CallError) -> None: ...

    def tend(self) -> None:
        # Before `run`, since a server may answer and then end.
        servers = self.server.servers()
        sent = list(self._sent.values())
        self.server.tend()
        self.callers.tend()
        self.run()
        now = time.monotonic()
        if sent and not self._settings.to_ros:
            self._busy_at = now
        for call in [*self._unsent, *(call for call in sent if call.key in self._sent)]:
            if call.key is not None and not call.servers & servers:
                self._give_up(call, CallError("the server ended in mid-call", "server_died"))
            elif call.deadline <= now:
                self._give_up(call, self._timeout(call))
        self._follow_server()

    def begin_closing(self) -> None:
        self._is_closing = True
        for call in list(self._unsent):
            self._give_up(call, _closed())

    def end_calls(self) -> None:
        for call in [*self._unsent, *self._sent.values()]:
            self._give_up(call, _closed())

    def _follow_server(self) -> None:
        has_rival = self.callers.has_rival()
        self.absence = "HORUS has its own server of this name" if has_rival else self.server.fault()
        if not (self.absence or self.is_wanted):
            self.absence = "it is no longer needed"
        if not self.absence:
            self.callers.offer(True)
        elif has_rival or not (self.in_flight or time.monotonic() < self._busy_at + _LAST_ANSWER_S):
            self.callers.offer(False)

    def _admit(self, request: Request) -> None:
        self._counts.others["received"] += 1
        limit = self._settings.max_in_flight
        deadline = time.monotonic() + self._settings.timeout_ms / 1000 - request.age
        call = Call(request.token, {}, deadline)
        if isinstance(request.fields, CallError):
            self._fail(call, request.fields)
        elif self._is_closing:
            self._fail(call, _closed())
        elif self.in_flight >= limit:
            self._fail(call, CallError(f"{limit} calls are open, which is max_in_flight", "busy"))
        else:
            call.fields = request.fields
            self._unsent.append(call)
            self._send()

    def _send(self) -> None:
        while self._unsent:
            call = self._unsent[0]
            try:
                if call.deadline <= time.monotonic():
                    raise self._timeout(call)
                servers = self.server.servers()
                if not servers and time.monotonic() < self._matched_by:
                    return
                if len(servers) != 1 and (fault := self.server.fault()):
                    raise CallError(fault, "no_server")
                call.key = self.server.send(call.fields)
            except CallError as error:
                self._give_up(call, error)
                continue
            if call.key is None:
                return
            call.servers, self._sent[call.key] = servers, self._unsent.popleft()
            if not self._settings.to_ros:
                self._busy_at = time.monotonic()
                self._expect()

    def _timeout(self, call: Call) -> CallError:
        what = "it did not run" if call.key is None else self.server.timeout_hint
        limit = self._settings.timeout_ms
        return CallError(f"no answer within timeout_ms, which is {limit:g}; {what}", "timed_out")

    def _give_up(self, call: Call, error: CallError) -> None:
        if call.key is None:
            self._unsent.remove(call)
        else:
            del self._sent[call.key]
            self._withdraw(call)
        self._fail(call, error)

    def _withdraw(self, call: Call) -> None:
        self.server.withdraw(call.key)

    def _fail(self, call: Call, error: CallError) -> None:
        self._counts.drop(error.reason, str(error))
        if call.token is not None:
            self._tell_failure(call, error)


def _closed() -> CallError:
    return CallError("the bridge closed this route", "closed")
