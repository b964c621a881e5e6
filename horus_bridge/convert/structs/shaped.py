"""Message classes for Rust types that are more than a C struct: they follow from a shape."""

from __future__ import annotations

import enum
import functools
import re
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, ClassVar, TypeVar

import numpy as np

from horus_bridge.convert.context import Context
from horus_bridge.convert.errors import ConversionError
from horus_bridge.convert.wire import bincode, raw
from horus_bridge.convert.wire.cdr import Reader, Writer
from horus_bridge.convert.wire.rust_layout import is_raw, place
from horus_bridge.convert.wire.rust_shapes import (
    DATA,
    VARIANT,
    Choice,
    Enum,
    Option,
    Struct,
    TextBuffer,
    Wrapper,
    array_of,
)
from horus_bridge.convert.wire.shapes import Number, Record, Shape, Text
from horus_bridge.documents import suggestion
from horus_bridge.messages import CutWarning, DecodeError, Message
from horus_bridge.messages.declare import fields
from horus_bridge.messages.declare.base import (
    BULK_CAPACITY,
    DEFAULT_CAPACITY,
    WireType,
    constants_of,
)

S = TypeVar("S", bound="Shaped")

# A field may hide any other member of the class, since nothing else is called on a message.
RESERVED = ("to_bytes", "to_dict", "_at", "_buffer", "_shape")
_PAGE = 4096
_SHAPES: dict[type[Message], Struct] = {}


class Shaped(Message):
    """Its fields are plain Python values, which are checked when it is encoded.

    A Vec of numbers is a numpy array, an Option is None or its value, and an enum an IntEnum.
    """

    __slots__ = ("__dict__",)
    _shape: ClassVar[Record]

    def __init__(self, /, **values: Any) -> None:
        shape = self._shape
        vars(self).update(_members_of(shape, iter(shape.default)))
        for name, value in values.items():
            setattr(self, name, value)

    def __setattr__(self, name: str, value: Any) -> None:
        members = self._shape.members
        if name not in members:
            hint = suggestion(name, members)
            raise AttributeError(f"{self._shape.name} has no field {name!r}{hint}")
        vars(self)[name] = value

    @classmethod
    def blank(cls: type[S]) -> S:
        return cls()

    @classmethod
    def new(cls: type[S], *arguments: Any, **named: Any) -> S:
        return cls(*arguments, **named)

    @classmethod
    def _of(cls: type[S], leaves: Iterator[Any]) -> S:
        message = object.__new__(cls)
        vars(message).update(_members_of(cls._shape, leaves))
        return message

    @classmethod
    def from_bytes(cls: type[S], payload: bytes | bytearray | memoryview) -> S:
        shape = cls._shape
        read = bincode.reader(shape, True) if cls.wire.serialised else raw.reader(shape)
        try:
            return cls._of(iter(read(payload)))
        except ConversionError as error:
            raise DecodeError(str(error)) from None

    def to_bytes(self) -> bytes:
        context = Context(report=lambda text: warnings.warn(text, CutWarning, stacklevel=6))
        try:
            return bytes(shaped_writer(type(self))(context, *_leaves_of(self._shape, self, "")))
        except ConversionError as error:
            raise ValueError(str(error)) from None

    @classmethod
    def from_dict(cls: type[S], values: Mapping[str, Any]) -> S:
        return cls._of(iter(_leaves_of(cls._shape, values, "")))

    def to_dict(self) -> dict[str, Any]:
        plain = {name: _plain(value) for name, value in vars(self).items()}
        if isinstance(shape := self._shape, Choice):
            case = shape.cases[_number(shape.tag, plain[VARIANT], VARIANT)]
            return {name: plain[name] for name in (VARIANT, case) if name}
        return plain

    def replace(self: S, **changes: Any) -> S:
        return type(self).from_dict({**vars(self), **changes})

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self).from_dict, (self.to_dict(),)

    def __eq__(self, other: object) -> bool:
        if type(other) is not type(self):
            return NotImplemented
        write, shape = bincode.writer(self._shape), self._shape
        ours, theirs = (bytes(write(Context(), *_leaves_of(shape, m, ""))) for m in (self, other))
        return ours == theirs

    def __repr__(self) -> str:
        shown = ", ".join(f"{name}={value!r}" for name, value in vars(self).items())
        return f"{self._shape.name}({shown})"


