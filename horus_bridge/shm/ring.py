"""A topic's ring, and its writer and reader for fixed-size types."""

from __future__ import annotations

import enum
import functools
import os
import time
from typing import Any

from horus_bridge.messages.declare.base import WireType
from horus_bridge.shm import header
from horus_bridge.shm._native import Cursor, Slots
from horus_bridge.shm.backlog import Backlog
from horus_bridge.shm.errors import TopicError
from horus_bridge.shm.header import Header, Mode, now_ms
from horus_bridge.shm.namespace import Namespace
from horus_bridge.shm.participants import Participants, Role, raise_tail
from horus_bridge.shm.region import Region

SENT, FULL, OVERTAKEN = 1, 0, -2
EVICTION_PERIOD_S = 0.1
# A writer that must not replay overwrites a subscriber that has been a ring behind for this long.
_STALL_MS = 200


class Presence(enum.Enum):
    """How a reader shows itself. The value is its cursor's `tail_owner_up_to`."""

    SUBSCRIBER = 1
    # Not registered, so the topic's mode is as it would be without us.
    PASSIVE = 0
    OBSERVER = -1


class Ring:
    """An open topic file. `capacity` counts only if this creates it; None never creates."""

    def __init__(
        self, namespace: Namespace, name: str, wire: WireType, capacity: int | None, tag: int = 0
    ) -> None:
        if capacity is not None and not 1 <= capacity <= header.MAX_CAPACITY:
            raise TopicError(f"capacity must be from 1 to {header.MAX_CAPACITY}, not {capacity}")
        self.namespace, self.name, self.wire = namespace, name, wire
        blueprint = None if capacity is None else lambda: header.blueprint(wire, capacity)
        self.region = Region(namespace, namespace.topic_path(name), header.MAGIC, blueprint)
        self._own = bytearray()
        try:
            self.map_slots()
        except BaseException:
            self.region.detach()
            raise
        self.participants = Participants(self.memory, namespace, wire.serialised, tag)
        self._evicted_at = 0.0
        self.pid = os.getpid()
        if capacity is not None and self.participants.others():
            with self.region.alone() as alone:
                self.participants.evict(everyone=alone)

    def map_slots(self) -> None:
        region = self.region
        found = Header.parse(region.read(0, header.SIZE), region.memory.size, region.path)
        found.require(self.wire, self.name)
        region.commit(0, found.file_size)
        self.header, self.capacity, self.memory = found, found.capacity, region.memory
        self._own = self._own or bytearray(8 * found.capacity)
        self.slots = Slots(self.memory, self._own, found.capacity, *found.geometry())

    @property
    def head(self) -> int:
        return self.memory.load(header.HEAD, 8)

    @property
    def tail(self) -> int:
        return self.memory.load(header.TAIL, 8)

    @property
    def mode(self) -> Mode:
        return Mode(self.memory.load(header.MODE, 1))

    @functools.cached_property
    def backlog(self) -> Backlog:
        return Backlog(self, is_fixed_size=not self.wire.serialised)

    def sends(self) -> int:
        """How often anyone has tried to send, refusals included."""
        return self.memory.load(header.TOTAL, 8)

    def sends_by_others(self) -> int:
        """How often any handle but this one has tried to send."""
        return self.sends() - self.slots.sent

    def count_send(self) -> None:
        """For a send that does not go into the ring."""
        self.memory.add(header.TOTAL, 8, 1)
        self.slots.sent += 1

    def counters(self) -> bytes:
        """They change with each message and each participant."""
        return bytes(self.region.view[header.HEAD : header.PARTICIPANTS])

    def subscribers(self) -> int:
        return self.memory.load(header.SUBSCRIBERS, 4)

    def refused(self) -> int:
        """Sends that never reached the ring. It is -1 in fanout mode, where none do."""
        return -1 if self.mode is Mode.FanoutShm else max(self.sends() - self.head, 0)

    def audience(self) -> frozenset[tuple[int, int]]:
        """An identity for each subscriber that a message sent now would reach."""
        others = self.participants.others()
        return frozenset((p.pid, p.tag) for p in others if p.roles & Role.SUBSCRIBER)

    def join(self, role: Role) -> None:
        self.participants.join(role)
        self.slots.lease_at = self.participants.lease_at

    def renew(self) -> None:
        self.participants.renew()
        self.slots.lease_at = self.participants.lease_at

    def evict_if_due(self) -> bool:
        now = time.monotonic()
        if now - self._evicted_at < EVICTION_PERIOD_S:
            return False
        self._evicted_at = now
        return self.participants.evict()

    def retire(self, position: int) -> None:
        """Give up the messages below a position, so that no later subscriber gets them."""
        raise_tail(self.memory, position)

    def tidy(self) -> None:
        """Free what dead peers left behind."""

    def close(self) -> None:
        self.slots.lease_at = 0
        self.participants.leave()
        vars(self).pop("backlog", None)
        self.region.close(lambda: self.retire(self.head))


