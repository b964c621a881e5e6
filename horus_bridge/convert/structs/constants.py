"""Works out the whole numbers in Rust types: the lengths of arrays and the values of variants."""

from __future__ import annotations

import contextlib
import operator
import re
from collections.abc import Callable, Sequence

from horus_bridge.convert.structs.tokens import Token, spelling
from horus_bridge.documents import DocumentError, Node

_LITERAL = re.compile(r"(0[xob])?([0-9a-fA-F_]{1,80}?)(?:[ui](?:8|16|32|64|size))?")
_BASES = {"0x": 16, "0o": 8, "0b": 2, None: 10}
# From the loosest binding to the tightest.
_OPERATORS: list[dict[str, Callable[[int, int], int]]] = [
    {"<": lambda number, by: number << min(by, 65)},
    {"+": operator.add, "-": operator.sub},
    {"*": operator.mul, "/": lambda a, b: abs(a) // abs(b) * (1 if a * b > 0 else -1)},
]
_MOST_STEPS = 200


class Constants:
    def __init__(self) -> None:
        # Every definition of each name.
        self.expressions: dict[str, list[Sequence[Token]]] = {}
        self._steps = 0

    def value(self, tokens: Sequence[Token], place: Node) -> int:
        self._steps = 0
        try:
            return self._evaluate(tokens, place.file)
        except (ValueError, ZeroDivisionError):
            raise place.error(
                f"cannot work out {spelling(tokens)[:60]!r}; use a whole number, or a const "
                "that a file under msg_maps defines once"
            ) from None

    def of_type(self, name: str, place: Node) -> dict[str, int]:
        """The whole numbers among the constants of `impl Name`."""
        found = {}
        for key, expressions in self.expressions.items():
            if key.startswith(f"{name}::"):
                with contextlib.suppress(DocumentError):
                    found[key.partition("::")[2]] = self.value(expressions[0], place)
        return found

    def _evaluate(self, tokens: Sequence[Token], file: str) -> int:
        self._steps += 1
        if not 0 < len(tokens) <= _MOST_STEPS or self._steps > _MOST_STEPS:
            raise ValueError
        value = self._combine(tokens, [token.text for token in tokens], file)
        if abs(value) >> 64:
            raise ValueError
        return value

    def _combine(self, tokens: Sequence[Token], texts: list[str], file: str) -> int:
        for level in _OPERATORS:
            for at in range(len(texts) - 2, 0, -1):
                start = at - (texts[at] == "<")
                if texts[at] in level and texts[start] == texts[at]:
                    left, right = tokens[:start], tokens[at + 1 :]
                    return level[texts[at]](self._evaluate(left, file), self._evaluate(right, file))
        if texts[0] in ("-", "+"):
            return int(texts[0] + "1") * self._evaluate(tokens[1:], file)
        if texts[-2:] == ["as", "usize"]:
            return self._evaluate(tokens[:-2], file)
        if texts in (["("], ["{"]):
            return self._evaluate(tokens[0].inner, file)
        if len(texts) == 1 and texts[0][0].isdigit() and (parts := _LITERAL.fullmatch(texts[0])):
            return int(parts[2].replace("_", ""), _BASES[parts[1]])
        if set(texts[1::2]) - {"::"}:
            raise ValueError
        # A path of modules leads to a plain constant, and one that ends in a type to its own.
        name = "".join(texts[-3:]) if texts[-3:][0][0].isupper() else texts[-1]
        found = self.expressions.get(name, [])
        nearest = [other for other in found if other and other[0].file == file] or found
        (value,) = {self._evaluate(other, other[0].file if other else file) for other in nearest}
        return value
