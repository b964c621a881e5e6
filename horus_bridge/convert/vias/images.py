"""Images, depth images and what describes a camera."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from horus_bridge.convert.context import Context
from horus_bridge.convert.errors import ConversionError, MalformedError
from horus_bridge.convert.vias.via import Values, Via, numbers
from horus_bridge.convert.wire.pooled_types import flatten, restore
from horus_bridge.messages.frames import PIXEL_FORMATS, image_shape

# HORUS's yuv422 has the byte order YUYV. ROS's name for UYVY is also yuv422.
_ROS_NAMES = {"mono32f": "32FC1", "rgb32f": "32FC3", "depth16": "16UC1", "yuv422": "yuv422_yuy2"}
_UYVY = ("yuv422", "uyvy")
_HORUS_NAMES = {_ROS_NAMES.get(name, name).lower(): name for name in PIXEL_FORMATS}
# OpenCV's unnamed colour images are blue first.
_HORUS_NAMES |= {"8uc1": "mono8", "8uc3": "bgr8", "8uc4": "bgra8"}
_HORUS_NAMES |= dict.fromkeys(("yuyv", *_UYVY), "yuv422")
_DEPTH_NAMES = {name: _HORUS_NAMES[name] for name in ("16uc1", "mono16", "32fc1")}

_RATIONAL, _RATIONAL_CUT = b"rational_polynomial", b"rational_polyno"
_COEFFICIENTS = {b"plumb_bob": 5, b"equidistant": 4}
_HORUS_COEFFICIENTS = 8


def _encoding(ros_name: bytes, known: dict[str, str], type_name: str) -> str:
    name = ros_name.decode(errors="replace")
    if name.lower() not in known:
        raise ConversionError(
            f"HORUS's {type_name} has no encoding {name!r}; it takes {', '.join(known)}"
        )
    return known[name.lower()]


def _pixels(
    encoding: str, height: int, width: int, big_endian: int, step: int, data: Any
) -> NDArray[Any]:
    dtype_name, channels = PIXEL_FORMATS[encoding]
    dtype = np.dtype(dtype_name).newbyteorder(">" if big_endian else "<")
    if step < width * channels * dtype.itemsize or len(data) != step * height:
        raise MalformedError(
            f"a {encoding} image of {width} x {height} cannot have a step of {step} and "
            f"{len(data)} bytes"
        )
    shape = image_shape(height, width, encoding)
    strides = (step, channels * dtype.itemsize, dtype.itemsize)[: len(shape)]
    return np.ndarray(shape, dtype, data, strides=strides) if len(data) else np.zeros(shape, dtype)


def _as_ros_image(pixels: NDArray[Any], encoding: str) -> Values:
    height, width = pixels.shape[:2]
    step = width * PIXEL_FORMATS[encoding][1] * pixels.itemsize
    return height, width, _ROS_NAMES.get(encoding, encoding).encode(), 0, step, flatten(pixels)[2]


def image_to_ros(
    context: Context, dtype: bytes, shape: bytes, data: Any, encoding: bytes
) -> Values:
    return _as_ros_image(restore(dtype, shape, data), encoding.decode())


def image_to_horus(context: Context, height: int, width: int, name: bytes, *layout: Any) -> Values:
    encoding = _encoding(name, _HORUS_NAMES, "Image")
    pixels = _pixels(encoding, height, width, *layout)
    if name.decode().lower() in _UYVY:
        pixels = pixels[..., ::-1]
    return *flatten(pixels), encoding.encode()


def depth_to_ros(context: Context, dtype: bytes, shape: bytes, data: Any, scale: float) -> Values:
    """REP 118 has millimetres as 16UC1 and metres as 32FC1, and no other unit."""
    depths = restore(dtype, shape, data)
    if depths.dtype.kind == "u" and scale != 1:
        depths = np.where(depths, depths * np.float32(scale / 1000), np.float32("nan"))
    return _as_ros_image(depths, "depth16" if depths.dtype.kind == "u" else "mono32f")


def depth_to_horus(context: Context, height: int, width: int, name: bytes, *layout: Any) -> Values:
    encoding = _encoding(name, _DEPTH_NAMES, "DepthImage")
    return *flatten(_pixels(encoding, height, width, *layout)), 1.0


def format_to_ros(context: Context, codec: bytes) -> Values:
    return (codec,)


def format_to_horus(context: Context, description: bytes) -> Values:
    """image_transport writes `bgr8; jpeg compressed bgr8`."""
    if b"compressedDepth" in description:
        raise ConversionError(
            "compressedDepth is not a plain image file; bridge the raw depth topic"
        )
    codec = re.search(rb";\s*(\w+)", description)
    return (codec[1] if codec else description,)


def distortion_to_ros(context: Context, model: bytes, *coefficients: float) -> Values:
    if model == _RATIONAL_CUT or (not model and any(coefficients[5:])):
        model = _RATIONAL
    model = model or b"plumb_bob"
    count = _COEFFICIENTS.get(model, _HORUS_COEFFICIENTS)
    return model, np.array(_first(context, coefficients, count, "d"), "<f8").tobytes()


def distortion_to_horus(context: Context, model: bytes, data: Any) -> Values:
    padded = (*np.frombuffer(data, "<f8").tolist(), *[0.0] * _HORUS_COEFFICIENTS)
    kept = _first(context, padded, _HORUS_COEFFICIENTS, "distortion_coefficients")
    return _RATIONAL_CUT if model == _RATIONAL else model, *kept


def _first(context: Context, coefficients: Values, count: int, path: str) -> Values:
    if any(coefficients[count:]):
        context.cut(path, f"it holds {count} coefficients, and a later one is not 0")
    return coefficients[:count]


_ARRAY, _ROS_IMAGE = "text u64[] u8[]", "number number text number number u8[]"

VIAS = [
    Via("image", f"{_ARRAY} text", _ROS_IMAGE, image_to_ros, image_to_horus),
    Via("depth", f"{_ARRAY} number", _ROS_IMAGE, depth_to_ros, depth_to_horus),
    Via(
        "image_format", "text", "text", format_to_ros, format_to_horus, "the pixel order in format"
    ),
    Via("distortion", f"text {numbers(8)}", "text f64[]", distortion_to_ros, distortion_to_horus),
]
