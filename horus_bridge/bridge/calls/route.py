"""One service or action: opened, watched, and opened again when it fails."""

from __future__ import annotations

import contextlib
import math
import os
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from horus_bridge.bridge.calls import dialects
from horus_bridge.bridge.calls.parts import PortParts
from horus_bridge.bridge.calls.relay import CallCounts, Relay
from horus_bridge.bridge.calls.thread import CallThread
from horus_bridge.bridge.report import RouteReport
from horus_bridge.calls.ports import CallError
from horus_bridge.calls.survey import Dialect
from horus_bridge.config.calls import CallSettings
from horus_bridge.convert.catalog import Catalog
from horus_bridge.convert.errors import ConversionError, PairError
from horus_bridge.convert.pair import Direction
from horus_bridge.ros.call_graph import CallGraph
from horus_bridge.ros.errors import RosError
from horus_bridge.ros.rcl import RawNode
from horus_bridge.shm._native import Bell, Cursor
from horus_bridge.shm.errors import TopicError
from horus_bridge.shm.namespace import Namespace
from horus_bridge.shm.region import claim_lock_file

RETRY_S = 0.5
# How often deadlines and peers are checked, with calls in flight and without.
_BUSY_TEND_S, _IDLE_TEND_S = 0.02, 0.45
_FAULTS = (CallError, TopicError, RosError, ConversionError, PairError, OSError)


class _ClaimedError(TopicError):
    """Another bridge carries this route."""


@dataclass(frozen=True)
class SharedParts:
    """What all call routes use."""

    ros: RawNode
    graph: CallGraph
    namespace: Namespace
    thread: CallThread
    now: Callable[[], int]


