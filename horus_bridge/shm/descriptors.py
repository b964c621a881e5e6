"""The small ring messages that point at a Tensor, Image, DepthImage or PointCloud in a pool."""

from __future__ import annotations

import math
import struct
from typing import Any

import numpy as np
from numpy.typing import NDArray

from horus_bridge.messages import DecodeError, DepthImage, Image, PointCloud, Tensor
from horus_bridge.messages.frames import PIXEL_FORMATS, Frame
from horus_bridge.messages.tensor import DTYPES, MAX_DIMENSIONS, Pooled
from horus_bridge.shm.pool import Hold

# pool, slot, generation, offset, size
PLACE = struct.Struct("<IIQQQ")
# dtype, dimensions, device, shape, strides
_FORM = struct.Struct("<BBB5x8Q8Q")
_DETAILS_AT = PLACE.size + _FORM.size
_IMAGE = struct.Struct("<QIB3x32s8x")
_DEPTH = struct.Struct("<QfHH32s8x")
_CLOUD = struct.Struct("<Q32s8H8sBB2x32s4x")
_DTYPE_NAMES, _ENCODINGS = list(DTYPES), list(PIXEL_FORMATS)
_POINT_FIELDS = {3: "xyz", 4: "xyzi"}


def describe(frame: Pooled, hold: Hold, stored: NDArray[Any]) -> bytes:
    """The descriptor of a frame whose data is `stored`, in the slot of `hold`."""
    unused = (0,) * (MAX_DIMENSIONS - stored.ndim)
    dtype = _DTYPE_NAMES.index(frame.dtype)
    # numpy's own strides are arbitrary along an axis of length 0 or 1.
    strides = [stored.itemsize * math.prod(stored.shape[axis + 1 :]) for axis in range(stored.ndim)]
    tensor = PLACE.pack(hold.pool.id, hold.slot, hold.generation, hold.offset, hold.size)
    tensor += _FORM.pack(dtype, stored.ndim, 0, *stored.shape, *unused, *strides, *unused)
    if not isinstance(frame, Frame):
        return tensor
    stamp, frame_id = frame.timestamp_ns, frame.frame_id.encode()
    if isinstance(frame, Image):
        return tensor + _IMAGE.pack(stamp, strides[0], _ENCODINGS.index(frame.encoding), frame_id)
    if isinstance(frame, DepthImage):
        limits = (frame.min_depth_mm, frame.max_depth_mm)
        return tensor + _DEPTH.pack(stamp, frame.depth_scale, *limits, frame_id)
    fields = _POINT_FIELDS.get(stored.shape[1], "")
    names = b"".join(name.encode().ljust(4, b"\0") for name in fields)
    offsets = [index * stored.itemsize if index < len(fields) else 0 for index in range(8)]
    dtypes = bytes([dtype] * len(fields))
    return tensor + _CLOUD.pack(stamp, names, *offsets, dtypes, len(fields), bool(fields), frame_id)


def interpret(type_: type[Pooled], descriptor: bytearray, hold: Hold) -> Pooled:
    """The frame that a descriptor stands for, as a view of its pinned slot."""
    try:
        frame = _build(type_, descriptor, hold)
    except (ValueError, TypeError, OverflowError) as error:
        raise DecodeError(f"a {type_.__name__} descriptor is damaged: {error}") from None
    frame._hold = hold
    return frame


def _build(type_: type[Pooled], descriptor: bytearray, hold: Hold) -> Pooled:
    code, dimensions, device, *extents = _FORM.unpack_from(descriptor, PLACE.size)
    if device:
        raise ValueError("its data is on a GPU")
    if code >= len(DTYPES) or dimensions > MAX_DIMENSIONS:
        raise ValueError(f"its dtype is {code} and it has {dimensions} dimensions")
    dtype = DTYPES[_DTYPE_NAMES[code]]
    shape, strides = extents[:dimensions], extents[MAX_DIMENSIONS:][:dimensions]
    reach = sum((length - 1) * stride for length, stride in zip(shape, strides, strict=True))
    size = math.prod(shape) * dtype.itemsize
    # An empty array with one huge side would still cost its reader a huge allocation.
    if (size and max(size, reach + dtype.itemsize) > hold.size) or max(shape, default=0) >> 31:
        raise ValueError(f"shape {shape} with strides {strides} exceeds its {hold.size} bytes")
    array = np.ndarray(shape, dtype, hold.array(), strides=strides if size else None)
    if type_ is Tensor:
        return Tensor.wrap(array, _DTYPE_NAMES[code])
    frame: Frame
    if type_ is Image:
        stamp, _, encoding, frame_id = _IMAGE.unpack_from(descriptor, _DETAILS_AT)
        if encoding >= len(_ENCODINGS):
            raise ValueError(f"its encoding is {encoding}")
        frame = Image.wrap(array[..., 0] if shape[2:] == [1] else array, _ENCODINGS[encoding])
    elif type_ is DepthImage:
        stamp, scale, nearest, farthest, frame_id = _DEPTH.unpack_from(descriptor, _DETAILS_AT)
        frame = DepthImage.wrap(array)
        frame.depth_scale, frame.min_depth_mm, frame.max_depth_mm = scale, nearest, farthest
    else:
        # The field table is left aside: HORUS does not keep it true.
        stamp, *_, frame_id = _CLOUD.unpack_from(descriptor, _DETAILS_AT)
        frame = PointCloud.wrap(array)
    frame.timestamp_ns = stamp
    frame._frame_id = frame_id.partition(b"\0")[0]
    return frame
