"""Images, depth images and point clouds."""

from __future__ import annotations

import enum
from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from horus_bridge.messages.declare.base import BULK_CAPACITY, WireType
from horus_bridge.messages.declare.fields import fit_text, warn_cut
from horus_bridge.messages.tensor import DTYPES, Pooled, dtype_name

F = TypeVar("F", bound="Frame")

FRAME_ID_BYTES = 31


class ImageEncoding(str, enum.Enum):
    """In the order of HORUS's codes."""

    Mono8 = "mono8"
    Mono16 = "mono16"
    Rgb8 = "rgb8"
    Bgr8 = "bgr8"
    Rgba8 = "rgba8"
    Bgra8 = "bgra8"
    Yuv422 = "yuv422"
    Mono32F = "mono32f"
    Rgb32F = "rgb32f"
    BayerRggb8 = "bayer_rggb8"
    Depth16 = "depth16"


# dtype and channels
PIXEL_FORMATS = {
    "mono8": ("uint8", 1),
    "mono16": ("uint16", 1),
    "rgb8": ("uint8", 3),
    "bgr8": ("uint8", 3),
    "rgba8": ("uint8", 4),
    "bgra8": ("uint8", 4),
    "yuv422": ("uint8", 2),
    "mono32f": ("float32", 1),
    "rgb32f": ("float32", 3),
    "bayer_rggb8": ("uint8", 1),
    "depth16": ("uint16", 1),
}
_SHORT_ENCODINGS = {"rgb": "rgb8", "bgr": "bgr8", "rgba": "rgba8", "bgra": "bgra8"}
_SHORT_ENCODINGS |= {"gray": "mono8", "grey": "mono8", "yuyv": "yuv422"}


def image_shape(height: int, width: int, encoding: str) -> tuple[int, ...]:
    channels = PIXEL_FORMATS[encoding][1]
    return (height, width) if channels == 1 else (height, width, channels)


def _known_encoding(encoding: str) -> str:
    name = _SHORT_ENCODINGS.get(encoding.lower(), encoding.lower())
    if name not in PIXEL_FORMATS:
        raise ValueError(f"HORUS has no encoding {encoding!r}; it has {', '.join(PIXEL_FORMATS)}")
    return name


class Frame(Pooled):
    """A pooled array with a time and a coordinate frame."""

    __slots__ = ("_frame_id", "timestamp_ns")
    # As it came, so that the bridge can tell whether it is UTF-8.
    _frame_id: bytes
    timestamp_ns: int

    def _adopt(self: F, array: NDArray[Any], dtype: str = "") -> F:
        Pooled._adopt(self, array, dtype)
        self._frame_id, self.timestamp_ns = b"", 0
        return self

    @property
    def frame_id(self) -> str:
        return self._frame_id.decode(errors="ignore")

    @frame_id.setter
    def frame_id(self, frame_id: str) -> None:
        text = frame_id.encode()
        if len(text) > FRAME_ID_BYTES:
            warn_cut("frame_id", len(text), FRAME_ID_BYTES, "bytes")
        self._frame_id = fit_text(text, FRAME_ID_BYTES)

    def set_frame_id(self, id: str) -> None:
        self.frame_id = id

    def set_timestamp_ns(self, ts: int) -> None:
        self.timestamp_ns = ts

    def _details(self) -> dict[str, Any]:
        return {"dtype": self._dtype, "frame_id": self.frame_id, "timestamp_ns": self.timestamp_ns}

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, type(self)):
            return NotImplemented
        same_data = np.array_equal(self._array, other._array, equal_nan=True)
        return same_data and self._details() == other._details()

    def __repr__(self) -> str:
        details = "".join(f", {name}={value!r}" for name, value in self._details().items())
        return f"{type(self).__name__}(shape={self._array.shape}{details})"


