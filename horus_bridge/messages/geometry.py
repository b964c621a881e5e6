"""Points, poses, velocities and accelerations."""

from __future__ import annotations

import math
from collections.abc import Sequence

from horus_bridge.messages.declare.base import Framed, Message, all_finite
from horus_bridge.messages.declare.fields import F64, U64, Array, Flat, Nested, Text


def quaternion_from_euler(
    roll: float, pitch: float, yaw: float
) -> tuple[float, float, float, float]:
    """x, y, z, w of a rotation about the fixed axes X, then Y, then Z (REP 103)."""
    sr, cr = math.sin(roll / 2), math.cos(roll / 2)
    sp, cp = math.sin(pitch / 2), math.cos(pitch / 2)
    sy, cy = math.sin(yaw / 2), math.cos(yaw / 2)
    return (
        sr * cp * cy - cr * sp * sy,
        cr * sp * cy + sr * cp * sy,
        cr * cp * sy - sr * sp * cy,
        cr * cp * cy + sr * sp * sy,
    )


def _unit(values: Sequence[float]) -> list[float]:
    length = math.hypot(*values)
    return [value / length for value in values] if length else list(values)


class Vector3(Message):
    """A direction or a quantity with three axes."""

    x = F64()
    y = F64()
    z = F64()

    def __init__(self, x: float = 0.0, y: float = 0.0, z: float = 0.0) -> None:
        self._start(locals())

    @classmethod
    def zero(cls) -> Vector3:
        return cls()

    def magnitude(self) -> float:
        return math.hypot(self.x, self.y, self.z)

    def normalize(self) -> None:
        self.x, self.y, self.z = _unit((self.x, self.y, self.z))

    def normalized(self) -> Vector3:
        return Vector3(*_unit((self.x, self.y, self.z)))

    def dot(self, other: Vector3) -> float:
        return self.x * other.x + self.y * other.y + self.z * other.z

    def cross(self, other: Vector3) -> Vector3:
        return Vector3(
            self.y * other.z - self.z * other.y,
            self.z * other.x - self.x * other.z,
            self.x * other.y - self.y * other.x,
        )


class Point3(Message):
    """A position."""

    x = F64(unit="m")
    y = F64(unit="m")
    z = F64(unit="m")

    def __init__(self, x: float = 0.0, y: float = 0.0, z: float = 0.0) -> None:
        self._start(locals())

    @classmethod
    def origin(cls) -> Point3:
        return cls()

    def distance_to(self, other: Point3) -> float:
        return math.hypot(self.x - other.x, self.y - other.y, self.z - other.z)


class Quaternion(Message):
    """A rotation."""

    x = F64()
    y = F64()
    z = F64()
    w = F64(1.0)

    def __init__(self, x: float = 0.0, y: float = 0.0, z: float = 0.0, w: float = 1.0) -> None:
        self._start(locals())

    @classmethod
    def identity(cls) -> Quaternion:
        return cls()

    @classmethod
    def from_euler(cls, roll: float = 0.0, pitch: float = 0.0, yaw: float = 0.0) -> Quaternion:
        return cls(*quaternion_from_euler(roll, pitch, yaw))

    def normalize(self) -> None:
        self.x, self.y, self.z, self.w = _unit((self.x, self.y, self.z, self.w))

    def is_valid(self) -> bool:
        return all_finite(self.x, self.y, self.z, self.w)


class Pose2D(Message, topic="pose", compare_stamp=False):
    """A position and heading in the plane."""

    x = F64(unit="m")
    y = F64(unit="m")
    theta = F64(unit="rad")
    timestamp_ns = U64()

    def __init__(self, x: float, y: float, theta: float, timestamp_ns: int = 0) -> None:
        self._start(locals())

    @classmethod
    def origin(cls) -> Pose2D:
        return cls.blank()._stamped()

    def distance_to(self, other: Pose2D) -> float:
        return math.hypot(self.x - other.x, self.y - other.y)

    def normalize_angle(self) -> None:
        if math.isfinite(self.theta):
            self.theta = math.remainder(self.theta, math.tau)

    def is_valid(self) -> bool:
        return all_finite(self.x, self.y, self.theta)


