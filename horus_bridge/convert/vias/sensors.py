"""The sensors whose two sides mark "not known" differently."""

from __future__ import annotations

import math
from typing import Annotated

from horus_bridge.convert.context import Context
from horus_bridge.convert.vias.motion import IDENTITY, Quaternion
from horus_bridge.convert.vias.via import Count, FieldPath, Via, can_change

UNSET_COVARIANCE, ZERO_COVARIANCE = (-1.0,) * 9, (0.0,) * 9
UNSET_TEMPERATURE = 25.0

Covariance = Annotated[tuple[float, ...], Count(9), "covariance"]
Orientation = Annotated[tuple[Quaternion, Covariance], "quaternion, covariance"]
Celsius = Annotated[float, "celsius"]


def orientation_to_ros(
    context: Context, quaternion: Quaternion, covariance: Covariance
) -> Orientation:
    """HORUS leaves the covariance at "no orientation" when a publisher sets one."""
    quaternion = quaternion if any(quaternion) else IDENTITY
    # Remembered, since a real orientation can pass through the identity.
    if covariance == UNSET_COVARIANCE and (quaternion != IDENTITY or "oriented" in context.memory):
        context.memory["oriented"], covariance = True, ZERO_COVARIANCE
    return quaternion, covariance


@can_change({"orientation_covariance": "nine times -1 reads as not set"})
def orientation_to_horus(
    context: Context, quaternion: Quaternion, covariance: Covariance
) -> Orientation:
    if covariance == UNSET_COVARIANCE and quaternion != IDENTITY and any(quaternion):
        context.cut(
            "orientation_covariance", "nine times -1 is HORUS's default, so the orientation counts"
        )
    return quaternion, covariance


@can_change({"{}": "one that starts with -1 means unknown, and arrives as zeros"})
def covariance_to_ros(context: Context, path: FieldPath, covariance: Covariance) -> Covariance:
    if covariance[0] != -1:
        return covariance
    if covariance != UNSET_COVARIANCE:
        context.cut(path, "it starts with -1, which means unknown, so all of it became 0")
    return ZERO_COVARIANCE


def covariance_to_horus(context: Context, covariance: Covariance) -> Covariance:
    return covariance if any(covariance) else UNSET_COVARIANCE


def temperature_to_ros(context: Context, celsius: float) -> Celsius:
    return math.nan if celsius == UNSET_TEMPERATURE else celsius


@can_change({"{}": "exactly 25 reads as not measured"})
def temperature_to_horus(context: Context, path: FieldPath, celsius: float) -> Celsius:
    if celsius == UNSET_TEMPERATURE:
        context.cut(path, "it is exactly 25, which HORUS also shows when it is not measured")
    return UNSET_TEMPERATURE if math.isnan(celsius) else celsius


VIAS = [
    Via("imu_orientation", orientation_to_ros, orientation_to_horus),
    Via("unknown_covariance", covariance_to_ros, covariance_to_horus),
    Via("battery_temperature", temperature_to_ros, temperature_to_horus),
]