class _Picture(Frame):
    __slots__ = ()

    @property
    def height(self) -> int:
        return int(self._array.shape[0])

    @property
    def width(self) -> int:
        return int(self._array.shape[1])

    def _window(self, x: int, y: int, width: int = 1, height: int = 1) -> NDArray[Any]:
        if not (0 <= x <= self.width - width and 0 <= y <= self.height - height):
            raise ValueError(
                f"{width}x{height} at ({x}, {y}) is outside {self.width}x{self.height}"
            )
        return self._array[y : y + height, x : x + width]


class Image(_Picture):
    """A picture in one of HORUS's 11 encodings."""

    __slots__ = ("_encoding",)
    _encoding: str
    wire = WireType("ImageDescriptor", 224, 8, topic="image", capacity=BULK_CAPACITY)

    def __init__(self, height: int, width: int, encoding: str = "rgb8") -> None:
        name = self._encoding = _known_encoding(encoding)
        self._adopt(np.zeros(image_shape(height, width, name), PIXEL_FORMATS[name][0]))

    @classmethod
    def new(cls, width: int, height: int, encoding: str = "rgb8") -> Image:
        """Width first, as in Rust. The constructor takes the height first."""
        return cls(height, width, encoding)

    @classmethod
    def wrap(cls, array: NDArray[Any], encoding: str) -> Image:
        """An image that shares the array's memory."""
        image = object.__new__(cls)._adopt(array)
        name = image._encoding = _known_encoding(encoding)
        if (
            array.ndim < 2
            or array.shape != image_shape(image.height, image.width, name)
            or image.dtype != PIXEL_FORMATS[name][0]
        ):
            raise ValueError(f"a {image.dtype} array of shape {array.shape} is not a {name} image")
        return image

    @classmethod
    def from_numpy(cls, array: ArrayLike, encoding: str | None = None) -> Image:
        pixels = np.array(array, order="C")
        if pixels.shape[2:] == (1,):
            pixels = pixels[..., 0]
        if encoding is None:
            form = (pixels.dtype.name, pixels.shape[2] if pixels.ndim > 2 else 1)
            encoding = next((name for name, known in PIXEL_FORMATS.items() if known == form), None)
            if encoding in (None, "yuv422"):
                raise ValueError(f"give an encoding for {pixels.dtype} of shape {pixels.shape}")
        return cls.wrap(pixels, str.lower(encoding or ""))

    @classmethod
    def from_bytes(cls, data: bytes, height: int, width: int, encoding: str = "rgb8") -> Image:
        image = cls(height, width, encoding)
        image.copy_from(data)
        return image

    @property
    def encoding(self) -> str:
        return self._encoding

    @property
    def channels(self) -> int:
        return PIXEL_FORMATS[self._encoding][1]

    @property
    def step(self) -> int:
        return self._array.strides[0]

    def data(self) -> bytes:
        return self._array.tobytes()

    def pixel(self, x: int, y: int) -> bytes:
        return self._window(x, y).tobytes()

    def roi(self, x: int, y: int, w: int, h: int) -> bytes:
        return self._window(x, y, w, h).tobytes()

    def set_pixel(self, x: int, y: int, value: Sequence[int]) -> None:
        self._window(x, y)[...] = self._samples(value, self.channels)

    def fill(self, value: Sequence[int]) -> None:
        self._array[...] = self._samples(value, self.channels)

    def copy_from(self, data: bytes) -> None:
        self._array[...] = self._samples(data, self._array.size).reshape(self._array.shape)

    def _samples(self, data: Sequence[int], count: int) -> NDArray[Any]:
        raw, needed = bytes(data), count * self._array.itemsize
        if len(raw) != needed:
            raise ValueError(f"this {self._encoding} image needs {needed} bytes, not {len(raw)}")
        return np.frombuffer(raw, self._array.dtype)

    def _details(self) -> dict[str, Any]:
        return {"encoding": self._encoding, **super()._details()}


