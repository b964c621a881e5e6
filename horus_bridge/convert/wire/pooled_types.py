"""Tensor, Image, DepthImage and PointCloud as records: an array, and what describes it."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from horus_bridge.convert.context import Context
from horus_bridge.convert.errors import MalformedError
from horus_bridge.convert.wire.shapes import Many, Number, Record, Shape, Text
from horus_bridge.convert.wire.texts import text_for, text_in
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


def raw_bytes(array: NDArray[Any]) -> Any:
    """It is copied only if it is padded or big-endian."""
    packed = np.ascontiguousarray(array, array.dtype.newbyteorder("<"))
    return packed.reshape(-1).view(np.uint8).data


def flatten(array: NDArray[Any], dtype: str = "") -> tuple[bytes, bytes, Any]:
    """An array as its three fields: dtype, shape and data."""
    shape = np.array(array.shape or (1,), "<u8").tobytes()
    return (dtype or array.dtype.name).encode(), shape, raw_bytes(array)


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
        values += (frame.timestamp_ns, text_in(frame._frame_id))
    if isinstance(frame, Image):
        values += (frame.encoding.encode(),)
    if isinstance(frame, DepthImage):
        values += (frame.depth_scale, frame.min_depth_mm, frame.max_depth_mm)
    return values


def _write_tensor(context: Context, dtype: bytes, shape: Any, data: Any) -> Tensor:
    return Tensor.wrap(restore(dtype, shape, data), dtype_name(dtype.decode()))


def _write_cloud(
    context: Context, dtype: bytes, shape: Any, data: Any, timestamp_ns: int, frame_id: bytes
) -> Frame:
    return _stamped(context, PointCloud.wrap(restore(dtype, shape, data)), timestamp_ns, frame_id)


def _write_image(
    context: Context,
    dtype: bytes,
    shape: Any,
    data: Any,
    timestamp_ns: int,
    frame_id: bytes,
    encoding: bytes,
) -> Frame:
    image = Image.wrap(restore(dtype, shape, data), encoding.decode())
    return _stamped(context, image, timestamp_ns, frame_id)


def _write_depth(
    context: Context,
    dtype: bytes,
    shape: Any,
    data: Any,
    timestamp_ns: int,
    frame_id: bytes,
    depth_scale: float,
    min_depth_mm: int,
    max_depth_mm: int,
) -> Frame:
    image = DepthImage.wrap(restore(dtype, shape, data))
    image.depth_scale = depth_scale
    image.min_depth_mm, image.max_depth_mm = min_depth_mm, max_depth_mm
    return _stamped(context, image, timestamp_ns, frame_id)


def _stamped(context: Context, frame: Frame, timestamp_ns: int, frame_id: bytes) -> Frame:
    frame.timestamp_ns = timestamp_ns
    frame.frame_id = text_for(context, frame_id, FRAME_ID_BYTES, "frame_id").decode()
    return frame


# Each takes a Context, then the fields of its type's record.
WRITERS: dict[type[Pooled], Callable[..., Pooled]] = {
    Tensor: _write_tensor,
    PointCloud: _write_cloud,
    Image: _write_image,
    DepthImage: _write_depth,
}
