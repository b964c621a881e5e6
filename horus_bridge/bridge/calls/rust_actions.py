"""An action's ports in Rust's dialect."""

from __future__ import annotations

import math
import time
import uuid
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from horus_bridge.bridge.calls.gateway import Gateway, payload_of, require_finite
from horus_bridge.bridge.calls.parts import PortParts
from horus_bridge.bridge.calls.rust_rings import EVERY_GOAL, NORMAL_PRIORITY, RustRings, Status
from horus_bridge.bridge.calls.rust_structs import require_known
from horus_bridge.calls.ports import (
    Accepted,
    CallError,
    Cancel,
    CancelAll,
    Ended,
    Feedback,
    Fields,
    GoalCallers,
    GoalNews,
    GoalOrder,
    GoalServerPort,
    Outcome,
    Request,
)
from horus_bridge.shm._native import Cursor
from horus_bridge.shm.header import Mode
from horus_bridge.shm.participants import Role
from horus_bridge.shm.survey import inspect

_OUTCOMES = {
    Status.PREEMPTED: Outcome.ABORTED,
    Status.SUCCEEDED: Outcome.SUCCEEDED,
    Status.ABORTED: Outcome.ABORTED,
    Status.CANCELED: Outcome.CANCELED,
    Status.REJECTED: Outcome.REJECTED,
}
_STATUSES = {outcome: status for status, outcome in _OUTCOMES.items()}
# A client registers for results just after it sends, and beside another misses what came before.
_REGISTERING_S, _REGISTERING_POLL_S = 0.2, 0.002
# A server reads its goal file before its cancels, so a cancel-all would hit the next goal.
_AFTER_CANCEL_ALL_S = 0.2
_ID_IN_BINCODE = slice(8, 24)


@dataclass(frozen=True, eq=False)
class _Goal:
    id: bytes
    # None for the `horus` command, which sends a goal and ends.
    senders: frozenset[int] | None


class RustGoalCallers(GoalCallers):
    def __init__(self, parts: PortParts) -> None:
        super().__init__()
        self._parts, self._gateway = parts, Gateway(parts.namespace)
        self._file = f"{parts.settings.horus_name}.goal.json"
        self._rings: RustRings | None = None
        self._open_goals: list[_Goal] = []
        self._held: list[GoalOrder] = []
        self._held_since = 0.0
        self._attach()

    def cursors(self) -> Iterable[Cursor]:
        return [self._rings[e].channel.cursor for e in ("goal", "cancel")] if self._rings else []

    def offer(self, wanted: bool) -> None:
        if self._rings:
            self._rings["cancel"].channel.offer(wanted)
            self._rings["goal"].channel.offer(wanted)

    def has_rival(self) -> bool:
        return bool(self._rings and self._rings["goal"].channel.has_rival())

    def take(self) -> list[GoalOrder]:
        now = time.monotonic()
        if not self._held:
            self._held_since = now
        if self._rings:
            self._held += self._orders(self._rings)
        if self._held and now - self._held_since < _REGISTERING_S and not self._are_listening():
            self.due_at = now + _REGISTERING_POLL_S
            return []
        orders, self._held, self.due_at = self._held, [], math.inf
        return orders

    def accept(self, token: _Goal) -> None:
        if self._rings:
            self._rings["status"].send(token.id, status=Status.ACTIVE)

    def feedback(self, token: _Goal, fields: Fields) -> None:
        if self._rings:
            self._rings["feedback"].send(token.id, payload=fields)

    def finish(self, token: _Goal, outcome: Outcome, result: Fields | None, error: str) -> None:
        """The result goes first: to a client, a success without one is a fault."""
        if self._rings:
            if result is not None:
                self._rings["result"].send(token.id, status=_STATUSES[outcome], payload=result)
            self._rings["status"].send(token.id, status=_STATUSES[outcome])
        self._open_goals.remove(token)

    def is_abandoned(self, token: _Goal) -> bool:
        if token.senders is None or self._rings is None:
            return False
        return bool(self._rings["goal"].channel.has_lost(token.senders))

    def tend(self) -> None:
        if self._rings:
            self._rings.tend()
        else:
            self._attach()
        if not self.has_rival() and (taken := self._gateway.take(self._file)):
            self._held.append(self._from_command(*taken))

    def _attach(self) -> None:
        if rings := RustRings.find(self._parts, as_server=True):
            self._rings = rings
            self.owned.callback(rings.close)

    def _are_listening(self) -> bool:
        senders = {pid for goal in self._open_goals for pid in goal.senders or ()}
        return not self._rings or all(
            senders <= _audience(self._rings[ending].channel.ring)
            for ending in ("status", "feedback", "result")
        )

    def _orders(self, rings: RustRings) -> Iterator[GoalOrder]:
        # In this order, so that no cancel is read before its goal.
        canceled = {cancel["id"] for cancel in rings["cancel"].take_readable()}
        inbox = rings["goal"].channel
        payloads, age = inbox.take_requests()
        for payload in payloads:
            try:
                message = rings["goal"].read(payload)
                yield self._request(
                    message["id"], inbox.possible_senders(), message["payload"], age
                )
            except CallError as error:
                goal_id = bytes(payload[_ID_IN_BINCODE])
                has_id = inbox.ring.header.serialised and len(goal_id) == len(EVERY_GOAL)
                yield self._request(goal_id, None, error, age) if has_id else Request(None, error)
        is_all = EVERY_GOAL in canceled
        yield from (Cancel(goal) for goal in self._open_goals if is_all or goal.id in canceled)
        if is_all:
            yield CancelAll()

    def _from_command(self, message: Fields | CallError, age: float) -> Request:
        if isinstance(message, CallError):
            return Request(None, message)
        try:
            goal_id = uuid.UUID(str(message.get("goal_id"))).bytes
        except ValueError:
            goal_id = uuid.uuid4().bytes
        return self._request(goal_id, None, payload_of(message, age), age)

    def _request(
        self, goal_id: bytes, senders: Any, fields: Fields | CallError, age: float
    ) -> Request:
        if any(goal.id == goal_id for goal in self._open_goals):
            return Request(None, CallError("another goal has its id", "id_clash"))
        self._open_goals.append(goal := _Goal(goal_id, senders))
        return Request(goal, fields, age)


