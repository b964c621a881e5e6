"""Pools: reference-counted slots for data too large for a ring."""

from __future__ import annotations

import collections
import os
import struct
import threading
import weakref
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from horus_bridge.messages.declare.layout import DecodeError, round_up
from horus_bridge.shm.errors import OutOfMemoryError, TopicError
from horus_bridge.shm.namespace import Namespace
from horus_bridge.shm.region import Blueprint, Region, abandoned

FRAME_POOL = "__horus_global__"
MAGIC = (0x484F5255535F5450).to_bytes(8, "little")
LEDGER_MAGIC = b"HBLEDGR1"
VERSION, DATA_SIZE, SLOT_COUNT, ALIGN = 4, 1 << 30, 1024, 64
MAX_SLOTS = 1 << 20
NO_SLOT = 0xFFFFFFFF

_HEADER = struct.Struct("<8sIIQIIQQ16x")
_BUMP, _FREE_HEAD = 32, 40
_SLOT = struct.Struct("<48xI4x")
_REFS, _STATE, _GENERATION, _OFFSET, _SIZE, _ROOM, _NEXT, _OWNER = 0, 8, 16, 24, 32, 40, 48, 52
_LEDGER_ENTRY = struct.Struct("<QQ")


def pool_id(name: str) -> int:
    """32-bit FNV-1a."""
    value = 0x811C9DC5
    for byte in name.encode():
        value = (value ^ byte) * 0x01000193 & 0xFFFFFFFF
    return value or 1


def _blueprint(identity: int) -> Blueprint:
    start = _HEADER.pack(MAGIC, VERSION, identity, DATA_SIZE, SLOT_COUNT, ALIGN, 0, SLOT_COUNT - 1)
    start += b"".join(_SLOT.pack((slot - 1) & NO_SLOT) for slot in range(SLOT_COUNT))
    return Blueprint(round_up(len(start), ALIGN) + DATA_SIZE, start)


class Hold:
    """One reference to a slot. It is given back on `release`, or when no array of it is left."""

    def __init__(self, pool: Pool, slot: int, generation: int, offset: int, size: int) -> None:
        self.pool, self.slot, self.generation = pool, slot, generation
        self.offset, self.size = offset, size
        self._held = True
        pool.note(slot, generation, +1)

    @property
    def __array_interface__(self) -> dict[str, Any]:
        return self.pool.data[self.offset : self.offset + self.size].__array_interface__

    def array(self) -> NDArray[np.uint8]:
        """The slot's bytes. The array, and any view of it, keeps this hold alive."""
        return np.asarray(self)

    def is_intact(self) -> bool:
        return self.pool.is_live(self.slot, self.generation)

    def hand_over(self) -> bool:
        """Stop answering for the reference, without giving it back."""
        held, self._held = self._held and self.pool.is_ours(), False
        if held:
            self.pool.note(self.slot, self.generation, -1)
        return held

    def release(self) -> None:
        if self._held and self.pool.is_ours():
            with self.pool.lock:
                if self.hand_over():
                    self.pool.release(self.slot, self.generation)

    __del__ = release


