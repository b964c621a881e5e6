"""Topics of serialised types: length-prefixed slots, spill to a pool, and fanout."""

from __future__ import annotations

import functools
import struct
from collections.abc import Callable
from typing import Any

import numpy as np

from horus_bridge.messages.declare.fields import LENGTH
from horus_bridge.messages.declare.layout import DecodeError
from horus_bridge.shm import header
from horus_bridge.shm.errors import TopicError
from horus_bridge.shm.fanout import Fanout, FanoutEnd
from horus_bridge.shm.header import Mode
from horus_bridge.shm.pool import Hold, Pool, Window
from horus_bridge.shm.ring import FULL, OVERTAKEN, SENT, Presence, Reader, Ring, Writer

MAX_INLINE = 4096
SPILL_MARKER = LENGTH.pack(0xDEAD5911CAFEBABE)
# marker, pool, slot, generation, offset, length
_SPILL = struct.Struct("<8sIIQQQ")

Release = Callable[[int, int], object]


def _is_spill(record: bytes | bytearray | None) -> bool:
    return record is not None and len(record) == _SPILL.size and record.startswith(SPILL_MARKER)


class SerialRing(Ring):
    """In a queue, a spilled message's pool reference goes to whoever moves the tail past it."""

    @functools.cached_property
    def pool(self) -> Pool:
        return Pool.shared(self.namespace, self.name)

    @functools.cached_property
    def fanout(self) -> Fanout:
        return Fanout(self.namespace, self.name, self.capacity)

    def follow_growth(self) -> None:
        """A HORUS publisher whose pool is full enlarges the slots in place."""
        if self.memory.load(header.SLOT_SIZE, 4) != self.header.slot_size:
            before = self.slots
            self.region.remap()
            self.map_slots()
            self.slots.lease_at, self.slots.written = before.lease_at, before.written
            self.slots.sent = before.sent

    def audience(self) -> frozenset[tuple[int, int]]:
        if self.mode is Mode.FanoutShm:
            return frozenset(self.fanout.subscribers())
        return super().audience()

    def retire(self, position: int, release: Release | None = None) -> None:
        position = min(position, head := self.head)
        super().retire(min(position, head - self.capacity))
        while (tail := self.tail) < position:
            record = self.slots.peek(tail)
            if self.memory.swap_if(header.TAIL, 8, tail, tail + 1) and record and _is_spill(record):
                _, _, slot, generation, _, _ = _SPILL.unpack(record)
                (release or self.pool.release)(slot, generation)

    def tidy(self) -> None:
        # Unread records outlive their publisher, so its slots are not abandoned until retired.
        if "pool" in vars(self) and self.tail >= self.head:
            self.pool.tidy()

    def close(self) -> None:
        if "fanout" in vars(self):
            self.fanout.close()
        super().close()
        vars(self).pop("pool", None)


class SerialWriter(Writer):
    ring: SerialRing
    _window: Window | None = None

    def send(self, payload: Any, overwrite: bool = True) -> bool:
        ring, hold = self.ring, None
        if len(payload) <= min(MAX_INLINE, ring.header.slot_size - 16):
            record = LENGTH.pack(len(payload)) + bytes(payload)
        else:
            hold = self._spill_window().allocate(len(payload))
            np.copyto(hold.array(), np.frombuffer(payload, np.uint8))
            place = (hold.slot, hold.generation, hold.offset, hold.size)
            record = _SPILL.pack(SPILL_MARKER, ring.pool.id, *place)
        while ring.mode is not Mode.FanoutShm:
            ring.follow_growth()
            status = ring.slots.put(record)
            if status == FULL and overwrite:
                status = self._send_into_full_queue(record)
            if status in (FULL, OVERTAKEN):
                return False
            if status == SENT:
                if hold:
                    hold.hand_over()
                if not self._replay and not ring.subscribers():
                    ring.retire(ring.slots.written)
                return True
        self._send_to_each_subscriber(record, hold)
        return True

    def close(self) -> None:
        super().close()
        if self.ring.mode is Mode.FanoutShm:
            self.ring.retire(self.ring.slots.written)
        if self._window:
            self._window.clear()
            self._window = None

    def _spill_window(self) -> Window:
        self._window = self._window or Window(self.ring.pool, self.ring.capacity)
        return self._window

    def _send_to_each_subscriber(self, record: bytes, hold: Hold | None) -> None:
        ring = self.ring
        # HORUS subscribers abandon the ring on entering fanout, and with it these references.
        ring.retire(ring.slots.written, self._adopt)
        ring.count_send()
        ring.fanout.send(record if hold else record[LENGTH.size :])
        if hold:
            self._spill_window().keep(hold)

    def _adopt(self, slot: int, generation: int) -> None:
        pool = self.ring.pool
        if slot < pool.slot_count and pool.is_live(slot, generation):
            self._spill_window().keep(Hold(pool, slot, generation, 0, 0))


class SerialReader(Reader):
    ring: SerialRing

    def __init__(self, ring: SerialRing, presence: Presence, backlog: int = 0) -> None:
        super().__init__(ring, presence, backlog)
        self.cursor.auto_commit, self.cursor.needs_fanout = False, True
        self._slots = ring.slots
        self._end: FanoutEnd | None = None
        self._follow_ring()

    @property
    def lapped(self) -> int:
        return super().lapped + (self._end.lapped if self._end else 0)

    def take(self) -> Any:
        try:
            while (record := self._next_record()) is not None:
                if (payload := self._payload_of(record)) is not None:
                    return payload
                self.vanished += 1
            return None
        finally:
            self.commit()

    def skip(self) -> bool:
        found = self._next_record() is not None
        self.commit()
        return found

    def latest(self) -> Any:
        self._follow_ring()
        record: bytes | bytearray | None = self._end.latest() if self._end else None
        if record is None:
            record = self._without_length(super().latest())
        return None if record is None else self._payload_of(record)

    def pending(self) -> int:
        return super().pending() + (self._end.pending() if self._end else 0)

    def commit(self) -> None:
        if self.cursor.owns_tail():
            self.ring.retire(self.cursor.position - self.cursor.hold_back)

    def close(self) -> None:
        super().close()
        if self._end:
            self._end.close()

    def _follow_ring(self) -> None:
        ring = self.ring
        ring.follow_growth()
        if self._slots is not ring.slots:
            self._slots = ring.slots
            self.cursor.rebind(ring.slots)
        if self._end is None and ring.mode is Mode.FanoutShm:
            self._end = FanoutEnd(ring.fanout)
            self.cursor.needs_fanout = False
            for channel in self._end.channels:
                self.cursor.watch_channel(ring.fanout.memory, channel)

    def _next_record(self) -> bytes | bytearray | None:
        self._follow_ring()
        record = self._without_length(self.cursor.take())
        return self._end.take(self.cursor.skip_own) if record is None and self._end else record

    @staticmethod
    def _without_length(slot: bytearray | None) -> bytearray | None:
        if slot is not None and not _is_spill(slot):
            (length,) = LENGTH.unpack_from(slot)
            if length != len(slot) - LENGTH.size:
                raise DecodeError(f"a message claims {length} bytes, more than its slot holds")
            del slot[: LENGTH.size]
        return slot

    def _payload_of(self, record: bytes | bytearray) -> Any:
        if not _is_spill(record):
            return record
        try:
            hold = self.ring.pool.pin(*_SPILL.unpack(record)[1:])
        except TopicError as error:
            raise DecodeError(str(error)) from None
        if hold is None:
            return None
        payload = hold.array().copy()
        intact = hold.is_intact()
        hold.release()
        return payload.data if intact else None
