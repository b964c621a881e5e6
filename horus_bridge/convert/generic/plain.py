"""Between a flat message and the dicts, lists and numbers that JSON can express."""

from __future__ import annotations

import math
import struct
from collections.abc import Iterator
from typing import Any

import numpy as np

from horus_bridge.convert.errors import ConversionError
from horus_bridge.convert.tables.values import packer
from horus_bridge.convert.wire.shapes import Many, Number, Record, Shape, Text
from horus_bridge.documents import suggestion

_NOT_FINITE = {None: math.nan, "nan": math.nan, "inf": math.inf, "-inf": -math.inf}


def _finite(value: float, nan: str | None) -> float | str | None:
    return value if math.isfinite(value) else nan if math.isnan(value) else str(value)


def to_plain(shape: Shape, leaves: Iterator[Any], nan: str | None) -> Any:
    """Infinity becomes "inf" or "-inf", and NaN becomes `nan`."""
    if isinstance(shape, Record):
        return {name: to_plain(member, leaves, nan) for name, member in shape.members.items()}
    if isinstance(shape, Number):
        return _finite(next(leaves), nan) if shape.is_float else next(leaves)
    if isinstance(shape, Text):
        return next(leaves).decode(errors="replace")
    item = shape.item
    if shape.is_spread:
        return [to_plain(item, leaves, nan) for _ in shape.initial]
    if isinstance(item, Number):
        numbers = np.frombuffer(next(leaves), item.dtype).tolist()
        return [_finite(number, nan) for number in numbers] if item.is_float else numbers
    return [
        to_plain(item, iter(entry if isinstance(item, Record) else [entry]), nan)
        for entry in next(leaves)
    ]


def from_plain(record: Record, value: Any, path: str = "") -> list[Any]:
    """A message's leaves. A field that is left out has its default; an unknown one is an error."""
    if not isinstance(value, dict):
        raise _wrong(path or record.name, "a dict", value)
    for name in value.keys() - record.members.keys():
        raise ConversionError(
            f"{record.name} has no field {name!r}{suggestion(str(name), record.members)}"
        )
    leaves: list[Any] = []
    for name, shape in record.members.items():
        inner = f"{path}.{name}" if path else name
        if isinstance(shape, Record):
            leaves += from_plain(shape, value.get(name, {}), inner)
        elif isinstance(shape, Many) and shape.is_spread:
            leaves += _entries(shape, value[name], inner) if name in value else shape.initial
        else:
            leaves.append(_leaf(shape, value[name], inner) if name in value else shape.default)
    return leaves


def _wrong(path: str, wanted: str, value: Any) -> ConversionError:
    return ConversionError(f"{path} must be {wanted}, and is {repr(value)[:60]}")


def _entries(shape: Many, value: Any, path: str) -> list[Any]:
    if not isinstance(value, list) or (shape.fixed and len(value) != shape.limit):
        raise _wrong(path, f"a list of {shape.limit}" if shape.fixed else "a list", value)
    if isinstance(shape.item, Record):
        return [tuple(from_plain(shape.item, entry, path)) for entry in value]
    return [_leaf(shape.item, entry, path) for entry in value]


def _leaf(shape: Number | Text | Many, value: Any, path: str) -> Any:
    if isinstance(shape, Many):
        entries = _entries(shape, value, path)
        return (
            packer(shape.item, len(entries)).pack(*entries)
            if isinstance(shape.item, Number)
            else entries
        )
    if isinstance(shape, Text):
        if not isinstance(value, str) or "\0" in value:
            raise _wrong(path, "text without NUL", value)
        return value.encode()
    if shape.is_float and isinstance(value, str | None):
        value = _NOT_FINITE.get(value, value)
    elif isinstance(value, float) and not shape.is_float and value.is_integer():
        value = int(value)
    try:
        if not shape.is_float and not (
            isinstance(value, int) and shape.bounds[0] <= value <= shape.bounds[1]
        ):
            raise OverflowError
        struct.pack("<" + shape.code, value)
    except (struct.error, OverflowError):
        raise _wrong(path, f"a {shape.kind} value", value) from None
    return value
