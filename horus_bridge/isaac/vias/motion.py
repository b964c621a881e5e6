"""Rotations, velocities, goals and a gamepad's axes."""

from __future__ import annotations

import math
import struct
from typing import Annotated

import numpy as np

from horus_bridge.config.isaac import AXES, UNUSED
from horus_bridge.convert.context import Context
from horus_bridge.convert.errors import ConversionError
from horus_bridge.convert.vias import motion
from horus_bridge.convert.vias.motion import IDENTITY, TILT, Quaternion, Twist, yaw_of
from horus_bridge.convert.vias.via import (
    Count,
    F32s,
    F64s,
    FieldPath,
    PooledArray,
    Via,
    can_change,
)
from horus_bridge.convert.wire.pooled_types import flatten, restore
from horus_bridge.isaac.vias.options import options_of

Turn = Annotated[tuple[float, float], "cos, sin"]
WFirst = Annotated[tuple[float, float, float, float], "w, x, y, z"]
Vector2 = Annotated[tuple[float, float], "x, y"]
Pose = Annotated[tuple[Annotated[tuple[float, float, float], "x, y, z"], Quaternion], "at, turn"]
IsaacPose = Annotated[tuple[WFirst, Annotated[tuple[float, float, float], "x, y, z"]], "turn, at"]
Goal = Annotated[tuple[bool, float, Turn], "stop, tolerance, turn"]
Angles = Annotated[tuple[float, float, float], "roll, pitch, yaw"]
Covariance = Annotated[tuple[float, ...], Count(9)]
Orientation = Annotated[tuple[Quaternion, Covariance], "orientation, covariance"]
State = Annotated[tuple[PooledArray, F64s, bytes], "pack, data, schema"]

_NO_POSE = ((0.0, 0.0, 0.0), IDENTITY)
_NOT_GIVEN = -1.0


class NoGoalError(ConversionError):
    reason = "no_goal"


def _unit(path: str, *parts: float) -> list[float]:
    if not 0 < (length := math.hypot(*parts)) < math.inf:
        raise ConversionError(f"{path} is {parts}, which is no rotation; its sender must set it")
    return [part / length for part in parts]


def turn_to_ros(context: Context, path: FieldPath, turn: Turn) -> Quaternion:
    cos, sin = _unit(path, *turn)
    return motion.yaw_to_ros(context, math.atan2(sin, cos))


@can_change({"{}": TILT})
def turn_to_isaac(context: Context, path: FieldPath, rotation: Quaternion) -> Turn:
    x, y, z, w = rotation
    if math.hypot(x, y) > 0.5e-6 * math.hypot(z, w):
        context.cut(path, "it has a roll or a pitch, and Isaac's type holds only the heading")
    yaw = yaw_of(x, y, z, w)
    return math.cos(yaw), math.sin(yaw)


def pose_to_ros(context: Context, pose: IsaacPose) -> Pose:
    rotation, position = pose
    w, x, y, z = _unit("a pose's quaternion", *rotation)
    return position, (x, y, z, w)


def pose_to_isaac(context: Context, pose: Pose) -> IsaacPose:
    position, rotation = pose
    x, y, z, w = _unit("a pose's quaternion", *motion.quaternion_to_ros(context, *rotation))
    return (w, x, y, z), position


def found_to_ros(context: Context, pose: IsaacPose) -> Annotated[tuple[Pose, Pose], "box, result"]:
    both = pose_to_ros(context, pose)
    return both, both


@can_change({"detections[].bbox.center": "it is lost if the result has another pose"})
def found_to_isaac(context: Context, box: Pose, result: Pose) -> IsaacPose:
    if _NO_POSE not in (box, result) and box != result:
        context.cut("detections[].bbox.center", "Isaac holds one pose, and it gets the result's")
    return pose_to_isaac(context, box if result == _NO_POSE else result)


def _turned(context: Context, speed: Vector2, cos: float, sin: float) -> Vector2:
    x, y = speed
    is_turned = options_of(context).speed_frame == "odometry"
    return (cos * x - sin * y, sin * x + cos * y) if is_turned else speed


def motion_to_ros(
    context: Context, turn: Turn, speed: Vector2
) -> Annotated[tuple[Quaternion, Vector2], "orientation, speed"]:
    """ROS has the speed in the robot's frame."""
    path = FieldPath("odomTRobot.rotation")
    cos, sin = _unit(path, *turn)
    return turn_to_ros(context, path, turn), _turned(context, speed, cos, -sin)


@can_change({"pose.pose.orientation": TILT})
def motion_to_isaac(
    context: Context, orientation: Quaternion, speed: Vector2
) -> Annotated[tuple[Turn, Vector2], "turn, speed"]:
    turn = turn_to_isaac(context, FieldPath("pose.pose.orientation"), orientation)
    return turn, _turned(context, speed, *turn)


