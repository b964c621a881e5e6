"""A ROS message as a dict with the ROS field names, or as the bare value of its `data`."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from horus_bridge.convert.context import Context
from horus_bridge.convert.errors import ConversionError, OversizeError
from horus_bridge.convert.generic.leaves import leaves_of
from horus_bridge.convert.generic.plain import message_to_plain
from horus_bridge.convert.generic.slots import MOST_CDR, as_slot, too_large
from horus_bridge.convert.generic.stamps import checked_reader, header_filler
from horus_bridge.convert.pair import Codec
from horus_bridge.convert.wire.ros_types import TRANSFORMS
from horus_bridge.convert.wire.shapes import Record
from horus_bridge.messages.tensor import MAX_DIMENSIONS


def takes_bare_value(record: Record) -> bool:
    return record.members.keys() - {"header", "layout"} == {"data"}


class RosNames:
    def __init__(self, ros: str) -> None:
        self._end = Codec.of_ros(ros)
        record = self.record = self._end.record
        self._read, self._fill = checked_reader(self._end), header_filler(record)
        self._leaves_of = leaves_of(record)
        self._has_layout = "layout.dim" in record.index
        self._gives_bare = record.members.keys() - {"layout"} == {"data"} and (
            self._has_layout or len(record.members) == 1
        )

    def to_ros(self, value: Any, context: Context) -> tuple[Any]:
        return (self._end.write(context, *self._fill(self._leaves_of(value), context)),)

    def bare_to_ros(self, value: Any, context: Context) -> tuple[Any]:
        is_nested = self._has_layout and type(value) is list and value and type(value[0]) is list
        return self.to_ros(_with_layout(value) if is_nested else {"data": value}, context)

    def to_horus(self, payload: Any, context: Context) -> list[bytes]:
        name = self.record.name
        if len(payload) > MOST_CDR and name != TRANSFORMS:
            raise too_large(name)
        value = message_to_plain(self.record, self._read(payload, context), context)
        if name == TRANSFORMS:
            return list(_transform_slots(value["transforms"]))
        if self._gives_bare and context.options.dicts == "horus":
            value = _in_rows(value, context) if self._has_layout else value["data"]
        return [as_slot(value, name)]


def _with_layout(rows: list[Any]) -> dict[str, Any]:
    """A MultiArray for a list of lists."""
    sides = [len(rows)]
    while rows and type(rows[0]) is list:
        sides.append(len(rows[0]))
        if any(type(row) is not list or len(row) != sides[-1] for row in rows):
            raise ConversionError("a list of lists needs rows of one length to be a MultiArray")
        rows = [entry for row in rows for entry in row]
    dimensions = [
        {"size": side, "stride": math.prod(sides[axis:])} for axis, side in enumerate(sides)
    ]
    return {"layout": {"dim": dimensions}, "data": rows}


def _in_rows(array: dict[str, Any], context: Context) -> Any:
    """A MultiArray as a list, nested as its layout says."""
    dimensions, offset = array["layout"]["dim"], array["layout"]["data_offset"]
    data, sides = array["data"][offset:], [dimension["size"] for dimension in dimensions]
    if offset:
        context.cut("layout.data_offset", "the {} values before it are left out", offset)
    if any(dimension["label"] for dimension in dimensions):
        context.cut("layout.dim[].label", "a bare list has no labels")
    if len(sides) < 2 or not data:
        if sides not in ([], [len(data)]):
            context.cut("layout.dim", "its sides are {}, and {} values came", sides[:8], len(data))
        return data
    if math.prod(sides) != len(data) or len(sides) > MAX_DIMENSIONS:
        raise ConversionError(f"an array of {len(data)} values cannot have the sides {sides[:8]}")
    return np.array(data, object).reshape(sides).tolist()


def _transform_slots(transforms: list[Any]) -> Iterator[bytes]:
    """Each transform stands alone, so a long list can go as several."""
    try:
        yield as_slot({"transforms": transforms}, TRANSFORMS)
    except OversizeError:
        if len(transforms) < 2:
            raise
        half = len(transforms) // 2
        yield from _transform_slots(transforms[:half])
        yield from _transform_slots(transforms[half:])
