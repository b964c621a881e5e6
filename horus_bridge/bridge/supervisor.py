"""Keeps a bridge's routes open and in step with both graphs."""

from __future__ import annotations

from typing import Any

from horus_bridge.bridge.counts import INTENDED
from horus_bridge.bridge.diagnostics import ERROR, Diagnostics, health
from horus_bridge.bridge.discovery import Discovery
from horus_bridge.bridge.threads import RelayThread
from horus_bridge.bridge.topics.rings import Rings, SharedRing
from horus_bridge.bridge.topics.route import Route, SharedParts
from horus_bridge.config.settings import Config, RouteSettings
from horus_bridge.ros.clock import NodeClock
from horus_bridge.ros.graph import Graph
from horus_bridge.ros.rcl import RawNode
from horus_bridge.shm.errors import TopicError
from horus_bridge.shm.namespace import Namespace
from horus_bridge.shm.presence import PresenceFile
from horus_bridge.shm.survey import survey

TICK_S = 0.1
_TICKS_PER_SURVEY, _TICKS_PER_REPORT = 5, 10


class Supervisor:
    """Everything but moving messages happens here, in `tick`, on one thread."""

    def __init__(self, node: Any, config: Config, namespace: Namespace) -> None:
        self._node, self._namespace, self._logger = node, namespace, node.get_logger()
        ros = self._ros = RawNode(node)
        self._clock, self._graph = NodeClock(ros), Graph(ros)
        self._diagnostics = Diagnostics(ros, f"horus_{namespace.name}", self._clock.now)
        self._rings = Rings(namespace, node.context.get_domain_id())
        self._threads = (
            RelayThread("fast", is_urgent=True, busy=config.busy_poll),
            RelayThread("bulk", False),
        )
        self._shared_parts = SharedParts(
            ros, self._graph, self._rings, *self._threads, self._clock.now, self._logger
        )
        self._listed = [Route(settings, self._shared_parts) for settings in config.routes]
        self._found: dict[RouteSettings, Route] = {}
        self._discovery = config.auto and Discovery(config, config.auto, self._graph, self._warn)
        self._presence = PresenceFile(namespace, node.get_fully_qualified_name())
        self._presence_fault = ""
        self._ticks = 0
        self._follow_time_source()

    @property
    def routes(self) -> list[Route]:
        return [*self._listed, *self._found.values()]

    def tick(self) -> None:
        if not all(thread.is_alive for thread in self._threads):
            raise RuntimeError("a relay thread has ended")
        graph_changed, is_report = self._graph.refresh(), self._ticks % _TICKS_PER_REPORT == 0
        if self._discovery and (graph_changed or self._ticks % _TICKS_PER_SURVEY == 0):
            self._discover(self._discovery)
        routes = self.routes
        for route in routes:
            if not route.relay or route.relay.fault:
                route.close_if_failed()
                graph_changed |= route.open_if_due()
        awake = [s for s in self._rings if not s.is_dormant() or graph_changed or is_report]
        users: dict[str, list[Route]] = {}
        for route in routes if awake else ():
            users.setdefault(route.settings.horus_topic, []).append(route)
        for shared in awake:
            self._tend(shared, users[shared.ring.name], graph_changed, is_report)
        if is_report:
            self._follow_time_source()
            self._diagnostics.publish(routes)
            self._write_presence(routes)
        self._ticks += 1

    def close(self) -> None:
        for thread in self._threads:
            thread.stop()
        for route in self.routes:
            route.close()
        self._presence.remove()
        self._clock.use_simulation(False)
        self._diagnostics.close()
        self._ros.close()

    def _warn(self, message: str) -> None:
        self._logger.warning(message)

    def _follow_time_source(self) -> None:
        self._clock.use_simulation(self._node.get_parameter("use_sim_time").value is True)

    def _discover(self, discovery: Discovery) -> None:
        wanted = dict.fromkeys(
            discovery.wanted(survey(self._namespace).values(), list(self._found))
        )
        for settings in [settings for settings in self._found if settings not in wanted]:
            route = self._found.pop(settings)
            if route.relay:
                route.relay.run()
            route.close()
            route.counts.inform("closed")
        self._found |= {
            settings: Route(settings, self._shared_parts)
            for settings in wanted
            if settings not in self._found
        }

    def _tend(
        self, shared: SharedRing, routes: list[Route], graph_changed: bool, is_report: bool
    ) -> None:
        ring = shared.ring
        with shared.lock:
            try:
                if ring.participants.evict():
                    ring.tidy()
                if is_report:
                    ring.renew()
                    if ring.region.is_removed():
                        raise TopicError(f"{ring.region.path} was removed")
            except TopicError as error:
                for route in routes:
                    if route.relay:
                        route.relay.give_up(error)
            for route in routes:
                route.tend(graph_changed)

    def _write_presence(self, routes: list[Route]) -> None:
        ends: dict[bool, dict[str, str]] = {False: {}, True: {}}
        for route in routes:
            if route.relay:
                ends[route.settings.to_ros][route.settings.horus_topic] = (
                    route.settings.pair.horus.__name__
                )
        drops = (item for route in routes for item in route.counts.dropped.copy().items())
        try:
            self._presence.write(
                publishes=ends[False],
                subscribes=ends[True],
                relayed=sum(route.counts.relayed for route in routes),
                errors=sum(count for reason, count in drops if reason not in INTENDED),
                healthy=all(health(route)[0] != ERROR for route in routes),
            )
        except (OSError, TopicError) as error:
            if str(error) != self._presence_fault:
                self._presence_fault = str(error)
                self._warn(f"cannot write the HORUS presence file: {error}")
