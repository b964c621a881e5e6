"""Laser scans. Isaac's thresholds are themselves no readings, while ROS's limits are."""

from __future__ import annotations

import math
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from horus_bridge.convert.context import Context
from horus_bridge.convert.errors import ConversionError, MalformedError
from horus_bridge.convert.vias.clouds import Cloud
from horus_bridge.convert.vias.via import F32s, PooledArray, Value, Via, can_change, signature_of
from horus_bridge.convert.wire.pooled_types import restore
from horus_bridge.isaac.vias.clouds import as_cloud
from horus_bridge.isaac.vias.options import options_of

Thresholds = Annotated[tuple[float, float], "invalid, out_of_range"]
Flatscan = Annotated[tuple[F32s, F32s, Thresholds], "angles, ranges, thresholds"]
LaserScan = Annotated[
    tuple[F32s, float, float, float, float, float],
    "ranges, angle_min, angle_max, angle_increment, range_min, range_max",
]
_INFINITY = np.float32("inf")
# A beam may be this part of a step from its place, and still count as evenly spaced.
_EVEN = 0.05
_MOST_BINS = 8192


def _require_span(least: float, most: float, names: str) -> None:
    if not least < most:
        raise ConversionError(f"its {names} are {least:g} and {most:g}, so no reading is valid")


def _beyond(limit: float, way: int) -> float:
    """The nearest float32 above a number, or with a `way` of -1 below it."""
    with np.errstate(over="ignore"):
        near = np.float32(limit)
    return float(near if (float(near) - limit) * way > 0 else np.nextafter(near, way * _INFINITY))


@can_change({"angles": "uneven beams move to the nearest of even ones, which keeps the nearest"})
def flatscan_to_ros(context: Context, angles: F32s, ranges: F32s, limits: Thresholds) -> LaserScan:
    bearings, given = (np.frombuffer(values, "<f4").astype(float) for values in (angles, ranges))
    if len(bearings) != len(given) or not np.isfinite(bearings).all():
        raise MalformedError(f"its {len(given)} ranges do not each have a finite angle")
    invalid, out_of_range = limits
    _require_span(invalid, out_of_range, "thresholds")
    readings = np.where(given <= invalid, np.nan, np.where(given >= out_of_range, np.inf, given))
    first, step = float(bearings[0]) if len(bearings) else 0.0, 0.0
    if len(bearings) > 1:
        turned = np.unwrap(bearings)
        step = (turned[-1] - first) / (len(turned) - 1)
        if np.abs(turned - first - step * np.arange(len(turned))).max() >= _EVEN * abs(step):
            context.cut("angles", "they are not evenly spaced, so beams moved to even ones")
            first, step, readings = _evened(bearings, readings)
    last = first + step * max(len(readings) - 1, 0)
    span = max(_beyond(invalid, 1), 0.0), _beyond(out_of_range, -1)
    return readings.astype("<f4").tobytes(), first, last, step, *span


def _evened(bearings: NDArray[Any], readings: NDArray[Any]) -> tuple[float, float, NDArray[Any]]:
    """A direction with no beam is NaN: nothing is known of it."""
    if np.ptp(bearings) > math.tau:
        bearings = (bearings + math.pi) % math.tau - math.pi
    first, gaps = float(bearings.min()), np.diff(np.unique(bearings))
    step = max(float(np.median(gaps)), np.ptp(bearings) / _MOST_BINS) if len(gaps) else 1.0
    places = np.rint((bearings - first) / step).astype(int)
    even = np.full(places.max() + 1, np.nan)
    np.fmin.at(even, places, readings)
    return first, step, even


@can_change({"ranges.too_near": "-inf arrives as an obstacle at range_min"})
def flatscan_to_isaac(context: Context, scan: LaserScan) -> Flatscan:
    ranges, angle_min, _angle_max, step, range_min, range_max = scan
    _require_span(range_min, range_max, "range_min and range_max")
    invalid, out_of_range = max(_beyond(range_min, -1), 0.0), _beyond(range_max, 1)
    given = np.frombuffer(ranges, "<f4")
    readings = np.where(given > range_max, out_of_range, np.where(given >= range_min, given, 0))
    if (too_near := given == -_INFINITY).any():
        context.cut("ranges.too_near", "a beam of -inf (too near) became an obstacle at range_min")
        readings[too_near] = max(range_min, 1e-6)
    angles = angle_min + step * np.arange(len(given))
    return angles.astype("<f4").tobytes(), readings.astype("<f4").tobytes(), (invalid, out_of_range)


def _scaled(name: str, array: PooledArray, sides: tuple[int, int], bits: int, full: float) -> Any:
    values = restore(*array) if array[0] else np.zeros(0, f"u{bits // 8}")
    is_whole = values.dtype.kind in "iu" and values.itemsize * 8 == bits
    if not is_whole or (values.shape != sides and (values.size or all(sides))):
        raise MalformedError(
            f"its {name} are {values.shape} of {values.dtype}, and its theta and phi "
            f"call for {sides} of {bits}-bit integers"
        )
    return values.view(f"<u{bits // 8}").reshape(sides) / ((1 << bits) - 1) * full


def rays_to_ros(
    context: Context,
    ranges: PooledArray,
    intensities: PooledArray,
    theta: F32s,
    phi: F32s,
    range_scale: float,
    intensity_scale: float,
    limits: Thresholds,
) -> Cloud:
    around, up = np.frombuffer(theta, "<f4")[:, None], np.frombuffer(phi, "<f4")[None, :]
    sides = around.size, up.size
    _require_span(*limits, "thresholds")
    metres = _scaled("ranges", ranges, sides, 16, range_scale)
    strength = np.full(sides, intensity_scale)
    if len(intensities[2]):
        strength = _scaled("intensities", intensities, sides, 8, intensity_scale)
    level, sign = metres * np.cos(up), 1 if options_of(context).phi == "up" else -1
    x, y, z = level * np.cos(around), level * np.sin(around), sign * metres * np.sin(up)
    hits = (metres > limits[0]) & (metres < limits[1])
    return as_cloud({b"x": x[hits], b"y": y[hits], b"z": z[hits], b"intensity": strength[hits]})


class _ToRosOnly(Via):
    @property
    def ros(self) -> list[Value]:
        return signature_of(rays_to_ros).outputs

    @property
    def horus(self) -> list[Value]:
        return signature_of(rays_to_ros).inputs


VIAS = [
    Via("flatscan", flatscan_to_ros, flatscan_to_isaac),
    _ToRosOnly("rays", rays_to_ros, rays_to_ros),
]
