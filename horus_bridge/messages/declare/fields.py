"""Field descriptors: typed access to the bytes of a message."""

from __future__ import annotations

import math
import struct
import warnings
from collections.abc import Iterable, Sequence
from typing import Any, ClassVar, Generic, TypeVar, overload

from horus_bridge.messages.declare.view import View

T = TypeVar("T")
F = TypeVar("F", bound="Field[Any]")
M = TypeVar("M", bound=View)

LENGTH = struct.Struct("<Q")
STRUCT_CODES = {
    "bool": "?",
    "u8": "B",
    "i8": "b",
    "u16": "H",
    "i16": "h",
    "u32": "I",
    "i32": "i",
    "u64": "Q",
    "i64": "q",
    "f32": "f",
    "f64": "d",
}


class CutWarning(UserWarning):
    """A value was longer than its field and has been shortened."""


def fit_text(text: bytes, limit: int) -> bytes:
    """Shorten UTF-8 to at most `limit` bytes without splitting a character."""
    return text if len(text) <= limit else text[:limit].decode(errors="ignore").encode()


def warn_cut(name: str, given: int, limit: int, unit: str) -> None:
    warnings.warn(f"{name} holds {limit} {unit}, and {given} were given", CutWarning, stacklevel=4)


class Field(Generic[T]):
    """One field of a message. The message class gives it its name and offset."""

    size: int
    align: int
    default: Any = None
    unit = ""
    name = ""
    offset = 0
    # Offset and item size of each variable-length array that precedes this field.
    follows: tuple[tuple[int, int], ...] = ()

    def read(self, buffer: bytearray, at: int) -> T:
        raise NotImplementedError

    def write(self, buffer: bytearray, at: int, value: Any) -> None:
        raise NotImplementedError

    def locate(self, message: View) -> int:
        at = message._at
        for offset, item_size in self.follows:
            at += item_size * LENGTH.unpack_from(message._buffer, at + offset)[0]
        return at + self.offset

    def value_in(self, message: View) -> T:
        return self.read(message._buffer, self.locate(message))

    @overload
    def __get__(self: F, message: Field[Any] | None, owner: type) -> F: ...
    @overload
    def __get__(self, message: View, owner: type) -> T: ...
    def __get__(self, message: Any, owner: type) -> Field[T] | T:
        if message is None:
            return self
        return self.value_in(message)

    def __set__(self, message: View, value: T) -> None:
        self.write(message._buffer, self.locate(message), value)


class Scalar(Field[T]):
    kind: ClassVar[str]

    def __init__(self, default: T | None = None, unit: str = "") -> None:
        self.default, self.unit = default, unit
        self.codec = struct.Struct("<" + STRUCT_CODES[self.kind])
        self.size = self.align = self.codec.size

    def read(self, buffer: bytearray, at: int) -> T:
        value: T = self.codec.unpack_from(buffer, at)[0]
        return value

    def write(self, buffer: bytearray, at: int, value: Any) -> None:
        # pack_into would zero the field before it rejects a value.
        try:
            packed = self.codec.pack(value)
        except OverflowError:
            packed = self.codec.pack(math.copysign(math.inf, value))
        except struct.error:
            error = OverflowError if hasattr(value, "__index__") else TypeError
            raise error(f"{self.name} is {self.kind} and cannot hold {value!r}") from None
        buffer[at : at + self.size] = packed


class F32(Scalar[float]):
    kind = "f32"


class F64(Scalar[float]):
    kind = "f64"


class U8(Scalar[int]):
    kind = "u8"


class I8(Scalar[int]):
    kind = "i8"


class U16(Scalar[int]):
    kind = "u16"


class I16(Scalar[int]):
    kind = "i16"


class U32(Scalar[int]):
    kind = "u32"


class I32(Scalar[int]):
    kind = "i32"


class U64(Scalar[int]):
    kind = "u64"


class I64(Scalar[int]):
    kind = "i64"


class Bool(Scalar[bool]):
    kind = "bool"


SCALARS: dict[str, type[Scalar[Any]]] = {
    scalar.kind: scalar for scalar in (Bool, U8, I8, U16, I16, U32, I32, U64, I64, F32, F64)
}


