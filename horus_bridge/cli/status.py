"""horus-bridge status"""

from __future__ import annotations

import argparse
import time
from collections.abc import Iterator, Mapping
from typing import Any

from horus_bridge.bridge.report import TOPIC, BridgeReport, RouteReport
from horus_bridge.cli import bridges, common, screen
from horus_bridge.cli.bridges import COLOURS, OK, Trouble
from horus_bridge.shm.namespace import Namespace

_REFRESH_S = 1.0
_STATE, _ROUTE = 9, 41
_INDENT = " " * _STATE


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--watch", action="store_true", help="keep it up to date")
    common.add_json_option(parser)
    common.add_config_option(parser)
    common.add_namespace_option(parser)


def run(arguments: argparse.Namespace) -> int:
    namespace = common.usable_namespace(arguments)
    found = bridges.bridges_in(namespace)
    screen.show(_screens(found, namespace, arguments), arguments.watch, clear=not arguments.json)
    return 0 if found else 1


def _screens(
    found: list[BridgeReport], namespace: Namespace, arguments: argparse.Namespace
) -> Iterator[str]:
    while True:
        if arguments.json:
            yield screen.as_json(list(map(_as_data, found)), is_one_line=arguments.watch)
        elif found:
            yield "\n\n".join("\n".join(_bridge_lines(bridge)) for bridge in found)
        else:
            yield "\n".join(screen.wrapped(bridges.none_running(namespace)))
        time.sleep(_REFRESH_S)
        found = bridges.bridges_in(namespace)


def _state(route: RouteReport, troubles: list[Trouble]) -> Trouble:
    if troubles:
        return troubles[0]
    return Trouble(OK, "ok" if route.kind != TOPIC or bridges.has_both_ends(route) else "idle", "")


def _as_data(bridge: BridgeReport) -> dict[str, Any]:
    routes = []
    for route in bridge.routes:
        troubles = list(bridges.route_troubles(route, bridge))
        verdict = {"state": _state(route, troubles).state, "problems": [t.text for t in troubles]}
        routes.append({**vars(route), **verdict})
        del routes[-1]["is_untroubled"]
    data = {**vars(bridge), "age_s": round(bridge.age_s, 1), "routes": routes}
    del data["written_at"]
    return {**data, "notes": [trouble.text for trouble in bridges.bridge_troubles(bridge)]}


def _bridge_lines(bridge: BridgeReport) -> Iterator[str]:
    config = f"config {bridge.config}" if bridge.config else "no config"
    heading = (
        f"{bridge.node}: process {bridge.pid}, HORUS namespace {bridge.horus_namespace}, "
        f"ROS domain {bridge.ros_domain}, {config}"
    )
    yield from (screen.painted(line, screen.BOLD) for line in screen.wrapped(heading, "", "  "))
    if bridge.routes:
        figures = _figures("RATE", "HORUS", "ROS", "RELAYED", "DROPPED")
        yield screen.painted(f"{'STATE':{_STATE}}{'ROUTE':{_ROUTE}}{figures}", screen.DIM)
    else:
        yield "No routes yet." + " One opens when a HORUS node sends or receives." * bridge.auto
    for route in sorted(bridge.routes, key=lambda route: (route.kind != TOPIC, route.horus_name)):
        yield from _route_lines(route, list(bridges.route_troubles(route, bridge)))
    for trouble in bridges.bridge_troubles(bridge):
        yield from _after_state(trouble, screen.wrapped(trouble.text, _INDENT))


def _after_state(state: Trouble, lines: list[str]) -> list[str]:
    """Puts the state in the indent of the first line."""
    word = screen.painted(f"{state.state:{_STATE}}", COLOURS[state.level])
    return [word + "".join(lines[:1])[_STATE:], *lines[1:]]


def _figures(rate: str, horus: str, ros: str, relayed: str, dropped: str) -> str:
    return f"{rate:>12}{horus:>9}{ros:>9}{relayed:>10}{dropped:>10}"


def _short(count: float) -> str:
    return f"{count:.0f}" if abs(count) < 1e9 else f"{min(count, 1e99):.2e}"


def _route_lines(route: RouteReport, troubles: list[Trouble]) -> Iterator[str]:
    source, target = ("pub", "sub") if route.kind == TOPIC else ("cli", "srv")
    figures = _figures(
        f"{route.rate_hz:.1f} Hz",
        f"{len(route.horus_pids)} {source if route.to_ros else target}",
        f"{route.ros_peers or len(route.ros_nodes)} {target if route.to_ros else source}",
        _short(route.relayed),
        _short(sum(route.dropped.values())),
    )
    lines = screen.wrapped(route.title, _INDENT)
    if len(lines[-1]) > _STATE + _ROUTE:
        lines.append("")
    lines[-1] = f"{lines[-1]:{_STATE + _ROUTE}}{figures}"
    yield from _after_state(_state(route, troubles), lines)
    types = route.types if route.kind == TOPIC else f"{route.kind}: {route.types}"
    yield from (screen.painted(line, screen.DIM) for line in screen.wrapped(types, _INDENT))
    is_said = any(route.last_error in trouble.text for trouble in troubles)
    details = {
        "calls": _counts(route.others),
        "dropped": _counts(route.dropped),
        "cut": _counts(route.cuts),
        "zero commands sent": str(route.stops or ""),
        "last error": "" if is_said else route.last_error,
    }
    texts = [f"{label}: {text}" for label, text in details.items() if text]
    for text in texts + [trouble.text for trouble in troubles]:
        yield from screen.wrapped(text, _INDENT, _INDENT + "  ")


def _counts(counts: Mapping[str, int]) -> str:
    return ", ".join(f"{name} {count}" for name, count in counts.items())
