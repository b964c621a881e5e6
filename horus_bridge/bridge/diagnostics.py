"""A status for each route on /diagnostics."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from horus_bridge.bridge.counts import LOG_PERIOD_S
from horus_bridge.bridge.report import RouteReport
from horus_bridge.bridge.topics.route import Route
from horus_bridge.convert.context import Context
from horus_bridge.convert.pair import Codec, horus_name
from horus_bridge.convert.vias.times import SECOND
from horus_bridge.ros.errors import RefusedError
from horus_bridge.ros.rcl import Profile, RawNode

OK, WARN, ERROR = range(3)
_TYPE = "diagnostic_msgs/msg/DiagnosticArray"


def health(route: Route) -> tuple[int, str]:
    if route.fault:
        return WARN if route.stands_by else ERROR, route.fault
    if route.mismatches:
        return WARN, route.mismatches[0]
    if time.monotonic() - route.counts.troubled_at < LOG_PERIOD_S:
        return WARN, route.counts.last_error
    return OK, "open"


def _call_health(call: RouteReport) -> tuple[int, str]:
    if call.fault:
        return WARN if call.stands_by else ERROR, call.fault
    if call.mismatches:
        return WARN, call.mismatches[0]
    return (WARN, call.last_error) if call.dropping else (OK, "open")


def _with_total(name: str, counts: Mapping[str, int]) -> dict[str, int]:
    return {name: sum(counts.values()), **{f"{name}.{key}": n for key, n in counts.items()}}


class Diagnostics:
    def __init__(self, ros: RawNode, hardware_id: str, now: Callable[[], int]) -> None:
        self._publisher = ros.publisher(_TYPE, "/diagnostics", Profile(True, False), 1)
        self._name, self._hardware_id, self._now = ros.node.get_name(), hardware_id.encode(), now
        self._write, self._context = Codec.of_ros(_TYPE).write, Context()
        self._counted: dict[Route, int] = {}
        self._counted_at = time.monotonic()

    def publish(self, routes: Sequence[Route], others: Sequence[RouteReport] = ()) -> None:
        before, self._counted = self._counted, {route: route.counts.relayed for route in routes}
        since, self._counted_at = self._counted_at, time.monotonic()
        if self._publisher.matched():
            seconds = self._counted_at - since
            statuses = [
                self._status(route, (self._counted[route] - before.get(route, 0)) / seconds)
                for route in routes
            ]
            statuses += [
                (self._isaac_status if report.isaac_name else self._call_status)(report)
                for report in others
            ]
            report = self._write(self._context, *divmod(self._now(), SECOND), b"", statuses)
            with contextlib.suppress(RefusedError):  # The next report has the same totals.
                self._publisher.publish(report)

    def _status(self, route: Route, rate: float) -> tuple[Any, ...]:
        settings, counts = route.settings, route.counts
        # Copies, since a thread may be counting.
        relayed, dropped, cuts = counts.relayed, counts.dropped.copy(), counts.cuts.copy()
        values = {
            "direction": settings.direction.value,
            "horus_topic": settings.horus_topic,
            "ros_topic": route.ros_topic,
            "horus_type": horus_name(settings.pair.horus),
            "ros_type": settings.pair.ros,
            "rate_hz": f"{rate:.1f}",
            "sent": relayed + sum(dropped.values()),
            "relayed": relayed,
            **_with_total("dropped", dropped),
            **_with_total("cut", cuts),
            **({"stops": counts.stops} if settings.stop_after_ms else {}),
            "last_error": counts.last_error,
        }
        return self._leaves(counts.title, *health(route), values)

    def _call_status(self, call: RouteReport) -> tuple[Any, ...]:
        values = {
            "direction": call.direction,
            f"horus_{call.kind}": call.horus_name,
            f"ros_{call.kind}": call.ros_name,
            "dialect": call.horus_type,
            "ros_type": call.ros_type,
            "rate_hz": f"{call.rate_hz:.1f}",
            **call.others,
            "relayed": call.relayed,
            **_with_total("dropped", call.dropped),
            **_with_total("cut", call.cuts),
            "last_error": call.last_error,
        }
        return self._leaves(f"{call.kind} {call.title}", *_call_health(call), values)

    def _isaac_status(self, route: RouteReport) -> tuple[Any, ...]:
        ends = {
            "isaac_channel": route.isaac_type and route.isaac_name.removeprefix("isaac:"),
            "horus_topic": route.horus_name,
            "ros_topic": route.ros_name,
            "isaac_type": route.isaac_type,
            "horus_type": route.horus_type,
            "ros_type": route.ros_type,
        }
        values = {
            "direction": route.direction,
            **{key: name for key, name in ends.items() if name},
            "isaac_peers": route.isaac_peers,
            "rate_hz": f"{route.rate_hz:.1f}",
            "sent": route.relayed + sum(route.dropped.values()),
            "relayed": route.relayed,
            **_with_total("dropped", route.dropped),
            **_with_total("cut", route.cuts),
            "stops": route.stops,
            "last_error": route.last_error,
        }
        return self._leaves(route.title, *_call_health(route), values)

    def _leaves(
        self, title: str, level: int, message: str, values: Mapping[str, object]
    ) -> tuple[Any, ...]:
        pairs = [(_text(key), _text(value)) for key, value in values.items()]
        return level, _text(f"{self._name}: {title}"), _text(message), self._hardware_id, pairs

    def close(self) -> None:
        self._publisher.close()


def _text(value: object) -> bytes:
    return str(value).encode(errors="replace")
