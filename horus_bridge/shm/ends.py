"""Picks the ring, writer and reader that suit a type."""

from __future__ import annotations

from horus_bridge.messages.registry import HorusType
from horus_bridge.messages.tensor import Pooled
from horus_bridge.shm import header
from horus_bridge.shm._native import Waiter
from horus_bridge.shm.namespace import Namespace
from horus_bridge.shm.pooled import PooledReader, PooledRing, PooledWriter
from horus_bridge.shm.ring import Presence, Reader, Ring, Writer
from horus_bridge.shm.serial import SerialReader, SerialRing, SerialWriter

# Sleeps between polls. The longest bounds the delay of the first message after a silence.
SHORTEST_SLEEP_NS = 20_000
LONGEST_SLEEP_NS = 1_400_000
# The most that a message waits for others to share its wake-up, when many topics are busy.
CROWDING_NS = 500_000


def make_waiter(busy: bool = False) -> Waiter:
    return Waiter(SHORTEST_SLEEP_NS, 0 if busy else LONGEST_SLEEP_NS, CROWDING_NS)


def open_ring(
    namespace: Namespace, name: str, type_: HorusType, capacity: int | None, tag: int = 0
) -> Ring:
    kind = (
        PooledRing if issubclass(type_, Pooled) else SerialRing if type_.wire.serialised else Ring
    )
    return kind(namespace, name, type_.wire, capacity, tag)


def check_layout(ring: Ring) -> None:
    """Raises TypeMismatchError. A Rust node can store its hash long after we opened the ring."""
    if stored := ring.memory.load(header.LAYOUT_HASH, 4):
        header.require_layout(ring.wire, stored, ring.name)


def open_writer(ring: Ring, replay: bool) -> Writer:
    if isinstance(ring, PooledRing):
        return PooledWriter(ring, replay)
    return SerialWriter(ring, replay) if isinstance(ring, SerialRing) else Writer(ring, replay)


def open_reader(ring: Ring, type_: HorusType, presence: Presence, backlog: int = 0) -> Reader:
    if isinstance(ring, PooledRing) and issubclass(type_, Pooled):
        return PooledReader(ring, presence, backlog, type_)
    if isinstance(ring, SerialRing):
        return SerialReader(ring, presence, backlog)
    return Reader(ring, presence, backlog)
