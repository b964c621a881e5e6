"""Compiles one direction of a table into a function: read, apply each rule, write."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from horus_bridge.convert.pair import Conversion, Direction, Pair
from horus_bridge.convert.tables import headers, values
from horus_bridge.convert.tables.copies import copy_fields
from horus_bridge.convert.tables.draft import Draft
from horus_bridge.convert.tables.reader import Rule, Table
from horus_bridge.convert.tables.sides import FoundField, Source, Target, only_list
from horus_bridge.convert.tables.via_calls import call_via
from horus_bridge.convert.vias.paths import thin
from horus_bridge.convert.wire.code import tuple_of
from horus_bridge.convert.wire.shapes import Record
from horus_bridge.documents import Node


def compile_table(table: Table, pair: Pair, direction: Direction) -> Conversion:
    """Raises DocumentError with every mistake in the table."""
    draft, (reads, writes) = Draft(table, pair, direction), pair.ends(direction)
    code = draft.code
    source, target = Source(code, reads.record), Target(code, writes.record)
    code.line(f"{source.variables} = {code.call(reads.read, 'payload', hint='read')}")
    headers.check_age(code, reads.record, list(source.values.values()))
    if table.split and not draft.to_ros:
        with draft.mistakes.collecting():
            _split(draft, table.split, source, target)
    for path, node in table.constants[direction].items():
        with draft.mistakes.collecting():
            _set_constant(draft, node, target.find(path, node))
    result = _message(draft, table.rules, source, target, headers.Header())
    draft.mistakes.raise_any()
    payload = code.call(writes.write, "context", *result, hint="write")
    code.line(f"yield {payload}" if draft.repeats else f"return ({payload},)")
    return Conversion(
        code.build(f"{pair} {direction.value}"),
        lost=tuple(dict.fromkeys(draft.lost)),
        filled=tuple(dict.fromkeys(draft.filled)),
    )


def _message(
    draft: Draft, rules: Sequence[Rule], source: Source, target: Target, outer: headers.Header
) -> list[str]:
    """An expression for each field of the target."""
    rules = [rule for rule in rules if draft.direction in rule.directions]
    for rule in rules:
        with draft.mistakes.collecting():
            if rule.via:
                call_via(draft, rule.via, *_fields(draft, rule, source, target))
            elif rule.fields is None:
                copy_fields(draft, rule, *_fields(draft, rule, source, target))
    # Lists come last, since their entries inherit the header.
    header = headers.complete(target, draft.to_ros, draft.table.frameless, outer)
    for rule in rules:
        with draft.mistakes.collecting():
            if rule.fields is not None:
                _each_entry(draft, rule, *_fields(draft, rule, source, target), header)
    source.guard_surplus(draft.pair.horus.is_command)
    draft.lost[:0], draft.filled[:0] = source.lost(), target.filled()
    return target.expressions()


def _fields(
    draft: Draft, rule: Rule, source: Source, target: Target
) -> tuple[list[FoundField], list[FoundField]]:
    """Those that a rule reads, and those that it writes."""
    given, wanted = draft.source_and_target(rule.horus, rule.ros)
    return (
        [field for path in given for field in source.find(path, rule.node, rule.optional)],
        [field for path in wanted for field in target.find(path, rule.node)],
    )


def _set_constant(draft: Draft, node: Node, fields: list[FoundField]) -> None:
    for field, entry in zip(fields, values.spread(node, len(fields)), strict=True):
        value = values.literal(entry, field.leaf)
        field.write(node, draft.code.constant(value, f"fixed {field.leaf.path}"))
        assert isinstance(field.message, Target)
        field.message.fills[field.position] = (
            entry.value if isinstance(entry.value, str) else "constant"
        )


def _in_pieces(entries: list[Any], size: int, keep_empty: bool) -> Iterator[list[Any]]:
    for start in range(0, len(entries) or keep_empty, size):
        yield entries[start : start + size]


def _split(draft: Draft, node: Node, source: Source, target: Target) -> None:
    """Run the rest once for each piece of a ROS list that one HORUS message can hold."""
    code, fields = draft.code, source.find(node.text(), node)
    if not only_list(fields, Record) or fields[0].message is not source:
        raise node.error(f"split needs a list of messages, and {node.value} is not one")
    whole = next((r for r in draft.table.rules if r.ros == (node.text(),) and r.fields), None)
    room = only_list(target.find(whole.horus[0], whole.node), Record) if whole else None
    entries = source.values[fields[0].position]
    size, keep_empty = code.literal(room.limit if room else 1), code.literal(bool(room))
    code.enter(f"for {entries} in {code.call(_in_pieces, entries, size, keep_empty)}:")
    draft.repeats = True


def _each_entry(
    draft: Draft,
    rule: Rule,
    given: list[FoundField],
    wanted: list[FoundField],
    header: headers.Header,
) -> None:
    code, reads, writes = draft.code, only_list(given, Record), only_list(wanted, Record)
    if not (
        reads and writes and isinstance(reads.item, Record) and isinstance(writes.item, Record)
    ):
        raise rule.node.error(
            "`fields:` needs a list of messages on each side; for one message, write dotted paths"
        )
    (source_list,), (target_list,) = given, wanted
    entries, result = source_list.read(), code.let("[]", target_list.hint)
    if rule.thin and writes.limit:
        path = values.path_of(code, target_list.leaf)
        entries = code.call(thin, "context", entries, code.literal(writes.limit), path, hint="thin")
    source = Source(code, reads.item, source_list.leaf.path + "[]")
    target = Target(code, writes.item, target_list.leaf.path + "[]")
    with code.block(f"for {source.variables} in {entries}:"):
        entry = _message(draft, rule.fields or (), source, target, header)
        code.line(f"{result}.append({tuple_of(entry)})")
    target_list.write(rule.node, result)
