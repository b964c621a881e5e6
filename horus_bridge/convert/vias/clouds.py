"""Point clouds and tensors."""

from __future__ import annotations

import math
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from horus_bridge.convert.context import Context
from horus_bridge.convert.errors import ConversionError, MalformedError
from horus_bridge.convert.vias.via import (
    AnyNumbers,
    ItemType,
    PooledArray,
    U8s,
    U64s,
    Via,
    can_change,
)
from horus_bridge.convert.wire.pooled_types import flatten, raw_bytes, restore

# By the datatype numbers of sensor_msgs/PointField.
_DATATYPES = dict(enumerate(("i1", "u1", "i2", "u2", "i4", "u4", "f4", "f8", "i8", "u8", "u1"), 1))
FLOAT32 = 7
_XYZ, _INTENSITY, _COLOUR = (b"x", b"y", b"z"), (b"intensity", b"i"), (b"rgb", b"rgba")
_COLOURED = 6
_PADDING = b"_"
_PARTLY_CARRIED = {b"rgba": b"the alpha of rgba", b"i": b"the name i, which becomes intensity"}

PointField = Annotated[tuple[bytes, int, int, int], "name, offset, datatype, count"]
Cloud = Annotated[
    tuple[int, int, list[PointField], bool, int, int, U8s, bool],
    "height, width, fields, big_endian, point_step, row_step, data, is_dense",
]
Dimension = Annotated[tuple[bytes, int, int], "label, size, stride"]
MultiArray = Annotated[tuple[list[Dimension], int, AnyNumbers], "dimensions, data_offset, data"]


@can_change({"data": "points cross as float32, and colours as whole numbers from 0 to 255"})
def cloud_to_ros(context: Context, dtype: bytes, shape: U64s, data: U8s) -> Cloud:
    given = restore(dtype, shape, data)
    width, columns = given.shape
    if not len(_XYZ) <= columns <= 256:
        raise ConversionError(
            f"a cloud with {columns} values for each point is not x, y, z and more"
        )
    if given.dtype.itemsize > 4:
        context.cut("data", f"points cross as float32, and these are {given.dtype}")
    points = given.astype("<f4", copy=False)
    is_dense = bool(np.isfinite(points).all())
    names = [*_XYZ, _INTENSITY[0], *(b"field%d" % column for column in range(4, columns))]
    if columns == _COLOURED:
        names[3], points = _COLOUR[0], _with_packed_colour(context, points)
    fields = [(names[column], 4 * column, FLOAT32, 1) for column in range(points.shape[1])]
    height, big_endian, point_step = 1, False, 4 * len(fields)
    row_step, data = point_step * width, raw_bytes(points)
    return height, width, fields, big_endian, point_step, row_step, data, is_dense


def _with_packed_colour(context: Context, points: NDArray[Any]) -> NDArray[Any]:
    packed = np.zeros((len(points), 4), "<f4")
    packed[:, :3] = points[:, :3]
    given = points[:, :2:-1]
    blue_green_red = np.nan_to_num(given).clip(0, 255).round()
    if not np.array_equal(given, blue_green_red):
        context.cut("data", "a colour is not a whole number from 0 to 255")
    packed.view(np.uint8)[:, 12:15] = blue_green_red
    return packed


