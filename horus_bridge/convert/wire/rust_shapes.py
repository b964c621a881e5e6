"""The shapes that only Rust has. Each is a kind of common shape, so tables can map it.

Among the common ones, a Text is a String, a Many is a Vec or, if fixed, an array, and a Record
is a struct with no `repr`.
"""

from __future__ import annotations

import functools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from horus_bridge.convert.wire.shapes import FlatField, Many, Number, Record, Shape, Text

Order = Literal["rust", "tuple", "c", "packed"]
Item = Number | Text | Record

# The member that holds a value which is not a struct, and the one that tells an enum's variant.
DATA = "data"
VARIANT = "variant"


@dataclass(frozen=True)
class Enum(Number):
    """An enum without data. Its value is the discriminant; bincode sends the variant's position."""

    name: str = ""
    variants: tuple[tuple[str, int], ...] = ()

    @functools.cached_property
    def values(self) -> tuple[int, ...]:
        return tuple(value for _, value in self.variants)


@dataclass(frozen=True)
class Limited(Number):
    """A whole number that Rust holds to at most `most`."""

    most: int = 0


@dataclass(frozen=True)
class TextBuffer(Text):
    """Zero-terminated text in a `[u8; limit + 1]`."""

    limit: int = 0

    @property
    def size(self) -> int:
        return self.limit + 1


@dataclass(frozen=True)
class Option(Many):
    """A list of no entry or one, which is also how ROS writes an optional field."""

    limit: int | None = 1


@dataclass(frozen=True)
class Uuid(Many):
    """One leaf of 16 bytes, which bincode sends with their count."""

    @property
    def is_spread(self) -> bool:
        return False


@dataclass(frozen=True, eq=False)
class Struct(Record):
    order: Order = "rust"
    # Bytes of declared padding that follow a member.
    filler: Mapping[str, int] = field(default_factory=dict)
    is_built_in: bool = False

    def _leaves(self, prefix: str) -> Iterator[FlatField]:
        """A table may name the variants of an enum."""
        for leaf in super()._leaves(prefix):
            item = leaf.shape.item if isinstance(leaf.shape, Many) else leaf.shape
            names = dict(item.variants) if isinstance(item, Enum) else {}
            yield leaf._replace(constants={**leaf.constants, **names})


class Wrapper(Struct):
    """A list cannot hold a list, so that becomes the `data` of a struct, which adds no byte."""


class Bare(Struct):
    """The type of a topic that is no struct, such as f32. The value is its `data`."""


@dataclass(frozen=True, eq=False)
class Choice(Struct):
    """An enum with data. Its first member, `variant`, says which of the others counts."""

    # For each variant, the member that holds its fields. Those without fields have none.
    cases: tuple[str | None, ...] = ()

    @property
    def tag(self) -> Enum:
        tag = self.members[VARIANT]
        assert isinstance(tag, Enum)
        return tag

    def case(self, position: int) -> tuple[Record, slice]:
        """A variant's fields, and where they are among the leaves."""
        start = 1
        for name, member in self.members.items():
            if isinstance(member, Record):
                if name == self.cases[position]:
                    return member, slice(start, start + len(member.leaves))
                start += len(member.leaves)
        return NOTHING, slice(0, 0)


def enum_of(name: str, variants: Mapping[str, int], kind: str = "") -> Enum:
    """`kind` is that of its `repr`. Without one, Rust takes the smallest that fits."""
    least, most = min(variants.values()), max(variants.values())
    kinds = (Number(f"{'i' if least < 0 else 'u'}{bits}") for bits in (8, 16, 32, 64))
    kind = kind or next(n.kind for n in kinds if n.bounds[0] <= least and most <= n.bounds[1])
    return Enum(kind, next(iter(variants.values())), name=name, variants=tuple(variants.items()))


def item_of(shape: Shape, name: str = "List") -> Item:
    return Wrapper(name, {DATA: shape}) if isinstance(shape, Many) else shape


def option_of(shape: Shape) -> Option:
    return Option(item_of(shape))


def array_of(item: Item, length: int) -> Many:
    return Many(item, length, True, (item.default,) * length)


def leaf_count(shape: Shape) -> int:
    if isinstance(shape, Record):
        return len(shape.leaves)
    return len(shape.initial) if isinstance(shape, Many) and shape.is_spread else 1


def outline(shape: Shape) -> Any:
    """Equal for two declarations of one type."""
    if isinstance(shape, Record):
        members = [(name, outline(member)) for name, member in shape.members.items()]
        return shape.name, getattr(shape, "order", "rust"), members
    if isinstance(shape, Many):
        return type(shape), shape.fixed and shape.limit, outline(shape.item)
    return shape


def in_order(record: Record, order: Order) -> Struct:
    """A ROS type as Rust structs that all have one `repr`. Its leaves stay as they are."""

    def convert(shape: Any) -> Any:
        if isinstance(shape, Many):
            return replace(shape, item=convert(shape.item))
        return in_order(shape, order) if isinstance(shape, Record) else shape

    members = {name: convert(member) for name, member in record.members.items()}
    return Struct(record.name, members, record.constants, order)


NOTHING = Struct("Nothing", {})
UUID = Uuid(Number("u8"), 16, True, (0,) * 16)
DURATION = Struct("Duration", {"secs": Number("u64"), "nanos": Limited("u32", most=999_999_999)})
