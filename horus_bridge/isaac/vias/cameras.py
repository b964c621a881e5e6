"""Images, and what describes a camera or a place in its image. Isaac puts the row first."""

from __future__ import annotations

import re
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from horus_bridge.convert.context import Context
from horus_bridge.convert.errors import ConversionError, MalformedError
from horus_bridge.convert.vias.images import RosDistortion, RosImage
from horus_bridge.convert.vias.perception import CentredBox
from horus_bridge.convert.vias.via import Count, F64s, PooledArray, Via, can_change
from horus_bridge.convert.wire.pooled_types import flatten, raw_bytes, restore
from horus_bridge.isaac.vias.options import options_of

RowColumn = Annotated[tuple[float, float], "row, column"]
Lens = Annotated[tuple[RowColumn, RowColumn], "center, focal"]
Pinhole = Annotated[tuple[int, int, Lens], "rows, cols, lens"]
Square = Annotated[tuple[float, ...], Count(9)]
Matrices = Annotated[tuple[Square, Square, Annotated[tuple[float, ...], Count(12)]], "k, r, p"]
Distortion = Annotated[tuple[bytes, F64s], "model, coefficients"]
Corner = Annotated[tuple[float, float], "x, y"]

_DEPTHS = {"uint8": "8U", "int8": "8S", "uint16": "16U", "int16": "16S", "int32": "32S"}
_DEPTHS |= {"float32": "32F", "float64": "64F"}
_SPACES = {"mono": "grayscale", "rgb": "rgb", "bgr": "bgr", "rgba": "rgba"}
_CHANNELS = {"mono": 1, "rgb": 3, "bgr": 3, "rgba": 4, "bgra": 4}
_YUV = ("yuv422", "yuv422_yuy2")
_NO_PINHOLE = {"pinhole": "it crosses on a second route, as CameraInfo"}
_IDENTITY = (1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0)
# Brown has the three radial terms first, and plumb_bob has the third last.
_BROWN_AS_PLUMB_BOB, _PLUMB_BOB_AS_BROWN = [0, 1, 3, 4, 2], [0, 1, 4, 2, 3]


def _format(encoding: str) -> tuple[str, int]:
    """The number type and the channels of a ROS encoding."""
    if named := re.fullmatch(r"(mono|rgba?|bgra?)(8|16)", encoding):
        return f"uint{named[2]}", _CHANNELS[named[1]]
    depth, _, channels = encoding.partition("C")
    for dtype in (dtype for dtype, its in _DEPTHS.items() if its == depth and channels.isdigit()):
        return dtype, int(channels)
    if encoding in _YUV:
        return "uint8", 2
    raise ConversionError(f"Isaac has no image with the encoding {encoding[:40]!r}")


def _pixels_of(image: RosImage) -> tuple[NDArray[Any], str]:
    height, width, name, big_endian, step, data = image
    number, channels = _format(encoding := name.decode(errors="replace"))
    dtype = np.dtype(number).newbyteorder(">" if big_endian else "<")
    if not len(data) or step < width * channels * dtype.itemsize or len(data) != step * height:
        raise MalformedError(f"a {encoding} image of {width} x {height} has {len(data)} bytes")
    strides = (step, channels * dtype.itemsize, dtype.itemsize)
    return np.ndarray((height, width, channels), dtype, data, strides=strides), encoding


def _restored(array: PooledArray) -> NDArray[Any]:
    if not array[0]:
        raise ConversionError("its image is not set")
    return restore(*array)


def _as_ros(pixels: NDArray[Any], encoding: str = "") -> RosImage:
    height, width, channels = pixels.shape
    if pixels.dtype.name not in _DEPTHS:
        raise ConversionError(f"ROS has no image of {pixels.dtype}")
    encoding = encoding or f"{_DEPTHS[pixels.dtype.name]}C{channels}"
    if _format(encoding) != (pixels.dtype.name, channels):
        raise ConversionError(f"{channels} channels of {pixels.dtype} cannot be {encoding}")
    step = width * channels * pixels.itemsize
    return height, width, encoding.encode(), 0, step, raw_bytes(pixels)


