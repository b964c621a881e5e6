"""Between a Cap'n Proto message and plain values: dicts, lists, numbers, text and bytes."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import capnp

from horus_bridge.convert.errors import ConversionError, MalformedError, OversizeError
from horus_bridge.isaac.schemas import Struct, Type

# Python visits each value of a message, though no byte of its buffers.
MAX_VALUES = 1_000_000
_ROTATIONS = ("SO2dProto", "SO2fProto", "SO3dProto", "SO3fProto")
# How far from 1 the length of a rotation may be.
_ROUNDING = 0.01


class Message(NamedTuple):
    # In Cap'n Proto's stream framing.
    body: bytes
    buffers: Sequence[Any] = ()
    # When its data was acquired, by the ROS node's clock, or 0.
    stamp_ns: int = 0


def cause_of(error: Exception) -> str:
    return str(getattr(error, "description", error))[-200:]


class _Reading:
    def __init__(self) -> None:
        self._room = MAX_VALUES

    def value(self, type_: Type, given: Any) -> Any:
        """A pointer that is not set is left out."""
        if type_.kind == "struct":
            self._spend(len(type_.fields))
            return {
                name: self.value(field, given._get(name))
                for name, field in type_.fields.items()
                if given._has(name)
            }
        if item := type_.item:
            self._spend(len(given))
            is_plain = item.kind.startswith(("float", "int", "uint", "bool"))
            return list(given) if is_plain else [self.value(item, entry) for entry in given]
        if type_.kind == "enum":
            return type_.enumerants.get(given.raw, given.raw)
        if type_.kind in ("anyPointer", "interface"):
            raise ConversionError(f"it has an {type_.kind} field, which only its sender can read")
        return bytes(given) if type_.kind == "data" else given

    def _spend(self, count: int) -> None:
        self._room -= count
        if self._room < 0:
            raise OversizeError(f"it has over {MAX_VALUES:,} values; put bulk data in a buffer")


def decode(struct: Struct, body: bytes) -> dict[str, Any]:
    try:
        # Pointers may share their target, so a small message could otherwise read as a huge one.
        with struct.module.from_bytes(body, traversal_limit_in_words=len(body) + 4096) as reader:
            value: dict[str, Any] = _Reading().value(struct.type, reader)
    except (capnp.KjException, UnicodeDecodeError) as error:
        raise MalformedError(f"it is no {struct.name}: {cause_of(error)}") from None
    return value


def encode(struct: Struct, value: dict[str, Any]) -> bytes:
    if struct.name == "Goal2Proto" and value.get("stopRobot") and "goal" not in value:
        value = {**value, "goal": {"rotation": {"q": {"x": 1.0}}}}
    _require_rotations(struct.type, value, struct.name)
    try:
        builder = struct.module.new_message()
        _fill(builder, struct.type, value)
        return bytes(builder.to_bytes())
    except (capnp.KjException, OverflowError) as error:
        raise ConversionError(f"a value does not fit {struct.name}: {cause_of(error)}") from None


def _fill(builder: Any, type_: Type, value: dict[str, Any]) -> None:
    for name, entry in value.items():
        field = type_.fields[name]
        if field.kind == "struct":
            _fill(builder.init(name), field, entry)
        elif field.item and field.item.kind == "struct":
            for target, source in zip(builder.init(name, len(entry)), entry, strict=True):
                _fill(target, field.item, source)
        else:
            builder._set(name, entry)


def _require_rotations(type_: Type, value: Any, path: str, absent: tuple[str, ...] = ()) -> None:
    """A struct that is left out reads as zeros, which is no rotation either."""
    if type_.item and type_.item.kind in ("struct", "list"):
        for entry in value or ():
            _require_rotations(type_.item, entry, f"{path}[]")
    elif type_.kind == "struct" and type_.name in _ROTATIONS:
        length = math.hypot(*(value or {}).get("q", {}).values())
        if not abs(length - 1) <= _ROUNDING:
            raise ConversionError(
                f"{path} is no rotation, since its q has the length {length:g}; "
                "set it, with x: 1 in a plane or w: 1 in space for no turn"
            )
    elif type_.kind == "struct" and type_.name not in absent:
        if value is None:
            value, absent = {}, (*absent, type_.name)
        for name, field in type_.fields.items():
            if field.kind in ("struct", "list") and (name in value or name not in type_.choices):
                _require_rotations(field, value.get(name), f"{path}.{name}", absent)
