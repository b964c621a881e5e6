"""HORUS's gateway: calls as JSON files, which Rust servers take and the `horus` command sends."""

from __future__ import annotations

import math
import os
import re
import stat
import time
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from horus_bridge.bridge.calls.json_fields import as_fields, from_json, to_json
from horus_bridge.bridge.calls.parts import PortParts
from horus_bridge.bridge.calls.rust_structs import require_known
from horus_bridge.calls.channels import next_id
from horus_bridge.calls.pace import Pace
from horus_bridge.calls.ports import (
    Answer,
    CallError,
    Fields,
    Request,
    ServiceCallers,
    ServiceServerPort,
)
from horus_bridge.calls.survey import Kind
from horus_bridge.shm._native import Cursor
from horus_bridge.shm.namespace import Namespace
from horus_bridge.shm.participants import Role
from horus_bridge.shm.survey import inspect

# The `horus` command waits this long. An older file was left by one that was killed.
COMMAND_PATIENCE_S = 5.0
_LARGEST_FILE = 64 << 20
# A file that does not parse may be half written for this long.
_WRITING_S = 1.0
_REPLY_LIFE_S = 120
_SHORTEST_POLL_S, _LONGEST_POLL_S = 0.0003, 0.01
_CALL_FILE = re.compile(r"(.+)\.(?:(request)\.[^.]+|goal)\.json")


