"""What the parts of the table compiler share."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, TypeVar

from horus_bridge.convert.pair import Conversion, Converter, Direction, Pair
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
    defaults: list[str] = field(default_factory=list)
    limits: list[str] = field(default_factory=list)
    refused: list[str] = field(default_factory=list)
    changed: dict[str, str] = field(default_factory=dict)
    # The constants that the other direction puts in the source's fields.
    restored: dict[str, Any] = field(default_factory=dict)
    # One message can become several, so the function is a generator.
    repeats: bool = False

    @property
    def to_ros(self) -> bool:
        return self.direction is Direction.TO_ROS

    @property
    def target_name(self) -> str:
        return self.pair.ros if self.to_ros else self.pair.horus_title

    def conversion(self, function: Converter) -> Conversion:
        return Conversion(
            function,
            lost=_once_each(self.lost),
            filled=_once_each(self.filled),
            defaults=_once_each(self.defaults),
            changed=self.changed,
            limits=_once_each(self.limits),
            refused=_once_each(self.refused),
        )

    def horus_and_ros(self, source: T, target: T) -> tuple[T, T]:
        return (source, target) if self.to_ros else (target, source)

    def source_and_target(self, horus: T, ros: T) -> tuple[T, T]:
        return (horus, ros) if self.to_ros else (ros, horus)


def _once_each(items: list[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(items))
