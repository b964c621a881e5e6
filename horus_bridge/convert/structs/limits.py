"""Keeps a few lines of declarations from asking for gigabytes, or for minutes of compiling."""

from __future__ import annotations

from typing import NamedTuple

from horus_bridge.convert.wire.rust_layout import place
from horus_bridge.convert.wire.shapes import SPREAD_UP_TO, Many, Record, Shape
from horus_bridge.documents import DocumentError, Node

MAX_SIZE = 1 << 20
MAX_LEAVES = 4096
# Python allows 20 nested loops.
MAX_LISTS_DEEP = 12
MAX_DEPTH = 64
# For all types together.
MAX_ENTRIES = 1 << 24


def _too_large(name: str, node: Node) -> DocumentError:
    return node.error(f"{name} is over the limit of {MAX_SIZE} bytes or {MAX_LEAVES} fields")


def too_deep(node: Node) -> DocumentError:
    return node.error(f"types nest past the limit of {MAX_DEPTH} levels")


class _Extent(NamedTuple):
    leaves: int = 1
    lists_deep: int = 0
    depth: int = 0


class Limits:
    def __init__(self) -> None:
        self._entries = 0
        self._measured: dict[Record, _Extent] = {}

    def spend(self, entries: int, name: str, node: Node) -> None:
        """Before an array is made."""
        if entries > MAX_SIZE:
            raise _too_large(name, node)
        self._entries += entries
        if self._entries > MAX_ENTRIES:
            raise node.error(f"all arrays together are over the limit of {MAX_ENTRIES} entries")

    def check_count(self, count: int, name: str, node: Node) -> None:
        if count > MAX_LEAVES:
            raise _too_large(name, node)

    def check(self, shape: Shape, name: str, node: Node) -> None:
        extent = self._measure(shape)
        if extent.depth > MAX_DEPTH:
            raise too_deep(node)
        if extent.leaves > MAX_LEAVES or max(place(shape).size, _entries_in(shape)) > MAX_SIZE:
            raise _too_large(name, node)
        if extent.lists_deep > MAX_LISTS_DEEP:
            raise node.error(f"{name} nests lists past the limit of {MAX_LISTS_DEEP} levels")

    def _measure(self, shape: Shape) -> _Extent:
        if isinstance(shape, Many):
            item, copies = self._measure(shape.item), min(len(shape.initial), SPREAD_UP_TO) or 1
            return _Extent(item.leaves * copies, item.lists_deep + 1, item.depth + 1)
        if not isinstance(shape, Record):
            return _Extent()
        if shape not in self._measured:
            parts = [self._measure(member) for member in shape.members.values()] or [_Extent()]
            self._measured[shape] = _Extent(
                sum(part.leaves for part in parts),
                max(part.lists_deep for part in parts),
                max(part.depth for part in parts) + 1,
            )
        return self._measured[shape]


def _entries_in(shape: Shape) -> int:
    """Arrays of structs without fields have entries, though they have no size."""
    if isinstance(shape, Many):
        return len(shape.initial) * _entries_in(shape.item) or 1
    return sum(map(_entries_in, shape.members.values())) or 1 if isinstance(shape, Record) else 1
