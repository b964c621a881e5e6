"""Compiles a reader and a writer of bincode 1, in which HORUS sends types with heap data."""

from __future__ import annotations

import functools
import itertools
import struct
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from horus_bridge.convert.errors import ConversionError, MalformedError
from horus_bridge.convert.wire import rust_values, texts
from horus_bridge.convert.wire.cdr import LARGE, Reader, Writer
from horus_bridge.convert.wire.code import Code, tuple_of
from horus_bridge.convert.wire.rust_shapes import Choice, Enum, Option, TextBuffer, Uuid
from horus_bridge.convert.wire.shapes import Many, Number, Record, Shape, Text

# Structs without fields take no bytes, so the length of a message does not bound their count.
MOST_EMPTY_ENTRIES = 1 << 16


def _least_size(shape: Shape) -> int:
    if isinstance(shape, Enum | Choice):
        return 4
    if isinstance(shape, Number | TextBuffer):
        return shape.size
    if isinstance(shape, Record):
        return sum(map(_least_size, shape.members.values()))
    if isinstance(shape, Many) and not _count_code(shape):
        return (shape.limit or 0) * _least_size(shape.item)
    return 1 if isinstance(shape, Option) else 8


def _count_code(shape: Many) -> str:
    if isinstance(shape, Option):
        return "B"
    return "" if shape.fixed and not isinstance(shape, Uuid) else "Q"


def _row_of(item: Shape) -> struct.Struct | None:
    """For a struct of plain numbers, a whole list of which moves without a loop of ours."""
    shapes = [leaf.shape for leaf in item.leaves] if isinstance(item, Record) else []
    codes = [s.code for s in shapes if isinstance(s, Number) and not rust_values.is_restricted(s)]
    is_plain = codes and len(codes) == len(shapes) and "?" not in codes
    return struct.Struct("<" + "".join(codes)) if is_plain else None


def _text_of(data: Any, path: str) -> bytes:
    """Raises ValueError unless it is UTF-8. ROS would end the text at a NUL, unnoticed."""
    text = _any_text_of(data, path)
    if 0 in text:
        raise ConversionError(f"{path} holds a NUL character, which ROS text cannot")
    return text


def _any_text_of(data: Any, path: str) -> bytes:
    text = bytes(data)
    if not text.isascii():
        text.decode()
    return text


def _numbers_in(data: Any, item: Number, path: str) -> bytes:
    if isinstance(item, Enum):
        return bytes(np.array(item.values, item.dtype)[np.frombuffer(data, "<u4")].tobytes())
    most = int(np.frombuffer(data, "u1" if item.kind == "bool" else item.dtype).max(initial=0))
    if item.kind == "bool" and most > 1:
        raise ValueError
    rust_values.received(most, item, path)
    return bytes(data)


