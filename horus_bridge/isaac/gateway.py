"""A bridge's Isaac routes and their socket, as the supervisor sees them."""

from __future__ import annotations

import os
import time
from collections.abc import Sequence
from typing import Any

from horus_bridge.bridge.counts import LOG_PERIOD_S, RouteCounts
from horus_bridge.bridge.report import TOPIC, RouteReport
from horus_bridge.bridge.topics.relay import SharedParts
from horus_bridge.bridge.topics.route import Route
from horus_bridge.bridge.topics.upkeep import tend_routes
from horus_bridge.config.isaac import IsaacRouteSettings, IsaacSettings
from horus_bridge.convert.catalog import Catalog
from horus_bridge.convert.context import Context
from horus_bridge.convert.errors import ConversionError
from horus_bridge.convert.pair import horus_name
from horus_bridge.isaac.channels import Arrival, Exit, Inlet, Loss
from horus_bridge.isaac.clocks import PeerClock
from horus_bridge.isaac.framing import Framing, Header
from horus_bridge.isaac.routes import HorusRoute, IsaacRoute, RosRoute
from horus_bridge.isaac.server import Parcel, Peer, Server
from horus_bridge.isaac.values import Message


class Gateway:
    def __init__(self, section: IsaacSettings, parts: SharedParts, catalog: Catalog) -> None:
        self._section, self._parts = section, parts
        self._counts = RouteCounts(f"isaac socket {section.address}:{section.port}", parts.logger)
        self._clocks: dict[Peer, PeerClock] = {}
        self._inlets: dict[str, list[Inlet]] = {}
        self._fault = ""
        framing, limit = Framing(section.schemas), section.max_message_mb << 20
        self._server = Server(framing, limit, self._counts, self._receive, self._part_with)
        self.routes = [self._route(settings, catalog) for settings in section.routes]
        self.on_rings = [route for route in self.routes if isinstance(route, HorusRoute)]

    def tend(self, others: Sequence[Route], graph_changed: bool, is_full_round: bool) -> None:
        """Also the bridge's `others`, since routes on one HORUS topic are tended together."""
        if not self._server.is_alive:
            raise RuntimeError("the thread of the Isaac socket has ended")
        tend_routes([*others, *self.on_rings], graph_changed, is_full_round)
        for route in self.routes:
            if isinstance(route, RosRoute):
                route.keep_open(graph_changed)
            route.drop_what_waits()
        if is_full_round:
            self._listen()

    def reports(self) -> list[RouteReport]:
        counts, peers = self._counts, len(self._server.peers)
        socket = _report(counts, "isaac", fault=self._fault, isaac_name=counts.title)
        reports = [socket, *map(self._route_report, self.routes)]
        for report in reports:
            report.isaac_peers = peers
        return reports

    def close(self) -> None:
        """Call once the relay threads have stopped."""
        for route in self.routes:
            route.close()
        self._server.close()

    def _route(self, settings: IsaacRouteSettings, catalog: Catalog) -> IsaacRoute:
        end: Inlet | Exit
        if settings.from_isaac:
            self._inlets.setdefault(settings.channel, []).append(end := Inlet(settings))
        else:
            end = Exit(settings, self._section, self._server, self._parts)
        route = (HorusRoute if settings.has_horus else RosRoute)(
            settings, self._parts, catalog, end
        )
        if route.is_unguarded:
            route.counts.warn(
                "this velocity has no guard, so the base keeps its last command if the source "
                "falls silent; give the route `max_age_ms: 200` and `stop_after_ms: 500`"
            )
        return route

    def _listen(self) -> None:
        try:
            self._server.listen(self._section.address, self._section.port)
            self._fault = ""
        except OSError as error:
            fault = f"{os.strerror(error.errno or 0)}; give isaac another port or address"
            if fault != self._fault:
                self._fault = fault
                self._counts.fail(f"{fault} (retrying)")

    def _receive(self, peer: Peer, header: Header, message: Message | ConversionError) -> None:
        if not (inlets := self._inlets.get(header.channel)):
            self._counts.drop("no_route", f"no route takes the channel {header.channel[:80]!r}")
            return
        self._counts.relayed += 1
        event: Arrival | Loss
        if isinstance(message, ConversionError):
            event = Loss(message.reason, str(message))
        elif header.proto != (struct := inlets[0].struct).id:
            event = Loss("malformed", f"its header's proto is not the id of {struct.name}")
        else:
            if peer not in self._clocks:
                context, is_ros = Context(report=self._counts.warn), self._section.clock == "ros"
                self._clocks[peer] = PeerClock(self._parts, is_ros, context)
            times = self._clocks[peer].times(header, peer.empty_at)
            event = Arrival(message._replace(stamp_ns=times.stamp_ns), times, header.rest)
        for inlet in inlets:
            inlet.senders.add(peer)
            inlet.put(event)

    def _part_with(self, peer: Peer, unsent: list[Parcel]) -> None:
        self._clocks.pop(peer, None)
        for inlet in (inlet for inlets in self._inlets.values() for inlet in inlets):
            if peer in inlet.senders:
                inlet.senders.remove(peer)
                inlet.put(None)
        for parcel in unsent:
            parcel.route.unsent += 1

    def _route_report(self, route: IsaacRoute) -> RouteReport:
        settings = route.isaac
        report = _report(
            route.counts,
            settings.way,
            isaac_name=f"isaac:{settings.channel}",
            isaac_type=horus_name(settings.isaac_pair.horus),
            is_listed=True,
            fault=route.fault,
            stands_by=route.stands_by,
            mismatches=route.mismatches,
        )
        report.relayed = max(report.relayed - route.unsent, 0)
        if settings.has_horus:
            report.horus_name = settings.horus_topic
            report.horus_type = horus_name(settings.pair.horus)
        else:
            report.ros_name, report.ros_type = route.ros_topic, settings.pair.ros
        if route.relay and not settings.has_horus:
            peers = self._parts.graph.peers(route.ros_topic, not settings.to_ros)
            report.ros_nodes = sorted({peer.node for peer in peers})
        return report


def _report(counts: RouteCounts, direction: str, **facts: Any) -> RouteReport:
    return RouteReport(
        TOPIC,
        direction,
        horus_name="",
        ros_name="",
        horus_type="",
        ros_type="",
        relayed=counts.relayed,
        # Copies, since a thread may be counting.
        dropped=counts.dropped.copy(),
        cuts=counts.cuts.copy(),
        stops=counts.stops,
        last_error=counts.last_error,
        is_untroubled=time.monotonic() - counts.troubled_at > LOG_PERIOD_S,
        **facts,
    )