@can_change(
    {
        "height": "a cloud with rows arrives as one list of points",
        "fields": "only x, y, z and either rgb or intensity cross",
        "array": "points cross as float32",
    }
)
def cloud_to_horus(
    context: Context,
    height: int,
    width: int,
    fields: list[PointField],
    big_endian: bool,
    point_step: int,
    row_step: int,
    data: U8s,
    is_dense: bool,
) -> PooledArray:
    if height * width and (row_step < width * point_step or len(data) != row_step * height):
        raise MalformedError(
            f"a cloud of {width} x {height} cannot have a point_step of {point_step}, "
            f"a row_step of {row_step} and {len(data)} bytes"
        )
    layout = {name: (offset, datatype) for name, offset, datatype, _count in fields}
    colour = next((name for name in _COLOUR if name in layout), None)
    extra = colour or next((name for name in _INTENSITY if name in layout), None)
    names = [*_XYZ, extra] if extra else list(_XYZ)
    columns = _COLOURED if colour else len(names)
    if not height * width:
        if len(data):
            raise MalformedError(f"a cloud with no points has {len(data)} bytes")
        return flatten(np.zeros((0, columns), "<f4"))
    _check_fields(context, fields, names)
    if height > 1:
        context.cut(
            "height", "the cloud is {} x {}, and HORUS holds one list of points", width, height
        )

    def column(name: bytes) -> NDArray[Any]:
        if name not in layout:
            raise ConversionError(f"a cloud has no field {name.decode()}")
        offset, datatype = layout[name]
        code = "u4" if name == colour else _DATATYPES.get(datatype)
        if code is None or offset + int(code[1]) > point_step:
            raise MalformedError(
                f"a cloud's field {name.decode()} has datatype {datatype} at {offset} of "
                f"{point_step} bytes"
            )
        if code == "f8":
            context.cut("array", f"points cross as float32, and {name.decode()} is float64")
        dtype = (">" if big_endian else "<") + code
        return np.ndarray((height, width), dtype, data, offset, (row_step, point_step))

    sources = [column(name) for name in names]
    is_packed = not colour and not big_endian and len(data) == 4 * columns * height * width
    if is_packed and all(layout[name] == (4 * at, FLOAT32) for at, name in enumerate(names)):
        return flatten(np.frombuffer(data, "<f4").reshape(-1, columns))
    # In `rgb`, PCL leaves 0 or 255 where `rgba` has its alpha. Adding 1 makes those 1 and 0.
    if colour == b"rgb" and ((sources[3] >> 24).astype(np.uint8) + 1).max() > 1:
        context.cut("fields", "HORUS has no place for the alpha of rgb")
    if colour:
        sources[3:] = [sources[3] >> shift & 255 for shift in (16, 8, 0)]
    points = (
        context.workspace(4 * columns * height * width).view("<f4").reshape(height, width, columns)
    )
    for at, source in enumerate(sources):
        points[..., at] = source
    return flatten(points.reshape(-1, columns))


def _check_fields(context: Context, fields: list[PointField], carried: list[bytes]) -> None:
    left_out, seen = [], set()
    for name, _offset, _datatype, count in fields:
        if name not in carried:
            left_out += [name] * (name != _PADDING)
        elif count > 1 or name in seen:
            left_out.append(b"the other values of " + name)
        elif name in _PARTLY_CARRIED:
            left_out.append(_PARTLY_CARRIED[name])
        seen.add(name)
    if left_out:
        listed = b", ".join(left_out).decode(errors="replace")
        context.cut("fields", "HORUS has no place for {}", listed)


def tensor_to_ros(
    context: Context, item: ItemType, dtype: bytes, shape: U64s, data: U8s
) -> MultiArray:
    array = restore(dtype, shape, data)
    if dtype == b"bfloat16":
        array = (array.astype("<u4") << 16).view("<f4")
    if not np.can_cast(array.dtype, item) or (
        array.dtype.kind in "iu" and array.itemsize == 8 and item.kind == "f"
    ):
        fitting = array.dtype.name.capitalize().replace("Ui", "UI")
        raise ConversionError(
            f"a {array.dtype} tensor does not fit {item}; use ros_type: "
            f"std_msgs/msg/{fitting}MultiArray"
        )
    sides = array.shape
    dimensions = [(b"", side, math.prod(sides[axis:])) for axis, side in enumerate(sides)]
    data_offset, data = 0, raw_bytes(array.astype(item, copy=False))
    return dimensions, data_offset, data


@can_change({"layout.data_offset": "the values before it are left out"})
def tensor_to_horus(
    context: Context,
    item: ItemType,
    dimensions: list[Dimension],
    data_offset: int,
    data: AnyNumbers,
) -> PooledArray:
    for label, _size, _stride in dimensions:
        if label:
            context.cut("layout.dim[].label", "it is {}, and a tensor's sides have no names", label)
    if data_offset:
        context.cut("layout.data_offset", "the {} values before it are left out", data_offset)
    values = np.frombuffer(data, item)[data_offset:]
    sides = [size for _label, size, _stride in dimensions] or [len(values)]
    if math.prod(sides) != len(values):
        raise MalformedError(f"an array of {len(values)} values cannot have the sides {sides[:8]}")
    return flatten(values.reshape(sides))


VIAS = [
    Via("cloud", cloud_to_ros, cloud_to_horus),
    Via("tensor", tensor_to_ros, tensor_to_horus, ("layout.dim[].label",)),
]
