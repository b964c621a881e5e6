"""Times and durations."""

from __future__ import annotations

from horus_bridge.convert.context import Context
from horus_bridge.convert.errors import ConversionError
from horus_bridge.convert.vias.via import Values, Via, numbers

SECOND = 1_000_000_000
MILLISECOND = 1_000_000
_ROS_LIMIT = SECOND << 31


def clock_to_ros(context: Context, nanoseconds: int) -> Values:
    if not -_ROS_LIMIT <= nanoseconds < _ROS_LIMIT:
        raise ConversionError(f"a time of {nanoseconds} ns is past ROS's 32-bit seconds")
    return divmod(nanoseconds, SECOND)


def time_to_ros(context: Context, nanoseconds: int) -> Values:
    return clock_to_ros(context, nanoseconds or context.stamp())


def time_to_horus(context: Context, sec: int, nanosec: int) -> Values:
    if sec < 0:
        raise ConversionError(f"a stamp of {sec} s is negative, and HORUS's are unsigned")
    return (sec * SECOND + nanosec,)


def time_ms_to_ros(context: Context, milliseconds: int) -> Values:
    return time_to_ros(context, milliseconds * MILLISECOND)


def time_ms_to_horus(context: Context, sec: int, nanosec: int) -> Values:
    return (time_to_horus(context, sec, nanosec)[0] // MILLISECOND,)


def duration_to_ros(context: Context, seconds: float) -> Values:
    return clock_to_ros(context, round(seconds * SECOND))


def duration_to_horus(context: Context, sec: int, nanosec: int) -> Values:
    return (sec + nanosec / SECOND,)


def difference(
    context: Context, sec: int, nanosec: int, less_sec: int, less_nanosec: int
) -> Values:
    return ((sec - less_sec) * SECOND + nanosec - less_nanosec,)


VIAS = [
    Via("time", "number", numbers(2), time_to_ros, time_to_horus),
    Via("time_ms", "number", numbers(2), time_ms_to_ros, time_ms_to_horus, "time below 1 ms"),
    Via("clock", "number", numbers(2), clock_to_ros, time_to_horus),
    Via("duration", "number", numbers(2), duration_to_ros, duration_to_horus),
    Via("time_difference", "number", numbers(4), None, difference),
]
