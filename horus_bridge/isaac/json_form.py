"""Any struct as JSON in a ROS string, with the schema's field names."""

from __future__ import annotations

import base64
import json
import math
from typing import Any

import numpy as np

from horus_bridge.convert.context import Context
from horus_bridge.convert.errors import ConversionError, MalformedError
from horus_bridge.convert.generic.plain import wrong
from horus_bridge.convert.pair import Codec, Conversion, Direction
from horus_bridge.convert.wire.ros_types import STRING
from horus_bridge.documents import suggestion
from horus_bridge.isaac.schemas import Struct, Type
from horus_bridge.isaac.values import Message, decode, encode

# No field of a schema can have these names, since Cap'n Proto allows no underscore.
STAMP, BUFFERS = "timestamp_ns", "data_buffers"
_NOT_FINITE = ("nan", "inf", "-inf")
_MAX_DEPTH = 60


class NotFiniteError(ConversionError):
    reason = "not_finite"


class JsonForm:
    def __init__(self, struct: Struct, is_command: bool) -> None:
        self._struct, self._is_command, self._string = struct, is_command, Codec.of_ros(STRING)

    def conversion(self, direction: Direction) -> Conversion:
        return Conversion(self._to_ros if direction is Direction.TO_ROS else self._to_isaac)

    def _to_ros(self, message: Message, context: Context) -> tuple[Any]:
        if context.max_age_ns:
            context.check_age(message.stamp_ns)
        value = {**decode(self._struct, message.body), STAMP: message.stamp_ns}
        if message.buffers:
            value[BUFFERS] = list(message.buffers)
        text = json.dumps(self._jsonable(value), ensure_ascii=False, separators=(",", ":"))
        return (self._string.write(context, text.encode()),)

    def _to_isaac(self, payload: Any, context: Context) -> tuple[Message]:
        try:
            value = json.loads(*self._string.read(payload))
        except (ValueError, RecursionError) as error:
            raise MalformedError(f"the text is not JSON: {error}") from None
        if not isinstance(value, dict):
            raise wrong(self._struct.name, "an object", value)
        stamp = self._checked(Type("int64"), value.pop(STAMP, 0), STAMP)
        if context.max_age_ns:
            context.check_age(stamp)
        buffers = self._checked(Type("list", item=Type("data")), value.pop(BUFFERS, []), BUFFERS)
        value = self._checked(self._struct.type, value, self._struct.name)
        return (Message(encode(self._struct, value), buffers, stamp or context.stamp()),)

    def _jsonable(self, value: Any) -> Any:
        if isinstance(value, dict):
            return {name: self._jsonable(entry) for name, entry in value.items()}
        if isinstance(value, list):
            return list(map(self._jsonable, value))
        if isinstance(value, bytes | memoryview):
            return base64.b64encode(value).decode()
        if isinstance(value, float) and not math.isfinite(value):
            return str(self._allowed(value, "a value"))
        return value

    def _allowed(self, number: float, path: str) -> float:
        if self._is_command and not math.isfinite(number):
            raise NotFiniteError(f"{path} of a command is {number}")
        return number

    def _checked(self, type_: Type, value: Any, path: str) -> Any:
        """The value as `encode` takes it. Raises for one that the field cannot hold."""
        kind, given = type_.kind, type(value)
        if kind == "struct" and given is dict:
            return self._fields(type_, value, path)
        if type_.item and given is list:
            return [self._checked(type_.item, entry, f"{path}[]") for entry in value]
        if kind == "data" and given is str:
            return base64.b64decode(value, validate=True)
        if kind.startswith("float") and (given in (int, float) or value in _NOT_FINITE):
            number = self._allowed(float(value), path)
            if not math.isfinite(number) or abs(number) <= float(np.finfo(kind).max):
                return number
        elif kind.startswith(("int", "uint")) and given in (int, float):
            if np.iinfo(kind).min <= value <= np.iinfo(kind).max and value == int(value):
                return int(value)
        elif kind == "enum":
            if value in type_.enumerants.values() or (given is int and 0 <= value < 1 << 16):
                return value
            raise wrong(path, f"one of {', '.join(type_.enumerants.values())}", value)
        elif given is {"text": str, "bool": bool, "void": type(None)}.get(kind):
            return value
        raise wrong(path, f"of the type {kind}", value)

    def _fields(self, type_: Type, value: dict[str, Any], path: str) -> dict[str, Any]:
        if path.count(".") > _MAX_DEPTH:
            raise ConversionError(f"it is nested over {_MAX_DEPTH} deep")
        for name in value.keys() - type_.fields.keys():
            raise ConversionError(
                f"{path} has no field {name[:60]!r}{suggestion(name, type_.fields)}"
            )
        if len(chosen := [name for name in type_.choices if name in value]) > 1:
            raise ConversionError(f"{path} holds only one of {' and '.join(chosen)}")
        return {
            name: self._checked(type_.fields[name], entry, f"{path}.{name}")
            for name, entry in value.items()
        }
