"""Keeps a late ROS message from following a newer one into a HORUS topic."""

from __future__ import annotations

import math
import time

from horus_bridge.bridge.topics.ages import LATE_S
from horus_bridge.bridge.topics.sightings import Sightings
from horus_bridge.shm.ring import Ring

# Words that HORUS leaves unused in a ring's header, for the next bridge: where the latched messages
# begin, the total of sends after the last of them, and the time at which ROS sent that one.
_BRIDGE_KEPT_FROM, _BRIDGE_TOTAL, _BRIDGE_SENT_NS = 168, 176, 184
SUPERSEDED = "it came late, and a HORUS node has sent a newer message on the topic"


def is_newest_from_ros(ring: Ring) -> bool:
    total = ring.sends()
    return total > 0 and total == ring.memory.load(_BRIDGE_TOTAL, 8)


class Order:
    """A ring does not say who sent a message or when, so this watches its count of sends."""

    def __init__(self, ring: Ring, sightings: Sightings) -> None:
        self._ring, self._others = ring, ring.sends_by_others()
        total = ring.sends()
        self.is_newest_ours = not total or is_newest_from_ros(ring)
        # A time by which HORUS nodes had sent all that they have.
        self._others_done_at = (
            -math.inf if self.is_newest_ours else sightings.last_send_before(ring.name, total)
        )

    @property
    def relayed_up_to_ns(self) -> int:
        """The time at which ROS sent the last message of state that any bridge relayed."""
        return self._ring.memory.load(_BRIDGE_SENT_NS, 8)

    @property
    def kept_from(self) -> int:
        return min(self._ring.memory.load(_BRIDGE_KEPT_FROM, 8), max(self._ring.head - 1, 0))

    def note_kept(self, position: int) -> None:
        self._ring.memory.store(_BRIDGE_KEPT_FROM, 8, position)

    def look(self) -> None:
        if (others := self._ring.sends_by_others()) != self._others:
            self._others, self._others_done_at = others, time.monotonic()
            self.is_newest_ours = False

    def is_overtaken(self, sent_at: float) -> bool:
        """Whether a HORUS node may have sent something after a message that is late."""
        self.look()
        return sent_at < self._others_done_at and time.monotonic() - sent_at > LATE_S

    def note_relayed(self, sent_ns: int) -> None:
        ring = self._ring
        self.look()
        if ring.head <= ring.slots.written:
            self.is_newest_ours = True
            ring.memory.store(_BRIDGE_TOTAL, 8, self._others + ring.slots.sent)
        ring.memory.store(_BRIDGE_SENT_NS, 8, sent_ns)
