"""An emergency stop on its way to ROS, where a subscriber that connects late gets no backlog."""

from __future__ import annotations

import contextlib
import math
import time
from collections.abc import Sequence
from typing import Any

from horus_bridge.bridge.counts import RouteCounts
from horus_bridge.bridge.topics.ages import LATE_S
from horus_bridge.bridge.topics.order import is_newest_from_ros
from horus_bridge.bridge.topics.relay import SharedParts
from horus_bridge.bridge.topics.rings import SharedRing
from horus_bridge.bridge.topics.rules.outlet import own_copy
from horus_bridge.bridge.topics.rules.stop import StopRule
from horus_bridge.bridge.topics.to_ros import CONNECTING_S, ToRos
from horus_bridge.config.settings import RouteSettings
from horus_bridge.messages import DecodeError
from horus_bridge.ros.errors import RefusedError
from horus_bridge.ros.rcl import Peer

# How long a new node takes to see the others.
_DISCOVERY_S = 2.0
# A release that is not renewed within this time is state, and no heartbeat.
_SETTLED_S = 0.5


class StopToRos(ToRos):
    """Repeats an engage for each new subscriber.

    An old release is sent, or left latched, only while no ROS node publishes the topic too. The
    bridge cannot tell whether such a node has engaged the stop since.
    """

    rule: StopRule

    def __init__(
        self, settings: RouteSettings, counts: RouteCounts, shared: SharedRing, parts: SharedParts
    ) -> None:
        super().__init__(settings, counts, shared, parts)
        self._cursor.hold_back = 1
        self._state: Any = None
        self._is_engaged = self._is_in_publisher = False
        self._state_at, self._own_sends = -math.inf, self.ring.slots.sent
        self._served: set[bytes] = set()
        self._repeat_at = math.inf
        self._has_rival = False
        if self._starts_at == math.inf and not is_newest_from_ros(self.ring):
            with contextlib.suppress(DecodeError):
                if (payload := self._reader.latest()) is not None:
                    self._remember(payload)

    @property
    def is_busy(self) -> bool:
        return super().is_busy or self._state is not None

    @property
    def holds_engage(self) -> bool:
        return self._is_engaged and self._state is not None

    def receive(self, payload: Any, sent_at: float) -> None:
        is_late = time.monotonic() - sent_at > LATE_S
        if is_late and self._has_rival and self.rule.yields(payload):
            self._state = None
            self.lose("superseded", "a release came late, and a ROS node may have engaged since")
            return
        self._remember(payload)
        if not super()._look_for_listeners():
            self.lose("no_listener")
        elif self.rule.receive(payload, sent_at):
            self._is_in_publisher = True
        elif not self._is_engaged:
            self._state = None
        self._is_heard = True

    def meet(self, peers: Sequence[Peer]) -> list[str]:
        graph = self.parts.graph
        self._has_rival = bool(graph.peers(graph.resolve(self.settings.ros_topic), True))
        return super().meet(peers)

    def tend(self) -> None:
        super().tend()
        now, subscribers = time.monotonic(), {peer.gid for peer in self._subscribers}
        if subscribers - self._served:
            self._repeat_at = now + CONNECTING_S
        self._served = subscribers
        if self.ring.slots.sent != self._own_sends:
            self._own_sends = self.ring.slots.sent
            if is_newest_from_ros(self.ring):
                self._forget()
        if self._state is None:
            return
        is_graph_known = now - self.parts.pauses.started_at > _DISCOVERY_S
        if self._is_engaged:
            is_sent_since = self._is_in_publisher and self._state_at > self._repeat_at
            is_kept = self._is_in_publisher and self._profile.latched
            is_kept &= all(peer.profile.latched for peer in self._subscribers)
            is_owed = self._profile.latched and not self._is_in_publisher
            if is_sent_since or is_kept:
                self._repeat_at = math.inf
            elif is_owed or (now >= self._repeat_at and self._publisher.matched()):
                self._repeat()
        elif self._profile.latched and self._has_rival:
            if now - self._state_at > _SETTLED_S:
                self._forget()
        elif self._profile.latched and is_graph_known and not self._is_in_publisher:
            self._repeat()

    def advertise_anew(self) -> None:
        super().advertise_anew()
        self._is_in_publisher, self._served = False, set()

    def _catch_up(self) -> None:
        """`tend` decides whether the last message may be sent again."""

    def _look_for_listeners(self) -> bool:
        """Each message is read even with no listener, since an engage must wait for one."""
        return True

    def _remember(self, payload: Any) -> None:
        self._state, self._is_engaged = own_copy(payload), self.rule.is_engage(payload)
        self._state_at, self._is_in_publisher = time.monotonic(), False

    def _forget(self) -> None:
        """A ROS node has the last word."""
        self._state = None
        if self._profile.latched and self._is_in_publisher:
            self.advertise_anew()

    def _repeat(self) -> None:
        with contextlib.suppress(RefusedError):
            for message in self.rule.convert_aside(self._state):
                self._publisher.publish(message)
            self._is_in_publisher, self._repeat_at = True, math.inf