class Now(U64):
    """A Unix time that a new message takes from the clock."""

    def __init__(self, unit: str = "ns") -> None:
        super().__init__(unit=unit)
        self.ns_per_unit = {"ns": 1, "ms": 1_000_000}[unit]


class Count(Field[int]):
    """How many entries of an array are in use. HORUS panics on a count above the capacity."""

    def __init__(self, number: Scalar[int], capacity: int) -> None:
        self.number, self.capacity = number, capacity
        self.size = self.align = number.size

    def read(self, buffer: bytearray, at: int) -> int:
        return min(self.number.read(buffer, at), self.capacity)

    def write(self, buffer: bytearray, at: int, value: Any) -> None:
        if value > self.capacity:
            raise ValueError(f"{self.name} can be at most {self.capacity}, not {value}")
        self.number.write(buffer, at, value)


class Text(Field[str]):
    """Zero-terminated UTF-8 in a buffer of `size` bytes."""

    align = 1

    def __init__(self, size: int, default: str | None = None) -> None:
        self.size, self.default = size, default

    def read(self, buffer: bytearray, at: int) -> str:
        return buffer[at : at + self.size].partition(b"\0")[0].decode(errors="ignore")

    def write(self, buffer: bytearray, at: int, value: Any) -> None:
        if not isinstance(value, str):
            raise TypeError(f"{self.name} is text and cannot hold {value!r}")
        text = value.encode()
        if len(text) >= self.size:
            warn_cut(self.name, len(text), self.size - 1, "bytes")
        buffer[at : at + self.size] = fit_text(text, self.size - 1).ljust(self.size, b"\0")


class Reserved(Field[None]):
    """Filler that stays zero."""

    align = 1

    def __init__(self, size: int) -> None:
        self.size = size


class Nested(Field[M]):
    """Another message, read as a view: changing it changes the message that holds it."""

    def __init__(self, type_: type[M], stamped: bool = False, **defaults: Any) -> None:
        self.type, self.stamped = type_, stamped
        self.size, self.align = type_.layout.size, type_.layout.align
        self.default = type_.blank()._fill(defaults)

    def read(self, buffer: bytearray, at: int) -> M:
        return self.type._view(buffer, at)

    def write(self, buffer: bytearray, at: int, value: Any) -> None:
        if not isinstance(value, self.type):
            raise TypeError(f"{self.name} is a {self.type.__name__} and cannot hold {value!r}")
        buffer[at : at + self.type.layout.measure(buffer, at)] = value.to_bytes()


class Entries(list[T]):
    """A copy of an array's entries. Assigning to an index also changes the message."""

    __slots__ = ("_field", "_message")

    def __init__(self, values: Iterable[T], field: Repeated[T], message: View) -> None:
        super().__init__(values)
        self._field, self._message = field, message

    def __setitem__(self, index: Any, value: Any) -> None:
        if isinstance(index, slice):
            super().__setitem__(index, value)
            self._field.__set__(self._message, self)
            return
        at, length = self._field.extent(self._message)
        item = self._field.item
        item.write(self._message._buffer, at + range(length)[index] * item.size, value)
        super().__setitem__(index, value)

    def __reduce__(self) -> tuple[Any, ...]:
        return list, (list(self),)


class Repeated(Field[list[T]]):
    """What fixed and variable arrays share."""

    def __init__(self, item: Field[T]) -> None:
        self.item, self.unit = item, item.unit

    def extent(self, message: View) -> tuple[int, int]:
        """Where the entries start, and how many are in use."""
        raise NotImplementedError

    def __set__(self, message: View, value: Sequence[T]) -> None:
        self.write(message._buffer, self.locate(message), value)

    def pack(self, values: Sequence[Any]) -> bytes:
        item = self.item
        item.name = f"an entry of {self.name}"
        if isinstance(item, Scalar):
            if isinstance(item, U8) and isinstance(values, (bytes, bytearray)):
                return bytes(values)
            try:
                return struct.pack(f"<{len(values)}{STRUCT_CODES[item.kind]}", *values)
            except (struct.error, OverflowError):
                pass  # The loop below names the entry at fault.
        packed = bytearray(len(values) * item.size)
        for index, value in enumerate(values):
            item.write(packed, index * item.size, value)
        return bytes(packed)

    def value_in(self, message: View) -> list[T]:
        at, length = self.extent(message)
        item, buffer = self.item, message._buffer
        values: Iterable[T]
        if isinstance(item, Scalar):
            values = struct.unpack_from(f"<{length}{STRUCT_CODES[item.kind]}", buffer, at)
        else:
            values = (item.read(buffer, at + index * item.size) for index in range(length))
        return Entries(values, self, message)


