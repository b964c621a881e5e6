"""An action's client, for HORUS's Python, which has none."""

from __future__ import annotations

import collections
import time
from collections.abc import Hashable

from horus_bridge.calls.channels import LIBRARY_TAG
from horus_bridge.calls.dict_actions import DictGoalServer
from horus_bridge.calls.endpoint import Endpoint
from horus_bridge.calls.ports import Accepted, CallError, Ended, Feedback, Fields, Outcome
from horus_bridge.calls.service import DEFAULT_TIMEOUT_S
from horus_bridge.shm.namespace import Namespace

PENDING, EXECUTING = "pending", "executing"
_KEPT_FEEDBACK = 1024


class SentGoal:
    """A goal as its client sees it. `done`, `wait` and `feedback` bring it up to date.

    status: pending, executing, and then succeeded, aborted, canceled or rejected.
    result: the server's, once the goal is done.
    error: why it ended, if that was not the server's own decision.
    """

    def __init__(self, client: ActionClient, goal: Fields, timeout: float) -> None:
        self.status, self.error = PENDING, ""
        self.result: Fields | None = None
        self._client, self._goal, self._timeout = client, goal, timeout
        self._accept_by = time.monotonic() + timeout
        self._key: Hashable | None = None
        self._servers: frozenset[Hashable] = frozenset()
        self._feedback: collections.deque[Fields] = collections.deque(maxlen=_KEPT_FEEDBACK)
        self._is_heard = self._is_canceling = False

    @property
    def _is_over(self) -> bool:
        return self.status not in (PENDING, EXECUTING)

    def done(self) -> bool:
        """Never blocks, so a node can ask on each tick."""
        return self.wait(0)

    def wait(self, timeout: float | None = None) -> bool:
        """Whether the goal is done. It goes on after a timeout."""
        return self._is_over or self._client._work_until(lambda: self._is_over, timeout)

    def feedback(self) -> list[Fields]:
        """What has come since the last call, oldest first."""
        self.done()
        return [self._feedback.popleft() for _ in range(len(self._feedback))]

    def cancel(self) -> None:
        """Asks the server to stop. The goal is done when it has."""
        self._client._cancel(self)


class ActionClient(Endpoint[DictGoalServer]):
    """Sends goals to the action `name`. They are canceled if it closes or its process dies."""

    def __init__(self, name: str, *, namespace: str | None = None) -> None:
        super().__init__(name, DictGoalServer(Namespace(namespace), name, LIBRARY_TAG))
        self._unsent: list[SentGoal] = []
        self._sent: dict[Hashable, SentGoal] = {}

    def wait_for_server(self, timeout: float | None = None) -> bool:
        return self._work_until(self._port.servers, timeout)

    def send_goal(self, goal: Fields | None = None, timeout: float = DEFAULT_TIMEOUT_S) -> SentGoal:
        """Never blocks. A goal that no server has accepted within the timeout is rejected."""
        with self._lock:
            self._require_open()
            sent = SentGoal(self, dict(goal or {}), timeout)
            self._unsent.append(sent)
            self._send()
            return sent

    def cancel_all(self) -> None:
        """Cancels every goal that the server has, other clients' too."""
        with self._lock:
            self._require_open()
            for goal in [*self._unsent, *self._sent.values()]:
                self._cancel(goal)
            self._port.cancel_all()

    def _cancel(self, goal: SentGoal) -> None:
        with self._lock:
            if goal._key is None and not goal._is_over:
                self._give_up(goal, Outcome.CANCELED, "")
            elif not goal._is_over:
                goal._is_canceling = True
                self._port.cancel(goal._key)

    def _work(self) -> None:
        for news in self._port.take():
            if (goal := self._sent.get(news.key)) is None:
                continue
            if isinstance(news, Ended):
                goal.result, goal.error = news.result, news.error
                goal.status = news.outcome.value
                del self._sent[news.key]
                continue
            goal.status = EXECUTING
            if isinstance(news, Feedback) and isinstance(news.fields, dict):
                goal._feedback.append(news.fields)
            if not goal._is_heard and not (isinstance(news, Accepted) and news.is_assumed):
                goal._is_heard = True
                if goal._is_canceling:  # The server may have read the cancel before the goal.
                    self._port.cancel(news.key)
        now = time.monotonic()
        for goal in [*self._unsent, *self._sent.values()]:
            if goal.status == PENDING and goal._accept_by <= now:
                why = (goal._key is None and self._port.fault()) or "it was not accepted"
                self._give_up(goal, Outcome.REJECTED, f"{why} within {goal._timeout:g} s")
        self._send()

    def _send(self) -> None:
        while self._unsent and not self._port.fault():
            goal = self._unsent[0]
            try:
                goal._servers, goal._key = self._port.servers(), self._port.send(goal._goal)
            except (CallError, TypeError) as error:
                self._give_up(goal, Outcome.REJECTED, str(error))
                continue
            if goal._key is None:
                return
            self._sent[goal._key] = self._unsent.pop(0)
            self._pace.expect()

    def _check_peers(self) -> None:
        servers = self._port.servers()
        if orphans := [goal for goal in self._sent.values() if not goal._servers & servers]:
            self._work()  # The server may have sent a result just before it ended.
        for goal in orphans:
            if not goal._is_over:
                self._give_up(goal, Outcome.ABORTED, "the server ended before the goal did")

    def _end_calls(self) -> None:
        for goal in [*self._unsent, *self._sent.values()]:
            self._give_up(goal, Outcome.CANCELED, "the client was closed")

    def _give_up(self, goal: SentGoal, outcome: Outcome, error: str) -> None:
        if goal._key is None:
            self._unsent.remove(goal)
        else:
            self._port.withdraw(goal._key)
            self._port.cancel(goal._key)
            del self._sent[goal._key]
        goal.error, goal.status = error, outcome.value
