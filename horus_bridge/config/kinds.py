"""Which kind of message a route carries. Each kind has one delivery rule: see docs/safety.md."""

from __future__ import annotations

import enum
import re

from horus_bridge.convert.generic.fallbacks import TRANSFORMS
from horus_bridge.convert.pair import Pair
from horus_bridge.messages import (
    CmdVel,
    DifferentialDriveCommand,
    EmergencyStop,
    JoystickInput,
    KeyboardInput,
    SafetyStatus,
    Twist,
)

BOOL, JOY = "std_msgs/msg/Bool", "sensor_msgs/msg/Joy"
HORUS_VELOCITIES = (CmdVel, Twist, DifferentialDriveCommand)
HORUS_INPUTS = (JoystickInput, KeyboardInput)
HORUS_STOPS = (EmergencyStop, SafetyStatus)
ROS_VELOCITIES = (
    "geometry_msgs/msg/Twist",
    "geometry_msgs/msg/TwistStamped",
    "ackermann_msgs/msg/AckermannDrive",
    "ackermann_msgs/msg/AckermannDriveStamped",
)
ROS_COMMANDS = (
    "trajectory_msgs/msg/JointTrajectory",
    "trajectory_msgs/msg/MultiDOFJointTrajectory",
    "control_msgs/msg/JointJog",
    "control_msgs/msg/GripperCommand",
)
# The name ends there, since estop_ok or estop_released would mean the opposite.
_STOP_NAME = re.compile(r"(.*[/._-])?(e|emergency|safety)[_-]?stop", re.IGNORECASE)


class Kind(enum.Enum):
    STREAM = "stream"
    COMMAND = "command"
    VELOCITY = "velocity"
    STOP = "stop"
    INPUT = "input"
    TRANSFORMS = "transforms"

    @property
    def is_command(self) -> bool:
        return self in (Kind.COMMAND, Kind.VELOCITY, Kind.INPUT)

    @property
    def is_urgent(self) -> bool:
        return self.is_command or self is Kind.STOP


def is_stop_name(topic: str) -> bool:
    return bool(_STOP_NAME.fullmatch(topic))


def can_engage(pair: Pair) -> bool:
    """Whether the bridge can tell an engage from a release."""
    return pair.horus in HORUS_STOPS or pair.ros == BOOL


def can_stop(pair: Pair) -> bool:
    """Whether the bridge knows a message that means "at rest"."""
    return kind_of(pair) in (Kind.VELOCITY, Kind.INPUT)


def kind_of(pair: Pair, *topics: str, declared: str = "") -> Kind:
    """`declared` is the route key `kind`, for what the types and names do not show."""
    is_named_stop = any(map(is_stop_name, topics))
    if pair.horus in HORUS_STOPS or (can_engage(pair) and (declared == "stop" or is_named_stop)):
        return Kind.STOP
    if pair.horus in HORUS_VELOCITIES or pair.ros in ROS_VELOCITIES:
        return Kind.VELOCITY
    if pair.horus in HORUS_INPUTS or pair.ros == JOY:
        return Kind.INPUT
    if pair.stands_for.is_command or pair.ros in ROS_COMMANDS or declared == "command":
        return Kind.COMMAND
    return Kind.TRANSFORMS if pair.ros == TRANSFORMS else Kind.STREAM
