"""Boxes, detected objects and tracks."""

from __future__ import annotations

import math

from horus_bridge.messages.declare.base import Message
from horus_bridge.messages.declare.fields import F32, U32, U64, Nested, Reserved, Text


class BoundingBox2D(Message, topic="bbox2d"):
    """A box in an image. `x` and `y` are its top-left corner."""

    x = F32(unit="px")
    y = F32(unit="px")
    width = F32(unit="px")
    height = F32(unit="px")

    def __init__(
        self, x: float = 0.0, y: float = 0.0, width: float = 0.0, height: float = 0.0
    ) -> None:
        self._start(locals())

    @classmethod
    def from_center(cls, cx: float, cy: float, width: float, height: float) -> BoundingBox2D:
        return cls(cx - width / 2, cy - height / 2, width, height)

    @property
    def center_x(self) -> float:
        return self.x + self.width / 2

    @property
    def center_y(self) -> float:
        return self.y + self.height / 2

    @property
    def area(self) -> float:
        return self.width * self.height

    def as_tuple(self) -> tuple[float, float, float, float]:
        return self.x, self.y, self.width, self.height

    def as_xyxy(self) -> tuple[float, float, float, float]:
        return self.x, self.y, self.x + self.width, self.y + self.height

    def iou(self, other: BoundingBox2D) -> float:
        """Intersection over union."""
        across = min(self.x + self.width, other.x + other.width) - max(self.x, other.x)
        down = min(self.y + self.height, other.y + other.height) - max(self.y, other.y)
        shared = max(across, 0.0) * max(down, 0.0)
        union = self.area + other.area - shared
        return shared / union if union > 0 else 0.0


class BoundingBox3D(Message, topic="bbox3d"):
    """A box in space, around its centre. Length, width and height run along x, y and z."""

    cx = F32(unit="m")
    cy = F32(unit="m")
    cz = F32(unit="m")
    length = F32(unit="m")
    width = F32(unit="m")
    height = F32(unit="m")
    roll = F32(unit="rad")
    pitch = F32(unit="rad")
    yaw = F32(unit="rad")
    _pad = Reserved(12)

    def __init__(
        self,
        cx: float = 0.0,
        cy: float = 0.0,
        cz: float = 0.0,
        length: float = 0.0,
        width: float = 0.0,
        height: float = 0.0,
        yaw: float = 0.0,
    ) -> None:
        self._start(locals())

    @classmethod
    def with_rotation(
        cls,
        cx: float,
        cy: float,
        cz: float,
        length: float,
        width: float,
        height: float,
        roll: float,
        pitch: float,
        yaw: float,
    ) -> BoundingBox3D:
        return cls(cx, cy, cz, length, width, height, yaw).replace(roll=roll, pitch=pitch)

    @property
    def volume(self) -> float:
        return self.length * self.width * self.height


class Detection(Message):
    """One object found in an image."""

    bbox = Nested(BoundingBox2D)
    confidence = F32(unit="0..1")
    class_id = U32()
    class_name = Text(32)
    instance_id = U32()
    _pad = Reserved(12)

    def __init__(
        self,
        class_name: str = "",
        confidence: float = 0.0,
        x: float = 0.0,
        y: float = 0.0,
        width: float = 0.0,
        height: float = 0.0,
        class_id: int = 0,
        instance_id: int = 0,
    ) -> None:
        self._start({"bbox": BoundingBox2D(x, y, width, height), "confidence": confidence})
        self.class_name, self.class_id, self.instance_id = class_name, class_id, instance_id

    def is_confident(self, threshold: float) -> bool:
        return self.confidence >= threshold

    def with_class_id(self, class_id: int) -> Detection:
        return self.replace(class_id=class_id)


