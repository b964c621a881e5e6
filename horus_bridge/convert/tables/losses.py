"""Compiles the checks that count a cut when a value would not come back from the other side.

A field that no rule carries is compared with what the way back would put in it: the table's
constant, the frame or stamp around it, the route's frame, or its default.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from horus_bridge.convert.context import Context, covers
from horus_bridge.convert.errors import ConversionError
from horus_bridge.convert.pair import Direction
from horus_bridge.convert.tables import headers, values
from horus_bridge.convert.tables.draft import Draft
from horus_bridge.convert.tables.headers import Header
from horus_bridge.convert.tables.reader import Rule
from horus_bridge.convert.tables.sides import FoundField, Source, Target, common_path
from horus_bridge.convert.tables.via_calls import worked_out_again
from horus_bridge.convert.wire.code import Code, tuple_of
from horus_bridge.convert.wire.shapes import Many, Number, Record, Text
from horus_bridge.documents import DocumentError


def read_constants_back(draft: Draft, source: Record) -> None:
    """Notes what the table's other direction sets, by the source's paths."""
    back = Direction.TO_HORUS if draft.to_ros else Direction.TO_ROS
    scratch = Target(Code(""), source)
    for path, node in draft.table.constants[back].items():
        # The other direction reports its own mistakes.
        with contextlib.suppress(DocumentError):
            fields = scratch.find(path, node)
            for field, entry in zip(fields, values.spread(node, len(fields)), strict=True):
                draft.restored[field.leaf.path] = values.literal(entry, field.leaf)


def check_worked_out(draft: Draft, rules: Sequence[Rule], source: Source, target: Target) -> None:
    """A field that the way back works out, such as a path's length, is lost only if it differs."""
    for rule in rules:
        paths = "".join(rule.horus + rule.ros)
        if not draft.to_ros or draft.direction in rule.directions or not rule.via or "[" in paths:
            continue
        with contextlib.suppress(DocumentError):
            horus = [field for path in rule.horus for field in source.find(path, rule.node)]
            ros = [field for path in rule.ros for field in target.find(path, rule.node)]
            is_unread = not any(field.position in source.used for field in horus)
            if is_unread and (again := worked_out_again(draft, rule.via, horus, ros)):
                given = [field.read() for field in horus]
                differs = draft.code.call(_is_other, tuple_of(given), again)
                _report(draft, common_path(horus), f"({' or '.join(given)}) and {differs}")


def _is_other(given: tuple[float, ...], again: Any) -> bool:
    pairs = zip(given, again if len(given) > 1 else (again,), strict=True)
    return not all(
        math.isclose(a, b, rel_tol=1e-6, abs_tol=1e-6) or (math.isnan(a) and math.isnan(b))
        for a, b in pairs
    )


def check_unread(draft: Draft, source: Source, outer: Header) -> None:
    """Call once every rule has read its fields."""
    header = headers.own(source, not draft.to_ros, outer)
    unread = {at for at, _ in source.open_leaves() if at not in source.used}
    for stamp in headers.stamps(source.record, not draft.to_ros):
        if unread.issuperset(stamp):
            unread.difference_update(stamp)
            _check_stamp(draft, [FoundField(source, at) for at in stamp], header)
    for field in (FoundField(source, at) for at in sorted(unread)):
        if headers.is_frame(field.leaf) and field.leaf.path not in draft.restored:
            unread.remove(field.position)
            _check_frame(draft, field, header)
    vital = {at for at in unread if _is_vital(draft, FoundField(source, at).leaf.path)}
    for positions in (vital, unread - vital):
        for path, group in source.grouped(positions).items():
            fields = [FoundField(source, at) for at in group]
            is_one_value = len(fields) == 1 and not isinstance(fields[0].leaf.shape, Many)
            differs = " or ".join(_differs(draft, field) for field in fields)
            _report(draft, path, differs, source.values[group[0]] if is_one_value else "")
    for position, entries in source.entries.items():
        if position not in source.used:
            _check_other_entries(draft, FoundField(source, position))
            for entry in entries.values():
                check_unread(draft, entry, header)


def _is_vital(draft: Draft, path: str) -> bool:
    return covers((node.text() for node in draft.table.refuse_loss), path)


def _report(draft: Draft, path: str, condition: str, value: str = "", remedy: str = "") -> None:
    """`value` is shown in the warning, and `remedy` can show it as {0}."""
    code = draft.code
    draft.lost.append(path)
    if not condition or covers(draft.table.ignore, path):
        return
    other = draft.target_name.replace("{", "{{").replace("}", "}}")
    what = f"it is {'{0}' if value else 'set'}, and {other} has no place for it"
    arguments = [code.constant(path, f"path {path}"), code.constant(what, f"why {path}")]
    arguments += [value] * bool(value)
    if _is_vital(draft, path):
        draft.refused.append(path)
        report = f"context.refuse({', '.join(arguments)})"
    else:
        arguments += [f"remedy={code.constant(remedy, 'remedy')}"] if remedy else []
        report = f"context.cut({', '.join(arguments)})"
    with code.block(f"if {condition}:"):
        code.line(report)