class DepthImage(_Picture):
    """Distances: float32 in metres, or uint16 in units of `depth_scale` millimetres."""

    __slots__ = ("depth_scale", "max_depth_mm", "min_depth_mm")
    depth_scale: float
    min_depth_mm: int
    max_depth_mm: int
    wire = WireType("DepthImageDescriptor", 224, 8, topic="depthimage", capacity=BULK_CAPACITY)

    def __init__(self, height: int, width: int, dtype: str = "float32") -> None:
        self._adopt(np.zeros((height, width), DTYPES[dtype_name(dtype)]))

    def _adopt(self, array: NDArray[Any], dtype: str = "") -> DepthImage:
        if array.ndim != 2 or array.dtype.name not in ("float32", "uint16"):
            raise ValueError(
                f"a depth image is 2D float32 or uint16, not {array.ndim}D {array.dtype}"
            )
        self.depth_scale, self.min_depth_mm, self.max_depth_mm = 1.0, 200, 10_000
        return Frame._adopt(self, array)

    @classmethod
    def wrap(cls, array: NDArray[Any]) -> DepthImage:
        """A depth image that shares the array's memory."""
        return object.__new__(cls)._adopt(array)

    @classmethod
    def from_numpy(cls, array: ArrayLike) -> DepthImage:
        depths = np.array(array, order="C")
        return cls.wrap(depths.astype(np.float32) if depths.dtype.kind == "f" else depths)

    def is_meters(self) -> bool:
        return self._dtype == "float32"

    def is_millimeters(self) -> bool:
        return not self.is_meters()

    def get_depth(self, x: int, y: int) -> float:
        return float(self._window(x, y)[0, 0]) * self._metres_per_unit()

    def set_depth(self, x: int, y: int, value: float) -> None:
        units = value / self._metres_per_unit()
        self._window(x, y)[0, 0] = units if self.is_meters() else min(max(round(units), 0), 65535)

    def depth_statistics(self) -> tuple[float, float, float] | None:
        """Least, greatest and mean of the valid depths, in metres."""
        valid = self._array[np.isfinite(self._array) & (self._array > 0)] * self._metres_per_unit()
        return (float(valid.min()), float(valid.max()), float(valid.mean())) if valid.size else None

    def _metres_per_unit(self) -> float:
        return 1.0 if self.is_meters() else self.depth_scale / 1000

    def _details(self) -> dict[str, Any]:
        limits = {"min_depth_mm": self.min_depth_mm, "max_depth_mm": self.max_depth_mm}
        return {"depth_scale": self.depth_scale, **limits, **super()._details()}


class PointCloud(Frame):
    """A row for each point: x, y, z, then an intensity (4 values) or red, green, blue (6)."""

    __slots__ = ()
    wire = WireType("PointCloudDescriptor", 272, 8, topic="pointcloud", capacity=BULK_CAPACITY)

    def __init__(self, num_points: int, fields: int = 3, dtype: str = "float32") -> None:
        name = dtype_name(dtype)
        self._adopt(np.zeros((num_points, fields), DTYPES[name]), name)

    @classmethod
    def wrap(cls, array: NDArray[Any]) -> PointCloud:
        """A cloud that shares the array's memory."""
        if array.ndim != 2:
            raise ValueError(f"a cloud has a row for each point, not the shape {array.shape}")
        return object.__new__(cls)._adopt(array)

    @classmethod
    def from_numpy(cls, array: ArrayLike) -> PointCloud:
        return cls.wrap(np.array(array, order="C"))

    @property
    def point_count(self) -> int:
        return len(self._array)

    @property
    def fields_per_point(self) -> int:
        return int(self._array.shape[1])

    def point_at(self, idx: int) -> list[float]:
        if not 0 <= idx < self.point_count:
            raise ValueError(f"point {idx} is outside a cloud of {self.point_count}")
        return [float(value) for value in self._array[idx]]

    def is_xyz(self) -> bool:
        return self.fields_per_point == 3

    def has_intensity(self) -> bool:
        return self.fields_per_point >= 4

    def has_color(self) -> bool:
        return self.fields_per_point >= 6

    def __len__(self) -> int:
        return self.point_count
