"""Compiles a reader and a writer of a Rust type's own memory, for a shape with no heap data."""

from __future__ import annotations

import functools
import struct
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from horus_bridge.convert.context import Context
from horus_bridge.convert.errors import MalformedError, PairError
from horus_bridge.convert.wire import rust_values, texts
from horus_bridge.convert.wire.cdr import Reader, Writer
from horus_bridge.convert.wire.code import Code, tuple_of
from horus_bridge.convert.wire.rust_layout import SOME, Placement, place
from horus_bridge.convert.wire.rust_shapes import (
    Choice,
    Option,
    TextBuffer,
    leaf_count,
)
from horus_bridge.convert.wire.shapes import Many, Number, Record, Shape


class _Part(NamedTuple):
    """A number, or a stretch of bytes that a function of its own reads and writes."""

    path: str
    shape: Shape
    offset: int


class _Coder(NamedTuple):
    """Between the bytes of a part and its leaves."""

    read: Callable[[bytes], Any]
    write: Callable[..., bytes]


def _parts(shape: Shape, offset: int, path: str) -> Iterator[_Part]:
    """In the order of the leaves."""
    if isinstance(shape, Record) and not isinstance(shape, Choice):
        offsets = place(shape).offsets
        for name, member in shape.members.items():
            yield from _parts(member, offset + offsets[name], f"{path}.{name}".lstrip("."))
    elif isinstance(shape, Many) and isinstance(shape.item, Number) and shape.is_spread:
        for index in range(len(shape.initial)):
            yield _Part(f"{path}[{index}]", shape.item, offset + index * shape.item.size)
    else:
        yield _Part(path, shape, offset)


def _packing(parts: list[_Part], size: int) -> tuple[struct.Struct, list[int]]:
    """One struct for all parts, and their order in it."""
    sizes = [place(part.shape).size for part in parts]
    order = sorted(range(len(parts)), key=lambda index: (parts[index].offset, sizes[index]))
    layout, end = "<", 0
    for index in order:
        part = parts[index]
        layout += f"{max(part.offset - end, 0)}x"
        layout += part.shape.code if isinstance(part.shape, Number) else f"{sizes[index]}s"
        end = max(end, part.offset) + sizes[index]
    return struct.Struct(f"{layout}{size - end}x"), order


def _wrong_size(title: str, size: int, given: int) -> MalformedError:
    return MalformedError(f"a {title} is {size} bytes, not {given}")


def _compile(title: str, parts: list[_Part], size: int) -> _Coder:
    packing, order = _packing(parts, size)
    coders = {part.path: _coder(part) for part in parts if not isinstance(part.shape, Number)}

    code, leaves = Code("data"), []
    fault = code.call(_wrong_size, code.constant(title), str(size), "len(data)")
    code.line(f"if len(data) != {size}: raise {fault}")
    names = dict(
        zip(order, code.unpack(code.call(packing.unpack, "data"), len(parts)), strict=True)
    )
    for index, (path, shape, _) in enumerate(parts):
        if not isinstance(shape, Number):
            leaves.append("*" + code.call(coders[path].read, names[index]))
        elif rust_values.is_restricted(shape):
            about = "*" + code.constant((shape, path))
            leaves.append(code.call(rust_values.received, names[index], about))
        else:
            leaves.append(names[index])
    code.line(f"return {tuple_of(leaves)}")
    read = code.build(f"read {title}")

    leaves = [f"leaf{index}" for index in range(sum(leaf_count(part.shape) for part in parts))]
    code, pending, values = Code(", ".join(["context", *leaves])), iter(leaves), []
    for path, shape, _ in parts:
        own = [next(pending) for _ in range(leaf_count(shape))]
        if not isinstance(shape, Number):
            values.append(code.call(coders[path].write, "context", *own))
        elif rust_values.is_restricted(shape):
            values.append(code.call(rust_values.to_send, *own, "*" + code.constant((shape, path))))
        else:
            values += own
    code.line(f"return {code.call(packing.pack, *(values[index] for index in order))}")
    return _Coder(read, code.build(f"write {title}"))


def _coder(part: _Part) -> _Coder:
    path, shape, _ = part
    if isinstance(shape, TextBuffer):
        buffer = shape
        return _Coder(
            lambda data: (texts.text_in(data),),
            lambda context, text: rust_values.buffer_for(context, text, buffer, path),
        )
    if isinstance(shape, Choice):
        return _choice(shape, path or shape.name)
    if isinstance(shape, Option):
        return _option(shape, path)
    if not (isinstance(shape, Many) and shape.fixed):
        raise PairError(f"{path} is on the heap, so its type is bincode and not raw memory")
    return (
        _numbers(shape, shape.item, path) if isinstance(shape.item, Number) else _array(shape, path)
    )


