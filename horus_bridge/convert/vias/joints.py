"""Joint states and joint commands."""

from __future__ import annotations

import math
import struct
from collections.abc import Sequence
from typing import Annotated, Any

from horus_bridge.convert.context import Context
from horus_bridge.convert.errors import ConversionError, MalformedError
from horus_bridge.convert.vias.via import F64s, U8s, Via, can_change
from horus_bridge.messages import JointCommand
from horus_bridge.messages.declare.fields import fit_text

MAX_JOINTS = JointCommand.joint_names.capacity
NAME_BYTES = JointCommand.joint_names.item.size - 1
_COLUMNS = ("position", "velocity", "effort")

# A number for each joint in each list, or an empty list. The order is that of HORUS's modes.
Columns = Annotated[tuple[F64s, F64s, F64s], "position, velocity, effort"]
Joints = Annotated[tuple[list[bytes], Columns], "names, columns"]
Command = Annotated[tuple[list[bytes], Columns, U8s], "names, columns, modes"]


class NoJointsError(ConversionError):
    reason = "no_joints"


def _listed(names: Sequence[bytes]) -> str:
    return ", ".join(name.decode(errors="replace") for name in names)


def _rows(names: list[bytes], columns: Sequence[Any]) -> range:
    for column, title in zip(columns, _COLUMNS, strict=False):
        if len(column) not in (0, 8 * len(names)):
            raise MalformedError(f"{len(names)} joints have {len(column) // 8} values of {title}")
    return range(len(names))


def _picked(
    context: Context, names: list[bytes], rows: Sequence[int], limit: int | None
) -> Sequence[int]:
    """The rows of the route's `joints`, in that order. Without that key, all of them."""
    if not context.options.joints:
        return rows
    row_of = {names[row]: row for row in rows}
    wanted = [joint.encode() for joint in context.options.joints]
    wanted = [fit_text(joint, limit) for joint in wanted] if limit else wanted
    if absent := [joint for joint in wanted if joint not in row_of]:
        if len(absent) == len(wanted):
            raise NoJointsError(f"a message has none of `joints`; it has {_listed(names[:32])}")
        context.warn_once("joints", f"a message lacks these `joints`: {_listed(absent)}")
    return [row_of[joint] for joint in wanted if joint in row_of]


def _select(names: list[bytes], columns: Columns, rows: Sequence[int]) -> Joints:
    if rows == range(len(names)):
        return names, columns
    position, velocity, effort = (
        b"".join(column[8 * row : 8 * (row + 1)] for row in rows) for column in columns
    )
    return [names[row] for row in rows], (position, velocity, effort)


def _require_distinct(names: list[bytes]) -> None:
    if max(map(len, names), default=0) > NAME_BYTES:
        cut = [fit_text(name, NAME_BYTES) for name in names]
        if len(set(cut)) < len(set(names)):
            clash = [name for name, short in zip(names, cut, strict=True) if cut.count(short) > 1]
            raise ConversionError(
                f"these joints have one name once cut to {NAME_BYTES} bytes: {_listed(clash)}; "
                "shorten them, or pick one with `joints:`"
            )


def state_to_ros(context: Context, names: list[bytes], columns: Columns) -> Joints:
    return _select(names, columns, _picked(context, names, range(len(names)), NAME_BYTES))


# The writer of the struct counts these, since a dict keeps its empty lists.
@can_change(dict.fromkeys(("positions", "velocities", "efforts"), "an empty list arrives as zeros"))
def state_to_horus(context: Context, names: list[bytes], columns: Columns) -> Joints:
    rows = _picked(context, names, _rows(names, columns), None)
    if len(rows) > MAX_JOINTS:
        left_out = _listed([names[row] for row in rows[MAX_JOINTS:]])
        context.cut(
            "names",
            f"it holds {MAX_JOINTS} joints; left out: {left_out}",
            remedy="Pick the joints with the route's `joints:`",
        )
    names, columns = _select(names, columns, rows[:MAX_JOINTS])
    _require_distinct(names)
    return names, columns


def _floats(column: Any) -> tuple[float, ...]:
    return struct.unpack(f"<{len(column) // 8}d", column)


def _packed(values: Sequence[float]) -> bytes:
    return struct.pack(f"<{len(values)}d", *values)


@can_change(
    {"modes": "ROS has none, so a position or velocity that does not drive its joint is lost"}
)
def command_to_ros(context: Context, names: list[bytes], columns: Columns, modes: U8s) -> Joints:
    """ROS has no modes: the first list with a number for a joint says how it is driven."""
    rows = _picked(context, names, range(len(names)), NAME_BYTES)
    modes = [modes[row] for row in rows]
    if max(modes, default=0) > JointCommand.MODE_EFFORT:
        raise ConversionError(f"a joint has the unknown mode {max(modes)}")
    names, columns = _select(names, columns, rows)
    sent = []
    for level, column in enumerate(columns):
        asked = []
        for value, mode in zip(_floats(column), modes, strict=True):
            asked.append(value if mode <= level else math.nan)
            if value and mode > level:
                context.cut("modes", "a joint's mode does not use its {}", _COLUMNS[level])
            elif mode == level and math.isnan(value):
                context.cut("modes", "the {} that a joint's mode uses is NaN", _COLUMNS[level])
        needed = level in modes or any(value and not math.isnan(value) for value in asked)
        sent.append(_packed(asked) if needed else b"")
    position, velocity, effort = sent
    return names, (position, velocity, effort)


def command_to_horus(context: Context, names: list[bytes], columns: Columns) -> Command:
    rows = _picked(context, names, _rows(names, columns), None)
    if len(rows) > MAX_JOINTS:
        raise ConversionError(
            f"a command for {len(rows)} joints does not fit {MAX_JOINTS}; pick with `joints:`"
        )
    names, chosen = _select(names, columns, rows)
    _require_distinct(names)
    given = [_floats(column) or (math.nan,) * len(names) for column in chosen]
    modes = bytearray()
    for name, *asked in zip(names, *given, strict=True):
        levels = [level for level, value in enumerate(asked) if not math.isnan(value)]
        if not levels:
            raise ConversionError(
                f"a command has no position, velocity or effort for {_listed([name])}"
            )
        modes.append(levels[0])
    position, velocity, effort = (
        _packed([0.0 if math.isnan(value) else value for value in column]) for column in given
    )
    return names, (position, velocity, effort), modes


VIAS = [
    Via("joints", state_to_ros, state_to_horus),
    Via("joint_command", command_to_ros, command_to_horus),
]
