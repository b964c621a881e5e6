"""Moves one value to a field of another kind: scaled, looked up or range-checked."""

from __future__ import annotations

import math
import struct
from dataclasses import replace
from typing import Any

import numpy as np

from horus_bridge.convert.errors import ConversionError
from horus_bridge.convert.wire.code import Code
from horus_bridge.convert.wire.shapes import FlatField, Many, Number, Text, describe
from horus_bridge.documents import Node, suggestion


def literal(node: Node, leaf: FlatField) -> Any:
    """The value that a table writes for a field: a number, a constant's name, or text."""
    shape = leaf.shape
    if isinstance(shape, Many):
        if not isinstance(shape.item, Number | Text):
            raise node.error(
                f"{leaf.path} is a list of messages; name a field, as in {leaf.path}[0].x"
            )
        entries = [literal(entry, leaf._replace(shape=shape.item)) for entry in node.entries()]
        if len(entries) > (shape.limit or math.inf) or (
            shape.fixed and len(entries) != shape.limit
        ):
            raise node.error(f"{leaf.path} holds {shape.limit} entries, not {len(entries)}")
        return replace(shape, initial=tuple(entries)).default
    named = leaf.constants.get(node.text())
    if isinstance(shape, Text):
        text = (named if isinstance(named, str) else node.text()).encode()
        if shape.limit is not None and len(text) > shape.limit:
            raise node.error(f"{leaf.path} holds {shape.limit} bytes; shorten the text")
        return text
    if isinstance(named, int):
        node = replace(node, value=str(named))
    node = replace(node, key=leaf.path)
    if not node.is_number():
        if shape.kind == "bool":
            return node.flag()
        raise node.error(
            f"{leaf.path} takes a number or a constant, "
            f"not {node.value!r}{suggestion(node.text(), leaf.constants)}"
        )
    if shape.kind == "f32" and math.isfinite(node.number()):
        return float(np.float32(node.within(-3.4e38, 3.4e38)))
    return node.number() if shape.is_float else node.whole(*map(int, shape.bounds))


def spread(node: Node, count: int) -> list[Node]:
    """A constant's value for each of the fields that its path names."""
    given = node.entries() if count > 1 and isinstance(node.value, list) else [node] * count
    if len(given) != count:
        raise node.error(f"{node.key} has {count} values, not {len(given)}")
    return given


def enum_map(node: Node, horus: FlatField, ros: FlatField, to_ros: bool) -> dict[Any, Any]:
    """Where several values have one counterpart, the first is used on the way back."""
    if isinstance(horus.shape, Many) or isinstance(ros.shape, Many):
        raise node.error("enum works on a single number or text, not on a list")
    table: dict[Any, Any] = {}
    for name, entry in node.mapping().items():
        ours = literal(replace(entry, value=name), horus)
        for choice in entry.one_or_more():
            theirs = literal(choice, ros)
            table.setdefault(*((ours, theirs) if to_ros else (theirs, ours)))
    return table


def look_up(table: dict[Any, Any], value: Any, path: str) -> Any:
    if value not in table:
        shown = value.decode(errors="replace") if isinstance(value, bytes) else value
        raise ConversionError(f"{path} is {shown!r}, which has no counterpart")
    return table[value]


def _as_whole(value: float, number: Number, path: str) -> int:
    least, most = number.bounds
    if not math.isfinite(value) or not least <= round(value) <= most:
        raise ConversionError(f"{path} is {number.kind} and cannot hold {value}")
    return round(value)


def _recast_list(
    data: Any, given: Number, wanted: Number, scale: float, offset: float, path: str
) -> bytes:
    values: Any = np.frombuffer(data, given.dtype)
    if (scale, offset) != (1, 0):
        values = values.astype(float) * scale + offset
    if wanted.is_float:
        finite = np.abs(values[np.isfinite(values)].astype(float))
        if finite.max(initial=0) > np.finfo(wanted.dtype).max:
            raise ConversionError(f"{path} is {wanted.kind} and cannot hold {finite.max()}")
    elif wanted.kind != "bool" and len(values):
        for extreme in (values.min(), values.max()):
            _as_whole(extreme.item(), wanted, path)
        values = values.round() if values.dtype.kind == "f" else values
    return bytes(values.astype(wanted.dtype).tobytes())


def moved(
    code: Code, value: str, source: FlatField, target: FlatField, scale: float, offset: float
) -> str | None:
    """An expression for `value * scale + offset` in the target. None if the kinds differ."""
    given, wanted, is_scaled = source.shape, target.shape, (scale, offset) != (1, 0)
    if isinstance(given, Number) and isinstance(wanted, Number):
        if is_scaled:
            value = f"({value} * {code.literal(scale)} + {code.literal(offset)})"
        fits = wanted.bounds[0] <= given.bounds[0] and given.bounds[1] <= wanted.bounds[1]
        if wanted.is_float or wanted.kind == "bool" or (fits and not is_scaled):
            return value
        return code.call(
            _as_whole, value, code.constant(wanted, wanted.kind), path_of(code, target)
        )
    if (
        isinstance(given, Many)
        and isinstance(wanted, Many)
        and isinstance(given.item, Number)
        and isinstance(wanted.item, Number)
    ):
        if given.item.kind == wanted.item.kind and not is_scaled:
            return value
        how = code.constant((given.item, wanted.item, scale, offset), "recast")
        return code.call(_recast_list, value, "*" + how, path_of(code, target))
    is_text = describe(given) == describe(wanted) and describe(given).startswith("text")
    return value if is_text and not is_scaled else None


def path_of(code: Code, field: FlatField) -> str:
    return code.constant(field.path, f"path {field.path}")


def packer(item: Number, count: int) -> struct.Struct:
    return struct.Struct(f"<{count}{item.code}")
