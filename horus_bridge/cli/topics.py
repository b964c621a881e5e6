"""horus-bridge topics"""

from __future__ import annotations

import argparse
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from horus_bridge.bridge.report import TOPIC, RouteReport, running_bridges
from horus_bridge.calls.survey import horus_calls
from horus_bridge.cli import bridges, common, screen, suggestions
from horus_bridge.config import names, rules
from horus_bridge.config.kinds import HORUS_VELOCITIES, ROS_VELOCITIES
from horus_bridge.config.settings import Config
from horus_bridge.convert.errors import PairError
from horus_bridge.convert.generic.fallbacks import STRING
from horus_bridge.convert.pair import BOTH, Direction, horus_name
from horus_bridge.messages import GenericMessage
from horus_bridge.messages.registry import HorusType
from horus_bridge.shm.namespace import Namespace
from horus_bridge.shm.participants import Role
from horus_bridge.shm.survey import TopicInfo, survey

_SAMPLE_S = 1.0
_HEADINGS = ("TOPIC", "TYPE", "RATE", "PUBLISHERS", "SUBSCRIBERS", "ROS TOPIC", "ROS TYPE")


@dataclass
class _Counterpart:
    """A HORUS topic in ROS: as the running bridges carry it, or if there is none, as one would."""

    ros_topic: str | None = None
    ros_type: str | None = None
    is_bridged: bool = False
    # Why one of the two is unknown.
    note: str = ""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    form = parser.add_mutually_exclusive_group()
    form.add_argument("--watch", action="store_true", help="keep the table up to date")
    form.add_argument("--yaml", action="store_true", help="print a config to start from")
    common.add_json_option(parser)
    common.add_config_option(parser)
    common.add_namespace_option(parser)


def run(arguments: argparse.Namespace) -> int:
    if arguments.yaml and arguments.json:
        raise common.CommandError("give either --yaml or --json")
    config = common.config_at(arguments.config)
    namespace = common.usable_namespace(arguments, config)
    if arguments.yaml:
        # Otherwise the config must leave the choice to $HORUS_NAMESPACE.
        if arguments.horus_namespace or config.horus_namespace:
            print(f"horus_namespace: {suggestions.one_line(namespace.name)}")
        print("\n".join(_as_config(namespace, config)))
    else:
        screen.show(_screens(namespace, config, arguments), arguments.watch, not arguments.json)
    return 0


def _live(namespace: Namespace) -> list[TopicInfo]:
    topics = survey(namespace).values()
    return [topic for topic in topics if (topic.peers or topic.fault) and not topic.is_plumbing]


def _bridged(namespace: Namespace) -> dict[str, RouteReport] | None:
    """For each HORUS topic, the open route that says most of it. None if no bridge is running."""
    if not (running := running_bridges(namespace)):
        return None
    routes = [route for bridge in running for route in bridge.routes]
    # The /tf of publish_tf comes after the route of its odometry.
    carrying = [route for route in reversed(routes) if not route.fault]
    return {name: route for route in carrying for name in bridges.horus_topics(route)}


def _type_of(topic: TopicInfo, config: Config) -> HorusType:
    if topic.header is None:
        raise PairError(topic.fault)
    return config.catalog.type_in(topic.header.type_name, topic.header.carries)


def _type_name(topic: TopicInfo, config: Config) -> str:
    try:
        return horus_name(_type_of(topic, config))
    except PairError:
        return topic.header.type_name if topic.header else "?"


def _screens(namespace: Namespace, config: Config, arguments: argparse.Namespace) -> Iterator[str]:
    totals, counted_at = {topic.name: topic.total for topic in _live(namespace)}, time.monotonic()
    while True:
        time.sleep(_SAMPLE_S)
        topics, now, bridged = _live(namespace), time.monotonic(), _bridged(namespace)
        rows = [list(_HEADINGS)]
        data = []
        for topic in topics:
            rate = max(topic.total - totals.get(topic.name, topic.total), 0) / (now - counted_at)
            other, type_name = _counterpart(topic, config, bridged), _type_name(topic, config)
            peers = [f"{len(topic.pids(r))}{' + bridge' * topic.has_bridge(r)}" for r in Role]
            note = f"({other.note})" if other.note else "-"
            in_ros = [other.ros_topic or "-", other.ros_type or note]
            rows.append([topic.name, type_name, f"{rate:.1f} Hz", *peers, *in_ros])
            pids = {f"{role.name}_pids".lower(): topic.pids(role) for role in Role}
            own = {"horus_topic": topic.name, "horus_type": type_name, "rate_hz": round(rate, 1)}
            data.append({**own, **pids, **vars(other)})
        totals, counted_at = {topic.name: topic.total for topic in topics}, now
        if arguments.json:
            yield screen.as_json(data, is_one_line=arguments.watch)
        elif topics:
            yield screen.table(rows)
        else:
            yield f"No live topics in the HORUS namespace {namespace.name}."


