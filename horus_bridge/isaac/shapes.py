"""An Isaac struct as one end of a table.

Members are sorted by name, so that no table depends on a schema's order. An enum is its
enumerant's name, an image or a tensor is an array with its buffer, and `timestamp_ns` is the
header's acqtime.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from horus_bridge.convert.context import Context
from horus_bridge.convert.errors import ConversionError, MalformedError, PairError
from horus_bridge.convert.pair import Codec
from horus_bridge.convert.wire.shapes import Many, Number, Record, Shape, Text
from horus_bridge.isaac.schemas import Struct, Type
from horus_bridge.isaac.values import Message, decode, encode
from horus_bridge.messages.tensor import DTYPES

# The member that holds an entry of each of a table's `parallel` lists.
EACH = "each"
_NUMBERS = {"bool": "bool", "float32": "f32", "float64": "f64"}
_NUMBERS |= {f"{u}int{bits}": f"{u or 'i'}{bits}" for u in ("", "u") for bits in (8, 16, 32, 64)}
_SIDES = {"ImageProto": ("rows", "cols", "channels"), "TensorProto": ("sizes",)}
_ARRAY: dict[str, Shape] = {
    "dtype": Text(),
    "shape": Many(Number("u64")),
    "data": Many(Number("u8")),
}


class StructShape:
    def __init__(self, struct: Struct, parallel: Sequence[str] = ()) -> None:
        self._struct, self._parallel = struct, parallel
        # The struct that each array stands for.
        self._arrays: dict[Record, Type] = {}
        self._is_array = struct.name in _SIDES
        whole = self._shape(struct.type, ())
        assert isinstance(whole, Record)
        members: dict[str, Shape] = {"array": whole} if self._is_array else dict(whole.members)
        if parallel:
            lists = {name: members.pop(name, None) for name in parallel}
            entries = {name: many.item for name, many in lists.items() if isinstance(many, Many)}
            members[EACH] = Many(Record(struct.name, entries))
        self.record = Record(struct.name, {**members, "timestamp_ns": Number("u64")})
        self.codec = Codec(self.record, self._read, self._write, False)

    @property
    def has_buffers(self) -> bool:
        return bool(self._arrays)

    def _shape(self, type_: Type, outer: tuple[str, ...]) -> Shape:
        if type_.kind in _NUMBERS:
            return Number(_NUMBERS[type_.kind], type_.default)
        if type_.kind == "text":
            return Text(default=(type_.default or "").encode())
        if type_.kind == "enum":
            return Text(default=type_.enumerants[type_.default].encode())
        if type_.item and not isinstance(item := self._shape(type_.item, outer), Many):
            return Many(item)
        if type_.kind != "struct" or type_.choices or type_.name in outer:
            raise PairError(f"your {self._struct.name} has a field that only JSON can hold")
        if type_.name not in _SIDES:
            fields, inner = sorted(type_.fields.items()), (*outer, type_.name)
            return Record(type_.name, {name: self._shape(field, inner) for name, field in fields})
        if missing := {"elementType", "dataBufferIndex", *_SIDES[type_.name]} - {*type_.fields}:
            raise PairError(f"your {type_.name} has no field {min(missing)}")
        self._arrays[array := Record(type_.name, _ARRAY)] = type_
        return array

    def _read(self, message: Message) -> tuple[Any, ...]:
        value = decode(self._struct, message.body)
        if self._is_array:
            if not _array_in(value, message.buffers)[0]:
                raise ConversionError("its sizes and its elementType are not set")
            value = {"array": value}
        if self._parallel:
            lists = {name: value[name] for name in self._parallel if value.get(name)}
            if len(set(map(len, lists.values()))) > 1:
                raise MalformedError(f"its {' and '.join(lists)} differ in length")
            rows = zip(*lists.values(), strict=True)
            value[EACH] = [dict(zip(lists, row, strict=True)) for row in rows]
        value["timestamp_ns"] = message.stamp_ns
        return tuple(self._leaves(self.record, value, message.buffers))

    def _leaves(self, shape: Shape, value: Any, buffers: Sequence[Any]) -> Iterator[Any]:
        if value is None:
            yield from shape.default if isinstance(shape, Record) else (shape.default,)
        elif isinstance(shape, Number):
            yield value
        elif isinstance(shape, Text):
            yield str(value).encode()
        elif isinstance(shape, Many):
            item = shape.item
            if isinstance(item, Number):
                yield np.array(value, item.dtype).tobytes()
            else:
                entries = [tuple(self._leaves(item, entry, buffers)) for entry in value]
                yield entries if isinstance(item, Record) else [text for (text,) in entries]
        elif shape in self._arrays:
            yield from _array_in(value, buffers)
        else:
            for name, member in shape.members.items():
                yield from self._leaves(member, value.get(name), buffers)

    def _write(self, context: Context, *leaves: Any) -> Message:
        buffers: list[Any] = []
        value = self._value(self.record, iter(leaves), buffers)
        stamp, entries = value.pop("timestamp_ns", 0), value.pop(EACH, [])
        for name in self._parallel:
            if any(name in entry for entry in entries):
                value[name] = [entry.get(name, {}) for entry in entries]
        value = value.get("array", {}) if self._is_array else value
        return Message(encode(self._struct, value), buffers, stamp)

    def _value(self, shape: Shape, leaves: Iterator[Any], buffers: list[Any]) -> Any:
        """A struct that nothing is written to is left unset."""
        if isinstance(shape, Record):
            if shape in self._arrays:
                array = [next(leaves) for _ in _ARRAY]
                return _array_out(self._arrays[shape], buffers, *array)
            values = {name: self._value(m, leaves, buffers) for name, m in shape.members.items()}
            return {name: value for name, value in values.items() if value not in (None, {}, [])}
        leaf = next(leaves)
        if not isinstance(shape, Many):
            is_text = isinstance(shape, Text)
            return None if leaf == shape.default else leaf.decode() if is_text else leaf
        if isinstance(shape.item, Number):
            return np.frombuffer(leaf, shape.item.dtype).tolist()
        if isinstance(shape.item, Text):
            return [text.decode() for text in leaf]
        return [self._value(shape.item, iter(entry), buffers) for entry in leaf]


def _array_in(value: dict[str, Any], buffers: Sequence[Any]) -> tuple[bytes, bytes, Any]:
    is_image, dtype = "rows" in value, value["elementType"]
    sides = [value[name] for name in _SIDES["ImageProto"]] if is_image else value.get("sizes", [])
    if not sides or (not all(sides) and dtype not in DTYPES):
        return b"", b"", b""
    if dtype not in DTYPES:
        raise ConversionError(f"its elementType is {dtype}, which names no type of number")
    index, size = value["dataBufferIndex"], math.prod(sides[:32]) * DTYPES[dtype].itemsize
    if size and index >= len(buffers):
        raise MalformedError(f"its data is in buffer {index}, and {len(buffers)} came with it")
    data = buffers[index] if size else b""
    if min(sides) < 0 or len(sides) > 32 or len(data) != size:
        raise MalformedError(f"{sides[:8]} values of {dtype} cannot be {len(data)} bytes")
    return dtype.encode(), np.array(sides, "<u8").tobytes(), data


def _array_out(type_: Type, buffers: list[Any], dtype: bytes, shape: Any, data: Any) -> Any:
    if not dtype:
        return None
    if dtype.decode() not in type_.fields["elementType"].enumerants.values():
        raise ConversionError(f"the schemas' ElementType has no {dtype.decode()}")
    names, sides = _SIDES[type_.name], np.frombuffer(shape, "<u8").tolist()
    buffers.append(data)
    return {
        "elementType": dtype.decode(),
        "dataBufferIndex": len(buffers) - 1,
        **dict(zip(names, sides if len(names) > 1 else [sides], strict=True)),
    }
