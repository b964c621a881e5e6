"""Works out the services and actions that the two graphs call for."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from horus_bridge.bridge.calls.gateway import Gateway
from horus_bridge.bridge.calls.journal import UnfinishedAction
from horus_bridge.bridge.notes import Notes
from horus_bridge.calls.survey import Dialect, HorusCall, Kind, horus_calls
from horus_bridge.config import names
from horus_bridge.config.calls import FOLDERS, CallSettings, name_faults, options_for
from horus_bridge.config.rules import names_of
from horus_bridge.config.settings import Auto, Config
from horus_bridge.convert.errors import PairError
from horus_bridge.convert.wire.call_types import call_class, full_call_name
from horus_bridge.ros.call_graph import CallGraph, RosCall
from horus_bridge.ros.errors import RosError
from horus_bridge.shm.survey import TopicInfo


class CallDiscovery:
    """It starts from HORUS's names, so ROS is asked nothing while HORUS has no calls."""

    def __init__(
        self, config: Config, auto: Auto, graph: CallGraph, gateway: Gateway, notes: Notes
    ) -> None:
        self._config, self._auto, self._graph = config, auto, graph
        self._gateway, self._notes = gateway, notes
        self._listed_horus = {(call.kind, call.horus_name) for call in config.calls}
        self._listed_ros = {(call.kind, graph.resolve(call.ros_name)) for call in config.calls}
        self._listed_topics = {route.horus_topic for route in config.routes}

    def wanted(
        self,
        topics: Mapping[str, TopicInfo],
        current: Iterable[CallSettings],
        unfinished: Iterable[UnfinishedAction],
    ) -> list[CallSettings]:
        """A route in `current` stays for as long as its server does."""
        by_name = {(route.kind, route.horus_name): route for route in current}
        found = {(call.kind, call.name): call for call in horus_calls(topics)}
        commands = [call[:2] for call in self._gateway.waiting()]
        commands += [key for key, route in by_name.items() if route.dialect is Dialect.RUST]
        for key in commands:
            found.setdefault(key, HorusCall(*key, Dialect.RUST, frozenset(), frozenset()))
        owed_types: dict[tuple[Kind, str], str] = {}
        for dialect, ros_type, name in unfinished:
            owed_types[key := (Kind.ACTION, name)] = ros_type
            found.setdefault(key, HorusCall(*key, dialect, frozenset(), frozenset()))
        routes: dict[tuple[Kind, str], CallSettings] = {}
        for key in sorted(found.keys() - self._listed_horus, key=lambda k: (k not in by_name, k)):
            try:
                if route := self._route_for(found[key], by_name.get(key), owed_types.get(key, "")):
                    first = routes.setdefault((route.kind, route.ros_name), route)
                    if first is not route:
                        raise PairError(f"{first.horus_name} has the same name in ROS; list one")
            except (PairError, RosError) as error:
                self._notes.problem(f"the {key[0]} {key[1]} is skipped: {error}")
        return list(routes.values())

    def _route_for(
        self, call: HorusCall, current: CallSettings | None, owed_type: str
    ) -> CallSettings | None:
        """`owed_type` is that of goals which are to be canceled."""
        kind, graph, ros_name = call.kind, self._graph, names.ros_name_for(call.name)
        if name_faults(call.name, ros_name, call.dialect):
            return None
        full_name = graph.resolve(ros_name)
        types = graph.types(kind, full_name) or [owed_type] * bool(owed_type)
        if (
            not types
            or (kind, full_name) in self._listed_ros
            or not self._auto.admits(*names_of(call.name, [ros_name], graph.resolve))
        ):
            return None
        is_in_ros = graph.servers(kind, full_name) > 0
        if is_in_ros and call.servers:
            self._notes.remark(f"both sides serve the {kind} {call.name}, so it does not cross")
        if is_in_ros == bool(call.servers):
            return None
        server = "ros" if is_in_ros else "horus"
        kept = current.ros_type if current and current.server == server else ""
        if not (is_in_ros or kept or owed_type or graph.clients(kind, full_name)):
            return None
        route = CallSettings(
            *(kind, call.name, ros_name, self._type_among(kind, full_name, types, kept), server),
            dialect=call.dialect,
            options=options_for(call.dialect, self._config.options),
            discovered=True,
        )
        return None if self._listed_topics.intersection(route.horus_topics) else route

    def _type_among(self, kind: Kind, full_name: str, types: list[str], kept: str) -> str:
        """A client that was started with the wrong type does not spoil the name for the next."""
        others = [name for name in types if name != kept]
        is_ours = self._graph.has_own(kind, full_name, is_server=True)
        if kept in types and not (
            is_ours and len(others) == 1 == self._graph.clients(kind, full_name)
        ):
            return kept
        if len(others) > 1:
            raise PairError(f"ROS nodes use it as {' and as '.join(others)}; list it with one")
        if RosCall(kind, full_name, others[0]).is_housekeeping:
            raise PairError("a service that manages a node crosses only when a config lists it")
        call_class(name := full_call_name(others[0], FOLDERS[kind]))
        return name
