"""Images, depth images and what describes a camera."""

from __future__ import annotations

import re
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from horus_bridge.convert.context import Context
from horus_bridge.convert.errors import ConversionError, MalformedError
from horus_bridge.convert.vias.via import Count, F64s, PooledArray, U8s, U64s, Via, can_change
from horus_bridge.convert.wire.pooled_types import flatten, raw_bytes, restore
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

RosImage = Annotated[
    tuple[int, int, bytes, int, int, U8s], "height, width, encoding, big_endian, step, data"
]
HorusImage = Annotated[tuple[PooledArray, bytes], "array, encoding"]
HorusDepth = Annotated[tuple[PooledArray, float], "array, depth_scale"]
Format = Annotated[bytes, "format"]
Coefficients = Annotated[tuple[float, ...], Count(_HORUS_COEFFICIENTS)]
RosDistortion = Annotated[tuple[bytes, F64s], "model, d"]
HorusDistortion = Annotated[tuple[bytes, Coefficients], "model, coefficients"]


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


def _as_ros_image(pixels: NDArray[Any], horus_name: str) -> RosImage:
    height, width = pixels.shape[:2]
    _dtype, channels = PIXEL_FORMATS[horus_name]
    encoding, big_endian = _ROS_NAMES.get(horus_name, horus_name).encode(), 0
    step, data = width * channels * pixels.itemsize, raw_bytes(pixels)
    return height, width, encoding, big_endian, step, data


def image_to_ros(
    context: Context, dtype: bytes, shape: U64s, data: U8s, encoding: bytes
) -> RosImage:
    return _as_ros_image(restore(dtype, shape, data), encoding.decode())


@can_change({"encoding": "a name such as 8UC3 arrives as HORUS's name for it"})
def image_to_horus(
    context: Context,
    height: int,
    width: int,
    encoding: bytes,
    big_endian: int,
    step: int,
    data: U8s,
) -> HorusImage:
    horus_name = _encoding(encoding, _HORUS_NAMES, "Image")
    pixels = _pixels(horus_name, height, width, big_endian, step, data)
    if encoding.decode() != _ROS_NAMES.get(horus_name, horus_name):
        context.cut(
            "encoding", "HORUS has no {}, so the image arrives as {}", encoding, horus_name.encode()
        )
    if encoding.decode().lower() in _UYVY:
        pixels = pixels[..., ::-1]
    return flatten(pixels), horus_name.encode()


def depth_to_ros(
    context: Context, dtype: bytes, shape: U64s, data: U8s, depth_scale: float
) -> RosImage:
    """REP 118 has millimetres as 16UC1 and metres as 32FC1, and no other unit."""
    depths = restore(dtype, shape, data)
    if depths.dtype.kind == "u" and depth_scale != 1:
        depths = np.where(depths, depths * np.float32(depth_scale / 1000), np.float32("nan"))
    return _as_ros_image(depths, "depth16" if depths.dtype.kind == "u" else "mono32f")


@can_change({"encoding": "mono16 arrives as 16UC1"})
def depth_to_horus(
    context: Context,
    height: int,
    width: int,
    encoding: bytes,
    big_endian: int,
    step: int,
    data: U8s,
) -> HorusDepth:
    horus_name = _encoding(encoding, _DEPTH_NAMES, "DepthImage")
    if encoding not in (b"16UC1", b"32FC1"):
        context.cut("encoding", "it is {}, and HORUS's DepthImage holds only the pixels", encoding)
    return flatten(_pixels(horus_name, height, width, big_endian, step, data)), 1.0


def format_to_ros(context: Context, codec: bytes) -> Format:
    return codec


@can_change({"format": "only the codec crosses, such as the png of `16UC1; png compressed`"})
def format_to_horus(context: Context, description: bytes) -> Format:
    """image_transport writes `bgr8; jpeg compressed bgr8`."""
    if b"compressedDepth" in description:
        raise ConversionError(
            "compressedDepth is not a plain image file; bridge the raw depth topic"
        )
    codec = re.search(rb";\s*(\w+)", description)
    if codec:
        context.cut("format", "it holds only the codec, so {} became {}", description, codec[1])
    return codec[1] if codec else description


@can_change({"d": "it has only as many coefficients as the model takes"})
def distortion_to_ros(context: Context, model: bytes, coefficients: Coefficients) -> RosDistortion:
    if model == _RATIONAL_CUT or (not model and any(coefficients[_COEFFICIENTS[b"plumb_bob"] :])):
        model = _RATIONAL
    model = model or b"plumb_bob"
    count = _COEFFICIENTS.get(model, _HORUS_COEFFICIENTS)
    return model, np.array(_first(context, coefficients, count, "d"), "<f8").tobytes()


@can_change(
    {
        "distortion_coefficients": f"only the first {_HORUS_COEFFICIENTS} cross",
        "distortion_model": "an empty one reads as plumb_bob",
    }
)
def distortion_to_horus(context: Context, model: bytes, d: F64s) -> HorusDistortion:
    if not model:
        context.cut("distortion_model", "it is empty, which in HORUS stands for plumb_bob")
    padded = (*np.frombuffer(d, "<f8").tolist(), *[0.0] * _HORUS_COEFFICIENTS)
    kept = _first(context, padded, _HORUS_COEFFICIENTS, "distortion_coefficients")
    return _RATIONAL_CUT if model == _RATIONAL else model, kept


def _first(
    context: Context, coefficients: tuple[float, ...], count: int, path: str
) -> tuple[float, ...]:
    if any(coefficients[count:]):
        context.cut(path, f"it holds {count} coefficients, and a later one is not 0")
    return coefficients[:count]


VIAS = [
    Via("image", image_to_ros, image_to_horus),
    Via("depth", depth_to_ros, depth_to_horus),
    Via("image_format", format_to_ros, format_to_horus),
    Via("distortion", distortion_to_ros, distortion_to_horus),
]
