"""Reads the structs and enums that users declare in YAML. docs/rust.md describes the format."""

from __future__ import annotations

import re

from horus_bridge.convert.structs.declarations import (
    Declaration,
    Member,
    TypeName,
    Variant,
    positional,
    type_name,
)
from horus_bridge.convert.structs.tokens import tokenise
from horus_bridge.documents import DocumentError, Mistakes, Node
from horus_bridge.messages.declare.fields import SCALARS

STRUCT_KEYS = ("struct", "fields", "layout", "layout_hash", "constants", "packed", "command")
ENUM_KEYS = ("enum", "variants", "repr", "command")
FIELD_KEYS = ("type", "default", "used")
_TYPE_NAME = (r"[A-Za-z]\w{0,99}", "letters, digits and _")


def declares_type(node: Node) -> bool:
    keys = set(map(str.lower, node.mapping()))
    return "struct" in keys or ("enum" in keys and "horus" not in keys)


def read_declaration(node: Node, mistakes: Mistakes) -> Declaration:
    """One with a mistake is still given, with its `fault`, so that its name is not unknown."""
    is_struct = "struct" in map(str.lower, node.mapping())
    keys = node.keys(STRUCT_KEYS if is_struct else ENUM_KEYS, mistakes)
    title = keys["struct" if is_struct else "enum"]
    declared = Declaration(_name(title, title.text(), *_TYPE_NAME), title, is_yaml=True)
    own = Mistakes()
    with own.collecting():
        declared.is_command = "command" in keys and keys["command"].flag()
        (_read_struct if is_struct else _read_enum)(declared, keys, own)
    try:
        own.raise_any()
    except DocumentError as error:
        declared.fault = error
    return declared


def _name(node: Node, name: str, pattern: str, rule: str) -> str:
    if not re.fullmatch(pattern, name, re.ASCII):
        raise node.error(f"{name!r} cannot be a name; use {rule}")
    return name


def _read_struct(struct: Declaration, keys: dict[str, Node], mistakes: Mistakes) -> None:
    if "fields" not in keys or not keys["fields"].mapping():
        raise struct.place.error(
            f"{struct.name} has no fields; list them under `fields:`, in the order of the struct"
        )
    struct.members = _read_members(keys["fields"], mistakes)
    struct.constants = {
        _name(entry, key, r"[A-Z][A-Z0-9_]*", "capitals, digits and _"): entry.whole(
            -(1 << 63), (1 << 64) - 1
        )
        for key, entry in (keys["constants"].mapping() if "constants" in keys else {}).items()
    }
    if "layout" in keys:
        struct.order = "rust" if keys["layout"].keyword(("c", "rust")) == "rust" else "c"
    if "packed" in keys and keys["packed"].flag():
        if struct.order == "rust":
            raise keys["packed"].error("packed means #[repr(C, packed)]; remove `layout: rust`")
        struct.order = "packed"
    if "layout_hash" in keys:
        if not re.fullmatch(r"0x[0-9a-fA-F]{1,8}", text := keys["layout_hash"].text()):
            raise keys["layout_hash"].error("write layout_hash as the error showed it: 0x1a2b3c4d")
        struct.layout_hash = int(text, 16)


def _read_members(node: Node, mistakes: Mistakes) -> tuple[Member, ...]:
    members = []
    for key, entry in node.mapping().items():
        with mistakes.collecting():
            _name(entry, key, r"_?[a-z]\w*", "letters, digits and _, starting with a small letter")
            is_long = isinstance(entry.value, dict)
            keys = entry.keys(FIELD_KEYS, mistakes) if is_long else {"type": entry}
            if "type" not in keys:
                raise entry.error(f"{key} needs a type such as f32, f64[3], String or Pose2D")
            used = keys["used"].text() if "used" in keys else ""
            members.append(
                Member(key, _read_type(keys["type"]), entry, default=keys.get("default"), used=used)
            )
    return tuple(members)


def _read_type(node: Node) -> TypeName:
    if isinstance(node.value, list):
        raise node.error(
            f'{node.key} must be text, and is a list; put an array in quotes: "[f32; 3]"'
        )
    return type_name(tokenise(node.text(), node.file, node.line), node)


def _read_enum(enum: Declaration, keys: dict[str, Node], mistakes: Mistakes) -> None:
    if "variants" not in keys or not keys["variants"].value:
        raise enum.place.error(f"{enum.name} has no variants; add `variants: [First, Second]`")
    if "repr" in keys:
        kind = keys["repr"].keyword(["c", *(kind for kind in SCALARS if kind[0] in "ui")])
        enum.tag_kind = "i32" if kind == "c" else kind
    node = keys["variants"]
    if isinstance(node.value, list):
        variants = [Variant(entry.text(), entry) for entry in node.entries()]
    else:
        variants = [_read_variant(entry, mistakes) for entry in node.mapping().values()]
    for variant in variants:
        _name(variant.place, variant.name, *_TYPE_NAME)
    enum.variants = tuple(variants)


def _read_variant(node: Node, mistakes: Mistakes) -> Variant:
    if node.is_number():
        return Variant(node.key, node, value=tokenise(node.text(), node.file, node.line))
    if isinstance(node.value, dict):
        return Variant(node.key, node, _read_members(node, mistakes))
    types = enumerate(node.one_or_more())
    members = (Member(positional(index), _read_type(entry), entry) for index, entry in types)
    return Variant(node.key, node, tuple(members))
