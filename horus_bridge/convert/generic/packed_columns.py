"""Long lists of messages in MessagePack, whoever packed them."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import msgpack
import numpy as np

from horus_bridge.convert.errors import VALUE_ERRORS, ConversionError
from horus_bridge.convert.generic.leaves import leaves_of
from horus_bridge.convert.wire.columns import LONG, Columns, Layout, is_flat, template_of
from horus_bridge.convert.wire.shapes import Many, Number, Record, Shape
from horus_bridge.messages import DecodeError
from horus_bridge.messages.packed import TAGS, read_packed

_STORED = {tag: dtype.newbyteorder(">") for dtype, tag in TAGS.items()}
_EMPTY_LIST = b"\x90"
# The usual reader then finds the fault again, and names it.
_FAULTS = (*VALUE_ERRORS, KeyError, msgpack.UnpackException, ConversionError, DecodeError)


def _opened(data: Any) -> Any:
    unpacker = msgpack.Unpacker(read_size=len(data), max_buffer_size=len(data))
    unpacker.feed(data)
    return unpacker


class _Survey:
    """Finds the numbers in one packed entry. All its other bytes are the template's."""

    def __init__(self, item: Record, entry: bytes) -> None:
        self._index, self._entry, self._unpacker = item.index, entry, _opened(entry)
        self.layout, self._shared_to = Layout(len(entry)), 0
        self._visit(item, "")
        self._share_to(len(entry))

    def _share_to(self, offset: int) -> None:
        self.layout.share(self._shared_to, offset - self._shared_to)
        self._shared_to = offset

    def _visit(self, shape: Shape, path: str) -> None:
        unpacker = self._unpacker
        if isinstance(shape, Record):
            names = set()
            for _ in range(count := unpacker.read_map_header()):
                names.add(name := unpacker.unpack())
                self._visit(shape.members[name], f"{path}.{name}" if path else name)
            if len(names) != count:
                raise ValueError("a key is repeated")
        elif isinstance(shape, Number):
            self._numbers(shape, path, None)
        elif isinstance(shape, Many) and isinstance(shape.item, Number) and shape.item.size > 1:
            count = unpacker.read_array_header()
            if shape.is_spread:
                for index in range(count):
                    self._numbers(shape.item, f"{path}[{index}]", None)
            elif count:
                self._numbers(shape.item, path, count)
        else:
            unpacker.skip()

    def _numbers(self, number: Number, path: str, count: int | None) -> None:
        start, total = self._unpacker.tell(), count or 1
        for _ in range(total):
            self._unpacker.skip()
        stored = _STORED.get(self._entry[start])
        if stored is None:
            return
        step = stored.itemsize + 1
        tags = range(start, start + step * total, step)
        if all(self._entry[at] == self._entry[start] for at in tags):
            self.layout.place(self._index[path], start + 1, stored, number.dtype, count, gap=1)
            for at in tags:
                self._share_to(at + 1)
                self._shared_to += stored.itemsize


def pack_list(item: Record, pack: Callable[..., Any], context: Any, entries: Columns) -> Any:
    """The bytes after the list's header, or None."""
    if not (first := template_of(item, entries)):
        return None
    template = pack(context, *first).tobytes()
    return _Survey(item, template).layout.write(template, entries)


class FoundList(NamedTuple):
    leaf: int
    entries: Columns
    # The message, with that list empty.
    rest: dict[str, Any]


def has_lists(record: Record) -> bool:
    return any(_flat_item(leaf.shape) for leaf in record.leaves)


def _flat_item(shape: Shape) -> Record | None:
    item = shape.item if isinstance(shape, Many) and shape.limit is None else None
    return item if isinstance(item, Record) and is_flat(item) else None


def _seek(record: Record, unpacker: Any, prefix: str) -> tuple[str, Record, int] | None:
    """Stops before the first list of flat messages. Gives its path, item and offset."""
    for _ in range(unpacker.read_map_header()):
        shape = record.members[name := unpacker.unpack()]
        if isinstance(shape, Record):
            if found := _seek(shape, unpacker, f"{prefix}{name}."):
                return found
        elif item := _flat_item(shape):
            return prefix + name, item, unpacker.tell()
        else:
            unpacker.skip()
    return None


def find_list(record: Record, array: Any) -> FoundList | None:
    """The first list of messages in a packed `record`, if it is long and its entries are alike."""
    if array.dtype != np.uint8 or array.ndim != 1 or len(array) < LONG:
        return None
    data = np.ascontiguousarray(array).data
    try:
        unpacker = _opened(data)
        found = _seek(record, unpacker, "")
        if not found or (count := unpacker.read_array_header()) < LONG:
            return None
        (path, item, header_at), start = found, unpacker.tell()
        unpacker.skip()
        entry = bytes(data[start : unpacker.tell()])
        first = leaves_of(item)(msgpack.unpackb(entry))
        entries = _Survey(item, entry).layout.read(data[start:], count, first)
        if not entries:
            return None
        rest = b"".join((data[:header_at], _EMPTY_LIST, data[start + count * len(entry) :]))
        return FoundList(record.index[path], entries, read_packed(np.frombuffer(rest, np.uint8)))
    except _FAULTS:
        return None
