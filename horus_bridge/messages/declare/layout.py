"""Where each field of a message type lies, worked out from its declaration."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any

from horus_bridge.messages.declare.fields import (
    LENGTH,
    Array,
    Count,
    Field,
    Nested,
    Now,
    Reserved,
    Vector,
)


class DecodeError(ValueError):
    """Bytes that are not a message of the expected type."""


def round_up(number: int, multiple: int) -> int:
    return -(-number // multiple) * multiple


class Layout:
    """C layout for a fixed-size type; bincode, which has no padding, for a serialised one."""

    def __init__(
        self, name: str, fields: Mapping[str, Field[Any]], packed: bool, order: Sequence[str] = ()
    ) -> None:
        self.name = name
        self.serialised = any(_vectors_in(field) for field in fields.values())
        self.align = 1 if packed else max((field.align for field in fields.values()), default=1)
        # Offset and item size of each variable-length array, as they lie when all are empty.
        self.vectors: tuple[tuple[int, int], ...] = ()
        end = 0
        for field_name in order or fields:
            field = fields[field_name]
            field.name, field.follows = field_name, self.vectors
            field.offset = end if packed or self.serialised else round_up(end, field.align)
            self.vectors += tuple((field.offset + at, size) for at, size in _vectors_in(field))
            end = field.offset + field.size
        self.size = end if self.serialised else round_up(end, self.align)
        self.fields = {key: f for key, f in fields.items() if not isinstance(f, Reserved)}
        # The bytes of declared padding that follow a field.
        self.filler = {
            key: after.size
            for key, after in zip(fields, list(fields.values())[1:], strict=False)
            if isinstance(after, Reserved)
        }
        self.counts = tuple(f for f in fields.values() if isinstance(f, Count))
        for count in self.counts:
            arrays = (f for f in fields.values() if isinstance(f, Array) and f.used == count.name)
            next(arrays).sets_count = True
        self.blank = self._defaults()
        self.clock_fields = self._clock_fields()

    def measure(self, buffer: bytes | bytearray | memoryview, at: int = 0) -> int:
        """The length of the message that starts at `at`, checked against the buffer."""
        extra = 0
        for offset, item_size in self.vectors:
            if at + self.size + extra > len(buffer):
                break
            extra += item_size * LENGTH.unpack_from(buffer, at + offset + extra)[0]
        if at + self.size + extra > len(buffer):
            raise DecodeError(
                f"this {self.name} needs {self.size + extra} bytes, and has {len(buffer) - at}"
            )
        return self.size + extra

    def resolve(self, path: str) -> tuple[Field[Any], int]:
        """The field at a path such as `twist.linear[0]`, and its offset."""
        first, _, rest = path.partition(".")
        name, *index = re.findall(r"\w+", first)
        field = self.fields[name]
        offset = field.offset
        if isinstance(field, Array) and index:
            return field.item, offset + int(index[0]) * field.item.size
        if isinstance(field, Nested) and rest:
            field, inner = field.type.layout.resolve(rest)
            offset += inner
        return field, offset

    def _defaults(self) -> bytes:
        blank = bytearray(self.size)
        for field in self.fields.values():
            if field.default is not None:
                field.write(blank, field.offset, field.default)
        return bytes(blank)

    def _clock_fields(self) -> list[tuple[int, int]]:
        """Offset and nanoseconds per unit of each time that a new message takes from the clock."""
        found: list[tuple[int, int]] = []
        for field in self.fields.values():
            if isinstance(field, Now):
                found.append((field.offset, field.ns_per_unit))
            elif isinstance(field, Nested):
                inner = field.type.layout
                found += [(field.offset + at, unit) for at, unit in inner.clock_fields]
                if field.stamped:
                    found.append((field.offset + inner.fields["timestamp_ns"].offset, 1))
        return found


def _vectors_in(field: Field[Any]) -> tuple[tuple[int, int], ...]:
    if isinstance(field, Vector):
        return ((0, field.item.size),)
    if isinstance(field, Nested):
        nested: tuple[tuple[int, int], ...] = field.type.layout.vectors
        return nested
    return ()
