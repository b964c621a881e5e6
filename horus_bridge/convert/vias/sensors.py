"""Scans, and the sensors whose two sides mark "not known" differently."""

from __future__ import annotations

import functools
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from horus_bridge.convert.context import Context
from horus_bridge.convert.errors import ConversionError
from horus_bridge.convert.vias.motion import IDENTITY, quaternion_to_ros
from horus_bridge.convert.vias.via import Values, Via, numbers, unchanged
from horus_bridge.messages.sensors import SCAN_BEAMS

# With a range_min of 0, HORUS takes every empty slot for an obstacle.
LEAST_RANGE = 1e-6
UNSET_COVARIANCE, ZERO_COVARIANCE = (-1.0,) * 9, (0.0,) * 9
UNSET_TEMPERATURE = 25.0


def _beams(first: float, last: float, step: float) -> int:
    return round((last - first) / step) + 1


def scan_to_ros(
    context: Context, ranges: bytes, first: float, last: float, step: float, *rest: float
) -> Values:
    readings = np.frombuffer(ranges, "<f4")
    if step:
        implied = _beams(first, last, step)
        if implied < 0:
            raise ConversionError(f"a scan cannot go from {first} to {last} in steps of {step}")
        if implied > len(readings):
            last = first + (len(readings) - 1) * step
        elif readings[implied:].any():
            context.cut("ranges", f"the scan's angles cover {implied} beams, and it has more")
        readings = readings[:implied]
    else:
        context.warn_once("angles", "a scan's angle_increment is 0, so ROS cannot place its beams")
    return np.where(readings == 0, np.float32("inf"), readings).tobytes(), first, last, step, *rest


@functools.lru_cache(256)
def _bin_starts(beams: int) -> NDArray[np.intp]:
    """The first beam of each bin. A beam belongs to the bin that its direction falls in."""
    return np.ceil(np.arange(SCAN_BEAMS) * beams / SCAN_BEAMS - 0.5).astype(np.intp)


def scan_to_horus(
    context: Context,
    ranges: bytes,
    first: float,
    last: float,
    step: float,
    interval: float,
    nearest: float,
    farthest: float,
) -> Values:
    readings, nearest = np.frombuffer(ranges, "<f4"), max(nearest, LEAST_RANGE)
    # A driver that leaves range_max at 0 still has obstacles to report.
    valid = (readings >= nearest) & (readings <= (farthest or math.inf))
    readings, beams = np.where(valid, readings, np.float32("inf")), len(readings)
    if beams > SCAN_BEAMS:
        context.cut(
            "ranges", f"it holds {SCAN_BEAMS} beams, so each is the nearest of its share of {beams}"
        )
        readings, share = np.minimum.reduceat(readings, _bin_starts(beams)), beams / SCAN_BEAMS
        first, step, interval = first + step * (share - 1) / 2, step * share, interval * share
    # HORUS has no beam count, so the angles must give it.
    if step and (beams > SCAN_BEAMS or _beams(first, last, step) != beams):
        last = first + (len(readings) - 1) * step
    readings[np.isinf(readings)] = 0
    slots = readings.tobytes().ljust(4 * SCAN_BEAMS, b"\0")
    return slots, first, last, step, interval, nearest, farthest


def orientation_to_ros(context: Context, *values: float) -> Values:
    """HORUS leaves the covariance at "no orientation" when a publisher sets one."""
    quaternion, covariance = quaternion_to_ros(context, *values[:4]), values[4:]
    # Remembered, since a real orientation can pass through the identity.
    if covariance == UNSET_COVARIANCE and (quaternion != IDENTITY or "oriented" in context.memory):
        context.memory["oriented"], covariance = True, ZERO_COVARIANCE
    return quaternion + covariance


def covariance_to_ros(context: Context, *covariance: float) -> Values:
    return ZERO_COVARIANCE if covariance[0] == -1 else covariance


def covariance_to_horus(context: Context, *covariance: float) -> Values:
    return covariance if any(covariance) else UNSET_COVARIANCE


def temperature_to_ros(context: Context, celsius: Any) -> Values:
    return (math.nan if celsius == UNSET_TEMPERATURE else celsius,)


def temperature_to_horus(context: Context, celsius: Any) -> Values:
    return (UNSET_TEMPERATURE if math.isnan(celsius) else celsius,)


_SCAN = f"f32[] {numbers(6)}"

VIAS = [
    Via("scan", _SCAN, _SCAN, scan_to_ros, scan_to_horus, "why a beam has no reading"),
    Via("imu_orientation", numbers(13), numbers(13), orientation_to_ros, unchanged),
    Via("unknown_covariance", numbers(9), numbers(9), covariance_to_ros, covariance_to_horus),
    Via("battery_temperature", "number", "number", temperature_to_ros, temperature_to_horus),
]
