"""A config's `isaac` section. Its routes are read and run by the optional package `isaac`."""

from __future__ import annotations

import importlib
import importlib.util
from dataclasses import dataclass, field
from typing import Any

from horus_bridge.config import keys
from horus_bridge.config.keys import Key
from horus_bridge.config.route_keys import ROUTE_KEYS
from horus_bridge.config.settings import Config, RouteSettings
from horus_bridge.convert.generic.dicts import conversion_with
from horus_bridge.convert.pair import Direction, Pair, horus_name
from horus_bridge.documents import Mistakes, Node

MAX_ROUTES = 500
DIRECTIONS = ("isaac_to_ros", "ros_to_isaac", "isaac_to_horus", "horus_to_isaac")
UNUSED = "unused"
AXES = tuple(f"{part}.{axis}" for part in ("linear", "angular") for axis in "xyz")


def _elements(node: Node, _: Mistakes) -> tuple[str, ...]:
    names = tuple(entry.keyword((*AXES, UNUSED)) for entry in node.one_or_more())
    axes = [name for name in names if name != UNUSED]
    if not axes or len(set(axes)) < len(axes):
        raise node.error("elements must name at least one axis, and none twice")
    return names


def _numbers(least: float, most: float, about: str, count: int = 0, whole: bool = False) -> Key:
    def read(node: Node, _: Mistakes) -> tuple[float, ...]:
        if count and len(node.entries()) != count:
            raise node.error(f"{node.key} needs {count} numbers. {about}")
        entries = node.entries()
        return tuple(
            e.whole(int(least), int(most)) if whole else e.within(least, most) for e in entries
        )

    number = {"type": "integer" if whole else "number", "minimum": least, "maximum": most}
    return Key(about, {"type": "array", "items": number}, read)


# What Isaac's messages do not say. Each table lists those that it reads.
MEANING_KEYS = {
    "elements": Key(
        "The state's values in order, such as [linear.x, angular.z].", keys.TEXTS, _elements
    ),
    "pack": _numbers(1, 1000, "The sizes of the state's tensor, such as [1, 1, 2].", whole=True),
    "state_schema": keys.text("The text in the state's field `schema`."),
    "speed_frame": keys.word(
        ("robot", "odometry"), "The frame that the speed is in: robot or odometry."
    ),
    "tolerance": keys.number(0, 1e6, "How near to a goal counts as there, in metres."),
    "angles": keys.word(("zyx",), "Yaw, pitch and roll are radians, and turn in that order."),
    "phi": keys.word(("up", "down"), "Where a positive phi points from the level: up or down."),
    "box_x": keys.word(("column", "row"), "What a box's x counts: column or row."),
    "flip_axes": _numbers(0, 255, "The axes of the Joy whose sign is the opposite.", whole=True),
    "encoding": keys.word(
        ("rgb8", "bgr8", "rgba8", "bgra8", "yuv422", "yuv422_yuy2"),
        "The order of a pixel's colours, by its name in ROS.",
    ),
    "pinhole": _numbers(0, 1e6, "The camera's [fx, fy, cx, cy], as in ROS.", count=4),
    "depth_range": _numbers(0, 1e6, "The camera's [nearest, farthest] depth in metres.", count=2),
}
_NOT_FOR_ISAAC = ("publish_tf", "joints", "sample_rate", "channels")
ISAAC_ROUTE_KEYS = {
    **{name: key for name, key in ROUTE_KEYS.items() if name not in _NOT_FOR_ISAAC},
    "channel": keys.text("The channel in the header of each Isaac message."),
    "isaac_type": keys.text("A struct of the schemas, such as Odometry2Proto."),
    "direction": keys.word(DIRECTIONS, "Which way messages cross."),
    "kind": keys.word(("command",), "The delivery rule, where the types do not show it."),
    **MEANING_KEYS,
}
REQUIRED = ("channel", "isaac_type", "direction")
ISAAC_KEYS = {
    "schemas": keys.text("The folder of your SDK's .capnp files."),
    "address": keys.text("The address to listen on. Anyone who reaches it can send commands."),
    "port": keys.whole(1, 65_535, "The TCP port to listen on."),
    "clock": keys.word(("local", "ros"), "Whether Isaac's times are its own, or those of ROS."),
    "max_message_mb": keys.whole(1, 500, "The size of the largest message, with its buffers."),
    "routes": keys.entries(ISAAC_ROUTE_KEYS, REQUIRED, MAX_ROUTES, "The channels to carry."),
}
SECTION = Key(
    "Routes to and from an Isaac SDK application.",
    keys.mapping_of(ISAAC_KEYS, ["schemas"]),
    lambda node, _: node,
)


