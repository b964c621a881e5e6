"""Works out the routes that the two graphs call for."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence

from horus_bridge.config import names
from horus_bridge.config.settings import CLOCK, TWO_WAY_CLOCK, Auto, Config, RouteSettings
from horus_bridge.convert.context import Options
from horus_bridge.convert.errors import PairError
from horus_bridge.convert.pair import Direction, Pair, horus_name
from horus_bridge.messages.registry import HorusType
from horus_bridge.ros.errors import RosError
from horus_bridge.ros.graph import Graph
from horus_bridge.shm.participants import Role
from horus_bridge.shm.survey import TopicInfo

_NEVER = ("/rosout", "/parameter_events")
_REMEMBERED_NOTES = 4096


class Discovery:
    """It sees the bridge's own endpoints in neither graph, so they keep no route alive."""

    def __init__(
        self, config: Config, auto: Auto, graph: Graph, warn: Callable[[str], object]
    ) -> None:
        self._catalog, self._auto, self._graph, self._warn = config.catalog, auto, graph, warn
        self._options = Options(fill_stamps=config.fill_stamps)
        self._listed_horus = {route.horus_topic for route in config.routes}
        self._listed_ros = {
            graph.resolve(route.ros_topic) for route in config.routes if not route.is_extra
        }
        self._noted: set[str] = set()

    def wanted(
        self, topics: Iterable[TopicInfo], current: Sequence[RouteSettings]
    ) -> list[RouteSettings]:
        """`current` routes keep their names and types for as long as those still fit."""
        by_topic: dict[str, list[RouteSettings]] = {}
        for route in current:
            by_topic.setdefault(route.horus_topic, []).append(route)
        owners: dict[str, str] = {}
        routes: list[RouteSettings] = []
        for topic in sorted(
            topics, key=lambda t: (t.name not in by_topic, names.is_renamed(t.name))
        ):
            if topic.name not in self._listed_horus:
                try:
                    routes += self._routes_for(topic, by_topic.get(topic.name, []), owners)
                except (PairError, RosError) as error:
                    self._note(f"{topic.name} is skipped: {error}")
        return routes

    def _note(self, message: str) -> None:
        if message not in self._noted:
            self._noted = (
                self._noted | {message} if len(self._noted) < _REMEMBERED_NOTES else {message}
            )
            self._warn(message)

    def _routes_for(
        self, topic: TopicInfo, current: list[RouteSettings], owners: dict[str, str]
    ) -> list[RouteSettings]:
        ros_topic = names.ros_name_for(topic.name)
        is_published, is_read = bool(topic.pids(Role.PUBLISHER)), bool(topic.pids(Role.SUBSCRIBER))
        known_as = (topic.name, ros_topic, f"/{ros_topic}")
        if fault := topic.fault or names.ros_name_fault(ros_topic):
            if (is_published or topic.fault) and self._auto.admits(*known_as):
                raise PairError(fault)
            return []
        if topic.is_plumbing or not (topic.header and (is_published or is_read)):
            return []
        full_name = self._graph.resolve(ros_topic)
        if (
            full_name in self._listed_ros
            or full_name in _NEVER
            or not self._auto.admits(*known_as, full_name)
        ):
            return []
        offered = [peer.type for peer in self._graph.peers(full_name, True)] if is_read else []
        if not (is_published or offered):
            return []
        if owners.setdefault(full_name, topic.name) != topic.name:
            raise PairError(
                f"{owners[full_name]} already has the ROS name {full_name}; "
                "list one with its own ros_topic"
            )
        horus = self._catalog.type_in(topic.header.type_name, topic.header.carries)
        if names.is_renamed(topic.name):
            self._note(f"{topic.name} is not a legal ROS name, so it is {full_name}")
        asked = [peer.type for peer in self._graph.peers(full_name, False)] if is_published else []
        pairs = self._pairs(topic.name, horus, offered, asked if is_published else None, current)
        return [
            RouteSettings(way, topic.name, ros_topic, pair, self._options, discovered=True)
            for way, pair in pairs.items()
        ]

    def _pairs(
        self,
        name: str,
        horus: HorusType,
        offered: list[str],
        asked: list[str] | None,
        current: list[RouteSettings],
    ) -> dict[Direction, Pair]:
        """One node cannot have two types on a topic, so both directions use the same."""
        kept = current[0].pair.ros if current and current[0].pair.horus is horus else ""
        inward = self._first_fit(name, horus, offered, kept, Direction.TO_HORUS)
        pairs = {Direction.TO_HORUS: inward} if inward else {}
        if asked is None:
            return pairs
        if inward and inward.ros == CLOCK:
            self._note(f"{name} goes one way only: {TWO_WAY_CLOCK}")
            return {current[0].direction: inward} if current else pairs
        choices = [inward.ros] if inward else asked
        outward = self._first_fit(name, horus, choices, kept, Direction.TO_ROS)
        if not outward and not inward:
            outward = self._first_fit(name, horus, [kept] if kept else [], kept, Direction.TO_ROS)
            outward = outward or self._catalog.first_for_horus(horus, [Direction.TO_ROS])
        return pairs | ({Direction.TO_ROS: outward} if outward else {})

    def _first_fit(
        self, name: str, horus: HorusType, ros_types: list[str], kept: str, direction: Direction
    ) -> Pair | None:
        for ros_type in sorted(
            set(ros_types), key=lambda candidate: (candidate != kept, candidate)
        ):
            try:
                return self._catalog.pair(horus, ros_type, [direction])
            except PairError as error:
                self._note(f"{name} ({horus_name(horus)}) cannot cross as {ros_type}: {error}")
        return None
