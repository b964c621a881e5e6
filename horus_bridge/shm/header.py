"""The 640 bytes at the start of a topic file."""

from __future__ import annotations

import enum
import os
import struct
import time
from dataclasses import dataclass

from horus_bridge.messages.declare.base import NAME_BYTES, WireType
from horus_bridge.messages.registry import HORUS_TYPES
from horus_bridge.shm.errors import TopicError, TypeMismatchError
from horus_bridge.shm.region import Blueprint

MAGIC = b"EVITPADA"
VERSION = 4
SIZE = 640
MAX_CAPACITY = 1 << 24
SERIAL_SLOT = 8192
COLOCATED_SLOT = 64
DEFAULT_LEASE_MS = 5000

# Offsets of the words that change.
MODE, MIGRATION_LOCK, EPOCH, HEAD, CAPACITY, SLOT_SIZE = 21, 22, 40, 64, 72, 80
STALL_TAIL, STALL_SINCE = 88, 96
TAIL, TOTAL, PUBLISHERS, SUBSCRIBERS, EVER_REGISTERED = 128, 136, 192, 196, 200
LEASE_MS, CHANGED_AT, LAYOUT_HASH, PARTICIPANTS = 204, 208, 248, 256

# magic, version, type size, alignment, pod, creator, kind, layout, capacity, mask, slot size,
# lease, changed at, type name
_FIXED = struct.Struct("<8sIIIB3xI20xBB22xIII120xIQ32s")
_SERIALISED, _POD = 1, 2


class Mode(enum.IntEnum):
    Unknown = 0
    PodShm = 6
    MpscShm = 7
    SpscShm = 9
    FanoutShm = 11

    @classmethod
    def _missing_(cls, value: object) -> Mode:
        return cls.FanoutShm if value == 10 else cls.Unknown


def now_ms() -> int:
    return time.monotonic_ns() // 1_000_000


@dataclass(frozen=True)
class Header:
    """The parts of a header that say what the ring is."""

    type_name: str
    type_size: int
    serialised: bool
    colocated: bool
    capacity: int
    slot_size: int
    is_data: bool = True
    layout_hash: int = 0

    @classmethod
    def parse(cls, raw: bytes, file_size: int, where: object) -> Header:
        """Raises TopicError unless this is a version 4 ring that lies inside its file."""
        if len(raw) < SIZE or not raw.startswith(MAGIC):
            raise TopicError(f"{where} is corrupt: it has no whole HORUS header")
        _, version, size, _, pod, _, kind, layout, capacity, mask, slot, _, _, name = (
            _FIXED.unpack_from(raw)
        )
        if version != VERSION:
            raise TopicError(
                f"{where} has header version {version}, and HORUS 0.4.1 writes {VERSION}; "
                "use HORUS 0.4.1 in every process"
            )
        type_name = name.partition(b"\0")[0].decode(errors="replace")
        stored = int.from_bytes(raw[LAYOUT_HASH : LAYOUT_HASH + 4], "little")
        header = cls(
            type_name, size, pod == _SERIALISED, layout == 1, capacity, slot, kind == 0, stored
        )
        if pod not in (_SERIALISED, _POD) or layout > 1 or (header.serialised and layout):
            fault = f"its encoding is {pod} and its layout {layout}"
        elif not 0 < capacity <= MAX_CAPACITY or capacity & (capacity - 1) or mask != capacity - 1:
            fault = f"its capacity is {capacity} and its mask {mask}"
        elif not header._slots_hold_payload():
            fault = f"its slots of {slot} bytes cannot hold its type"
        elif header.file_size > file_size:
            fault = f"its ring needs {header.file_size} bytes and the file has {file_size}"
        else:
            return header
        raise TopicError(f"{where} is corrupt: {fault}; stop its users and remove it")

    @property
    def file_size(self) -> int:
        if self.colocated:
            return SIZE + COLOCATED_SLOT * self.capacity
        return SIZE + self.capacity * (8 + (self.slot_size if self.serialised else self.type_size))

    def geometry(self) -> tuple[int, int, int, int, int, int]:
        """Start and stride of the stamps, then of the payloads; payload room; serial slot size."""
        slots = SIZE + 8 * self.capacity
        if self.serialised:
            return (
                slots,
                self.slot_size,
                slots + 8,
                self.slot_size,
                self.slot_size - 8,
                self.slot_size,
            )
        if self.colocated:
            return SIZE, COLOCATED_SLOT, SIZE + 8, COLOCATED_SLOT, self.type_size, 0
        return SIZE, 8, slots, self.type_size, self.type_size, 0

    def carries(self, wire: WireType) -> bool:
        same_name = self.type_name.lower() in ("", _stored_name(wire).lower())
        same_size = self.serialised or self.type_size == wire.size
        return same_name and same_size and self.serialised == wire.serialised

    def require(self, wire: WireType, topic: str) -> None:
        if not self.carries(wire):
            theirs, ours = _form(self.serialised, self.type_size), _form(wire.serialised, wire.size)
            raise TypeMismatchError(
                f"topic {topic!r} carries {self.type_name!r} ({theirs}), "
                f"not {wire.name!r} ({ours}); use its type, or another topic name"
            )
        require_layout(wire, self.layout_hash, topic)

    def _slots_hold_payload(self) -> bool:
        if self.serialised:
            return self.slot_size >= 64 and self.slot_size % 8 == 0
        return 0 < self.type_size <= (COLOCATED_SLOT - 8 if self.colocated else self.slot_size)


def _form(serialised: bool, size: int) -> str:
    return "bincode" if serialised else f"{size} bytes"


def require_layout(wire: WireType, stored: int, topic: str) -> None:
    """A Rust node that opens a topic with `Name::topic` stores a hash of the type's fields."""
    if not stored or stored in wire.layout_hashes:
        return
    if wire.layout_hashes:
        raise TypeMismatchError(
            f"the Rust node on topic {topic!r} has other fields in its {wire.name} than the "
            "declaration; give msg_maps the .rs file that the node was built from, or, if only "
            "the spelling differs, "
            f"add `layout_hash: {stored:#010x}` to the struct"
        )
    if wire.name in HORUS_TYPES:
        raise TypeMismatchError(
            f"the Rust node on topic {topic!r} has a {wire.name} of its own, which is not "
            "HORUS's; give msg_maps the node's .rs file"
        )


def blueprint(wire: WireType, capacity: int) -> Blueprint:
    capacity = 1 << (capacity - 1).bit_length()
    colocated = not wire.serialised and wire.size <= COLOCATED_SLOT - 8
    slot = SERIAL_SLOT if wire.serialised else COLOCATED_SLOT if colocated else wire.size
    pod = _SERIALISED if wire.serialised else _POD
    start = _FIXED.pack(
        *(MAGIC, VERSION, wire.size, wire.align, pod, os.getpid(), 0, colocated),
        *(capacity, capacity - 1, slot, DEFAULT_LEASE_MS, now_ms(), _stored_name(wire).encode()),
    )
    size = Header(wire.name, wire.size, wire.serialised, colocated, capacity, slot).file_size
    return Blueprint(size, start, commit=True)


def _stored_name(wire: WireType) -> str:
    return wire.name.encode()[:NAME_BYTES].decode(errors="ignore")