class Array(Repeated[T]):
    """`capacity` entries. With `used`, that Count field says how many mean something.

    The first array that names a count sets it; further ones follow its length.
    `group` entries make one counted item.
    """

    sets_count = False

    def __init__(
        self,
        item: Field[T],
        capacity: int,
        default: Sequence[T] | None = None,
        used: str = "",
        group: int = 1,
    ) -> None:
        super().__init__(item)
        self.capacity, self.used, self.group = capacity, used, group
        self.size, self.align = item.size * capacity, item.align
        self.default = default

    def extent(self, message: View) -> tuple[int, int]:
        length = getattr(message, self.used) * self.group if self.used else self.capacity
        return self.locate(message), length

    def write(self, buffer: bytearray, at: int, value: Any) -> None:
        if len(value) > self.capacity:
            warn_cut(self.name, len(value), self.capacity, "entries")
        buffer[at : at + self.size] = self.pack(value[: self.capacity]).ljust(self.size, b"\0")

    def __set__(self, message: View, value: Sequence[T]) -> None:
        super().__set__(message, value)
        if self.sets_count:
            setattr(message, self.used, min(len(value), self.capacity) // self.group)

    def append(self, message: View, value: T, full: type[Exception] = ValueError) -> None:
        at, length = self.extent(message)
        if length == self.capacity:
            raise full(f"{self.name} is full: it holds {self.capacity} entries")
        self.item.write(message._buffer, at + length * self.item.size, value)
        setattr(message, self.used, length + 1)


class Vector(Repeated[T]):
    """Any number of scalars, which makes the message a serialised one."""

    size, align = LENGTH.size, 8

    def extent(self, message: View) -> tuple[int, int]:
        at = self.locate(message)
        return at + LENGTH.size, LENGTH.unpack_from(message._buffer, at)[0]

    def write(self, buffer: bytearray, at: int, value: Any) -> None:
        end = at + LENGTH.size + LENGTH.unpack_from(buffer, at)[0] * self.item.size
        buffer[at:end] = LENGTH.pack(len(value)) + self.pack(value)

    def read_entry(self, message: View, index: int) -> T | None:
        at, length = self.extent(message)
        return (
            self.item.read(message._buffer, at + index * self.item.size) if index < length else None
        )

    def write_entry(self, message: View, index: int, value: T) -> bool:
        at, length = self.extent(message)
        if index < length:
            self.item.write(message._buffer, at + index * self.item.size, value)
        return index < length


class Bytes:
    """An array of u8 that reads as `bytes`, as it does in HORUS's Python API."""

    def __init__(self, array: Repeated[int]) -> None:
        self.array = array

    def __get__(self, message: Any, owner: type) -> bytes:
        if message is None:
            return self  # type: ignore[return-value]
        at, length = self.array.extent(message)
        return bytes(message._buffer[at : at + length])

    def __set__(self, message: View, value: Sequence[int]) -> None:
        self.array.__set__(message, value)


class Flat(Field[float]):
    """A second name for a nested number, such as `x` for `pose.position.x`."""

    def __init__(self, path: str) -> None:
        self.path = path

    def bind(self, target: Field[float], offset: int) -> None:
        self._read, self._write, self.offset = target.read, target.write, offset

    def read(self, buffer: bytearray, at: int) -> float:
        return self._read(buffer, at)

    def write(self, buffer: bytearray, at: int, value: Any) -> None:
        self._write(buffer, at, value)
