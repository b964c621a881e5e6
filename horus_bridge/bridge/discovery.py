"""Works out the routes that the two graphs call for."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from horus_bridge.bridge.notes import Notes
from horus_bridge.config import names, rules
from horus_bridge.config.kinds import BOOL, is_stop_name
from horus_bridge.config.route_keys import transform_route, unmet_needs, with_values
from horus_bridge.config.settings import CLOCK, TWO_WAY_CLOCK, Auto, Config, RouteSettings
from horus_bridge.convert.errors import PairError
from horus_bridge.convert.generic.fallbacks import STRING
from horus_bridge.convert.pair import Direction, Pair, horus_name
from horus_bridge.convert.tables.reader import DIRECTIONS
from horus_bridge.messages import EmergencyStop, GenericMessage
from horus_bridge.messages.registry import HorusType
from horus_bridge.ros.errors import RosError
from horus_bridge.ros.graph import Graph
from horus_bridge.shm.header import Header
from horus_bridge.shm.participants import Role
from horus_bridge.shm.survey import Imports, TopicInfo

_NEVER = ("/rosout", "/parameter_events")


@dataclass(frozen=True)
class _Demand:
    """What the two sides want of one HORUS topic."""

    name: str
    horus: HorusType
    # The type that a rule says a dict topic's messages stand for.
    dict_shape: HorusType | None
    # The types of the ROS publishers, if messages are wanted in HORUS.
    offered: list[str]
    # The types of the ROS subscribers. None if nothing is to go to ROS.
    asked: list[str] | None


class Discovery:
    """It sees the bridge's own endpoints in neither graph, so they keep no route alive."""

    def __init__(
        self,
        config: Config,
        auto: Auto,
        graph: Graph,
        imports: Imports,
        warn: Callable[[str], object],
    ) -> None:
        self._config, self._catalog, self._auto, self._graph = config, config.catalog, auto, graph
        self._listed_horus = {route.horus_topic for route in config.routes}
        self._listed_ros: set[str] = set()
        for route in config.routes:
            with contextlib.suppress(RosError):  # Its route reports that.
                self._listed_ros |= set() if route.is_extra else {graph.resolve(route.ros_topic)}
        self._imports = imports
        self.notes = Notes(warn)

    def wanted(
        self, topics: Iterable[TopicInfo], current: Sequence[RouteSettings]
    ) -> list[RouteSettings]:
        """`current` routes keep their names and types for as long as those still fit."""
        by_topic: dict[str, list[RouteSettings]] = {}
        for route in current:
            if not route.is_extra:
                by_topic.setdefault(route.horus_topic, []).append(route)
        unlisted = [topic for topic in topics if topic.name not in self._listed_horus]
        self._imports.update(unlisted)
        unlisted.sort(key=lambda topic: (topic.name not in by_topic, names.is_renamed(topic.name)))
        unlisted.sort(key=self._is_renamed, reverse=True)
        owners: dict[str, str] = {}
        routes: list[RouteSettings] = []
        with self.notes.renewed():
            for topic in unlisted:
                try:
                    routes += self._routes_for(topic, by_topic.get(topic.name, []), owners)
                except (PairError, RosError) as error:
                    self.notes.problem(f"{topic.name} is skipped: {error}")
        return routes

    def _ros_topic(self, topic: TopicInfo) -> str:
        return rules.ros_topic_for(self._config.rules, topic.name, self._graph.resolve)

    def _is_renamed(self, topic: TopicInfo) -> bool:
        """By a rule, which gives it the first claim to its ROS name."""
        try:
            return self._ros_topic(topic) != names.ros_name_for(topic.name)
        except RosError:
            return False

    def _routes_for(
        self, topic: TopicInfo, current: list[RouteSettings], owners: dict[str, str]
    ) -> list[RouteSettings]:
        is_published = bool(topic.pids(Role.PUBLISHER)) or topic.name in self._imports
        is_read = bool(topic.pids(Role.SUBSCRIBER))
        if topic.is_plumbing or not (topic.fault or is_published or is_read):
            return []
        usual, ros_topic = names.ros_name_for(topic.name), self._ros_topic(topic)
        known_as = rules.names_of(topic.name, {usual, ros_topic}, self._graph.resolve)
        if not self._auto.admits(*known_as):
            return []
        if (fault := topic.fault or names.ros_name_fault(ros_topic)) or not topic.header:
            if is_published or topic.fault:
                raise PairError(fault)
            return []
        full_name = self._graph.resolve(ros_topic)
        if full_name in self._listed_ros and ros_topic != usual:
            raise PairError(f"a rule names it {full_name}, which a listed route has; change one")
        if full_name in self._listed_ros or full_name in _NEVER:
            return []
        values = rules.values_for(self._config.rules, known_as)
        ways = DIRECTIONS[values.get("direction", "both")]
        offered = []
        if is_read and Direction.TO_HORUS in ways:
            offered = self._types(full_name, values, True)
            offered = offered or self._awaited_stop(topic.name, topic.header, full_name, values)
        goes_out = is_published and Direction.TO_ROS in ways
        if not (goes_out or offered):
            return []
        if owners.setdefault(full_name, topic.name) != topic.name:
            raise PairError(
                f"{owners[full_name]} already has the ROS name {full_name}; "
                "give one of them a rule with another ros_topic"
            )
        if ros_topic == usual and names.is_renamed(topic.name):
            self.notes.remark(f"{topic.name} is not a legal ROS name, so it is {full_name}")
        horus = self._horus_type(topic.header, values)
        is_shaped = horus is not GenericMessage and not topic.header.carries(horus.wire)
        demand = _Demand(
            name=topic.name,
            horus=GenericMessage if is_shaped else horus,
            dict_shape=horus if is_shaped else None,
            offered=offered,
            asked=self._types(full_name, values, False) if goes_out else None,
        )
        pairs = self._pairs(demand, current, "ros_type" in values)
        return self._routes(topic.name, ros_topic, pairs, values)

    def _types(self, full_name: str, values: dict[str, Any], publishers: bool) -> list[str]:
        """A rule's ros_type stands for all of them, and the route reports peers of another."""
        found = [peer.type for peer in self._graph.peers(full_name, publishers)]
        return [values["ros_type"]] if "ros_type" in values and (found or not publishers) else found

    def _awaited_stop(
        self, name: str, header: Header, full_name: str, values: dict[str, Any]
    ) -> list[str]:
        """A stop's route opens before ROS has a publisher, so as not to miss its first engage."""
        asked = self._types(full_name, values, False)
        if header.carries(EmergencyStop.wire):
            return asked or [BOOL]
        is_stop = values.get("kind") == "stop" or any(map(is_stop_name, (name, full_name)))
        is_bool = header.carries(GenericMessage.wire) and (not asked or BOOL in asked)
        return [BOOL] if is_stop and is_bool else []

    def _horus_type(self, header: Header, values: dict[str, Any]) -> HorusType:
        ruled: HorusType | None = values.get("horus_type")
        if ruled is None:
            return self._catalog.type_in(header.type_name, header.carries)
        if not (header.carries(ruled.wire) or header.carries(GenericMessage.wire)):
            raise PairError(
                f"it carries {header.type_name!r}, and a rule says "
                f"horus_type: {horus_name(ruled)}; change the rule or the node"
            )
        return ruled

    def _routes(
        self, name: str, ros_topic: str, pairs: dict[Direction, Pair], values: dict[str, Any]
    ) -> list[RouteSettings]:
        routes = []
        for way, pair in pairs.items():
            # A glob may fit topics of many types, so each takes the keys that suit it.
            unmet = unmet_needs(values, pair, [way])
            fitting = {key: value for key, value in values.items() if key not in unmet}
            # A dict that no ROS node has asked for yet is a String, for the time being.
            if "stop_after_ms" in unmet and pair.ros != STRING:
                self.notes.remark(
                    f"{name} does not get its rule's stop_after_ms, which needs "
                    f"{unmet['stop_after_ms']}, since it is {pair}"
                )
            plain = RouteSettings(way, name, ros_topic, pair, self._config.options, discovered=True)
            routes.append(with_values(plain, fitting))
            if fitting.get("publish_tf"):
                routes.append(transform_route(routes[-1], self._catalog))
        return routes

    def _pairs(
        self, demand: _Demand, current: list[RouteSettings], is_type_ruled: bool
    ) -> dict[Direction, Pair]:
        """One node cannot have two types on a topic, so both directions use the same."""
        kept = (
            current[0].pair.ros
            if current and current[0].pair.horus.wire == demand.horus.wire
            else ""
        )
        inward = self._first_fit(demand, demand.offered, kept, Direction.TO_HORUS)
        pairs = {Direction.TO_HORUS: inward} if inward else {}
        if demand.asked is None:
            return pairs
        if inward and inward.ros == CLOCK:
            self.notes.remark(f"{demand.name} goes one way only: {TWO_WAY_CLOCK}")
            return {current[0].direction: inward} if current else pairs
        choices = [inward.ros] if inward else demand.asked
        outward = self._first_fit(demand, choices, kept, Direction.TO_ROS)
        if not (outward or inward or is_type_ruled):
            outward = self._first_fit(demand, [kept] if kept else [], kept, Direction.TO_ROS)
            if not outward:
                horus = demand.dict_shape or demand.horus
                usual = self._catalog.first_for_horus(horus, [Direction.TO_ROS]).ros
                outward = self._first_fit(demand, [usual], kept, Direction.TO_ROS)
        return pairs | ({Direction.TO_ROS: outward} if outward else {})

    def _first_fit(
        self, demand: _Demand, ros_types: list[str], kept: str, direction: Direction
    ) -> Pair | None:
        for ros_type in sorted(
            set(ros_types), key=lambda candidate: (candidate != kept, candidate)
        ):
            try:
                if demand.dict_shape:
                    return self._catalog.dict_pair(
                        demand.dict_shape, ros_type, [direction], demand.name
                    )
                return self._catalog.pair(demand.horus, ros_type, [direction], demand.name)
            except PairError as error:
                self.notes.problem(
                    f"{demand.name} ({horus_name(demand.horus)}) "
                    f"cannot cross as {ros_type}: {error}"
                )
        return None
