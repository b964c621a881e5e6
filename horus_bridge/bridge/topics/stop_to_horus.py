"""An emergency stop on its way to HORUS, which outlasts its publisher and the bridge."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Sequence

from horus_bridge.bridge.counts import RouteCounts
from horus_bridge.bridge.topics.order import is_newest_from_ros
from horus_bridge.bridge.topics.relay import SharedParts
from horus_bridge.bridge.topics.rings import SharedRing
from horus_bridge.bridge.topics.rules.latched import ANYONE, Arrival
from horus_bridge.bridge.topics.rules.stop import StopRule
from horus_bridge.bridge.topics.to_horus import ToHorus
from horus_bridge.config.settings import RouteSettings
from horus_bridge.convert.errors import VALUE_ERRORS, ConversionError
from horus_bridge.convert.pair import Direction
from horus_bridge.messages import DecodeError
from horus_bridge.ros.rcl import Peer
from horus_bridge.shm import ends
from horus_bridge.shm.ring import Presence


class StopToHorus(ToHorus):
    """It is latched state, whether or not its ROS publishers latch."""

    rule: StopRule

    def __init__(
        self,
        settings: RouteSettings,
        counts: RouteCounts,
        shared: SharedRing,
        parts: SharedParts,
        peers: Sequence[Peer],
    ) -> None:
        super().__init__(settings, counts, shared, parts, peers)
        if is_newest_from_ros(self.ring) and (engage := self._newest_engage()):
            self._latch().recognise(engage, is_newest=True)

    @property
    def holds_engage(self) -> bool:
        return self._newest_engage() is not None

    def may_be_unread(self, count: int) -> bool:
        """Only a single subscriber tells how far it has read."""
        ring = self.ring
        return ring.subscribers() > (ring.tail > ring.head - count)

    def _newest_engage(self) -> Arrival | None:
        """The ring's newest message as ROS would send it, if it is an engage."""
        pair, ring = self.settings.pair, self.ring
        if Direction.TO_ROS not in pair.directions:
            return None
        convert = pair.conversion(Direction.TO_ROS).convert
        with (
            contextlib.closing(ends.open_reader(ring, pair.horus, Presence.OBSERVER)) as reader,
            contextlib.suppress(DecodeError, ConversionError, *VALUE_ERRORS),
        ):
            newest = reader.latest()
            for payload in () if newest is None else convert(newest, self.context.aside()):
                if self.rule.is_engage(payload):
                    sent_ns, now = self._order.relayed_up_to_ns, time.monotonic()
                    position = ring.head - 1
                    return Arrival(bytes(payload), ANYONE, sent_ns, now, True, position=position)
        return None
