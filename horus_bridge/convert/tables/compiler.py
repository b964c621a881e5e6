"""Compiles one direction of a table into a function: read, apply each rule, write."""

from __future__ import annotations

import contextlib
import sys
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from horus_bridge.convert.context import Context
from horus_bridge.convert.pair import Conversion, Direction, Pair
from horus_bridge.convert.tables import headers, losses, values
from horus_bridge.convert.tables.copies import copy_fields
from horus_bridge.convert.tables.draft import Draft
from horus_bridge.convert.tables.reader import Rule, Table
from horus_bridge.convert.tables.sides import FoundField, Source, Target, only_list
from horus_bridge.convert.tables.via_calls import call_via, takes_columns
from horus_bridge.convert.vias.paths import thin
from horus_bridge.convert.wire.code import Code, tuple_of
from horus_bridge.convert.wire.columns import is_flat
from horus_bridge.convert.wire.entries import each_entry
from horus_bridge.convert.wire.shapes import Record
from horus_bridge.convert.wire.texts import count_mended
from horus_bridge.documents import DocumentError, Node


class _Headers(NamedTuple):
    """Those of the message around a list, on each side."""

    source: headers.Header = headers.Header()
    target: headers.Header = headers.Header()


def compile_table(table: Table, pair: Pair, direction: Direction) -> Conversion:
    """Raises DocumentError with every mistake in the table."""
    draft, (reads, writes) = Draft(table, pair, direction), pair.ends(direction)
    code = draft.code
    source, target = Source(code, reads.record), Target(code, writes.record)
    code.line(f"{source.variables} = {code.call(reads.read, 'payload', hint='read')}")
    headers.check_age(code, reads.record, list(source.values.values()))
    if draft.to_ros:
        count_mended(code, reads.record, source.values.values())
    losses.read_constants_back(draft, reads.record)
    for node in table.refuse_loss:
        with draft.mistakes.collecting():
            _require_field(node, *draft.horus_and_ros(reads.record, writes.record))
    if table.split and not draft.to_ros:
        with draft.mistakes.collecting():
            _split(draft, table.split, source, target)
    for path, node in table.constants[direction].items():
        with draft.mistakes.collecting():
            _set_constant(draft, node, target.find(path, node))
    result = _message(draft, table.rules, source, target, _Headers())
    draft.mistakes.raise_any()
    payload = code.call(writes.write, "context", *result, hint="write")
    code.line(f"yield {payload}" if draft.repeats else f"return ({payload},)")
    return draft.conversion(code.build(f"{pair} {direction.value}"))


def _require_field(node: Node, horus: Record, ros: Record) -> None:
    """A slip in `refuse_loss` would take a guard away unnoticed."""
    path = node.text().replace("[]", "[0]")
    with contextlib.suppress(DocumentError):
        Target(Code(""), horus).find(path, node)
        return
    Target(Code(""), ros).find(path, node)


def _message(
    draft: Draft, all_rules: Sequence[Rule], source: Source, target: Target, outer: _Headers
) -> list[str]:
    """An expression for each field of the target."""
    rules = [rule for rule in all_rules if draft.direction in rule.directions]
    for rule in rules:
        with draft.mistakes.collecting():
            if rule.via:
                call_via(draft, rule.via, *_fields(draft, rule, source, target))
            elif rule.fields is None:
                copy_fields(draft, rule, *_fields(draft, rule, source, target))
    # Lists come last, since their entries inherit the header.
    header = _Headers(
        headers.own(source, not draft.to_ros, outer.source),
        headers.complete(target, draft.to_ros, draft.table.frameless, outer.target),
    )
    for rule in rules:
        with draft.mistakes.collecting():
            if rule.fields is not None:
                _each_entry(draft, rule, *_fields(draft, rule, source, target), header)
    losses.check_worked_out(draft, all_rules, source, target)
    losses.check_unread(draft, source, outer.source)
    draft.filled[:0], draft.defaults[:0] = target.filled(), target.defaults()
    draft.limits[:0] = target.limits()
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
            f"with {entry.value}" if isinstance(entry.value, str) else "with a constant"
        )


def _in_pieces(entries: list[Any], size: int) -> Iterator[list[Any]]:
    for start in range(0, len(entries) or 1, size):
        yield entries[start : start + size]


def _one_by_one(context: Context, entries: list[Any], path: str) -> Iterator[list[Any]]:
    if not entries:
        context.cut(path, "it is empty, and with a message for each entry HORUS gets none")
    for entry in entries:
        yield [entry]


def _split(draft: Draft, node: Node, source: Source, target: Target) -> None:
    """Run the rest once for each piece of a ROS list that one HORUS message can hold."""
    code, fields = draft.code, source.find(node.text(), node)
    if not only_list(fields, Record) or fields[0].message is not source:
        raise node.error(f"split needs a list of messages, and {node.value} is not one")
    whole = next((r for r in draft.table.rules if r.ros == (node.text(),) and r.fields), None)
    room = only_list(target.find(whole.horus[0], whole.node), Record) if whole else None
    entries = source.values[fields[0].position]
    if room:
        pieces = code.call(_in_pieces, entries, code.literal(room.limit or sys.maxsize))
    else:
        pieces = code.call(_one_by_one, "context", entries, values.path_of(code, fields[0].leaf))
        draft.changed[node.text()] = "each entry becomes a message, so an empty list becomes none"
    code.enter(f"for {entries} in {pieces}:")
    draft.repeats = True


def _each_entry(
    draft: Draft,
    rule: Rule,
    given: list[FoundField],
    wanted: list[FoundField],
    header: _Headers,
) -> None:
    code, reads, writes = draft.code, only_list(given, Record), only_list(wanted, Record)
    if not (
        reads and writes and isinstance(reads.item, Record) and isinstance(writes.item, Record)
    ):
        raise rule.node.error(
            "`fields:` needs a list of messages on each side; for one message, write dotted paths"
        )
    (source_list,), (target_list,) = given, wanted
    entries, rules = source_list.read(), rule.fields or ()
    if rule.thin and writes.limit:
        path = values.path_of(code, target_list.leaf)
        entries = code.call(thin, "context", entries, code.literal(writes.limit), path, hint="thin")
    source = Source(code, reads.item, source_list.leaf.path + "[]")
    target = Target(code, writes.item, target_list.leaf.path + "[]")
    vias = (inner.via for inner in rules if inner.via)
    if is_flat(reads.item) and is_flat(writes.item) and all(takes_columns(draft, v) for v in vias):
        convert = code.variable(f"entry {target_list.hint}")
        with code.block(f"def {convert}{tuple_of(['context', *source.values.values()])}:"):
            code.line(f"return {tuple_of(_message(draft, rules, source, target, header))}")
        result = code.let(code.call(each_entry, convert, "context", entries), target_list.hint)
    else:
        result = code.let("[]", target_list.hint)
        with code.block(f"for {source.variables} in {entries}:"):
            entry = _message(draft, rules, source, target, header)
            code.line(f"{result}.append({tuple_of(entry)})")
    target_list.write(rule.node, result)
