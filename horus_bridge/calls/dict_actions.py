"""An action in Python's dialect: dicts on NAME.goal, .cancel, .feedback and .result.

The dialect has no acceptance and no cancel-all. We add NAME.accepted, and a cancel whose goal_id
is None. Nodes that know neither lose nothing.
"""

from __future__ import annotations

import functools
import math
import time
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from horus_bridge.calls import flat
from horus_bridge.calls.channels import OUR_TAGS, Channel, Inbox, Outbox, next_id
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
    Port,
    Request,
)
from horus_bridge.calls.shared_replies import SharedReplies, is_counted
from horus_bridge.shm._native import Cursor
from horus_bridge.shm.namespace import Namespace
from horus_bridge.shm.participants import Role

ID = "goal_id"
# Why a goal that has no result ended. No ROS field's name ends in _, so it clashes with none.
ERROR = "error_"
# A server that neither rejects a goal nor reports on it within this time is taken to run it.
SILENT_ACCEPTANCE_S = 0.5
_OUTCOMES = {outcome.value: outcome for outcome in Outcome} | {
    "cancelled": Outcome.CANCELED,
    "preempted": Outcome.ABORTED,
}


def _open(port: Port, kind: type[Channel], namespace: Namespace, name: str, tag: int) -> Any:
    return port.owned.enter_context(kind(namespace, name, flat.WIRE, flat.CAPACITY, tag))


@dataclass(frozen=True, eq=False)
class _Goal:
    id: Any
    senders: frozenset[int]
    position: int


class DictGoalCallers(GoalCallers):
    """`blank_result` gives the fields of a goal that ends without a result."""

    def __init__(
        self, namespace: Namespace, name: str, tag: int, blank_result: Fields | None = None
    ) -> None:
        super().__init__()
        self._blank_result = blank_result or {}
        self._open_goals: list[_Goal] = []
        with self.opening():
            self._goals: Inbox = _open(self, Inbox, namespace, f"{name}.goal", tag)
            self._cancels: Inbox = _open(self, Inbox, namespace, f"{name}.cancel", tag)
            self._accepted: Channel = _open(self, Channel, namespace, f"{name}.accepted", tag)
            self._feedback: Channel = _open(self, Channel, namespace, f"{name}.feedback", tag)
            self._results: Channel = _open(self, Channel, namespace, f"{name}.result", tag)
            self._replies = SharedReplies(self._goals, self._results, ID, self._abortion)
            self.owned.callback(self._replies.flush, everything=True)

    def cursors(self) -> Iterable[Cursor]:
        return [self._goals.cursor, self._cancels.cursor]

    def offer(self, wanted: bool) -> None:
        self._cancels.offer(wanted)
        self._goals.offer(wanted)

    def has_rival(self) -> bool:
        return self._goals.has_rival()

    def outwait_dead_rivals(self) -> None:
        self._goals.outwait_dead_rivals()

    def take(self) -> Iterator[GoalOrder]:
        # In this order, so that no cancel is read before its goal.
        cancels = list(flat.messages(self._cancels.take()))
        slots, age = self._goals.take_requests()
        for position, slot in enumerate(slots, self._goals.cursor.position - len(slots)):
            for message in flat.messages([slot]):
                yield self._read_goal(message, position, age)
        for message in cancels:
            yield from self._read_cancel(message)
        self._replies.flush()
        self.due_at = self._replies.due_at

    def accept(self, token: _Goal) -> None:
        self._accepted.send(flat.pack({}, goal_id=token.id))

    def feedback(self, token: _Goal, fields: Fields) -> None:
        if not self._replies.is_contested(token.id):
            position = self._feedback.send(flat.pack(fields, goal_id=token.id))
            if is_counted(token.id) and token.senders <= self._feedback.pids(Role.SUBSCRIBER):
                # The next client may count from 1 too.
                self._feedback.ring.retire(position + 1)

    def finish(self, token: _Goal, outcome: Outcome, result: Fields | None, error: str) -> None:
        self._replies.send(token.id, self._result(token.id, outcome, result, error), result is None)
        self._open_goals.remove(token)
        self.due_at = self._replies.due_at

    def is_abandoned(self, token: _Goal) -> bool:
        """A client whose id was contested has been told that its goal is over."""
        return self._goals.has_lost(token.senders) or self._replies.is_contested(token.id)

    def tend(self) -> None:
        for channel in (self._goals, self._cancels, self._accepted, self._feedback, self._results):
            channel.tend()
        self._replies.tend()
        if not self._open_goals and not self._goals.ring.participants.count(Role.PUBLISHER):
            self._feedback.ring.retire(self._feedback.ring.slots.written)

    def _result(self, goal_id: Any, outcome: Outcome, result: Fields | None, error: str) -> bytes:
        fields = self._blank_result if result is None else result
        if error:
            fields = {**fields, ERROR: error[: flat.LONGEST_ERROR]}
        try:
            return flat.pack(fields, goal_id=goal_id, status=outcome.value)
        except CallError:
            if result is not None:
                raise
            return self._result(goal_id, outcome, {}, error)

    def _abortion(self, goal_id: Any, text: str) -> bytes:
        return self._result(goal_id, Outcome.ABORTED, None, text)

    def _read_goal(self, message: Fields, position: int, age: float) -> Request:
        goal_id = flat.id_in(message, ID)
        if goal_id is None:
            return Request(None, CallError(f"a goal must be a dict with a {ID}", "malformed"))
        goal = _Goal(goal_id, self._goals.possible_senders(goal_id), position)
        self._open_goals.append(goal)
        return Request(goal, self._replies.admit(goal_id) or flat.fields_of(message, ID), age)

    def _read_cancel(self, message: Fields) -> list[GoalOrder]:
        if message.get(ID, "") is not None:
            return [Cancel(goal) for goal in self._open_goals if goal.id == message.get(ID)]
        before = message.get("before")
        limit = before if isinstance(before, int) else math.inf
        return [*(Cancel(goal) for goal in self._open_goals if goal.position < limit), CancelAll()]


