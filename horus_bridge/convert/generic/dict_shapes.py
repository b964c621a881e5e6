"""Works out what each key of a dict table holds, from the ROS field that it is mapped to."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from horus_bridge.convert.pair import Direction
from horus_bridge.convert.tables.reader import Rule, Table
from horus_bridge.convert.tables.sides import Target
from horus_bridge.convert.vias import ALL_VIAS
from horus_bridge.convert.wire.code import Code
from horus_bridge.convert.wire.shapes import (
    SPREAD_UP_TO,
    Many,
    Number,
    Record,
    Shape,
    Text,
    describe,
)
from horus_bridge.documents import Node, suggestion
from horus_bridge.messages.declare.fields import STRUCT_CODES

_KEY = re.compile(r"([^.\[\]]+(?:\.[^.\[\]]+){0,15})(?:\[(\d{1,3})\])?")
_FLOAT, _WHOLE = Number("f64"), Number("i64")
# A float cannot hold a time in nanoseconds.
_WHOLE_VIAS = ("time", "time_ms", "time_difference", "clock", "id", "long_id", "diagnostic_code")


def record_for(table: Table, ros: Record) -> Record:
    """Raises DocumentError."""
    tree = _tree(table.rules, ros)
    for path, node in table.constants[Direction.TO_HORUS].items():
        _put(tree, path, _shape_of_literals([node]), node)
    return _record("the dict", tree)


def _record(name: str, tree: dict[str, Any]) -> Record:
    members = {k: _record(k, v) if isinstance(v, dict) else v for k, v in tree.items()}
    return Record(name, members)


def _tree(rules: Sequence[Rule], ros: Record) -> dict[str, Any]:
    tree: dict[str, Any] = {}
    for rule in rules:
        for path, shape in zip(rule.horus, _shapes(rule, ros), strict=True):
            _put(tree, path, shape, rule.node)
    return tree


def _put(tree: dict[str, Any], path: str, shape: Shape, node: Node) -> None:
    if not (parts := _KEY.fullmatch(path)):
        raise node.error(f"{path!r} is not a key; write speed, pose.x or wheels[0]")
    *outer, name = parts[1].split(".")
    for step in outer:
        tree = tree.setdefault(step, {})
        if not isinstance(tree, dict):
            raise node.error(f"{step} is mapped whole, so {path} cannot be mapped too")
    if parts[2]:
        before = tree.get(name)
        if not isinstance(shape, Number):
            raise node.error(f"{path} must be a number; map a list of anything else whole")
        if isinstance(before, Many) and isinstance(before.item, Number):
            shape = shape if before.item.kind == shape.kind else _FLOAT
            del tree[name]
        count = max(int(parts[2]) + 1, len(before.initial) if isinstance(before, Many) else 0)
        shape = Many(shape, count, True, (0,) * count)
    if _kind_of(tree.setdefault(name, shape)) != _kind_of(shape):
        raise node.error(f"{path} is mapped to fields of different kinds; keep one")


def _kind_of(shape: Any) -> str:
    return "record" if isinstance(shape, dict) else describe(shape)


def _shapes(rule: Rule, ros: Record) -> list[Shape]:
    """One for each key of the rule."""
    side = Target(Code(""), ros)
    leaves = [place.leaf.shape for path in rule.ros for place in side.find(path, rule.node)]
    keys = len(rule.horus)
    if rule.enum:
        names = [replace(entry, value=name) for name, entry in rule.enum.mapping().items()]
        return [_shape_of_literals(names)] * keys
    if rule.fields is not None:
        item = getattr(leaves[0], "item", None)
        if not isinstance(item, Record):
            raise rule.node.error(
                "`fields:` needs a list of messages; otherwise write dotted paths"
            )
        return [Many(_record(rule.horus[0], _tree(rule.fields, item)))] * keys
    shapes: list[Shape] = list(_via_shapes(rule.via) if rule.via else leaves)
    if not rule.via:
        if keys == len(rule.ros) == 1:
            shapes = [_shape_at(ros, rule.ros[0])]
        elif len(leaves) == 1 and isinstance(leaves[0], Many):
            shapes = [leaves[0].item] * keys
        shapes = [_loosened(shape, (rule.scale, rule.offset) != (1, 0)) for shape in shapes]
    if keys == 1 and 1 < len(shapes) <= SPREAD_UP_TO and all(isinstance(s, Number) for s in shapes):
        return [Many(_FLOAT, len(shapes), True, (0.0,) * len(shapes))]
    if keys != len(shapes):
        raise rule.node.error(f"{rule.node.key} names {keys} keys, and this takes {len(shapes)}")
    return shapes


def _shape_at(record: Record, path: str) -> Shape:
    """The path is known to be good."""
    shape: Any = record
    for step in re.findall(r"[^.\[\]]+", path):
        shape = shape.item if isinstance(shape, Many) else shape.members[step]
    found: Shape = shape
    return found


def _loosened(shape: Any, is_scaled: bool) -> Any:
    """A dict has no limits on length, and a scaled value need not be whole."""
    if isinstance(shape, Record):
        members = {name: _loosened(member, is_scaled) for name, member in shape.members.items()}
        return Record(shape.name, members)
    if isinstance(shape, Many):
        return replace(shape, item=_loosened(shape.item, is_scaled))
    if isinstance(shape, Text):
        return Text()
    return _FLOAT if is_scaled else shape


def _via_shapes(node: Node) -> Iterator[Shape]:
    name = node.text().lower()
    named = [via for via in ALL_VIAS if via.name == name]
    if not named:
        hint = suggestion(name, (via.name for via in ALL_VIAS))
        raise node.error(f"unknown via {node.value!r}{hint or '; docs/tables.md lists them'}")
    for kind in (value.kind for value in named[0].horus):
        if kind == "number":
            yield _WHOLE if name in _WHOLE_VIAS else _FLOAT
        elif kind in ("text", "texts"):
            yield Text() if kind == "text" else Many(Text())
        elif kind.removesuffix("[]") in STRUCT_CODES:
            yield Many(Number(kind[:-2]))
        else:
            raise node.error(f"via {name} serves a HORUS type, and cannot be used for a dict")


def _shape_of_literals(nodes: Sequence[Node]) -> Shape:
    if all(node.is_number() for node in nodes):
        return _WHOLE if all(isinstance(node.number(), int) for node in nodes) else _FLOAT
    return Number("bool") if all(n.text().lower() in ("true", "false") for n in nodes) else Text()
