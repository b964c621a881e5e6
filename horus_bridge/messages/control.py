"""Commands for wheels, motors and joints."""

from __future__ import annotations

import math
from collections.abc import Sequence

from horus_bridge.messages.declare.base import Message, all_finite
from horus_bridge.messages.declare.fields import F32, F64, U8, U64, Array, Bool, Bytes, Count, Text
from horus_bridge.messages.geometry import Twist
from horus_bridge.messages.sensors import MAX_JOINTS


class CmdVel(Message, command=True, compare_stamp=False):
    """Forward and turning speed of a ground robot."""

    timestamp_ns = U64()
    linear = F32(unit="m/s")
    angular = F32(unit="rad/s")

    def __init__(self, linear: float, angular: float, timestamp_ns: int = 0) -> None:
        self._start(locals())

    @classmethod
    def zero(cls) -> CmdVel:
        return cls.blank()._stamped()

    @classmethod
    def from_twist(cls, twist: Twist) -> CmdVel:
        return cls(twist.linear_x, twist.angular_z, twist.timestamp_ns)

    def to_twist(self) -> Twist:
        return Twist(self.linear, angular_z=self.angular, timestamp_ns=self.timestamp_ns)


class MotorCommand(Message, topic="motor_cmd", command=True):
    """A target for one motor, in the unit of its mode."""

    MODE_VELOCITY, MODE_POSITION, MODE_TORQUE, MODE_VOLTAGE = range(4)

    motor_id = U8()
    mode = U8()
    target = F64()
    max_velocity = F64(math.inf)
    max_acceleration = F64(math.inf)
    feed_forward = F64()
    enable = Bool(True)
    timestamp_ns = U64()

    def __init__(
        self,
        motor_id: int = 0,
        mode: int = 0,
        target: float = 0.0,
        max_velocity: float = math.inf,
        max_acceleration: float = math.inf,
        feed_forward: float = 0.0,
        enable: bool = True,
        timestamp_ns: int = 0,
    ) -> None:
        self._start(locals())

    @classmethod
    def velocity(cls, motor_id: int, velocity: float) -> MotorCommand:
        return cls(motor_id, cls.MODE_VELOCITY, velocity)._stamped()

    @classmethod
    def position(cls, motor_id: int, position: float, max_velocity: float) -> MotorCommand:
        return cls(motor_id, cls.MODE_POSITION, position, max_velocity)._stamped()

    @classmethod
    def stop(cls, motor_id: int) -> MotorCommand:
        return cls(motor_id, enable=False)._stamped()

    def is_valid(self) -> bool:
        """As in HORUS, the default limits of infinity count as not valid."""
        return all_finite(self.target, self.max_velocity, self.max_acceleration, self.feed_forward)


class DifferentialDriveCommand(Message, topic="diff_drive_cmd", command=True):
    """Speeds of the left and right wheel."""

    left_velocity = F64(unit="rad/s")
    right_velocity = F64(unit="rad/s")
    max_acceleration = F64(math.inf, unit="rad/s^2")
    enable = Bool(True)
    timestamp_ns = U64()

    def __init__(
        self,
        left_velocity: float = 0.0,
        right_velocity: float = 0.0,
        max_acceleration: float = math.inf,
        enable: bool = True,
        timestamp_ns: int = 0,
    ) -> None:
        self._start(locals())

    @classmethod
    def stop(cls) -> DifferentialDriveCommand:
        return cls(enable=False)._stamped()

    @classmethod
    def from_twist(
        cls, linear: float, angular: float, wheel_base: float, wheel_radius: float
    ) -> DifferentialDriveCommand:
        if not wheel_radius:
            raise ValueError("wheel_radius cannot be 0")
        turn = angular * wheel_base / 2
        return cls((linear - turn) / wheel_radius, (linear + turn) / wheel_radius)._stamped()

    def is_valid(self) -> bool:
        speeds_known = all_finite(self.left_velocity, self.right_velocity)
        return speeds_known and not math.isnan(self.max_acceleration)


class ServoCommand(Message, topic="servo_cmd", command=True):
    """An angle for one servo. A speed of 0 asks for full speed."""

    servo_id = U8()
    position = F32(unit="rad")
    speed = F32(0.5, unit="0..1")
    enable = Bool(True)
    timestamp_ns = U64()

    def __init__(
        self,
        servo_id: int = 0,
        position: float = 0.0,
        speed: float = 0.5,
        enable: bool = True,
        timestamp_ns: int = 0,
    ) -> None:
        speed = min(max(speed, 0.0), 1.0)
        self._start(locals())

    @classmethod
    def with_speed(cls, servo_id: int, position: float, speed: float) -> ServoCommand:
        return cls(servo_id, position, speed)._stamped()

    @classmethod
    def disable(cls, servo_id: int) -> ServoCommand:
        return cls(servo_id, speed=0.0, enable=False)._stamped()

    @classmethod
    def from_degrees(cls, servo_id: int, degrees: float) -> ServoCommand:
        return cls(servo_id, math.radians(degrees))._stamped()

    def is_valid(self) -> bool:
        return all_finite(self.position) and 0 <= self.speed <= 1