class _Reading:
    def __init__(self, code: Code, text_of: Callable[[Any, str], bytes]) -> None:
        self._code, self._text_of = code, text_of
        self._waiting: list[tuple[str, str]] = []
        self._checks: list[str] = []

    def whole(self, shape: Shape, path: str) -> list[str]:
        names = self._leaves(shape, path)
        self._flush()
        return names

    def _take(self, struct_code: str) -> str:
        self._waiting.append((struct_code, self._code.variable()))
        return self._waiting[-1][1]

    def _flush(self) -> None:
        if self._waiting:
            codes, names = zip(*self._waiting, strict=True)
            run = struct.Struct("<" + "".join(codes))
            unpack = self._code.call(run.unpack_from, "data", "at")
            self._code.line(f"{tuple_of(names)} = {unpack}; at += {run.size}")
            for check in self._checks:
                self._code.line(check)
            self._waiting, self._checks = [], []

    def _slice(self, size: str) -> str:
        self._flush()
        found = self._code.let(f"data[at : (at := at + {size})]")
        self._code.line("if at > end: raise IndexError")
        return found

    def _leaves(self, shape: Shape, path: str) -> list[str]:
        code = self._code
        if isinstance(shape, Choice):
            return self._choice(shape, path)
        if isinstance(shape, Record):
            members = shape.members.items()
            return [n for key, m in members for n in self._leaves(m, f"{path}.{key}".lstrip("."))]
        if isinstance(shape, Number):
            return [self._number(shape, path)]
        if isinstance(shape, TextBuffer):
            return [code.let(code.call(texts.text_in, f"bytes({self._slice(str(shape.size))})"))]
        if isinstance(shape, Text):
            data = self._slice(self._take("Q"))
            return [code.let(code.call(self._text_of, data, code.constant(path)))]
        if isinstance(shape.item, Number) and shape.is_spread:
            return [self._number(shape.item, path) for _ in shape.initial]
        return [self._list(shape, path)]

    def _number(self, number: Number, path: str) -> str:
        code, is_bool = self._code, number.kind == "bool"
        name = self._take("I" if isinstance(number, Enum) else "B" if is_bool else number.code)
        if is_bool or isinstance(number, Enum):
            values = number.values if isinstance(number, Enum) else (False, True)
            self._checks.append(f"{name} = {code.constant(values)}[{name}]")
        elif rust_values.is_restricted(number):
            about = "*" + code.constant((number, path))
            self._checks.append(code.call(rust_values.received, name, about))
        return name

    def _list(self, shape: Many, path: str) -> str:
        code, item, count_code = self._code, shape.item, _count_code(shape)
        count = self._take(count_code) if count_code else code.constant(shape.limit)
        self._flush()
        if isinstance(shape, Option | Uuid):
            code.line(f"if {count} {'!= 16' if shape.fixed else '> 1'}: raise IndexError")
        least = _least_size(item)
        if isinstance(item, Number):
            data = self._slice(f"{count} * {least}")
            if item.kind != "bool" and not rust_values.is_restricted(item):
                return data
            return code.let(code.call(_numbers_in, data, "*" + code.constant((item, path))))
        if row := _row_of(item):
            rows = code.call(row.iter_unpack, self._slice(f"{count} * {least}"))
            return code.let(f"list({rows})")
        if least:
            code.line(f"if {count} * {least} > end - at: raise IndexError")
        else:
            code.line(f"if (empties := empties + {count}) > {MOST_EMPTY_ENTRIES}: raise IndexError")
        entries = code.let("[]")
        with code.block(f"for _ in range({count}):"):
            names = self.whole(item, path)
            entry = tuple_of(names) if isinstance(item, Record) else names[0]
            code.line(f"{entries}.append({entry})")
        return entries

    def _choice(self, choice: Choice, path: str) -> list[str]:
        code = self._code
        (tag,) = self.whole(choice.tag, path)
        names = [tag, *code.unpack(code.constant(choice.default[1:]), len(choice.leaves) - 1)]
        for position, case in enumerate(choice.cases):
            if case:
                record, span = choice.case(position)
                with code.block(f"if {tag} == {position}:"):
                    found = self.whole(record, f"{path}.{case}".lstrip("."))
                    code.line(f"{tuple_of(names[span])} = {tuple_of(found)}")
        return names


def _damaged(record: Record, size: int) -> MalformedError:
    return MalformedError(
        f"a message of {size} bytes is not a {record.name} in bincode: it is damaged, "
        "or the Rust type has other fields than its declaration"
    )


@functools.cache
def reader(record: Record, allows_nul: bool = False) -> Reader:
    """Reads any buffer of bytes. Lists of numbers in the result are slices of it."""
    code = Code("data")
    code.line("data = memoryview(data)")
    code.line("at, end, empties = 0, len(data), 0")
    with code.block("try:"):
        names = _Reading(code, _any_text_of if allows_nul else _text_of).whole(record, "")
        code.line(f"if at == end: return {tuple_of(names)}")
    with code.block(f"except {code.constant((struct.error, IndexError, ValueError))}:"):
        code.line("pass")
    code.line(f"raise {code.call(_damaged, code.constant(record), 'end')}")
    return code.build(f"read {record.name}")


def _position(value: int, enum: Enum, path: str) -> int:
    return enum.values.index(rust_values.to_send(value, enum, path))


def _numbers_for(data: Any, item: Number, path: str) -> bytes:
    if item.kind == "bool":
        return rust_values.bools(data)
    values = np.frombuffer(data, item.dtype)
    if isinstance(item, Enum):
        return np.array([_position(v, item, path) for v in values.tolist()], "<u4").tobytes()
    rust_values.to_send(int(values.max(initial=0)), item, path)
    return bytes(data)


