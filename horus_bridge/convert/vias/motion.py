"""Rotations and planar velocities."""

from __future__ import annotations

import math
from typing import Annotated, Any, cast

import numpy as np

from horus_bridge.convert.context import Context
from horus_bridge.convert.vias.via import FieldPath, Via, can_change
from horus_bridge.convert.wire.columns import is_column
from horus_bridge.messages.geometry import quaternion_from_euler

Quaternion = Annotated[tuple[float, float, float, float], "x, y, z, w"]
Yaw = Annotated[float, "theta"]
Euler = Annotated[tuple[float, float, float], "roll, pitch, yaw"]
Planar = Annotated[tuple[float, float], "forward, turn"]
Twist = Annotated[
    tuple[float, float, float, float, float, float],
    "linear_x, linear_y, linear_z, angular_x, angular_y, angular_z",
]

IDENTITY = (0.0, 0.0, 0.0, 1.0)
# Roll and pitch below a microradian are rounding. This is the square of half that angle.
_LEVEL = 0.5e-6**2
TILT = "roll and pitch are lost"
_TILTED = "it has a roll or a pitch, and HORUS holds only the heading"


def quaternion_to_ros(context: Context, x: float, y: float, z: float, w: float) -> Quaternion:
    """Rust's default is all zeros, which tf2 and RViz reject."""
    return (x, y, z, w) if w or x or y or z else IDENTITY


def quaternion_to_horus(context: Context, x: float, y: float, z: float, w: float) -> Quaternion:
    return x, y, z, w


def _is_tilted(x: Any, y: Any, z: Any, w: Any) -> Any:
    return x * x + y * y > _LEVEL * (z * z + w * w)


def _count_tilts(context: Context, path: str, x: Any, y: Any, z: Any, w: Any) -> None:
    if is_column(x) or is_column(y) or x or y:
        context.cut_times(int(np.count_nonzero(_is_tilted(x, y, z, w))), path, _TILTED)


def yaw_to_ros(context: Context, theta: float) -> Quaternion:
    if isinstance(half := theta / 2, np.ndarray):
        columns: Any = 0.0, 0.0, np.sin(half), np.cos(half)
        return cast(Quaternion, columns)
    return 0.0, 0.0, math.sin(half), math.cos(half)


def yaw_of(x: float, y: float, z: float, w: float) -> float:
    # This form holds for a quaternion of any length.
    return math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)


@can_change({"{}": TILT})
def yaw_to_horus(context: Context, path: FieldPath, x: float, y: float, z: float, w: float) -> Yaw:
    if isinstance(product := w * z + x * y, np.ndarray):
        _count_tilts(context, path, x, y, z, w)
        return cast(float, np.arctan2(2 * product, w * w + x * x - y * y - z * z))
    if (x or y) and _is_tilted(x, y, z, w):
        context.cut(path, _TILTED)
    # This is `yaw_of`, without the cost of a call for each pose of a path.
    return math.atan2(2 * product, w * w + x * x - y * y - z * z)


def euler_to_ros(context: Context, roll: float, pitch: float, yaw: float) -> Quaternion:
    return quaternion_from_euler(roll, pitch, yaw)


def euler_to_horus(context: Context, x: float, y: float, z: float, w: float) -> Euler:
    length = x * x + y * y + z * z + w * w or 1.0
    sine = 2 * (w * y - z * x) / length
    if abs(sine) > 1 - 1e-12:
        # Straight up or down, roll and yaw turn about one axis.
        roll, pitch = 0.0, math.copysign(math.pi / 2, sine)
        yaw = math.remainder(2 * math.atan2(z, w), math.tau)
    else:
        roll = math.atan2(2 * (w * x + y * z), w * w - x * x - y * y + z * z)
        pitch, yaw = math.asin(sine), yaw_of(x, y, z, w)
    return roll, pitch, yaw


def planar_to_ros(context: Context, forward: float, turn: float) -> Twist:
    linear_y = linear_z = angular_x = angular_y = 0.0
    return forward, linear_y, linear_z, angular_x, angular_y, turn


def planar_to_horus(
    context: Context,
    linear_x: float,
    linear_y: float,
    linear_z: float,
    angular_x: float,
    angular_y: float,
    angular_z: float,
) -> Planar:
    if linear_y or linear_z or angular_x or angular_y:
        context.cut(
            "linear",
            "only linear.x and angular.z cross, and another axis is set",
            remedy="`horus_type: Twist` holds all six",
        )
    return linear_x, angular_z


VIAS = [
    Via("quaternion", quaternion_to_ros, quaternion_to_horus, takes_columns=True),
    Via("yaw", yaw_to_ros, yaw_to_horus, takes_columns=True),
    Via("euler", euler_to_ros, euler_to_horus),
    Via(
        "planar", planar_to_ros, planar_to_horus, ("linear.y", "linear.z", "angular.x", "angular.y")
    ),
]