def _differs(draft: Draft, field: FoundField) -> str:
    code, (path, shape, _) = draft.code, field.leaf
    value, restored = field.message.values[field.position], draft.restored.get(path, shape.default)
    if isinstance(shape, Many):
        if not restored:
            return f"len({value})"
        given = value if isinstance(shape.item, Number) else f"tuple({value})"
        return f"{given} != {code.constant(restored, f'default {path}')}"
    if not restored:
        return value
    if isinstance(shape, Number) and math.isnan(restored):
        return f"{value} == {value}"
    if isinstance(shape, Number) and shape.kind == "f32":
        restored = float(np.float32(restored))
    return f"{value} != {code.literal(restored, f'default {path}')}"


def _check_stamp(draft: Draft, fields: list[FoundField], header: Header) -> None:
    given = tuple(field.message.values[field.position] for field in fields)
    is_inner, is_set = given != header.stamp, " or ".join(given)
    if draft.to_ros and (is_inner or draft.pair.horus.is_command):
        # HORUS stamps each part of a message as it is built, and a command as it is sent.
        condition = ""
    elif is_inner:
        differences = (f"{a} != {b}" for a, b in zip(given, header.stamp, strict=True))
        condition = f"({is_set}) and ({' or '.join(differences)})"
    else:
        condition = is_set
    _report(draft, common_path(fields), condition)


def _check_frame(draft: Draft, field: FoundField, header: Header) -> None:
    path, given = field.leaf.path, field.message.values[field.position]
    key = path.rpartition(".")[2]
    restored = f"context.frames[{draft.code.constant(key, key)}]"
    remedy = f"If it never changes, give the route `{key}: {{0}}`"
    if key == "frame_id" and given != header.frame:
        restored, remedy = f"({header.frame} or {restored})", ""
    _report(draft, path, f"{given} and {given} != {restored}", given, remedy)


def _check_other_entries(draft: Draft, field: FoundField) -> None:
    """For a list of which the table picks some entries, as in `points[0].x`."""
    code, source, (path, shape, _) = draft.code, field.message, field.leaf
    assert isinstance(shape, Many) and isinstance(source, Source)
    given, picked = source.values[field.position], frozenset(source.entries[field.position])
    needed, unit = max(picked) + 1, shape.item.size if isinstance(shape.item, Number) else 1
    name = values.path_of(code, field.leaf)
    is_open_ended = isinstance(shape.item, Record) and not shape.fixed
    if is_open_ended:
        is_command = draft.pair.horus.is_command
        with code.block(f"if len({given}) > {needed}:"):
            details = f"len({given})", str(needed), name, code.literal(is_command)
            code.line(code.call(_report_surplus, "context", *details))
    if field.position in source.optional and not covers(draft.table.ignore, path):
        draft.changed[path] = why = "an entry that it lacks arrives as defaults"
        with code.block(f"if len({given}) < {needed * unit}:"):
            code.line(f"context.cut({name}, {code.constant(why, f'why {path}')})")
    if len(picked) != (needed if is_open_ended else shape.limit):
        draft.changed[path] = why = "only the entries that the table names cross"
        others = code.constant((shape, picked), f"picked {path}")
        if not covers(draft.table.ignore, path):
            with code.block(f"if {code.call(_has_other_entries, given, '*' + others)}:"):
                code.line(f"context.cut({name}, {code.constant(why, f'why {path}')})")


def _report_surplus(context: Context, count: int, read: int, path: str, is_command: bool) -> None:
    if is_command:
        raise ConversionError(
            f"{path} has {count} entries; {read} alone would be another command{context.advice()}"
        )
    context.cut(path, "{} of its {} entries crossed", read, count)


def _has_other_entries(entries: Any, shape: Many, picked: frozenset[int]) -> bool:
    item = shape.item
    if isinstance(item, Number):
        entries = np.frombuffer(entries, item.dtype).tolist()
    if isinstance(item, Number | Text) and not shape.fixed and len(entries) > max(picked) + 1:
        return True
    blanks = [*shape.initial] if shape.fixed else [item.default] * (max(picked) + 1)
    pairs = enumerate(zip(entries, blanks, strict=False))
    return any(entry != blank for index, (entry, blank) in pairs if index not in picked)
