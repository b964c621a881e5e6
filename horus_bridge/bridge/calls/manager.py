"""Keeps a bridge's services and actions open and in step with both graphs."""

from __future__ import annotations

import contextlib
import os
import time
from collections.abc import Callable, Mapping

from horus_bridge.bridge.calls.discovery import CallDiscovery
from horus_bridge.bridge.calls.gateway import Gateway
from horus_bridge.bridge.calls.journal import unfinished_actions
from horus_bridge.bridge.calls.route import CallRoute, SharedParts
from horus_bridge.bridge.calls.thread import CallThread
from horus_bridge.bridge.notes import Notes
from horus_bridge.bridge.report import RouteReport
from horus_bridge.config.calls import CallSettings
from horus_bridge.config.settings import Config
from horus_bridge.ros.call_graph import CallGraph
from horus_bridge.ros.rcl import RawNode
from horus_bridge.shm.namespace import Namespace
from horus_bridge.shm.survey import TopicInfo, survey

# How long a route that closes waits for its canceled goals to end.
CLOSING_S = 1.0
# How long a discovered route outlives its server, so that clients can still get their results.
LINGER_S = 10.0
# DDS drops what it has not sent when an endpoint closes.
_LAST_WORDS_S = 0.05


class Calls:
    """Call its methods on the supervisor's thread. It starts its own with the first route."""

    def __init__(
        self, ros: RawNode, config: Config, namespace: Namespace, now: Callable[[], int]
    ) -> None:
        # A Namespace caches which pids are alive, and the call thread gets its own.
        self._ros, self._namespace, self._now = ros, Namespace(namespace.name), now
        self._graph, self._gateway = CallGraph(ros.node), Gateway(namespace)
        self.notes = Notes(lambda text: ros.node.get_logger().warning(text))
        # The HORUS topics that belong to a call, and so are not discovered as topics.
        self.claimed: frozenset[str] = frozenset()
        self._thread: CallThread | None = None
        self._routes: dict[CallSettings, CallRoute] = {}
        self._unwanted_since: dict[CallSettings, float] = {}
        self._closing: dict[CallRoute, float] = {}
        self._found: list[CallSettings] = []
        self._folder_times: list[int] = []
        self._had_news = False
        self.update(config)

    def update(self, config: Config) -> None:
        """Routes whose settings are as before go on running."""
        for route in self._routes.values():
            route.use_catalog(config.catalog)
        self._config, self._is_reloaded = config, True
        self._discovery = config.auto and CallDiscovery(
            config, config.auto, self._graph, self._gateway, self.notes
        )
        if not self._discovery:
            self._found = []
        self._follow([*config.calls, *self._found])

    def tick(self, graph_changed: bool, topics: Mapping[str, TopicInfo] | None) -> None:
        """`topics` is a survey that the supervisor has just taken, if it has."""
        if self._thread and not self._thread.is_alive:
            raise RuntimeError("the thread for calls has ended")
        if graph_changed:
            self._graph.forget()
        if not (self._discovery or self._routes or self._closing or self._config.calls):
            return
        has_new_files = self._has_new_files()
        if self._discovery and (topics is not None or has_new_files or self._is_reloaded):
            with self.notes.renewed():
                topics = survey(self._namespace) if topics is None else topics
                owed = unfinished_actions(self._namespace, self._ros.node.context.get_domain_id())
                self._found = self._discovery.wanted(topics, self._routes, owed)
        self._follow([*self._config.calls, *self._found])
        self._is_reloaded = False
        for route in self._routes.values():
            route.tick(graph_changed or has_new_files)

    def reports(self) -> list[RouteReport]:
        return [route.report() for route in self._routes.values()]

    def close(self) -> None:
        routes = [*self._routes.values(), *self._closing]
        was_busy = any(route.in_flight for route in routes)
        with contextlib.ExitStack() as steps:
            if self._thread:
                steps.callback(self._thread.stop)
            for route in routes:
                steps.callback(route.close)
            for route in routes:
                route.begin_closing()
            deadline = time.monotonic() + CLOSING_S
            while any(route.in_flight for route in routes) and time.monotonic() < deadline:
                time.sleep(0.005)
            for route in routes:
                route.end_calls()
            time.sleep(_LAST_WORDS_S * was_busy)
        self._routes, self._closing, self._thread = {}, {}, None

    def _has_new_files(self) -> bool:
        """A HORUS client sends as soon as it has made its rings, and cannot wait for a survey."""
        before, self._folder_times = self._folder_times, []
        for folder in (self._namespace.topics, self._gateway.directory):
            with contextlib.suppress(OSError):
                self._folder_times.append(os.stat(folder).st_mtime_ns)
        # Twice, since a file is there a moment before its content.
        had_news, self._had_news = self._had_news, before != self._folder_times
        return had_news or self._had_news

    def _follow(self, wanted: list[CallSettings]) -> None:
        if not (wanted or self._routes or self._closing):
            return
        now, names = time.monotonic(), {(route.kind, route.horus_name) for route in wanted}
        unwanted = self._routes.keys() - wanted
        self._unwanted_since = {s: self._unwanted_since.get(s, now) for s in unwanted}
        for settings, since in self._unwanted_since.items():
            is_replaced = (settings.kind, settings.horus_name) in names
            route = self._routes[settings]
            may_linger = settings.discovered and not (is_replaced or self._is_reloaded)
            route.is_wanted = False
            if not may_linger or (now - since > LINGER_S and not route.in_flight):
                self._closing[self._routes.pop(settings)] = now + CLOSING_S
                route.begin_closing()
        for route, deadline in list(self._closing.items()):
            if not route.in_flight or now > deadline:
                del self._closing[route]
                route.close()
                route.counts.inform("closed")
        busy = {(route.settings.kind, route.settings.horus_name) for route in self._closing}
        for settings in wanted:
            if settings in self._routes:
                self._routes[settings].is_wanted = True
            elif (settings.kind, settings.horus_name) not in busy:
                self._thread = self._thread or CallThread()
                shared = SharedParts(
                    self._ros, self._graph, self._namespace, self._thread, self._now
                )
                self._routes[settings] = CallRoute(settings, self._config.catalog, shared)
        self.claimed = frozenset(
            topic for settings in self._routes for topic in settings.horus_topics
        )