class Gateway:
    def __init__(self, namespace: Namespace) -> None:
        self._namespace, self.directory = namespace, namespace.topics / ".service_gateway"

    def waiting(self) -> list[tuple[Kind, str, str]]:
        """The kind, the name and the file of each request and goal."""
        try:
            files = sorted(os.listdir(self.directory))
        except (FileNotFoundError, NotADirectoryError):
            return []
        found = filter(None, map(_CALL_FILE.fullmatch, files))
        return [(Kind.SERVICE if parts[2] else Kind.ACTION, parts[1], parts[0]) for parts in found]

    def put(self, file: str, value: Any) -> bool:
        """It appears whole. False if the file is already there."""
        self._namespace.make_directory(self.directory)
        draft = self.directory / f"{next_id()}.draft"
        try:
            with open(os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb") as out:
                out.write(to_json(value))
            os.link(draft, self.directory / file)
        except FileExistsError:
            return False
        finally:
            draft.unlink(missing_ok=True)
        return True

    def take(self, file: str) -> tuple[Fields | CallError, float] | None:
        """A file's object and its age, if it is there, complete, and we were first to remove it."""
        path = self.directory / file
        try:
            text, age = _read(path)
        except OSError:
            return None
        try:
            value = as_fields(from_json(text))
        except CallError as error:
            if age < _WRITING_S:
                return None
            value = error
        return (value, age) if self.remove(file) else None

    def remove(self, file: str) -> bool:
        try:
            (self.directory / file).unlink()
        except FileNotFoundError:
            return False
        return True


def _read(path: Path) -> tuple[bytes, float]:
    with open(os.open(path, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK), "rb") as file:
        status = os.fstat(file.fileno())
        text = (
            file.read(min(status.st_size, _LARGEST_FILE)) if stat.S_ISREG(status.st_mode) else b""
        )
        return text, max(time.time() - status.st_mtime, 0)


def payload_of(message: Fields, age: float) -> Fields | CallError:
    """Of a request or goal from the `horus` command."""
    if age > COMMAND_PATIENCE_S:
        return CallError("its caller stopped waiting before the bridge saw it", "timed_out")
    return as_fields({} if message.get("payload") is None else message["payload"])


def require_finite(value: Any, path: str = "") -> None:
    """A Rust server would drop such a request without a word."""
    if value is None:
        raise CallError(f"{path} is NaN, which a Rust server's JSON cannot carry", "unconvertible")
    if isinstance(value, dict):
        for name, member in value.items():
            require_finite(member, f"{path}.{name}".lstrip("."))
    elif isinstance(value, list) and (None in value or (value and isinstance(value[0], dict))):
        for entry in value:
            require_finite(entry, path)


class GatewayServer(ServiceServerPort):
    """A Rust server. On its ring, one request that it cannot read would block its other clients."""

    timeout_hint = (
        "it will not run later. A Rust server is also silent if its request has a field "
        "that the ROS type lacks, or of another type"
    )

    def __init__(self, parts: PortParts) -> None:
        super().__init__()
        self._parts, self._name = parts, parts.settings.horus_name
        self._gateway, self._pace = Gateway(parts.namespace), Pace()
        self._open: set[Hashable] = set()

    def servers(self) -> frozenset[Hashable]:
        topic = inspect(self._parts.namespace, f"{self._name}.request")
        is_rust = topic and topic.header and topic.header.type_name.startswith("ServiceRequest<")
        return frozenset(topic.pids(Role.SUBSCRIBER) if topic and is_rust else ())

    def send(self, fields: Fields) -> Hashable | None:
        require_finite(fields)
        require_known(self._parts, "request", "ServiceRequest", "Request", fields)
        key = next_id()
        self._gateway.put(
            f"{self._name}.request.{key}.json", {"request_id": key, "payload": fields}
        )
        self._open.add(key)
        self._pace.expect()
        self._plan_next_look()
        return key

    def withdraw(self, key: Hashable) -> None:
        """The server runs only a request whose file it removed itself."""
        self._open.discard(key)
        self._gateway.remove(f"{self._name}.request.{key}.json")

    def take(self) -> Iterator[Answer]:
        for key in list(self._open):
            if taken := self._gateway.take(f"{self._name}.response.{key}.json"):
                self._open.remove(key)
                yield Answer(key, self._fields_of(taken[0]))
        self._plan_next_look()

    @staticmethod
    def _fields_of(response: Fields | CallError) -> Fields | CallError:
        if isinstance(response, CallError):
            return response
        if response.get("ok") is not True:
            return CallError(str(response.get("error") or "the server failed"))
        return as_fields(response.get("payload"))

    def _plan_next_look(self) -> None:
        pause = min(max(self._pace.pause(), _SHORTEST_POLL_S), _LONGEST_POLL_S)
        self.due_at = time.monotonic() + pause if self._open else math.inf


@dataclass(frozen=True)
class _Command:
    request_id: int


class WithGateway(ServiceCallers):
    """A dialect's clients, and beside them the `horus` command."""

    def __init__(self, parts: PortParts, clients: ServiceCallers) -> None:
        super().__init__()
        self._clients, self._name = clients, parts.settings.horus_name
        self._gateway, self._files = Gateway(parts.namespace), list[str]()
        self._replied_at: dict[str, float] = {}
        self.owned.callback(clients.close)

    def cursors(self) -> Iterable[Cursor]:
        return self._clients.cursors()

    def offer(self, wanted: bool) -> None:
        self._clients.offer(wanted)

    def has_rival(self) -> bool:
        return self._clients.has_rival()

    def take(self) -> Iterator[Request]:
        yield from self._clients.take()
        while self._files:
            if taken := self._gateway.take(self._files.pop(0)):
                yield self._request(*taken)
        self.due_at = self._clients.due_at

    def answer(self, token: Any, fields: Fields) -> None:
        if isinstance(token, _Command):
            self._reply(token, ok=True, payload=fields, error=None)
        else:
            self._clients.answer(token, fields)
            self.due_at = self._clients.due_at

    def fail(self, token: Any, text: str) -> None:
        if isinstance(token, _Command):
            self._reply(token, ok=False, payload=None, error=text)
        else:
            self._clients.fail(token, text)
            self.due_at = self._clients.due_at

    def tend(self) -> None:
        self._clients.tend()
        ours = [
            call[2] for call in self._gateway.waiting() if call[:2] == (Kind.SERVICE, self._name)
        ]
        if ours and not self.has_rival():
            self._files = ours
        for file, at in list(self._replied_at.items()):
            if time.monotonic() - at < _REPLY_LIFE_S:
                break
            del self._replied_at[file]
            self._gateway.remove(file)

    @staticmethod
    def _request(message: Fields | CallError, age: float) -> Request:
        if isinstance(message, CallError):
            return Request(None, message)
        request_id = message.get("request_id")
        if type(request_id) is not int or not 0 <= request_id < 1 << 64:
            return Request(None, CallError("a request file has no request_id", "malformed"))
        return Request(_Command(request_id), payload_of(message, age), age)

    def _reply(self, command: _Command, **response: Any) -> None:
        file = f"{self._name}.response.{command.request_id}.json"
        self._gateway.remove(file)
        self._gateway.put(file, {"request_id": command.request_id, **response})
        self._replied_at[file] = time.monotonic()