class Pose3D(Message, topic="pose3d", compare_stamp=False):
    """A position and orientation in space."""

    position = Nested(Point3)
    orientation = Nested(Quaternion)
    timestamp_ns = U64()

    x, y, z = (Flat(f"position.{axis}") for axis in "xyz")
    qx, qy, qz, qw = (Flat(f"orientation.{axis}") for axis in "xyzw")

    def __init__(
        self,
        x: float = 0.0,
        y: float = 0.0,
        z: float = 0.0,
        qx: float = 0.0,
        qy: float = 0.0,
        qz: float = 0.0,
        qw: float = 1.0,
        timestamp_ns: int = 0,
    ) -> None:
        self._start(locals())

    @classmethod
    def new(cls, position: Point3, orientation: Quaternion) -> Pose3D:
        return cls()._stamped(position=position, orientation=orientation)

    @classmethod
    def identity(cls) -> Pose3D:
        return cls()._stamped()

    @classmethod
    def from_pose_2d(cls, pose: Pose2D) -> Pose3D:
        return cls(pose.x, pose.y, 0.0, *quaternion_from_euler(0, 0, pose.theta), pose.timestamp_ns)

    def distance_to(self, other: Pose3D) -> float:
        return self.position.distance_to(other.position)

    def is_valid(self) -> bool:
        return all_finite(self.x, self.y, self.z) and self.orientation.is_valid()


class _FramedPose(Framed):
    def __init__(
        self,
        x: float = 0.0,
        y: float = 0.0,
        z: float = 0.0,
        qx: float = 0.0,
        qy: float = 0.0,
        qz: float = 0.0,
        qw: float = 1.0,
        frame_id: str = "",
        timestamp_ns: int = 0,
    ) -> None:
        self._start(locals())


class PoseStamped(_FramedPose):
    """A pose in a named frame."""

    pose = Nested(Pose3D)
    frame_id = Text(32)
    timestamp_ns = U64()

    x, y, z = (Flat(f"pose.position.{axis}") for axis in "xyz")
    qx, qy, qz, qw = (Flat(f"pose.orientation.{axis}") for axis in "xyzw")

    @classmethod
    def with_frame_id(cls, pose: Pose3D, frame_id: str) -> PoseStamped:
        return cls()._stamped(pose=pose, frame_id=frame_id)


class PoseWithCovariance(_FramedPose, topic="pose_cov"):
    """A pose with its 6x6 covariance, by rows: x, y, z, roll, pitch, yaw."""

    pose = Nested(Pose3D)
    covariance = Array(F64(), 36)
    frame_id = Text(32)
    timestamp_ns = U64()

    x, y, z = (Flat(f"pose.position.{axis}") for axis in "xyz")
    qx, qy, qz, qw = (Flat(f"pose.orientation.{axis}") for axis in "xyzw")

    @classmethod
    def with_frame_id(
        cls, pose: Pose3D, covariance: Sequence[float], frame_id: str
    ) -> PoseWithCovariance:
        return cls.blank()._stamped(pose=pose, covariance=covariance, frame_id=frame_id)

    def position_variance(self) -> list[float]:
        return self.covariance[:21:7]

    def orientation_variance(self) -> list[float]:
        return self.covariance[21::7]


class _SixAxes(Message):
    def __init__(
        self,
        linear_x: float = 0.0,
        linear_y: float = 0.0,
        linear_z: float = 0.0,
        angular_x: float = 0.0,
        angular_y: float = 0.0,
        angular_z: float = 0.0,
        timestamp_ns: int = 0,
    ) -> None:
        self._start(locals())


class _FramedSixAxes(Framed):
    def __init__(
        self,
        linear_x: float = 0.0,
        linear_y: float = 0.0,
        linear_z: float = 0.0,
        angular_x: float = 0.0,
        angular_y: float = 0.0,
        angular_z: float = 0.0,
        frame_id: str = "",
        timestamp_ns: int = 0,
    ) -> None:
        self._start(locals())


