"""Rotations, planar velocities and paths."""

from __future__ import annotations

import itertools
import math
import struct
from typing import Any

from horus_bridge.convert.context import Context
from horus_bridge.convert.vias.times import time_to_horus, time_to_ros
from horus_bridge.convert.vias.via import Values, Via, numbers, unchanged
from horus_bridge.messages.geometry import quaternion_from_euler
from horus_bridge.messages.navigation import MAX_WAYPOINTS

IDENTITY = (0.0, 0.0, 0.0, 1.0)
_PLANAR_POSE = struct.Struct("<3f")
# Where a flat PoseStamped has its position and its orientation.
_XY, _ORIENTATION = slice(3, 5), slice(6, 10)


def quaternion_to_ros(context: Context, *quaternion: float) -> Values:
    """Rust's default is all zeros, which tf2 and RViz reject."""
    return quaternion if any(quaternion) else IDENTITY


def yaw_to_ros(context: Context, theta: float) -> Values:
    return 0.0, 0.0, math.sin(theta / 2), math.cos(theta / 2)


def yaw_to_horus(context: Context, x: float, y: float, z: float, w: float) -> Values:
    # This form holds for a quaternion of any length.
    return (math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z),)


def euler_to_ros(context: Context, roll: float, pitch: float, yaw: float) -> Values:
    return quaternion_from_euler(roll, pitch, yaw)


def euler_to_horus(context: Context, x: float, y: float, z: float, w: float) -> Values:
    length = x * x + y * y + z * z + w * w or 1.0
    sine = 2 * (w * y - z * x) / length
    if abs(sine) > 1 - 1e-12:
        # Straight up or down, roll and yaw turn about one axis.
        return 0.0, math.copysign(math.pi / 2, sine), math.remainder(2 * math.atan2(z, w), math.tau)
    roll = math.atan2(2 * (w * x + y * z), w * w - x * x - y * y + z * z)
    return roll, math.asin(sine), *yaw_to_horus(context, x, y, z, w)


def planar_to_ros(context: Context, forward: float, turn: float) -> Values:
    return forward, 0.0, 0.0, 0.0, 0.0, turn


def planar_to_horus(context: Context, *twist: float) -> Values:
    if any(twist[1:5]):
        context.cut(
            "linear", "only linear.x and angular.z cross; use horus_type: Twist for all six"
        )
    return twist[0], twist[5]


def thin(context: Context, entries: list[Any], limit: int, path: str) -> list[Any]:
    """At most `limit` evenly spaced entries, the first and the last among them."""
    if len(entries) <= limit:
        return entries
    context.cut(
        path, f"it holds {limit} entries, so {len(entries)} were thinned, keeping both ends"
    )
    step = (len(entries) - 1) / max(limit - 1, 1)
    return [entries[round(index * step)] for index in range(limit)]


def path_length(context: Context, poses: list[Values]) -> Values:
    return (sum(math.dist(a[_XY], b[_XY]) for a, b in itertools.pairwise(poses)),)


def plan_to_ros(context: Context, waypoints: bytes, stamp_ns: int) -> Values:
    stamp, frame = time_to_ros(context, stamp_ns), context.frame("frame_id", True)
    poses = [
        (*stamp, frame, x, y, 0.0, *yaw_to_ros(context, theta))
        for x, y, theta in _PLANAR_POSE.iter_unpack(waypoints)
    ]
    return poses, *stamp


def plan_to_horus(context: Context, poses: list[Values], sec: int, nanosec: int) -> Values:
    kept = thin(context, poses, MAX_WAYPOINTS, "waypoint_data")
    waypoints = b"".join(_PLANAR_POSE.pack(*path_end(context, [pose])) for pose in kept)
    return waypoints, *time_to_horus(context, sec, nanosec)


def path_end(context: Context, poses: list[Values]) -> Values:
    if not poses:
        return 0.0, 0.0, 0.0
    return *poses[-1][_XY], *yaw_to_horus(context, *poses[-1][_ORIENTATION])


_OFF_PLANE = "linear.y, linear.z, angular.x, angular.y"
_PLAN_LOSES = "each pose's header, z, roll and pitch"

VIAS = [
    Via("quaternion", numbers(4), numbers(4), quaternion_to_ros, unchanged),
    Via("yaw", "number", numbers(4), yaw_to_ros, yaw_to_horus, "roll and pitch"),
    Via("euler", numbers(3), numbers(4), euler_to_ros, euler_to_horus),
    Via("planar", numbers(2), numbers(6), planar_to_ros, planar_to_horus, _OFF_PLANE),
    Via("path_length", "number", "records", None, path_length),
    Via("path_end", numbers(3), "records", None, path_end),
    Via("plan", "f32[] number", "records number number", plan_to_ros, plan_to_horus, _PLAN_LOSES),
]
