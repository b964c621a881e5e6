"""One description for HORUS and ROS types alike.

In a converter, a message is a flat tuple with a value for each leaf of its shape:
a number; text as UTF-8 bytes; a list of numbers as little-endian bytes; a list of texts;
or a list of such tuples.
"""

from __future__ import annotations

import functools
import math
import struct
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from horus_bridge.messages.declare.fields import STRUCT_CODES

# Fixed arrays up to this length become one leaf for each number; longer ones move as a block.
SPREAD_UP_TO = 16


@dataclass(frozen=True)
class Number:
    kind: str
    default: float = 0
    # An array's count: it is read, and worked out again on writing.
    derived: bool = False
    unit: str = ""

    @property
    def code(self) -> str:
        return STRUCT_CODES[self.kind]

    @property
    def size(self) -> int:
        return struct.calcsize("<" + self.code)

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.dtype("<" + self.code)

    @property
    def is_float(self) -> bool:
        return self.kind[0] == "f"

    @functools.cached_property
    def bounds(self) -> tuple[float, float]:
        if self.is_float:
            return -math.inf, math.inf
        if self.kind == "bool":
            return 0, 1
        return int(np.iinfo(self.dtype).min), int(np.iinfo(self.dtype).max)


@dataclass(frozen=True)
class Text:
    limit: int | None = None
    default: bytes = b""
    wide: bool = False


@dataclass(frozen=True)
class Many:
    """A list. `fixed` means that it always has `limit` entries."""

    item: Number | Text | Record
    limit: int | None = None
    fixed: bool = False
    initial: tuple[Any, ...] = ()

    @property
    def is_spread(self) -> bool:
        return self.fixed and isinstance(self.item, Number) and (self.limit or 0) <= SPREAD_UP_TO

    @property
    def default(self) -> Any:
        if isinstance(self.item, Number):
            return np.array(self.initial, self.item.dtype).tobytes()
        return self.initial


class FlatField(NamedTuple):
    path: str
    shape: Number | Text | Many
    # The named values of the type that declares the field.
    constants: Mapping[str, int | str]


@dataclass(frozen=True, eq=False)
class Record:
    name: str
    members: Mapping[str, Shape]
    constants: Mapping[str, int | str] = field(default_factory=dict)

    @functools.cached_property
    def leaves(self) -> list[FlatField]:
        return list(self._leaves(""))

    @functools.cached_property
    def default(self) -> tuple[Any, ...]:
        return tuple(leaf.shape.default for leaf in self.leaves)

    @functools.cached_property
    def index(self) -> dict[str, int]:
        return {leaf.path: position for position, leaf in enumerate(self.leaves)}

    def _leaves(self, prefix: str) -> Iterator[FlatField]:
        for name, shape in self.members.items():
            path = prefix + name
            if isinstance(shape, Record):
                yield from shape._leaves(path + ".")
            elif isinstance(shape, Many) and isinstance(shape.item, Number) and shape.is_spread:
                for position, default in enumerate(shape.initial):
                    number = replace(shape.item, default=default)
                    yield FlatField(f"{path}[{position}]", number, self.constants)
            else:
                yield FlatField(path, shape, self.constants)


Shape = Number | Text | Many | Record


def describe(shape: Shape) -> str:
    """The kind of a leaf, as vias name it: number, text, texts, records, or such as f32[]."""
    if isinstance(shape, Many):
        item = shape.item
        return f"{item.kind}[]" if isinstance(item, Number) else describe(item) + "s"
    if isinstance(shape, Record):
        return "record"
    return "number" if isinstance(shape, Number) else "text"
