"""Tensor, Image, DepthImage and PointCloud as records: an array, and what describes it."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from horus_bridge.convert.context import Context
from horus_bridge.convert.errors import MalformedError
from horus_bridge.convert.wire.shapes import Many, Number, Record, Shape, Text
from horus_bridge.messages import DepthImage, Image, PointCloud, Tensor
from horus_bridge.messages.frames import FRAME_ID_BYTES, Frame
from horus_bridge.messages.tensor import DTYPES, MAX_DIMENSIONS, Pooled, dtype_name

_ARRAY = Record(
    "PooledArray",
    {
        "dtype": Text(default=b"float32"),
        "shape": Many(Number("u64"), MAX_DIMENSIONS),
        "data": Many(Number("u8")),
    },
)
_FRAME: dict[str, Shape] = {
    "array": _ARRAY,
    "timestamp_ns": Number("u64"),
    "frame_id": Text(FRAME_ID_BYTES),
}
_DEPTH = {
    "depth_scale": Number("f32", 1.0, unit="mm"),
    "min_depth_mm": Number("u16", 200),
    "max_depth_mm": Number("u16", 10_000),
}
RECORDS: dict[type[Pooled], Record] = {
    Tensor: Record("Tensor", {"array": _ARRAY}),
    PointCloud: Record("PointCloud", _FRAME),
    Image: Record("Image", {**_FRAME, "encoding": Text(default=b"rgb8")}),
    DepthImage: Record("DepthImage", {**_FRAME, **_DEPTH}),
}


def flatten(array: NDArray[Any], dtype: str = "") -> tuple[bytes, bytes, Any]:
    """The three leaves of an array. It is copied only if it is padded or big-endian."""
    packed = np.ascontiguousarray(array, array.dtype.newbyteorder("<"))
    shape = np.array(packed.shape, "<u8").tobytes()
    return (dtype or packed.dtype.name).encode(), shape, packed.reshape(-1).view(np.uint8).data


def restore(dtype: bytes, shape: Any, data: Any) -> NDArray[Any]:
    item = DTYPES[dtype_name(dtype.decode())]
    sides = np.frombuffer(shape, "<u8").tolist()
    if math.prod(sides) * item.itemsize != len(data) or max(sides, default=0) >> 31:
        raise MalformedError(f"a {item} array of shape {sides} cannot have {len(data)} bytes")
    array: NDArray[Any] = np.frombuffer(data, item).reshape(sides)
    return array


def read(frame: Pooled) -> tuple[Any, ...]:
    values: tuple[Any, ...] = flatten(frame.to_numpy(), frame.dtype)
    if isinstance(frame, Frame):
        values += (frame.timestamp_ns, frame.frame_id.encode())
    if isinstance(frame, Image):
        values += (frame.encoding.encode(),)
    if isinstance(frame, DepthImage):
        values += (frame.depth_scale, frame.min_depth_mm, frame.max_depth_mm)
    return values


def write(
    type_: type[Pooled], context: Context, dtype: bytes, shape: Any, data: Any, *rest: Any
) -> Pooled:
    array = restore(dtype, shape, data)
    frame: Frame
    if type_ is Tensor:
        return Tensor.wrap(array, dtype_name(dtype.decode()))
    if type_ is Image:
        frame = Image.wrap(array, rest[2].decode())
    elif type_ is DepthImage:
        frame = DepthImage.wrap(array)
        frame.depth_scale, frame.min_depth_mm, frame.max_depth_mm = rest[2:]
    else:
        frame = PointCloud.wrap(array)
    frame.timestamp_ns = rest[0]
    frame.frame_id = context.fit_text(rest[1], FRAME_ID_BYTES, "frame_id").decode(errors="ignore")
    return frame
