"""Reads users' YAML as text with line numbers, and collects the mistakes in it."""

from __future__ import annotations

import codecs
import contextlib
import difflib
import math
import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import yaml

MAX_BYTES = 1 << 20
MAX_DEPTH = 32
# Counted with every alias expanded.
MAX_VALUES = 100_000

_TOO_DEEP = f"nested past the limit of {MAX_DEPTH} levels"
_UNREADABLE = "\ufffd"
_HINTS = {
    "```": "remove the ``` lines around it",
    "\t": "indent with spaces, not tabs",
    "\xa0": "replace each no-break space with a space",
}
_FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_NUMBER = re.compile(r"[-+]?(\d{1,40}\.?\d{0,40}|\.\d{1,40})(e[-+]?\d{1,3})?", re.ASCII)
_NOT_FINITE = {".nan": math.nan, ".inf": math.inf, "+.inf": math.inf, "-.inf": -math.inf}


class DocumentError(ValueError):
    """Mistakes in a config or table, one on each line, each with its file and line."""


def suggestion(given: str, known: Iterable[str]) -> str:
    """The end of an error message: the nearest known name, or a short list of them all."""
    names = {name.lower(): name for name in known}
    if near := difflib.get_close_matches(given.lower()[:100], names, 1, 0.6):
        return f"; did you mean {names[near[0]]!r}?"
    return f"; use one of {', '.join(names.values())}" if 0 < len(names) <= 24 else ""


class Mistakes:
    """Lets reading go on past a mistake, so that one run reports them all."""

    def __init__(self) -> None:
        self._found: dict[str, None] = {}

    def __len__(self) -> int:
        return len(self._found)

    def add(self, error: DocumentError) -> None:
        self._found.update(dict.fromkeys(str(error).splitlines()))

    @contextlib.contextmanager
    def collecting(self) -> Iterator[None]:
        try:
            yield
        except DocumentError as error:
            self.add(error)

    def raise_any(self) -> None:
        if self._found:
            raise DocumentError("\n".join(sorted(self._found, key=_place_of)))


def _place_of(message: str) -> tuple[str, int]:
    place = re.match(r"(.*?):(\d+): ", message)
    return (place[1], int(place[2])) if place else ("", 0)


@dataclass(frozen=True)
class Node:
    """A value and where it stands. A scalar stays text until its reader says what it must be."""

    value: str | list[Node] | dict[str, Node] | None
    file: str
    line: int
    key: str = ""
    size: int = field(default=1, repr=False)
    depth: int = field(default=0, repr=False)

    def error(self, message: str) -> DocumentError:
        return DocumentError(f"{self.file}:{self.line}: {' '.join(message.splitlines())}")

    def _needs(self, what: str, hint: str = "") -> DocumentError:
        kinds = {list: "a list", dict: "a mapping", type(None): "empty"}
        found = kinds.get(type(self.value)) or repr(str(self.value)[:60])
        return self.error(f"{self.key or 'this'} must be {what}, and is {found}{hint}")

    def text(self) -> str:
        if not isinstance(self.value, str) or "\0" in self.value:
            raise self._needs("text")
        return self.value

    def flag(self) -> bool:
        if not isinstance(self.value, str) or self.value.lower() not in _FLAGS:
            raise self._needs("true or false")
        return _FLAGS[self.value.lower()]

    def keyword(self, choices: Iterable[str]) -> str:
        word = self.text().lower()
        if word not in choices:
            raise self.error(f"{self.key} cannot be {self.value!r}{suggestion(word, choices)}")
        return word

    def is_number(self) -> bool:
        word = self.value.lower() if isinstance(self.value, str) else ""
        return word in _NOT_FINITE or bool(_NUMBER.fullmatch(word))

    def number(self) -> float:
        if not self.is_number():
            raise self._needs("a number")
        word = self.text().lower()
        if word in _NOT_FINITE:
            return _NOT_FINITE[word]
        return int(word) if word.lstrip("+-").isdigit() else float(word)

    def within(self, least: float, most: float) -> float:
        if not self.is_number() or not least <= self.number() <= most:
            raise self._needs(f"a number from {least:g} to {most:g}")
        return self.number()

    def whole(self, least: int, most: int) -> int:
        if not self.is_number() or not least <= self.number() <= most or self.number() % 1:
            raise self._needs(f"a whole number from {least} to {most}")
        return int(self.number())

    def entries(self) -> list[Node]:
        if not isinstance(self.value, list | None):
            raise self._needs("a list", "; start each entry with '- '")
        return [
            replace(entry, key=f"an entry of {self.key or 'the file'}")
            for entry in self.value or []
        ]

    def one_or_more(self) -> list[Node]:
        return [self] if isinstance(self.value, str) else self.entries()

    def mapping(self) -> dict[str, Node]:
        if not isinstance(self.value, dict | None):
            raise self._needs("a mapping", "; write 'key: value'")
        return self.value or {}

    def keys(self, known: Iterable[str], mistakes: Mistakes) -> dict[str, Node]:
        """A mapping of keywords, which may be in any letter case. Others are mistakes."""
        found: dict[str, Node] = {}
        for key, node in self.mapping().items():
            if key.lower() not in known:
                mistakes.add(node.error(f"unknown key {key!r}{suggestion(key, known)}"))
            elif key.lower() in found:
                mistakes.add(_repeated(node, found[key.lower()]))
            else:
                found[key.lower()] = replace(node, key=key.lower())
        return found


