"""One direction of a route: opened, watched, and opened again when it fails."""

from __future__ import annotations

import time
from dataclasses import replace

from horus_bridge.bridge.counts import RouteCounts
from horus_bridge.bridge.topics.relay import Relay, SharedParts
from horus_bridge.bridge.topics.rings import ClaimedError
from horus_bridge.bridge.topics.stop_to_horus import StopToHorus
from horus_bridge.bridge.topics.stop_to_ros import StopToRos
from horus_bridge.bridge.topics.to_horus import ToHorus
from horus_bridge.bridge.topics.to_ros import ToRos
from horus_bridge.config.kinds import Kind
from horus_bridge.config.settings import RouteSettings
from horus_bridge.convert.catalog import Catalog
from horus_bridge.messages import GenericMessage
from horus_bridge.ros.errors import RosError
from horus_bridge.ros.rcl import Peer
from horus_bridge.shm.pooled import exhausts_pool
from horus_bridge.shm.survey import inspect

RETRY_S = 0.5
# How long a route that closes goes on relaying what has already come.
_LAST_MESSAGES_S = 0.2
_UNGUARDED = (
    "this velocity has no guard, so the base keeps its last command if the source falls silent; "
    "add `rules: [{{match: {topic}, max_age_ms: 200, stop_after_ms: 500}}]` to the config"
)


