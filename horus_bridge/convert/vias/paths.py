"""Paths: lists of poses."""

from __future__ import annotations

import functools
import math
import struct
from typing import Annotated, Any

import numpy as np

from horus_bridge.convert.context import Context
from horus_bridge.convert.vias.motion import TILT, yaw_of, yaw_to_horus, yaw_to_ros
from horus_bridge.convert.vias.times import time_to_horus, time_to_ros
from horus_bridge.convert.vias.via import F32s, FieldPath, Via, can_change, getter
from horus_bridge.convert.wire.columns import LONG, Columns, Layout, is_column
from horus_bridge.convert.wire.entries import each_entry
from horus_bridge.messages.navigation import MAX_WAYPOINTS

StampedPose = Annotated[
    tuple[int, int, bytes, float, float, float, float, float, float, float],
    "sec, nanosec, frame_id, x, y, z, qx, qy, qz, qw",
]
RosPath = Annotated[tuple[list[StampedPose], int, int], "poses, sec, nanosec"]
HorusPlan = Annotated[tuple[F32s, int], "waypoints, stamp_ns"]
PlanarPose = Annotated[tuple[float, float, float], "x, y, theta"]

_WAYPOINT = struct.Struct("<3f")
_ORIENTATION = FieldPath("poses[].pose.orientation")
_position_of = getter(StampedPose, "x", "y")
_orientation_of = getter(StampedPose, "qx", "qy", "qz", "qw")


def _waypoint_layout() -> Layout:
    layout, f32 = Layout(_WAYPOINT.size), np.dtype("<f4")
    for leaf in range(3):
        layout.place(leaf, leaf * f32.itemsize, f32, f32)
    return layout


_WAYPOINTS = _waypoint_layout()


@functools.lru_cache(16)
def _evenly(count: int, limit: int) -> Any:
    return np.rint(np.arange(limit) * ((count - 1) / max(limit - 1, 1))).astype(np.intp)


def thin(context: Context, entries: Any, limit: int, path: str) -> Any:
    """At most `limit` evenly spaced entries, the first and the last among them."""
    if len(entries) <= limit:
        return entries
    context.cut(
        path, "it holds {} entries, so {} were thinned, keeping both ends", limit, len(entries)
    )
    kept = _evenly(len(entries), limit)
    return entries[kept] if type(entries) is Columns else [entries[at] for at in kept.tolist()]


def path_length(context: Context, poses: list[StampedPose]) -> Annotated[float, "length"]:
    given: Any = poses
    if type(given) is Columns and all(map(is_column, place := _position_of(given.values))):
        with np.errstate(all="ignore"):
            x, y = (column[1:] - column[:-1] for column in place)
            if math.isfinite(length := float(np.sqrt(x * x + y * y).sum())):
                return length
    positions = list(map(_position_of, poses))
    return sum(map(math.dist, positions, positions[1:]))


def path_end(context: Context, poses: list[StampedPose]) -> PlanarPose:
    if not poses:
        return 0.0, 0.0, 0.0
    x, y = _position_of(last := poses[-1])
    theta = yaw_of(*_orientation_of(last))
    return x, y, theta


def plan_to_ros(context: Context, waypoints: F32s, stamp_ns: int) -> RosPath:
    (sec, nanosec), frame_id = time_to_ros(context, stamp_ns), context.frame("frame_id", True)

    def pose(context: Context, x: float, y: float, theta: float) -> StampedPose:
        return sec, nanosec, frame_id, x, y, 0.0, *yaw_to_ros(context, theta)

    count = len(waypoints) // _WAYPOINT.size
    columns = count >= LONG and _WAYPOINTS.read(waypoints, count, _WAYPOINT.unpack_from(waypoints))
    poses: Any = each_entry(pose, context, columns or _WAYPOINT.iter_unpack(waypoints))
    return poses, sec, nanosec


@can_change({"waypoint_data": f"over {MAX_WAYPOINTS} poses are thinned", _ORIENTATION: TILT})
def plan_to_horus(context: Context, poses: list[StampedPose], sec: int, nanosec: int) -> HorusPlan:
    frames = (b"", context.frames["frame_id"])

    def waypoint(context: Context, *pose: Any) -> PlanarPose:
        its_sec, its_nanosec, frame_id, x, y, z, qx, qy, qz, qw = pose
        if (its_sec or its_nanosec) and (its_sec, its_nanosec) != (sec, nanosec):
            context.cut("poses[].header.stamp", "a plan has one stamp for all its poses")
        if frame_id not in frames:
            context.cut("poses[].header.frame_id", "it is {}, and a plan has no frame", frame_id)
        if z:
            context.cut("poses[].pose.position.z", "it is {}, and a plan is flat", z)
        return x, y, yaw_to_horus(context, _ORIENTATION, qx, qy, qz, qw)

    entries = each_entry(waypoint, context, thin(context, poses, MAX_WAYPOINTS, "waypoint_data"))
    block = type(entries) is Columns and _WAYPOINTS.write(_WAYPOINT.pack(*entries[0]), entries)
    waypoints = block or b"".join([_WAYPOINT.pack(*entry) for entry in entries])
    return waypoints, time_to_horus(context, sec, nanosec)


VIAS = [
    Via("path_length", None, path_length),
    Via("path_end", None, path_end),
    Via("plan", plan_to_ros, plan_to_horus, ("poses[].header", "poses[].pose.position.z")),
]
