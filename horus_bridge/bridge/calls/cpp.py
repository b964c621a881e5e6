"""The ports of C++'s dialect."""

from __future__ import annotations

import os
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from horus_bridge.bridge.calls.cpp_wire import (
    ACTIVE,
    NOT_TEXT,
    NULL,
    OUTCOMES,
    ROOM,
    TAGS,
    CppPort,
    Tag,
    pack,
    unpack,
)
from horus_bridge.bridge.calls.json_fields import to_json
from horus_bridge.bridge.calls.parts import PortParts
from horus_bridge.calls.channels import Channel, Inbox, Outbox, next_id
from horus_bridge.calls.ports import (
    Accepted,
    Answer,
    CallError,
    Cancel,
    Ended,
    Feedback,
    Fields,
    GoalCallers,
    GoalNews,
    GoalOrder,
    GoalServerPort,
    Outcome,
    Request,
    ServiceCallers,
    ServiceServerPort,
)
from horus_bridge.shm._native import Cursor
from horus_bridge.shm.participants import Role


class CppServiceCallers(CppPort, ServiceCallers):
    def __init__(self, parts: PortParts) -> None:
        super().__init__(parts)
        self._requests: Inbox = self._open(Inbox, "request")
        # Two clients in one process share a ring, and both count from 1.
        self._is_contested: dict[int, bool] = {}

    def cursors(self) -> Iterable[Cursor]:
        return [self._requests.cursor]

    def offer(self, wanted: bool) -> None:
        self._requests.offer(wanted)

    def has_rival(self) -> bool:
        return self._requests.has_rival()

    def take(self) -> Iterator[Request]:
        slots, age = self._requests.take_requests()
        for request in unpack(slots):
            is_second = self._is_contested[request.id] = request.id in self._is_contested
            yield (
                Request(None, _clash()) if is_second else Request(request.id, request.fields(), age)
            )

    def answer(self, token: int, fields: Fields) -> None:
        if self._is_contested[token]:
            raise _clash()
        self._reply(token, pack(token, Tag.RESPONSE, to_json(fields)))

    def fail(self, token: int, text: str) -> None:
        """C++'s own sign of failure is `null`, which its client returns as a response."""
        why = bytes([NOT_TEXT]) + text.encode(errors="replace")
        self._reply(token, pack(token, Tag.RESPONSE, why[:ROOM]))

    def _reply(self, token: int, slot: bytes) -> None:
        """Held open, the ring would give this answer to the process's next client too."""
        del self._is_contested[token]
        if channel := self._open_reply("response", token):
            with channel:
                channel.send(slot)


def _clash() -> CallError:
    return CallError("two clients in one process used the same id; let them share one", "id_clash")


class CppServiceServer(CppPort, ServiceServerPort):
    def __init__(self, parts: PortParts) -> None:
        super().__init__(parts)
        self._responses: Channel = self._open(Channel, f"response.{os.getpid()}")
        self._requests: Outbox = self._open(Outbox, "request")
        with self.opening():
            self._responses.start_reading()

    def cursors(self) -> Iterable[Cursor]:
        return [self._responses.cursor]

    def servers(self) -> frozenset[Hashable]:
        return self._requests.pids(Role.SUBSCRIBER)

    def send(self, fields: Fields) -> Hashable | None:
        key = next_id()
        return key if self._requests.post(key, pack(key, Tag.REQUEST, to_json(fields))) else None

    def withdraw(self, key: Hashable) -> None:
        self._requests.recall(key, NOT_TEXT)

    def take(self) -> Iterator[Answer]:
        for response in unpack(self._responses.take()):
            if response.id in self._requests.unread:
                self._requests.mark_read(response.id)
                has_failed = response.text.strip() == NULL
                fields = CallError("the handler failed") if has_failed else response.fields()
                yield Answer(response.id, fields)


@dataclass(frozen=True, eq=False)
class _Goal:
    id: int


