"""The message that a converter reads and the one that it builds, addressed by field path."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from horus_bridge.convert.errors import ConversionError
from horus_bridge.convert.tables.values import packer
from horus_bridge.convert.wire.code import Code, tuple_of
from horus_bridge.convert.wire.shapes import FlatField, Many, Number, Record, Text
from horus_bridge.documents import Node, suggestion

MAX_INDEX = 4095
_ENTRY = re.compile(r"(.+?)\[(\d{1,7})\](?:\.(.+))?", re.ASCII)
# The one field of the record that stands for an entry in a list of numbers or texts.
_VALUE = "value"


class FoundField(NamedTuple):
    """One field of a FlatMessage that a path in a table names."""

    message: FlatMessage
    position: int
    # What the field's path has after the path that was asked for.
    suffix: str = ""

    @property
    def leaf(self) -> FlatField:
        leaf = self.message.record.leaves[self.position]
        return leaf._replace(path=self.message.full_path(leaf.path))

    def list_of(self, item: type) -> Many | None:
        shape = self.leaf.shape
        return shape if isinstance(shape, Many) and isinstance(shape.item, item) else None

    def read(self, carries: bool = True) -> str:
        """A via that only works something out from the field does not carry it."""
        assert isinstance(self.message, Source)
        if carries:
            self.message.used.add(self.position)
        return self.message.values[self.position]

    def write(self, node: Node, expression: str) -> None:
        message, leaf = self.message, self.leaf
        if isinstance(leaf.shape, Number) and leaf.shape.derived:
            raise node.error(
                f"{leaf.path} follows from its array; leave it out, or add `only: horus_to_ros`"
            )
        if self.position in message.values or self.position in message.entries:
            raise node.error(f"{leaf.path} is set twice; remove one, or limit it with `only:`")
        message.values[self.position] = (
            expression if expression.isidentifier() else message.code.let(expression, self.hint)
        )

    @property
    def hint(self) -> str:
        return self.message.hint(self.message.record.leaves[self.position].path)


def common_path(fields: list[FoundField]) -> str:
    """The innermost field that holds them all, or else the first."""
    first, *others = (_prefixes(field.leaf.path) for field in fields)
    shared = [path for path in first if all(path in other for other in others)]
    return (shared or first)[-1]


def only_list(fields: list[FoundField], item: type) -> Many | None:
    """The shape of the fields, if they are one list of such items."""
    return fields[0].list_of(item) if len(fields) == 1 else None


class FlatMessage:
    """A message inside a compiled function: a variable or an expression for each of its fields.

    A path such as `points[0].x` makes another for that entry.
    """

    # Starts the names of its variables.
    role = ""

    def __init__(self, code: Code, record: Record, prefix: str = "") -> None:
        self.code, self.record, self.prefix = code, record, prefix
        self.values: dict[int, str] = {}
        self.entries: dict[int, dict[int, Any]] = {}

    def hint(self, path: str) -> str:
        return f"{self.role} {self.full_path(path)}"

    def full_path(self, path: str) -> str:
        return self.prefix + ("." * bool(self.prefix) + path if self.record.name else "")

    def find(self, path: str, node: Node, optional: bool = False) -> list[FoundField]:
        leaves = self.record.leaves
        fields = [
            FoundField(self, position, leaf.path[len(path) :])
            for position, leaf in enumerate(leaves)
            if leaf.path == path or leaf.path.startswith((path + ".", path + "["))
        ]
        if fields:
            return fields
        parts = _ENTRY.fullmatch(path)
        position = self.record.index.get(parts[1], -1) if parts else -1
        shape = leaves[position].shape if position >= 0 else None
        if (
            not parts
            or not isinstance(shape, Many)
            or isinstance(shape.item, Record) != bool(parts[3])
        ):
            known = dict.fromkeys(prefix for leaf in leaves for prefix in _prefixes(leaf.path))
            hint = suggestion(path, known) or suggestion("", self.record.members)
            raise node.error(f"{self.record.name} has no field {path!r}{hint}")
        index, most = int(parts[2]), min(shape.limit or MAX_INDEX + 1, MAX_INDEX + 1) - 1
        if index > most:
            raise node.error(f"{parts[1]} has no entry {index}; the last is {most}")
        entries = self.entries.setdefault(position, {})
        if index not in entries:
            item, constants = shape.item, leaves[position].constants
            record = item if isinstance(item, Record) else Record("", {_VALUE: item}, constants)
            prefix = f"{self.full_path(parts[1])}[{index}]"
            entries[index] = self._open_entry(position, shape, index, record, prefix, optional)
        found: list[FoundField] = entries[index].find(parts[3] or _VALUE, node, optional)
        return found

    def _open_entry(
        self, position: int, shape: Many, index: int, record: Record, prefix: str, optional: bool
    ) -> FlatMessage:
        raise NotImplementedError

    def grouped(self, positions: Iterable[int]) -> dict[str, list[int]]:
        """These fields, under the shortest paths that cover no others."""
        chosen, leaves = set(positions), self.record.leaves
        others = {
            p for at, leaf in enumerate(leaves) if at not in chosen for p in _prefixes(leaf.path)
        }
        groups: dict[str, list[int]] = {}
        for at in sorted(chosen):
            path = leaves[at].path
            shortest = next((p for p in _prefixes(path) if p not in others), path)
            groups.setdefault(self.full_path(shortest), []).append(at)
        return groups

    def open_leaves(self) -> Iterator[tuple[int, FlatField]]:
        """Leaves out counts, and lists whose entries the table names."""
        for position, leaf in enumerate(self.record.leaves):
            if position not in self.entries and not (
                isinstance(leaf.shape, Number) and leaf.shape.derived
            ):
                yield position, leaf


def _prefixes(path: str) -> list[str]:
    return [path[: mark.start()] for mark in re.finditer(r"[.\[]|$", path)]


def _entry_of(entries: Any, shape: Many, index: int, default: Any, path: str) -> Any:
    item = shape.item
    if index >= len(entries) // (item.size if isinstance(item, Number) else 1):
        if default is None:
            raise ConversionError(f"a message has no {path}")
        return default
    if isinstance(item, Number):
        return packer(item, 1).unpack_from(entries, index * item.size)
    return entries[index] if isinstance(item, Record) else (entries[index],)


class Source(FlatMessage):
    """The message that is read. The caller assigns to `variables`."""

    role = "in"

    def __init__(self, code: Code, record: Record, prefix: str = "") -> None:
        super().__init__(code, record, prefix)
        self.values = {
            position: code.variable(self.hint(leaf.path))
            for position, leaf in enumerate(record.leaves)
        }
        self.variables = tuple_of(self.values.values())
        self.used: set[int] = set()
        # The lists that may lack an entry that the table names.
        self.optional: set[int] = set()

    def _open_entry(
        self, position: int, shape: Many, index: int, record: Record, prefix: str, optional: bool
    ) -> FlatMessage:
        code = self.code
        self.optional |= {position} if optional else set()
        which = code.constant(
            (shape, index, record.default if optional else None, prefix), f"find {prefix}"
        )
        entry = code.call(_entry_of, self.values[position], "*" + which)
        source = Source(code, record, prefix)
        code.line(f"{source.variables} = {entry}")
        return source


class Target(FlatMessage):
    """The message that is built."""

    role = "out"

    def __init__(self, code: Code, record: Record, prefix: str = "") -> None:
        super().__init__(code, record, prefix)
        # How each leaf that the source does not give gets its value, as in "from the clock".
        self.fills: dict[int, str] = {}

    def _open_entry(
        self, position: int, shape: Many, index: int, record: Record, prefix: str, optional: bool
    ) -> FlatMessage:
        return Target(self.code, record, prefix)

    def expressions(self) -> list[str]:
        leaves = enumerate(self.record.leaves)
        return [
            self._list(position, leaf)
            if position in self.entries
            else self.values.get(position)
            or self.code.literal(leaf.shape.default, f"default {leaf.path}")
            for position, leaf in leaves
        ]

    def _list(self, position: int, leaf: FlatField) -> str:
        shape, entries = leaf.shape, self.entries[position]
        assert isinstance(shape, Many)
        item, length = shape.item, shape.limit if shape.fixed and shape.limit else max(entries) + 1
        blanks = (
            [*shape.initial, *[item.default] * length] if shape.fixed else [item.default] * length
        )
        join = tuple_of if isinstance(item, Record) else "".join
        listed = ", ".join(
            join(entries[index].expressions())
            if index in entries
            else self.code.literal(blanks[index], f"default {leaf.path}")
            for index in range(length)
        )
        return (
            self.code.call(packer(item, length).pack, listed)
            if isinstance(item, Number)
            else f"[{listed}]"
        )

    def _with_entries(self) -> Iterator[Target]:
        yield self
        for entries in self.entries.values():
            for entry in entries.values():
                yield from entry._with_entries()

    def filled(self) -> Iterator[str]:
        for message in self._with_entries():
            for way in dict.fromkeys(message.fills.values()):
                positions = [at for at, its in message.fills.items() if its == way]
                yield from (f"{path} {way}" for path in message.grouped(positions))

    def defaults(self) -> Iterator[str]:
        for message in self._with_entries():
            yield from message.grouped(
                at for at, _ in message.open_leaves() if at not in message.values
            )
            for position, entries in message.entries.items():
                path, shape, _ = FoundField(message, position).leaf
                if isinstance(shape, Many) and shape.fixed and len(entries) != shape.limit:
                    yield f"the rest of {path}"

    def limits(self) -> Iterator[str]:
        for message in self._with_entries():
            for position in sorted(message.values.keys() - message.fills.keys()):
                path, shape, _ = FoundField(message, position).leaf
                if isinstance(shape, Many) and shape.limit and not shape.fixed:
                    yield f"{path} to {shape.limit} entries"
                text, each = (shape.item, "each of ") if isinstance(shape, Many) else (shape, "")
                if isinstance(text, Text) and text.limit:
                    yield f"{each}{path} to {text.limit} bytes"
