"""horus-bridge check"""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from horus_bridge.cli import common, screen
from horus_bridge.config import advice
from horus_bridge.config.reader import load_config
from horus_bridge.config.settings import Config, RouteSettings, Rule
from horus_bridge.convert.generic.dicts import conversion_with
from horus_bridge.convert.pair import horus_name

_CALL_FACTS = ("kind", "horus_name", "ros_name", "ros_type", "server", "dialect")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="the config")
    common.add_json_option(parser)


def run(arguments: argparse.Namespace) -> int:
    common.require_ros()
    config = load_config(Path(arguments.file))
    print(screen.as_json(_as_data(config)) if arguments.json else "\n".join(_lines(config)))
    return 0


def _lines(config: Config) -> Iterator[str]:
    for route in config.routes:
        yield f"{route.title()}  ({route.types})"
        for line in conversion_with(route.pair, route.direction, route.options).summary():
            yield from screen.wrapped(line, "  ", "    ")
    for isaac in config.isaac_routes:
        yield f"{isaac.title()}  ({isaac.types})"
        for line in isaac.summary():
            yield from screen.wrapped(line, "  ", "    ")
    for call in config.calls:
        yield f"{call.title()}  ({call.ros_type}, with {call.dialect} in HORUS)"
    for rule in config.rules:
        settings = ", ".join(f"{key}: {_shown(value)}" for key, value in _values(rule).items())
        yield from screen.wrapped(f"rule for {', '.join(rule.globs)}: {settings}", "", "    ")
    for text in advice.warnings(config):
        yield from screen.wrapped(text, "warning: ", "    ")
    for text in _notes(config):
        yield from screen.wrapped(text, "note: ", "    ")
    listed = len(config.routes) + len(config.calls) + len(config.isaac_routes)
    yield f"{listed} listed routes; auto is {'on' if config.auto else 'off'}"


def _notes(config: Config) -> list[str]:
    commands = [route for route in config.routes if route.is_command and route.ros_topic[0] == "/"]
    return [*map(advice.shared_command, commands), *advice.created_types(config)]


def _values(rule: Rule) -> dict[str, Any]:
    values = rule.values.items()
    return {key: horus_name(value) if key == "horus_type" else value for key, value in values}


def _shown(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{{', '.join(f'{key}: {entry}' for key, entry in value.items())}}}"
    if isinstance(value, tuple):
        return f"[{', '.join(value)}]"
    return str(value).lower() if isinstance(value, bool) else str(value)


def _as_data(config: Config) -> dict[str, Any]:
    return {
        "auto": bool(config.auto),
        "routes": list(map(_route_data, config.routes)),
        "calls": [{key: str(getattr(call, key)) for key in _CALL_FACTS} for call in config.calls],
        "isaac": [
            {"route": route.title(), "types": route.types, "summary": route.summary()}
            for route in config.isaac_routes
        ],
        "rules": [{"match": rule.globs, **_values(rule)} for rule in config.rules],
        "warnings": list(advice.warnings(config)),
        "notes": _notes(config),
    }


def _route_data(route: RouteSettings) -> dict[str, Any]:
    conversion = conversion_with(route.pair, route.direction, route.options)
    return {
        "direction": route.direction.value,
        "horus_topic": route.horus_topic,
        "ros_topic": route.ros_topic,
        "horus_type": horus_name(route.pair.horus),
        "ros_type": route.pair.ros,
        "loses": conversion.lost,
        "refuses": conversion.refused,
        "limits": conversion.limits,
        "can_change": dict(conversion.changed),
        "fills": conversion.filled,
        "uses_defaults": conversion.defaults,
    }