class Writer:
    """Sends payloads. Without `replay`, a subscriber that starts later gets none of them."""

    def __init__(self, ring: Ring, replay: bool) -> None:
        self.ring, self._replay = ring, replay
        self.dropped = 0
        # Whether a message that finds the queue full replaces the oldest, whoever is reading.
        self.is_forceful = False
        ring.join(Role.PUBLISHER)
        if not replay:
            ring.slots.fresh_only = not ring.wire.serialised
            if ring.participants.count(Role.PUBLISHER) == 1:
                # Left by a publisher that is gone, such as an earlier run of this one.
                ring.slots.written = ring.head

    def send(self, payload: Any, overwrite: bool = True) -> bool:
        """False if the queue is full. `overwrite` drops the oldest message when nobody reads."""
        status = self.ring.slots.put(payload)
        if status == FULL and overwrite:
            status = self._send_into_full_queue(payload)
        return status == SENT

    def expire(self) -> None:
        """Put what was sent out of reach of new subscribers."""
        if not self._replay:
            self.ring.backlog.tend()

    def close(self) -> None:
        # Or a subscriber that has just died would pass what it left unread to its successor.
        if not self._replay:
            self.ring.participants.evict()
        self.expire()

    def _send_into_full_queue(self, payload: Any) -> int:
        ring = self.ring
        ring.evict_if_due()
        status = ring.slots.put(payload)
        while status == FULL:
            if ring.tail > ring.head:
                raise TopicError(
                    f"{ring.region.path} is corrupt: its tail is past its head; "
                    "stop its users and remove it"
                )
            self.dropped += 1
            if ring.subscribers() and not (self.is_forceful or self._reader_has_stalled()):
                ring.count_send()
                break
            ring.retire(ring.head - ring.capacity + 1)
            ring.memory.store(header.STALL_TAIL, 8, ring.tail)
            status = ring.slots.put(payload)
        return status

    def _reader_has_stalled(self) -> bool:
        memory, tail = self.ring.memory, self.ring.tail
        since = memory.load(header.STALL_SINCE, 8)
        if since and memory.load(header.STALL_TAIL, 8) == tail:
            patience = self.ring.participants.lease_ms if self._replay else _STALL_MS
            return now_ms() - since >= patience
        memory.store(header.STALL_TAIL, 8, tail)
        memory.store(header.STALL_SINCE, 8, now_ms())
        return False


class Reader:
    """Takes payloads in order, starting up to `backlog` unconsumed messages before the newest.

    `take` and `latest` raise DecodeError for a damaged message, which is then behind them.
    """

    def __init__(self, ring: Ring, presence: Presence, backlog: int = 0) -> None:
        self.ring = ring
        # Messages whose pool slot was gone before we could read it.
        self.vanished = 0
        head = ring.head
        if presence is Presence.SUBSCRIBER:
            ring.join(Role.SUBSCRIBER)
        start = min(max(ring.tail, head - min(backlog, ring.capacity)), head)
        self.cursor = Cursor(ring.slots, start)
        self.cursor.tail_owner_up_to = presence.value
        self.cursor.auto_commit = True

    @property
    def lapped(self) -> int:
        """Messages overwritten before we read them, or never finished by their writer."""
        return self.cursor.missed

    def take(self) -> Any:
        return self.cursor.take()

    def skip(self) -> bool:
        """Pass over a message without the cost of reading it. False if there was none."""
        return self.cursor.take() is not None

    def latest(self) -> Any:
        head = self.ring.head
        return self.ring.slots.peek(head - 1) if head else None

    def pending(self) -> int:
        return min(max(self.ring.head - self.cursor.position, 0), self.ring.capacity)

    def commit(self) -> None:
        """Move the tail up to here, if no other subscriber depends on it."""
        self.cursor.commit()

    def close(self) -> None:
        self.commit()
