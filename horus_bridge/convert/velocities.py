"""The command that stops a robot, for the types where there is one."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from horus_bridge.convert.context import Context
from horus_bridge.convert.pair import Codec, Direction, Pair
from horus_bridge.convert.vias.times import time_to_ros
from horus_bridge.messages import CmdVel, DifferentialDriveCommand, Twist

HORUS_VELOCITIES = (CmdVel, Twist, DifferentialDriveCommand)
ROS_VELOCITIES = ("geometry_msgs/msg/Twist", "geometry_msgs/msg/TwistStamped")


def can_stop(pair: Pair) -> bool:
    return pair.horus in HORUS_VELOCITIES or pair.ros in ROS_VELOCITIES


def stop_command(pair: Pair, direction: Direction, context: Context) -> Iterable[Any]:
    """Zero velocity, as payloads for the route's target."""
    source, target = pair.ends(direction)
    at_rest = {True: pair.ros in ROS_VELOCITIES, False: pair.horus in HORUS_VELOCITIES}
    if at_rest[source.is_ros]:
        return pair.conversion(direction).convert(_zero(source, context), context)
    return [_zero(target, context)]


def _zero(end: Codec, context: Context) -> Any:
    leaves, index = list(end.record.default), end.record.index
    if end.is_ros and "header.frame_id" in index:
        leaves[:3] = *time_to_ros(context, 0), context.frame("frame_id", False)
    elif "timestamp_ns" in index:
        leaves[index["timestamp_ns"]] = context.stamp()
    return end.write(context, *leaves)
