"""Readings from range, inertial, joint, power and environment sensors."""

from __future__ import annotations

import math
from collections.abc import Sequence

from horus_bridge.messages.declare.base import Framed, Message, all_finite
from horus_bridge.messages.declare.fields import (
    F32,
    F64,
    U8,
    U16,
    U64,
    Array,
    Count,
    Flat,
    Nested,
    Text,
)
from horus_bridge.messages.geometry import Pose2D, Quaternion, Twist, Vector3, quaternion_from_euler

SCAN_BEAMS = 360
MAX_JOINTS = 16
EARTH_RADIUS_M = 6_371_000.0


class LaserScan(Message, topic="scan"):
    """A planar scan. It always has 360 slots, and 0 marks a slot with no reading."""

    ranges = Array(F32(unit="m"), SCAN_BEAMS)
    angle_min = F32(unit="rad")
    angle_max = F32(unit="rad")
    range_min = F32(unit="m")
    range_max = F32(unit="m")
    angle_increment = F32(unit="rad")
    time_increment = F32(unit="s")
    scan_time = F32(0.1, unit="s")
    timestamp_ns = U64()

    def __init__(
        self,
        angle_min: float = 0.0,
        angle_max: float = 0.0,
        angle_increment: float = 0.0,
        range_min: float = 0.0,
        range_max: float = 0.0,
        ranges: Sequence[float] | None = None,
        timestamp_ns: int = 0,
    ) -> None:
        self._start(locals())

    @classmethod
    def default(cls) -> LaserScan:
        """As in Rust: a full turn in steps of one degree, from 0.1 m to 30 m."""
        return cls(-math.pi, math.pi, math.tau / SCAN_BEAMS, 0.1, 30.0)

    @classmethod
    def new(cls) -> LaserScan:
        return cls.default()._stamped()

    def angle_at(self, index: int) -> float:
        return self.angle_min + index * self.angle_increment if index < SCAN_BEAMS else 0.0

    def is_range_valid(self, index: int) -> bool:
        return 0 <= index < SCAN_BEAMS and bool(self._valid(self.ranges[index : index + 1]))

    def valid_count(self) -> int:
        return len(self._valid(self.ranges))

    def min_range(self) -> float | None:
        return min(self._valid(self.ranges), default=None)

    def __len__(self) -> int:
        return self.valid_count()

    def _valid(self, ranges: list[float]) -> list[float]:
        nearest, farthest = self.range_min, self.range_max
        return [value for value in ranges if nearest <= value <= farthest and value < math.inf]


class Imu(Message):
    """An inertial reading. A negative `orientation_covariance[0]` means no orientation."""

    orientation = Array(F64(), 4, default=(0, 0, 0, 1))
    orientation_covariance = Array(F64(), 9, default=(-1,) * 9)
    angular_velocity = Array(F64(unit="rad/s"), 3)
    angular_velocity_covariance = Array(F64(), 9)
    linear_acceleration = Array(F64(unit="m/s^2"), 3)
    linear_acceleration_covariance = Array(F64(), 9)
    timestamp_ns = U64()

    qx, qy, qz, qw = (Flat(f"orientation[{axis}]") for axis in range(4))
    gyro_x, gyro_y, gyro_z = (Flat(f"angular_velocity[{axis}]") for axis in range(3))
    accel_x, accel_y, accel_z = (Flat(f"linear_acceleration[{axis}]") for axis in range(3))

    def __init__(
        self,
        accel_x: float,
        accel_y: float,
        accel_z: float,
        gyro_x: float,
        gyro_y: float,
        gyro_z: float,
        timestamp_ns: int = 0,
    ) -> None:
        self._start(locals())

    @classmethod
    def new(cls) -> Imu:
        return cls.blank()._stamped()

    def set_orientation_from_euler(self, roll: float, pitch: float, yaw: float) -> None:
        self.orientation = quaternion_from_euler(roll, pitch, yaw)

    def has_orientation(self) -> bool:
        return self.orientation_covariance[0] >= 0

    def is_valid(self) -> bool:
        return all_finite(*self.orientation, *self.angular_velocity, *self.linear_acceleration)

    def angular_velocity_vec(self) -> Vector3:
        return Vector3(*self.angular_velocity)

    def linear_acceleration_vec(self) -> Vector3:
        return Vector3(*self.linear_acceleration)

    def orientation_quat(self) -> Quaternion:
        return Quaternion(*self.orientation)


