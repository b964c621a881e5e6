"""Stamps and frames: filled in where the source has none, and checked for age."""

from __future__ import annotations

from typing import NamedTuple

from horus_bridge.convert.tables.sides import Target
from horus_bridge.convert.vias.times import MILLISECOND, SECOND, time_to_ros
from horus_bridge.convert.wire.code import Code
from horus_bridge.convert.wire.shapes import Number, Record, Text

_FRAME_KEYS = ("frame_id", "child_frame_id")


class Header(NamedTuple):
    """The expressions that an inner message takes from the one around it."""

    stamp: tuple[str, ...] = ()
    frame: str = ""


def check_age(code: Code, record: Record, names: list[str]) -> None:
    units = {
        "header.stamp.sec": SECOND,
        "header.stamp.nanosec": 1,
        "timestamp_ns": 1,
        "timestamp_ms": MILLISECOND,
    }
    found = ((record.index[path], unit) for path, unit in units.items() if path in record.index)
    terms = [
        f"{names[at]} * {unit}" for at, unit in found if isinstance(record.leaves[at].shape, Number)
    ]
    code.line(f"if context.max_age_ns: context.check_age({' + '.join(terms) or 0})")


def complete(target: Target, is_ros: bool, frameless: bool, outer: Header) -> Header:
    """Give each stamp and frame a value, outermost first. Returns the message's own."""
    stamp, frame = outer
    code, leaves = target.code, target.record.leaves
    for position in sorted(range(len(leaves)), key=lambda at: leaves[at].path.count(".")):
        path, shape = "." + leaves[position].path, leaves[position].shape
        name, given = path.rpartition(".")[2], target.values.get(position)
        if isinstance(shape, Text) and name in _FRAME_KEYS:
            inherits = name == "frame_id" and frame
            fallback = (
                frame
                if inherits
                else f"context.frame({code.constant(name, name)}, {not frameless})"
            )
            if position not in target.fills:
                target.values[position] = code.let(
                    f"{given} or {fallback}" if given else fallback, target.hint(path[1:])
                )
            if not given and not inherits:
                target.fills[position] = "route"
            frame = frame or (target.values[position] if name == "frame_id" else "")
        elif (
            path.endswith(".header.stamp.sec")
            if is_ros
            else name == "timestamp_ns" and isinstance(shape, Number)
        ):
            stamp = _complete_stamp(target, (position, position + 1)[: 1 + is_ros], stamp)
    for entries in target.entries.values():
        for entry in entries.values():
            complete(entry, is_ros, frameless, Header(stamp, frame))
    return Header(stamp, frame)


def _complete_stamp(
    target: Target, positions: tuple[int, ...], outer: tuple[str, ...]
) -> tuple[str, ...]:
    code = target.code
    if not any(position in target.values for position in positions):
        if not outer:
            target.fills |= dict.fromkeys(positions, "clock")
            now = (
                code.call(time_to_ros, "context", "0") if len(positions) > 1 else "context.stamp(),"
            )
            hints = [target.hint(target.record.leaves[at].path) for at in positions]
            outer = tuple(code.unpack(now, len(positions), hints))
        target.values |= zip(positions, outer, strict=True)
    return outer or tuple(target.values.get(position, "0") for position in positions)
