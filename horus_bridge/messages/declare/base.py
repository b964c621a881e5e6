"""The base of every HORUS message type."""

from __future__ import annotations

import math
import re
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, TypeVar

from horus_bridge.messages.declare.fields import LENGTH, Bytes, Count, Field, Flat, Nested, Repeated
from horus_bridge.messages.declare.layout import DecodeError, Layout
from horus_bridge.messages.declare.view import View

M = TypeVar("M", bound="Message")

DEFAULT_CAPACITY = 1024
# A HORUS publisher keeps a ring's worth of frames in the pool, read or not.
BULK_CAPACITY = 16
# How much of a type's name a ring keeps.
NAME_BYTES = 31


@dataclass(frozen=True)
class WireType:
    """What a topic's header says about its type, and how a topic of it is opened by default."""

    name: str
    size: int
    align: int
    serialised: bool = False
    topic: str = ""
    capacity: int = DEFAULT_CAPACITY
    # What a Rust node may have put in the header for this type, where that is known.
    layout_hashes: tuple[int, ...] = ()
    # A message holds Python values and not its bytes, so it never goes straight to a slot.
    is_decoded: bool = False


class _Slotted(type):
    """Gives every message class `__slots__`, so that a misspelt field raises."""

    def __new__(cls, name: str, bases: tuple[type, ...], body: dict[str, Any], **keys: Any) -> Any:
        body.setdefault("__slots__", ())
        return super().__new__(cls, name, bases, body, **keys)


class Message(View, metaclass=_Slotted):
    """A message is its wire bytes; the fields that a subclass declares, in order, read them.

    Class keywords:
      topic: the name that `Topic(Type)` uses, where it is not the class name in snake case.
      command: it makes a robot act, so it is never latched unless the user says so.
      rust_size: for a serialised type, the in-memory size that HORUS puts in the header.
      order: the names of the fields as they lie in memory, where that is not as declared.
      compare_stamp: False where HORUS's `==` ignores the timestamp.
    """

    layout: ClassVar[Layout]
    wire: ClassVar[WireType]
    is_command: ClassVar[bool]
    _compare_stamp: ClassVar[bool]

    def __init_subclass__(
        cls,
        topic: str = "",
        command: bool = False,
        packed: bool = False,
        rust_size: int = 0,
        capacity: int = DEFAULT_CAPACITY,
        compare_stamp: bool = True,
        order: Sequence[str] = (),
    ) -> None:
        members = {k: v.array if isinstance(v, Bytes) else v for k, v in vars(cls).items()}
        fields = {k: v for k, v in members.items() if isinstance(v, Field)}
        flats = {k: v for k, v in fields.items() if isinstance(v, Flat)}
        if not fields:
            return  # A user's subclass that only adds methods is still its parent's type.
        name = cls.__name__
        layout = cls.layout = Layout(
            name, {k: v for k, v in fields.items() if k not in flats}, packed, order
        )
        for flat in flats.values():
            flat.bind(*layout.resolve(flat.path))
        topic = topic or re.sub(r"(?<=[a-z])(?=[A-Z])", "_", name).lower()
        size = rust_size or layout.size
        # HORUS sends a type of one byte as bincode, which is that same byte.
        serialised = layout.serialised or size == 1
        cls.wire = WireType(name, size, layout.align, serialised, topic, capacity)
        cls.is_command, cls._compare_stamp = command, compare_stamp

    def __init__(self, **fields: Any) -> None:
        self._start(fields)

    def _start(self, arguments: Mapping[str, Any], **renamed: str) -> None:
        """Set the defaults, then each constructor argument on the field of its name."""
        self._buffer, self._at = bytearray(self.layout.blank), 0
        for offset, ns_per_unit in self.layout.clock_fields:
            LENGTH.pack_into(self._buffer, offset, time.time_ns() // ns_per_unit)
        for name, value in arguments.items():
            if value is not self and value is not None:
                setattr(self, renamed.get(name, name), value)

    def _stamped(self: M, **values: Any) -> M:
        return self._fill({"timestamp_ns": time.time_ns(), **values})

    @classmethod
    def new(cls: type[M], *arguments: Any, **named: Any) -> M:
        """HORUS's Rust constructor: the Python one, stamped with the current time."""
        message = cls(*arguments, **named)
        return message._stamped() if "timestamp_ns" in cls.layout.fields else message

    @classmethod
    def from_bytes(cls: type[M], payload: bytes | bytearray | memoryview) -> M:
        """Decode a wire payload. Raises DecodeError if its length is not that of this type."""
        length = cls.layout.measure(payload)
        if length != len(payload):
            raise DecodeError(f"this {cls.layout.name} is {length} bytes, not {len(payload)}")
        message = cls._view(bytearray(payload), 0)
        for count in cls.layout.counts:
            count.__set__(message, count.value_in(message))
        return message

    @classmethod
    def from_dict(cls: type[M], values: Mapping[str, Any]) -> M:
        """Build a message from what `to_dict` gives. Fields left out keep their defaults."""
        message = cls.blank()
        for name, value in values.items():
            if name not in cls.layout.fields:
                raise ValueError(f"{cls.layout.name} has no field {name!r}")
            setattr(message, name, _from_plain(cls.layout.fields[name], value))
        return message

    def to_dict(self) -> dict[str, Any]:
        """Every field, as nested dicts and lists."""
        return {name: _to_plain(f.value_in(self)) for name, f in self.layout.fields.items()}

    def replace(self: M, **changes: Any) -> M:
        """A copy that shares nothing with this message, with some fields changed."""
        return self._view(bytearray(self.to_bytes()), 0)._fill(changes)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self).from_bytes, (self.to_bytes(),)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Message) or other.layout is not self.layout:
            return NotImplemented
        ours, theirs = self.to_dict(), other.to_dict()
        if not self._compare_stamp:
            theirs["timestamp_ns"] = ours["timestamp_ns"]
        return _same(ours, theirs)

    def __bool__(self) -> bool:
        # `if topic.recv():` must hold for a message whose len() is 0.
        return True

    def __repr__(self) -> str:
        shown = (f"{name}={_brief(getattr(self, name))}" for name in self.layout.fields)
        return f"{type(self).__name__}({', '.join(shown)})"


