"""The five rings of a Rust action, which all of its clients share."""

from __future__ import annotations

import contextlib
import enum
import time
from collections.abc import Iterator
from typing import Any

from horus_bridge.bridge.calls.parts import PortParts
from horus_bridge.bridge.calls.rust_structs import RustCodec, header_of, open_channel, struct_in
from horus_bridge.calls.channels import Channel, Inbox, Outbox
from horus_bridge.calls.ports import CallError, Fields
from horus_bridge.convert.vias.times import SECOND
from horus_bridge.convert.wire.rust_shapes import DURATION, UUID, enum_of
from horus_bridge.convert.wire.shapes import Number, Record, Shape
from horus_bridge.shm.header import Header
from horus_bridge.shm.ring import Presence


class Status(enum.IntEnum):
    PENDING = 0
    ACTIVE = 1
    SUCCEEDED = 2
    ABORTED = 3
    CANCELED = 4
    PREEMPTED = 5
    REJECTED = 6


EVERY_GOAL = bytes(16)
NORMAL_PRIORITY = 128
_STATUS = enum_of("GoalStatus", {status.name: status.value for status in Status})
_ENVELOPES = {"goal": "GoalRequest", "feedback": "ActionFeedback", "result": "ActionResult"}
_ENDINGS = ("goal", "cancel", "feedback", "result", "status")


def envelope(ending: str, payload: Record | None = None) -> Record:
    between: dict[str, dict[str, Any]] = {
        "goal": {"payload": payload, "priority": Number("u8")},
        "feedback": {"payload": payload},
        "result": {"status": _STATUS, "payload": payload},
        "status": {"status": _STATUS},
        "cancel": {},
    }
    members: dict[str, Shape] = {"id": UUID, **between[ending], "time": DURATION}
    return Record(_ENVELOPES.get(ending, ending), members)


class RustRing:
    def __init__(self, channel: Any, codec: RustCodec) -> None:
        self.channel, self._codec = channel, codec

    def pack(self, goal_id: bytes, **members: Any) -> bytes:
        """Raises CallError."""
        secs, nanos = divmod(time.time_ns(), SECOND)
        return self._codec.write({"id": goal_id, "time": {"secs": secs, "nanos": nanos}, **members})

    def send(self, goal_id: bytes, **members: Any) -> None:
        self.channel.send(self.pack(goal_id, **members))

    def read(self, payload: Any) -> Fields:
        """Raises CallError."""
        message = self._codec.read(payload)
        return {**message, "id": bytes(message["id"])}

    def take(self) -> Iterator[Fields | CallError]:
        for payload in self.channel.take():
            try:
                yield self.read(payload)
            except CallError as error:
                yield error
        # A client that has stopped reading would fill the queue, and our news would be dropped.
        ring = self.channel.ring
        if ring.head - ring.tail > ring.capacity * 3 // 4:
            ring.retire(ring.head - ring.capacity // 2)

    def take_readable(self) -> list[Fields]:
        return [message for message in self.take() if isinstance(message, dict)]


class RustRings:
    """A Rust client or server creates all five as it starts."""

    def __init__(self, parts: PortParts, headers: dict[str, Header], as_server: bool) -> None:
        rings = {}
        with contextlib.ExitStack() as stack:
            for ending, header in headers.items():
                if ending == "goal" and not as_server:
                    continue  # Goals go through the gateway, by name.
                payload = None
                if ending in _ENVELOPES:
                    payload = struct_in(parts, header, _ENVELOPES[ending], ending.title())
                codec = RustCodec(envelope(ending, payload), header)
                is_order = ending in ("goal", "cancel")
                kind = (Inbox if as_server else Outbox) if is_order else Channel
                topic = f"{parts.settings.horus_name}.{ending}"
                channel = stack.enter_context(open_channel(kind, parts, topic, header))
                if not (as_server or is_order):
                    # A second subscriber would move a bincode ring to fanout, and as it does,
                    # the server's own client can lose its result.
                    is_passive = header.serialised
                    channel.follow_replies(Presence.PASSIVE if is_passive else Presence.SUBSCRIBER)
                rings[ending] = RustRing(channel, codec)
            self.close = stack.pop_all().close
        self._rings = rings

    def __getitem__(self, ending: str) -> RustRing:
        return self._rings[ending]

    @classmethod
    def find(cls, parts: PortParts, as_server: bool) -> RustRings | None:
        headers = {}
        for ending in _ENDINGS:
            if (header := header_of(parts, f"{parts.settings.horus_name}.{ending}")) is None:
                return None
            headers[ending] = header
        return cls(parts, headers, as_server)

    def tend(self) -> None:
        for ring in self._rings.values():
            ring.channel.tend()
