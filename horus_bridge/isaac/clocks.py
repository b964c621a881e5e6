"""Between the times in an Isaac header and those of the bridge."""

from __future__ import annotations

import time
from typing import NamedTuple

from horus_bridge.bridge.topics.ages import LATE_S, SendTimes
from horus_bridge.bridge.topics.relay import SharedParts
from horus_bridge.convert.context import Context
from horus_bridge.convert.vias.times import SECOND
from horus_bridge.isaac.framing import Header

_REMEMBERED_STAMPS = 256


class Times(NamedTuple):
    # On the ROS node's clock.
    stamp_ns: int
    # On the monotonic clock.
    sent_at: float
    acquired_at: float


class PeerClock:
    """With `clock: local` a peer's clock has any origin, and its least delay counts as none."""

    def __init__(self, parts: SharedParts, is_ros: bool, context: Context) -> None:
        self._parts, self._is_ros = parts, is_ros
        self._send_times = SendTimes(parts.pauses, context)
        self._origin_ns: int | None = None
        # What was acquired together gets one stamp, since ROS nodes match messages by it.
        self._stamps: dict[int, int] = {}

    def times(self, header: Header, earliest: float) -> Times:
        """`earliest` is a monotonic time before which the message cannot have come."""
        acqtime, pubtime = header.acqtime or header.pubtime, header.pubtime
        now, now_ns = time.monotonic(), self._parts.clock.now()
        age_ns = pubtime - acqtime if pubtime else 0
        # It waited this long if this process stood still.
        pause = now - earliest if now - earliest > LATE_S else 0
        if not pubtime:
            waited = pause
        elif self._is_ros:
            waited = max(now_ns - pubtime, 0) / SECOND
        else:
            if self._origin_ns is None:
                self._origin_ns = time.time_ns() - int(pause * SECOND) - pubtime
            waited = max(now - self._send_times.sent_at(b"", pubtime + self._origin_ns), 0)
        stamp = now_ns - int(waited * SECOND) - age_ns
        if self._is_ros:
            stamp = acqtime or stamp
        elif pubtime:
            stamp = self._stamps.setdefault(acqtime, stamp)
            if len(self._stamps) > _REMEMBERED_STAMPS:
                del self._stamps[next(iter(self._stamps))]
        return Times(max(stamp, 1), now - waited, now - waited - age_ns / SECOND)


def header_times(parts: SharedParts, is_ros: bool, stamp_ns: int) -> tuple[int, int]:
    """The acqtime and the pubtime of a message that leaves now."""
    now = parts.clock.now()
    if is_ros or not parts.clock.is_simulated:
        return stamp_ns or now, now
    wall = time.time_ns()
    return wall - (now - stamp_ns if stamp_ns else 0), wall
