"""Rust clients of a service. Each names a ring of its own for the answer."""

from __future__ import annotations

import re
import struct
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from horus_bridge.bridge.calls.parts import PortParts
from horus_bridge.bridge.calls.rust_structs import RustCodec, header_of, open_channel, struct_in
from horus_bridge.calls.channels import Channel, Inbox
from horus_bridge.calls.ports import CallError, Fields, Request, ServiceCallers
from horus_bridge.convert.errors import PairError
from horus_bridge.shm._native import Cursor
from horus_bridge.shm.errors import TopicError
from horus_bridge.shm.header import Header

_U64 = struct.Struct("<Q")
_NONE, _SOME = b"\0", b"\1"
_FALSE, _TRUE = _NONE, _SOME


def split_request(request: bytes, name: str) -> tuple[bytes, bytes, str]:
    """The id, the payload and the reply topic. They are found from the two ends, so that the
    caller of a payload that cannot be read can still be told. Raises CallError."""
    request_id, rest, shared = request[: _U64.size], request[_U64.size :], f"{name}.response"
    start = rest.rfind(shared.encode())
    topic, before = rest[start:], start - len(_SOME) - _U64.size
    if (
        before >= 0
        and rest[before:start] == _SOME + _U64.pack(len(topic))
        and re.fullmatch(rb"(\.[\w-]{1,40})?", topic[len(shared) :])
    ):
        return request_id, rest[:before], topic.decode()
    if rest.endswith(_NONE):
        return request_id, rest[: -len(_NONE)], shared
    raise CallError(f"a request names no reply topic that starts with {shared}", "malformed")


def success(request_id: bytes, payload: bytes) -> bytes:
    return request_id + _TRUE + _SOME + payload + _NONE


def failure(request_id: bytes, text: str) -> bytes:
    why = text.encode(errors="replace")
    return request_id + _FALSE + _NONE + _SOME + _U64.pack(len(why)) + why


@dataclass(frozen=True)
class _Caller:
    request_id: bytes
    topic: str
    header: Header


class RustServiceCallers(ServiceCallers):
    def __init__(self, parts: PortParts) -> None:
        super().__init__()
        self._parts, self._name = parts, parts.settings.horus_name
        self._requests: Inbox | None = None
        self._codecs: dict[str, RustCodec] = {}
        self.tend()

    def cursors(self) -> Iterable[Cursor]:
        return [self._requests.cursor] if self._requests else []

    def offer(self, wanted: bool) -> None:
        if self._requests:
            self._requests.offer(wanted)

    def has_rival(self) -> bool:
        return bool(self._requests and self._requests.has_rival())

    def take(self) -> Iterator[Request]:
        if self._requests:
            payloads, age = self._requests.take_requests()
            for payload in payloads:
                yield self._read(bytes(payload), self._requests.ring.header, age)

    def answer(self, token: _Caller, fields: Fields) -> None:
        payload = self._codec(token.header, "Response").write(fields)
        self._reply(token, success(token.request_id, payload))

    def fail(self, token: _Caller, text: str) -> None:
        self._reply(token, failure(token.request_id, text))

    def tend(self) -> None:
        topic = f"{self._name}.request"
        if self._requests:
            self._requests.tend()
        elif header := header_of(self._parts, topic):
            if not header.type_name.startswith("ServiceRequest<"):
                raise PairError(f"{topic} carries {header.type_name}, not Rust's; set `dialect`")
            self._requests = self.owned.enter_context(
                open_channel(Inbox, self._parts, topic, header)
            )

    def _read(self, request: bytes, header: Header, age: float) -> Request:
        caller = None
        try:
            request_id, payload, topic = split_request(request, self._name)
            reply_header = header_of(self._parts, topic)
            if not (reply_header and reply_header.serialised):
                raise CallError("its client is gone", "abandoned")
            caller = _Caller(request_id, topic, reply_header)
            self._codec(reply_header, "Response")  # Better not run what cannot be answered.
            return Request(caller, self._codec(header, "Request").read(payload), age)
        except PairError as error:
            return Request(caller, CallError(str(error), "unconvertible"))
        except CallError as error:
            return Request(caller, error)

    def _codec(self, header: Header, part: str) -> RustCodec:
        if (key := part + header.type_name) not in self._codecs:
            self._codecs[key] = RustCodec(struct_in(self._parts, header, f"Service{part}", part))
        return self._codecs[key]

    def _reply(self, caller: _Caller, response: bytes) -> None:
        try:
            channel: Channel = open_channel(Channel, self._parts, caller.topic, caller.header)
        except TopicError:
            return  # The client has gone, and its ring with it.
        with channel:
            channel.send(response)
