"""The rings of a service or an action, and the rules that keep a request from running twice."""

from __future__ import annotations

import itertools
import math
import os
import time
from collections.abc import Callable, Hashable, Iterator
from typing import Any

from horus_bridge.messages.declare.base import WireType
from horus_bridge.messages.declare.layout import DecodeError
from horus_bridge.shm import header
from horus_bridge.shm._native import Cursor
from horus_bridge.shm.errors import TopicError
from horus_bridge.shm.namespace import Namespace
from horus_bridge.shm.participants import BRIDGE_TAG, Participant, Role
from horus_bridge.shm.ring import Presence, Reader, Ring, Writer
from horus_bridge.shm.serial import SerialReader, SerialRing, SerialWriter

# The thread tag of the library's clients and servers.
LIBRARY_TAG = int.from_bytes(b"CALL", "little")
OUR_TAGS = (BRIDGE_TAG, LIBRARY_TAG)
# A client that sent its first request this recently is taken to be waiting still.
FRESH_MS = 500
# A client that ticks once a second reads for the first time this long after it sends.
_REGISTERING_S = 1.5
_LEASE_POLL_S = 0.05

_counter = itertools.count(int.from_bytes(os.urandom(4), "little") >> 2)
_FROM_A_BRIDGE = 1 << 31
_PID_LIMIT = 1 << 22


def next_id(tag: int = 0) -> int:
    """As in HORUS's Rust and C++, the high half is the pid, which is how a server knows us."""
    return os.getpid() << 32 | _FROM_A_BRIDGE * (tag == BRIDGE_TAG) | next(_counter) & 0x7FFF_FFFF


class Channel:
    """One ring. A `capacity` of None never creates it."""

    def __init__(
        self, namespace: Namespace, name: str, wire: WireType, capacity: int | None, tag: int
    ) -> None:
        self.ring = (SerialRing if wire.serialised else Ring)(namespace, name, wire, capacity, tag)
        self.tag = tag
        self._reader: Reader | None = None
        self._writer: Writer | None = None
        # For `follow_replies`: how far we had read, and when.
        self._marked_at, self._mark = math.inf, 0

    def __enter__(self) -> Any:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def start_reading(self, presence: Presence = Presence.SUBSCRIBER, backlog: int = 0) -> None:
        ring = self.ring
        self._reader = (
            SerialReader(ring, presence, backlog)
            if isinstance(ring, SerialRing)
            else Reader(ring, presence, backlog)
        )

    def follow_replies(self, presence: Presence = Presence.SUBSCRIBER) -> None:
        """Read a ring that other clients share. One of those registers only after it has sent,
        and starts at the tail, so the tail must not pass its answer as soon as we have."""
        self.start_reading(presence)
        self.cursor.hold_back = self.ring.capacity // 2
        self._marked_at, self._mark = time.monotonic(), self.cursor.position

    def start_writing(self) -> Writer:
        if self._writer is None:
            ring = self.ring
            self._writer = (
                SerialWriter(ring, True) if isinstance(ring, SerialRing) else Writer(ring, True)
            )
        return self._writer

    @property
    def cursor(self) -> Cursor:
        assert self._reader
        return self._reader.cursor

    def take(self) -> Iterator[Any]:
        """It ends even if a writer is faster than we are."""
        assert self._reader
        for _ in range(self.ring.capacity):
            try:
                payload = self._reader.take()
            except DecodeError:
                continue
            if payload is None:
                return
            yield payload

    def send(self, payload: Any) -> int:
        """The message's position. A reader that is a whole ring behind loses the oldest."""
        writer, ring = self.start_writing(), self.ring
        while not writer.send(payload, False):
            if ring.tail > ring.head:
                raise TopicError(f"{ring.region.path} is corrupt; stop its users and remove it")
            ring.retire(ring.head - ring.capacity + 1)
        return ring.slots.written - 1

    def spoil(self, position: int, first_byte: int) -> None:
        """Change a fixed-size message that is still in the ring. One byte cannot be read torn."""
        ring = self.ring
        if ring.head - position < ring.capacity:
            _, _, payloads, stride, _, _ = ring.header.geometry()
            ring.memory.store(payloads + position % ring.capacity * stride, 1, first_byte)

    def peers(self, role: Role) -> list[Participant]:
        ring = self.ring
        return [
            peer
            for peer in ring.participants.others()
            if peer.roles & role and not peer.is_gone(ring.namespace)
        ]

    def pids(self, role: Role) -> frozenset[int]:
        return frozenset(peer.pid for peer in self.peers(role))

    def unchanged_for_ms(self) -> int:
        """The time since a process last joined or left."""
        return header.now_ms() - self.ring.memory.load(header.CHANGED_AT, 8)

    def tend(self) -> None:
        ring = self.ring
        if ring.region.is_removed():
            raise TopicError(f"{ring.region.path} was removed")
        if ring.participants.evict():
            ring.tidy()
        ring.renew()
        if time.monotonic() - self._marked_at > _REGISTERING_S:
            # Left for longer, an answer would reach the next client that counts from 1.
            if self.cursor.owns_tail():
                ring.retire(self._mark)
            self._marked_at, self._mark = time.monotonic(), self.cursor.position

    def close(self) -> None:
        if self.ring.pid == os.getpid():
            for end in (self._writer, self._reader):
                if end:
                    end.close()
            self._writer = self._reader = None
            self.ring.close()