class CallRoute:
    """The supervisor's thread opens and closes it. The call thread runs it."""

    def __init__(self, settings: CallSettings, catalog: Catalog, shared: SharedParts) -> None:
        self.settings, self._shared = settings, shared
        self.ros_name = shared.graph.resolve(settings.ros_name)
        self.counts = CallCounts(settings.title(self.ros_name), shared.ros.node.get_logger())
        self._parts = PortParts(
            *(settings, self.ros_name, shared.namespace, shared.ros, shared.graph),
            *(catalog, self.counts, shared.thread.make_bell(), shared.now),
        )
        self._lock, self._resources = threading.Lock(), contextlib.ExitStack()
        self._relay: Relay[Any, Any] | None = None
        self._watched: list[Cursor | Bell] = []
        self._failure = self._fault = self._absence = ""
        self._stands_by = self._watches_server = False
        self._mismatches: list[str] = []
        self._ros_peers = 0
        self._retry_at = self._tended_at = 0.0
        self.due_at = math.inf
        # False while a discovered route only lingers.
        self.is_wanted = True

    @property
    def in_flight(self) -> int:
        return relay.in_flight if (relay := self._relay) else 0

    def run(self) -> None:
        with self._lock:
            is_due = self.in_flight and time.monotonic() - self._tended_at >= _BUSY_TEND_S
            self._work(self._tend if is_due else lambda relay: relay.run())

    def tick(self, is_news: bool) -> None:
        """`is_news` says that a server or a client may have come or gone."""
        now = time.monotonic()
        if self._failure:
            failure = self._failure
            self.close()
            self._fail(failure)
        if self._relay is None and now >= self._retry_at:
            is_news = self._open()
        if self._relay and (is_news or now - self._tended_at >= _IDLE_TEND_S):
            with self._lock:
                self._work(self._tend)
                if self.due_at < math.inf:
                    self._parts.bell.ring()
            if is_news:
                self._meet_ros_peers()

    def begin_closing(self) -> None:
        """Cancels its goals and takes no more calls. Those in flight can still end."""
        with self._lock:
            self._retry_at = math.inf
            self._work(lambda relay: relay.begin_closing())

    def end_calls(self) -> None:
        with self._lock:
            self._work(lambda relay: relay.end_calls())

    def use_catalog(self, catalog: Catalog) -> None:
        """Structs and tables are looked up when first needed, so a route that is idle reopens."""
        if catalog is not self._parts.catalog:
            self._parts = replace(self._parts, catalog=catalog)
            if self.settings.dialect is Dialect.RUST and not self.in_flight:
                self.close()

    def close(self) -> None:
        with self._lock:
            relay, self._relay = self._relay, None
            self._failure, self.due_at, self._watched = "", math.inf, []
            self._shared.thread.watch(self, ())
            try:
                with self._resources:
                    if relay:
                        relay.end_calls()
            except _FAULTS as error:
                self.counts.fail(f"closing: {error}")

    def report(self) -> RouteReport:
        settings, counts = self.settings, self.counts
        with self._lock:
            return RouteReport(
                kind=settings.kind.value,
                direction=(Direction.TO_ROS if settings.to_ros else Direction.TO_HORUS).value,
                horus_name=settings.horus_name,
                ros_name=self.ros_name,
                horus_type=settings.dialect.value,
                ros_type=settings.ros_type,
                is_listed=not settings.discovered,
                fault=self._fault or self._absence,
                stands_by=self._stands_by if self._fault else bool(self._absence),
                lacks_server=bool(self._absence and not self._fault),
                ros_peers=self._ros_peers,
                mismatches=self._mismatches,
                relayed=counts.relayed,
                dropped=counts.dropped.copy(),
                cuts=counts.cuts.copy(),
                last_error=counts.last_error,
                others={**counts.others, "in_flight": self.in_flight},
            )

    def _work(self, step: Callable[[Relay[Any, Any]], None]) -> None:
        relay = self._relay
        if relay is None or self._failure:
            return
        try:
            step(relay)
        except _FAULTS as error:
            self._failure, self.due_at = str(error), math.inf
            self._shared.thread.watch(self, ())
            return
        self.due_at = min(relay.callers.due_at, relay.server.due_at)
        if relay.in_flight:
            self.due_at = min(self.due_at, self._tended_at + _BUSY_TEND_S)
            if not self._watches_server:
                self._watch(relay)

    def _tend(self, relay: Relay[Any, Any]) -> None:
        self._tended_at = time.monotonic()
        relay.is_wanted = self.is_wanted
        relay.tend()
        self._watch(relay)
        if relay.absence != self._absence:
            self._absence = relay.absence
            self.counts.inform(f"not offered: {relay.absence}" if relay.absence else "offered")

    def _watch(self, relay: Relay[Any, Any]) -> None:
        """A ring must be polled, so those of replies are watched only while one can come."""
        self._watches_server = relay.in_flight > 0
        sources = [self._parts.bell, *relay.callers.cursors()]
        sources += relay.server.cursors() if self._watches_server else ()
        if sources != self._watched:
            self._watched = sources
            self._shared.thread.watch(self, sources)

    def _open(self) -> bool:
        try:
            with contextlib.ExitStack() as resources:
                self._claim(resources)
                relay = dialects.open_relay(
                    self._parts, self.counts, self._shared.thread, resources
                )
                self._resources = resources.pop_all()
        except _FAULTS as error:
            self._stands_by = isinstance(error, _ClaimedError)
            self._fail(str(error))
            return False
        self._fault, self._absence = "", "opening"
        self._relay = relay
        self.counts.inform(f"open ({self.settings.ros_type}, {self.settings.dialect})")
        return True

    def _claim(self, resources: contextlib.ExitStack) -> None:
        """Two bridges would each pass on every call."""
        settings, namespace = self.settings, self._shared.namespace
        path = namespace.base / "horus_bridge" / "claims" / self._parts.file_name
        if (fd := claim_lock_file(namespace, path)) is None:
            raise _ClaimedError(
                f"another bridge carries this {settings.kind}, so this one stands by"
            )
        resources.callback(os.close, fd)
        resources.callback(path.unlink, missing_ok=True)

    def _fail(self, fault: str) -> None:
        self._retry_at = max(self._retry_at, time.monotonic() + RETRY_S)
        if fault != self._fault:
            self._fault = fault
            (self.counts.warn if self._stands_by else self.counts.fail)(f"{fault} (retrying)")

    def _meet_ros_peers(self) -> None:
        settings, graph = self.settings, self._shared.graph
        found = [
            f"type mismatch: a ROS node uses {other}, and the route {settings.ros_type}; "
            f"set ros_type: {other}"
            for other in graph.types(settings.kind, self.ros_name)
            if other != settings.ros_type
        ]
        if (
            not settings.to_ros
            and not self._absence
            and graph.servers(settings.kind, self.ros_name)
        ):
            found.append("a ROS node serves this name too, so a call runs on both sides; stop one")
        for text in found:
            if text not in self._mismatches:
                self.counts.warn(text)
        self._mismatches = found
        count = graph.servers if settings.to_ros else graph.clients
        self._ros_peers = count(settings.kind, self.ros_name)