class PidConfig(Message):
    """Gains and limits of one controller."""

    controller_id = U8()
    kp = F64(1.0)
    ki = F64()
    kd = F64()
    integral_limit = F64(math.inf)
    output_limit = F64(math.inf)
    anti_windup = Bool(True)
    timestamp_ns = U64()

    def __init__(
        self,
        kp: float = 1.0,
        ki: float = 0.0,
        kd: float = 0.0,
        controller_id: int = 0,
        integral_limit: float = math.inf,
        output_limit: float = math.inf,
        anti_windup: bool = True,
        timestamp_ns: int = 0,
    ) -> None:
        self._start(locals())

    @classmethod
    def proportional(cls, kp: float) -> PidConfig:
        return cls(kp)._stamped()

    @classmethod
    def pi(cls, kp: float, ki: float) -> PidConfig:
        return cls(kp, ki)._stamped()

    @classmethod
    def pd(cls, kp: float, kd: float) -> PidConfig:
        return cls(kp, kd=kd)._stamped()

    def with_limits(self, integral_limit: float, output_limit: float) -> PidConfig:
        return self.replace(integral_limit=integral_limit, output_limit=output_limit)

    def is_valid(self) -> bool:
        gains = (self.kp, self.ki, self.kd)
        return all_finite(*gains, self.integral_limit, self.output_limit) and min(gains) >= 0


class TrajectoryPoint(Message, command=True):
    """One Cartesian point of a trajectory. The orientation is x, y, z, w."""

    position = Array(F64(unit="m"), 3)
    velocity = Array(F64(unit="m/s"), 3)
    acceleration = Array(F64(unit="m/s^2"), 3)
    orientation = Array(F64(), 4, default=(0, 0, 0, 1))
    angular_velocity = Array(F64(unit="rad/s"), 3)
    time_from_start = F64(unit="s")

    def __init__(
        self,
        position: Sequence[float] | None = None,
        velocity: Sequence[float] | None = None,
        acceleration: Sequence[float] | None = None,
        orientation: Sequence[float] | None = None,
        angular_velocity: Sequence[float] | None = None,
        time_from_start: float = 0.0,
    ) -> None:
        self._start(locals())

    @classmethod
    def new_2d(cls, x: float, y: float, vx: float, vy: float, time: float) -> TrajectoryPoint:
        return cls((x, y, 0.0), (vx, vy, 0.0), time_from_start=time)

    @classmethod
    def stationary(cls, x: float, y: float, z: float) -> TrajectoryPoint:
        return cls((x, y, z))


class JointCommand(Message, topic="joint_cmd", command=True):
    """Targets for up to 16 joints. Each joint's mode says which of its targets counts."""

    MODE_POSITION, MODE_VELOCITY, MODE_EFFORT = range(3)

    joint_names = Array(Text(32), MAX_JOINTS, used="joint_count")
    joint_count = Count(U8(), MAX_JOINTS)
    positions = Array(F64(unit="rad"), MAX_JOINTS, used="joint_count")
    velocities = Array(F64(unit="rad/s"), MAX_JOINTS, used="joint_count")
    efforts = Array(F64(unit="Nm"), MAX_JOINTS, used="joint_count")
    modes = Bytes(Array(U8(), MAX_JOINTS, used="joint_count"))
    timestamp_ns = U64()

    def __init__(
        self,
        names: Sequence[str] | None = None,
        positions: Sequence[float] | None = None,
        velocities: Sequence[float] | None = None,
        efforts: Sequence[float] | None = None,
        modes: Sequence[int] | None = None,
        timestamp_ns: int = 0,
    ) -> None:
        self._start(locals(), names="joint_names")

    @property
    def names(self) -> list[str]:
        return self.joint_names

    def add_position(self, name: str, position: float) -> None:
        self._add_joint(name, self.MODE_POSITION)
        self.positions[-1] = position

    def add_velocity(self, name: str, velocity: float) -> None:
        self._add_joint(name, self.MODE_VELOCITY)
        self.velocities[-1] = velocity

    def is_valid(self) -> bool:
        return all_finite(*self.positions, *self.velocities, *self.efforts)

    def __len__(self) -> int:
        return self.joint_count

    def _add_joint(self, name: str, mode: int) -> None:
        JointCommand.joint_names.append(self, name)
        self.modes = [*self.modes[:-1], mode]
