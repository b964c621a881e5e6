"""A service's client and server, for HORUS's Python, which has neither."""

from __future__ import annotations

import logging
import time
from collections.abc import Callable, Hashable

from horus_bridge.calls import flat
from horus_bridge.calls.channels import LIBRARY_TAG
from horus_bridge.calls.dict_services import DictServiceCallers, DictServiceServer
from horus_bridge.calls.endpoint import Endpoint
from horus_bridge.calls.ports import CallError, Fields, Request
from horus_bridge.shm.namespace import Namespace

DEFAULT_TIMEOUT_S = 10.0
_log = logging.getLogger("horus_bridge")


class PendingCall:
    """A call that `ServiceClient.call_async` has begun."""

    def __init__(self, client: ServiceClient, request: Fields, timeout: float) -> None:
        self._client, self._request, self._timeout = client, request, timeout
        self._deadline = time.monotonic() + timeout
        self._key: Hashable | None = None
        self._servers: frozenset[Hashable] = frozenset()
        self._answer: Fields | Exception | None = None

    def done(self) -> bool:
        """Never blocks, so a node can ask on each tick."""
        if self._answer is None:
            self._client._step()
        return self._answer is not None

    def result(self) -> Fields:
        """Waits for the response. Raises CallError if the call failed or timed out."""
        if self._answer is None:
            self._client._work_until(lambda: self._answer is not None, None)
        if not isinstance(self._answer, dict):
            raise self._answer or AssertionError
        return self._answer


class ServiceClient(Endpoint[DictServiceServer]):
    """Calls the service `name`, be its server a HORUS Python node or, through a bridge, ROS's."""

    def __init__(self, name: str, *, namespace: str | None = None) -> None:
        super().__init__(name, DictServiceServer(Namespace(namespace), name, LIBRARY_TAG))
        self._unsent: list[PendingCall] = []
        self._sent: dict[Hashable, PendingCall] = {}

    def wait_for_service(self, timeout: float | None = None) -> bool:
        return self._work_until(self._port.servers, timeout)

    def call(self, request: Fields | None = None, timeout: float = DEFAULT_TIMEOUT_S) -> Fields:
        """The response. Waiting for a server to start counts towards the timeout."""
        return self.call_async(request, timeout).result()

    def call_async(
        self, request: Fields | None = None, timeout: float = DEFAULT_TIMEOUT_S
    ) -> PendingCall:
        with self._lock:
            self._require_open()
            call = PendingCall(self, dict(request or {}), timeout)
            self._unsent.append(call)
            self._send()
            return call

    def _work(self) -> None:
        for answer in self._port.take():
            self._sent.pop(answer.key)._answer = answer.fields
        now = time.monotonic()
        for call in [c for c in (*self._unsent, *self._sent.values()) if c._deadline <= now]:
            why = (call._key is None and self._port.fault()) or "no answer came"
            self._give_up(call, f"{why} within {call._timeout:g} s", "timed_out")
        self._send()

    def _send(self) -> None:
        while self._unsent and not self._port.fault():
            call = self._unsent[0]
            try:
                call._servers, call._key = self._port.servers(), self._port.send(call._request)
            except (CallError, TypeError) as error:
                call._answer = error
            else:
                if call._key is None:
                    return
                self._sent[call._key] = call
                self._pace.expect()
            del self._unsent[0]

    def _check_peers(self) -> None:
        servers = self._port.servers()
        if orphans := [call for call in self._sent.values() if not call._servers & servers]:
            self._work()  # The server may have answered just before it ended.
        for call in orphans:
            if call._answer is None:
                self._give_up(call, "the server ended before it answered", "server_died")

    def _end_calls(self) -> None:
        for call in [*self._unsent, *self._sent.values()]:
            self._give_up(call, "the client was closed", "closed")

    def _give_up(self, call: PendingCall, text: str, reason: str) -> None:
        if call._key is None:
            self._unsent.remove(call)
        else:
            self._port.withdraw(call._key)
            del self._sent[call._key]
        call._answer = CallError(f"{self.name}: {text}", reason)


class ServiceServer(Endpoint[DictServiceCallers]):
    """Serves `name`. `handler` turns a request into a response; its exception fails the call."""

    def __init__(
        self, name: str, handler: Callable[[Fields], Fields | None], *, namespace: str | None = None
    ) -> None:
        super().__init__(name, DictServiceCallers(Namespace(namespace), name, LIBRARY_TAG))
        self._port.outwait_dead_rivals()
        if self._port.has_rival():
            self.close()
            raise CallError(f"{name} already has a server; stop that one first")
        self._port.offer(True)
        self._handler, self._handled = handler, 0

    def poll(self, timeout: float | None = 0) -> int:
        """Answers the requests that have come, and gives their number. It can wait for one."""
        before = self._handled
        self._work_until(lambda: self._handled > before, timeout)
        return self._handled - before

    def _work(self) -> None:
        # One at a time, so that a request which is withdrawn meanwhile does not run.
        for _ in range(flat.CAPACITY):
            if not (requests := self._port.take(most=1)):
                return
            self._handle(requests[0])
            self._handled += 1
            self._pace.expect()

    def _handle(self, request: Request) -> None:
        if request.token is None:
            _log.warning("%s: %s", self.name, request.fields)
        elif isinstance(request.fields, CallError):
            self._port.fail(request.token, str(request.fields))
        else:
            try:
                response = self._handler(request.fields)
                if not (response is None or isinstance(response, dict)):
                    raise CallError(f"the handler returned {response!r:.60}, and not a dict")
                self._port.answer(request.token, response or {})
            except CallError as error:
                self._port.fail(request.token, str(error))
            except Exception as error:
                _log.exception("the handler of %s failed", self.name)
                self._port.fail(request.token, f"{type(error).__name__}: {error}")
