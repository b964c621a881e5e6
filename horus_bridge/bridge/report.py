"""What a running bridge says of itself. The commands read it with no ROS."""

from __future__ import annotations

import functools
import json
import math
import time
import typing
from dataclasses import dataclass, field, is_dataclass
from typing import Any

from horus_bridge.bridge.notes import Note
from horus_bridge.shm import reports
from horus_bridge.shm.namespace import Namespace

# A bridge reports once a second.
SILENT_AFTER_S = 5.0
TOPIC = "topic"


@dataclass
class RouteReport:
    """One direction of a topic, or a service or action, whose direction is that of its requests."""

    kind: str
    direction: str
    horus_name: str
    ros_name: str
    horus_type: str
    ros_type: str
    # The config names it, so both of its ends are expected.
    is_listed: bool = False
    # Why it is not open.
    fault: str = ""
    stands_by: bool = False
    # ROS peers that it cannot connect to, each with the remedy.
    mismatches: list[str] = field(default_factory=list)
    ros_nodes: list[str] = field(default_factory=list)
    # A call's ROS servers or clients, which the graph counts and does not name.
    ros_peers: int = 0
    lacks_server: bool = False
    horus_pids: list[int] = field(default_factory=list)
    rate_hz: float = 0.0
    relayed: int = 0
    dropped: dict[str, int] = field(default_factory=dict)
    # The reasons for which it is losing messages now.
    dropping: list[str] = field(default_factory=list)
    cuts: dict[str, int] = field(default_factory=dict)
    stops: int = 0
    last_error: str = ""
    # Its latest drops were harmless, whatever their reasons.
    is_untroubled: bool = False
    # Further counts of a service or action, such as its calls in flight.
    others: dict[str, int] = field(default_factory=dict)
    # Isaac takes the place of the side that has no name. Its socket has neither.
    isaac_name: str = ""
    isaac_type: str = ""
    isaac_peers: int = 0

    @property
    def to_ros(self) -> bool:
        return self.direction in ("horus_to_ros", "horus_to_isaac", "isaac_to_ros")

    @property
    def title(self) -> str:
        return self._in_order(self.horus_name, self.ros_name, self.isaac_name)

    @property
    def types(self) -> str:
        return self._in_order(self.horus_type, self.ros_type, self.isaac_type)

    def _in_order(self, horus: str, ros: str, isaac: str) -> str:
        if not (horus or ros):
            return isaac
        horus, ros = horus or isaac, ros or isaac
        return f"{horus} -> {ros}" if self.to_ros else f"{ros} -> {horus}"


@dataclass
class BridgeReport:
    node: str
    pid: int
    horus_namespace: str = ""
    ros_domain: int = 0
    # The path of its config, if it has one.
    config: str = ""
    auto: bool = False
    # On the monotonic clock.
    written_at: float = 0.0
    notes: list[Note] = field(default_factory=list)
    routes: list[RouteReport] = field(default_factory=list)

    @property
    def age_s(self) -> float:
        return max(time.monotonic() - self.written_at, 0)

    def encode(self) -> bytes:
        # A route at a time, since the encoder keeps the GIL from the relay threads.
        routes = ",".join([json.dumps(vars(route)) for route in self.routes])
        rest = {**vars(self), "notes": [vars(note) for note in self.notes]}
        del rest["routes"]
        return f'{{"routes":[{routes}],{json.dumps(rest)[1:]}'.encode()


def running_bridges(namespace: Namespace) -> list[BridgeReport]:
    found = []
    for name, content in reports.read_all(namespace).items():
        try:
            found.append(_checked(BridgeReport, json.loads(content)))
        except (ValueError, TypeError, RecursionError, OverflowError):
            text = f"its report {name} cannot be read; use the horus-bridge of the same version"
            unknown = BridgeReport("?", 0, namespace.name, written_at=time.monotonic())
            unknown.notes.append(Note(text, is_problem=True))
            found.append(unknown)
    return sorted(found, key=lambda bridge: (bridge.node, bridge.pid))


_hints = functools.cache(typing.get_type_hints)


def _checked(kind: Any, value: Any) -> Any:
    """JSON as the annotated type. Raises TypeError for anything else."""
    if kind is float and type(value) in (int, float) and math.isfinite(value):
        return float(value)
    if kind in (str, int, bool) and type(value) is kind:
        return value
    container, arguments = typing.get_origin(kind), typing.get_args(kind)
    if container is list and isinstance(value, list):
        return [_checked(arguments[0], entry) for entry in value]
    if container is dict and isinstance(value, dict):
        return {key: _checked(arguments[1], entry) for key, entry in value.items()}
    if isinstance(kind, type) and is_dataclass(kind) and isinstance(value, dict):
        known = _hints(kind).items()
        return kind(**{key: _checked(hint, value[key]) for key, hint in known if key in value})
    raise TypeError(f"not a {kind}")
