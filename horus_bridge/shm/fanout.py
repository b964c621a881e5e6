"""The second file that a serialised topic uses when it has several subscribers."""

from __future__ import annotations

import os
import struct
from collections.abc import Iterator

from horus_bridge.messages.declare.layout import DecodeError
from horus_bridge.shm.errors import TopicError
from horus_bridge.shm.namespace import Namespace
from horus_bridge.shm.region import Blueprint, Region, claim_lock_file

MAGIC = (0x030054554F4E4146).to_bytes(8, "little")
ENDS, SLOT = 16, 8192
MAX_DEPTH = 1 << 24

_HEADER_AT, _CHANNELS_AT = 4096, 4352
_HEADER = struct.Struct("<8sIIIIQI4xQ")
_MASKS = {"pub": 4160, "sub": 4168}
_PIDS = {"pub": 4176, "sub": 4240}
_READ_COUNT, _SLOTS_AT = 64, 128


def _describe(depth: int) -> tuple[bytes, int, int]:
    """The header, the channel stride and the file size that go with a depth."""
    stride = _SLOTS_AT + (SLOT + 8) * depth
    size = _CHANNELS_AT + ENDS * ENDS * stride
    return _HEADER.pack(MAGIC, ENDS, ENDS, depth, SLOT, stride, depth - 1, size), stride, size


class Fanout:
    """A one-way channel for each pair of a publisher and a subscriber."""

    def __init__(self, namespace: Namespace, topic: str, ring_capacity: int) -> None:
        self._namespace, self._topic, self._pid = namespace, topic, os.getpid()
        start, _, size = _describe(max(ring_capacity, 16))
        blueprint = Blueprint(size, (bytes(_HEADER_AT) + start).ljust(_CHANNELS_AT, b"\0"))
        path = namespace.topics / f"{topic}_fanout"
        self.region = Region(namespace, path, MAGIC, lambda: blueprint, _HEADER_AT)
        found = self.region.read(_HEADER_AT, _HEADER.size).ljust(_HEADER.size, b"\0")
        self.depth: int = _HEADER.unpack(found)[3]
        expected, self._stride, size = _describe(min(max(self.depth, 1), MAX_DEPTH))
        if self.depth.bit_count() != 1 or found != expected or size > self.region.memory.size:
            self.region.detach()
            raise TopicError(f"{path} is corrupt; stop its users and remove it")
        self.memory = self.region.memory
        self.publisher: int | None = None
        self._claims: list[tuple[str, int, int]] = []
        self._committed: set[int] = set()

    def channel(self, publisher: int, subscriber: int) -> int:
        return _CHANNELS_AT + (ENDS * publisher + subscriber) * self._stride

    def subscribers(self) -> Iterator[tuple[int, int]]:
        """Index and pid of each subscriber end."""
        mask = self.memory.load(_MASKS["sub"], 8)
        for index in range(ENDS):
            if mask >> index & 1:
                yield index, self.memory.load(_PIDS["sub"] + 4 * index, 4)

    def claim(self, side: str) -> int:
        """Take the first free end, which may be a dead process's."""
        name = self._topic.replace("/", "_")
        for index in range(ENDS):
            path = (
                self._namespace.base / "fanout_locks" / f"horus.{name}.fanout.{side}.{index}.lock"
            )
            if (lock := claim_lock_file(self._namespace, path)) is not None:
                break
        else:
            raise TopicError(f"{self._topic!r} already has {ENDS} fanout ends, the most there are")
        self._claims.append((side, index, lock))
        if side == "sub":
            for publisher in range(ENDS):
                channel = self.channel(publisher, index)
                self.region.commit(channel, _SLOTS_AT)
                self.memory.store(channel + _READ_COUNT, 8, self.memory.load(channel, 8))
        self.memory.store(_PIDS[side] + 4 * index, 4, self._pid)
        self.memory.set_bits(_MASKS[side], 8, 1 << index)
        return index

    def release(self, side: str, index: int) -> None:
        claim = next(claim for claim in self._claims if claim[:2] == (side, index))
        self._claims.remove(claim)
        if self._pid == os.getpid():
            self.memory.clear_bits(_MASKS[side], 8, 1 << index)
            self.memory.store(_PIDS[side] + 4 * index, 4, 0)
        os.close(claim[2])

    def send(self, payload: bytes) -> None:
        if self.publisher is None:
            self.publisher = self.claim("pub")
        memory, entry = self.memory, len(payload).to_bytes(4, "little") + payload
        for subscriber, _ in self.subscribers():
            channel = self.channel(self.publisher, subscriber)
            self._commit(channel, _SLOTS_AT)
            count = memory.load(channel, 8)
            slot, version = self._entry_at(channel, count)
            memory.store(version, 8, 2 * count + 1)
            self.region.view[slot : slot + len(entry)] = entry
            memory.store(version, 8, 2 * count)
            memory.store(channel, 8, count + 1)

    def peek(self, channel: int, count: int) -> bytes | None:
        """A channel's entry, or None if it has been overwritten."""
        slot, version = self._entry_at(channel, count)
        expected = 2 * count & (1 << 64) - 1
        if self.memory.load(version, 8) != expected:
            return None
        length = self.memory.load(slot, 4)
        payload = bytes(self.region.view[slot + 4 : slot + min(4 + length, SLOT)])
        if self.memory.load(version, 8) != expected:
            return None
        if len(payload) != length:
            raise DecodeError(f"a fanout entry claims {length} bytes, more than its slot holds")
        return payload

    def close(self) -> None:
        for side, index, _ in list(self._claims):
            self.release(side, index)
        self.region.close()

    def _entry_at(self, channel: int, count: int) -> tuple[int, int]:
        """Offsets of an entry's slot and of its version."""
        index = count & self.depth - 1
        slot, versions = channel + _SLOTS_AT + SLOT * index, channel + _SLOTS_AT + SLOT * self.depth
        self._commit(slot, SLOT)
        self._commit(versions, 8 * self.depth)
        return slot, versions + 8 * index

    def _commit(self, offset: int, size: int) -> None:
        if offset not in self._committed:
            self.region.commit(offset, size)
            self._committed.add(offset)


