"""A service's ports on the ROS side."""

from __future__ import annotations

import contextlib
import functools
import time
from collections.abc import Hashable, Iterator
from typing import Any

from horus_bridge.bridge.calls.parts import PortParts
from horus_bridge.calls.ports import (
    Answer,
    CallError,
    Fields,
    Request,
    ServiceCallers,
    ServiceServerPort,
)
from horus_bridge.calls.survey import Kind
from horus_bridge.ros.errors import RefusedError
from horus_bridge.ros.services import RawClient, RawService

# A route looks for requests more often than this, unless the bridge itself was stopped.
_LONGEST_GAP_S = 1.0
# For this long after such a stop, DDS may still deliver requests that were sent during it.
_RESENDING_S = 30.0
# A ROS server that has not answered a request that timed out gets no other for this long.
_OVERDUE_S = 30.0


@contextlib.contextmanager
def sending() -> Iterator[None]:
    try:
        yield
    except RefusedError as error:
        raise CallError(str(error), "refused") from None


class Waits:
    """How long requests have waited. Their stamps may be another machine's, so those count only
    when the bridge has been stopped for as long."""

    def __init__(self) -> None:
        self._looked_at = self._resumed_at = time.monotonic()
        self._stopped_s = 0.0

    def look(self) -> None:
        before, now = self._looked_at, time.monotonic()
        self._looked_at = now
        if now - before > _LONGEST_GAP_S:
            self._stopped_s, self._resumed_at = now - before, now
        elif now - self._resumed_at > _RESENDING_S:
            self._stopped_s = 0.0

    def age(self, sent_ns: int) -> float:
        if not self._stopped_s:
            return 0
        by_stamp, since = max(time.time() - sent_ns / 1e9, 0), time.monotonic() - self._resumed_at
        longest = since + self._stopped_s + _LONGEST_GAP_S
        is_from_the_stop = since < _LONGEST_GAP_S or since <= by_stamp <= longest
        return min(by_stamp, longest) if is_from_the_stop else 0


class OfferedService:
    """A service that exists only while its server does."""

    def __init__(self, parts: PortParts, class_: Any, name: str) -> None:
        self._parts, self._class, self._name = parts, class_, name
        self._stack, self._waits = contextlib.ExitStack(), Waits()
        self._service: RawService | None = None

    def offer(self, wanted: bool) -> None:
        parts = self._parts
        if wanted and not self._service:
            self._service = RawService(parts.ros.node, self._class, self._name, parts.bell)
            self._stack.enter_context(parts.graph.own(parts.settings.kind, parts.ros_name, True))
            self._stack.callback(self._service.close)
        elif not wanted:
            self._service = None
            self._stack.close()

    def take(self) -> Iterator[tuple[bytes, bytes, float]]:
        """The caller, the CDR and the age of each request."""
        self._waits.look()
        for request in self._service.take() if self._service else ():
            yield request.caller, request.cdr, self._waits.age(request.sent_ns)

    def respond(self, caller: bytes, cdr: bytes) -> None:
        if self._service:
            self._service.respond(caller, cdr)


class RosServiceCallers(ServiceCallers):
    def __init__(self, parts: PortParts) -> None:
        super().__init__()
        self._request, self._response = parts.payload("Request"), parts.payload("Response")
        self._service = OfferedService(parts, parts.ros_class, parts.settings.ros_name)
        self.owned.callback(self.offer, False)
        # A ROS service has no errors. Without a flag, any response would look like a success.
        self.has_errors = bool(self._response.flags)

    def offer(self, wanted: bool) -> None:
        self._service.offer(wanted)

    def take(self) -> Iterator[Request]:
        for caller, cdr, age in self._service.take():
            yield Request(caller, self._request.read(cdr), age)

    def answer(self, token: bytes, fields: Fields) -> None:
        with sending():
            self._service.respond(token, self._response.write_success(fields))

    def fail(self, token: bytes, text: str) -> None:
        if self.has_errors:
            with contextlib.suppress(RefusedError):
                self._service.respond(token, self._response.write_failure(text))


class RosServiceServer(ServiceServerPort):
    """ROS cannot recall a request, so those beyond `concurrent` wait here, where they can be."""

    timeout_hint = "a ROS server that has the request may still run it"

    def __init__(self, parts: PortParts) -> None:
        super().__init__()
        self._request, self._response = parts.payload("Request"), parts.payload("Response")
        self._settings = settings = parts.settings
        self._client = RawClient(parts.ros.node, parts.ros_class, settings.ros_name, parts.bell)
        self.owned.enter_context(parts.graph.own(Kind.SERVICE, parts.ros_name, False))
        self.owned.callback(self._client.close)
        self._open: set[Hashable] = set()
        # Requests that timed out, and until when the server is taken to be busy with each.
        self._overdue: dict[Hashable, float] = {}
        # Open requests that were sent before the newest server started, so that it has none.
        self._elsewhere: set[Hashable] = set()
        self._count_servers = functools.partial(parts.graph.servers, Kind.SERVICE, parts.ros_name)
        self._server_count = 0

    def servers(self) -> frozenset[Hashable]:
        return frozenset(["ros"] if self._client.has_server() else [])

    def send(self, fields: Fields) -> Hashable | None:
        if len(self._open - self._elsewhere) + len(self._overdue) >= self._settings.concurrent:
            return None
        with sending():
            key = self._client.send(self._request.write(fields))
        self._open.add(key)
        return key

    def withdraw(self, key: Hashable) -> None:
        self._open.discard(key)
        if key not in self._elsewhere:
            self._overdue[key] = time.monotonic() + _OVERDUE_S

    def take(self) -> Iterator[Answer]:
        for key, cdr in self._client.take().items():
            self._overdue.pop(key, None)
            if key in self._open:
                self._open.remove(key)
                yield Answer(key, self._response.read(cdr))

    def tend(self) -> None:
        # A server that was killed stays in the graph for a while, beside its successor.
        before, self._server_count = self._server_count, self._count_servers()
        if 0 < before < self._server_count:
            self._elsewhere, self._overdue = set(self._open), {}
        if self._overdue:
            now = time.monotonic() if self.servers() else float("inf")
            self._overdue = {key: until for key, until in self._overdue.items() if until > now}
