"""Makes a struct of plain fixed-size fields into a class like HORUS's own, with counted arrays."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from horus_bridge.convert.structs.declarations import Declaration, Member
from horus_bridge.convert.wire.rust_layout import place
from horus_bridge.convert.wire.rust_shapes import Struct, TextBuffer
from horus_bridge.convert.wire.shapes import Many, Number, Record, Shape
from horus_bridge.documents import suggestion
from horus_bridge.messages import Message
from horus_bridge.messages.declare import fields

Classes = Mapping[Record, type[Message]]


def fixed_class(declared: Declaration, shape: Struct, classes: Classes) -> type[Message] | None:
    """None if it needs more than that. `classes` has those of the structs that it may hold."""
    found = {name: _field(member, classes) for name, member in shape.members.items()}
    members = {name: field for name, field in found.items() if field and _is_free(name)}
    counted = [member for member in declared.members if member.used]
    if len(members) < len(found):
        for member in counted:
            raise member.place.error(
                "`used` works only in a struct of numbers, arrays and text buffers; "
                f"remove it, or make {member.name} a Vec"
            )
        return None
    for member in counted:
        _link_count(member, members)
    metaclass: Any = type(Message)
    made: type[Message] = metaclass(
        declared.name,
        (Message,),
        {**shape.constants, **members},
        packed=shape.order == "packed",
        order=tuple(place(shape).offsets),
    )
    return made


def _is_free(name: str) -> bool:
    return not (name.startswith("_") or hasattr(Message, name) or name in Message.__annotations__)


def _field(shape: Shape, classes: Classes) -> fields.Field[Any] | None:
    if type(shape) is Number:
        return fields.SCALARS[shape.kind](shape.default or None)
    if isinstance(shape, TextBuffer):
        return fields.Text(shape.size, shape.default.decode() or None)
    if isinstance(shape, Record) and shape in classes:
        return fields.Nested(classes[shape])
    if type(shape) is Many and shape.fixed and (item := _field(shape.item, classes)):
        return fields.Array(item, len(shape.initial))
    return None


def _link_count(member: Member, members: dict[str, fields.Field[Any]]) -> None:
    array, count = members[member.name], members.get(member.used)
    if not isinstance(array, fields.Array):
        raise member.place.error(
            f"only an array has `used`; give {member.name} a type such as f32[16]"
        )
    if (
        isinstance(count, fields.Scalar)
        and count.kind[0] == "u"
        and array.capacity < 1 << 8 * count.size
    ):
        count = members[member.used] = fields.Count(count, array.capacity)
    if not isinstance(count, fields.Count) or count.capacity != array.capacity:
        raise member.place.error(
            "`used` must name an unsigned field that counts up to "
            f"{array.capacity}{suggestion(member.used, members)}"
        )
    array.used = member.used
