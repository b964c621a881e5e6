"""Compiles a rule that has no via: values are copied, scaled or looked up."""

from __future__ import annotations

from horus_bridge.convert.tables import values
from horus_bridge.convert.tables.draft import Draft
from horus_bridge.convert.tables.reader import Rule
from horus_bridge.convert.tables.sides import FoundField, only_list
from horus_bridge.convert.wire.shapes import FlatField, Number, describe


def copy_fields(
    draft: Draft, rule: Rule, given: list[FoundField], wanted: list[FoundField]
) -> None:
    are_messages = given[0].suffix.startswith(".") and wanted[0].suffix.startswith(".")
    if are_messages and len(rule.horus) == len(rule.ros) == 1:
        given, wanted = _matched_by_name(rule, given, wanted)
    if len(given) == len(wanted) and (
        len(given) > 1 or rule.enum or not _is_array_and_list(given, wanted)
    ):
        for source, target in zip(given, wanted, strict=True):
            target.write(rule.node, _moved(draft, rule, source.read(), source.leaf, target.leaf))
    else:
        _regroup(draft, rule, given, wanted)


def _is_array_and_list(given: list[FoundField], wanted: list[FoundField]) -> bool:
    """An array of one number is a single field, and still goes to a list as an array."""
    return "[0]" in (given[0].suffix, wanted[0].suffix) and bool(
        only_list(given, Number) or only_list(wanted, Number)
    )


def _matched_by_name(
    rule: Rule, given: list[FoundField], wanted: list[FoundField]
) -> tuple[list[FoundField], list[FoundField]]:
    ours, theirs = ({field.suffix: field for field in side} for side in (given, wanted))
    if not (ours.keys() <= theirs.keys() or theirs.keys() <= ours.keys()):
        odd = ", ".join(sorted(name[1:] for name in ours.keys() ^ theirs.keys())[:6])
        raise rule.node.error(
            f"{rule.horus[0]} and {rule.ros[0]} differ in {odd}; map their fields one by one"
        )
    shared = [name for name in ours if name in theirs]
    return [ours[name] for name in shared], [theirs[name] for name in shared]


def _moved(draft: Draft, rule: Rule, value: str, source: FlatField, target: FlatField) -> str:
    code, (horus, ros) = draft.code, draft.horus_and_ros(source, target)
    if rule.enum:
        table = values.enum_map(rule.enum, horus, ros, draft.to_ros)
        back = values.enum_map(rule.enum, horus, ros, not draft.to_ros)
        if merged := frozenset(key for key, other in table.items() if back[other] != key):
            condition = f"{value} in {code.constant(merged, f'merged {source.path}')}"
            _cut_if(draft, condition, value, source, "some of its values arrive as another")
        name = code.constant(table, f"enum {source.path}")
        return code.call(values.look_up, name, value, values.path_of(code, source))
    scale, offset = rule.scale, rule.offset
    if not draft.to_ros:
        scale, offset = 1 / scale, -offset / scale
    if (expression := values.moved(code, value, source, target, scale, offset)) is None:
        kinds = describe(horus.shape), describe(ros.shape)
        hint = "`fields:`" if "records" in kinds else "`via:` or `enum:`"
        raise rule.node.error(
            f"{horus.path} ({describe(horus.shape)}) cannot be mapped to {ros.path} "
            f"({describe(ros.shape)}) like this; pick another field, or use {hint}"
        )
    if _kind(target) == "bool" and _kind(source) != "bool":
        _cut_if(draft, f"{expression} not in (0, 1)", value, source, "only true and false cross")
    return expression


def _kind(field: FlatField) -> str:
    return field.shape.kind if isinstance(field.shape, Number) else ""


def _cut_if(draft: Draft, condition: str, value: str, source: FlatField, how: str) -> None:
    code, draft.changed[source.path] = draft.code, how
    what = code.constant("it is {}, which the other side has no value for", f"why {source.path}")
    with code.block(f"if {condition}:"):
        code.line(f"context.cut({values.path_of(code, source)}, {what}, {value})")


def _regroup(draft: Draft, rule: Rule, given: list[FoundField], wanted: list[FoundField]) -> None:
    """Between several numbers and one list of them."""
    code, gathered = draft.code, only_list(wanted, Number)
    shape, count = gathered or only_list(given, Number), len(given if gathered else wanted)
    if not shape or not isinstance(shape.item, Number) or (shape.fixed and shape.limit != count):
        horus, ros = draft.horus_and_ros(given, wanted)
        raise rule.node.error(
            f"the HORUS side has {len(horus)} fields and the ROS side {len(ros)}; "
            "map them one by one, or use a `via:` such as time or yaw"
        )
    packer = values.packer(shape.item, count)
    if gathered:
        entry = wanted[0].leaf._replace(shape=shape.item)
        numbers = [_moved(draft, rule, field.read(), field.leaf, entry) for field in given]
        wanted[0].write(rule.node, code.call(packer.pack, *numbers))
        return
    entry = given[0].leaf._replace(shape=shape.item)
    limits = code.constant((shape.item.size, count, True, entry.path), f"size {entry.path}")
    numbers = code.unpack(
        code.call(packer.unpack, f"context.fit_list({given[0].read()}, *{limits})"),
        count,
        [f"{given[0].hint} {index}" for index in range(count)],
    )
    for number, field in zip(numbers, wanted, strict=True):
        field.write(rule.node, _moved(draft, rule, number, entry, field.leaf))