class Twist(_SixAxes, command=True, compare_stamp=False):
    """Linear and angular velocity."""

    linear = Array(F64(unit="m/s"), 3)
    angular = Array(F64(unit="rad/s"), 3)
    timestamp_ns = U64()

    linear_x, linear_y, linear_z = (Flat(f"linear[{axis}]") for axis in range(3))
    angular_x, angular_y, angular_z = (Flat(f"angular[{axis}]") for axis in range(3))

    @classmethod
    def new(cls, linear: Sequence[float], angular: Sequence[float]) -> Twist:
        return cls()._stamped(linear=linear, angular=angular)

    @classmethod
    def new_2d(cls, linear_x: float = 0.0, angular_z: float = 0.0) -> Twist:
        return cls(linear_x, angular_z=angular_z)._stamped()

    @classmethod
    def stop(cls) -> Twist:
        return cls()._stamped()

    def is_valid(self) -> bool:
        return all_finite(*self.linear, *self.angular)


class TwistWithCovariance(_FramedSixAxes, topic="twist_cov"):
    """A velocity with its 6x6 covariance, by rows: linear x, y, z, then angular."""

    twist = Nested(Twist, stamped=True)
    covariance = Array(F64(), 36)
    frame_id = Text(32)
    timestamp_ns = U64()

    linear_x, linear_y, linear_z = (Flat(f"twist.linear[{axis}]") for axis in range(3))
    angular_x, angular_y, angular_z = (Flat(f"twist.angular[{axis}]") for axis in range(3))

    @classmethod
    def with_frame_id(
        cls, twist: Twist, covariance: Sequence[float], frame_id: str
    ) -> TwistWithCovariance:
        return cls()._stamped(twist=twist, covariance=covariance, frame_id=frame_id)

    def linear_variance(self) -> list[float]:
        return self.covariance[:21:7]

    def angular_variance(self) -> list[float]:
        return self.covariance[21::7]


class Accel(_SixAxes):
    """Linear and angular acceleration."""

    linear = Array(F64(unit="m/s^2"), 3)
    angular = Array(F64(unit="rad/s^2"), 3)
    timestamp_ns = U64()

    linear_x, linear_y, linear_z = (Flat(f"linear[{axis}]") for axis in range(3))
    angular_x, angular_y, angular_z = (Flat(f"angular[{axis}]") for axis in range(3))

    @classmethod
    def new(cls, linear: Sequence[float], angular: Sequence[float]) -> Accel:
        return cls.blank()._stamped(linear=linear, angular=angular)

    def is_valid(self) -> bool:
        return all_finite(*self.linear, *self.angular)


class AccelStamped(_FramedSixAxes):
    """An acceleration in a named frame."""

    accel = Nested(Accel, stamped=True)
    frame_id = Text(32)
    timestamp_ns = U64()

    linear_x, linear_y, linear_z = (Flat(f"accel.linear[{axis}]") for axis in range(3))
    angular_x, angular_y, angular_z = (Flat(f"accel.angular[{axis}]") for axis in range(3))

    @classmethod
    def with_frame_id(cls, accel: Accel, frame_id: str) -> AccelStamped:
        return cls.blank()._stamped(accel=accel, frame_id=frame_id)


class TransformStamped(Message, topic="transform"):
    """A translation and a rotation (x, y, z, w). It names no frames: TFMessage does."""

    translation = Array(F64(unit="m"), 3)
    rotation = Array(F64(), 4, default=(0, 0, 0, 1))
    timestamp_ns = U64()

    tx, ty, tz = (Flat(f"translation[{axis}]") for axis in range(3))
    rx, ry, rz, rw = (Flat(f"rotation[{axis}]") for axis in range(4))

    def __init__(
        self,
        tx: float = 0.0,
        ty: float = 0.0,
        tz: float = 0.0,
        rx: float = 0.0,
        ry: float = 0.0,
        rz: float = 0.0,
        rw: float = 1.0,
        timestamp_ns: int = 0,
    ) -> None:
        self._start(locals())

    @classmethod
    def new(cls, translation: Sequence[float], rotation: Sequence[float]) -> TransformStamped:
        return cls()._stamped(translation=translation, rotation=rotation)

    @classmethod
    def identity(cls) -> TransformStamped:
        return cls()._stamped()

    @classmethod
    def from_pose_2d(cls, pose: Pose2D) -> TransformStamped:
        return cls.new((pose.x, pose.y, 0.0), quaternion_from_euler(0, 0, pose.theta))

    def is_valid(self) -> bool:
        return all_finite(*self.translation) and abs(math.hypot(*self.rotation) - 1) < 1e-6

    def normalize_rotation(self) -> None:
        self.rotation = _unit(self.rotation)
