"""The bridge as a ROS action client, built on the action's three services and its feedback."""

from __future__ import annotations

import contextlib
import uuid
from collections.abc import Hashable, Iterator
from typing import Any

from horus_bridge.bridge.calls import ros_goals
from horus_bridge.bridge.calls.parts import PortParts
from horus_bridge.bridge.calls.ros_goals import EVERY_GOAL, OUTCOMES
from horus_bridge.bridge.calls.ros_services import sending
from horus_bridge.calls.ports import (
    Accepted,
    CallError,
    Ended,
    Feedback,
    Fields,
    GoalNews,
    GoalServerPort,
    Outcome,
)
from horus_bridge.calls.survey import Kind
from horus_bridge.ros.call_graph import SEND_GOAL
from horus_bridge.ros.errors import RefusedError
from horus_bridge.ros.rcl import Profile
from horus_bridge.ros.services import RawClient

_FEEDBACK_DEPTH = 100
_MOST_UNDECIDED = 1000


class RosGoalServer(GoalServerPort):
    def __init__(self, parts: PortParts) -> None:
        super().__init__()
        self._goal, self._feedback, self._result = map(
            parts.payload, ("Goal", "Feedback", "Result")
        )
        self._parts, self._types = parts, parts.ros_class.Impl
        self._open: set[Hashable] = set()
        # Goal ids, by the sequence number of the request that is still unanswered.
        self._undecided: dict[int, bytes] = {}
        self._unfinished: dict[int, bytes] = {}
        types, base = self._types, f"{parts.ros_name}/_action"

        def client(class_: Any, name: str) -> RawClient:
            made = RawClient(parts.ros.node, class_, name, parts.bell)
            self.owned.callback(made.close)
            return made

        with self.opening():
            self._reports = parts.ros.subscription(
                types.FeedbackMessage,
                f"{base}/feedback",
                Profile(True, False),
                _FEEDBACK_DEPTH,
                parts.bell,
            )
            self.owned.callback(self._reports.close)
            self._cancels = client(types.CancelGoalService, f"{base}/cancel_goal")
            self._results = client(types.GetResultService, f"{base}/get_result")
            self.owned.enter_context(parts.graph.own(Kind.ACTION, parts.ros_name, False))
            self._requests = client(types.SendGoalService, parts.ros_name + SEND_GOAL)

    def servers(self) -> frozenset[Hashable]:
        if all(client.has_server() for client in (self._requests, self._results, self._cancels)):
            return self._parts.graph.action_servers(self._parts.ros_name)
        return frozenset()

    def fault(self) -> str:
        """A server that was killed stays in the graph for a while, beside its successor."""
        return "" if self.servers() else super().fault()

    def send(self, fields: Fields) -> Hashable | None:
        goal_id = uuid.uuid4().bytes
        with sending():
            sequence = self._requests.send(ros_goals.with_id(goal_id, self._goal.write(fields)))
        self._undecided[sequence] = goal_id
        if len(self._undecided) > _MOST_UNDECIDED:
            del self._undecided[next(iter(self._undecided))]
        self._open.add(goal_id)
        return goal_id

    def cancel(self, key: Any) -> None:
        with contextlib.suppress(RefusedError):
            self._cancels.send(ros_goals.write(self._types.CancelGoalService.Request, *key, 0, 0))

    def cancel_all(self) -> None:
        self.cancel(EVERY_GOAL)

    def withdraw(self, key: Hashable) -> None:
        """A goal that is accepted later is canceled then."""
        self._open.discard(key)
        self._unfinished = {n: goal for n, goal in self._unfinished.items() if goal != key}

    def take(self) -> Iterator[GoalNews]:
        self._cancels.take()
        results = self._results.take()
        for sequence, cdr in self._requests.take().items():
            if goal_id := self._undecided.pop(sequence, None):
                is_accepted = ros_goals.read(self._types.SendGoalService.Response, cdr)[0]
                yield from self._decided(goal_id, is_accepted)
        for _ in range(_FEEDBACK_DEPTH):
            if (taken := self._reports.take()) is None:
                break
            if (goal_id := ros_goals.id_of(taken[0])) in self._open:
                yield Feedback(goal_id, self._feedback.read(ros_goals.without_id(taken[0])))
        for sequence, cdr in results.items():
            if goal_id := self._unfinished.pop(sequence, None):
                self._open.discard(goal_id)
                yield self._ending(goal_id, cdr)

    def _decided(self, goal_id: bytes, is_accepted: bool) -> Iterator[GoalNews]:
        if goal_id not in self._open:
            if is_accepted:
                self.cancel(goal_id)
        elif is_accepted:
            request = ros_goals.write(self._types.GetResultService.Request, *goal_id)
            self._unfinished[self._results.send(request)] = goal_id
            yield Accepted(goal_id)
        else:
            self._open.remove(goal_id)
            yield Ended(goal_id, Outcome.REJECTED)

    def _ending(self, goal_id: bytes, cdr: bytes) -> Ended:
        state, payload = ros_goals.split_state(self._result.record, cdr)
        if state not in OUTCOMES:
            return Ended(goal_id, Outcome.ABORTED, None, "the server no longer knows the goal")
        result = self._result.read(payload)
        if isinstance(result, CallError):
            return Ended(goal_id, Outcome.ABORTED, None, f"its result cannot cross: {result}")
        return Ended(goal_id, OUTCOMES[state], result)
