"""Carries an action's goals and cancels one way, and their fate the other."""

from __future__ import annotations

import math
from typing import Any

from horus_bridge.bridge.calls.journal import GoalJournal
from horus_bridge.bridge.calls.relay import Call, Relay
from horus_bridge.calls.ports import (
    Accepted,
    CallError,
    Cancel,
    Ended,
    Feedback,
    GoalCallers,
    GoalNews,
    GoalServerPort,
    Outcome,
    Request,
)


class ActionRelay(Relay[GoalCallers, GoalServerPort]):
    def __init__(self, journal: GoalJournal, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._journal = journal

    def run(self) -> None:
        for news in self.server.take():
            self._pass_on(news)
        for order in self.callers.take():
            if isinstance(order, Request):
                if isinstance(order.fields, dict) and self.callers.is_abandoned(order.token):
                    order.fields = CallError("its client is gone", "abandoned")
                self._admit(order)
            elif isinstance(order, Cancel):
                for goal in self._goals():
                    if goal.token is order.token:
                        self._cancel(goal)
            else:
                self.server.cancel_all()
        self._send()
        self._journal.note(self._sent)

    def tend(self) -> None:
        super().tend()
        if (orphans := self._journal.orphans) and self.server.servers():
            self._counts.warn(f"canceling {len(orphans)} goals that may have been left running")
            while orphans:
                self.server.cancel(orphans.pop())
            self._journal.note(self._sent)
        for goal in self._goals():
            if not goal.is_canceling and self.callers.is_abandoned(goal.token):
                self._counts.warn("a goal's client is gone, so the goal is canceled")
                self._cancel(goal)

    def begin_closing(self) -> None:
        super().begin_closing()
        for goal in self._goals():
            self._cancel(goal)

    def end_calls(self) -> None:
        # First, since telling a caller may fail.
        for key in self._sent:
            self.server.cancel(key)
        super().end_calls()

    def _goals(self) -> list[Call]:
        return [*self._unsent, *self._sent.values()]

    def _cancel(self, goal: Call) -> None:
        goal.is_canceling = True
        if goal.key is None:
            self._unsent.remove(goal)
            self._end(goal, Ended(None, Outcome.CANCELED))
        else:
            self.server.cancel(goal.key)

    def _pass_on(self, news: GoalNews) -> None:
        goal = self._sent.get(news.key)
        if isinstance(news, Ended):
            if goal:
                del self._sent[news.key]
                self._end(goal, news)
            return
        if goal:
            self._note_running(goal, isinstance(news, Accepted) and news.is_assumed)
        if isinstance(news, Feedback):
            try:
                if isinstance(news.fields, CallError):
                    raise news.fields
                if goal:
                    self.callers.feedback(goal.token, news.fields)
                    self._counts.others["feedback"] += 1
            except CallError as error:
                self._counts.lose_feedback(str(error))

    def _note_running(self, goal: Call, is_assumed: bool) -> None:
        if not goal.is_accepted:
            goal.is_accepted, goal.deadline = True, math.inf
            self.callers.accept(goal.token)
        if not goal.is_heard and not is_assumed:
            goal.is_heard = True
            if goal.is_canceling:  # The server may have read the cancel before the goal.
                self.server.cancel(goal.key)

    def _end(self, goal: Call, ending: Ended) -> None:
        outcome, error = ending.outcome, ending.error
        if outcome is Outcome.REJECTED and goal.is_accepted:
            outcome, error = Outcome.ABORTED, error or "the server rejected the goal late"
        try:
            self.callers.finish(goal.token, outcome, ending.result, error)
        except CallError as fault:
            text = f"the goal {outcome.value}, but its result cannot cross: {fault}"
            self._counts.drop(fault.reason, text)
            kept = Outcome.ABORTED if outcome is Outcome.SUCCEEDED else outcome
            self.callers.finish(goal.token, kept, None, text)
        else:
            self._counts.relayed += 1
            self._counts.others[outcome.value] += 1
            if error:
                self._counts.complain(f"a goal was {outcome.value}: {error}")

    def _give_up(self, call: Call, error: CallError) -> None:
        if error.reason in ("server_died", "closed") and self._settings.to_ros and call.key:
            # A ROS server that hangs or loses its network misses the cancel, and may come back.
            self._journal.orphans.append(call.key)
        super()._give_up(call, error)
        self._journal.note(self._sent)

    def _withdraw(self, call: Call) -> None:
        self.server.withdraw(call.key)
        self.server.cancel(call.key)

    def _tell_failure(self, call: Call, error: CallError) -> None:
        may_have_run = call.is_accepted or (call.key is not None and error.reason != "timed_out")
        outcome = Outcome.ABORTED if may_have_run else Outcome.REJECTED
        self.callers.finish(call.token, outcome, None, str(error))
