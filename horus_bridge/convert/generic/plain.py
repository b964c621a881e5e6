"""Between a flat message and the dicts, lists and numbers that JSON can express."""

from __future__ import annotations

import math
import reprlib
import struct
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from horus_bridge.convert.context import Context
from horus_bridge.convert.errors import ConversionError
from horus_bridge.convert.tables.values import packer
from horus_bridge.convert.wire import cdr
from horus_bridge.convert.wire.rust_shapes import DATA, Option, Wrapper
from horus_bridge.convert.wire.shapes import Many, Number, Record, Shape, Text
from horus_bridge.convert.wire.texts import with_utf8
from horus_bridge.documents import suggestion

_NOT_FINITE = {None: math.nan, "nan": math.nan, "inf": math.inf, "-inf": -math.inf}
_BRIEF = reprlib.Repr()


class BoolForFloatError(ConversionError):
    """Python would take True for 1.0, which in a command could be 1 m/s."""


def bools_as_numbers(value: Any) -> Any:
    """A field of bool takes 0 and 1 as well."""
    if type(value) is dict:
        return {name: bools_as_numbers(entry) for name, entry in value.items()}
    if type(value) is list:
        return [bools_as_numbers(entry) for entry in value]
    return int(value) if type(value) is bool else value


def plain_float(value: float, nan: str | None) -> float | str | None:
    return value if math.isfinite(value) else nan if math.isnan(value) else str(value)


def to_plain(shape: Shape, leaves: Iterator[Any], nan: str | None) -> Any:
    """Infinity becomes "inf" or "-inf", and NaN becomes `nan`. Text must be UTF-8."""
    if isinstance(shape, Wrapper):
        return to_plain(shape.members[DATA], leaves, nan)
    if isinstance(shape, Record):
        return {name: to_plain(member, leaves, nan) for name, member in shape.members.items()}
    if isinstance(shape, Number):
        return plain_float(next(leaves), nan) if shape.is_float else next(leaves)
    if isinstance(shape, Text):
        return next(leaves).decode()
    entries = _plain_list(shape, leaves, nan)
    return next(iter(entries), None) if isinstance(shape, Option) else entries


def message_to_plain(record: Record, leaves: Sequence[Any], context: Context) -> Any:
    """For a ROS message, whose text can be any bytes."""
    try:
        return to_plain(record, iter(leaves), None)
    except UnicodeDecodeError:
        return to_plain(record, iter(with_utf8(context, record, leaves)), None)


def _plain_list(shape: Many, leaves: Iterator[Any], nan: str | None) -> list[Any]:
    item = shape.item
    if shape.is_spread:
        return [to_plain(item, leaves, nan) for _ in shape.initial]
    if isinstance(item, Number):
        numbers = np.frombuffer(next(leaves), item.dtype).tolist()
        return [plain_float(number, nan) for number in numbers] if item.is_float else numbers
    return [
        to_plain(item, iter(entry if isinstance(item, Record) else [entry]), nan)
        for entry in next(leaves)
    ]


def from_plain(record: Record, value: Any, path: str = "") -> list[Any]:
    """A message's leaves. A field that is left out has its default; an unknown one is an error."""
    if isinstance(record, Wrapper):
        value = {DATA: value}
    if not isinstance(value, dict):
        raise wrong(path or record.name, "a dict", value)
    for name in value.keys() - record.members.keys():
        raise ConversionError(
            f"{record.name} has no field {name[:60]!r}{suggestion(str(name), record.members)}"
        )
    leaves: list[Any] = []
    for name, shape in record.members.items():
        if name in value:
            leaves += member_leaves(shape, value[name], f"{path}.{name}" if path else name)
        elif isinstance(shape, Many) and shape.is_spread:
            leaves += shape.initial
        else:
            leaves += shape.default if isinstance(shape, Record) else [shape.default]
    return leaves


def member_leaves(shape: Shape, value: Any, path: str) -> list[Any]:
    if isinstance(shape, Record):
        return from_plain(shape, value, path)
    leaf = leaf_of(shape, value, path)
    if isinstance(shape, Many) and isinstance(shape.item, Number) and shape.is_spread:
        return list(np.frombuffer(leaf, shape.item.dtype).tolist())
    return [leaf]