class FanoutEnd:
    """One subscriber's 16 channels, read in turn. Those of closed publishers are read too."""

    def __init__(self, fanout: Fanout) -> None:
        self._fanout, self._index = fanout, fanout.claim("sub")
        self.channels = [fanout.channel(publisher, self._index) for publisher in range(ENDS)]
        self.lapped = 0
        self._turn = 0

    def take(self, skip_own: bool) -> bytes | None:
        fanout, memory = self._fanout, self._fanout.memory
        for step in range(1, ENDS + 1):
            publisher = (self._turn + step) % ENDS
            channel = self.channels[publisher]
            while (read := memory.load(channel + _READ_COUNT, 8)) != (
                written := memory.load(channel, 8)
            ):
                if read > written or (skip_own and publisher == fanout.publisher):
                    memory.store(channel + _READ_COUNT, 8, written)
                    continue
                count = max(read, written - fanout.depth)
                memory.store(channel + _READ_COUNT, 8, count + 1)
                self.lapped += count - read
                if (payload := fanout.peek(channel, count)) is not None:
                    self._turn = publisher
                    return payload
                self.lapped += 1
        return None

    def latest(self) -> bytes | None:
        """Order holds only for each publisher, so this is the newest of the busiest channel."""
        written = self._fanout.memory.load
        channel = max(self.channels, key=lambda at: (self._unread(at), written(at, 8)))
        return self._fanout.peek(channel, written(channel, 8) - 1) if written(channel, 8) else None

    def pending(self) -> int:
        return sum(map(self._unread, self.channels))

    def close(self) -> None:
        self._fanout.release("sub", self._index)

    def _unread(self, channel: int) -> int:
        load = self._fanout.memory.load
        return min(max(load(channel, 8) - load(channel + _READ_COUNT, 8), 0), self._fanout.depth)
