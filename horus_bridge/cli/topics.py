"""horus-bridge topics"""

from __future__ import annotations

import argparse
import sys
import time
from collections.abc import Iterator
from typing import Any

import yaml

from horus_bridge.cli import common
from horus_bridge.config import names
from horus_bridge.config.settings import Config
from horus_bridge.convert.errors import PairError
from horus_bridge.convert.pair import BOTH, Direction, horus_name
from horus_bridge.messages.registry import HorusType
from horus_bridge.shm.namespace import Namespace
from horus_bridge.shm.participants import Role
from horus_bridge.shm.survey import TopicInfo, survey

_SAMPLE_S = 1.0
_CLEAR_SCREEN = "\033[H\033[2J"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    form = parser.add_mutually_exclusive_group()
    form.add_argument("--watch", action="store_true", help="keep the table up to date")
    form.add_argument("--yaml", action="store_true", help="print a config to start from")
    common.add_config_option(parser)
    common.add_namespace_option(parser)


def run(arguments: argparse.Namespace) -> int:
    config = common.config_at(arguments.config)
    namespace = common.namespace_for(arguments.horus_namespace, config)
    if fault := namespace.fault():
        raise common.CommandError(fault)
    if arguments.yaml:
        print("\n".join(_as_config(namespace, config)))
        return 0
    for text in _tables(namespace, config):
        print(_CLEAR_SCREEN * (arguments.watch and sys.stdout.isatty()) + text, flush=True)
        if not arguments.watch:
            break
    return 0


def _live(namespace: Namespace) -> list[TopicInfo]:
    topics = survey(namespace).values()
    return [topic for topic in topics if (topic.peers or topic.fault) and not topic.is_plumbing]


def _type_of(topic: TopicInfo, config: Config) -> HorusType:
    if topic.header is None:
        raise PairError(topic.fault)
    return config.catalog.type_in(topic.header.type_name, topic.header.carries)


def _tables(namespace: Namespace, config: Config) -> Iterator[str]:
    totals, counted_at = {topic.name: topic.total for topic in _live(namespace)}, time.monotonic()
    while True:
        time.sleep(_SAMPLE_S)
        topics, now = _live(namespace), time.monotonic()
        rows = [["TOPIC", "TYPE", "RATE", "PUBLISHERS", "SUBSCRIBERS", "ROS TOPIC", "ROS TYPE"]]
        for topic in topics:
            rate = max(topic.total - totals.get(topic.name, topic.total), 0) / (now - counted_at)
            peers = [
                f"{len(topic.pids(role))}{' + bridge' * topic.has_bridge(role)}" for role in Role
            ]
            type_name, *counterpart = _counterpart(topic, config)
            rows.append([topic.name, type_name, f"{rate:.1f} Hz", *peers, *counterpart])
        totals, counted_at = {topic.name: topic.total for topic in topics}, now
        yield (
            common.table(rows)
            if topics
            else f"No live topics in the HORUS namespace {namespace.name}."
        )


def _counterpart(topic: TopicInfo, config: Config) -> tuple[str, str, str]:
    type_name = topic.header.type_name if topic.header else "?"
    for route in config.routes:
        if route.horus_topic == topic.name:
            return type_name, route.ros_topic, route.pair.ros
    ros_topic = "/" + names.ros_name_for(topic.name)
    try:
        type_ = _type_of(topic, config)
        ros_type = (
            config.catalog.first_for_horus(type_, BOTH).ros if common.has_ros() else "(no ROS here)"
        )
    except PairError as error:
        return type_name, "-", str(error)
    return horus_name(type_), ros_topic, ros_type


def _as_config(namespace: Namespace, config: Config) -> Iterator[str]:
    routes: dict[str, dict[str, Any]] = {}
    for topic in _live(namespace):
        ros_topic = "/" + names.ros_name_for(topic.name)
        # A topic with both kinds of peer is served within HORUS, so ROS only listens.
        direction = Direction.TO_ROS if topic.pids(Role.PUBLISHER) else Direction.TO_HORUS
        try:
            type_ = _type_of(topic, config)
            if fault := names.ros_name_fault(ros_topic) or (
                ros_topic in routes and f"{ros_topic} is taken"
            ):
                raise PairError(fault)
            types = {"horus_type": horus_name(type_)}
            if common.has_ros():
                types["ros_type"] = config.catalog.first_for_horus(type_, [direction]).ros
        except PairError as error:
            yield f"# {topic.name} is left out: {ascii(str(error))[1:-1]}"
        else:
            routes[ros_topic] = {
                "horus_topic": topic.name,
                "ros_topic": ros_topic,
                **types,
                "direction": direction.value,
            }
    document = {"horus_namespace": namespace.name, "topics": list(routes.values())}
    yield yaml.safe_dump(document, sort_keys=False).rstrip()
