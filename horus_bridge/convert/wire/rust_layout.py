"""Where rustc puts each field of a shape. The tests compare this with the compiler itself."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

from horus_bridge.convert.wire.rust_shapes import (
    Choice,
    Enum,
    Limited,
    Option,
    Struct,
    TextBuffer,
)
from horus_bridge.convert.wire.shapes import Many, Number, Record, Shape, Text
from horus_bridge.messages.declare.layout import round_up


@dataclass(frozen=True)
class Spare:
    """A number with values that it never has, such as 2 to 255 in a bool.

    Rust can mark an enum's variant with them, so it moves them to one end of a struct.
    """

    count: int = 0
    offset: int = 0
    size: int = 0


@dataclass(frozen=True)
class Placement:
    size: int
    align: int
    spare: Spare = Spare()
    offsets: Mapping[str, int] = field(default_factory=dict)
    # Of an Option or a Choice: the size of its tag, which is 0 where a spare value stands in
    # for one, and the offsets of each variant's fields.
    tag_size: int = 0
    cases: tuple[Mapping[str, int], ...] = ()


# A String or a Vec, whose capacity is at most half of what a usize holds.
_ON_HEAP = Placement(24, 8, Spare(1 << 63, 0, 8))
SOME = "some"


def owns_heap(shape: Shape) -> bool:
    if isinstance(shape, Record):
        return any(map(owns_heap, shape.members.values()))
    if isinstance(shape, Many):
        return not (shape.fixed or isinstance(shape, Option)) or owns_heap(shape.item)
    return isinstance(shape, Text) and not isinstance(shape, TextBuffer)


def is_raw(shape: Shape) -> bool:
    """Whether HORUS sends this type as its memory. Any other goes as bincode."""
    return not owns_heap(shape) and place(shape).size > 1


def place(shape: Shape) -> Placement:
    if isinstance(shape, Record):
        return _place_record(shape)
    if isinstance(shape, Number):
        return Placement(shape.size, shape.size, _spare_of(shape, shape.size))
    if isinstance(shape, Text):
        return Placement(shape.size, 1) if isinstance(shape, TextBuffer) else _ON_HEAP
    item = place(shape.item)
    if isinstance(shape, Option):
        return _place_variants([{}, {SOME: item}])
    if not shape.fixed:
        return _ON_HEAP
    length = shape.limit or 0
    return Placement(item.size * length, item.align, item.spare if length else Spare())


def _spare_of(number: Number, size: int) -> Spare:
    values = 1 << 8 * size
    if isinstance(number, Enum):
        used = max(number.values) - min(number.values) + 1
    elif isinstance(number, Limited):
        used = number.most + 1
    else:
        used = 2 if number.kind == "bool" else values
    return Spare(values - used, 0, size) if used < values else Spare()


@functools.lru_cache(maxsize=4096)
def _place_record(record: Record) -> Placement:
    if isinstance(record, Choice):
        cases = (record.case(position)[0] for position in range(len(record.cases)))
        return _place_variants([_members(case) for case in cases])
    members = _members(record)
    if isinstance(record, Struct) and record.order == "tuple":
        # Its last field stays last.
        ahead = _sorted(dict(list(members.items())[:-1]), 0, spare_last=False)
        return _in_a_row({name: members[name] for name in (*ahead.offsets, *members)})
    if isinstance(record, Struct) and record.order != "rust":
        return _in_a_row(members, filler=record.filler, is_packed=record.order == "packed")
    return _reordered(members)


def _members(record: Record) -> dict[str, Placement]:
    return {name: place(member) for name, member in record.members.items()}


def _in_a_row(
    members: Mapping[str, Placement],
    start: int = 0,
    *,
    filler: Mapping[str, int] | None = None,
    is_packed: bool = False,
    spare_last: bool = False,
) -> Placement:
    """As C does it."""
    end, align, spare, offsets = start, max(start, 1), Spare(), {}
    for name, member in members.items():
        step = 1 if is_packed else member.align
        at = offsets[name] = round_up(end, step)
        end, align = at + member.size + (filler or {}).get(name, 0), max(align, step)
        count = member.spare.count
        if count > spare.count or (spare_last and count and count == spare.count):
            spare = replace(member.spare, offset=at + member.spare.offset)
    return Placement(round_up(end, align), align, spare, offsets)


def _reordered(members: Mapping[str, Placement], tag_size: int = 0) -> Placement:
    """Of two orders, the one that leaves the longer stretch beside the spare."""
    first = _sorted(members, tag_size, spare_last=False)
    before = first.spare.offset
    after = first.size - before - first.spare.size
    if len(members) < 2 or not (first.spare.count and before and after):
        return first
    second = _sorted(members, tag_size, spare_last=True)
    return second if second.spare.offset > max(before, after) else first


def _sorted(members: Mapping[str, Placement], tag_size: int, spare_last: bool) -> Placement:
    align = max((member.align for member in members.values()), default=1)
    largest = max((member.spare.count for member in members.values()), default=0)

    def rank(member: Placement) -> int:
        extent = max(member.size, member.align)
        power = extent & -extent
        if largest and not spare_last:
            return min(power, align)
        return member.align if largest and member.spare.count == largest else power

    def in_variant(member: Placement) -> tuple[int, ...]:
        return rank(member), member.spare.count

    def spare_to_start(member: Placement) -> tuple[int, ...]:
        return -rank(member), -member.spare.count, member.spare.offset

    def spare_to_end(member: Placement) -> tuple[int, ...]:
        spare = member.spare
        after = member.size - spare.offset - spare.size if spare.count else 0
        return -rank(member), spare.count, -after

    key: Callable[[Placement], tuple[int, ...]] = (
        in_variant if tag_size else spare_to_end if spare_last else spare_to_start
    )
    ordered = dict(sorted(members.items(), key=lambda entry: key(entry[1])))
    return _in_a_row(ordered, tag_size, spare_last=spare_last)


def _place_variants(variants: list[dict[str, Placement]]) -> Placement:
    """With a tag, unless going without is smaller or leaves more values spare."""
    if len(variants) == 1:
        only = _reordered(variants[0])
        return replace(only, offsets={}, cases=(only.offsets,))
    tagged, untagged = _tagged(variants), _untagged(variants)
    if untagged and (untagged.size, -untagged.spare.count) < (tagged.size, -tagged.spare.count):
        return untagged
    return tagged


def _tagged(variants: list[dict[str, Placement]]) -> Placement:
    smallest = 1 if len(variants) <= 256 else 2
    cases = [_reordered(members, smallest) for members in variants]
    # The tag grows into the padding before the first field of every variant.
    firsts = [
        next((m.align for n in case.offsets if (m := members[n]).size or m.align > 1), 0)
        for case, members in zip(cases, variants, strict=True)
    ]
    tag_size = max(min(filter(None, firsts), default=smallest), smallest)
    align = max(case.align for case in cases)
    return Placement(
        round_up(max(case.size for case in cases), align),
        align,
        Spare((1 << 8 * tag_size) - len(variants), 0, tag_size),
        tag_size=tag_size,
        cases=tuple(case.offsets for case in cases),
    )


def _untagged(variants: list[dict[str, Placement]]) -> Placement | None:
    cases = [_reordered(members) for members in variants]
    host = max(range(len(cases)), key=lambda position: (cases[position].size, position))
    others = [position for position in range(len(cases)) if position != host]
    spare, needed = cases[host].spare, others[-1] - others[0] + 1
    align = max(case.align for case in cases)
    size = round_up(cases[host].size, align)

    def fits(case: Placement) -> bool:
        behind = round_up(spare.offset + spare.size, case.align)
        return case.size <= spare.offset or behind + case.size <= size

    if spare.count < needed or not all(fits(cases[position]) for position in others):
        return None
    left = replace(spare, count=spare.count - needed) if spare.count > needed else Spare()
    return Placement(size, align, left)