def _repeated(node: Node, first: Node) -> DocumentError:
    return node.error(f"{node.key!r} is repeated from line {first.line}; keep one of them")


def expanded(path: str | Path) -> Path:
    """With ~ as the home folder. A shell leaves it alone in `config:=~/robot.yaml`."""
    return Path(os.path.expanduser(path))


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise DocumentError(f"{path}: cannot read it: {error.strerror}") from None
    if len(raw) > MAX_BYTES:
        raise DocumentError(f"{path}:1: the file is over the limit of {MAX_BYTES} bytes")
    return raw


def load(path: Path, mistakes: Mistakes) -> Node:
    raw = read_bytes(path)
    try:
        text = _decode(raw)
    except UnicodeDecodeError as error:
        raise DocumentError(f"{path}:1: broken {error.encoding}; save it as UTF-8") from None
    return parse(text, str(path), mistakes)


def _decode(raw: bytes) -> str:
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return raw.decode("utf-32")
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return raw.decode("utf-16")
    if b"\0" in raw[:2]:
        return raw.decode("utf-16-be" if raw[0] == 0 else "utf-16-le")
    return re.sub("[\udc80-\udcff]+", _not_utf8, raw.decode("utf-8-sig", errors="surrogateescape"))


def _not_utf8(run: re.Match[str]) -> str:
    """One such byte is an accent of Windows-1252. Several could be any code page."""
    raw = run[0].encode(errors="surrogateescape")
    return raw.decode("cp1252", errors="replace") if len(raw) == 1 else _UNREADABLE


def parse(text: str, file: str, mistakes: Mistakes) -> Node:
    """Built from parser events, so no YAML tag can construct anything."""
    try:
        events = yaml.parse(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))
        return _Builder(events, file, mistakes).document()
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        if "nesting depth" in str(error.problem):  # libyaml looks ahead, and has a limit too.
            raise DocumentError(f"{file}:{line}: {_TOO_DEEP}") from None
        hints = (hint for character, hint in _HINTS.items() if character in text)
        is_glob = "alias" in str(error.context)
        usual = 'put a glob in quotes, as in "*"' if is_glob else "check indents, colons and quotes"
        hint = next(hints, usual)
        raise DocumentError(f"{file}:{line}: not YAML: {error.problem}; {hint}") from None
    except yaml.YAMLError:
        control = re.search(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x84\x86-\x9f]", text)
        line = text.count("\n", 0, control.start() if control else 0) + 1
        raise DocumentError(f"{file}:{line}: not YAML: remove the control character") from None


class _Builder:
    def __init__(self, events: Iterator[Any], file: str, mistakes: Mistakes) -> None:
        self._events, self._file, self._mistakes = events, file, mistakes
        self._anchors: dict[str, Node] = {}
        self._values = 0

    def document(self) -> Node:
        documents = [Node(None, self._file, 1)]
        for event in self._events:
            if isinstance(event, yaml.NodeEvent):
                documents.append(self._node(event, 0))
        found = [node for node in documents if node.value is not None]
        if len(found) > 1:
            raise found[1].error("a second YAML document starts here; remove the '---'")
        return (found or documents)[0]

    def _node(self, event: Any, depth: int) -> Node:
        here = Node(None, self._file, event.start_mark.line + 1)
        before, is_alias = self._values, isinstance(event, yaml.AliasEvent)
        if is_alias and event.anchor not in self._anchors:
            raise here.error(
                f"*{event.anchor} names no finished anchor above it; "
                f'for a glob, write "*{event.anchor}"'
            )
        node = self._anchors[event.anchor] if is_alias else here
        self._values += node.size
        if self._values > MAX_VALUES:
            raise here.error(f"over the limit of {MAX_VALUES} values, with aliases expanded")
        if depth + node.depth > MAX_DEPTH:
            raise here.error(_TOO_DEEP)
        if is_alias:
            return node
        if event.tag not in (None, "!", "tag:yaml.org,2002:str"):
            raise here.error(f"the tag {event.tag!r} is not read; write a plain value")
        if isinstance(event, yaml.ScalarEvent):
            if _UNREADABLE in event.value:
                raise here.error("this text is in an unknown encoding; save the file as UTF-8")
            is_null = not event.style and event.value.lower() in ("", "~", "null")
            node = here if is_null else replace(here, value=event.value)
        else:
            children = []
            while not isinstance(child := next(self._events), yaml.CollectionEndEvent):
                children.append(self._node(child, depth + 1))
            is_list = isinstance(event, yaml.SequenceStartEvent)
            node = replace(
                here,
                value=children if is_list else self._mapping(children),
                size=self._values - before,
                depth=1 + max((child.depth for child in children), default=0),
            )
        if event.anchor:
            self._anchors[event.anchor] = node
        return node

    def _mapping(self, children: list[Node]) -> dict[str, Node]:
        own: dict[str, Node] = {}
        merged: dict[str, Node] = {}
        for key, value in zip(children[::2], children[1::2], strict=True):
            name = replace(key, key="a key").text()
            node = replace(value, key=name, line=key.line)
            if name == "<<":
                for source in reversed(node.value if isinstance(node.value, list) else [node]):
                    merged |= source.mapping()
            elif name in own:
                self._mistakes.add(_repeated(node, own[name]))
            else:
                own[name] = node
        return merged | own
