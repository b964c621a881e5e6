"""Camera calibration and compressed images."""

from __future__ import annotations

import math

from horus_bridge.messages.declare.base import BULK_CAPACITY, Framed, Message
from horus_bridge.messages.declare.fields import (
    F64,
    U8,
    U32,
    Array,
    Bool,
    Bytes,
    Nested,
    Now,
    Text,
    Vector,
)


class CompressedImage(Framed, rust_size=80, capacity=BULK_CAPACITY):
    """An encoded picture. A width and height of 0 mean not known."""

    format = Text(8, "jpeg")
    data = Bytes(Vector(U8()))
    width = U32()
    height = U32()
    frame_id = Text(32)
    timestamp_ns = Now()

    def __init__(
        self, format: str = "jpeg", data: bytes = b"", width: int = 0, height: int = 0
    ) -> None:
        self._start(locals())

    def data_len(self) -> int:
        return len(self.data)


class CameraInfo(Framed):
    """A calibration, with matrices by rows. Declared in the order that HORUS's compiler chose."""

    distortion_coefficients = Array(F64(), 8)
    projection_matrix = Array(F64(), 12, default=(0,) * 10 + (1, 0))
    frame_id = Text(32)
    distortion_model = Text(16)
    camera_matrix = Array(F64(), 9, default=(0,) * 8 + (1,))
    rectification_matrix = Array(F64(), 9, default=(1, 0, 0, 0, 1, 0, 0, 0, 1))
    timestamp_ns = Now()
    width = U32()
    height = U32()

    def __init__(
        self,
        width: int = 0,
        height: int = 0,
        fx: float = 0.0,
        fy: float = 0.0,
        cx: float = 0.0,
        cy: float = 0.0,
    ) -> None:
        self._start({"width": width, "height": height})
        self.camera_matrix = (fx, 0, cx, 0, fy, cy, 0, 0, 1)
        self.projection_matrix = (fx, 0, cx, 0, 0, fy, cy, 0, 0, 0, 1, 0)

    def focal_lengths(self) -> tuple[float, float]:
        return self.camera_matrix[0], self.camera_matrix[4]

    def principal_point(self) -> tuple[float, float]:
        return self.camera_matrix[2], self.camera_matrix[5]

    def with_distortion_model(self, model: str) -> CameraInfo:
        return self.replace(distortion_model=model)


class RegionOfInterest(Message):
    """A rectangle of pixels."""

    x_offset = U32()
    y_offset = U32()
    width = U32()
    height = U32()
    do_rectify = Bool()

    def __init__(
        self, x: int = 0, y: int = 0, width: int = 0, height: int = 0, do_rectify: bool = False
    ) -> None:
        self._start(locals(), x="x_offset", y="y_offset")

    def contains(self, x: int, y: int) -> bool:
        return 0 <= x - self.x_offset < self.width and 0 <= y - self.y_offset < self.height

    def area(self) -> int:
        return self.width * self.height


class StereoInfo(Message):
    """The two calibrations of a stereo pair."""

    left_camera = Nested(CameraInfo)
    right_camera = Nested(CameraInfo)
    baseline = F64(unit="m")
    depth_scale = F64(1.0)

    def __init__(
        self,
        left_camera: CameraInfo | None = None,
        right_camera: CameraInfo | None = None,
        baseline: float = 0.0,
        depth_scale: float = 1.0,
    ) -> None:
        self._start(locals())

    def depth_from_disparity(self, disparity: float) -> float:
        return self._disparity_at_one_metre() / disparity if disparity > 0 else math.inf

    def disparity_from_depth(self, depth: float) -> float:
        return self._disparity_at_one_metre() / depth if depth > 0 else 0.0

    def _disparity_at_one_metre(self) -> float:
        return self.left_camera.focal_lengths()[0] * self.baseline
