"""Reads a config file, and reports every mistake in it. It opens no topic."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from horus_bridge import documents
from horus_bridge.config import names
from horus_bridge.config.settings import CLOCK, TWO_WAY_CLOCK, Auto, Config, Qos, RouteSettings
from horus_bridge.convert.catalog import Catalog
from horus_bridge.convert.context import Options
from horus_bridge.convert.errors import PairError
from horus_bridge.convert.generic.fallbacks import TRANSFORMS
from horus_bridge.convert.pair import Direction, Pair, horus_name
from horus_bridge.convert.tables.reader import DIRECTIONS
from horus_bridge.convert.velocities import can_stop
from horus_bridge.convert.vias.joints import MAX_JOINTS
from horus_bridge.convert.wire.ros_types import ros_record
from horus_bridge.documents import Mistakes, Node
from horus_bridge.messages import AudioFrame, JointCommand, JointState, Odometry
from horus_bridge.shm.namespace import topic_name_fault

MAX_ROUTES = 2000
_DAY_MS = 86_400_000


def _joints(node: Node) -> tuple[str, ...]:
    joints = tuple(entry.text() for entry in node.one_or_more())
    if not 0 < len(set(joints)) == len(joints) <= MAX_JOINTS:
        raise node.error(
            f"joints must list 1 to {MAX_JOINTS} different names; use a second route for more"
        )
    return joints


_TOP_KEYS = ("horus_namespace", "auto", "msg_maps", "topics", "fill_stamps", "busy_poll")
_RELIABILITIES = ("auto", "reliable", "best_effort")
_DURABILITIES = ("auto", "volatile", "transient_local")
_QOS_KEYS: dict[str, Callable[[Node], Any]] = {
    "reliability": lambda node: node.keyword(_RELIABILITIES),
    "durability": lambda node: node.keyword(_DURABILITIES),
    "depth": lambda node: node.whole(1, 5000),
}
_OPTION_KEYS: dict[str, Callable[[Node], Any]] = {
    "frame_id": Node.text,
    "child_frame_id": Node.text,
    "fill_stamps": Node.flag,
    "max_age_ms": lambda node: node.within(1, _DAY_MS),
    "joints": _joints,
    "sample_rate": lambda node: node.whole(1, 1_000_000),
    "channels": lambda node: node.whole(1, 255),
}
_SPEC_KEYS: dict[str, Callable[[Node], Any]] = {
    "max_rate_hz": lambda node: node.within(0.0001, 1_000_000),
    "stop_after_ms": lambda node: node.within(1, _DAY_MS),
    "capacity": lambda node: node.whole(2, 65_536),
    "subscribe": Node.flag,
}
ROUTE_KEYS = (
    *("ros_topic", "horus_topic", "ros_type", "horus_type", "direction", "qos", "publish_tf"),
    *_OPTION_KEYS,
    *_SPEC_KEYS,
)


def namespace_fault(name: str) -> str | None:
    """HORUS would turn a slash into _, and so use another namespace than the one that was meant."""
    if re.search(r"/|\.\.", name) or len(name) > 200:
        return f"{name!r} would leave /dev/shm; a HORUS namespace is a short name such as robot_1"
    return None


def load_config(path: Path | None) -> Config:
    """Raises DocumentError. With no file, the bridge follows both graphs."""
    if path is None:
        return Config(Catalog())
    mistakes = Mistakes()
    keys = documents.load(path, mistakes).keys(_TOP_KEYS, mistakes)
    readers: dict[str, Callable[[Node], Any]] = {
        "horus_namespace": _namespace,
        "auto": lambda node: _auto(node, mistakes),
        "fill_stamps": Node.flag,
        "busy_poll": Node.flag,
        "msg_maps": lambda node: _table_files(node, path, mistakes),
        "topics": _route_entries,
    }
    found = {"auto": None if "topics" in keys else Auto(), **_read(keys, readers, mistakes)}
    entries = found.pop("topics", [])
    config = Config(Catalog(found.pop("msg_maps", ()), mistakes), **found)
    routes: list[tuple[Node, RouteSettings]] = []
    for node in entries:
        with mistakes.collecting():
            routes += [(node, route) for route in _read_route(node, config, mistakes)]
    _report_clashes(routes, mistakes)
    mistakes.raise_any()
    return replace(config, routes=tuple(route for _, route in routes))


def _read(
    keys: dict[str, Node], readers: dict[str, Callable[[Node], Any]], mistakes: Mistakes
) -> dict[str, Any]:
    found = {}
    for key, reader in readers.items():
        if key in keys:
            with mistakes.collecting():
                found[key] = reader(keys[key])
    return found


def _namespace(node: Node) -> str:
    if fault := namespace_fault(node.text()):
        raise node.error(fault)
    return node.text()


def _auto(node: Node, mistakes: Mistakes) -> Auto | None:
    if not isinstance(node.value, dict):
        return Auto() if node.flag() else None
    keys = node.keys(("allow", "deny"), mistakes)
    return Auto(
        **{key: tuple(glob.text() for glob in globs.one_or_more()) for key, globs in keys.items()}
    )


def _table_files(node: Node, config: Path, mistakes: Mistakes) -> list[Path]:
    files = []
    for entry in node.one_or_more():
        with mistakes.collecting():
            file = config.parent / entry.text()
            try:
                is_file = file.is_file()
            except OSError:
                is_file = False
            if not is_file:
                raise entry.error(
                    f"there is no file {file}; a path starts from the config's folder"
                )
            files.append(file.resolve())
    return files


def _route_entries(node: Node) -> list[Node]:
    if len(entries := node.entries()) > MAX_ROUTES:
        raise node.error(f"over the limit of {MAX_ROUTES} routes")
    return entries


def _read_route(node: Node, config: Config, mistakes: Mistakes) -> list[RouteSettings]:
    keys, before = node.keys(ROUTE_KEYS, mistakes), len(mistakes)
    options = Options(**{"fill_stamps": config.fill_stamps, **_read(keys, _OPTION_KEYS, mistakes)})
    extras = _read(keys, _SPEC_KEYS, mistakes)
    readers: dict[str, Callable[[Node], Any]] = {
        "qos": lambda qos: Qos(**_read(qos.keys(_QOS_KEYS, mistakes), _QOS_KEYS, mistakes)),
        "direction": lambda word: DIRECTIONS[word.keyword(DIRECTIONS)],
        "publish_tf": Node.flag,
    }
    found = _read(keys, readers, mistakes)
    if "direction" not in keys:
        mistakes.add(
            node.error(
                f"a route needs a direction; add `direction:` with one of {', '.join(DIRECTIONS)}"
            )
        )
    directions, horus_topic, ros_topic = found.get("direction", ()), "", ""
    with mistakes.collecting():
        horus_topic, ros_topic = _topics(node, keys, mistakes)
    pair = _pair(node, keys, config.catalog, directions, horus_topic, mistakes)
    if pair is None or len(mistakes) > before or not (directions and horus_topic):
        return []
    _check_keys_apply(keys, pair, directions, mistakes)
    qos = found.get("qos", Qos())
    routes = [
        RouteSettings(way, horus_topic, ros_topic, pair, options, qos, **extras)
        for way in directions
    ]
    if found.get("publish_tf"):
        routes.append(_transform_route(keys["publish_tf"], routes[0], config.catalog))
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


def _explained(node: Node, find: Callable[[], Any]) -> Any:
    try:
        return find()
    except PairError as error:
        raise node.error(str(error)) from None


def _pair(
    node: Node,
    keys: dict[str, Node],
    catalog: Catalog,
    directions: tuple[Direction, ...],
    horus_topic: str,
    mistakes: Mistakes,
) -> Pair | None:
    readers: dict[str, Callable[[Node], Any]] = {
        "horus_type": lambda name: _explained(name, lambda: catalog.horus_type(name.text())),
        "ros_type": lambda name: _explained(name, lambda: ros_record(name.text()).name),
    }
    types, given = _read(keys, readers, mistakes), [key for key in readers if key in keys]
    if not given:
        raise node.error("a route needs a type; add `ros_type:` or `horus_type:`")
    if len(types) < len(given):
        return None
    horus, ros = types.get("horus_type"), types.get("ros_type", "")

    def find() -> Pair:
        if horus is None:
            return catalog.first_for_ros(ros, directions, horus_topic)
        return (
            catalog.pair(horus, ros, directions)
            if ros
            else catalog.first_for_horus(horus, directions)
        )

    pair: Pair = _explained(keys[given[-1]], find)
    return pair


def _check_keys_apply(
    keys: dict[str, Node], pair: Pair, directions: tuple[Direction, ...], mistakes: Mistakes
) -> None:
    has_table = pair.ros.partition("/")[0] not in ("std_msgs", "horus_msgs")
    needs = {
        "joints": (
            pair.horus in (JointState, JointCommand) and has_table,
            "JointState or JointCommand with a table",
        ),
        "sample_rate": (pair.horus is AudioFrame, "AudioFrame"),
        "channels": (pair.horus is AudioFrame, "AudioFrame"),
        "stop_after_ms": (can_stop(pair), "a velocity: CmdVel, Twist or DifferentialDriveCommand"),
        "subscribe": (Direction.TO_ROS in directions, "a route out of HORUS"),
    }
    for key, (applies, need) in needs.items():
        if key in keys and not applies and keys[key].value not in ("false", "False"):
            mistakes.add(keys[key].error(f"{key} needs {need}, and this is {pair}; remove it"))
    if len(directions) > 1 and pair.ros == CLOCK:
        mistakes.add(keys["direction"].error(f"{TWO_WAY_CLOCK}; pick the side that keeps the time"))


def _transform_route(node: Node, odometry: RouteSettings, catalog: Catalog) -> RouteSettings:
    if odometry.pair.horus is not Odometry or not odometry.to_ros:
        raise node.error("publish_tf needs Odometry that goes from HORUS to ROS; remove it")
    pair = _explained(node, lambda: catalog.pair(Odometry, TRANSFORMS, [Direction.TO_ROS]))
    return replace(odometry, ros_topic="/tf", pair=pair, qos=Qos(), is_extra=True)


def _report_clashes(routes: list[tuple[Node, RouteSettings]], mistakes: Mistakes) -> None:
    seen: dict[tuple[Any, ...], tuple[Node, Any]] = {}
    for node, route in routes:
        horus, ros = route.horus_topic, "/" + route.ros_topic.lstrip("/")
        claims = [
            (("horus", horus), horus_name(route.pair.horus), f"{horus} already has the type {{}}"),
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
                mistakes.add(
                    node.error(
                        f"{problem.format(taken)} at line {first.line}; change or remove one"
                    )
                )
                break
