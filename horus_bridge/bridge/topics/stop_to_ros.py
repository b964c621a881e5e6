"""An emergency stop on its way to ROS, where a subscriber that connects late gets no backlog."""

from __future__ import annotations

import contextlib
import math
import time
from collections.abc import Sequence
from typing import Any, NamedTuple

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
_CAME_LATE = "a release came late, and a ROS node may have engaged since"


class _HeldRelease(NamedTuple):
    """It waited out a pause, during which a ROS node may have joined unseen and engaged."""

    payload: Any
    sent_at: float
    until: float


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
        self._held: _HeldRelease | None = None
        if self._starts_at == math.inf and not is_newest_from_ros(self.ring):
            with contextlib.suppress(DecodeError):
                if (payload := self._reader.latest()) is not None:
                    self._remember(payload)

    @property
    def is_busy(self) -> bool:
        return super().is_busy or self._state is not None or self._held is not None

    @property
    def holds_engage(self) -> bool:
        return self._is_engaged and self._state is not None

    def receive(self, payload: Any, sent_at: float) -> None:
        self._drop_held()
        now = time.monotonic()
        is_late_release = now - sent_at > LATE_S and self.rule.yields(payload)
        if is_late_release and self._has_rival:
            self._state = None
            self.lose("superseded", _CAME_LATE)
        elif is_late_release and self.parts.pauses.longest_wait() > LATE_S:
            self._held = _HeldRelease(own_copy(payload), sent_at, now + _DISCOVERY_S)
        else:
            self._pass_on(payload, sent_at)

    def release(self) -> None:
        self._drop_held()
        super().release()

    def _drop_held(self, why: str = "") -> None:
        if self._held:
            self._held = None
            self.lose("superseded", why)

    def _settle_held(self, now: float) -> None:
        if self._held and self._has_rival:
            self._state = None
            self._drop_held(_CAME_LATE)
        elif self._held and now >= self._held.until:
            held, self._held = self._held, None
            self._pass_on(held.payload, held.sent_at)

    def _pass_on(self, payload: Any, sent_at: float) -> None:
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
        self._settle_held(now)
        if subscribers - self._served:
            self._repeat_at = now + CONNECTING_S
        self._served = subscribers
        if self.ring.slots.sent != self._own_sends:
            self._own_sends = self.ring.slots.sent
            if is_newest_from_ros(self.ring):
                self._drop_held()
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
