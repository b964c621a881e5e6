"""Compiles a reader and a writer of CDR, ROS 2's wire format, for a shape."""

from __future__ import annotations

import functools
import struct
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from horus_bridge.convert.errors import MalformedError
from horus_bridge.convert.wire.cdr_columns import read_list, write_list
from horus_bridge.convert.wire.code import Code, tuple_of
from horus_bridge.convert.wire.columns import LONG, Columns, is_flat
from horus_bridge.convert.wire.shapes import Many, Number, Record, Text

# Alignment counts from the end of this header.
LITTLE_ENDIAN = b"\0\1\0\0"
START = len(LITTLE_ENDIAN)
# From this size a message is put together by numpy, and is an array and not `bytes`.
LARGE = 1 << 17

Reader = Callable[[Any], tuple[Any, ...]]
# Takes a Context, then a value for each leaf.
Writer = Callable[..., Any]


@functools.cache
def _runs(order: str, codes: str) -> tuple[struct.Struct, ...]:
    """Numbers in a row, padded for each of the 8 places at which they can start."""
    runs = []
    for start in range(8):
        layout, at = order, start - START
        for code in codes:
            size = struct.calcsize("<" + code)
            layout += "x" * (-at % size) + code
            at += -at % size + size
        runs.append(struct.Struct(layout))
    return tuple(runs)


def _in_wire_order(record: Record) -> Iterator[Number | Text | Many | None]:
    """The leaves, with None for the one byte that stands for a message without fields."""
    if not record.members:
        yield None
    for shape in record.members.values():
        if isinstance(shape, Record):
            yield from _in_wire_order(shape)
        elif isinstance(shape, Many) and isinstance(shape.item, Number) and shape.is_spread:
            yield from [shape.item] * len(shape.initial)
        else:
            yield shape


def _text_at(data: Any, at: int, size: int) -> bytes:
    if size and data[at + size - 1]:
        raise IndexError
    return bytes(data[at : at + size - 1]) if size else b""


def _wide_text_at(data: Any, at: int, count: int, order: str) -> bytes:
    units = np.frombuffer(data, order + "u4", count, at).astype("<u2")
    return units.tobytes().decode("utf-16-le", errors="replace").encode()


def _wide_units(text: bytes) -> bytes:
    units = np.frombuffer(text.decode(errors="replace").encode("utf-16-le"), "<u2")
    return units.astype("<u4").tobytes()


def _swapped(data: Any, size: int) -> bytes:
    return np.frombuffer(data, f"u{size}").byteswap().tobytes()


def _has_columns(record: Record) -> bool:
    return is_flat(record) and None not in _in_wire_order(record)


def _read_columns(item: Record, data: Any, at: int, count: int) -> tuple[Columns, int] | None:
    return read_list(item, _entry_reader(item), _entry_writer(item), data, at, count)


def _write_columns(item: Record, context: Any, entries: Columns, at: int) -> memoryview | None:
    return write_list(item, _entry_writer(item), context, entries, at)


class _Reading:
    def __init__(self, code: Code, order: str) -> None:
        self._code, self._order = code, order
        self._waiting: list[tuple[str, str]] = []

    def record(self, record: Record) -> str:
        names = [(shape, self._leaf(shape)) for shape in _in_wire_order(record)]
        self._flush()
        return tuple_of(name for shape, name in names if shape is not None)

    def _number(self, struct_code: str) -> str:
        self._waiting.append((struct_code, self._code.variable()))
        return self._waiting[-1][1]

    def _flush(self) -> None:
        if self._waiting:
            codes, names = zip(*self._waiting, strict=True)
            self._waiting = []
            self._code.line(
                f"run = {self._code.constant(_runs(self._order, ''.join(codes)))}[at & 7]"
            )
            self._code.line(f"{tuple_of(names)} = run.unpack_from(data, at); at += run.size")

    def _leaf(self, shape: Number | Text | Many | None) -> str:
        code = self._code
        if shape is None or isinstance(shape, Number):
            return self._number(shape.code if shape else "B")
        fixed = isinstance(shape, Many) and shape.fixed
        count = code.constant(shape.limit) if fixed else self._number("I")
        self._flush()
        if isinstance(shape, Many):
            return self._list(shape, count)
        if shape.wide:
            text = code.let(
                code.call(_wide_text_at, "data", "at", count, code.constant(self._order))
            )
        else:
            text = code.let(code.call(_text_at, "data", "at", count))
        code.line(f"at += {count}{' * 4' * shape.wide}")
        return text

    def _list(self, shape: Many, count: str) -> str:
        code, item = self._code, shape.item
        most = "end" if shape.limit is None else code.constant(shape.limit)
        if isinstance(item, Number):
            if item.size > 1:
                code.line(f"if {count}: at += ({START} - at) % {item.size}")
            entries = code.let(f"data[at : (at := at + {count} * {item.size})]")
            code.line(f"if at > end or {count} > {most}: raise IndexError")
            swap = self._order == ">" and item.size > 1
            return code.let(code.call(_swapped, entries, str(item.size))) if swap else entries
        code.line(f"if {count} > {most}: raise IndexError")
        entries = code.let("[]")
        if isinstance(item, Record) and self._order == "<" and _has_columns(item):
            found = code.call(_read_columns, code.constant(item), "data", "at", count)
            with code.block(f"if {count} >= {LONG} and (found := {found}):"):
                code.line(f"{entries}, at = found")
            count = f"0 if {entries} else {count}"
        with code.block(f"for _ in range({count}):"):
            entry = self.record(item) if isinstance(item, Record) else self._leaf(item)
            code.line(f"{entries}.append({entry})")
        return entries


