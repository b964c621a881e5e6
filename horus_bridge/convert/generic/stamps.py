"""Stamps and frames of messages that cross without a table."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from horus_bridge.convert.context import Context
from horus_bridge.convert.pair import Codec
from horus_bridge.convert.tables import headers
from horus_bridge.convert.tables.sides import Target
from horus_bridge.convert.vias.times import time_to_ros
from horus_bridge.convert.wire.code import Code
from horus_bridge.convert.wire.shapes import Record
from horus_bridge.convert.wire.texts import count_mended


def checked_reader(end: Codec) -> Callable[[Any, Context], Any]:
    """Gives a payload's leaves, and checks its age."""
    code = Code("payload, context")
    names = code.unpack(code.let(code.call(end.read, "payload")), len(end.record.leaves))
    headers.check_age(code, end.record, names)
    if not end.is_ros:
        count_mended(code, end.record, names)
    code.line(f"return [{', '.join(names)}]")
    return code.build(f"read {end.record.name}")


def check_age_of(value: Any, context: Context) -> None:
    if context.max_age_ns:
        stamp = value.get("timestamp_ns") if isinstance(value, dict) else 0
        context.check_age(stamp if isinstance(stamp, int) else 0)


def header_filler(record: Record) -> Callable[[list[Any], Context], list[Any]]:
    """Fills an empty stamp and frame, and checks the age of a given one."""
    code = Code("leaves, context")
    names = code.unpack("leaves", len(record.leaves))
    headers.check_age(code, record, names)
    target = Target(code, record)
    target.values = dict(enumerate(names))
    if "header.stamp.sec" in record.index:
        sec, nanosec = names[record.index["header.stamp.sec"] :][:2]
        code.line(
            f"if not {sec} and not {nanosec}: {sec}, "
            f"{nanosec} = {code.call(time_to_ros, 'context', '0')}"
        )
        headers.complete(target, True, False, headers.Header())
    code.line(f"return [{', '.join(target.expressions())}]")
    return code.build(f"fill {record.name}")