@dataclass(frozen=True, kw_only=True)
class IsaacRouteSettings(RouteSettings):
    """To the delivery rules, Isaac takes the place of the side that the route does not touch.

    On a route with ROS, `pair` is `isaac_pair`. On one with HORUS, each message passes through
    the ROS type that the two pairs share.
    """

    way: str
    channel: str
    isaac_pair: Pair
    has_buffers: bool

    @property
    def from_isaac(self) -> bool:
        return self.way.startswith("isaac")

    @property
    def has_horus(self) -> bool:
        return "horus" in self.way

    @property
    def isaac_direction(self) -> Direction:
        return Direction.TO_ROS if self.from_isaac else Direction.TO_HORUS

    @property
    def is_bulk(self) -> bool:
        return self.has_buffers or super().is_bulk

    def summary(self) -> list[str]:
        """What can happen to a message, in each half of its way."""
        halves = [self.isaac_pair.conversion(self.isaac_direction).summary()]
        if self.has_horus:
            lines = conversion_with(self.pair, self.direction, self.options).summary()
            halves = [
                [f"at Isaac's end, {line}" for line in halves[0]],
                [f"at HORUS's end, {line}" for line in lines],
            ]
        return [line for half in self._in_order(halves) for line in half]

    @property
    def types(self) -> str:
        names = [horus_name(self.isaac_pair.horus), self.pair.ros]
        return " -> ".join(self._in_order(names + [horus_name(self.pair.horus)] * self.has_horus))

    def title(self, ros_topic: str = "") -> str:
        ros = ros_topic or "/" * (self.ros_topic[0] not in "/~") + self.ros_topic
        other = self.horus_topic if self.has_horus else ros
        return " -> ".join(self._in_order([f"isaac:{self.channel}", other]))

    def _in_order(self, from_isaac: list[Any]) -> list[Any]:
        return from_isaac if self.from_isaac else from_isaac[::-1]


@dataclass(frozen=True)
class IsaacSettings:
    # The section as text, by which two versions of a config are compared.
    source: str
    schemas: Any = field(compare=False)
    routes: tuple[IsaacRouteSettings, ...] = field(compare=False)
    address: str = "127.0.0.1"
    port: int = 7655
    clock: str = "local"
    max_message_mb: int = 64


def read_isaac(node: Node, config: Config, mistakes: Mistakes) -> IsaacSettings | None:
    with mistakes.collecting():
        if not importlib.util.find_spec("capnp"):
            raise node.error("Isaac routes need pycapnp; install it with `pip install pycapnp`")
        settings: IsaacSettings = _part("reader").read_section(node, config, mistakes)
        return settings
    return None


def start_isaac(config: Config, parts: Any) -> Any:
    """The running routes, or None for a config that has no such section."""
    return config.isaac and _part("gateway").Gateway(config.isaac, parts, config.catalog)


def isaac_pairs(config: Config, name: str) -> list[Pair]:
    """Those of the struct of this name, or all for the name "isaac"."""
    return list(_part("listing").pairs_named(config.isaac.schemas, name)) if config.isaac else []


def _part(name: str) -> Any:
    """The package builds on the whole bridge, and only a config that asks for it loads it."""
    return importlib.import_module(f"horus_bridge.isaac.{name}")
