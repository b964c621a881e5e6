"""Landmarks, masks, planes and point fields."""

from __future__ import annotations

import math
from collections.abc import Iterator

from horus_bridge.messages.declare.base import Framed, Message
from horus_bridge.messages.declare.fields import (
    F32,
    F64,
    U8,
    U32,
    U64,
    Array,
    Count,
    Nested,
    Now,
    Text,
)
from horus_bridge.messages.geometry import Point3, Vector3
from horus_bridge.messages.tensor import DTYPES


class Landmark(Message):
    """A keypoint in an image, in pixels or normalised."""

    x = F32()
    y = F32()
    visibility = F32(1.0, unit="0..1")
    index = U32()

    def __init__(
        self, x: float = 0.0, y: float = 0.0, visibility: float = 1.0, index: int = 0
    ) -> None:
        self._start(locals())

    @classmethod
    def visible(cls, x: float, y: float, index: int) -> Landmark:
        return cls(x, y, index=index)

    def is_visible(self, threshold: float | None = None) -> bool:
        return _is_visible(self.visibility, threshold)

    def distance_to(self, other: Landmark) -> float:
        return math.hypot(self.x - other.x, self.y - other.y)


class Landmark3D(Message, topic="landmark3d", packed=True):
    """A keypoint in space, in metres or normalised."""

    x = F32()
    y = F32()
    z = F32()
    visibility = F32(1.0, unit="0..1")
    index = U32()

    def __init__(
        self,
        x: float = 0.0,
        y: float = 0.0,
        z: float = 0.0,
        visibility: float = 1.0,
        index: int = 0,
    ) -> None:
        self._start(locals())

    @classmethod
    def visible(cls, x: float, y: float, z: float, index: int) -> Landmark3D:
        return cls(x, y, z, index=index)

    def is_visible(self, threshold: float | None = None) -> bool:
        return _is_visible(self.visibility, threshold)

    def distance_to(self, other: Landmark3D) -> float:
        return math.hypot(self.x - other.x, self.y - other.y, self.z - other.z)

    def to_2d(self) -> Landmark:
        return Landmark(self.x, self.y, self.visibility, self.index)


def _is_visible(visibility: float, threshold: float | None) -> bool:
    return visibility > 0 if threshold is None else visibility >= threshold


class LandmarkArray(Message):
    """The header of a set of landmarks. The landmarks do not travel with it."""

    num_landmarks = U32(17)
    dimension = U32(2)
    instance_id = U32()
    confidence = F32(unit="0..1")
    timestamp_ns = U64()
    bbox_x = F32(unit="px")
    bbox_y = F32(unit="px")
    bbox_width = F32(unit="px")
    bbox_height = F32(unit="px")

    def __init__(self, num_landmarks: int = 17, dimension: int = 2) -> None:
        self._start(locals())

    @classmethod
    def coco_pose(cls) -> LandmarkArray:
        return cls(17, 2)

    @classmethod
    def mediapipe_pose(cls) -> LandmarkArray:
        return cls(33, 3)

    @classmethod
    def mediapipe_hand(cls) -> LandmarkArray:
        return cls(21, 3)

    @classmethod
    def mediapipe_face(cls) -> LandmarkArray:
        return cls(468, 3)

    def data_size(self) -> int:
        return self.num_landmarks * (Landmark if self.dimension == 2 else Landmark3D).layout.size


