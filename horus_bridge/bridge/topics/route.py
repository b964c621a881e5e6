"""One direction of a route: opened, watched, and opened again when it fails."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from horus_bridge.bridge.counts import RouteCounts
from horus_bridge.bridge.threads import RelayThread
from horus_bridge.bridge.topics.relay import Relay, RelayParts
from horus_bridge.bridge.topics.rings import ClaimedError, Rings
from horus_bridge.bridge.topics.to_horus import ToHorus
from horus_bridge.bridge.topics.to_ros import ToRos
from horus_bridge.config.settings import RouteSettings
from horus_bridge.convert.errors import ConversionError
from horus_bridge.ros.errors import RosError
from horus_bridge.ros.graph import Graph
from horus_bridge.ros.rcl import Peer, RawNode
from horus_bridge.shm.errors import TopicError
from horus_bridge.shm.pooled import exhausts_pool

RETRY_S = 0.5
_FAULTS = (TopicError, RosError, ConversionError, OSError)


@dataclass(frozen=True)
class SharedParts:
    """What all routes use."""

    ros: RawNode
    graph: Graph
    rings: Rings
    fast_thread: RelayThread
    bulk_thread: RelayThread
    now: Callable[[], int]
    logger: Any


class Route:
    def __init__(self, settings: RouteSettings, shared_parts: SharedParts) -> None:
        self.settings, self._shared_parts = settings, shared_parts
        self.ros_topic = shared_parts.graph.resolve(settings.ros_topic)
        self.counts = RouteCounts(settings.title(self.ros_topic), shared_parts.logger)
        self.relay: Relay | None = None
        # Why it is not open, and why some ROS peers are not connected.
        self.fault = ""
        self.stands_by = False
        self.mismatches: list[str] = []
        self._retry_at = 0.0

    def open_if_due(self) -> bool:
        """True if it has just opened, and so has yet to meet its ROS peers."""
        if self.relay is None and time.monotonic() >= self._retry_at:
            try:
                self._open()
                return True
            except _FAULTS as error:
                self.stands_by = isinstance(error, ClaimedError)
                self._fail(str(error))
        return False

    def tend(self, graph_changed: bool) -> None:
        """Call with the ring's lock held."""
        relay = self.relay
        if relay and not relay.fault:
            try:
                relay.tend()
                if graph_changed:
                    self._meet_peers(relay)
            except _FAULTS as error:
                relay.give_up(error)

    def close_if_failed(self) -> None:
        if self.relay and (fault := self.relay.fault):
            self.close()
            self._fail(fault)

    def close(self) -> None:
        relay, self.relay = self.relay, None
        if relay:
            try:
                with relay.lock:
                    relay.close()
            except _FAULTS as error:
                self.counts.fail(f"closing: {error}")
            finally:
                self._shared_parts.rings.release(relay.shared, self.ros_topic)

    def _open(self) -> None:
        settings, shared_parts = self.settings, self._shared_parts
        shared = shared_parts.rings.acquire(settings, self.ros_topic)
        thread = shared_parts.bulk_thread if settings.is_bulk else shared_parts.fast_thread
        parts = RelayParts(
            settings, self.counts, shared, shared_parts.ros, thread, shared_parts.now
        )
        try:
            with shared.lock:
                self.relay = ToRos(parts) if settings.to_ros else ToHorus(parts, self._peers()[0])
        except BaseException:
            shared_parts.rings.release(shared, self.ros_topic)
            raise
        self.fault, self.stands_by = "", False
        self.counts.inform(f"open ({settings.types})")
        if settings.to_ros and (risk := exhausts_pool(shared.ring.header)):
            self.counts.warn(risk)

    def _fail(self, fault: str) -> None:
        self._retry_at = time.monotonic() + RETRY_S
        if fault != self.fault:
            self.fault = fault
            (self.counts.warn if self.stands_by else self.counts.fail)(f"{fault} (retrying)")

    def _peers(self) -> tuple[list[Peer], list[Peer]]:
        """Those of the route's type, and those of another."""
        peers = self._shared_parts.graph.peers(self.ros_topic, publishers=not self.settings.to_ros)
        ours = self.settings.pair.ros
        return [peer for peer in peers if peer.type == ours], [
            peer for peer in peers if peer.type != ours
        ]

    def _meet_peers(self, relay: Relay) -> None:
        fitting, others = self._peers()
        found = relay.meet(fitting) + [
            f"type mismatch: {peer.node} uses {peer.type}, and the route {self.settings.pair.ros}; "
            f"set ros_type: {peer.type}"
            for peer in others
        ]
        # A node's name can reach the graph after its endpoints.
        found = [text for text in dict.fromkeys(found) if "_NODE_NAME_UNKNOWN_" not in text]
        for text in found:
            if text not in self.mismatches:
                self.counts.warn(text)
        self.mismatches = found