def _unknown_order(example: str) -> ConversionError:
    return ConversionError(
        f"Isaac's message does not say how its colours are stored; give the route {example}"
    )


def image_to_ros(context: Context, array: PooledArray) -> RosImage:
    pixels, encoding = _restored(array), options_of(context).encoding
    if not encoding and pixels.dtype == np.uint8 and pixels.shape[2] in (3, 4):
        raise _unknown_order("an encoding, such as `encoding: rgb8`")
    is_grey = pixels.dtype == np.uint8 and pixels.shape[2] == 1
    return _as_ros(pixels, encoding or "mono8" * is_grey)


def image_to_isaac(context: Context, image: RosImage) -> PooledArray:
    (pixels, given), wanted = _pixels_of(image), options_of(context).encoding
    if {given, wanted} == {"rgb8", "bgr8"}:
        return flatten(pixels[..., ::-1])
    if wanted and given != wanted:
        raise ConversionError(f"it is {given}, and the route's encoding is {wanted}")
    if not wanted and given.startswith(("rgb", "bgr", "yuv")):
        raise _unknown_order("the encoding that Isaac expects, such as `encoding: rgb8`")
    return flatten(pixels)


@can_change(_NO_PINHOLE)
def colour_to_ros(context: Context, array: PooledArray, space: bytes, _: Pinhole) -> RosImage:
    pixels, name = _restored(array), space.decode()
    if name == "yuv":
        if (encoding := options_of(context).encoding) not in _YUV:
            raise _unknown_order(f"`encoding:` with {' or '.join(_YUV)}")
        return _as_ros(pixels, encoding)
    prefix = next((prefix for prefix, its in _SPACES.items() if its == name), None)
    if prefix is None:
        raise ConversionError(f"its colorSpace is {name}, which ROS has no name for")
    is_plain = prefix == "mono" and pixels.dtype.kind != "u" and pixels.shape[2] == 1
    return _as_ros(pixels, "" if is_plain else f"{prefix}{8 * pixels.itemsize}")


def _pinhole_of(context: Context, pixels: NDArray[Any]) -> Pinhole:
    fx, fy, cx, cy = options_of(context).pinhole
    return pixels.shape[0], pixels.shape[1], ((cy, cx), (fy, fx))


def colour_to_isaac(
    context: Context, image: RosImage
) -> Annotated[tuple[PooledArray, bytes, Pinhole], "image, space, pinhole"]:
    pixels, encoding = _pixels_of(image)
    prefix = "mono" if pixels.shape[2] == 1 else encoding.rstrip("168")
    if prefix == "bgra":
        pixels, prefix = pixels[..., [2, 1, 0, 3]], "rgba"
    is_yuv = encoding in _YUV and encoding == options_of(context).encoding
    if not (space := "yuv" if is_yuv else _SPACES.get(prefix)):
        raise ConversionError(f"{encoding} is none of Isaac's colour spaces, nor the route's")
    return flatten(pixels), space.encode(), _pinhole_of(context, pixels)


@can_change({**_NO_PINHOLE, "depth_range": "minDepth and maxDepth are lost"})
def depth_to_ros(
    context: Context, array: PooledArray, nearest: float, farthest: float, _: Pinhole
) -> RosImage:
    known = np.array(options_of(context).depth_range or (0, 0), "<f4").tolist()
    if [nearest, farthest] != known:
        remedy = "If they never change, give the route `depth_range: [{}, {}]`"
        what = "the depths span {} to {}, and an image has no place for that"
        context.cut("depth_range", what, nearest, farthest, remedy=remedy)
    return _as_ros(_restored(array), "32FC1")


def depth_to_isaac(
    context: Context, image: RosImage
) -> Annotated[tuple[PooledArray, float, float, Pinhole], "image, nearest, farthest, pinhole"]:
    """REP 118 has millimetres as 16UC1 and metres as 32FC1."""
    pixels, encoding = _pixels_of(image)
    if encoding in ("16UC1", "mono16"):
        pixels = pixels.astype("<f4") / np.float32(1000)
    elif encoding != "32FC1":
        raise ConversionError(f"a depth image is 32FC1 or 16UC1, and this is {encoding}")
    nearest, farthest = options_of(context).depth_range
    return flatten(pixels), nearest, farthest, _pinhole_of(context, pixels)


