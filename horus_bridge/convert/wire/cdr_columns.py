"""Long lists of messages in CDR. Only the first entry can be padded unlike the others."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from typing import Any

from horus_bridge.convert.wire.columns import Columns, Layout, template_of
from horus_bridge.convert.wire.shapes import Many, Number, Record

# Alignment counts from the end of a message's header.
_HEADER_SIZE = 4
# Takes the data and an offset. Gives an entry, and the offset of its end.
EntryReader = Callable[[Any, int], tuple[tuple[Any, ...], int]]
# Takes a Context, an offset and an entry's leaves.
EntryWriter = Callable[..., bytes]


@functools.cache
def _sized_leaves(item: Record) -> list[int]:
    return [at for at, leaf in enumerate(item.leaves) if not isinstance(leaf.shape, Number)]


def _sizes(item: Record, entry: Sequence[Any]) -> tuple[int, ...]:
    return tuple([len(entry[at]) for at in _sized_leaves(item)])


@functools.lru_cache(256)
def _layout(item: Record, sizes: tuple[int, ...], start: int) -> Layout | None:
    """Of entries from the offset `start` on. None if the second would be padded differently."""
    layout, pending, widest = Layout(), iter(sizes), 1

    def reserve(alignment: int, size: int) -> int:
        nonlocal widest
        widest = max(widest, alignment)
        offset = layout.size + (_HEADER_SIZE - start - layout.size) % alignment
        layout.size = offset + size
        return offset

    for leaf, (_, shape, _) in enumerate(item.leaves):
        if isinstance(shape, Number):
            layout.place(leaf, reserve(shape.size, shape.size), shape.dtype, shape.dtype)
            continue
        size = next(pending)
        if not (isinstance(shape, Many) and shape.fixed):
            layout.share(reserve(4, 4), 4)
        if not isinstance(shape, Many):
            layout.share(reserve(1, size + 1), size + 1)
        elif size and isinstance(number := shape.item, Number):
            offset = reserve(number.size, size)
            layout.place(leaf, offset, number.dtype, number.dtype, size // number.size)
    return None if layout.size % widest else layout


def read_list(
    item: Record, read: EntryReader, write: EntryWriter, data: Any, at: int, count: int
) -> tuple[Columns, int] | None:
    """The entries, and the offset of their end."""
    first, start = read(data, at)
    second, end = read(data, start)
    sizes = _sizes(item, first)
    layout = _layout(item, sizes, start & 7) if sizes == _sizes(item, second) else None
    if not layout or layout.size != end - start:
        return None
    end = start + (count - 1) * layout.size
    if end > len(data) or not template_of(item, Columns(count, first)):
        return None
    block = b"".join((write(None, start, *first), data[start:end]))
    entries = layout.read(block, count, first)
    return (entries, end) if entries else None


def write_list(
    item: Record, write: EntryWriter, context: Any, entries: Columns, at: int
) -> memoryview | None:
    if not (first := template_of(item, entries)):
        return None
    head = write(context, at, *first)
    start = at + len(head)
    layout = _layout(item, _sizes(item, first), start & 7)
    if not layout or not (block := layout.write(write(context, start, *first), entries)):
        return None
    block[: layout.size] = head
    return memoryview(block)