class DictGoalServer(GoalServerPort):
    def __init__(self, namespace: Namespace, name: str, tag: int) -> None:
        super().__init__()
        # For each open goal, when to assume that it was accepted.
        self._assume_at: dict[Hashable, float] = {}
        with self.opening():
            self._accepted: Channel = _open(self, Channel, namespace, f"{name}.accepted", tag)
            self._feedback: Channel = _open(self, Channel, namespace, f"{name}.feedback", tag)
            self._results: Channel = _open(self, Channel, namespace, f"{name}.result", tag)
            self._cancels: Outbox = _open(self, Outbox, namespace, f"{name}.cancel", tag)
            self._goals: Outbox = _open(self, Outbox, namespace, f"{name}.goal", tag)
            for channel in (self._accepted, self._feedback, self._results):
                channel.follow_replies()
            self._goals.start_writing()
            self._goals.recall_leftovers(functools.partial(flat.id_of_slot, ID), flat.NOTHING)

    def cursors(self) -> Iterable[Cursor]:
        return [self._accepted.cursor, self._feedback.cursor, self._results.cursor]

    def servers(self) -> frozenset[Hashable]:
        return self._goals.pids(Role.SUBSCRIBER)

    def send(self, fields: Fields) -> Hashable | None:
        key = next_id(self._goals.tag)
        if not self._goals.post(key, flat.pack(fields, goal_id=key)):
            return None
        will_say = any(peer.tag in OUR_TAGS for peer in self._goals.peers(Role.SUBSCRIBER))
        self._assume_at[key] = math.inf if will_say else time.monotonic() + SILENT_ACCEPTANCE_S
        self.due_at = min(self._assume_at.values())
        return key

    def cancel(self, key: Hashable) -> None:
        self._cancels.send(flat.pack({}, goal_id=key))

    def cancel_all(self) -> None:
        """`before` spares a goal that is sent just after."""
        self._cancels.send(flat.pack({}, goal_id=None, before=self._goals.ring.head))

    def withdraw(self, key: Hashable) -> None:
        self._goals.recall(key, flat.NOTHING)
        self._assume_at.pop(key, None)

    def take(self) -> Iterator[GoalNews]:
        # Read last to first, so that no goal ends before its earlier news is known.
        results = self._ours(self._results)
        feedback = self._ours(self._feedback)
        for key, _ in self._ours(self._accepted):
            yield Accepted(key)
        for key, message in feedback:
            yield Feedback(key, flat.fields_of(message, ID))
        for key, message in results:
            self._assume_at.pop(key, None)
            yield self._ending(key, message)
        now = time.monotonic()
        for key in [key for key, due in self._assume_at.items() if due <= now]:
            self._assume_at[key] = math.inf
            yield Accepted(key, is_assumed=True)
        self.due_at = min(self._assume_at.values(), default=math.inf)

    def tend(self) -> None:
        for channel in (self._goals, self._cancels, self._accepted, self._feedback, self._results):
            channel.tend()

    def _ours(self, channel: Channel) -> list[tuple[Hashable, Fields]]:
        found: list[tuple[Hashable, Fields]] = []
        for message in flat.messages(channel.take()):
            if (key := flat.id_in(message, ID)) in self._assume_at:
                self._goals.mark_read(key)
                self._assume_at[key] = math.inf
                found.append((key, message))
        return found

    @staticmethod
    def _ending(key: Hashable, message: Fields) -> Ended:
        status, error = message.get("status"), str(message.pop(ERROR, ""))
        outcome = _OUTCOMES.get(str(status).lower())
        if outcome is None:
            words = ", ".join(outcome.value for outcome in Outcome)
            return Ended(key, Outcome.ABORTED, None, f"the status {status!r} is none of {words}")
        return Ended(key, outcome, flat.fields_of(message, ID, "status"), error)
