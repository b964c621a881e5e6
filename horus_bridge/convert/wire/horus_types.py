"""The shape of a HORUS type, and a reader and a writer of its payloads."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from typing import Any

from horus_bridge.convert.context import Context
from horus_bridge.convert.errors import ConversionError, MalformedError
from horus_bridge.convert.structs.shaped import Shaped, rust_shape, shaped_reader, shaped_writer
from horus_bridge.convert.wire import pooled_types
from horus_bridge.convert.wire.cdr import LARGE, Reader, Writer
from horus_bridge.convert.wire.code import Code, once, tuple_of
from horus_bridge.convert.wire.columns import LONG, Layout, is_flat, template_of
from horus_bridge.convert.wire.shapes import Many, Number, Record, Shape, Text
from horus_bridge.convert.wire.texts import are_plain, text_for, text_in
from horus_bridge.messages import Message
from horus_bridge.messages.declare import fields
from horus_bridge.messages.declare.base import constants_of
from horus_bridge.messages.registry import HorusType
from horus_bridge.messages.tensor import Pooled


@once
def horus_record(type_: HorusType) -> Record:
    if issubclass(type_, Shaped):
        return rust_shape(type_)
    return pooled_types.RECORDS[type_] if issubclass(type_, Pooled) else _record_of(type_.blank())


def _record_of(blank: Message) -> Record:
    declared = blank.layout.fields.items()
    members = {name: _shape_of(field, field.value_in(blank)) for name, field in declared}
    return Record(blank.layout.name, members, constants_of(type(blank)))


def _shape_of(field: fields.Field[Any], default: Any) -> Shape:
    if isinstance(field, fields.Array):
        initial = tuple(_default_entry(entry) for entry in default)
        return Many(_item_of(field.item, None), field.capacity, not field.used, initial)
    if isinstance(field, fields.Vector):
        return Many(_item_of(field.item, None))
    return _item_of(field, default)


def _default_entry(entry: Any) -> Any:
    if isinstance(entry, Message):
        return _record_of(entry).default
    return entry.encode() if isinstance(entry, str) else entry


def _item_of(field: fields.Field[Any], default: Any) -> Number | Text | Record:
    if isinstance(field, fields.Nested):
        return _record_of(default or field.default)
    if isinstance(field, fields.Text):
        return Text(field.size - 1, (default or "").encode())
    if isinstance(field, fields.Count):
        return Number(field.number.kind, derived=True)
    assert isinstance(field, fields.Scalar)
    return Number(field.kind, default or 0, unit=field.unit)


def _placed(
    type_: type[Message], start: int = 0, prefix: str = ""
) -> Iterator[tuple[str, fields.Field[Any], int]]:
    """Path, field and offset of each leaf. Offsets are those of a message with empty vectors."""
    shapes = horus_record(type_).members
    for name, field in type_.layout.fields.items():
        path, at, shape = prefix + name, start + field.offset, shapes[name]
        if isinstance(field, fields.Nested):
            yield from _placed(field.type, at, path + ".")
        elif isinstance(field, fields.Array) and isinstance(shape, Many) and shape.is_spread:
            for index in range(field.capacity):
                yield f"{path}[{index}]", field.item, at + index * field.item.size
        else:
            yield path, field, at


def _segments(type_: type[Message]) -> Iterator[tuple[struct.Struct, list[int], int]]:
    """Each stretch up to a vector's count: its struct, its leaves, and that vector's item size."""
    layout, end, leaves = "<", 0, []
    for index, (_, field, at) in sorted(enumerate(_placed(type_)), key=lambda leaf: leaf[1][2]):
        number = field.number if isinstance(field, fields.Count) else field
        layout += f"{at - end}x"
        if isinstance(number, fields.Scalar):
            layout += fields.STRUCT_CODES[number.kind]
        else:
            layout += "Q" if isinstance(field, fields.Vector) else f"{field.size}s"
        end = at + field.size
        leaves.append(index)
        if isinstance(field, fields.Vector):
            yield struct.Struct(layout), leaves, field.item.size
            layout, leaves = "<", []
    yield struct.Struct(f"{layout}{type_.layout.size - end}x"), leaves, 0


def _count_path(path: str, array: fields.Array[Any]) -> str:
    return path.removesuffix(array.name) + array.used


def _entries_in(buffer: bytes, count: int, size: int, read: Reader) -> list[Any]:
    return [read(buffer[at : at + size]) for at in range(0, count * size, size)]


@once
def _entry_layout(type_: type[Message]) -> Layout:
    layout, leaves = Layout(type_.layout.size), horus_record(type_).leaves
    for leaf, (_, field, at) in enumerate(_placed(type_)):
        if isinstance(shape := leaves[leaf].shape, Number) and not shape.derived:
            layout.place(leaf, at, shape.dtype, shape.dtype)
        else:
            layout.share(at, field.size)
    return layout


def _messages_in(buffer: bytes, count: int, size: int, type_: type[Message]) -> Any:
    read = reader(type_)
    is_long = count >= LONG and is_flat(horus_record(type_))
    entries = is_long and _entry_layout(type_).read(buffer, count, read(buffer[:size]))
    return entries or _entries_in(buffer, count, size, read)


def _wrong_length(name: str, size: int) -> MalformedError:
    return MalformedError(f"a {name} of {size} bytes is cut short, or its lengths disagree")


def _over_capacity(path: str, count: int, most: int) -> MalformedError:
    return MalformedError(f"{path} is {count}, and the array that it counts holds {most}")


@once
def reader(type_: HorusType) -> Reader:
    if issubclass(type_, Pooled):
        return pooled_types.read
    if issubclass(type_, Shaped):
        return shaped_reader(type_)
    code, placed, index = Code("data"), list(_placed(type_)), horus_record(type_).index
    values = [code.variable() for _ in placed]
    fault = code.call(_wrong_length, code.constant(type_.layout.name), "len(data)")
    code.line("at = 0")
    for segment, leaves, item_size in _segments(type_):
        code.line(f"if len(data) - at {'<' if item_size else '!='} {segment.size}: raise {fault}")
        names = tuple_of(values[leaf] for leaf in leaves)
        code.line(f"{names} = {code.call(segment.unpack_from, 'data', 'at')}")
        if item_size:
            vector = values[leaves[-1]]
            code.line(f"at += {segment.size}")
            code.line(f"{vector} = memoryview(data)[at : (at := at + {vector} * {item_size})]")
    for value, (path, field, _) in zip(values, placed, strict=True):
        if isinstance(field, fields.Count):
            most = code.literal(field.capacity)
            fault = code.call(_over_capacity, code.constant(path), value, most)
            code.line(f"if {value} > {most}: raise {fault}")
        elif isinstance(field, fields.Text):
            code.line(f"{value} = {code.call(text_in, value)}")
    for value, (path, field, _) in zip(values, placed, strict=True):
        if isinstance(field, fields.Array):
            item, size = field.item, code.constant(field.item.size * field.group)
            count = (
                values[index[_count_path(path, field)]]
                if field.used
                else code.constant(field.capacity)
            )
            if isinstance(item, fields.Nested):
                type_name = code.constant(item.type)
                code.line(f"{value} = {code.call(_messages_in, value, count, size, type_name)}")
            elif not isinstance(item, fields.Scalar):
                read = code.constant(text_in)
                code.line(f"{value} = {code.call(_entries_in, value, count, size, read)}")
            elif field.used:
                code.line(f"{value} = {value}[: {count} * {size}]")
    code.line(f"return {tuple_of(values)}")
    return code.build(f"read {type_.layout.name}")


def _pack_array(context: Context, entries: Any, array: fields.Array[Any], path: str) -> Any:
    item = array.item
    unit = item.size if isinstance(item, fields.Scalar) else 1
    if len(entries) != array.capacity * unit:
        entries = context.fit_list(entries, unit, array.capacity, not array.used, path)
    if isinstance(item, fields.Nested):
        write = writer(item.type)
        first = len(entries) >= LONG and template_of(horus_record(item.type), entries)
        block = first and _entry_layout(item.type).write(write(context, *first), entries)
        return block or b"".join([write(context, *entry) for entry in entries])
    if isinstance(item, fields.Text):
        size = item.size
        if not are_plain(entries, size - 1):
            entries = [text_for(context, text, size - 1, path) for text in entries]
        return b"".join([text.ljust(size, b"\0") for text in entries])
    return bytes(entries)


def _unequal(path: str, leader: str) -> ConversionError:
    return ConversionError(f"{path} is neither empty nor as long as {leader}")


def _not_grouped(path: str, group: int) -> ConversionError:
    return ConversionError(f"the length of {path} is not a multiple of {group}")


@once
def writer(type_: HorusType) -> Writer:
    if issubclass(type_, Pooled):
        return pooled_types.WRITERS[type_]
    if issubclass(type_, Shaped):
        return shaped_writer(type_)
    placed, index = list(_placed(type_)), horus_record(type_).index
    values = [f"leaf{position}" for position in range(len(placed))]
    code = Code(", ".join(["context", *values]))
    leaders: dict[str, tuple[str, str]] = {}
    for value, (path, field, _) in zip(values, placed, strict=True):
        if isinstance(field, fields.Text):
            fit = code.call(text_for, "context", value, f"*{code.constant((field.size - 1, path))}")
            # A name that only just fits could equal the cut form of a longer one.
            is_plain = f"len({value}) < {field.size - 4} and {value}.isascii()"
            code.line(f"if not ({is_plain}): {value} = {fit}")
        elif isinstance(field, fields.Array):
            if field.used:
                count = _count_path(path, field)
                _write_count(code, field, path, value, values[index[count]], leaders.get(count))
                leaders.setdefault(count, (path, code.let("length")))
            pack = code.call(
                _pack_array, "context", value, code.constant(field), code.constant(path)
            )
            if isinstance(field.item, fields.Scalar):
                pack = f"bytes({value}) if len({value}) == {field.size} else {pack}"
            code.line(f"{value} = {pack}")
    parts = []
    for segment, leaves, item_size in _segments(type_):
        arguments = [values[leaf] for leaf in leaves]
        if item_size:
            vector = arguments.pop()
            parts += [code.call(segment.pack, *arguments, f"len({vector}) // {item_size}"), vector]
        else:
            parts.append(code.call(segment.pack, *arguments))
    if len(parts) == 1:
        code.line(f"return {parts[0]}")
    else:
        code.line(f"size = sum(map(len, parts := {tuple_of(parts)}))")
        code.line(f"return b''.join(parts) if size < {LARGE} else context.join(parts, size)")
    return code.build(f"write {type_.layout.name}")


def _write_count(
    code: Code,
    array: fields.Array[Any],
    path: str,
    value: str,
    count: str,
    leader: tuple[str, str] | None,
) -> None:
    """The first array of a count sets it. HORUS cannot show that a later one is shorter."""
    unit = array.item.size if isinstance(array.item, fields.Scalar) else 1
    code.line(f"length = len({value}) // {unit}")
    if leader:
        fault = code.call(_unequal, code.constant(path), code.constant(leader[0]))
        padded = code.constant((path, "the list is empty, and HORUS shows 0 for each entry"))
        with code.block(f"if length != {leader[1]}:"):
            code.line(f"if length: raise {fault}")
            code.line(f"context.cut(*{padded})")
        return
    group = code.constant(array.group)
    code.line(f"if length % {group}: raise {code.call(_not_grouped, code.constant(path), group)}")
    code.line(f"{count} = min(length, {code.constant(array.capacity)}) // {group}")