def fits(shape: Shape, value: Any) -> bool:
    """Whether the names and the nesting agree. A list is judged by its first entry."""
    if isinstance(shape, Wrapper):
        return fits(shape.members[DATA], value)
    if isinstance(shape, Option):
        return value is None or fits(shape.item, value)
    if isinstance(shape, Record):
        members = shape.members
        return type(value) is dict and all(
            name in members and fits(members[name], entry) for name, entry in value.items()
        )
    if isinstance(shape, Many):
        return type(value) is list and (not value or fits(shape.item, value[0]))
    return type(value) is str if isinstance(shape, Text) else type(value) not in (dict, list)


def cdr_to_dict(record: Record, payload: Any, context: Context) -> dict[str, Any]:
    leaves = cdr.reader(record)(payload)
    value: dict[str, Any] = message_to_plain(record, leaves, context)
    return value


def dict_to_cdr(record: Record, value: Any, context: Context) -> Any:
    return cdr.writer(record)(context, *from_plain(record, value))


def wrong(path: str, wanted: str, value: Any) -> ConversionError:
    return ConversionError(f"{path} must be {wanted}, and is {_BRIEF.repr(value)[:60]}")


def leaf_of(shape: Number | Text | Many, value: Any, path: str) -> Any:
    """Packed messages also give bytes, and numpy arrays."""
    if isinstance(shape, Many):
        return _list_of(shape, value, path)
    if isinstance(shape, Text):
        text = value.encode() if isinstance(value, str) else value
        if isinstance(text, memoryview):
            text = text.tobytes()
        if not isinstance(text, bytes) or b"\0" in text:
            raise wrong(path, "text without NUL", value)
        return text
    if shape.is_float and type(value) is bool:
        raise BoolForFloatError(f"{path} must be a number, and is {value}")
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
        raise wrong(path, f"a {shape.kind} value", value) from None
    return value


def _list_of(shape: Many, value: Any, path: str) -> Any:
    item = shape.item
    if isinstance(shape, Option):
        value = [] if value is None else [value]
    if isinstance(value, bytes | memoryview) and isinstance(item, Number):
        value = np.frombuffer(value, np.uint8)
        if item.kind != "u8":
            raise ConversionError(f"{path} must be a list of {item.kind}, and is bytes")
    kinds = (list, np.ndarray) if isinstance(item, Number) else list
    if not isinstance(value, kinds) or (shape.fixed and len(value) != shape.limit):
        raise wrong(path, f"a list of {shape.limit}" if shape.fixed else "a list", value)
    if isinstance(item, Record):
        return [tuple(from_plain(item, entry, path)) for entry in value]
    if isinstance(item, Text):
        return [leaf_of(item, entry, path) for entry in value]
    if isinstance(value, np.ndarray):
        return _array_of(item, value, path)
    pack = packer(item, len(value)).pack
    # struct would take anything for a bool, and a bool for a float.
    if item.kind != "bool" and not (item.is_float and bool in set(map(type, value))):
        try:
            return pack(*value)
        except (struct.error, OverflowError):
            pass  # The slow way takes "inf" and 1.0, and names an entry that is wrong.
    return pack(*[leaf_of(item, entry, path) for entry in value])


def _array_of(item: Number, array: NDArray[Any], path: str) -> Any:
    if array.dtype != item.dtype:
        if array.dtype.kind == "b" and array.size:
            leaf_of(item, array.item(0), path)
        if not np.can_cast(array.dtype, item.dtype):
            checked = array[np.isfinite(array)] if item.is_float else array
            if not item.is_float and array.dtype.kind == "f":
                for odd in array[array != np.floor(array)][:1]:
                    raise wrong(path, f"a {item.kind} value", odd.item())
            for extreme in (checked.min(initial=0), checked.max(initial=0)):
                leaf_of(item, extreme.item(), path)
        array = array.astype(item.dtype)
    return np.ascontiguousarray(array).view(np.uint8).data
