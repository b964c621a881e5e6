"""Between the CDR of a request, response, goal, feedback or result, and its fields by name."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from horus_bridge.calls.ports import CallError, Fields
from horus_bridge.convert.catalog import Catalog
from horus_bridge.convert.context import Context
from horus_bridge.convert.errors import VALUE_ERRORS, ConversionError, OversizeError, PairError
from horus_bridge.convert.generic.plain import cdr_to_dict, dict_to_cdr, fits
from horus_bridge.convert.generic.slots import as_slot, value_in
from horus_bridge.convert.pair import BOTH, Direction
from horus_bridge.convert.wire.ros_types import record_of
from horus_bridge.convert.wire.shapes import Many, Number, Record, Shape, Text
from horus_bridge.messages import GenericMessage

# The fields by which ROS types say that a call failed, and why.
_FLAGS, _TEXTS = ("success", "ok"), ("message", "error_msg", "error_string", "status_message")


class WholeContext(Context):
    """A call that would be cut fails."""

    def cut(self, path: str, what: str, *values: Any, remedy: str = "") -> None:
        raise OversizeError(f"{path} does not fit: {what.format(*values) if values else what}")


@contextlib.contextmanager
def converting() -> Iterator[None]:
    try:
        yield
    except ConversionError as error:
        raise CallError(str(error), error.reason) from None
    except (*VALUE_ERRORS, RecursionError) as error:
        raise CallError(f"a value does not fit its field: {error}", "unconvertible") from None


@functools.cache
def part_record(class_: Any) -> Record:
    """It is no message type, so errors name it as SetBool_Request."""
    return replace(record_of(class_), name=class_.__name__)


class Payload:
    """A member that is a message may have any shape that it could have on a dict topic."""

    def __init__(self, class_: Any, catalog: Catalog, context: Context) -> None:
        record = self.record = part_record(class_)
        self._catalog, self._context, self._whole = catalog, context, WholeContext()
        self._has_horus_shapes = context.options.dicts == "horus"
        self._messages = {
            name: shape
            for name, shape in record.members.items()
            if isinstance(shape.item if isinstance(shape, Many) else shape, Record)
        }
        members = record.members
        self.flags = [
            name
            for name in _FLAGS
            if isinstance(n := members.get(name), Number) and n.kind == "bool"
        ]
        self._texts = [name for name in _TEXTS if isinstance(members.get(name), Text)]

    def read(self, cdr: Any) -> Fields | CallError:
        try:
            with converting():
                fields = cdr_to_dict(self.record, cdr, self._context)
                if self._has_horus_shapes:
                    for name, shape in self._messages.items():
                        fields[name] = self._as_horus(shape, fields[name])
                return fields
        except CallError as error:
            return error

    def write(self, fields: Fields) -> bytes:
        """Raises CallError."""
        with converting():
            if self._messages:
                fields = fields | {
                    name: self._as_ros(shape, fields[name])
                    for name, shape in self._messages.items()
                    if name in fields
                }
            return bytes(dict_to_cdr(self.record, fields, self._whole))

    def write_success(self, fields: Fields) -> bytes:
        """A server that reports no failure need not also say `success`."""
        return self.write(dict.fromkeys(self.flags, True) | fields)

    def write_failure(self, text: str) -> bytes:
        texts = dict.fromkeys(self._texts[:1], text.replace("\0", "").encode(errors="replace"))
        return bytes(dict_to_cdr(self.record, dict.fromkeys(self.flags, False) | texts, Context()))

    def blank(self) -> Fields:
        fields = self.read(self.write_failure(""))
        return fields if isinstance(fields, dict) else {}

    def _as_ros(self, shape: Shape, value: Any) -> Any:
        if isinstance(shape, Many) and isinstance(value, list):
            return [self._as_ros(shape.item, entry) for entry in value]
        if not isinstance(shape, Record):
            return value
        if fits(shape, value):
            frame = self._context.options.frame_id
            if frame and "header.frame_id" in shape.index:
                header = value.get("header", {})
                return value | {"header": header | {"frame_id": header.get("frame_id") or frame}}
            if not self._has_horus_shapes:
                return value
        messages = self._convert(shape, Direction.TO_ROS, as_slot(value, shape.name))
        if len(messages) != 1:
            raise ConversionError(f"a value gives {len(messages)} of {shape.name}, and not one")
        return cdr_to_dict(shape, messages[0], self._context)

    def _as_horus(self, shape: Shape, value: Any) -> Any:
        if isinstance(shape, Many):
            return [self._as_horus(shape.item, entry) for entry in value]
        assert isinstance(shape, Record)
        slots = self._convert(shape, Direction.TO_HORUS, dict_to_cdr(shape, value, self._whole))
        return value_in(slots[0]) if len(slots) == 1 else value

    def _convert(self, record: Record, direction: Direction, payload: Any) -> list[bytes]:
        try:
            pair = self._catalog.pair(GenericMessage, record.name, BOTH)
        except PairError as error:
            raise ConversionError(str(error)) from None
        return list(map(bytes, pair.conversion(direction).convert(payload, self._context)))
