"""Builds one specialised function."""

from __future__ import annotations

import builtins
import contextlib
import functools
import itertools
import keyword
import linecache
import math
import re
import reprlib
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar, cast

F = TypeVar("F", bound=Callable[..., Any])
_LONGEST_NAME, _WIDTH = 80, 100
_SHORT = reprlib.Repr()
_SHORT.maxstring = _SHORT.maxother = 120


def once(function: F) -> F:
    """functools.cache, under which mypy would take a message class for unhashable."""
    return cast(F, functools.cache(function))


class Code:
    """Source made only of our own templates, numbers and generated names.

    Every text, field name and message reaches the function through `constant`. A `hint` only
    suggests a name, and just its letters and digits are used. So nothing that a table or an
    interface package says can become code.
    """

    def __init__(self, parameters: str) -> None:
        self._lines = [f"def function({parameters}):"]
        self._depth = 1
        self._names = {"function", *re.findall(r"\w+", parameters)}
        self._uses: dict[str, int] = {}
        self._constants: dict[str, Any] = {}
        self._functions: dict[int, str] = {}

    def _new_name(self, hint: str, fallback: str) -> str:
        stem = "_".join(re.findall(r"[A-Za-z0-9]+", hint))[:_LONGEST_NAME]
        is_usable = stem.isidentifier() and not keyword.iskeyword(stem)
        name = stem if is_usable and not hasattr(builtins, stem) else ""
        while not name or name in self._names:
            start = f"{stem}_" if is_usable else fallback
            self._uses[start] = self._uses.get(start, int(is_usable)) + 1
            name = f"{start}{self._uses[start]}"
        self._names.add(name)
        return name

    def variable(self, hint: str = "") -> str:
        """A hint must not be a name that the caller's own lines use."""
        return self._new_name(hint, "v")

    def constant(self, value: Any, hint: str = "") -> str:
        name = self._new_name(hint.upper(), "c")
        self._constants[name] = value
        return name

    def literal(self, value: Any, hint: str = "") -> str:
        """A finite number as it is written, and anything else as a constant."""
        is_plain = type(value) in (bool, int) or (type(value) is float and math.isfinite(value))
        is_empty = type(value) is bytes and not value
        return repr(value) if is_plain or is_empty else self.constant(value, hint)

    def call(self, function: Callable[..., Any], *arguments: str, hint: str = "") -> str:
        if id(function) not in self._functions:
            own = getattr(function, "__name__", "").strip("_")
            # A single word could be one of the caller's own variables.
            name = self._new_name(hint or (own if "_" in own else f"call_{own}"), "c")
            self._functions[id(function)], self._constants[name] = name, function
        return f"{self._functions[id(function)]}({', '.join(arguments)})"

    def line(self, text: str) -> None:
        self._lines += _wrapped("    " * self._depth, text)

    def let(self, expression: str, hint: str = "") -> str:
        name = self.variable(hint)
        self.line(f"{name} = {expression}")
        return name

    def unpack(self, expression: str, count: int, hints: Iterable[str] = ()) -> list[str]:
        names = [self.variable(hint) for hint in list(hints) or [""] * count]
        self.line(f"{tuple_of(names)} = {expression}")
        return names

    def enter(self, header: str) -> None:
        """Open a block that lasts until the end of the one around it."""
        self.line(header)
        self._depth += 1

    @contextlib.contextmanager
    def block(self, header: str) -> Iterator[None]:
        depth = self._depth
        self.enter(header)
        yield
        self._depth = depth

    def build(self, title: str) -> Callable[..., Any]:
        scope, source = dict(self._constants), "\n".join(self._lines)
        # For `source_of` only. These lines are never compiled.
        legend = [
            f"# {name} = {' '.join(_SHORT.repr(value).split())}"
            for name, value in self._constants.items()
            if not callable(value)
        ]
        file = _remember(title, [line + "\n" for line in (*self._lines, *legend)])
        exec(compile(source, file, "exec"), scope)
        function: Callable[..., Any] = scope["function"]
        return function


def _wrapped(indent: str, text: str) -> list[str]:
    """Breaks a long line after commas that are inside parentheses."""
    if len(indent + text) <= _WIDTH or re.search("['\"#]", text.replace("b''", "")):
        return [indent + text]
    first, *pieces = text.split(", ")
    lines, depth = [indent + first], first.count("(") - first.count(")")
    for piece in pieces:
        if depth and len(lines[-1]) + len(piece) + len(", ,") > _WIDTH:
            lines[-1] += ","
            lines.append(f"{indent}        {piece}")
        else:
            lines[-1] += f", {piece}"
        depth += piece.count("(") - piece.count(")")
    return lines


def _remember(title: str, lines: list[str]) -> str:
    """A file name under which tracebacks and debuggers find these lines."""
    for number in itertools.count(1):
        file = f"<{title}{f' #{number}' * (number > 1)}>"
        entry = (sum(map(len, lines)), None, lines, file)
        if linecache.cache.setdefault(file, entry) == entry:
            break
    return file


def source_of(function: Callable[..., Any]) -> str:
    """What `Code` built, followed by its constants. Empty for any other function."""
    file = getattr(getattr(function, "__code__", None), "co_filename", "")
    return "".join(linecache.getlines(file)) if file.startswith("<") else ""


def tuple_of(expressions: Iterable[str]) -> str:
    listed = list(expressions)
    return f"({', '.join(listed)}{',' * (len(listed) == 1)})"
