"""The table of a topic's publishers and subscribers, and the mode that follows from it."""

from __future__ import annotations

import enum
import os
import struct
import time
from typing import NamedTuple

from horus_bridge.shm import header
from horus_bridge.shm._native import Memory
from horus_bridge.shm.errors import TopicError
from horus_bridge.shm.header import Mode, now_ms
from horus_bridge.shm.namespace import Namespace

ENTRIES = 16
# A thread tag can be anything, so bridges use theirs to recognise each other.
BRIDGE_TAG = int.from_bytes(b"ROSB", "little")
MIGRATION_PATIENCE_S = 0.005

_ENTRY = struct.Struct("<IIBBB5xQ")
_ROLE, _STATE, _REMOTE, _EXPIRY = 8, 9, 10, 16
_FREE, _LIVE, _CHANGING = range(3)


class Role(enum.IntEnum):
    PUBLISHER = 1
    SUBSCRIBER = 2


_COUNTERS = {Role.PUBLISHER: header.PUBLISHERS, Role.SUBSCRIBER: header.SUBSCRIBERS}


class Participant(NamedTuple):
    offset: int
    pid: int
    tag: int
    roles: int
    remote: int
    expiry: int

    def is_gone(self, namespace: Namespace) -> bool:
        """A pid that we never saw alive may be in another container, so it gets its lease."""
        if self.remote or namespace.is_alive(self.pid):
            return False
        return namespace.has_died(self.pid) or self.expiry < now_ms()


def read_participants(raw: bytes | memoryview) -> list[Participant]:
    table = raw[header.PARTICIPANTS : header.SIZE]
    return [
        Participant(header.PARTICIPANTS + index * _ENTRY.size, pid, tag, roles, remote, expiry)
        for index, (pid, tag, roles, state, remote, expiry) in enumerate(_ENTRY.iter_unpack(table))
        if state == _LIVE
    ]


class Participants:
    """One handle's view of the table, and its own entry in it."""

    def __init__(self, memory: Memory, namespace: Namespace, serialised: bool, tag: int) -> None:
        self._memory, self._namespace, self._serialised = memory, namespace, serialised
        self._view = memoryview(memory)
        self._pid, self._tag = os.getpid(), tag or int.from_bytes(os.urandom(4), "little") | 1 << 31
        self._entry = self._roles = 0

    @property
    def lease_at(self) -> int:
        return self._entry and self._entry + _EXPIRY

    @property
    def lease_ms(self) -> int:
        return self._memory.load(header.LEASE_MS, 4) or header.DEFAULT_LEASE_MS

    def count(self, role: Role) -> int:
        return self._memory.load(_COUNTERS[role], 4)

    def others(self) -> list[Participant]:
        return [entry for entry in read_participants(self._view) if entry.offset != self._entry]

    def join(self, role: Role) -> None:
        self.evict()
        if not self._entry:
            self._claim_entry(role)
        elif not self._memory.set_bits(self._entry + _ROLE, 1, role) & role:
            self._memory.add(_COUNTERS[role], 4, 1)
        self._roles |= role
        self._migrate()

    def leave(self) -> None:
        if self._entry and self._pid == os.getpid():
            self._release(self._entry, self._pid)
        self._entry = self._roles = 0

    def renew(self) -> None:
        """Extend our lease, or register again if we were taken for dead."""
        if not self._entry:
            return
        if self._memory.load(self._entry, 8) == self._pid | self._tag << 32:
            self._memory.store(self._entry + _EXPIRY, 8, now_ms() + self.lease_ms)
            return
        roles, self._entry = self._roles, 0
        for role in Role:
            if roles & role:
                self.join(role)

    def evict(self, everyone: bool = False) -> bool:
        """Release the entries of dead processes, which HORUS leaves. True if there were any."""
        gone = [p for p in self.others() if everyone or p.is_gone(self._namespace)]
        for entry in gone:
            self._release(entry.offset, entry.pid)
        return bool(gone)

    def _claim_entry(self, role: Role) -> None:
        memory = self._memory
        for entry in range(header.PARTICIPANTS, header.SIZE, _ENTRY.size):
            if memory.swap_if(entry + _STATE, 1, _FREE, _CHANGING):
                break
        else:
            raise TopicError(f"the topic already has {ENTRIES} participants, the most HORUS allows")
        memory.store(entry, 8, self._pid | self._tag << 32)
        memory.store(entry + _ROLE, 1, role)
        memory.store(entry + _EXPIRY, 8, now_ms() + self.lease_ms)
        memory.add(_COUNTERS[role], 4, 1)
        memory.add(header.EVER_REGISTERED, 4, 1)
        memory.store(header.CHANGED_AT, 8, now_ms())
        memory.store(entry + _STATE, 1, _LIVE)
        self._entry = entry

    def _release(self, entry: int, pid: int) -> None:
        memory = self._memory
        if not memory.swap_if(entry + _STATE, 1, _LIVE, _CHANGING):
            return
        if memory.load(entry, 4) != pid:
            memory.store(entry + _STATE, 1, _LIVE)  # A newcomer took the entry since we looked.
            return
        for role, counter in _COUNTERS.items():
            while memory.load(entry + _ROLE, 1) & role and (count := memory.load(counter, 4)):
                if memory.swap_if(counter, 4, count, count - 1):
                    break
        for offset, width in ((0, 8), (_ROLE, 1), (_REMOTE, 1), (_EXPIRY, 8), (_STATE, 1)):
            memory.store(entry + offset, width, 0)
        memory.store(header.CHANGED_AT, 8, now_ms())

    def _wanted_mode(self) -> Mode:
        if self.count(Role.SUBSCRIBER) > 1:
            return Mode.FanoutShm if self._serialised else Mode.PodShm
        return Mode.MpscShm if self.count(Role.PUBLISHER) > 1 else Mode.SpscShm

    def _migrate(self) -> None:
        memory = self._memory
        deadline = time.monotonic() + MIGRATION_PATIENCE_S
        while (wanted := self._wanted_mode()) != (current := memory.load(header.MODE, 1)):
            if memory.swap_if(header.MIGRATION_LOCK, 1, 0, 1):
                if current == Mode.PodShm:
                    self._refresh_tail()
                memory.store(header.MODE, 1, wanted)
                memory.store(header.CHANGED_AT, 8, now_ms())
                memory.add(header.EPOCH, 8, 1)
                memory.store(header.MIGRATION_LOCK, 1, 0)
            elif time.monotonic() > deadline:
                memory.store(header.MIGRATION_LOCK, 1, 0)  # Its holder died.
                deadline = time.monotonic() + MIGRATION_PATIENCE_S

    def _refresh_tail(self) -> None:
        """Broadcast readers never move the tail, so the queue would start out full."""
        half = self._memory.load(header.CAPACITY, 4) // 2
        raise_tail(self._memory, self._memory.load(header.HEAD, 8) - half)


def raise_tail(memory: Memory, position: int) -> None:
    while (tail := memory.load(header.TAIL, 8)) < position:
        memory.swap_if(header.TAIL, 8, tail, position)
