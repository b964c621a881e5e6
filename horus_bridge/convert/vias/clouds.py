"""Point clouds and tensors."""

from __future__ import annotations

import math
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from horus_bridge.convert.context import Context
from horus_bridge.convert.errors import ConversionError, MalformedError
from horus_bridge.convert.vias.via import AnyNumbers, ItemType, PooledArray, U8s, U64s, Via
from horus_bridge.convert.wire.pooled_types import flatten, raw_bytes, restore

# By the datatype numbers of sensor_msgs/PointField.
_DATATYPES = dict(enumerate(("i1", "u1", "i2", "u2", "i4", "u4", "f4", "f8", "i8", "u8", "u1"), 1))
FLOAT32 = 7
_XYZ, _INTENSITY, _COLOUR = (b"x", b"y", b"z"), (b"intensity", b"i"), (b"rgb", b"rgba")
_COLOURED = 6

PointField = Annotated[tuple[bytes, int, int, int], "name, offset, datatype, count"]
Cloud = Annotated[
    tuple[int, int, list[PointField], bool, int, int, U8s, bool],
    "height, width, fields, big_endian, point_step, row_step, data, is_dense",
]
Dimension = Annotated[tuple[bytes, int, int], "label, size, stride"]
MultiArray = Annotated[tuple[list[Dimension], int, AnyNumbers], "dimensions, data_offset, data"]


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
        names[3], points = _COLOUR[0], _with_packed_colour(points)
    fields = [(names[column], 4 * column, FLOAT32, 1) for column in range(points.shape[1])]
    height, big_endian, point_step = 1, False, 4 * len(fields)
    row_step, data = point_step * width, raw_bytes(points)
    return height, width, fields, big_endian, point_step, row_step, data, is_dense


def _with_packed_colour(points: NDArray[Any]) -> NDArray[Any]:
    packed = np.zeros((len(points), 4), "<f4")
    packed[:, :3] = points[:, :3]
    blue_green_red = np.nan_to_num(points[:, :2:-1]).clip(0, 255).round()
    packed.view(np.uint8)[:, 12:15] = blue_green_red
    return packed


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
    layout = {name: (offset, datatype) for name, offset, datatype, _ in fields}
    colour = next((name for name in _COLOUR if name in layout), None)
    extra = colour or next((name for name in _INTENSITY if name in layout), None)
    names = [*_XYZ, extra] if extra else list(_XYZ)
    columns = _COLOURED if colour else len(names)
    if not height * width:
        if len(data):
            raise MalformedError(f"a cloud with no points has {len(data)} bytes")
        return flatten(np.zeros((0, columns), "<f4"))
    if left_out := [name for name in layout if name not in names and name != b"_"]:
        context.cut(
            "fields", f"HORUS has no place for {b', '.join(left_out).decode(errors='replace')}"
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
    if colour:
        sources[3:] = [sources[3] >> shift & 255 for shift in (16, 8, 0)]
    points = (
        context.workspace(4 * columns * height * width).view("<f4").reshape(height, width, columns)
    )
    for at, source in enumerate(sources):
        points[..., at] = source
    return flatten(points.reshape(-1, columns))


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


def tensor_to_horus(
    context: Context,
    item: ItemType,
    dimensions: list[Dimension],
    data_offset: int,
    data: AnyNumbers,
) -> PooledArray:
    values = np.frombuffer(data, item)[data_offset:]
    sides = [size for _label, size, _stride in dimensions] or [len(values)]
    if math.prod(sides) != len(values):
        raise MalformedError(f"an array of {len(values)} values cannot have the sides {sides[:8]}")
    return flatten(values.reshape(sides))


_CLOUD_LOSES = "rows and columns; fields other than x, y, z and either rgb or intensity"

VIAS = [
    Via("cloud", cloud_to_ros, cloud_to_horus, _CLOUD_LOSES),
    Via("tensor", tensor_to_ros, tensor_to_horus, "labels"),
]
