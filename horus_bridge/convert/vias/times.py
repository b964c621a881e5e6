"""Times and durations."""

from __future__ import annotations

from typing import Annotated

from horus_bridge.convert.context import Context
from horus_bridge.convert.errors import ConversionError
from horus_bridge.convert.vias.via import FieldPath, Via, can_change

SECOND = 1_000_000_000
MILLISECOND = 1_000_000
# How far a sender's clock may run ahead, before its stamp is taken to ask for a later start.
_LATER = 100 * MILLISECOND
_ROS_LIMIT = SECOND << 31

Time = Annotated[tuple[int, int], "sec, nanosec"]
Nanoseconds = Annotated[int, "nanoseconds"]


def clock_to_ros(context: Context, nanoseconds: int) -> Time:
    if not -_ROS_LIMIT <= nanoseconds < _ROS_LIMIT:
        raise ConversionError(f"a time of {nanoseconds} ns is past ROS's 32-bit seconds")
    return divmod(nanoseconds, SECOND)


def time_to_ros(context: Context, nanoseconds: int) -> Time:
    return clock_to_ros(context, nanoseconds or context.stamp())


def time_to_horus(context: Context, sec: int, nanosec: int) -> Nanoseconds:
    if sec < 0:
        raise ConversionError(f"a stamp of {sec} s is negative, and HORUS's are unsigned")
    return sec * SECOND + nanosec


def time_ms_to_ros(context: Context, milliseconds: int) -> Time:
    return time_to_ros(context, milliseconds * MILLISECOND)


def time_ms_to_horus(context: Context, sec: int, nanosec: int) -> Annotated[int, "milliseconds"]:
    return time_to_horus(context, sec, nanosec) // MILLISECOND


@can_change({"{}": "HORUS acts at once, so a message that is to start later is refused"})
def start_to_horus(context: Context, path: FieldPath, sec: int, nanosec: int) -> Nanoseconds:
    start = time_to_horus(context, sec, nanosec)
    if start and (wait := start - context.now()) > _LATER:
        context.refuse(path, "it asks for a start in {} s, and HORUS acts at once", wait / SECOND)
    return start


def duration_to_ros(context: Context, seconds: float) -> Time:
    return clock_to_ros(context, round(seconds * SECOND))


def duration_to_horus(context: Context, sec: int, nanosec: int) -> Annotated[float, "seconds"]:
    return sec + nanosec / SECOND


def difference(
    context: Context, sec: int, nanosec: int, less_sec: int, less_nanosec: int
) -> Nanoseconds:
    return (sec - less_sec) * SECOND + nanosec - less_nanosec


VIAS = [
    Via("time", time_to_ros, time_to_horus, takes_columns=True),
    Via("time_ms", time_ms_to_ros, time_ms_to_horus),
    Via("start_time", time_to_ros, start_to_horus),
    Via("clock", clock_to_ros, time_to_horus),
    Via("duration", duration_to_ros, duration_to_horus),
    Via("time_difference", None, difference),
]