class Detection3D(Message, topic="detection3d"):
    """One object found in space."""

    bbox = Nested(BoundingBox3D)
    confidence = F32(unit="0..1")
    class_id = U32()
    class_name = Text(32)
    velocity_x = F32(unit="m/s")
    velocity_y = F32(unit="m/s")
    velocity_z = F32(unit="m/s")
    instance_id = U32()

    def __init__(
        self,
        class_name: str = "",
        confidence: float = 0.0,
        cx: float = 0.0,
        cy: float = 0.0,
        cz: float = 0.0,
        length: float = 0.0,
        width: float = 0.0,
        height: float = 0.0,
        yaw: float = 0.0,
    ) -> None:
        box = BoundingBox3D(cx, cy, cz, length, width, height, yaw)
        self._start({"bbox": box, "class_name": class_name, "confidence": confidence})

    @classmethod
    def new(cls, bbox: BoundingBox3D, confidence: float, class_id: int) -> Detection3D:
        return cls(confidence=confidence).replace(bbox=bbox, class_id=class_id)

    def with_velocity(self, vx: float, vy: float, vz: float) -> Detection3D:
        return self.replace(velocity_x=vx, velocity_y=vy, velocity_z=vz)

    def set_class_name(self, name: str) -> None:
        self.class_name = name


class TrackedObject(Message):
    """An object followed from frame to frame."""

    STATE_TENTATIVE, STATE_CONFIRMED, STATE_DELETED = range(3)

    bbox = Nested(BoundingBox2D)
    predicted_bbox = Nested(BoundingBox2D)
    track_id = U64()
    confidence = F32(unit="0..1")
    class_id = U32()
    velocity_x = F32(unit="px/frame or m/s")
    velocity_y = F32(unit="px/frame or m/s")
    accel_x = F32()
    accel_y = F32()
    age = U32(unit="frames")
    hits = U32(1, unit="frames")
    time_since_update = U32(unit="frames")
    state = U32()
    class_name = Text(16)

    def __init__(
        self,
        track_id: int = 0,
        x: float = 0.0,
        y: float = 0.0,
        width: float = 0.0,
        height: float = 0.0,
        class_id: int = 0,
        confidence: float = 0.0,
    ) -> None:
        box = BoundingBox2D(x, y, width, height)
        self._start({"bbox": box, "predicted_bbox": box, "track_id": track_id})
        self.class_id, self.confidence = class_id, confidence

    @property
    def velocity(self) -> tuple[float, float]:
        return self.velocity_x, self.velocity_y

    def speed(self) -> float:
        return math.hypot(*self.velocity)

    def heading(self) -> float:
        return math.atan2(self.velocity_y, self.velocity_x)

    def is_tentative(self) -> bool:
        return self.state == self.STATE_TENTATIVE

    def is_confirmed(self) -> bool:
        return self.state == self.STATE_CONFIRMED

    def is_deleted(self) -> bool:
        return self.state == self.STATE_DELETED

    def confirm(self) -> None:
        self.state = self.STATE_CONFIRMED

    def delete(self) -> None:
        self.state = self.STATE_DELETED

    def update(self, bbox: BoundingBox2D, confidence: float) -> None:
        self.velocity_x = bbox.center_x - self.bbox.center_x
        self.velocity_y = bbox.center_y - self.bbox.center_y
        self.bbox, self.confidence, self.time_since_update = bbox, confidence, 0
        self.hits += 1
        self.age += 1

    def mark_missed(self) -> None:
        box = self.bbox
        self.predicted_bbox = box.replace(x=box.x + self.velocity_x, y=box.y + self.velocity_y)
        self.time_since_update += 1
        self.age += 1


class TrackingHeader(Message):
    """Totals of a tracker. `frame_id` counts frames; no tracks travel with it."""

    num_tracks = U32()
    frame_id = U32()
    timestamp_ns = U64()
    total_tracks = U64()
    active_tracks = U32()
    _pad = Reserved(4)

    def __init__(self, num_tracks: int = 0, frame_id: int = 0) -> None:
        self._start(locals())

    def data_size(self) -> int:
        return self.num_tracks * TrackedObject.layout.size
