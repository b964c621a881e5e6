"""Carries a service's requests one way, and its responses the other."""

from __future__ import annotations

from horus_bridge.bridge.calls.relay import Call, Relay
from horus_bridge.calls.ports import CallError, Fields, ServiceCallers, ServiceServerPort


class ServiceRelay(Relay[ServiceCallers, ServiceServerPort]):
    def run(self) -> None:
        if self.in_flight:
            self._take_answers()
        for request in self.callers.take():
            self._admit(request)

    def tend(self) -> None:
        if not self._sent:
            self._take_answers()  # Late ones, and other clients'.
        super().tend()

    def _take_answers(self) -> None:
        for answer in self.server.take():
            call = self._sent.pop(answer.key)
            try:
                self._pass_on(call, answer.fields)
                self._counts.relayed += 1
            except CallError as error:
                self._fail(call, error)
            if self._settings.to_ros:
                self._expect()
        self._send()

    def _pass_on(self, call: Call, response: Fields | CallError) -> None:
        if not isinstance(response, CallError):
            self.callers.answer(call.token, response)
        elif response.reason != "failed":
            raise response
        elif self.callers.has_errors:
            self.callers.fail(call.token, str(response))
            self._counts.others["failed"] += 1
        else:
            raise CallError(f"the server failed, and the ROS type cannot say so: {response}")

    def _tell_failure(self, call: Call, error: CallError) -> None:
        self.callers.fail(call.token, str(error))