def _audience(ring: Any) -> set[int]:
    if ring.mode is Mode.FanoutShm:
        return {pid for _, pid in ring.fanout.subscribers()}
    return {peer.pid for peer in ring.participants.others() if peer.roles & Role.SUBSCRIBER}


class RustGoalServer(GoalServerPort):
    """Goals go through the gateway's one file, in turn. All else is on the rings."""

    timeout_hint = (
        "it is canceled. A Rust server is silent about a goal that it has queued, and about one "
        "that has a field which the ROS type lacks, or of another type"
    )

    def __init__(self, parts: PortParts) -> None:
        super().__init__()
        self._parts, self._gateway = parts, Gateway(parts.namespace)
        self._name = parts.settings.horus_name
        self._rings: RustRings | None = None
        self._open_goals: set[Hashable] = set()
        self._in_file: Hashable | None = None
        self._paused_until = 0.0
        self.owned.callback(self._detach)
        self.tend()

    def cursors(self) -> Iterable[Cursor]:
        rings = self._rings
        return [rings[e].channel.cursor for e in ("status", "feedback", "result")] if rings else []

    def servers(self) -> frozenset[Hashable]:
        return self._pids() if self._rings else frozenset()

    def send(self, fields: Fields) -> Hashable | None:
        require_finite(fields)
        require_known(self._parts, "goal", "GoalRequest", "Goal", fields)
        goal_id = uuid.uuid4()
        goal = {"goal_id": str(goal_id), "priority": NORMAL_PRIORITY, "payload": fields}
        if time.monotonic() < self._paused_until or not self._gateway.put(self._file, goal):
            return None
        self._in_file = goal_id.bytes
        self._open_goals.add(goal_id.bytes)
        return goal_id.bytes

    def cancel(self, key: Any) -> None:
        if self._rings:
            self._rings["cancel"].send(key)

    def cancel_all(self) -> None:
        self.cancel(EVERY_GOAL)
        self._paused_until = time.monotonic() + _AFTER_CANCEL_ALL_S

    def withdraw(self, key: Hashable) -> None:
        self._open_goals.discard(key)
        if key == self._in_file:
            self._in_file = None
            self._gateway.remove(self._file)

    def take(self) -> Iterator[GoalNews]:
        if not self._rings:
            return
        # A status follows its result, and that its feedback, so they are read last to first.
        statuses = self._rings["status"].take_readable()
        results = self._rings["result"].take_readable()
        feedback = list(self._rings["feedback"].take())
        for status in statuses:
            if status["id"] == self._in_file:
                self._in_file = None
            if status["id"] in self._open_goals and status["status"] == Status.ACTIVE:
                yield Accepted(status["id"])
        for news in feedback if self._open_goals else ():
            if isinstance(news, CallError):
                yield Feedback(None, news)
            elif news["id"] in self._open_goals:
                yield Feedback(news["id"], news["payload"])
        for news in (*results, *statuses):
            if news["id"] in self._open_goals and news["status"] in _OUTCOMES:
                self._open_goals.remove(news["id"])
                yield Ended(news["id"], _OUTCOMES[news["status"]], news.get("payload"))

    def tend(self) -> None:
        """Held open, a dead server's rings would refuse a successor whose structs have changed."""
        if self._rings:
            self._rings.tend()
            if not self._open_goals and not self._pids():
                self._detach()
        elif self._pids():
            self._rings = RustRings.find(self._parts, as_server=False)

    @property
    def _file(self) -> str:
        return f"{self._name}.goal.json"

    def _pids(self) -> frozenset[Hashable]:
        topic = inspect(self._parts.namespace, f"{self._name}.goal")
        return frozenset(topic.pids(Role.SUBSCRIBER) if topic else ())

    def _detach(self) -> None:
        rings, self._rings = self._rings, None
        if rings:
            rings.close()
