"""Where a declaration leaves a type's bytes in doubt: a refusal, or a warning."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from horus_bridge.convert.errors import PairError
from horus_bridge.convert.structs.declarations import Declaration
from horus_bridge.convert.wire.rust_layout import is_raw, place
from horus_bridge.convert.wire.rust_shapes import Option, Struct
from horus_bridge.convert.wire.shapes import Many, Number, Record, Shape
from horus_bridge.messages.declare.base import WireType
from horus_bridge.messages.registry import HorusType

# The built-in types that are checked against HORUS's Rust source. Of the others we know only the
# memory, which hides their declared order, their padding fields, and which bytes are enums.
_FROM_SOURCE = (
    *("Vector3", "Point3", "Quaternion", "Pose2D", "Pose3D", "PoseStamped", "TransformStamped"),
    *("Twist", "Accel", "AccelStamped", "PoseWithCovariance", "TwistWithCovariance"),
)


def refuse_unknown_bytes(record: Record) -> None:
    is_bincode = not is_raw(record)
    for part, is_moved in _built_in_parts(record, is_moved=False):
        if part.name in _FROM_SOURCE:
            continue
        if is_bincode:
            raise PairError(
                f"how HORUS's {part.name} is written in bincode is unknown here; "
                "declare a struct of that name in YAML, with the fields of its Rust source"
            )
        if is_moved and _has_single_byte(part):
            raise PairError(
                f"where Rust puts HORUS's {part.name} among other fields is unknown here; "
                "give the struct #[repr(C)] or #[fixed]"
            )


def _built_in_parts(shape: Shape, is_moved: bool) -> Iterator[tuple[Struct, bool]]:
    """Each, and whether its place depends on the compiler."""
    if isinstance(shape, Many):
        yield from _built_in_parts(shape.item, is_moved or isinstance(shape, Option))
    elif isinstance(shape, Struct) and shape.is_built_in:
        yield shape, is_moved
    elif isinstance(shape, Struct):
        reorders = len(shape.members) > 1 and shape.order not in ("c", "packed")
        for member in shape.members.values():
            yield from _built_in_parts(member, is_moved or reorders)


def _has_single_byte(shape: Shape) -> bool:
    """It could be a bool or an enum, whose spare values change the compiler's order."""
    if isinstance(shape, Record):
        return any(map(_has_single_byte, shape.members.values()))
    if isinstance(shape, Many):
        return _has_single_byte(shape.item)
    return isinstance(shape, Number) and shape.size == 1


def warnings_for(
    declared: Declaration, shape: Shape, wire: WireType, hidden: HorusType | None
) -> Iterator[str]:
    """Ways in which a topic could be misread, with nothing in its header to show it.

    `hidden` is the built-in type of the same name.
    """
    start = f"{declared.where}: {declared.name}"
    if declared.order is None and type(shape) is Struct and is_raw(shape):
        as_c, as_rust = place(shape), place(replace(shape, order="rust"))
        if moved := [name for name, at in as_c.offsets.items() if as_rust.offsets[name] != at]:
            yield (
                f"{start} is read in C's order, but Rust would put {moved[0]} elsewhere, and its "
                "values would then be wrong; add `layout: c` if the struct has #[repr(C)] or "
                "#[fixed], and `layout: rust` if not"
            )
    is_alike = hidden and hidden.wire.serialised == wire.serialised
    if hidden and is_alike and (wire.serialised or hidden.wire.size == wire.size):
        yield (
            f"{start} has the name and the size of HORUS's own, so every such topic is read as "
            f"yours; list a topic of HORUS's with `horus_type: horus::{hidden.__name__}`"
        )
