"""HORUS types that users declare in their table files."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from horus_bridge.convert.tables.values import literal
from horus_bridge.convert.wire.shapes import FlatField, Number, Text
from horus_bridge.documents import Mistakes, Node, suggestion
from horus_bridge.messages import Message
from horus_bridge.messages.declare import fields
from horus_bridge.messages.registry import HorusType

MAX_SIZE = 1 << 20
MAX_LEAVES = 4096

_KEYS = ("struct", "fields", "constants", "packed", "command")
_FIELD_KEYS = ("type", "default", "used")
_TYPE = re.compile(r"(\w+?)(?:<(\d{1,7})>)?(?:\[(\d{1,7})\])?", re.ASCII)
_OTHER_SPELLINGS = {
    **{f"{sign}int{n}": f"{sign or 'i'}{n}" for sign in ("", "u") for n in (8, 16, 32, 64)},
    "float32": "f32",
    "float64": "f64",
    "float": "f32",
    "double": "f64",
    "int": "i32",
    "byte": "u8",
    "char": "u8",
    "boolean": "bool",
    "string": "str<32>",
}


def declares_struct(node: Node) -> bool:
    return "struct" in map(str.lower, node.mapping())


def read_struct(node: Node, known: Mapping[str, HorusType], mistakes: Mistakes) -> type[Message]:
    keys = node.keys(_KEYS, mistakes)
    name = _name(
        keys["struct"], keys["struct"].text(), r"[A-Za-z]\w{0,30}", "up to 31 letters, digits and _"
    )
    if name.lower() in ("dict", *map(str.lower, known)):
        raise keys["struct"].error(f"there is already a type {name}; choose another name")
    if "fields" not in keys or not keys["fields"].mapping():
        raise node.error(
            f"{name} has no fields; list them under `fields:`, in the order of the struct"
        )
    constants = {
        _name(entry, key, r"[A-Z][A-Z0-9_]*", "capitals, digits and _"): entry.whole(
            -(1 << 63), (1 << 64) - 1
        )
        for key, entry in (keys["constants"].mapping() if "constants" in keys else {}).items()
    }
    members: dict[str, fields.Field[Any]] = {}
    entries = keys["fields"].mapping()
    for key, entry in entries.items():
        with mistakes.collecting():
            _name(entry, key, r"[a-z]\w*", "letters, digits and _, starting with a small letter")
            if hasattr(Message, key) or key in Message.__annotations__:
                raise entry.error(f"the name {key} is taken; any other gives the same bytes")
            members[key] = _read_field(entry, known, constants, mistakes)
    if len(members) < len(entries):
        # The fields that are left would make a type with other offsets, or with none.
        raise node.error(f"{name} cannot be used until its fields are mended")
    for key, member in members.items():
        if isinstance(member, fields.Array) and member.used:
            with mistakes.collecting():
                _link_count(entries[key], member, members)
    if (
        sum(member.size for member in members.values()) > MAX_SIZE
        or sum(map(_leaves_in, members.values())) > MAX_LEAVES
    ):
        raise node.error(f"{name} is over the limit of {MAX_SIZE} bytes or {MAX_LEAVES} fields")
    flags = {key: key in keys and keys[key].flag() for key in ("packed", "command")}
    metaclass: Any = type(Message)
    declared: type[Message] = metaclass(name, (Message,), {**constants, **members}, **flags)
    return declared


def _leaves_in(field: fields.Field[Any]) -> int:
    if isinstance(field, fields.Array):
        return min(field.capacity, 16) * _leaves_in(field.item)
    if isinstance(field, fields.Nested):
        return sum(map(_leaves_in, field.type.layout.fields.values()))
    return 1


def _name(node: Node, name: str, pattern: str, rule: str) -> str:
    if not re.fullmatch(pattern, name, re.ASCII):
        raise node.error(f"{name!r} cannot be a name; use {rule}")
    return name


def _read_field(
    node: Node, known: Mapping[str, HorusType], constants: Mapping[str, int], mistakes: Mistakes
) -> fields.Field[Any]:
    keys = node.keys(_FIELD_KEYS, mistakes) if isinstance(node.value, dict) else {"type": node}
    parts = _TYPE.fullmatch(keys["type"].text()) if "type" in keys else None
    if not parts or 0 in [int(number) for number in parts.groups()[1:] if number]:
        raise node.error(f"{node.key} needs a type such as f32, f64[3], str<32> or Pose2D")
    item = _read_item(node, parts[1], parts[2], known)
    if "default" in keys:
        if parts[3] or not isinstance(item, fields.Scalar | fields.Text):
            raise keys["default"].error("only a single number or text can have a default")
        shape = Number(item.kind) if isinstance(item, fields.Scalar) else Text(item.size - 1)
        value = literal(keys["default"], FlatField(node.key, shape, constants))
        item.default = value.decode() if isinstance(value, bytes) else value
    if parts[3]:
        return fields.Array(item, int(parts[3]), used=keys["used"].text() if "used" in keys else "")
    if "used" in keys:
        raise keys["used"].error(
            f"only an array has `used`; give {node.key} a type such as f32[16]"
        )
    return item


def _read_item(
    node: Node, name: str, size: str | None, known: Mapping[str, HorusType]
) -> fields.Field[Any]:
    if (name.lower() == "str") != bool(size):
        raise node.error("text is written str<32>, with the size of its buffer in bytes")
    if size:
        return fields.Text(int(size))
    if name.lower() in fields.SCALARS:
        return fields.SCALARS[name.lower()]()
    nested = known.get(name)
    if nested is None:
        ours = _OTHER_SPELLINGS.get(name.lower())
        hint = f"; did you mean {ours!r}?" if ours else suggestion(name, [*fields.SCALARS, *known])
        raise node.error(f"unknown type {name!r}{hint or '; use f32, str<32> or a HORUS type'}")
    if not issubclass(nested, Message) or nested.wire.serialised:
        raise node.error(f"{name} has no fixed size, so it cannot be in a struct")
    return fields.Nested(nested)


def _link_count(
    node: Node, array: fields.Array[Any], members: dict[str, fields.Field[Any]]
) -> None:
    used, array.used = array.used, ""
    count = members.get(used)
    if (
        isinstance(count, fields.Scalar)
        and count.kind[0] == "u"
        and array.capacity < 1 << 8 * count.size
    ):
        count = members[used] = fields.Count(count, array.capacity)
    if not isinstance(count, fields.Count) or count.capacity != array.capacity:
        raise node.error(
            "`used` must name an unsigned field that counts up to "
            f"{array.capacity}{suggestion(used, members)}"
        )
    array.used = used
