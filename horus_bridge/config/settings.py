"""What a bridge and each of its routes are asked to do."""

from __future__ import annotations

import fnmatch
import functools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from horus_bridge.config.calls import CallSettings
from horus_bridge.config.kinds import Kind, kind_of
from horus_bridge.convert.catalog import Catalog
from horus_bridge.convert.context import Options
from horus_bridge.convert.generic.fallbacks import TRANSFORMS
from horus_bridge.convert.generic.packed import is_light
from horus_bridge.convert.pair import Direction, Pair, horus_name
from horus_bridge.messages import CompressedImage, CostMap, OccupancyGrid
from horus_bridge.messages.tensor import Pooled

CLOCK = "rosgraph_msgs/msg/Clock"
TWO_WAY_CLOCK = (
    "a two-way clock would give each side two sources of time, which then jumps back and forth"
)

_MAPS = (OccupancyGrid, CostMap)


@dataclass(frozen=True)
class Qos:
    reliability: str = "auto"
    durability: str = "auto"
    depth: int = 0


@dataclass(frozen=True)
class RouteSettings:
    """One direction of a route. `ros_topic` is as written, before namespace and remapping."""

    direction: Direction
    horus_topic: str
    ros_topic: str
    pair: Pair
    options: Options = field(default_factory=Options)
    qos: Qos = field(default_factory=Qos)
    max_rate_hz: float = 0
    stop_after_ms: float = 0
    capacity: int = 0
    subscribe: bool = False
    # The key `kind`.
    declared_kind: str = ""
    # Found by `auto`, and so never the one to create its HORUS topic.
    discovered: bool = False
    # Made by `publish_tf`, and so no claim on its ROS topic.
    is_extra: bool = False

    @property
    def to_ros(self) -> bool:
        return self.direction is Direction.TO_ROS

    @property
    def is_bulk(self) -> bool:
        horus = self.pair.horus
        return (issubclass(horus, Pooled) and not is_light(self.pair)) or horus in (
            *_MAPS,
            CompressedImage,
        )

    @functools.cached_property
    def kind(self) -> Kind:
        return kind_of(self.pair, self.horus_topic, self.ros_topic, declared=self.declared_kind)

    @property
    def is_command(self) -> bool:
        return self.kind.is_command

    @property
    def is_static_tf(self) -> bool:
        names = (self.ros_topic.rpartition("/")[2], self.horus_topic.rpartition(".")[2])
        return self.pair.ros == TRANSFORMS and "tf_static" in names

    @property
    def always_latches(self) -> bool:
        if self.qos.durability != "auto":
            return self.qos.durability == "transient_local"
        return self.is_static_tf or (self.to_ros and self.pair.horus in _MAPS)

    @property
    def may_latch(self) -> bool:
        """Whether a ROS peer that latches makes the route latch."""
        return self.qos.durability == "auto" and not self.is_command

    @property
    def types(self) -> str:
        names = (horus_name(self.pair.horus), self.pair.ros)
        return " -> ".join(names if self.to_ros else names[::-1])

    def title(self, ros_topic: str = "") -> str:
        names = (
            self.horus_topic,
            ros_topic or "/" * (self.ros_topic[0] not in "/~") + self.ros_topic,
        )
        return " -> ".join(names if self.to_ros else names[::-1])


def any_fits(globs: Iterable[str], names: Iterable[str]) -> bool:
    return any(fnmatch.fnmatchcase(name, glob) for glob in globs for name in names)


@dataclass(frozen=True)
class Auto:
    allow: tuple[str, ...] = ("*",)
    deny: tuple[str, ...] = ()

    def admits(self, *names: str) -> bool:
        """A glob may fit any of a topic's names."""
        return any_fits(self.allow, names) and not self.denies(*names)

    def denies(self, *names: str) -> bool:
        return any_fits(self.deny, names)


@dataclass(frozen=True)
class Rule:
    """Route keys for the discovered topics that have a name that fits one of the globs."""

    globs: tuple[str, ...]
    values: Mapping[str, Any]
    line: int


@dataclass(frozen=True)
class TableEntry:
    """One of a user's tables or structs, as text to compare. Only a table has a ROS type."""

    ros_type: str
    content: str


@dataclass(frozen=True)
class Config:
    catalog: Catalog
    routes: tuple[RouteSettings, ...] = ()
    auto: Auto | None = field(default_factory=Auto)
    horus_namespace: str | None = None
    fill_stamps: bool = True
    busy_poll: bool = False
    dicts: str = "ros"
    rules: tuple[Rule, ...] = ()
    path: Path | None = None
    table_files: tuple[Path, ...] = ()
    table_entries: tuple[TableEntry, ...] = ()
    # The file has no keys, which is more likely a mistake than a wish.
    is_empty: bool = False
    calls: tuple[CallSettings, ...] = ()
    # The IsaacSettings of a config that has the key.
    isaac: Any = None

    @property
    def isaac_routes(self) -> tuple[Any, ...]:
        return tuple(self.isaac.routes) if self.isaac else ()

    @property
    def options(self) -> Options:
        """Those of a route that sets none of its own."""
        return Options(fill_stamps=self.fill_stamps, dicts=self.dicts)
