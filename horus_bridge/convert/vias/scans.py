"""Laser scans."""

from __future__ import annotations

import functools
import math
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from horus_bridge.convert.context import Context
from horus_bridge.convert.errors import ConversionError
from horus_bridge.convert.vias.via import F32s, Via
from horus_bridge.messages.sensors import SCAN_BEAMS

# With a range_min of 0, HORUS takes every empty slot for an obstacle.
LEAST_RANGE = 1e-6

Scan = Annotated[
    tuple[F32s, float, float, float, float, float, float],
    "ranges, angle_min, angle_max, angle_increment, time_increment, range_min, range_max",
]


def _beams(angle_min: float, angle_max: float, angle_increment: float) -> int:
    return round((angle_max - angle_min) / angle_increment) + 1


def scan_to_ros(
    context: Context,
    ranges: F32s,
    angle_min: float,
    angle_max: float,
    angle_increment: float,
    time_increment: float,
    range_min: float,
    range_max: float,
) -> Scan:
    readings = np.frombuffer(ranges, "<f4")
    if angle_increment:
        implied = _beams(angle_min, angle_max, angle_increment)
        if implied < 0:
            raise ConversionError(
                f"a scan cannot go from {angle_min} to {angle_max} in steps of {angle_increment}"
            )
        if implied > len(readings):
            angle_max = angle_min + (len(readings) - 1) * angle_increment
        elif readings[implied:].any():
            context.cut("ranges", f"the scan's angles cover {implied} beams, and it has more")
        readings = readings[:implied]
    else:
        context.warn_once("angles", "a scan's angle_increment is 0, so ROS cannot place its beams")
    ranges = np.where(readings == 0, np.float32("inf"), readings).tobytes()
    return ranges, angle_min, angle_max, angle_increment, time_increment, range_min, range_max


@functools.lru_cache(256)
def _bin_starts(beams: int) -> NDArray[np.intp]:
    """The first beam of each bin. A beam belongs to the bin that its direction falls in."""
    return np.ceil(np.arange(SCAN_BEAMS) * beams / SCAN_BEAMS - 0.5).astype(np.intp)


def scan_to_horus(
    context: Context,
    ranges: F32s,
    angle_min: float,
    angle_max: float,
    angle_increment: float,
    time_increment: float,
    range_min: float,
    range_max: float,
) -> Scan:
    readings, range_min = np.frombuffer(ranges, "<f4"), max(range_min, LEAST_RANGE)
    # A driver that leaves range_max at 0 still has obstacles to report.
    valid = (readings >= range_min) & (readings <= (range_max or math.inf))
    readings, beams = np.where(valid, readings, np.float32("inf")), len(readings)
    if beams > SCAN_BEAMS:
        context.cut(
            "ranges", f"it holds {SCAN_BEAMS} beams, so each is the nearest of its share of {beams}"
        )
        readings, share = np.minimum.reduceat(readings, _bin_starts(beams)), beams / SCAN_BEAMS
        angle_min += angle_increment * (share - 1) / 2
        angle_increment, time_increment = angle_increment * share, time_increment * share
    # HORUS has no beam count, so the angles must give it.
    if angle_increment and (
        beams > SCAN_BEAMS or _beams(angle_min, angle_max, angle_increment) != beams
    ):
        angle_max = angle_min + (len(readings) - 1) * angle_increment
    readings[np.isinf(readings)] = 0
    ranges = readings.tobytes().ljust(4 * SCAN_BEAMS, b"\0")
    return ranges, angle_min, angle_max, angle_increment, time_increment, range_min, range_max


VIAS = [Via("scan", scan_to_ros, scan_to_horus, "why a beam has no reading")]