class Framed(Message):
    """A message with a `frame_id`."""

    def frame_id_str(self) -> str:
        return str(self.layout.fields["frame_id"].value_in(self))

    def set_frame_id(self, frame_id: str) -> None:
        self._fill({"frame_id": frame_id})


def constants_of(type_: type) -> dict[str, int | str]:
    """The named values of a HORUS or ROS message class."""
    values = {name: getattr(type_, name) for name in dir(type_) if re.fullmatch(r"[A-Z]\w*", name)}
    found = {k: v[0] if isinstance(v, bytes) else v for k, v in values.items()}
    return {k: v for k, v in found.items() if isinstance(v, (int, str))}


def all_finite(*values: float) -> bool:
    return all(map(math.isfinite, values))


def _to_plain(value: Any) -> Any:
    if isinstance(value, Message):
        return value.to_dict()
    if isinstance(value, list):
        nested = bool(value) and isinstance(value[0], Message)
        return [entry.to_dict() for entry in value] if nested else list(value)
    return value


def _from_plain(field: Field[Any], value: Any) -> Any:
    if isinstance(field, Nested):
        return field.type.from_dict(value)
    if isinstance(field, Repeated) and isinstance(field.item, Nested):
        return [field.item.type.from_dict(entry) for entry in value]
    return min(value, field.capacity) if isinstance(field, Count) else value


def _same(ours: Any, theirs: Any) -> bool:
    """Equality under which NaN, a common "not known", equals itself."""
    if ours == theirs:
        return True
    if isinstance(ours, dict):
        return all(_same(value, theirs[name]) for name, value in ours.items())
    if isinstance(ours, list):
        return len(ours) == len(theirs) and all(map(_same, ours, theirs))
    return isinstance(ours, float) and math.isnan(ours) and math.isnan(theirs)


def _brief(value: Any) -> str:
    if isinstance(value, (list, bytes)) and len(value) > 9:
        return f"[{', '.join(map(_brief, value[:3]))}, ... {len(value)} in all]"
    if isinstance(value, list):
        return f"[{', '.join(map(_brief, value))}]"
    return f"{value:.7g}" if isinstance(value, float) else repr(value)