class SegmentationMask(Framed):
    """The header of a mask. The pixels do not travel with it."""

    MASK_SEMANTIC, MASK_INSTANCE, MASK_PANOPTIC = range(3)

    width = U32()
    height = U32()
    num_classes = U32()
    mask_type = U32()
    timestamp_ns = U64()
    seq = U64()
    frame_id = Text(32)

    def __init__(
        self, width: int = 0, height: int = 0, mask_type: int = 0, num_classes: int = 0
    ) -> None:
        self._start(locals())

    @classmethod
    def semantic(cls, width: int, height: int, num_classes: int) -> SegmentationMask:
        return cls(width, height, cls.MASK_SEMANTIC, num_classes)

    @classmethod
    def instance(cls, width: int, height: int, num_classes: int = 0) -> SegmentationMask:
        return cls(width, height, cls.MASK_INSTANCE, num_classes)

    @classmethod
    def panoptic(cls, width: int, height: int, num_classes: int) -> SegmentationMask:
        return cls(width, height, cls.MASK_PANOPTIC, num_classes)

    def is_semantic(self) -> bool:
        return self.mask_type == self.MASK_SEMANTIC

    def is_instance(self) -> bool:
        return self.mask_type == self.MASK_INSTANCE

    def is_panoptic(self) -> bool:
        return self.mask_type == self.MASK_PANOPTIC

    def data_size(self) -> int:
        return self.width * self.height

    def data_size_u16(self) -> int:
        return 2 * self.data_size()


class PointField(Message):
    """One field of a point. Declared in the order that HORUS's compiler chose."""

    DATATYPE_F32, DATATYPE_F64, DATATYPE_F16, DATATYPE_BF16 = range(4)
    DATATYPE_I8, DATATYPE_I16, DATATYPE_I32, DATATYPE_I64 = range(4, 8)
    DATATYPE_U8, DATATYPE_U16, DATATYPE_U32, DATATYPE_U64, DATATYPE_BOOL = range(8, 13)

    name = Text(16)
    offset = U32(unit="bytes")
    count = U32(1)
    datatype = U8()

    def __init__(self, name: str = "", offset: int = 0, datatype: int = 0, count: int = 1) -> None:
        self._start(locals())

    def field_size(self) -> int:
        return list(DTYPES.values())[self.datatype].itemsize * self.count


class PlaneDetection(Message):
    """A plane ax + by + cz + d = 0. Declared in the order that HORUS's compiler chose."""

    coefficients = Array(F64(), 4, default=(0, 0, 1, 0))
    size = Array(F64(unit="m"), 2)
    plane_type = Text(16)
    center = Nested(Point3)
    normal = Nested(Vector3, z=1.0)
    timestamp_ns = Now()
    inlier_count = U32()
    confidence = F32(0.5, unit="0..1")

    def __init__(
        self,
        a: float = 0.0,
        b: float = 0.0,
        c: float = 1.0,
        d: float = 0.0,
        cx: float = 0.0,
        cy: float = 0.0,
        cz: float = 0.0,
        nx: float = 0.0,
        ny: float = 0.0,
        nz: float = 1.0,
    ) -> None:
        self._start({"coefficients": (a, b, c, d)})
        self.center, self.normal = Point3(cx, cy, cz), Vector3(nx, ny, nz)

    def distance_to_point(self, px: float, py: float, pz: float) -> float:
        """Unsigned, as in HORUS 0.4.1."""
        a, b, c, d = self.coefficients
        length = math.hypot(a, b, c)
        return abs(a * px + b * py + c * pz + d) / length if length else math.inf

    def contains_point(self, px: float, py: float, pz: float, tolerance: float) -> bool:
        return self.distance_to_point(px, py, pz) <= tolerance

    def with_type(self, label: str) -> PlaneDetection:
        return self.replace(plane_type=label)

    def plane_type_str(self) -> str:
        return self.plane_type


class PlaneArray(Framed):
    """Up to 16 planes. Declared in the order that HORUS's compiler chose."""

    planes = Array(Nested(PlaneDetection), 16, used="count")
    frame_id = Text(32)
    algorithm = Text(32)
    timestamp_ns = U64()
    count = Count(U8(), 16)

    def add_plane(self, plane: PlaneDetection) -> None:
        PlaneArray.planes.append(self, plane)

    def __len__(self) -> int:
        return self.count

    def __getitem__(self, index: int) -> PlaneDetection:
        return self.planes[index]

    def __iter__(self) -> Iterator[PlaneDetection]:
        return iter(self.planes)
