"""A key of a config: how it is read, and how the JSON Schema describes it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from horus_bridge.documents import Mistakes, Node

Schema = dict[str, Any]
TEXT: Schema = {"type": "string"}
TEXTS: Schema = {"anyOf": [TEXT, {"type": "array", "items": TEXT}]}


@dataclass(frozen=True)
class Key:
    """`read` raises DocumentError, or adds to the mistakes where it can go on."""

    about: str
    shape: Schema
    read: Callable[[Node, Mistakes], Any]


def text(about: str) -> Key:
    return Key(about, TEXT, lambda node, _: node.text())


def texts(about: str) -> Key:
    """One, or a list."""
    return Key(about, TEXTS, lambda node, _: tuple(entry.text() for entry in node.one_or_more()))


def flag(about: str) -> Key:
    return Key(about, {"type": "boolean"}, lambda node, _: node.flag())


def number(least: float, most: float, about: str) -> Key:
    shape = {"type": "number", "minimum": least, "maximum": most}
    return Key(about, shape, lambda node, _: node.within(least, most))


def whole(least: int, most: int, about: str) -> Key:
    shape = {"type": "integer", "minimum": least, "maximum": most}
    return Key(about, shape, lambda node, _: node.whole(least, most))


def word(choices: Iterable[str], about: str) -> Key:
    words = list(choices)
    return Key(about, {"enum": words}, lambda node, _: node.keyword(words))


def group(keys: Mapping[str, Key], build: Callable[..., Any], about: str) -> Key:
    """A mapping of further keys, which `build` takes by name."""

    def read(node: Node, mistakes: Mistakes) -> Any:
        return build(**read_values(node.keys(keys, mistakes), keys, mistakes))

    return Key(about, mapping_of(keys), read)


def entries(keys: Mapping[str, Key], required: Iterable[str], most: int, about: str) -> Key:
    """A list of mappings. They are given unread, since reading them needs the catalog."""

    def read(node: Node, _: Mistakes) -> list[Node]:
        if len(found := node.entries()) > most:
            what = "routes" if node.key == "topics" else node.key
            raise node.error(f"over the limit of {most} {what}")
        return found

    shape = {"type": ["array", "null"], "maxItems": most, "items": mapping_of(keys, required)}
    return Key(about, shape, read)


def read_values(
    nodes: Mapping[str, Node], keys: Mapping[str, Key], mistakes: Mistakes
) -> dict[str, Any]:
    """The values of those `keys` that are given and right."""
    values = {}
    for name, key in keys.items():
        if name in nodes:
            with mistakes.collecting():
                values[name] = key.read(nodes[name], mistakes)
    return values


def mapping_of(keys: Mapping[str, Key], required: Iterable[str] = ()) -> Schema:
    properties = {name: {"description": key.about, **key.shape} for name, key in keys.items()}
    schema = {"type": "object", "properties": properties, "additionalProperties": False}
    return {**schema, "required": needed} if (needed := list(required)) else schema