class CppGoalCallers(CppPort, GoalCallers):
    def __init__(self, parts: PortParts) -> None:
        super().__init__(parts)
        self._goals: Inbox = self._open(Inbox, "goal")
        self._cancels: Inbox = self._open(Inbox, "cancel")
        self._status: Channel = self._open(Channel, "status")
        self._open_goals: list[_Goal] = []
        # By pid, for the clients that have a goal.
        self._feedback: dict[int, Channel | None] = {}
        self.owned.callback(self._close_unused, everything=True)

    def cursors(self) -> Iterable[Cursor]:
        return [self._goals.cursor, self._cancels.cursor]

    def offer(self, wanted: bool) -> None:
        self._cancels.offer(wanted)
        self._goals.offer(wanted)

    def has_rival(self) -> bool:
        return self._goals.has_rival()

    def take(self) -> Iterator[GoalOrder]:
        # In this order, so that no cancel is read before its goal.
        canceled = {cancel.id for cancel in unpack(self._cancels.take())}
        slots, age = self._goals.take_requests()
        for request in unpack(slots):
            self._open_goals.append(goal := _Goal(request.id))
            yield Request(goal, request.fields(), age)
        yield from [Cancel(goal) for goal in self._open_goals if goal.id in canceled]

    def accept(self, token: _Goal) -> None:
        self._status.send(pack(token.id, ACTIVE, NULL))

    def feedback(self, token: _Goal, fields: Fields) -> None:
        if (pid := token.id >> 32) not in self._feedback:
            self._feedback[pid] = self._open_reply("feedback", token.id)
        if channel := self._feedback[pid]:
            channel.send(pack(token.id, Tag.FEEDBACK, to_json(fields)))

    def finish(self, token: _Goal, outcome: Outcome, result: Fields | None, error: str) -> None:
        """C++'s client reads no status, so even a rejection needs a result."""
        slot = pack(token.id, TAGS[outcome], to_json(result))
        if channel := self._open_reply("result", token.id):
            with channel:
                channel.send(slot)
        self._status.send(pack(token.id, TAGS[outcome], NULL))
        self._open_goals.remove(token)
        self._close_unused()

    def is_abandoned(self, token: _Goal) -> bool:
        return self._goals.has_lost(frozenset([token.id >> 32]))

    def _close_unused(self, everything: bool = False) -> None:
        used = set() if everything else {goal.id >> 32 for goal in self._open_goals}
        for pid in self._feedback.keys() - used:
            if channel := self._feedback.pop(pid):
                channel.close()


class CppGoalServer(CppPort, GoalServerPort):
    # A goal that is not UTF-8 would run as `null`, so a goal cannot be recalled.
    timeout_hint = "if the server starts it later, it is canceled at once"

    def __init__(self, parts: PortParts) -> None:
        super().__init__(parts)
        self._status: Channel = self._open(Channel, "status")
        self._feedback: Channel = self._open(Channel, f"feedback.{os.getpid()}")
        self._results: Channel = self._open(Channel, f"result.{os.getpid()}")
        self._cancels: Outbox = self._open(Outbox, "cancel")
        self._goals: Outbox = self._open(Outbox, "goal")
        self._open_goals: set[Hashable] = set()
        with self.opening():
            for channel in (self._status, self._feedback, self._results):
                channel.start_reading()

    def cursors(self) -> Iterable[Cursor]:
        return [self._status.cursor, self._feedback.cursor, self._results.cursor]

    def servers(self) -> frozenset[Hashable]:
        return self._goals.pids(Role.SUBSCRIBER)

    def send(self, fields: Fields) -> Hashable | None:
        key = next_id()
        if not self._goals.post(key, pack(key, Tag.GOAL, to_json(fields))):
            return None
        self._open_goals.add(key)
        return key

    def cancel(self, key: Any) -> None:
        self._cancels.send(pack(key, Tag.CANCEL, NULL))

    def withdraw(self, key: Hashable) -> None:
        self._open_goals.discard(key)
        self._goals.unread.pop(key, None)

    def take(self) -> Iterator[GoalNews]:
        # A status follows its result, and that its feedback, so they are read last to first.
        statuses, results, feedback = (
            [news for news in unpack(channel.take()) if news.id in self._open_goals]
            for channel in (self._status, self._results, self._feedback)
        )
        for news in (*statuses, *results):
            self._goals.mark_read(news.id)
        yield from (Accepted(status.id) for status in statuses if status.tag == ACTIVE)
        yield from (Feedback(news.id, news.fields()) for news in feedback)
        for news in (*results, *(status for status in statuses if status.tag > ACTIVE)):
            if news.id in self._open_goals:
                self._open_goals.remove(news.id)
                fields = news.fields()
                result = fields if isinstance(fields, dict) else None
                yield Ended(news.id, OUTCOMES.get(news.tag, Outcome.ABORTED), result)
