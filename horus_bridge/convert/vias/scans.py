"""Laser scans."""

from __future__ import annotations

import functools
import math
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from horus_bridge.convert.context import Context
from horus_bridge.convert.errors import ConversionError
from horus_bridge.convert.vias.via import F32s, Via, can_change
from horus_bridge.messages.sensors import SCAN_BEAMS

# With a range_min of 0, HORUS takes every empty slot for an obstacle.
LEAST_RANGE = 1e-6
_CLEAR, _TOO_NEAR = np.float32("inf"), np.float32("-inf")

Scan = Annotated[
    tuple[F32s, float, float, float, float, float, float],
    "ranges, angle_min, angle_max, angle_increment, time_increment, range_min, range_max",
]


def _beams(angle_min: float, angle_max: float, angle_increment: float) -> int:
    return round((angle_max - angle_min) / angle_increment) + 1


@can_change(
    {
        "ranges": "readings past angle_max are left out",
        "angle_max": f"it becomes the angle of the last of the {SCAN_BEAMS} beams",
    }
)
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
        # HORUS's default angles end one step after the last beam.
        if implied > len(readings) + 1:
            context.cut("angle_max", "the angles cover {} beams, and HORUS has fewer", implied)
        if implied > len(readings):
            angle_max = angle_min + (len(readings) - 1) * angle_increment
        elif readings[implied:].any():
            context.cut("ranges", "the scan's angles cover {} beams, and it has more", implied)
        readings = readings[:implied]
    else:
        context.warn_once("angles", "a scan's angle_increment is 0, so ROS cannot place its beams")
    ranges = np.where(readings == 0, _CLEAR, readings).tobytes()
    return ranges, angle_min, angle_max, angle_increment, time_increment, range_min, range_max


@functools.lru_cache(256)
def _bin_starts(beams: int) -> NDArray[np.intp]:
    """The first beam of each bin. A beam belongs to the bin that its direction falls in."""
    return np.ceil(np.arange(SCAN_BEAMS) * beams / SCAN_BEAMS - 0.5).astype(np.intp)


def _valid_readings(
    context: Context, ranges: bytes, range_min: float, range_max: float
) -> NDArray[np.float32]:
    """The others become +inf, but REP 117's "too near to measure" is an obstacle."""
    given = np.frombuffer(ranges, "<f4")
    # A driver that leaves range_max at 0 still has obstacles to report.
    readings = np.where((given >= range_min) & (given <= (range_max or math.inf)), given, _CLEAR)
    if readings.tobytes() == ranges:
        return readings
    if np.count_nonzero(too_near := given == _TOO_NEAR):
        context.cut("ranges.too_near", "a beam of -inf (too near) became an obstacle at range_min")
        is_only_change = np.array_equal(readings != given, too_near)
        readings[too_near] = range_min
        if is_only_change:
            return readings
    context.cut("ranges.invalid", "a beam that is NaN or out of range became no return")
    return readings


def _is_closed_turn(beams: int, angle_increment: float) -> bool:
    """Whether there is one beam too many for HORUS, and it points where the first does."""
    step = abs(angle_increment)
    return beams == SCAN_BEAMS + 1 and abs(SCAN_BEAMS * step - math.tau) < step / 2


@can_change(
    {
        "ranges": f"over {SCAN_BEAMS} beams are merged into {SCAN_BEAMS}, keeping the nearest",
        "ranges.too_near": "-inf arrives as an obstacle at range_min",
        "ranges.invalid": "NaN and readings out of range arrive as no return",
        "angle_max": "it becomes the angle of the last beam",
        "angle_increment": f"if it is 0, the scan is padded to {SCAN_BEAMS} beams",
        "range_min": "it is never below 0",
    }
)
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
    if range_min < 0:
        context.cut(
            "range_min", "it is {}, so HORUS would take no return for an obstacle", range_min
        )
    range_min = max(range_min, LEAST_RANGE)
    readings = _valid_readings(context, bytes(ranges), range_min, range_max)
    beams = len(readings)
    if beams > SCAN_BEAMS and _is_closed_turn(beams, angle_increment):
        context.cut(
            "ranges", "it holds {} beams, so the last was merged with the first", SCAN_BEAMS
        )
        readings[0] = min(readings[0], readings[-1])
        readings = readings[:-1]
    elif beams > SCAN_BEAMS:
        context.cut(
            "ranges",
            "it holds {} beams, so each is the nearest of its share of {}",
            SCAN_BEAMS,
            beams,
        )
        readings, share = np.minimum.reduceat(readings, _bin_starts(beams)), beams / SCAN_BEAMS
        angle_min += angle_increment * (share - 1) / 2
        angle_increment, time_increment = angle_increment * share, time_increment * share
    # HORUS has no beam count, so the angles must give it.
    last_angle = angle_min + (len(readings) - 1) * angle_increment
    if not angle_increment:
        if beams < SCAN_BEAMS:
            context.cut("angle_increment", "it is 0, so HORUS cannot tell how many beams there are")
    elif beams > SCAN_BEAMS:
        angle_max = last_angle
    elif _beams(angle_min, angle_max, angle_increment) != beams:
        context.cut("angle_max", "it is {}, and the last beam is at {}", angle_max, last_angle)
        angle_max = last_angle
    readings[np.isinf(readings)] = 0
    ranges = readings.tobytes().ljust(4 * SCAN_BEAMS, b"\0")
    return ranges, angle_min, angle_max, angle_increment, time_increment, range_min, range_max


VIAS = [Via("scan", scan_to_ros, scan_to_horus)]