class Pool:
    """One pool file. HORUS never removes or resizes these, and neither do we.

    Each process also keeps a ledger of the references that it holds. HORUS cannot tell whose
    a reference is, so without one a killed reader's slots would stay taken.
    """

    _open: ClassVar[weakref.WeakValueDictionary[Any, Pool]] = weakref.WeakValueDictionary()

    @classmethod
    def shared(cls, namespace: Namespace, name: str) -> Pool:
        key = (os.getpid(), namespace.name, name)
        pool = cls._open.get(key)
        if pool is None or pool._region.is_removed():
            pool = cls._open[key] = cls(namespace, name)
        return pool

    def __init__(self, namespace: Namespace, name: str) -> None:
        self.id, self._namespace, self._pid = pool_id(name), namespace, os.getpid()
        path = namespace.base / "tensors" / f"tensor_pool_{self.id}"
        region = self._region = Region(namespace, path, MAGIC, lambda: _blueprint(self.id))
        try:
            self._read_geometry()
            region.commit(0, self._data_start)
            self._ledgers = namespace.base / "horus_bridge" / "holds"
            size = _LEDGER_ENTRY.size * (self.slot_count + 1)
            self._ledger = Region(
                namespace,
                self._ledgers / f"{self.id}.{os.urandom(8).hex()}",
                LEDGER_MAGIC,
                lambda: Blueprint(size, LEDGER_MAGIC, commit=True),
            )
        except BaseException:
            region.detach()
            raise
        self._memory = region.memory
        self.data = np.frombuffer(region.view, np.uint8, self.data_size, self._data_start)
        self._committed: dict[int, int] = {}
        # Held while a reference and its entry in the ledger disagree.
        self.lock = threading.RLock()
        self._settle_ledgers()

    def __del__(self) -> None:
        # Not an exit handler: those run newest first, and older topics still use the pool then.
        if hasattr(self, "_ledger"):
            self._ledger.close()
            self._region.detach()

    def is_ours(self) -> bool:
        """False in a forked child, whose copies of our holds are not references."""
        return self._pid == os.getpid()

    def allocate(self, size: int) -> Hold:
        slot = self._pop()
        if slot is None:
            self.tidy()
            self._reclaim_from_dead_owners()
            slot = self._pop()
        if slot is None:
            raise self._exhausted(f"all {self.slot_count} slots are in use")
        at, memory = self._slot_at(slot), self._memory
        try:
            offset = self._region_for(at, size)
            self._commit(offset, size)
        except BaseException:
            self._push(slot)
            raise
        generation = memory.add(at + _GENERATION, 8, 1) + 1
        memory.store(at + _SIZE, 8, size)
        with self.lock:
            memory.store(at + _REFS, 8, 1)
            return Hold(self, slot, generation, offset, size)

    def pin(self, identity: int, slot: int, generation: int, offset: int, size: int) -> Hold | None:
        """A reference to what a descriptor names, or None if that is gone."""
        if identity != self.id or slot >= self.slot_count or offset + size > self.data_size:
            raise DecodeError(
                f"a descriptor names {size} bytes at {offset} in slot {slot} of pool {identity}, "
                f"which is outside pool {self.id}"
            )
        at, memory = self._slot_at(slot), self._memory
        with self.lock:
            while True:
                refs = memory.load(at + _REFS, 8)
                if not refs or memory.load(at + _GENERATION, 8) != generation:
                    return None
                if memory.swap_if(at + _REFS, 8, refs, refs + 1):
                    break
            if memory.load(at + _GENERATION, 8) != generation:
                self._drop_reference(slot)
                return None
            hold = Hold(self, slot, generation, offset, size)
        start = memory.load(at + _OFFSET, 8)
        if offset < start or offset + size > start + memory.load(at + _SIZE, 8):
            hold.release()
            raise DecodeError(f"a descriptor names {size} bytes at {offset}, outside its slot")
        self._commit(offset, size)
        return hold

    def is_live(self, slot: int, generation: int) -> bool:
        at, load = self._slot_at(slot), self._memory.load
        return load(at + _REFS, 8) > 0 and load(at + _GENERATION, 8) == generation

    def release(self, slot: int, generation: int) -> None:
        if slot < self.slot_count and self.is_live(slot, generation):
            self._drop_reference(slot)

    def note(self, slot: int, generation: int, change: int) -> None:
        """Record a reference after taking it, and erase it before giving it back."""
        at, ledger = _LEDGER_ENTRY.size * (slot + 1), self._ledger.memory
        if ledger.load(at, 8) != generation and change > 0:
            ledger.store(at + 8, 8, 0)
            ledger.store(at, 8, generation)
        if ledger.load(at, 8) == generation:
            ledger.add(at + 8, 8, change)

    def tidy(self, ours_too: bool = False) -> None:
        """Free the slots of dead processes, as far as that is safe for live readers.

        `ours_too` adds our own that only a dead reader still holds. It must not be used where
        references are handed over to a ring.
        """
        self._settle_ledgers()
        with self._region.alone() as alone:
            if alone:
                self._reclaim_from_dead_owners(ours_too)

    def slots_in_use(self) -> int:
        load = self._memory.load
        return sum(load(self._slot_at(slot) + _REFS, 8) > 0 for slot in range(self.slot_count))

    def bytes_handed_out(self) -> int:
        return self._memory.load(_BUMP, 8)

    def _read_geometry(self) -> None:
        region = self._region
        raw = region.read(0, _HEADER.size).ljust(_HEADER.size, b"\0")
        _, version, identity, self.data_size, self.slot_count, align, _, _ = _HEADER.unpack(raw)
        self._align: int = align
        self._data_start = round_up(self._slot_at(self.slot_count), max(align, 1))
        if version != VERSION:
            raise TopicError(f"{region.path} has version {version}, not {VERSION}; use HORUS 0.4.1")
        if (
            identity != self.id
            or align.bit_count() != 1
            or not 0 < self.slot_count <= MAX_SLOTS
            or self._data_start + self.data_size > region.memory.size
        ):
            raise TopicError(f"{region.path} is corrupt; stop its users and remove it")

    @staticmethod
    def _slot_at(slot: int) -> int:
        return _HEADER.size + _SLOT.size * slot

    def _pop(self) -> int | None:
        memory = self._memory
        while (slot := (head := memory.load(_FREE_HEAD, 8)) & NO_SLOT) != NO_SLOT:
            if slot >= self.slot_count:
                raise TopicError(f"{self._region.path} is corrupt: its free list is broken")
            at = self._slot_at(slot)
            if memory.swap_if(_FREE_HEAD, 8, head, _next_head(head, memory.load(at + _NEXT, 4))):
                memory.store(at + _OWNER, 4, self._pid)
                memory.store(at + _STATE, 4, 1)
                return slot
        return None

    def _push(self, slot: int) -> None:
        at, memory = self._slot_at(slot), self._memory
        memory.store(at + _OWNER, 4, 0)
        memory.store(at + _STATE, 4, 0)
        while True:
            head = memory.load(_FREE_HEAD, 8)
            memory.store(at + _NEXT, 4, head & NO_SLOT)
            if memory.swap_if(_FREE_HEAD, 8, head, _next_head(head, slot)):
                return

    def _region_for(self, at: int, size: int) -> int:
        memory = self._memory
        offset, room = memory.load(at + _OFFSET, 8), memory.load(at + _ROOM, 8)
        if room and size <= room and offset + room <= self.data_size:
            return offset
        # A slot's old region is lost when it grows, so grow rarely.
        room = max(1 << (size - 1).bit_length(), self._align)
        while True:
            bump = memory.load(_BUMP, 8)
            offset = round_up(bump, self._align)
            if offset + room > self.data_size:
                raise self._exhausted(f"it has no room left for {size} bytes")
            if memory.swap_if(_BUMP, 8, bump, offset + room):
                memory.store(at + _OFFSET, 8, offset)
                memory.store(at + _ROOM, 8, room)
                return offset

    def _commit(self, offset: int, size: int) -> None:
        if self._committed.get(offset, 0) < size:
            self._region.commit(self._data_start + offset, size)
            self._committed[offset] = size

    def _drop_reference(self, slot: int) -> None:
        at, memory = self._slot_at(slot), self._memory
        while refs := memory.load(at + _REFS, 8):
            if memory.swap_if(at + _REFS, 8, refs, refs - 1):
                if refs == 1:
                    self._blank(at)
                    self._push(slot)
                return

    def _blank(self, at: int) -> None:
        """HORUS does not clear a slot when it allocates one."""
        offset, size = self._memory.load(at + _OFFSET, 8), self._memory.load(at + _SIZE, 8)
        if offset + size <= self.data_size:
            try:
                self._commit(offset, size)
            except OutOfMemoryError:
                return  # Part of it was never written, and touching that would raise SIGBUS.
            self.data[offset : offset + size] = 0

    def _reclaim_from_dead_owners(self, ours_too: bool = False) -> None:
        memory = self._memory
        for slot in range(self.slot_count):
            at = self._slot_at(slot)
            # A slot with no references may already be on the free list, whatever its state.
            owner = memory.load(at + _REFS, 8) and memory.load(at + _OWNER, 4)
            is_ours = ours_too and owner == self._pid
            if not owner or (self._namespace.is_alive(owner) and not is_ours):
                continue
            with self.lock:
                pinned = self._ledger.memory.load(_LEDGER_ENTRY.size * (slot + 1) + 8, 8)
                if not pinned and memory.swap_if(at + _STATE, 4, 1, 0):
                    memory.store(at + _REFS, 8, 0)
                    memory.add(at + _GENERATION, 8, 1)
                    self._blank(at)
                    self._push(slot)

    def _settle_ledgers(self) -> None:
        for path in self._ledgers.glob(f"{self.id}.*"):
            with abandoned(path) as fd:
                if fd is None:
                    continue
                size = _LEDGER_ENTRY.size * self.slot_count
                entries = os.pread(fd, size, _LEDGER_ENTRY.size).ljust(size, b"\0")
                path.unlink()
                for slot, (generation, count) in enumerate(_LEDGER_ENTRY.iter_unpack(entries)):
                    for _ in range(
                        min(count, self._memory.load(self._slot_at(slot) + _REFS, 8), 4096)
                    ):
                        self.release(slot, generation)

    def _exhausted(self, reason: str) -> OutOfMemoryError:
        return OutOfMemoryError(
            f"the pool {self._region.path} is exhausted: {reason}. Give HORUS's image and cloud "
            "topics a small capacity (16) and drop frames that are done with; to get lost room "
            "back, stop every user of the pool and remove the file"
        )


def _next_head(head: int, slot: int) -> int:
    return ((head >> 32) + 1 & 0xFFFFFFFF) << 32 | slot


class Window:
    """The newest slots that a publisher keeps alive for its readers."""

    MAX_SLOTS = 64
    MAX_BYTES = 256 << 20

    def __init__(self, pool: Pool, ring_capacity: int) -> None:
        self._pool, self._limit = pool, min(ring_capacity + 1, self.MAX_SLOTS)
        self._holds: collections.deque[Hold] = collections.deque()
        self._bytes = 0

    def allocate(self, size: int) -> Hold:
        """When memory runs out, old frames make way for the new one."""
        while True:
            try:
                return self._pool.allocate(size)
            except OutOfMemoryError:
                if not self._holds:
                    raise
                self._release_oldest()

    def keep(self, hold: Hold) -> None:
        self._holds.append(hold)
        self._bytes += hold.size
        while len(self._holds) > (1 if self._bytes > self.MAX_BYTES else self._limit):
            self._release_oldest()

    def clear(self) -> None:
        while self._holds:
            self._release_oldest()

    def _release_oldest(self) -> None:
        hold = self._holds.popleft()
        self._bytes -= hold.size
        hold.release()
