"""For rules that look at what a message says before they send it."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from horus_bridge.bridge.topics.rules.outlet import Outlet, own_copy
from horus_bridge.bridge.topics.rules.stream import StreamRule
from horus_bridge.config.settings import RouteSettings
from horus_bridge.convert.errors import VALUE_ERRORS, ConversionError
from horus_bridge.convert.pair import Codec
from horus_bridge.convert.wire.shapes import Many, Number, Record

Values = Sequence[Any]


class NotFiniteError(ConversionError):
    reason = "not_finite"


class View:
    """One end of a route, the ROS or the HORUS one, whose type the rule understands."""

    def __init__(self, settings: RouteSettings, is_ros: bool) -> None:
        pair = settings.pair
        self.codec = Codec.of_ros(pair.ros) if is_ros else Codec.of_horus(pair.horus)
        self.record, self.is_source = self.codec.record, is_ros != settings.to_ros
        self.index = self.record.index

    def read(self, payload: Any, messages: Sequence[Any]) -> list[Values]:
        """The values of a source message, or of each message that it became."""
        read = self.codec.read
        return [read(payload)] if self.is_source else [read(message) for message in messages]


class Converted(NamedTuple):
    messages: list[Any]
    stamp_ns: int


class ReadingRule(StreamRule):
    """Converts a message when it comes, and decides afterwards."""

    def __init__(self, relay: Outlet) -> None:
        super().__init__(relay)
        # Any limit makes the converter report the stamp.
        self.context.refuses_stale, self.context.max_age_ns = False, 1

    def receive(self, payload: Any, sent_at: float) -> bool:
        self._is_offered = False
        self.relay.attempt(self._convert_and_judge, payload, sent_at)
        return self._is_offered

    def judge(self, payload: Any, converted: Converted, sent_at: float) -> bool:
        """Offer the message, or raise to refuse it."""
        raise NotImplementedError

    def convert_aside(self, payload: Any) -> list[Any]:
        context = self.context.aside()
        return [own_copy(message) for message in self.relay.convert(payload, context)]

    def read_aside(self, view: View, payload: Any) -> list[Values]:
        """Empty for a message that is damaged, which is counted when it is received."""
        try:
            return view.read(payload, () if view.is_source else self.convert_aside(payload))
        except (ConversionError, *VALUE_ERRORS):
            return []

    def _convert_and_judge(self, payload: Any, sent_at: float) -> None:
        context = self.context
        self.note_wait(sent_at)
        context.stamp_ns = 0
        messages = [own_copy(message) for message in self.relay.convert(payload, context)]
        context.waited_ns = 0
        self._is_offered = self.judge(payload, Converted(messages, context.stamp_ns), sent_at)


def finite_check(record: Record, allows_nan: bool = False) -> Callable[[Values], None]:
    """Raises NotFiniteError. Infinity is a value of a field whose default it is: "no limit"."""
    numbers: list[int] = []
    lists: list[tuple[int, np.dtype[Any]]] = []
    nested: list[tuple[int, Callable[[Values], None]]] = []
    for at, leaf in enumerate(record.leaves):
        item = leaf.shape.item if isinstance(leaf.shape, Many) else leaf.shape
        if isinstance(item, Record):
            nested.append((at, finite_check(item, allows_nan)))
        elif isinstance(item, Number) and item.is_float:
            if item is leaf.shape:
                numbers.append(at)
            else:
                lists.append((at, item.dtype))

    def refuse(at: int, value: float) -> None:
        if value != record.default[at] and not (allows_nan and math.isnan(value)):
            raise NotFiniteError(f"{record.leaves[at].path} of a command is {value}")

    def check(values: Values) -> None:
        for at in numbers:
            if not math.isfinite(values[at]):
                refuse(at, values[at])
        for at, dtype in lists:
            entries = np.frombuffer(values[at], dtype)
            for value in entries[~np.isfinite(entries)].tolist():
                refuse(at, value)
        for at, check_entry in nested:
            for entry in values[at]:
                check_entry(entry)

    return check
