"""A long list of messages whose entries differ only in their numbers, held field by field.

Such entries are copies of one template with other numbers at fixed places, in every format. So a
codec handles one entry as usual, and numpy moves the numbers that differ. Whatever does not suit
that gives None, and the caller takes the entries one by one.
"""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from horus_bridge.convert.wire.shapes import Many, Number, Record, Text

# Below this many entries, numpy takes longer to start than Python takes in all.
LONG = 32
_LARGEST_F32 = 3.4e38
# numpy is slow on short rows, so this many entries are compared as one.
_FOLD = 16


def is_column(value: Any) -> bool:
    return type(value) is np.ndarray


class Columns(Sequence[Any]):
    """It reads as the list of tuples that it stands for.

    `values` has, for each leaf, either the value that all entries share or a column: an array with
    a number for each entry (floats are float64), or with a row for each if the leaf is a list.
    """

    def __init__(self, length: int, values: Iterable[Any]) -> None:
        self.length, self.values = length, tuple(values)

    def __len__(self) -> int:
        return self.length

    def __iter__(self) -> Iterator[tuple[Any, ...]]:
        return zip(*map(self._each, self.values), strict=True)

    def __getitem__(self, which: Any) -> Any:
        """Takes an index, a slice, or an array of indices."""
        if isinstance(which, int):
            which = range(self.length)[which]
            return tuple([_entry(v, which) if type(v) is np.ndarray else v for v in self.values])
        length = len(range(self.length)[which] if isinstance(which, slice) else which)
        return Columns(length, [v[which] if type(v) is np.ndarray else v for v in self.values])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, list | Columns) and list(self) == list(other)

    def _each(self, value: Any) -> Iterable[Any]:
        if not is_column(value):
            return itertools.repeat(value, self.length)
        return list(value.tolist()) if value.ndim == 1 else map(np.ndarray.tobytes, value)


def _entry(column: NDArray[Any], index: int) -> Any:
    return column.item(index) if column.ndim == 1 else column[index].tobytes()


@functools.cache
def is_flat(record: Record) -> bool:
    """Whether it has only numbers, plain texts and lists of numbers."""
    return bool(record.leaves) and all(
        isinstance(shape.item, Number)
        if isinstance(shape, Many)
        else not (isinstance(shape, Text) and shape.wide)
        for _, shape, _ in record.leaves
    )


@functools.cache
def _limited(record: Record) -> list[tuple[int, range]]:
    """The lengths that no writer would cut or refuse, for each leaf that has a limit."""
    found = []
    for position, (_, shape, _) in enumerate(record.leaves):
        if isinstance(shape, Text) and shape.limit is not None:
            found.append((position, range(shape.limit - 3)))
        elif isinstance(shape, Many) and isinstance(shape.item, Number) and shape.limit is not None:
            most = shape.limit * shape.item.size
            found.append((position, range(most if shape.fixed else 0, most + 1)))
    return found


def template_of(record: Record, entries: Any) -> tuple[Any, ...] | None:
    """The first entry, if writing it can stand for writing them all. Cuts count for each."""
    if type(entries) is not Columns or entries.length < LONG or not is_flat(record):
        return None
    first: tuple[Any, ...] = entries[0]
    return first if all(len(first[at]) in lengths for at, lengths in _limited(record)) else None


class _Place(NamedTuple):
    offset: int
    stored: np.dtype[Any]
    # The leaf's own type, where a format may store it as another.
    declared: np.dtype[Any]
    # Of a list: its length, and the bytes from one number to the next.
    shape: tuple[int, ...]
    steps: tuple[int, ...]
    mask: int


def _mask(offset: int, size: int) -> int:
    """A set of an entry's bytes, with eight bits for each."""
    return ((1 << 8 * size) - 1) << 8 * offset


def _holds(dtype: np.dtype[Any], column: NDArray[Any]) -> bool:
    if dtype.kind == "f":
        is_narrower = dtype.itemsize < column.itemsize
        return column.dtype.kind == "f" and not (
            is_narrower and not np.abs(column).max() <= _LARGEST_F32
        )
    if dtype.kind == "b" or column.dtype.kind in "fb":
        return dtype.kind == column.dtype.kind
    limits = np.iinfo(dtype)
    return limits.min <= int(column.min()) and int(column.max()) <= limits.max


class Layout:
    """Where one entry of `size` bytes has its numbers, and which bytes all entries must share."""

    def __init__(self, size: int = 0) -> None:
        self.size = size
        self._places: dict[int, _Place] = {}
        self._shared = 0

    def share(self, offset: int, size: int) -> None:
        self._shared |= _mask(offset, size)

    def place(
        self,
        leaf: int,
        offset: int,
        stored: np.dtype[Any],
        declared: np.dtype[Any],
        count: int | None = None,
        gap: int = 0,
    ) -> None:
        """`count` is for a list, and `gap` the bytes between its numbers."""
        step = stored.itemsize + gap
        shape, steps = ((), ()) if count is None else ((count,), (step,))
        mask = _mask(offset, step * (count or 1) - gap) if count != 0 else 0
        self._places[leaf] = _Place(offset, stored, declared, shape, steps, mask)

    def _view(self, block: Any, count: int, place: _Place) -> NDArray[Any]:
        shape, strides = (count, *place.shape), (self.size, *place.steps)
        return np.ndarray(shape, place.stored, block, place.offset, strides)

    def _differing(self, block: Any, count: int) -> int:
        size = self.size
        flat = np.frombuffer(block, np.uint8, count * size)
        changes = np.zeros((-(-count // _FOLD), _FOLD * size), np.uint8)
        np.bitwise_xor(flat[size:], flat[:-size], out=changes.reshape(-1)[: len(flat) - size])
        folded = np.bitwise_or.reduce(changes).reshape(_FOLD, size)
        return int.from_bytes(np.bitwise_or.reduce(folded).tobytes(), "little")

    def read(self, block: Any, count: int, first: Sequence[Any]) -> Columns | None:
        """`first` is the first entry of `block`, as its codec reads it."""
        if count * self.size > len(block):
            return None
        differing = self._differing(block, count)
        if differing & self._shared:
            return None
        values = [value.tobytes() if type(value) is np.ndarray else value for value in first]
        for leaf, place in self._places.items():
            if differing & place.mask:
                values[leaf] = _column(self._view(block, count, place), place)
                if values[leaf] is None:
                    return None
        return Columns(count, values)

    def write(self, template: Any, entries: Columns) -> bytearray | None:
        block = bytearray(template) * entries.length
        for leaf, column in enumerate(entries.values):
            if type(column) is np.ndarray:
                place = self._places.get(leaf)
                if place is None or column.shape[1:] != place.shape:
                    return None
                if column.dtype != place.stored and not _holds(place.stored, column):
                    return None
                self._view(block, entries.length, place)[...] = column
        return block


def _column(view: NDArray[Any], place: _Place) -> NDArray[Any] | None:
    declared = place.declared
    if place.stored != declared and not _holds(declared, view):
        return None
    if place.shape:
        return view.astype(declared)
    if declared.kind == "b":
        truths: NDArray[np.bool_] = view.view(np.uint8) != 0
        return truths
    if view.dtype.char == "f":
        with np.errstate(invalid="ignore"):  # A signalling NaN.
            return view.astype(np.float64)
    return view.astype(np.float64 if declared.kind == "f" else declared)