class Odometry(Framed, topic="odom"):
    """A planar pose in `frame_id` and a velocity in `child_frame_id`, with 6x6 covariances."""

    pose = Nested(Pose2D, stamped=True)
    twist = Nested(Twist, stamped=True)
    pose_covariance = Array(F64(), 36)
    twist_covariance = Array(F64(), 36)
    frame_id = Text(32)
    child_frame_id = Text(32)
    timestamp_ns = U64()

    x, y, theta = Flat("pose.x"), Flat("pose.y"), Flat("pose.theta")
    linear_velocity, angular_velocity = Flat("twist.linear[0]"), Flat("twist.angular[2]")

    def __init__(
        self,
        x: float = 0.0,
        y: float = 0.0,
        theta: float = 0.0,
        linear_velocity: float = 0.0,
        angular_velocity: float = 0.0,
        timestamp_ns: int = 0,
    ) -> None:
        self._start(locals())

    def set_frames(self, frame: str, child_frame: str) -> None:
        self.frame_id, self.child_frame_id = frame, child_frame

    def update(self, pose: Pose2D, twist: Twist) -> None:
        self._stamped(pose=pose, twist=twist)

    def is_valid(self) -> bool:
        return self.pose.is_valid() and self.twist.is_valid()


class RangeSensor(Message, topic="range"):
    """One distance, from a sonar or an infrared sensor."""

    ULTRASONIC, INFRARED = range(2)

    sensor_type = U8()
    field_of_view = F32(0.1, unit="rad")
    min_range = F32(0.02, unit="m")
    max_range = F32(4.0, unit="m")
    range = F32(unit="m")
    timestamp_ns = U64()

    def __init__(
        self,
        range: float = 0.0,
        sensor_type: int = 0,
        field_of_view: float = 0.1,
        min_range: float = 0.02,
        max_range: float = 4.0,
        timestamp_ns: int = 0,
    ) -> None:
        self._start(locals())

    def is_valid(self) -> bool:
        return all_finite(self.range) and self.min_range <= self.range <= self.max_range


class BatteryState(Message, topic="battery"):
    """A battery. Current is negative while it discharges; NaN means not known."""

    STATUS_UNKNOWN, STATUS_CHARGING, STATUS_DISCHARGING, STATUS_FULL = range(4)

    voltage = F32(unit="V")
    current = F32(unit="A")
    charge = F32(math.nan, unit="Ah")
    capacity = F32(math.nan, unit="Ah")
    percentage = F32(unit="0..100")
    power_supply_status = U8()
    temperature = F32(25.0, unit="degC")
    cell_voltages = Array(F32(unit="V"), 16, used="cell_count")
    cell_count = Count(U8(), 16)
    timestamp_ns = U64()

    def __init__(
        self,
        voltage: float = 0.0,
        percentage: float = 0.0,
        current: float = 0.0,
        temperature: float = 25.0,
        power_supply_status: int = 0,
        timestamp_ns: int = 0,
    ) -> None:
        self._start(locals())

    def is_low(self, threshold: float) -> bool:
        return self.percentage < threshold

    def is_critical(self) -> bool:
        return self.is_low(10.0)

    def time_remaining(self) -> float | None:
        """Seconds until empty, if it is discharging and its charge is known."""
        known = self.current < 0 and not math.isnan(self.charge)
        return self.charge / -self.current * 3600 if known else None


class NavSatFix(Message, topic="gps"):
    """A satellite fix. The covariance is ordered latitude, longitude, altitude."""

    STATUS_NO_FIX, STATUS_FIX, STATUS_SBAS_FIX, STATUS_GBAS_FIX = range(4)
    COVARIANCE_TYPE_UNKNOWN, COVARIANCE_TYPE_APPROXIMATED = 0, 1
    COVARIANCE_TYPE_DIAGONAL_KNOWN, COVARIANCE_TYPE_KNOWN = 2, 3

    latitude = F64(unit="deg")
    longitude = F64(unit="deg")
    altitude = F64(unit="m")
    position_covariance = Array(F64(), 9)
    position_covariance_type = U8()
    status = U8(STATUS_FIX)
    satellites_visible = U16()
    hdop = F32(99.9)
    vdop = F32(99.9)
    speed = F32(unit="m/s")
    heading = F32(unit="deg")
    timestamp_ns = U64()

    def __init__(
        self,
        latitude: float = 0.0,
        longitude: float = 0.0,
        altitude: float = 0.0,
        timestamp_ns: int = 0,
    ) -> None:
        self._start(locals())

    @classmethod
    def from_coordinates(cls, lat: float, lon: float, alt: float) -> NavSatFix:
        return cls(lat, lon, alt)._stamped()

    def has_fix(self) -> bool:
        return self.status >= self.STATUS_FIX

    def is_valid(self) -> bool:
        return abs(self.latitude) <= 90 and abs(self.longitude) <= 180 and all_finite(self.altitude)

    def horizontal_accuracy(self) -> float:
        """A rough figure in metres: five for each unit of HDOP."""
        return self.hdop * 5

    def distance_to(self, other: NavSatFix) -> float:
        """Great-circle distance in metres."""
        here, there = math.radians(self.latitude), math.radians(other.latitude)
        across = math.radians(other.longitude - self.longitude)
        haversine = (
            math.sin((there - here) / 2) ** 2
            + math.cos(here) * math.cos(there) * math.sin(across / 2) ** 2
        )
        return 2 * EARTH_RADIUS_M * math.asin(min(1.0, math.sqrt(haversine)))


