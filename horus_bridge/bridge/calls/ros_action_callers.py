"""The bridge as a ROS action server, built on the action's three services and two topics."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from horus_bridge.bridge.calls import ros_goals
from horus_bridge.bridge.calls.parts import PortParts
from horus_bridge.bridge.calls.ros_goals import EVERY_GOAL, OUTCOMES, STATUS_TYPE, State
from horus_bridge.bridge.calls.ros_services import OfferedService, sending
from horus_bridge.calls.ports import (
    CallError,
    Cancel,
    CancelAll,
    Fields,
    GoalCallers,
    GoalOrder,
    Outcome,
    Request,
)
from horus_bridge.convert.vias.times import SECOND
from horus_bridge.convert.wire.ros_types import message_class
from horus_bridge.ros.call_graph import SEND_GOAL
from horus_bridge.ros.errors import RefusedError
from horus_bridge.ros.rcl import Profile
from horus_bridge.ros.services import RawService

RESULTS_KEPT, RESULT_LIFE_S = 128, 900
_FEEDBACK_DEPTH = 100
# The return codes of action_msgs/srv/CancelGoal.
_CANCELING, _REJECTED, _UNKNOWN_GOAL, _ALREADY_OVER = range(4)
_STATES = {outcome: State(state) for state, outcome in OUTCOMES.items()}


@dataclass(eq=False)
class _Goal:
    id: bytes
    caller: bytes
    # UNKNOWN until it is accepted.
    state: State = State.UNKNOWN
    accepted_ns: int = 0
    # Those who have asked for the result, and the response once there is one.
    askers: list[bytes] = field(default_factory=list)
    response: bytes = b""
    ended_at: float = 0

    @property
    def is_running(self) -> bool:
        return self.state in (State.EXECUTING, State.CANCELING)

    @property
    def info(self) -> tuple[int, ...]:
        return (*self.id, *divmod(self.accepted_ns, SECOND))


class RosGoalCallers(GoalCallers):
    """Without a server only the service for goals is withdrawn, so results can still be had."""

    def __init__(self, parts: PortParts) -> None:
        super().__init__()
        self._goal, self._feedback, self._result = map(
            parts.payload, ("Goal", "Feedback", "Result")
        )
        self._now, self._types = parts.now, parts.ros_class.Impl
        self._goals: dict[bytes, _Goal] = {}
        self._ended: list[_Goal] = []
        types, ros, base = self._types, parts.ros, f"{parts.ros_name}/_action"

        def owned(end: Any) -> Any:
            self.owned.callback(end.close)
            return end

        with self.opening():
            self._status = owned(
                ros.publisher(STATUS_TYPE, f"{base}/status", Profile(True, True), 1)
            )
            self._reports = owned(
                ros.publisher(
                    types.FeedbackMessage, f"{base}/feedback", Profile(True, False), _FEEDBACK_DEPTH
                )
            )
            self._cancels: RawService = owned(
                RawService(ros.node, types.CancelGoalService, f"{base}/cancel_goal", parts.bell)
            )
            self._results: RawService = owned(
                RawService(ros.node, types.GetResultService, f"{base}/get_result", parts.bell)
            )
            self._requests = OfferedService(
                parts, types.SendGoalService, parts.ros_name + SEND_GOAL
            )
            self.owned.callback(self.offer, False)

    def offer(self, wanted: bool) -> None:
        self._requests.offer(wanted)

    def take(self) -> Iterator[GoalOrder]:
        for request in self._cancels.take():
            yield from self._cancel(request.caller, request.cdr)
        for request in self._results.take():
            self._ask_result(request.caller, ros_goals.id_of(request.cdr))
        for caller, cdr, age in self._requests.take():
            goal = _Goal(ros_goals.id_of(cdr), caller)
            if self._goals.setdefault(goal.id, goal) is goal:
                yield Request(goal, self._goal.read(ros_goals.without_id(cdr)), age)
            else:
                yield Request(goal, CallError("another goal has its id", "id_clash"))

    def accept(self, token: _Goal) -> None:
        token.state, token.accepted_ns = State.EXECUTING, self._now()
        self._decide(token, True)
        self._publish_status()

    def feedback(self, token: _Goal, fields: Fields) -> None:
        with sending():
            self._reports.publish(ros_goals.with_id(token.id, self._feedback.write(fields)))

    def finish(self, token: _Goal, outcome: Outcome, result: Fields | None, error: str) -> None:
        if outcome is Outcome.REJECTED:
            self._decide(token, False)
            if self._goals.get(token.id) is token:
                del self._goals[token.id]
            return
        cdr = self._result_of(outcome, result, error)
        if token.state is State.UNKNOWN:
            self.accept(token)
        token.state, token.ended_at = _STATES[outcome], time.monotonic()
        token.response = ros_goals.with_state(self._result.record, token.state, cdr)
        self._ended.append(token)
        self._forget_old()
        self._publish_status()
        while token.askers:
            self._respond(self._results, token.askers.pop(), token.response)

    def is_abandoned(self, token: _Goal) -> bool:
        """In ROS a goal outlives its client, but not one that the client never heard of."""
        return not token.caller

    def tend(self) -> None:
        if self._forget_old():
            self._publish_status()

    def _result_of(self, outcome: Outcome, result: Fields | None, error: str) -> bytes:
        if outcome is not Outcome.SUCCEEDED:
            return self._result.write(result) if result else self._result.write_failure(error)
        if result is None and self._result.record.members:
            raise CallError("the server sent no result, or one too long for it", "malformed")
        return self._result.write_success(result or {})

    def _decide(self, goal: _Goal, is_accepted: bool) -> None:
        stamp = divmod(goal.accepted_ns, SECOND)
        cdr = ros_goals.write(self._types.SendGoalService.Response, is_accepted, *stamp)
        try:
            self._requests.respond(goal.caller, cdr)
        except RefusedError:
            goal.caller = b""

    def _ask_result(self, caller: bytes, goal_id: bytes) -> None:
        goal = self._goals.get(goal_id)
        if goal is None:
            blank = self._result.write_failure("")
            unknown = ros_goals.with_state(self._result.record, State.UNKNOWN, blank)
            self._respond(self._results, caller, unknown)
        elif goal.response:
            self._respond(self._results, caller, goal.response)
        else:
            goal.askers.append(caller)

    def _cancel(self, caller: bytes, cdr: bytes) -> list[GoalOrder]:
        """By id, by time of acceptance, by both, or with neither all."""
        service, goal_id = self._types.CancelGoalService, ros_goals.id_of(cdr)
        sec, nanosec = ros_goals.read(service.Request, cdr)[-2:]
        before_ns = sec * SECOND + nanosec
        is_all = goal_id == EVERY_GOAL and not before_ns
        chosen = [
            goal
            for goal in self._goals.values()
            if goal.is_running
            and (is_all or goal.id == goal_id or (before_ns and goal.accepted_ns <= before_ns))
        ]
        if chosen or goal_id == EVERY_GOAL:
            code = _CANCELING if chosen or is_all else _REJECTED
        else:
            code = _ALREADY_OVER if goal_id in self._goals else _UNKNOWN_GOAL
        for goal in chosen:
            goal.state = State.CANCELING
        if chosen:
            self._publish_status()
        response = ros_goals.write(service.Response, code, [goal.info for goal in chosen])
        self._respond(self._cancels, caller, response)
        if is_all:
            chosen += [goal for goal in self._goals.values() if goal.state is State.UNKNOWN]
        return [*map(Cancel, chosen), *([CancelAll()] if is_all else [])]

    @staticmethod
    def _respond(service: RawService, caller: bytes, cdr: bytes) -> None:
        with contextlib.suppress(RefusedError):  # The client has gone.
            service.respond(caller, cdr)

    def _publish_status(self) -> None:
        statuses = [(*goal.info, goal.state) for goal in self._goals.values() if goal.state]
        with contextlib.suppress(RefusedError):  # The next has them all again.
            self._status.publish(ros_goals.write(message_class(STATUS_TYPE), statuses))

    def _forget_old(self) -> bool:
        ended, count, now = self._ended, len(self._ended), time.monotonic()
        while ended and (len(ended) > RESULTS_KEPT or now - ended[0].ended_at > RESULT_LIFE_S):
            del self._goals[ended.pop(0).id]
        return len(ended) < count