class Route:
    """It lasts for as long as it is wanted. Its relay lasts for as long as it is open."""

    def __init__(self, settings: RouteSettings, parts: SharedParts, catalog: Catalog) -> None:
        self.settings, self._parts, self._catalog = settings, parts, catalog
        try:
            self.ros_topic = parts.graph.resolve(settings.ros_topic)
        except RosError:
            self.ros_topic = settings.ros_topic  # Opening it reports why.
        self.counts = RouteCounts(settings.title(self.ros_topic), parts.logger)
        self.relay: Relay | None = None
        # Why it is not open, and why some peers are not connected.
        self.fault = ""
        self.stands_by = False
        self.mismatches: list[str] = []
        self.made_at = time.monotonic()
        self._retry_at = 0.0
        self._unmatched: list[str] = []
        # HORUS processes that still use a topic file that has been removed.
        self._stranded: set[int] = set()

    @property
    def is_unguarded(self) -> bool:
        settings = self.settings
        has_guard = settings.stop_after_ms or settings.options.max_age_ms
        return settings.kind is Kind.VELOCITY and not has_guard

    @property
    def holds_engage(self) -> bool:
        if not (relay := self.relay) or self.settings.kind is not Kind.STOP:
            return False
        with relay.lock:
            return relay.holds_engage

    def warn_of_no_guard(self) -> None:
        self.counts.warn(_UNGUARDED.format(topic=self.settings.horus_topic))

    def open_if_due(self) -> bool:
        """True if it has just opened, and so has yet to meet its ROS peers."""
        if self.relay is None and time.monotonic() >= self._retry_at:
            try:
                self._open()
                return True
            except Exception as error:  # One bad thing costs one route.
                self.stands_by = isinstance(error, ClaimedError)
                self._fail(str(error) or repr(error))
        return False

    def tend(self, graph_changed: bool) -> None:
        """Call with the ring's lock held."""
        relay = self.relay
        if relay and not relay.fault:
            try:
                if graph_changed:
                    self._meet_peers(relay)
                relay.tend()
                relay.note_timers()
                if graph_changed or self._stranded:
                    self._report_mismatches(relay)
            except Exception as error:
                relay.give_up(error)

    def halt(self, why: str) -> None:
        """Send the stop that the route owes, if any, and nothing after it."""
        if relay := self.relay:
            with relay.lock:
                relay.halt(why)

    def close_if_failed(self) -> None:
        if (relay := self.relay) and (fault := relay.fault):
            if relay.ring.region.is_removed():
                self._stranded |= {peer.pid for peer in relay.ring.participants.others()}
            self.close()
            self._fail(fault)

    def finish(self) -> None:
        """Relay what has come, and close."""
        if relay := self.relay:
            relay.shared.is_wanted = False
            relay.run(_LAST_MESSAGES_S)
        self.close()
        self.counts.inform("closed")

    def close(self) -> None:
        relay, self.relay = self.relay, None
        if relay:
            try:
                try:
                    with relay.lock:
                        relay.close()
                finally:
                    self._parts.rings.release(relay.shared, self.ros_topic)
            except Exception as error:
                self.counts.fail(f"closing: {error}")

    def _open(self) -> None:
        parts = self._parts
        parts.graph.resolve(self.settings.ros_topic)
        settings = self._as_found()
        shared = parts.rings.acquire(settings, self.ros_topic)
        try:
            with shared.lock:
                is_stop = settings.kind is Kind.STOP
                if settings.to_ros:
                    outward = StopToRos if is_stop else ToRos
                    self.relay = outward(settings, self.counts, shared, parts)
                else:
                    inward = StopToHorus if is_stop else ToHorus
                    self.relay = inward(settings, self.counts, shared, parts, self._peers()[0])
        except BaseException:
            parts.rings.release(shared, self.ros_topic)
            raise
        self.fault, self.stands_by = "", False
        self.counts.inform(f"open ({settings.types})")
        if settings.to_ros and (risk := exhausts_pool(shared.ring.header)):
            self.counts.warn(risk)

    def _as_found(self) -> RouteSettings:
        """A HORUS node that names a topic and no type opens it as a dict, which can stand in."""
        settings = self.settings
        typed, topic = settings.pair, inspect(self._parts.rings.namespace, settings.horus_topic)
        is_dict = topic and topic.header and topic.header.carries(GenericMessage.wire)
        if settings.discovered or typed.horus is GenericMessage or not is_dict:
            return settings
        if not self._parts.rings.is_in_use(settings.horus_topic):
            return settings
        directions = [settings.direction]
        pair = self._catalog.dict_pair(typed.horus, typed.ros, directions, settings.horus_topic)
        declared = "stop" if settings.kind is Kind.STOP else "command" * settings.is_command
        as_dict = replace(settings, pair=pair, declared_kind=declared)
        # It must not lose its rule on the way.
        return as_dict if as_dict.kind is settings.kind else settings

    def _fail(self, fault: str) -> None:
        self._retry_at = time.monotonic() + RETRY_S
        if fault != self.fault:
            self.fault = fault
            (self.counts.warn if self.stands_by else self.counts.fail)(f"{fault} (retrying)")

    def _peers(self) -> tuple[list[Peer], list[Peer]]:
        """Those of the route's type, and those of another."""
        peers = self._parts.graph.peers(self.ros_topic, publishers=not self.settings.to_ros)
        ours = self.settings.pair.ros
        others = [peer for peer in peers if peer.type != ours]
        return [peer for peer in peers if peer.type == ours], others

    def _meet_peers(self, relay: Relay) -> None:
        fitting, others = self._peers()
        found = relay.meet(fitting) + [
            f"type mismatch: {peer.node} uses {peer.type}, and the route {self.settings.pair.ros}; "
            f"set ros_type: {peer.type}"
            for peer in others
        ]
        # A node's name can reach the graph after its endpoints.
        self._unmatched = [t for t in dict.fromkeys(found) if "_NODE_NAME_UNKNOWN_" not in t]

    def _report_mismatches(self, relay: Relay) -> None:
        ring = relay.ring
        self._stranded -= {peer.pid for peer in ring.participants.others()}
        self._stranded = set(filter(ring.namespace.is_alive, self._stranded))
        found = self._unmatched + [
            f"the HORUS process {pid} is cut off, since its topic's file was removed; restart it"
            for pid in sorted(self._stranded)
        ]
        for text in found:
            if text not in self.mismatches:
                self.counts.warn(text)
        self.mismatches = found