class Inbox(Channel):
    """The ring that a server reads. It is read passively until `offer`."""

    def __init__(
        self, namespace: Namespace, name: str, wire: WireType, capacity: int | None, tag: int
    ) -> None:
        super().__init__(namespace, name, wire, capacity, tag)
        # If only one process ever joined, all that is here was sent after it did.
        is_first = self.ring.memory.load(header.EVER_REGISTERED, 4) == 1
        is_fresh = is_first and self.unchanged_for_ms() < FRESH_MS
        self.start_reading(Presence.PASSIVE, self.ring.capacity if is_fresh else 0)
        assert self._reader
        self._reader.commit()
        self._is_offered, self._emptied_ns = False, time.monotonic_ns()

    def offer(self, wanted: bool) -> None:
        if wanted != self._is_offered:
            self._is_offered = wanted
            if wanted:
                self.ring.join(Role.SUBSCRIBER)
            else:
                self.ring.slots.lease_at = 0
                self.ring.participants.leave()
            presence = Presence.SUBSCRIBER if wanted else Presence.PASSIVE
            self.cursor.tail_owner_up_to = presence.value

    def has_rival(self) -> bool:
        return self.ring.subscribers() > self._is_offered and bool(self.peers(Role.SUBSCRIBER))

    def outwait_dead_rivals(self) -> None:
        """A server that was killed may be in another container, until its lease runs out."""
        deadline = time.monotonic() + header.DEFAULT_LEASE_MS / 1000 + _LEASE_POLL_S
        while self.has_rival() and time.monotonic() < deadline:
            if any(map(self.ring.namespace.is_alive, self.pids(Role.SUBSCRIBER))):
                return
            time.sleep(_LEASE_POLL_S)

    def take_requests(self, most: int | None = None) -> tuple[list[Any], float]:
        """What has come, and the longest that any of it has waited. A rival gets it all."""
        now = time.monotonic_ns()
        age = (now - max(self._emptied_ns, self.cursor.seen_empty)) / 1e9
        payloads, self._emptied_ns = list(itertools.islice(self.take(), most)), now
        return [] if payloads and self.has_rival() else payloads, age

    def possible_senders(self, call_id: object = None) -> frozenset[int]:
        """A ring does not say who sent a message, but an id may."""
        peers = self.peers(Role.PUBLISHER)
        if isinstance(call_id, int) and any(peer.pid == call_id >> 32 for peer in peers):
            return frozenset([call_id >> 32])
        return frozenset(peer.pid for peer in peers if peer.tag not in OUR_TAGS)

    def has_lost(self, senders: frozenset[int]) -> bool:
        """Where the sender is not known, any that may be it counts: stopping is the safe side."""
        return not senders or not senders <= self.pids(Role.PUBLISHER)


class Outbox(Channel):
    """The ring that a client writes.

    A HORUS server that starts is given all that lies above the tail, which the server before it
    moved late or never. So we move the tail past whatever has been read, or has nobody to read it.
    """

    def __init__(
        self, namespace: Namespace, name: str, wire: WireType, capacity: int | None, tag: int
    ) -> None:
        super().__init__(namespace, name, wire, capacity, tag)
        self.unread: dict[Hashable, int] = {}

    def post(self, key: Hashable, payload: Any) -> bool:
        """False if the server is too far behind."""
        ring = self.ring
        oldest = next(iter(self.unread.values()), None)
        if oldest is not None and ring.head - oldest >= ring.capacity // 2:
            return False
        if not self.start_writing().send(payload, False):
            return False
        self.unread[key] = ring.slots.written - 1
        return True

    def mark_read(self, key: Hashable) -> None:
        if (position := self.unread.pop(key, None)) is not None:
            self.ring.retire(position + 1)

    def recall(self, key: Hashable, first_byte: int) -> None:
        """`first_byte` makes a message that servers of the dialect pass over."""
        if (position := self.unread.pop(key, None)) is not None:
            self.spoil(position, first_byte)

    def recall_leftovers(self, id_of: Callable[[Any], object], first_byte: int) -> None:
        """Those of a bridge that was killed, which could not withdraw them when they timed out."""
        ring = self.ring
        for position in range(max(ring.tail, ring.head - ring.capacity), ring.head):
            call_id = id_of(slot) if (slot := ring.slots.peek(position)) else None
            pid = call_id >> 32 if isinstance(call_id, int) and call_id & _FROM_A_BRIDGE else 0
            if 0 < pid < _PID_LIMIT and not ring.namespace.is_alive(pid):
                self.spoil(position, first_byte)

    def tend(self) -> None:
        super().tend()
        if not self.ring.subscribers():
            self.ring.retire(self.ring.slots.written)