def _counterpart(
    topic: TopicInfo, config: Config, bridged: dict[str, RouteReport] | None
) -> _Counterpart:
    if bridged is not None:
        if running := bridged.get(topic.name):
            return _Counterpart(running.ros_name, running.ros_type, is_bridged=True)
        return _Counterpart(note="not crossing")
    for route in config.routes:
        if route.horus_topic == topic.name:
            return _Counterpart(route.ros_topic, route.pair.ros)
    ros_topic = rules.ros_topic_for(config.rules, topic.name, str)
    known_as = rules.names_of(topic.name, [names.ros_name_for(topic.name), ros_topic], str)
    if not (config.auto and config.auto.admits(*known_as)):
        return _Counterpart(note="the config leaves it out")
    other = _Counterpart("/" + ros_topic.lstrip("/"))
    try:
        type_ = _type_of(topic, config)
        if ruled := rules.values_for(config.rules, known_as).get("ros_type"):
            other.ros_type = ruled
        elif type_ is GenericMessage:
            other.note = "that of the ROS node"
        elif common.has_ros():
            other.ros_type = config.catalog.first_for_horus(type_, BOTH).ros
        else:
            other.note = "no ROS here"
    except PairError as error:
        return _Counterpart(note=str(error))
    return other


def _as_config(namespace: Namespace, config: Config) -> Iterator[str]:
    routes: dict[str, dict[str, Any]] = {}
    undecided, bridged = [], _bridged(namespace) or {}
    for topic in _live(namespace):
        try:
            route = _route_for(topic, config, bridged.get(topic.name))
            if route["ros_topic"] in routes:
                raise PairError(f"{route['ros_topic']} is taken")
        except PairError as error:
            yield from suggestions.comment(f"{topic.name} is left out: {error}")
        else:
            if route["horus_type"] == "dict" and "ros_type" not in route:
                undecided.append(topic.name)
            else:
                routes[route["ros_topic"]] = route
    if undecided or any("stop_after_ms" in route for route in routes.values()):
        yield from suggestions.comment(suggestions.GUARDS_EXPLAINED)
    yield "topics:" if routes else "topics: []"
    for route in routes.values():
        yield from suggestions.entry(route)
    calls = [call.name for call in horus_calls(survey(namespace))]
    yield from _left_to_discovery([*undecided, *calls])


def _left_to_discovery(untyped: Sequence[str]) -> Iterator[str]:
    if untyped:
        yield "# Dict topics, services and actions take the type of the ROS node that uses them."
        yield f"auto: {suggestions.one_line({'allow': untyped})}"
        yield "rules:"
        yield from suggestions.entry({"match": "*cmd_vel*", **suggestions.VELOCITY_GUARDS})


def _route_for(topic: TopicInfo, config: Config, running: RouteReport | None) -> dict[str, Any]:
    """Its ROS name is relative, so that each robot's namespace applies."""
    type_, ros_topic = _type_of(topic, config), rules.ros_topic_for(config.rules, topic.name, str)
    if fault := names.ros_name_fault(ros_topic):
        raise PairError(fault)
    # A topic with both kinds of peer is served within HORUS, so ROS only listens.
    direction = Direction.TO_ROS if topic.pids(Role.PUBLISHER) else Direction.TO_HORUS
    route = {"horus_topic": topic.name, "ros_topic": ros_topic, "horus_type": horus_name(type_)}
    is_settled = running and (running.ros_nodes or running.ros_type != STRING)
    if running and is_settled and running.kind == TOPIC and running.direction == direction.value:
        route["ros_type"] = running.ros_type
    elif common.has_ros() and type_ is not GenericMessage:
        route["ros_type"] = config.catalog.first_for_horus(type_, [direction]).ros
    is_velocity = type_ in HORUS_VELOCITIES or route.get("ros_type") in ROS_VELOCITIES
    guards = suggestions.VELOCITY_GUARDS if is_velocity else {}
    return {**route, "direction": direction.value, **guards}
