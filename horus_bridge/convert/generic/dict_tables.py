"""Tables with `horus: dict`, which map a user's own keys. The dict's shape follows from them."""

from __future__ import annotations

import difflib
import fnmatch
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from horus_bridge.convert.errors import ConversionError
from horus_bridge.convert.generic.dict_shapes import record_for
from horus_bridge.convert.generic.forms import Form
from horus_bridge.convert.generic.leaves import leaves_of
from horus_bridge.convert.generic.plain import to_plain, wrong
from horus_bridge.convert.pair import Direction
from horus_bridge.convert.tables.reader import Rule, Table, read_table
from horus_bridge.convert.wire.ros_types import ros_record
from horus_bridge.documents import Mistakes, Node
from horus_bridge.messages import GenericMessage

# What a table for a dict may have beside the keys of every table.
DICT_KEYS = ("topics", "ignore", "order", "bare")
_FILLED_IN = ("stamp", "frame_id", "child_frame_id", "header")


class _DictCommand(GenericMessage):
    is_command = True


@dataclass(frozen=True, eq=False)
class DictTable:
    table: Table
    topics: tuple[str, ...]
    ignore: tuple[str, ...]
    # The keys that the entries of a list stand for.
    order: tuple[str, ...]
    is_bare: bool

    @property
    def place(self) -> str:
        return f"{self.table.horus.file}:{self.table.horus.line}"

    def serves(self, horus_topic: str) -> bool:
        return not self.topics or any(fnmatch.fnmatchcase(horus_topic, p) for p in self.topics)


def is_dict_table(node: Node) -> bool:
    return any(
        key.lower() == "horus" and str(entry.value).lower() in ("dict", "genericmessage")
        for key, entry in node.mapping().items()
    )


def read_dict_table(node: Node, mistakes: Mistakes) -> DictTable:
    entries = node.mapping()
    ours = {key.lower(): entry for key, entry in entries.items() if key.lower() in DICT_KEYS}
    for key, entry in entries.items():
        if key.lower() not in ours and (near := difflib.get_close_matches(key, DICT_KEYS, 1, 0.8)):
            raise entry.error(f"unknown key {key!r}; did you mean {near[0]!r}?")
    usual = {key: entry for key, entry in entries.items() if key.lower() not in DICT_KEYS}
    topics, ignore, order = (
        tuple(entry.text() for entry in ours[key].one_or_more()) if key in ours else ()
        for key in ("topics", "ignore", "order")
    )
    is_bare = "bare" in ours and ours["bare"].flag()
    return DictTable(
        read_table(replace(node, value=usual), mistakes), topics, ignore, order, is_bare
    )


class TableForm(Form):
    def __init__(self, declared: DictTable, is_command: bool) -> None:
        table = declared.table
        record = record_for(table, ros_record(table.ros_name))
        super().__init__(_DictCommand if is_command else GenericMessage, record, table)
        self.declared, self._leaves_of = declared, leaves_of(record)
        self._required = list(_required_keys(table.rules))
        self._check_keys()

    @property
    def keys(self) -> list[str]:
        return [*self.record.members, *self.declared.ignore]

    def fits(self, value: Any) -> bool:
        """One key is enough: read by another shape, the others could have another unit."""
        if type(value) is dict:
            return not value.keys().isdisjoint(self.record.members)
        return self.declared.is_bare or (type(value) is list and bool(self.declared.order))

    def leaves(self, value: Any) -> Sequence[Any]:
        declared = self.declared
        if type(value) is not dict:
            value = self._named(value)
        if declared.ignore:
            value = {key: entry for key, entry in value.items() if key not in declared.ignore}
        leaves: Sequence[Any] = self._leaves_of(value)
        for path in self._required:
            if _lacks(value, path):
                raise ConversionError(
                    f"a dict lacks {'.'.join(path)!r}, which the table at {declared.place} maps; "
                    "send it, or give it `optional: true` there"
                )
        return leaves

    def value(self, leaves: Sequence[Any]) -> Any:
        named = to_plain(self.record, iter(leaves), None)
        if self.declared.is_bare:
            return next(iter(named.values()))
        return [named.get(key) for key in self.declared.order] or named

    def _named(self, value: Any) -> dict[str, Any]:
        order = self.declared.order
        if self.declared.is_bare:
            return dict.fromkeys(self.record.members, value)
        if len(value) != len(order):
            raise wrong(
                f"by the table at {self.declared.place}, a message",
                f"a list of {len(order)}",
                value,
            )
        return dict(zip(order, value, strict=True))

    def _check_keys(self) -> None:
        declared, node, members = self.declared, self.table.horus, self.record.members
        if both := members.keys() & set(declared.ignore):
            raise node.error(f"{min(both)!r} is mapped and also under `ignore`; remove one")
        if declared.is_bare and (len(members) != 1 or declared.order):
            raise node.error("`bare` is for a table that has one key and no `order`")
        if declared.order and sorted(declared.order) != sorted(self.keys):
            raise node.error(
                f"`order` must name each key once: {', '.join(self.keys)}; "
                "list the entries that do not cross under `ignore` too"
            )


def _required_keys(rules: Sequence[Rule]) -> Iterator[list[str]]:
    """A default in place of a forgotten key could be a command to go to 0."""
    for rule in rules:
        is_filled_in = all(path.rpartition(".")[2] in _FILLED_IN for path in rule.ros)
        if Direction.TO_ROS in rule.directions and not rule.optional and not is_filled_in:
            for path in rule.horus:
                names = path.partition("[")[0].split(".")
                yield names
                yield from (names + inner for inner in _required_keys(rule.fields or ()))


def _lacks(value: Any, path: Sequence[str]) -> bool:
    if type(value) is list:
        return any(_lacks(entry, path) for entry in value)
    return path[0] not in value or (len(path) > 1 and _lacks(value[path[0]], path[1:]))
