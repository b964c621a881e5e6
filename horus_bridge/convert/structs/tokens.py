"""Splits Rust source into words, and groups them by their brackets."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from horus_bridge.documents import DocumentError, Node

MAX_DEPTH = 128
_CLOSING = {"(": ")", "[": "]", "{": "}"}
_TOKEN = re.compile(
    r"""(?P<space>\s+) | (?P<comment>//[^\n]*) | (?P<block>/\*)
    | (?P<raw>[bc]?r\#*")
    | [bc]?"[^"\\]*(?:\\.[^"\\]*)*" | b?'(?:[^'\\\n]|\\[^\n][^'\n]{0,8})'
    | (?:r\#|')?\w+ | :: | -> | => | (?P<quote>") | .""",
    re.VERBOSE | re.DOTALL,
)
_BLOCK_MARK = re.compile(r"/\*|\*/")
_NOTE = re.compile(r"//[/!]?\s*horus[-_]bridge:(.*)")
NOTE = "//"


@dataclass(frozen=True)
class Token:
    """A word, a sign, or an opening bracket with everything up to its end."""

    text: str
    file: str
    line: int
    inner: tuple[Token, ...] = ()
    after_space: bool = False

    @property
    def is_name(self) -> bool:
        return self.name.isidentifier()

    @property
    def name(self) -> str:
        return self.text.removeprefix("r#")

    @property
    def place(self) -> Node:
        return Node(None, self.file, self.line)

    def error(self, message: str) -> DocumentError:
        return self.place.error(message)


def _end_of_block(text: str, at: int) -> int:
    """Comments nest."""
    depth = 1
    for mark in _BLOCK_MARK.finditer(text, at):
        depth += 1 if mark[0] == "/*" else -1
        if not depth:
            return mark.end()
    return -1


def _flat(text: str, file: str, line: int) -> Iterator[Token]:
    at, after_space = 0, False
    while found := _TOKEN.match(text, at):
        end, kind = found.end(), found.lastgroup
        if kind == "block":
            end = _end_of_block(text, end)
        elif kind == "raw":
            closing = '"' + "#" * found[0].count("#")
            end = text.find(closing, end)
            end += len(closing) * (end >= 0)
        if end < 0 or kind == "quote":
            what = "comment" if kind == "block" else "text"
            raise Node(None, file, line).error(f"the {what} that starts here never ends")
        if kind == "comment" and (note := _NOTE.match(found[0])):
            yield Token(NOTE, file, line, (Token(note[1].strip(), file, line),))
        is_blank = kind in ("space", "comment", "block")
        if not is_blank:
            yield Token(text[at:end], file, line, after_space=after_space)
        at, line, after_space = end, line + text.count("\n", at, end), is_blank


def tokenise(text: str, file: str, line: int = 1) -> tuple[Token, ...]:
    """A comment of the form `// horus-bridge: WORD` becomes a NOTE token; others are dropped."""
    levels: list[list[Token]] = [[]]
    for token in _flat(text, file, line):
        if token.text in _CLOSING.values():
            if len(levels) == 1 or _CLOSING[levels[-2][-1].text] != token.text:
                raise token.error(f"this {token.text} closes nothing; check the brackets above it")
            inner, opening = tuple(levels.pop()), levels[-1].pop()
            levels[-1].append(Token(opening.text, file, opening.line, inner, opening.after_space))
            continue
        levels[-1].append(token)
        if token.text in _CLOSING:
            if len(levels) > MAX_DEPTH:
                raise token.error(f"brackets nest past the limit of {MAX_DEPTH} levels")
            levels.append([])
    if len(levels) > 1:
        raise levels[-2][-1].error(f"this {levels[-2][-1].text} is never closed")
    return tuple(levels[0])


def split(tokens: Sequence[Token], sign: str = ",", angles: bool = True) -> list[list[Token]]:
    """At each sign, but for those within <...>. One at the end makes no empty part."""
    parts: list[list[Token]] = [[]]
    depth = 0
    for token in tokens:
        depth += ((token.text == "<") - (token.text == ">")) * angles
        if token.text == sign and depth <= 0:
            parts.append([])
        else:
            parts[-1].append(token)
    return parts if parts[-1] else parts[:-1]


def spelling(tokens: Sequence[Token]) -> str:
    """As written, with one space wherever there was any."""
    words = (
        " " * token.after_space + token.text + spelling(token.inner) + _CLOSING.get(token.text, "")
        for token in tokens
    )
    return "".join(words).strip()


def words_in(tokens: Sequence[Token]) -> Iterator[str]:
    for token in tokens:
        yield token.text
        yield from words_in(token.inner)
