"""Reads the routes that a config lists under `topics`."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from typing import Any

from horus_bridge.config import names
from horus_bridge.config.route_keys import (
    ROUTE_KEYS,
    explained,
    read_route_values,
    transform_route,
    unmet_needs,
    with_values,
)
from horus_bridge.config.settings import CLOCK, TWO_WAY_CLOCK, Config, RouteSettings
from horus_bridge.convert.catalog import Catalog
from horus_bridge.convert.pair import Direction, Pair, horus_name
from horus_bridge.convert.tables.reader import DIRECTIONS
from horus_bridge.documents import Mistakes, Node
from horus_bridge.shm.namespace import topic_name_fault


def read_routes(
    entries: Iterable[Node], config: Config, mistakes: Mistakes
) -> tuple[RouteSettings, ...]:
    routes: list[tuple[Node, RouteSettings]] = []
    for node in entries:
        with mistakes.collecting():
            routes += [(node, route) for route in _read_route(node, config, mistakes)]
    _report_clashes(routes, mistakes)
    return tuple(route for _, route in routes)


def _read_route(node: Node, config: Config, mistakes: Mistakes) -> list[RouteSettings]:
    keys, before = node.keys(ROUTE_KEYS, mistakes), len(mistakes)
    values = read_route_values(keys, config.catalog, mistakes)
    if "direction" not in keys:
        mistakes.add(
            node.error(
                f"a route needs a direction; add `direction:` with one of {', '.join(DIRECTIONS)}"
            )
        )
    directions, horus_topic, ros_topic = DIRECTIONS.get(values.get("direction", ""), ()), "", ""
    with mistakes.collecting():
        horus_topic, ros_topic = _topics(node, keys, mistakes)
    type_keys = [key for key in ("horus_type", "ros_type") if key in keys]
    if not type_keys:
        raise node.error("a route needs a type; add `ros_type:` or `horus_type:`")
    if not all(key in values for key in type_keys):
        return []
    pair = explained(
        keys[type_keys[-1]], lambda: _pair(values, config.catalog, directions, horus_topic)
    )
    if len(mistakes) > before or not (directions and horus_topic):
        return []
    unmet = unmet_needs(values, pair, directions)
    for key, need in unmet.items():
        mistakes.add(keys[key].error(f"{key} needs {need}, and this is {pair}; remove it"))
    if len(directions) > 1 and pair.ros == CLOCK:
        mistakes.add(keys["direction"].error(f"{TWO_WAY_CLOCK}; pick the side that keeps the time"))
    routes = [
        with_values(RouteSettings(way, horus_topic, ros_topic, pair, config.options), values)
        for way in directions
    ]
    if values.get("publish_tf") and "publish_tf" not in unmet:
        routes.append(
            explained(keys["publish_tf"], lambda: transform_route(routes[0], config.catalog))
        )
    return routes


def _topics(node: Node, keys: dict[str, Node], mistakes: Mistakes) -> tuple[str, str]:
    given = {key: keys[key].text() for key in ("horus_topic", "ros_topic") if key in keys}
    if not given:
        raise node.error("a route needs a name; add `ros_topic:` or `horus_topic:`")
    horus = (
        given["horus_topic"] if "horus_topic" in given else names.horus_name_for(given["ros_topic"])
    )
    ros = given["ros_topic"] if "ros_topic" in given else names.ros_name_for(horus)
    faults = {
        "horus_topic": (horus, topic_name_fault(horus)),
        "ros_topic": (ros, names.ros_name_fault(ros)),
    }
    for key, (name, fault) in faults.items():
        if fault and key in given:
            mistakes.add(keys[key].error(f"{name!r} cannot be a {key}: {fault}"))
        elif fault and not any(faults[other][1] for other in given):
            mistakes.add(node.error(f"{name!r} cannot be the {key}: {fault}; add `{key}:`"))
    return ("", "") if any(fault for _, fault in faults.values()) else (horus, ros)


def _pair(
    values: Mapping[str, Any], catalog: Catalog, directions: tuple[Direction, ...], horus_topic: str
) -> Pair:
    if "horus_type" not in values:
        return catalog.first_for_ros(values["ros_type"], directions, horus_topic)
    if "ros_type" not in values:
        return catalog.first_for_horus(values["horus_type"], directions)
    return catalog.pair(values["horus_type"], values["ros_type"], directions, horus_topic)


def _report_clashes(routes: list[tuple[Node, RouteSettings]], mistakes: Mistakes) -> None:
    seen: dict[tuple[Any, ...], tuple[Node, Any]] = {}
    for node, route in routes:
        horus, ros = route.horus_topic, "/" + route.ros_topic.lstrip("/")
        claims: list[tuple[tuple[Any, ...], Any, str]] = [
            (("horus", horus), route.pair.horus, f"{horus} already has the type {{}}"),
            (("ros", ros), route.pair.ros, f"{ros} already has the type {{}}"),
            ((route.direction, horus, ros), node, f"{route.title()} is already a route"),
        ]
        if route.pair.ros == CLOCK:
            claims.append(
                (("clock", ros), route.direction, f"{TWO_WAY_CLOCK}: {ros} goes the other way")
            )
        # A slash makes a folder, and a topic is a file.
        folders = [horus[: mark.start()] for mark in re.finditer("/", horus)]
        claims += [
            (("path", path), path == horus, f"{path} cannot be both a topic and the start of one")
            for path in (*folders, horus)
        ]
        for key, value, problem in claims:
            first, taken = seen.setdefault(key, (node, value))
            if taken is not value and (isinstance(value, Node) or taken != value):
                shown = horus_name(taken) if isinstance(taken, type) else taken
                mistakes.add(
                    node.error(
                        f"{problem.format(shown)} at line {first.line}; change or remove one"
                    )
                )
                break
