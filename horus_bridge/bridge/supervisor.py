"""Keeps a bridge's routes open and in step with both graphs."""

from __future__ import annotations

import contextlib
import os
import signal
import time
from collections.abc import Iterator
from typing import Any

from horus_bridge.bridge.advisor import Advisor
from horus_bridge.bridge.calls.manager import Calls
from horus_bridge.bridge.counts import INTENDED, printable
from horus_bridge.bridge.diagnostics import ERROR, Diagnostics, health
from horus_bridge.bridge.discovery import Discovery
from horus_bridge.bridge.reporter import Reporter, topic_report
from horus_bridge.bridge.threads import Threads
from horus_bridge.bridge.topics.ages import Pauses
from horus_bridge.bridge.topics.guardian import Guardian
from horus_bridge.bridge.topics.relay import SharedParts
from horus_bridge.bridge.topics.rings import Rings, raise_file_limit
from horus_bridge.bridge.topics.route import Route
from horus_bridge.bridge.topics.sightings import Sightings
from horus_bridge.bridge.topics.upkeep import tend_routes
from horus_bridge.config.changes import converts_alike
from horus_bridge.config.isaac import start_isaac
from horus_bridge.config.settings import Config, RouteSettings
from horus_bridge.ros.clock import NodeClock
from horus_bridge.ros.errors import RosError
from horus_bridge.ros.graph import Graph
from horus_bridge.ros.rcl import RawNode
from horus_bridge.shm.errors import TopicError
from horus_bridge.shm.namespace import Namespace
from horus_bridge.shm.presence import PresenceFile
from horus_bridge.shm.survey import Imports, TopicInfo, survey

TICK_S = 0.1
_TICKS_PER_SURVEY, _TICKS_PER_REPORT, _TICKS_PER_REVIEW = 5, 10, 20
# A node that sends once and ends must not take its route with it before ROS has connected.
_SHORTEST_ROUTE_S = 1.0


