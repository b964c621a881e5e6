"""What the parts of the table compiler share."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TypeVar

from horus_bridge.convert.pair import Direction, Pair
from horus_bridge.convert.tables.reader import Table
from horus_bridge.convert.wire.code import Code
from horus_bridge.documents import Mistakes

T = TypeVar("T")


@dataclass
class Draft:
    """One direction of a table, while its function is being written."""

    table: Table
    pair: Pair
    direction: Direction
    code: Code = field(default_factory=lambda: Code("payload, context"))
    mistakes: Mistakes = field(default_factory=Mistakes)
    lost: list[str] = field(default_factory=list)
    filled: list[str] = field(default_factory=list)
    # One message can become several, so the function is a generator.
    repeats: bool = False

    @property
    def to_ros(self) -> bool:
        return self.direction is Direction.TO_ROS

    def horus_and_ros(self, source: T, target: T) -> tuple[T, T]:
        return (source, target) if self.to_ros else (target, source)

    def source_and_target(self, horus: T, ros: T) -> tuple[T, T]:
        return (horus, ros) if self.to_ros else (ros, horus)
