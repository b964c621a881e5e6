"""Compiles a writer of MessagePack for a shape: a map with its field names."""

from __future__ import annotations

import functools
import struct
from collections.abc import Iterator
from typing import Any

import msgpack
import numpy as np

from horus_bridge.convert.generic.packed_columns import pack_list
from horus_bridge.convert.wire.cdr import LARGE, Writer
from horus_bridge.convert.wire.code import Code, tuple_of
from horus_bridge.convert.wire.columns import Columns
from horus_bridge.convert.wire.shapes import Many, Number, Record, Shape, Text
from horus_bridge.messages.packed import FALSE, TAGS, bytes_header, list_header, number_entries


def _text(text: bytes) -> bytes:
    """ROS does not check its strings. One that is not UTF-8 stays whole as bytes."""
    size = len(text)
    if not text.isascii():
        try:
            text.decode()
        except UnicodeDecodeError:
            return bytes_header(size) + text
    return (bytes([0xA0 | size]) if size < 32 else b"\xdb" + size.to_bytes(4, "big")) + text


@functools.cache
def _short_list(item: Number, count: int) -> tuple[struct.Struct, struct.Struct, list[Any]]:
    tagged = struct.Struct(">" + f"B{item.code}" * count)
    return struct.Struct(f"<{count}{item.code}"), tagged, [TAGS[item.dtype]] * 2 * count


def _numbers(parts: list[Any], data: Any, item: Number, size: int) -> None:
    count = len(data) // size
    if item.kind == "u8":
        parts += bytes_header(count), data
    elif count > 16 or item.kind == "bool":
        parts += list_header(count), number_entries(np.frombuffer(data, item.dtype))
    else:
        # numpy takes longer to start than this takes in all.
        source, target, tags = _short_list(item, count)
        arguments = tags.copy()
        arguments[1::2] = source.unpack(data)
        parts += list_header(count), target.pack(*arguments)


def _pack_columns(item: Record, context: Any, entries: Columns) -> Any:
    return pack_list(item, packer(item), context, entries)


class _Packing:
    """Keys, tags and numbers that follow one another go into one struct."""

    def __init__(self, code: Code) -> None:
        self._code = code
        self._layout, self._fixed = ">", b""
        self._arguments: list[str] = []

    def add(self, shape: Shape, leaves: Iterator[str]) -> None:
        if isinstance(shape, Record):
            self._fixed += msgpack.Packer().pack_map_header(len(shape.members))
            for name, member in shape.members.items():
                self._fixed += msgpack.packb(name)
                self.add(member, leaves)
        elif isinstance(shape, Text):
            self.flush()
            self._code.line(f"parts.append({self._code.call(_text, next(leaves))})")
        elif isinstance(shape, Many):
            self._list(shape, leaves)
        elif shape.kind == "bool":
            self._number("B", f"{FALSE} + {next(leaves)}")
        else:
            self._fixed += bytes([TAGS[shape.dtype]])
            self._number(shape.code, next(leaves))

    def flush(self) -> None:
        self._end_fixed()
        if self._arguments:
            run = self._code.call(struct.Struct(self._layout).pack, *self._arguments)
            self._code.line(f"parts.append({run})")
        self._layout, self._arguments = ">", []

    def _end_fixed(self) -> None:
        if self._fixed:
            self._layout += f"{len(self._fixed)}s"
            self._arguments.append(self._code.constant(self._fixed))
            self._fixed = b""

    def _number(self, struct_code: str, value: str) -> None:
        self._end_fixed()
        self._layout += struct_code
        self._arguments.append(value)

    def _list(self, shape: Many, leaves: Iterator[str]) -> None:
        code, item = self._code, shape.item
        if isinstance(item, Number) and shape.is_spread:
            is_bytes = item.kind == "u8"
            self._fixed += (bytes_header if is_bytes else list_header)(len(shape.initial))
            for _ in shape.initial:
                if is_bytes:
                    self._number("B", next(leaves))
                else:
                    self.add(item, leaves)
            return
        self.flush()
        entries = next(leaves)
        if isinstance(item, Number):
            code.line(code.call(_numbers, "parts", entries, code.constant(item), str(item.size)))
            return
        code.line(f"parts.append({code.call(list_header, f'len({entries})')})")
        if isinstance(item, Record):
            block = code.call(_pack_columns, code.constant(item), "context", entries)
            is_columns = f"type({entries}) is {code.constant(Columns)}"
            with code.block(f"if {is_columns} and (block := {block}):"):
                code.line(f"parts.append(block); {entries} = ()")
        names = [code.variable() for _ in (item.leaves if isinstance(item, Record) else [item])]
        with code.block(
            f"for {tuple_of(names) if isinstance(item, Record) else names[0]} in {entries}:"
        ):
            self.add(item, iter(names))
            self.flush()


def _joined(context: Any, parts: list[Any]) -> Any:
    # numpy copies without the GIL, and is slow for each part.
    if len(parts) < 1000 and (size := sum(map(len, parts))) >= LARGE:
        return context.join(parts, size)
    return np.frombuffer(b"".join(parts), np.uint8)


@functools.cache
def packer(record: Record) -> Writer:
    """It gives a uint8 array, which is valid until the next message."""
    names = [f"leaf{index}" for index in range(len(record.leaves))]
    code = Code(", ".join(["context", *names]))
    code.line("parts = []")
    packing = _Packing(code)
    packing.add(record, iter(names))
    packing.flush()
    code.line(f"return {code.call(_joined, 'context', 'parts')}")
    return code.build(f"pack {record.name}")
