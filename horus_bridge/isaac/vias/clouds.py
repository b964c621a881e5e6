"""Point clouds. Isaac has a tensor for each attribute, and ROS one record for each point."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from horus_bridge.convert.context import Context
from horus_bridge.convert.errors import ConversionError, MalformedError
from horus_bridge.convert.vias.clouds import FLOAT32, Cloud
from horus_bridge.convert.vias.via import PooledArray, Via, can_change
from horus_bridge.convert.wire.pooled_types import flatten, raw_bytes, restore

Attributes = Annotated[
    tuple[PooledArray, PooledArray, PooledArray, PooledArray],
    "positions, normals, colors, intensities",
]
_FIELDS = {
    "positions": (b"x", b"y", b"z"),
    "normals": (b"normal_x", b"normal_y", b"normal_z"),
    "colors": (b"rgb",),
    "intensities": (b"intensity",),
}
# By the datatype numbers of sensor_msgs/PointField.
_DATATYPES = dict(enumerate(("i1", "u1", "i2", "u2", "i4", "u4", "f4", "f8"), 1))
_SHIFTS = np.array([16, 8, 0], "<u4")


def as_cloud(columns: Mapping[bytes, NDArray[Any]]) -> Cloud:
    points = np.empty((len(columns[b"x"]), len(columns)), "<f4")
    for at, (name, column) in enumerate(columns.items()):
        (points.view("<u4") if name == b"rgb" else points)[:, at] = column
    fields = [(name, 4 * at, FLOAT32, 1) for at, name in enumerate(columns)]
    step, is_dense = 4 * len(columns), bool(np.isfinite(points[:, :3]).all())
    return 1, len(points), fields, False, step, step * len(points), raw_bytes(points), is_dense


@can_change({"data": "values cross as float32, and each colour as one of 256 levels"})
def points_to_ros(context: Context, attributes: Attributes) -> Cloud:
    columns: dict[bytes, NDArray[Any]] = dict.fromkeys(_FIELDS["positions"], np.zeros(0))
    for (name, fields), array in zip(_FIELDS.items(), attributes, strict=True):
        if not len(array[2]):
            continue
        values, width = restore(*array), 3 if name == "colors" else len(fields)
        values = values[:, None] if values.ndim == 1 else values
        count = len(values if name == "positions" else columns[b"x"])
        if values.shape != (count, width):
            raise ConversionError(f"its {name} are {values.shape}, and not {(count, width)}")
        if values.itemsize > 4:
            context.cut("data", f"points cross as float32, and its {name} are {values.dtype}")
        if name == "colors":
            levels = values * 255 if values.dtype.kind == "f" else values
            kept = np.nan_to_num(levels).clip(0, 255)
            if not np.array_equal(kept, levels):
                context.cut("data", "a colour is out of range")
            values = (kept.round().astype("<u4") << _SHIFTS).sum(axis=1)[:, None]
        columns |= zip(fields, values.T, strict=True)
    return as_cloud(columns)


@can_change(
    {
        "height": "a cloud with rows arrives as one list of points",
        "fields": "only x, y, z, normals, rgb and intensity cross, as float32",
    }
)
def points_to_isaac(context: Context, cloud: Cloud) -> Attributes:
    height, width, fields, big_endian, point_step, row_step, data, _is_dense = cloud
    if row_step < width * point_step or len(data) != row_step * height:
        raise MalformedError(f"a cloud of {width} x {height} cannot have {len(data)} bytes")
    if height > 1:
        context.cut("height", "the cloud is {} x {}, and Isaac holds one list", width, height)
    layout = {name: (offset, datatype) for name, offset, datatype, count in fields if count <= 1}

    def column(name: bytes) -> NDArray[Any]:
        offset, datatype = layout.pop(name)
        code = "u4" if name == b"rgb" else _DATATYPES.get(datatype)
        if code is None or offset + int(code[1]) > point_step:
            raise MalformedError(f"a cloud's field {name.decode()} does not fit its points")
        if code == "f8":
            context.cut("fields", "points cross as float32, and {} is float64", name)
        dtype, sides = (">" if big_endian else "<") + code, (height, width)
        if not height * width:
            return np.zeros(0, dtype)
        return np.ndarray(sides, dtype, data, offset, (row_step, point_step)).ravel()

    arrays, carried = [], {b"_"}
    for attribute, names in _FIELDS.items():
        if layout.keys() >= set(names):
            values = np.stack([column(name) for name in names], axis=1)
            values = (values >> _SHIFTS & 255) / 255 if attribute == "colors" else values
            arrays.append(flatten(values.astype("<f4")))
            carried.update(names)
        elif attribute == "positions" and height * width:
            raise ConversionError("a cloud needs the fields x, y and z")
        else:
            arrays.append((b"", b"", b""))
    if left_out := [name for name, _offset, _datatype, _count in fields if name not in carried]:
        context.cut("fields", "Isaac has no place for {}", b", ".join(left_out))
    positions, normals, colors, intensities = arrays
    return positions, normals, colors, intensities


VIAS = [Via("points", points_to_ros, points_to_isaac)]