def _matrices(fx: float, fy: float, cx: float, cy: float) -> Matrices:
    if not (fx and fy):
        raise ConversionError("its focal length is 0, so the camera is not calibrated")
    k = (fx, 0.0, cx, 0.0, fy, cy, 0.0, 0.0, 1.0)
    return k, _IDENTITY, (*k[:3], 0.0, *k[3:6], 0.0, *k[6:], 0.0)


def lens_to_ros(context: Context, lens: Lens) -> Matrices:
    (cy, cx), (fy, fx) = lens
    return _matrices(fx, fy, cx, cy)


@can_change({"k": "its skew is lost", "r": "it is lost", "p": "it is lost if it differs from k"})
def lens_to_isaac(context: Context, matrices: Matrices) -> Lens:
    fx, _skew, cx, _, fy, cy, *_ = matrices[0]
    for name, given, kept in zip("krp", matrices, _matrices(fx, fy, cx, cy), strict=True):
        if any(given) and given != kept:
            context.cut(name, "Isaac's pinhole holds only the focal lengths and the centre of k")
    return (cy, cx), (fy, fx)


def _terms(values: F64s, count: int, model: bytes) -> NDArray[Any]:
    terms = np.frombuffer(values, "<f8")
    if terms[count:].any():
        raise ConversionError(f"{model.decode()} has {len(terms)} terms, and only {count} cross")
    return np.concatenate([terms, np.zeros(count)])[:count]


def distortion_to_ros(context: Context, model: bytes, coefficients: F64s) -> RosDistortion:
    if not len(coefficients):
        return b"plumb_bob", bytes(5 * 8)
    if model == b"fisheye":
        return b"equidistant", _terms(coefficients, 4, model).tobytes()
    if model != b"brown" or len(coefficients) < 5 * 8:
        raise ConversionError(f"its distortion is {model.decode()}, of {len(coefficients) // 8}")
    return b"plumb_bob", _terms(coefficients, 5, model)[_BROWN_AS_PLUMB_BOB].tobytes()


def distortion_to_isaac(context: Context, model: bytes, d: F64s) -> Distortion:
    if model == b"equidistant":
        return b"fisheye", _terms(d, 4, model).tobytes()
    if model not in (b"plumb_bob", b"rational_polynomial") and np.frombuffer(d, "<f8").any():
        raise ConversionError(f"Isaac has no distortion model {model[:40]!r}")
    return b"brown", _terms(d, 5, model)[_PLUMB_BOB_AS_BROWN].tobytes()


def _column_first(context: Context, point: Corner) -> Corner:
    return point if options_of(context).box_x == "column" else (point[1], point[0])


def corners_to_ros(context: Context, least: Corner, most: Corner) -> CentredBox:
    (left, top), (right, bottom) = _column_first(context, least), _column_first(context, most)
    return (left + right) / 2, (top + bottom) / 2, 0.0, abs(right - left), abs(bottom - top)


@can_change({"{}": "a rotated box becomes the upright one around it"})
def corners_to_isaac(
    context: Context, box: CentredBox
) -> Annotated[tuple[Corner, Corner], "least, most"]:
    x, y, theta, width, height = box
    if theta:
        context.cut("detections[].bbox", "a rotated box became the upright one around it")
    cos, sin = abs(float(np.cos(theta))) / 2, abs(float(np.sin(theta))) / 2
    across, down = width * cos + height * sin, width * sin + height * cos
    least, most = (x - across, y - down), (x + across, y + down)
    return _column_first(context, least), _column_first(context, most)


VIAS = [
    Via("pixels", image_to_ros, image_to_isaac),
    Via("colour", colour_to_ros, colour_to_isaac),
    Via("depths", depth_to_ros, depth_to_isaac),
    Via("lens", lens_to_ros, lens_to_isaac),
    Via("distortion", distortion_to_ros, distortion_to_isaac),
    Via("corners", corners_to_ros, corners_to_isaac),
]
