"""Keeps a stalled HORUS subscriber from making its publisher drop an engage or a zero."""

from __future__ import annotations

import math
import time

from horus_bridge.config.kinds import Kind
from horus_bridge.shm.ring import Ring

# Not other commands: a list of waypoints may rely on a full queue to make its publisher wait.
NEWEST_COUNTS = (Kind.STOP, Kind.VELOCITY, Kind.INPUT)
# A subscriber that is half a ring behind gets this long for each slot to read on, as
# `send_blocking` expects. A publisher at 250 Hz needs longer to fill the other half.
_GRACE_S_A_SLOT, _LONGEST_GRACE_S = 0.0018, 0.2


class RoomMaker:
    """Frees half of a ring, of messages that the bridge has read, once a subscriber stalls."""

    def __init__(self, ring: Ring, kind: Kind, starts_late: bool) -> None:
        self._ring, self._tail = ring, ring.tail
        grace = min(ring.capacity * _GRACE_S_A_SLOT, _LONGEST_GRACE_S)
        self._grace = 0.0 if kind is Kind.STOP else grace
        # The ring has filled, or will before we read, so only reading earns a subscriber time.
        is_behind = ring.head - self._tail > ring.capacity // 2
        self._stalled_at = 0.0 if is_behind or starts_late else math.inf

    def make_room(self, read_up_to: int) -> float:
        """Returns when to call it again."""
        ring, now = self._ring, time.monotonic()
        if (tail := ring.tail) != self._tail:
            self._tail, self._stalled_at = tail, math.inf
        # Being less far behind says nothing, since a subscriber moves the tail only now and then.
        if (oldest := read_up_to - (ring.capacity + 1) // 2) > tail:
            self._stalled_at = min(self._stalled_at, now + self._grace)
            if now < self._stalled_at:
                return self._stalled_at
            ring.retire(oldest)
            self._tail = oldest
        return math.inf