class JointState(Message, topic="joint_states"):
    """Up to 16 joints. Setting `names` sets how many there are."""

    names = Array(Text(32), MAX_JOINTS, used="joint_count")
    joint_count = Count(U8(), MAX_JOINTS)
    positions = Array(F64(unit="rad or m"), MAX_JOINTS, used="joint_count")
    velocities = Array(F64(unit="rad/s or m/s"), MAX_JOINTS, used="joint_count")
    efforts = Array(F64(unit="Nm or N"), MAX_JOINTS, used="joint_count")
    timestamp_ns = U64()

    def __init__(
        self,
        names: Sequence[str] | None = None,
        positions: Sequence[float] | None = None,
        velocities: Sequence[float] | None = None,
        efforts: Sequence[float] | None = None,
        timestamp_ns: int = 0,
    ) -> None:
        self._start(locals())

    def add_joint(self, name: str, pos: float, vel: float, effort: float) -> None:
        JointState.names.append(self, name)
        self.positions[-1], self.velocities[-1], self.efforts[-1] = pos, vel, effort

    def joint_name(self, index: int) -> str | None:
        return self.names[index] if 0 <= index < self.joint_count else None

    def position(self, name: str | int) -> float | None:
        return self._of_joint(self.positions, name)

    def velocity(self, name: str | int) -> float | None:
        return self._of_joint(self.velocities, name)

    def effort(self, name: str | int) -> float | None:
        return self._of_joint(self.efforts, name)

    def __len__(self) -> int:
        return self.joint_count

    def _of_joint(self, values: list[float], joint: str | int) -> float | None:
        """A joint is given by its name, as in HORUS's Python API, or its index, as in Rust."""
        matches = (values[index] for index, name in enumerate(self.names) if joint in (index, name))
        return next(matches, None)


class MagneticField(Framed, topic="mag"):
    """A magnetometer reading. A covariance that starts with -1 is not known."""

    magnetic_field = Array(F64(unit="T"), 3)
    magnetic_field_covariance = Array(F64(), 9, default=(-1,) * 9)
    frame_id = Text(32)
    timestamp_ns = U64()

    x, y, z = (Flat(f"magnetic_field[{axis}]") for axis in range(3))

    def __init__(
        self, x: float = 0.0, y: float = 0.0, z: float = 0.0, timestamp_ns: int = 0
    ) -> None:
        self._start(locals())

    @classmethod
    def with_frame_id(cls, magnetic_field: Sequence[float], frame_id: str) -> MagneticField:
        return cls()._stamped(magnetic_field=magnetic_field, frame_id=frame_id)


class Temperature(Framed):
    """A temperature."""

    temperature = F64(unit="degC")
    variance = F64()
    frame_id = Text(32)
    timestamp_ns = U64()

    def __init__(
        self, temperature: float = 0.0, variance: float = 0.0, timestamp_ns: int = 0
    ) -> None:
        self._start(locals())

    @classmethod
    def with_frame_id(cls, temperature: float, variance: float, frame_id: str) -> Temperature:
        return cls(temperature, variance)._stamped(frame_id=frame_id)


class FluidPressure(Framed, topic="pressure"):
    """An absolute pressure."""

    fluid_pressure = F64(unit="Pa")
    variance = F64()
    frame_id = Text(32)
    timestamp_ns = U64()

    pressure = Flat("fluid_pressure")

    def __init__(self, pressure: float = 0.0, variance: float = 0.0, timestamp_ns: int = 0) -> None:
        self._start(locals())

    @classmethod
    def with_frame_id(cls, pressure: float, variance: float, frame_id: str) -> FluidPressure:
        return cls(pressure, variance)._stamped(frame_id=frame_id)


class Illuminance(Framed):
    """A light level."""

    illuminance = F64(unit="lx")
    variance = F64()
    frame_id = Text(32)
    timestamp_ns = U64()

    def __init__(
        self, illuminance: float = 0.0, variance: float = 0.0, timestamp_ns: int = 0
    ) -> None:
        self._start(locals())

    @classmethod
    def with_frame_id(cls, illuminance: float, variance: float, frame_id: str) -> Illuminance:
        return cls(illuminance, variance)._stamped(frame_id=frame_id)
