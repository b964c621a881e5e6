"""A HORUS type and a ROS type that can cross, however they do it."""

from __future__ import annotations

import enum
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from horus_bridge.convert.context import Context
from horus_bridge.convert.wire import cdr, horus_types
from horus_bridge.convert.wire.ros_types import ros_record
from horus_bridge.convert.wire.shapes import Record
from horus_bridge.messages import GenericMessage
from horus_bridge.messages.registry import HorusType

# Gives the messages that one becomes, each valid until the next is asked for.
# Raises ConversionError, or one of VALUE_ERRORS.
Converter = Callable[[Any, Context], Iterable[Any]]


class Direction(enum.Enum):
    TO_ROS = "horus_to_ros"
    TO_HORUS = "ros_to_horus"


BOTH = tuple(Direction)


@dataclass(frozen=True)
class Conversion:
    """One direction of a pair: its function, and what that can do to a message."""

    convert: Converter
    # The source's fields that do not cross.
    lost: tuple[str, ...] = ()
    # What the target gets from elsewhere, such as "timestamp_ns from the clock".
    filled: tuple[str, ...] = ()
    # The target's fields that keep their defaults.
    defaults: tuple[str, ...] = ()
    # How a value can change, by the path that its cut is counted under.
    changed: Mapping[str, str] = field(default_factory=dict)
    # The room in the target's texts and lists, such as "frame_id to 31 bytes".
    limits: tuple[str, ...] = ()
    # The lost fields for which a message is refused.
    refused: tuple[str, ...] = ()

    def summary(self) -> list[str]:
        """Lines for a user, each starting with a verb."""
        lists = {
            "loses {}": [path for path in self.lost if path not in self.refused],
            "refuses a message that sets {}": self.refused,
            "limits {}": self.limits,
        }
        losses = [line.format(", ".join(paths)) for line, paths in lists.items() if paths]
        losses += [f"can change {path}: {how}" for path, how in self.changed.items()]
        lists = {"fills {}": self.filled, "uses defaults for {}": self.defaults}
        rest = [line.format(", ".join(paths)) for line, paths in lists.items() if paths]
        return (losses or ["loses nothing"]) + rest


@dataclass(frozen=True)
class Codec:
    """A type as one end of a conversion."""

    record: Record
    read: cdr.Reader
    write: cdr.Writer
    is_ros: bool

    @classmethod
    def of_ros(cls, name: str) -> Codec:
        record = ros_record(name)
        return cls(record, cdr.reader(record), cdr.writer(record), True)

    @classmethod
    def of_horus(cls, type_: HorusType) -> Codec:
        record = horus_types.horus_record(type_)
        return cls(record, horus_types.reader(type_), horus_types.writer(type_), False)


def horus_name(type_: HorusType) -> str:
    return "dict" if type_ is GenericMessage else type_.__name__


@dataclass(frozen=True)
class Pair:
    horus: HorusType
    ros: str
    build: Callable[[Pair, Direction], Conversion] = field(compare=False)
    directions: tuple[Direction, ...] = BOTH
    note: str = ""
    _built: dict[Direction, Conversion] = field(default_factory=dict, compare=False, repr=False)

    def conversion(self, direction: Direction) -> Conversion:
        if direction not in self._built:
            self._built[direction] = self.build(self, direction)
        return self._built[direction]

    @property
    def vias(self) -> Sequence[Any]:
        """Those that its table may name beside the built-in ones, which they hide."""
        return ()

    @property
    def stands_for(self) -> HorusType:
        """The type that its HORUS messages stand for, which a route can name for a dict topic."""
        return self.horus

    @property
    def horus_title(self) -> str:
        return f"HORUS's {horus_name(self.horus)}"

    def ends(self, direction: Direction) -> tuple[Codec, Codec]:
        """The source and the target."""
        horus, ros = Codec.of_horus(self.horus), Codec.of_ros(self.ros)
        return (horus, ros) if direction is Direction.TO_ROS else (ros, horus)

    def way_round(self, direction: Direction) -> str:
        """How to carry what this pair cannot, as the end of "To carry everything, ..."."""
        if direction is Direction.TO_ROS:
            return (
                f"use `ros_type: horus_msgs/msg/{self.horus.__name__}` "
                "(`horus-bridge gen-msgs` writes it) or `ros_type: std_msgs/msg/String` (JSON)"
            )
        rust = f"`horus-bridge gen-rust {self.ros}` for Rust nodes"
        # A Tensor route of a MultiArray goes by its table, so it is not packed.
        python = (
            "packed" if self.ros.endswith("MultiArray") and "std_msgs/" in self.ros else "Tensor"
        )
        return f"use `horus_type: {python}` for Python nodes, or {rust}"

    def __str__(self) -> str:
        return f"{horus_name(self.horus)} <-> {self.ros}"