@can_change({"tolerance": "it is lost, unless it is the route's"})
def goal_to_ros(context: Context, stop: bool, tolerance: float, turn: Turn) -> Quaternion:
    if stop:
        raise NoGoalError(
            "it has stopRobot, so it is no goal, and the robot keeps the goal that it has; to "
            "act on it, add a route of this channel with ros_type: std_msgs/msg/String"
        )
    if tolerance and np.float32(tolerance) != np.float32(options_of(context).tolerance):
        context.cut("tolerance", "it is {}, and a pose has no place for it", tolerance)
    return turn_to_ros(context, FieldPath("goal.rotation"), turn)


@can_change({"{}": TILT})
def goal_to_isaac(context: Context, path: FieldPath, orientation: Quaternion) -> Goal:
    return False, options_of(context).tolerance, turn_to_isaac(context, path, orientation)


@can_change({"angles": "they cross only on a route with `angles`"})
def angles_to_ros(context: Context, angles: Angles) -> Orientation:
    if options_of(context).angles:
        return motion.euler_to_ros(context, *angles), (0.0,) * 9
    if any(angles):
        context.cut("angles", "their order is not known", remedy="Give the route `angles: zyx`")
    return IDENTITY, (_NOT_GIVEN, *(0.0,) * 8)


@can_change(
    {
        "orientation": "it crosses only on a route with `angles`",
        "orientation_covariance": "it is lost",
    }
)
def angles_to_isaac(context: Context, orientation: Quaternion, covariance: Covariance) -> Angles:
    if covariance[0] == _NOT_GIVEN:
        return 0.0, 0.0, 0.0
    if any(covariance):
        context.cut("orientation_covariance", "Isaac's ImuProto has no place for it")
    if options_of(context).angles:
        return motion.euler_to_horus(context, *orientation)
    if any(orientation[:3]):
        remedy = "Give the route `angles: zyx`"
        context.cut("orientation", "the order of Isaac's angles is not known", remedy=remedy)
    return 0.0, 0.0, 0.0


def state_to_ros(context: Context, pack: PooledArray, data: F64s, schema: bytes) -> Twist:
    options, values = options_of(context), np.frombuffer(data, "<f8")
    if options.state_schema and schema != options.state_schema.encode():
        raise ConversionError(f"its schema is {schema[:80]!r}, and not the route's state_schema")
    if pack[0] and (packed := restore(*pack)).size:
        if packed.size != max(packed.shape):
            raise ConversionError(f"its pack is {packed.shape}: a series, and not one velocity")
        is_alike = len(values) == packed.size and np.allclose(values, packed.ravel(), 1e-6, 0)
        if len(values) and not is_alike:
            raise ConversionError("its pack and its data differ")
        values = packed.ravel()
    if len(values) != len(options.elements):
        raise ConversionError(
            f"it has {len(values)} values, and the route's elements are {len(options.elements)}"
        )
    named = dict(zip(options.elements, map(float, values), strict=True))
    x, y, z, roll, pitch, yaw = (named.get(axis, 0.0) for axis in AXES)
    return x, y, z, roll, pitch, yaw


@can_change({"linear, angular": "only the axes under the route's `elements` cross"})
def state_to_isaac(context: Context, twist: Twist) -> State:
    options, named = options_of(context), dict(zip(AXES, twist, strict=True))
    for axis, value in named.items():
        if value and axis not in options.elements:
            context.cut(axis, "it is {}, and the route's elements do not name it", value)
    values = np.array([0.0 if name == UNUSED else named[name] for name in options.elements])
    pack = flatten(values.reshape(options.pack)) if options.pack else (b"", b"", b"")
    return pack, values.tobytes(), options.state_schema.encode()


def _flipped(context: Context, axes: list[float]) -> list[float]:
    flips = options_of(context).flip_axes
    return [0 - value if at in flips else value for at, value in enumerate(axes)]


def sticks_to_ros(context: Context, sticks: list[Vector2]) -> Annotated[F32s, "axes"]:
    axes = [value for x, y in sticks for value in (x, y)]
    return struct.pack(f"<{len(axes)}f", *_flipped(context, axes))


def sticks_to_isaac(context: Context, axes: F32s) -> Annotated[list[Vector2], "sticks"]:
    values = [*_flipped(context, np.frombuffer(axes, "<f4").tolist()), 0.0]
    return list(zip(values[::2], values[1::2], strict=False))


VIAS = [
    Via("turn", turn_to_ros, turn_to_isaac),
    Via("pose", pose_to_ros, pose_to_isaac),
    Via("found_pose", found_to_ros, found_to_isaac),
    Via("motion", motion_to_ros, motion_to_isaac),
    Via("goal", goal_to_ros, goal_to_isaac),
    Via("angles", angles_to_ros, angles_to_isaac),
    Via("state", state_to_ros, state_to_isaac),
    Via("sticks", sticks_to_ros, sticks_to_isaac),
]