def _read_other_encoding(record: Record, data: Any) -> tuple[Any, ...]:
    if data[0] or data[1]:
        raise MalformedError(f"a {record.name} is not plain CDR: it starts {bytes(data[:2]).hex()}")
    return reader(record, ">")(data)


def _damaged(record: Record, size: int) -> MalformedError:
    return MalformedError(f"a {record.name} of {size} bytes is cut short, or its lengths disagree")


@functools.cache
def reader(record: Record, order: str = "<") -> Reader:
    """Reads bytes or a memoryview. Lists of numbers in the result are slices of it."""
    code = Code("data")
    code.line(f"at, end = {START}, len(data)")
    with code.block("try:"):
        if order == "<":
            other = code.call(_read_other_encoding, code.constant(record), "data")
            code.line(f"if data[1] != 1 or data[0]: return {other}")
        code.line(f"return {_Reading(code, order).record(record)}")
    with code.block(f"except {code.constant((struct.error, IndexError, ValueError))}:"):
        code.line(f"raise {code.call(_damaged, code.constant(record), 'end')} from None")
    return code.build(f"read {record.name}")


@functools.cache
def _entry_reader(record: Record) -> Callable[..., Any]:
    code = Code("data, at")
    code.line("end = len(data)")
    code.line(f"return {_Reading(code, '<').record(record)}, at")
    return code.build(f"read an entry of {record.name}")


class _Writing:
    def __init__(self, code: Code) -> None:
        self._code = code
        self._waiting: list[tuple[str, str]] = []

    def record(self, record: Record, values: list[str], prefix: str) -> None:
        pending = iter(zip(record.leaves, values, strict=True))
        for shape in _in_wire_order(record):
            if shape is None:
                self._waiting.append(("B", "0"))
            else:
                leaf, value = next(pending)
                self._leaf(shape, value, prefix + leaf.path)
        self._flush()

    def _flush(self) -> None:
        if self._waiting:
            codes, values = zip(*self._waiting, strict=True)
            self._waiting = []
            runs = self._code.constant(_runs("<", "".join(codes)))
            self._append(self._code.let(f"{runs}[at & 7].pack{tuple_of(values)}"))

    def _append(self, part: str) -> None:
        self._code.line(f"parts.append({part}); at += len({part})")

    def _leaf(self, shape: Number | Text | Many, value: str, path: str) -> None:
        code = self._code
        if isinstance(shape, Number):
            self._waiting.append((shape.code, value))
        elif isinstance(shape, Many):
            self._list(shape, value, path)
        else:
            if shape.limit is not None:
                value = code.let(
                    f"context.fit_text({value}, *{code.constant((shape.limit, path))})"
                )
            value = code.let(code.call(_wide_units, value) if shape.wide else f"{value} + b'\\0'")
            self._waiting.append(("I", f"len({value}){' // 4' * shape.wide}"))
            self._flush()
            self._append(value)

    def _list(self, shape: Many, value: str, path: str) -> None:
        code, item = self._code, shape.item
        unit = item.size if isinstance(item, Number) else 1
        if shape.limit is not None:
            with code.block(f"if len({value}) != {code.constant(shape.limit * unit)}:"):
                limits = code.constant((unit, shape.limit, shape.fixed, path))
                code.line(f"{value} = context.fit_list({value}, *{limits})")
        if not shape.fixed:
            self._waiting.append(("I", f"len({value}) // {unit}"))
        self._flush()
        if isinstance(item, Number):
            if unit > 1:
                with code.block(f"if len({value}) and (gap := ({START} - at) % {unit}):"):
                    code.line("parts.append(bytes(gap)); at += gap")
            self._append(value)
        elif isinstance(item, Text):
            with code.block(f"for {(entry := code.variable())} in {value}:"):
                self._leaf(item, entry, path)
        else:
            if _has_columns(item):
                block = code.call(_write_columns, code.constant(item), "context", value, "at")
                is_columns = f"type({value}) is {code.constant(Columns)}"
                with code.block(f"if {is_columns} and (block := {block}):"):
                    self._append("block")
                    code.line(f"{value} = ()")
            names = [code.variable() for _ in item.leaves]
            with code.block(f"for {tuple_of(names)} in {value}:"):
                self.record(item, names, path + ".")


@functools.cache
def _entry_writer(record: Record) -> Writer:
    names = [f"leaf{index}" for index in range(len(record.leaves))]
    code = Code(", ".join(["context", "at", *names]))
    code.line("parts = []")
    _Writing(code).record(record, names, "")
    code.line("return b''.join(parts)")
    return code.build(f"write an entry of {record.name}")


@functools.cache
def writer(record: Record) -> Writer:
    names = [f"leaf{index}" for index in range(len(record.leaves))]
    code = Code(", ".join(["context", *names]))
    code.line(f"parts, at = [{code.constant(LITTLE_ENDIAN)}], {START}")
    _Writing(code).record(record, names, "")
    code.line(f"return b''.join(parts) if at < {LARGE} else context.join(parts, at)")
    return code.build(f"write {record.name}")
