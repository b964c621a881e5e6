"""An action's server, for HORUS's Python, which has none."""

from __future__ import annotations

import logging
from collections.abc import Callable
from typing import Any

from horus_bridge.calls.channels import LIBRARY_TAG
from horus_bridge.calls.dict_actions import DictGoalCallers
from horus_bridge.calls.endpoint import Endpoint
from horus_bridge.calls.ports import CallError, Cancel, Fields, Outcome, Request
from horus_bridge.shm.namespace import Namespace

_log = logging.getLogger("horus_bridge")


class ServedGoal:
    """A goal as its server sees it. It lasts until `succeed`, `abort` or `canceled`.

    request: the goal's fields.
    cancel_requested: its client asked for that, or is gone.
    """

    def __init__(self, server: ActionServer, token: Any, request: Fields) -> None:
        self.request, self.cancel_requested = request, False
        self._server, self._token = server, token

    def publish_feedback(self, feedback: Fields) -> None:
        with self._server._lock:
            self._require_active()
            self._server._port.feedback(self._token, feedback)

    def succeed(self, result: Fields | None = None) -> None:
        self._finish(Outcome.SUCCEEDED, result or {})

    def abort(self, result: Fields | None = None) -> None:
        self._finish(Outcome.ABORTED, result or {})

    def canceled(self, result: Fields | None = None) -> None:
        self._finish(Outcome.CANCELED, result or {})

    def _finish(self, outcome: Outcome, result: Fields | None, error: str = "") -> None:
        with self._server._lock:
            self._require_active()
            self._server._port.finish(self._token, outcome, result, error)
            del self._server._goals[self._token]

    def _require_active(self) -> None:
        if self._token not in self._server._goals:
            raise CallError(f"this goal of {self._server.name} has already ended")


class ActionServer(Endpoint[DictGoalCallers]):
    """Serves the action `name`. `accept` says of a goal's fields whether to take it."""

    def __init__(
        self,
        name: str,
        accept: Callable[[Fields], bool] = lambda goal: True,
        *,
        namespace: str | None = None,
    ) -> None:
        super().__init__(name, DictGoalCallers(Namespace(namespace), name, LIBRARY_TAG))
        self._accept = accept
        self._goals: dict[Any, ServedGoal] = {}
        self._port.outwait_dead_rivals()
        if self._port.has_rival():
            self.close()
            raise CallError(f"{name} already has a server; stop that one first")
        self._port.offer(True)

    def poll(self, timeout: float | None = 0) -> list[ServedGoal]:
        """Takes new goals and cancels, and gives the open goals, oldest first.

        With a timeout, it waits that long for there to be one.
        """
        self._work_until(lambda: self._goals, timeout)
        with self._lock:
            return list(self._goals.values())

    def _work(self) -> None:
        for order in self._port.take():
            if isinstance(order, Request):
                self._consider(order)
            elif isinstance(order, Cancel) and order.token in self._goals:
                self._goals[order.token].cancel_requested = True

    def _consider(self, request: Request) -> None:
        token, fields = request.token, request.fields
        if token is None:
            _log.warning("%s: %s", self.name, fields)
            return
        try:
            if isinstance(fields, CallError):
                raise fields
            if self._port.is_abandoned(token):
                raise CallError("its client is gone")
            if not self._accept(fields):
                raise CallError("")
        except Exception as error:
            if not isinstance(error, CallError):
                _log.exception("deciding on a goal of %s failed", self.name)
            self._port.finish(token, Outcome.REJECTED, None, str(error))
        else:
            self._goals[token] = ServedGoal(self, token, fields)
            self._port.accept(token)

    def _check_peers(self) -> None:
        for token, goal in self._goals.items():
            goal.cancel_requested |= self._port.is_abandoned(token)

    def _end_calls(self) -> None:
        for goal in list(self._goals.values()):
            goal._finish(Outcome.ABORTED, None, "the server was closed")