def _numbers(array: Many, item: Number, path: str) -> _Coder:
    def checked(data: Any, check: Callable[[int, Number, str], int]) -> bytes:
        if rust_values.is_restricted(item):
            for value in np.unique(np.frombuffer(data, item.dtype)).tolist():
                check(value, item, path)
        return rust_values.bools(data) if item.kind == "bool" else bytes(data)

    def write(context: Context, data: Any) -> bytes:
        data = context.fit_list(data, item.size, array.limit or 0, True, path)
        return checked(data, rust_values.to_send)

    return _Coder(lambda data: (checked(data, rust_values.received),), write)


def _array(array: Many, path: str) -> _Coder:
    size, length = place(array.item).size, array.limit or 0
    entry = _compile(path, list(_parts(array.item, 0, path)), size)
    is_record = isinstance(array.item, Record)

    def read(data: bytes) -> Any:
        entries = [entry.read(data[n * size : (n + 1) * size]) for n in range(length)]
        return (entries if is_record else [text for (text,) in entries],)

    def write(context: Context, entries: Any) -> bytes:
        entries = context.fit_list(entries, 1, length, True, path)
        return b"".join([entry.write(context, *(e if is_record else [e])) for e in entries])

    return _Coder(read, write)


def _with_tag(shape: Shape, path: str) -> Placement:
    placement = place(shape)
    if not placement.cases:
        raise PairError(
            f"Rust marks the variant of {path} with a value that its data never has, and "
            "compilers choose different ones; use a bool or a plain enum beside the data, "
            "or add a String field, which makes HORUS send the message as bincode"
        )
    return placement


def _case(
    path: str, members: Mapping[str, Shape], offsets: Mapping[str, int], placement: Placement
) -> _Coder:
    """The bytes after the tag."""
    parts = [
        part
        for name, member in members.items()
        for part in _parts(member, max(offsets[name] - placement.tag_size, 0), f"{path}.{name}")
    ]
    return _compile(path, parts, placement.size - placement.tag_size)


def _option(option: Option, path: str) -> _Coder:
    placement, item = _with_tag(option, path), option.item
    some, size = _case(path, {SOME: item}, placement.cases[1], placement), placement.tag_size
    packing = struct.Struct("<" + item.code) if isinstance(item, Number) else None

    def read(data: bytes) -> Any:
        tag = int.from_bytes(data[:size], "little")
        if tag > 1:
            raise MalformedError(f"{path} is neither None nor Some: its tag is {tag}")
        if not tag:
            return (b"" if packing else [],)
        leaves = some.read(data[size:])
        if packing:
            return (packing.pack(*leaves),)
        return ([leaves] if isinstance(item, Record) else list(leaves),)

    def write(context: Context, entries: Any) -> bytes:
        entries = context.fit_list(entries, packing.size if packing else 1, 1, False, path)
        if not len(entries):
            return bytes(placement.size)
        if packing:
            entries = packing.unpack(entries)
        leaves = entries[0] if isinstance(item, Record) else entries
        return (1).to_bytes(size, "little") + some.write(context, *leaves)

    return _Coder(read, write)


def _choice(choice: Choice, path: str) -> _Coder:
    if choice.order != "rust":
        raise PairError(f"{path} is an enum with both data and a repr; remove the repr")
    placement, blank = _with_tag(choice, path), choice.default
    size, cases, spans = placement.tag_size, [], []
    for position, offsets in enumerate(placement.cases):
        record, span = choice.case(position)
        cases.append(_case(path, record.members, offsets, placement))
        spans.append(span)

    def read(data: bytes) -> Any:
        tag = rust_values.received(int.from_bytes(data[:size], "little"), choice.tag, path)
        leaves = [tag, *blank[1:]]
        leaves[spans[tag]] = cases[tag].read(data[size:])
        return leaves

    def write(context: Context, *leaves: Any) -> bytes:
        tag = rust_values.to_send(leaves[0], choice.tag, path)
        rust_values.count_unsent(context, choice, path, *leaves)
        return tag.to_bytes(size, "little") + cases[tag].write(context, *leaves[spans[tag]])

    return _Coder(read, write)


@functools.cache
def _whole(record: Record) -> _Coder:
    return _compile(record.name, list(_parts(record, 0, "")), place(record).size)


def reader(record: Record) -> Reader:
    """Raises PairError for a shape whose memory cannot be known."""
    return _whole(record).read


def writer(record: Record) -> Writer:
    return _whole(record).write
