"""Stamps and frames: filled in where the source has none, and checked for age."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from horus_bridge.convert.tables.sides import Source, Target
from horus_bridge.convert.vias.times import MILLISECOND, SECOND, time_to_ros
from horus_bridge.convert.wire.code import Code
from horus_bridge.convert.wire.shapes import FlatField, Number, Record, Text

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


def _outermost_first(record: Record) -> list[int]:
    return sorted(range(len(record.leaves)), key=lambda at: record.leaves[at].path.count("."))


def is_frame(field: FlatField) -> bool:
    return isinstance(field.shape, Text) and field.path.rpartition(".")[2] in _FRAME_KEYS


def stamps(record: Record, is_ros: bool) -> Iterator[tuple[int, ...]]:
    """Where each stamp is, outermost first: seconds and nanoseconds, or HORUS's one number."""
    for position in _outermost_first(record):
        path, shape, _ = record.leaves[position]
        if is_ros and f".{path}".endswith(".header.stamp.sec"):
            yield position, position + 1
        elif not is_ros and f".{path}".endswith(".timestamp_ns") and isinstance(shape, Number):
            yield (position,)


def own(source: Source, is_ros: bool, outer: Header) -> Header:
    """The stamp and the frame that the way back would give the source's inner parts."""
    record = source.record
    frames = (
        source.values[at]
        for at in _outermost_first(record)
        if is_frame(record.leaves[at]) and f".{record.leaves[at].path}".endswith(".frame_id")
    )
    stamp = tuple(source.values[at] for at in next(stamps(record, is_ros), ()))
    return Header(outer.stamp or stamp, outer.frame or next(frames, ""))


def complete(target: Target, is_ros: bool, frameless: bool, outer: Header) -> Header:
    """Give each stamp and frame a value, outermost first. Returns the message's own."""
    stamp, frame = outer
    code, leaves = target.code, target.record.leaves
    for positions in stamps(target.record, is_ros):
        stamp = _complete_stamp(target, positions, stamp)
    for position in _outermost_first(target.record):
        path, given = leaves[position].path, target.values.get(position)
        if is_frame(leaves[position]):
            name = path.rpartition(".")[2]
            inherits = name == "frame_id" and frame
            fallback = (
                frame
                if inherits
                else f"context.frame({code.constant(name, name)}, {not frameless})"
            )
            if position not in target.fills:
                target.values[position] = code.let(
                    f"{given} or {fallback}" if given else fallback, target.hint(path)
                )
            if not given and not inherits:
                target.fills[position] = "from the route"
            frame = frame or (target.values[position] if name == "frame_id" else "")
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
            target.fills |= dict.fromkeys(positions, "from the clock")
            now = (
                code.call(time_to_ros, "context", "0") if len(positions) > 1 else "context.stamp(),"
            )
            hints = [target.hint(target.record.leaves[at].path) for at in positions]
            outer = tuple(code.unpack(now, len(positions), hints))
        target.values |= zip(positions, outer, strict=True)
    return outer or tuple(target.values.get(position, "0") for position in positions)