class Supervisor:
    """Everything but moving messages happens here, in `tick`, on one thread."""

    def __init__(self, node: Any, config: Config, namespace: Namespace) -> None:
        self._node, self._namespace, self._logger = node, namespace, node.get_logger()
        ros = self._ros = RawNode(node)
        self._clock, self._graph = NodeClock(ros), Graph(ros)
        self._diagnostics = Diagnostics(ros, f"horus_{namespace.name}", self._clock.now)
        raise_file_limit()
        self._parts = SharedParts(
            ros,
            self._graph,
            self._clock,
            Rings(namespace, node.context.get_domain_id()),
            Threads(config.busy_poll),
            Guardian(namespace),
            Pauses(),
            Sightings(),
            self._logger,
        )
        self._listed: dict[RouteSettings, Route] = {}
        self._found: dict[RouteSettings, Route] = {}
        self._imports = Imports()
        self._adopt(config)
        self._calls = Calls(ros, config, namespace, self._clock.now)
        self._isaac = start_isaac(config, self._parts)
        self._reporter = Reporter(node, namespace)
        self._presence = PresenceFile(namespace, node.get_fully_qualified_name())
        self._presence_fault = ""
        self._ticks = self._eager_until = self._topics_changed_ns = 0
        self._warned_of_no_guard: set[str] = set()
        self._upkeep_fault = ""
        self._follow_time_source()

    @property
    def routes(self) -> list[Route]:
        return [*self._listed.values(), *self._found.values()]

    def tick(self) -> None:
        if not self._parts.threads.are_alive:
            raise RuntimeError("a relay thread has ended")
        self._parts.pauses.note_tick()
        graph_changed, is_report = self._graph.refresh(), self._ticks % _TICKS_PER_REPORT == 0
        topics = None
        with self._surviving():
            is_due = self._discovery and (self._is_survey_due() or graph_changed)
            topics = survey(self._namespace) if is_due else None
            self._calls.tick(graph_changed, topics)
        if self._discovery and topics is not None:
            with self._surviving():
                self._discover(self._discovery, topics)
        routes = self.routes
        (self._isaac.tend if self._isaac else tend_routes)(routes, graph_changed, is_report)
        if self._ticks % _TICKS_PER_REVIEW == 0:
            with self._surviving():
                topics = survey(self._namespace) if topics is None else topics
                self._advisor.review(self._unclaimed(topics), routes)
        if is_report:
            with self._surviving():
                if self._parts.guardian.has_died:
                    self._parts.guardian.start()
                self._follow_time_source()
                self._report(routes)
                self._write_presence(routes + (self._isaac.on_rings if self._isaac else []))
        self._ticks += 1

    def reconfigure(self, config: Config) -> str:
        """Routes that are as before keep running. Raises RosError before it changes anything."""
        for settings in config.routes:
            self._graph.resolve(settings.ros_topic)
        before, listed = set(self.routes), set(config.routes)
        for routes in (self._listed, self._found):
            for settings in list(routes):
                is_wanted = bool(config.auto) if settings.discovered else settings in listed
                if not (is_wanted and converts_alike(settings, self._config, config)):
                    routes.pop(settings).finish()
        was_looking = bool(self._discovery)
        self._adopt(config)
        with self._surviving():
            self._calls.update(config)
            if not was_looking:
                # Or what began meanwhile would count as new, and cross from its first message.
                self._parts.sightings.note(survey(self._namespace), time.monotonic())
            if self._discovery:
                self._discover(self._discovery, survey(self._namespace), is_new_config=True)
        after = set(self.routes)
        kept, closed, opened = map(len, (before & after, before - after, after - before))
        return f"{kept} route{'s' * (kept != 1)} kept, {closed} closed, {opened} opened"

    def suspend(self) -> None:
        """Ctrl-Z. It returns when the process is continued."""
        with contextlib.ExitStack() as locked:
            relays = [route.relay for route in self._commands() if route.relay]
            for lock in {relay.lock for relay in relays}:
                locked.enter_context(lock)
            for relay in relays:
                relay.rest("the bridge is suspended")
            time.sleep(TICK_S)  # For DDS to deliver them.
            os.kill(os.getpid(), signal.SIGSTOP)

    def close(self) -> None:
        # The stops go first, since closing the other routes can take a while.
        for route in self._commands():
            route.halt("the bridge is ending")
        self._calls.close()
        self._parts.threads.stop()
        for route in self.routes:
            route.close()
        if self._isaac:
            self._isaac.close()
        self._parts.guardian.close()
        self._presence.remove()
        self._reporter.close()
        self._clock.use_simulation(False)
        self._diagnostics.close()
        self._ros.close()

    def _adopt(self, config: Config) -> None:
        self._config, graph = config, self._graph
        self._listed = {
            settings: self._listed.get(settings) or Route(settings, self._parts, config.catalog)
            for settings in config.routes
        }
        self._discovery = config.auto and Discovery(
            config, config.auto, graph, self._imports, self._warn
        )
        self._advisor = Advisor(config, graph, self._node.get_namespace(), self._warn)

    def _unclaimed(self, topics: dict[str, TopicInfo]) -> list[TopicInfo]:
        return [topic for name, topic in topics.items() if name not in self._calls.claimed]

    def _report(self, routes: list[Route]) -> None:
        others = self._calls.reports() + (self._isaac.reports() if self._isaac else [])
        speakers = (self._discovery, self._calls, self._advisor)
        notes = [note for speaker in speakers if speaker for note in speaker.notes.current]
        topics = [topic_report(route, self._graph) for route in routes]
        self._reporter.write(self._config, topics + others, notes)
        self._diagnostics.publish(routes, others)

    def _commands(self) -> list[Route]:
        routes = self.routes + (self._isaac.routes if self._isaac else [])
        return [route for route in routes if route.settings.is_command]

    def _warn(self, message: str) -> None:
        self._logger.warning(printable(message))

    def _follow_time_source(self) -> None:
        self._clock.use_simulation(self._node.get_parameter("use_sim_time").value is True)

    @contextlib.contextmanager
    def _surviving(self) -> Iterator[None]:
        """The open routes go on, though the machine may have run out of something."""
        try:
            yield
        except (OSError, TopicError, RosError) as error:
            if str(error) != self._upkeep_fault:
                self._upkeep_fault = str(error)
                self._warn(f"{error} (retrying)")

    def _is_survey_due(self) -> bool:
        """A new topic's first message is likely to follow its file closely."""
        with contextlib.suppress(OSError):
            changed_ns = os.stat(self._namespace.topics).st_mtime_ns
            if changed_ns != self._topics_changed_ns:
                self._topics_changed_ns = changed_ns
                self._eager_until = self._ticks + _TICKS_PER_SURVEY
        return self._ticks < self._eager_until or self._ticks % _TICKS_PER_SURVEY == 0

    def _discover(
        self, discovery: Discovery, topics: dict[str, TopicInfo], is_new_config: bool = False
    ) -> None:
        now = time.monotonic()
        self._parts.sightings.note(topics, now)
        wanted = dict.fromkeys(discovery.wanted(self._unclaimed(topics), list(self._found)))
        in_use = {(settings.horus_topic, settings.direction) for settings in wanted}
        for settings, route in list(self._found.items()):
            is_young = settings.to_ros and now - route.made_at < _SHORTEST_ROUTE_S
            is_replaced = (settings.horus_topic, settings.direction) in in_use
            is_unwanted = settings not in wanted
            if is_unwanted and (
                is_replaced or is_new_config or not (is_young or route.holds_engage)
            ):
                self._found.pop(settings).finish()
        for settings in wanted:
            if settings not in self._found:
                route = self._found[settings] = Route(settings, self._parts, self._config.catalog)
                if route.is_unguarded and settings.horus_topic not in self._warned_of_no_guard:
                    self._warned_of_no_guard.add(settings.horus_topic)
                    route.warn_of_no_guard()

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
