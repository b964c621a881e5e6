"""Writes a running bridge's report, once a second."""

from __future__ import annotations

import os
import time
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from horus_bridge.bridge.counts import INTENDED, LOG_PERIOD_S
from horus_bridge.bridge.notes import Note
from horus_bridge.bridge.report import TOPIC, BridgeReport, RouteReport
from horus_bridge.bridge.topics.route import Route
from horus_bridge.config.settings import Config
from horus_bridge.convert.pair import horus_name
from horus_bridge.ros.graph import Graph
from horus_bridge.shm.errors import TopicError
from horus_bridge.shm.namespace import Namespace
from horus_bridge.shm.reports import ReportFile


@dataclass
class _Trend:
    """How a route's counts have moved between reports."""

    counted_at: float
    relayed: int = 0
    dropped: dict[str, int] = field(default_factory=dict)
    dropped_at: dict[str, float] = field(default_factory=dict)

    def fill_in(self, report: RouteReport, now: float) -> None:
        relayed = max(report.relayed - self.relayed, 0)
        report.rate_hz = round(relayed / max(now - self.counted_at, 0.5), 1)
        for reason, count in report.dropped.items():
            is_trouble = reason not in INTENDED and not report.is_untroubled
            if is_trouble and count > self.dropped.get(reason, 0):
                self.dropped_at[reason] = now
        # A slow topic that loses every message is dropping between them too.
        if relayed:
            recent = self.dropped_at.items()
            self.dropped_at = {reason: at for reason, at in recent if now - at < LOG_PERIOD_S}
        report.dropping = list(self.dropped_at)
        self.counted_at, self.relayed, self.dropped = now, report.relayed, report.dropped


class Reporter:
    def __init__(self, node: Any, namespace: Namespace) -> None:
        self._node, self._namespace, self._file = node, namespace, ReportFile(namespace)
        self._trends: dict[tuple[str, ...], _Trend] = {}
        self._written_at = time.monotonic()
        self._fault = ""

    def write(self, config: Config, routes: list[RouteReport], notes: Iterable[Note]) -> None:
        """It works out each route's `rate_hz` and `dropping`."""
        now, before, self._trends = time.monotonic(), self._trends, {}
        for route in routes:
            key = (route.kind, route.title, route.types)
            self._trends[key] = before.get(key) or _Trend(self._written_at)
            self._trends[key].fill_in(route, now)
        self._written_at = now
        report = BridgeReport(
            node=self._node.get_fully_qualified_name(),
            pid=os.getpid(),
            horus_namespace=self._namespace.name,
            ros_domain=self._node.context.get_domain_id(),
            config=str(config.path or ""),
            auto=bool(config.auto),
            written_at=now,
            notes=list(notes),
            routes=routes,
        )
        try:
            self._file.write(report.encode())
        except (OSError, TopicError) as error:
            if str(error) != self._fault:
                self._fault = str(error)
                self._node.get_logger().warning(f"cannot report to `horus-bridge status`: {error}")

    def close(self) -> None:
        self._file.remove()


def topic_report(route: Route, graph: Graph) -> RouteReport:
    """Its HORUS peers are left to the reader, who can see them at no cost to the bridge."""
    settings, counts = route.settings, route.counts
    peers = graph.peers(route.ros_topic, not settings.to_ros)
    return RouteReport(
        kind=TOPIC,
        direction=settings.direction.value,
        horus_name=settings.horus_topic,
        ros_name=route.ros_topic,
        horus_type=horus_name(settings.pair.horus),
        ros_type=settings.pair.ros,
        is_listed=not (settings.discovered or settings.is_extra),
        fault=route.fault,
        stands_by=route.stands_by,
        mismatches=route.mismatches,
        ros_nodes=sorted({peer.node for peer in peers}),
        relayed=counts.relayed,
        # Copies, since a thread may be counting.
        dropped=counts.dropped.copy(),
        cuts=counts.cuts.copy(),
        stops=counts.stops,
        last_error=counts.last_error,
        is_untroubled=time.monotonic() - counts.troubled_at > LOG_PERIOD_S,
    )
