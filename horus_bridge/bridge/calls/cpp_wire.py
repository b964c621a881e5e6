"""C++'s rings: JSON in a fixed-size struct, and replies on rings named after the client's pid."""

from __future__ import annotations

import enum
import struct
from collections.abc import Iterable
from typing import Any, NamedTuple

from horus_bridge.bridge.calls.json_fields import as_fields, from_json
from horus_bridge.bridge.calls.parts import PortParts
from horus_bridge.calls.channels import Channel
from horus_bridge.calls.ports import (
    CallError,
    Fields,
    Outcome,
    Port,
)
from horus_bridge.calls.survey import CPP_TYPE
from horus_bridge.messages.declare.base import WireType
from horus_bridge.shm.errors import TopicError
from horus_bridge.shm.participants import BRIDGE_TAG

ROOM = 3968
_SLOT = struct.Struct(f"<{ROOM}sI4xQB15x")
WIRE = WireType(CPP_TYPE, _SLOT.size, 8)
_CAPACITY = 128
NULL = b"null"
# No UTF-8 has this byte. A server passes over such a request, and a client's call fails on it.
NOT_TEXT = 0xFF


class Tag(enum.IntEnum):
    REQUEST = 0
    RESPONSE = 1
    FEEDBACK = 3
    GOAL = 4
    CANCEL = 5


# On the rings of results and of status, the tag is one of these.
ACTIVE = 1
OUTCOMES = {2: Outcome.SUCCEEDED, 3: Outcome.ABORTED, 4: Outcome.CANCELED, 5: Outcome.REJECTED}
TAGS = {outcome: tag for tag, outcome in OUTCOMES.items()}


class Envelope(NamedTuple):
    id: int
    tag: int
    text: bytes

    def fields(self) -> Fields | CallError:
        try:
            return as_fields(from_json(self.text))
        except CallError as error:
            return error


def pack(call_id: int, tag: int, text: bytes) -> bytes:
    if len(text) > ROOM:
        raise CallError(f"C++ takes {ROOM} bytes of JSON, and this needs {len(text)}", "too_large")
    return _SLOT.pack(text, len(text), call_id, tag)


def unpack(slots: Iterable[Any]) -> list[Envelope]:
    return [
        Envelope(call_id, tag, text[:length] if length <= ROOM else b"")
        for text, length, call_id, tag in map(_SLOT.unpack, slots)
    ]


class CppPort(Port):
    def __init__(self, parts: PortParts) -> None:
        super().__init__()
        self._namespace, self._name = parts.namespace, parts.settings.horus_name
        self._channels: list[Channel] = []

    def _open(self, kind: type[Channel], ending: str) -> Any:
        with self.opening():
            channel = kind(self._namespace, f"{self._name}.{ending}", WIRE, _CAPACITY, BRIDGE_TAG)
        self._channels.append(self.owned.enter_context(channel))
        return channel

    def _open_reply(self, ending: str, call_id: int) -> Channel | None:
        """None if the client has gone, and its ring with it."""
        name = f"{self._name}.{ending}.{call_id >> 32}"
        try:
            return Channel(self._namespace, name, WIRE, None, BRIDGE_TAG)
        except TopicError:
            return None

    def tend(self) -> None:
        for channel in self._channels:
            channel.tend()
