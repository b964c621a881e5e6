"""One direction of a route: opened, watched, and opened again when it fails."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from horus_bridge.bridge.counts import Ledger
from horus_bridge.bridge.threads import Lane
from horus_bridge.bridge.topics.relay import Flow, Wiring
from horus_bridge.bridge.topics.rings import ClaimedError, Rings
from horus_bridge.bridge.topics.to_horus import ToHorus
from horus_bridge.bridge.topics.to_ros import ToRos
from horus_bridge.config.settings import RouteSpec
from horus_bridge.convert.errors import ConversionError
from horus_bridge.ros.errors import RosError
from horus_bridge.ros.graph import Graph
from horus_bridge.ros.rcl import Peer, RawNode
from horus_bridge.shm.errors import TopicError
from horus_bridge.shm.pooled import exhausts_pool

RETRY_S = 0.5
_FAULTS = (TopicError, RosError, ConversionError, OSError)


@dataclass(frozen=True)
class Services:
    """What all routes use."""

    ros: RawNode
    graph: Graph
    rings: Rings
    fast_lane: Lane
    bulk_lane: Lane
    now: Callable[[], int]
    logger: Any


class Route:
    def __init__(self, spec: RouteSpec, services: Services) -> None:
        self.spec, self._services = spec, services
        self.ros_topic = services.graph.resolve(spec.ros_topic)
        self.ledger = Ledger(spec.title(self.ros_topic), services.logger)
        self.flow: Flow | None = None
        # Why it is not open, and why some ROS peers are not connected.
        self.fault = ""
        self.stands_by = False
        self.mismatches: list[str] = []
        self._retry_at = 0.0

    def open_if_due(self) -> bool:
        """True if it has just opened, and so has yet to meet its ROS peers."""
        if self.flow is None and time.monotonic() >= self._retry_at:
            try:
                self._open()
                return True
            except _FAULTS as error:
                self.stands_by = isinstance(error, ClaimedError)
                self._fail(str(error))
        return False

    def tend(self, graph_changed: bool) -> None:
        """Call with the ring's lock held."""
        flow = self.flow
        if flow and not flow.fault:
            try:
                flow.tend()
                if graph_changed:
                    self._meet_peers(flow)
            except _FAULTS as error:
                flow.give_up(error)

    def close_if_failed(self) -> None:
        if self.flow and (fault := self.flow.fault):
            self.close()
            self._fail(fault)

    def close(self) -> None:
        flow, self.flow = self.flow, None
        if flow:
            try:
                with flow.lock:
                    flow.close()
            except _FAULTS as error:
                self.ledger.fail(f"closing: {error}")
            finally:
                self._services.rings.release(flow.shared, self.ros_topic)

    def _open(self) -> None:
        spec, services = self.spec, self._services
        shared = services.rings.acquire(spec, self.ros_topic)
        lane = services.bulk_lane if spec.is_bulk else services.fast_lane
        wiring = Wiring(spec, self.ledger, shared, services.ros, lane, services.now)
        try:
            with shared.lock:
                self.flow = ToRos(wiring) if spec.to_ros else ToHorus(wiring, self._peers()[0])
        except BaseException:
            services.rings.release(shared, self.ros_topic)
            raise
        self.fault, self.stands_by = "", False
        self.ledger.inform(f"open ({spec.types})")
        if spec.to_ros and (risk := exhausts_pool(shared.ring.header)):
            self.ledger.warn(risk)

    def _fail(self, fault: str) -> None:
        self._retry_at = time.monotonic() + RETRY_S
        if fault != self.fault:
            self.fault = fault
            (self.ledger.warn if self.stands_by else self.ledger.fail)(f"{fault} (retrying)")

    def _peers(self) -> tuple[list[Peer], list[Peer]]:
        """Those of the route's type, and those of another."""
        peers = self._services.graph.peers(self.ros_topic, publishers=not self.spec.to_ros)
        ours = self.spec.pair.ros
        return [peer for peer in peers if peer.type == ours], [
            peer for peer in peers if peer.type != ours
        ]

    def _meet_peers(self, flow: Flow) -> None:
        fitting, others = self._peers()
        found = flow.meet(fitting) + [
            f"type mismatch: {peer.node} uses {peer.type}, and the route {self.spec.pair.ros}; "
            f"set ros_type: {peer.type}"
            for peer in others
        ]
        # A node's name can reach the graph after its endpoints.
        found = [text for text in dict.fromkeys(found) if "_NODE_NAME_UNKNOWN_" not in text]
        for text in found:
            if text not in self.mismatches:
                self.ledger.warn(text)
        self.mismatches = found