@functools.cache
def shaped_class(shape: Record) -> type[Shaped]:
    placement, serialised = place(shape), not is_raw(shape)
    # Rust's own choice. A larger ring would keep that many large messages in the pool.
    in_a_page = min(max(_PAGE // (placement.size or _PAGE), BULK_CAPACITY), DEFAULT_CAPACITY)
    wire = WireType(
        shape.name,
        placement.size,
        placement.align,
        serialised,
        topic=snake_case(shape.name),
        capacity=in_a_page if serialised else DEFAULT_CAPACITY,
        is_decoded=True,
    )
    body = {**shape.constants, "_shape": shape, "wire": wire, "is_command": False}
    metaclass: Any = type(Shaped)
    made: type[Shaped] = metaclass(shape.name, (Shaped,), body)
    return made


def snake_case(name: str) -> str:
    return re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", name).lower()


def shaped_reader(type_: type[Shaped]) -> Reader:
    return (bincode.reader if type_.wire.serialised else raw.reader)(type_._shape)


def shaped_writer(type_: type[Shaped]) -> Writer:
    return (bincode.writer if type_.wire.serialised else raw.writer)(type_._shape)


def rust_shape(type_: type[Message]) -> Record:
    """Any fixed-size or Shaped type as Rust sees it: a counted array is whole, beside its count."""
    if issubclass(type_, Shaped):
        return type_._shape
    if type_ not in _SHAPES:
        _SHAPES[type_] = _struct_of(type_.blank())
    return _SHAPES[type_]


def note_rust_shape(type_: type[Message], shape: Struct) -> None:
    """A declaration knows the order in the source, which the bytes do not show."""
    _SHAPES[type_] = shape


def _struct_of(blank: Message) -> Struct:
    layout = blank.layout
    members = {
        name: _shape_of(field, field.value_in(blank)) for name, field in layout.fields.items()
    }
    constants = constants_of(type(blank))
    order: Any = "packed" if layout.align == 1 else "c"
    return Struct(layout.name, members, constants, order, layout.filler, is_built_in=True)


def _shape_of(field: fields.Field[Any], default: Any) -> Any:
    if isinstance(field, fields.Array):
        array = array_of(_shape_of(field.item, None), field.capacity)
        is_given = isinstance(field.item, fields.Scalar) and not field.used
        return replace(array, initial=tuple(default)) if is_given else array
    if isinstance(field, fields.Nested):
        return _struct_of(default or field.default)
    if isinstance(field, fields.Text):
        return TextBuffer(field.size - 1, (default or "").encode())
    number = field.number if isinstance(field, fields.Count) else field
    assert isinstance(number, fields.Scalar)
    return Number(number.kind, default or 0, unit=number.unit)


@functools.cache
def _enum_class(shape: Enum) -> Any:
    return enum.IntEnum(shape.name, dict(shape.variants))


def _members_of(record: Record, leaves: Iterator[Any]) -> dict[str, Any]:
    return {name: _value_of(member, leaves) for name, member in record.members.items()}


def _value_of(shape: Shape, leaves: Iterator[Any]) -> Any:
    if isinstance(shape, Wrapper):
        return _value_of(shape.members[DATA], leaves)
    if isinstance(shape, Record):
        return shaped_class(shape)._of(leaves)
    if isinstance(shape, Enum):
        return _enum_class(shape)(next(leaves))
    if isinstance(shape, Number):
        return (bool if shape.kind == "bool" else float if shape.is_float else int)(next(leaves))
    if isinstance(shape, Text):
        return next(leaves).decode()
    item = shape.item
    if shape.is_spread:
        return [_value_of(item, leaves) for _ in shape.initial]
    entries = next(leaves)
    if isinstance(item, Number):
        entries = np.frombuffer(entries, item.dtype)
        if not isinstance(item, Enum) and not isinstance(shape, Option):
            return entries.copy()
    found = [_value_of(item, iter(e if isinstance(item, Record) else [e])) for e in entries]
    return next(iter(found), None) if isinstance(shape, Option) else found


def _plain(value: Any) -> Any:
    if isinstance(value, Message):
        return value.to_dict()
    if isinstance(value, list):
        return [_plain(entry) for entry in value]
    if isinstance(value, enum.IntEnum):
        return value.name
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def _wrong(path: str, wanted: str, value: Any) -> TypeError:
    return TypeError(f"{path or 'a message'} is {wanted} and cannot hold {repr(value)[:60]}")


def _leaves_of(shape: Shape, value: Any, path: str) -> list[Any]:
    if isinstance(shape, Wrapper):
        return _leaves_of(shape.members[DATA], value, path)
    if isinstance(shape, Record):
        return _record_leaves(shape, value, path)
    if isinstance(shape, Number):
        return [_number(shape, value, path)]
    if isinstance(shape, Text):
        if not isinstance(value, str):
            raise _wrong(path, "text", value)
        return [value.encode()]
    item = shape.item
    if isinstance(shape, Option):
        value = [] if value is None else [value]
    is_list = hasattr(value, "__len__") and not isinstance(value, str | Mapping)
    if not is_list or (shape.fixed and len(value) != shape.limit):
        raise _wrong(path, f"a list of {shape.limit}" if shape.fixed else "a list", value)
    if not isinstance(item, Number):
        entries = [_leaves_of(item, entry, path) for entry in value]
        return [[tuple(entry) if isinstance(item, Record) else entry[0] for entry in entries]]
    if isinstance(value, bytes | bytearray):
        value = np.frombuffer(value, np.uint8)
    if isinstance(value, np.ndarray) and value.ndim == 1 and value.dtype == item.dtype:
        array = value
    else:
        array = np.array([_number(item, entry, path) for entry in value], item.dtype)
    return array.tolist() if shape.is_spread else [array.tobytes()]


def _record_leaves(record: Record, value: Any, path: str) -> list[Any]:
    if isinstance(value, Message):
        value = vars(value) if isinstance(value, Shaped) else value.to_dict()
    elif isinstance(value, tuple) and len(value) == len(record.members):
        value = dict(zip(record.members, value, strict=True))
    if not isinstance(value, Mapping):
        raise _wrong(path, f"a {record.name}", value)
    for name in value.keys() - record.members.keys():
        raise ValueError(f"{record.name} has no field {name!r}")
    if len(value) < len(record.members):
        value = {**_members_of(record, iter(record.default)), **value}
    members = (
        (shape, name, f"{path}.{name}".lstrip(".")) for name, shape in record.members.items()
    )
    return [leaf for shape, name, at in members for leaf in _leaves_of(shape, value[name], at)]


def _number(shape: Number, value: Any, path: str) -> Any:
    if isinstance(shape, Enum):
        value = dict(shape.variants).get(value, value)
        if value not in shape.values:
            raise ValueError(f"{path} is {value!r}, which is no variant of {shape.name}")
    if isinstance(value, np.generic):
        value = value.item()
    if not isinstance(value, int) and not (shape.is_float and isinstance(value, float)):
        raise _wrong(path, shape.kind, value)
    if not shape.bounds[0] <= value <= shape.bounds[1] and not shape.is_float:
        raise OverflowError(f"{path} is {shape.kind} and cannot hold {value!r}")
    return value