class _Writing:
    def __init__(self, code: Code) -> None:
        self._code = code
        self._waiting: list[tuple[str, str]] = []

    def whole(self, shape: Shape, values: list[str], path: str) -> None:
        self._code.line("pass")
        self._leaves(shape, iter(values), path)
        self._flush()

    def _flush(self) -> None:
        if self._waiting:
            codes, values = zip(*self._waiting, strict=True)
            self._waiting = []
            self._append(self._code.call(struct.Struct("<" + "".join(codes)).pack, *values))

    def _append(self, part: str) -> None:
        self._flush()
        self._code.line(f"parts.append({part})")

    def _leaves(self, shape: Shape, values: Iterator[str], path: str) -> None:
        code = self._code
        if isinstance(shape, Choice):
            self._choice(shape, [next(values) for _ in shape.leaves], path)
        elif isinstance(shape, Record):
            for name, member in shape.members.items():
                self._leaves(member, values, f"{path}.{name}".lstrip("."))
        elif isinstance(shape, Number):
            self._number(shape, next(values), path)
        elif isinstance(shape, TextBuffer):
            about = "*" + code.constant((shape, path))
            self._append(code.call(rust_values.buffer_for, "context", next(values), about))
        elif isinstance(shape, Text):
            text = next(values)
            mended = code.call(texts.as_utf8, "context", text, code.constant(path))
            code.line(f"if not {text}.isascii(): {text} = {mended}")
            self._waiting.append(("Q", f"len({text})"))
            self._append(text)
        elif isinstance(shape.item, Number) and shape.is_spread:
            for _ in shape.initial:
                self._number(shape.item, next(values), path)
        else:
            self._list(shape, next(values), path)

    def _number(self, number: Number, value: str, path: str) -> None:
        is_enum = isinstance(number, Enum)
        if rust_values.is_restricted(number):
            about = "*" + self._code.constant((number, path))
            value = self._code.call(_position if is_enum else rust_values.to_send, value, about)
        self._waiting.append(("I" if is_enum else number.code, value))

    def _list(self, shape: Many, value: str, path: str) -> None:
        code, item = self._code, shape.item
        unit = item.size if isinstance(item, Number) else 1
        if shape.fixed or isinstance(shape, Option):
            limits = code.constant((unit, shape.limit, shape.fixed, path))
            code.line(f"{value} = context.fit_list({value}, *{limits})")
        if count_code := _count_code(shape):
            self._waiting.append((count_code, f"len({value}) // {unit}"))
        self._flush()
        if isinstance(item, Number):
            if item.kind == "bool" or rust_values.is_restricted(item):
                value = code.call(_numbers_for, value, "*" + code.constant((item, path)))
            self._append(value)
        elif row := _row_of(item):
            rows = code.call(itertools.starmap, code.constant(row.pack), value)
            self._append(f"b''.join({rows})")
        else:
            is_record = isinstance(item, Record)
            names = [code.variable() for _ in getattr(item, "leaves", [item])]
            with code.block(f"for {tuple_of(names) if is_record else names[0]} in {value}:"):
                self.whole(item, names, path)

    def _choice(self, choice: Choice, values: list[str], path: str) -> None:
        self.whole(choice.tag, values[:1], path or choice.name)
        about = "*" + self._code.constant((choice, path or choice.name))
        self._code.line(self._code.call(rust_values.count_unsent, "context", about, *values))
        for position, case in enumerate(choice.cases):
            if case:
                record, span = choice.case(position)
                with self._code.block(f"if {values[0]} == {position}:"):
                    self.whole(record, values[span], f"{path}.{case}".lstrip("."))


@functools.cache
def writer(record: Record) -> Writer:
    """From LARGE bytes on, its result is an array that lasts until the context's next message."""
    names = [f"leaf{index}" for index in range(len(record.leaves))]
    code = Code(", ".join(["context", *names]))
    code.line("parts = []")
    _Writing(code).whole(record, names, "")
    code.line("size = sum(map(len, parts))")
    code.line(f"return b''.join(parts) if size < {LARGE} else context.join(parts, size)")
    return code.build(f"write {record.name}")
