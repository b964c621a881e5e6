"""Builds one specialised function."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar, cast

F = TypeVar("F", bound=Callable[..., Any])


def once(function: F) -> F:
    """functools.cache, under which mypy would take a message class for unhashable."""
    return cast(F, functools.cache(function))


class Code:
    """Source made only of our own templates and generated names.

    Every value, field name and message reaches the function through `constant`, so nothing
    that a table or an interface package says can become code.
    """

    def __init__(self, parameters: str) -> None:
        self._lines = [f"def function({parameters}):"]
        self._depth = 1
        self._names = 0
        self._constants: dict[str, Any] = {}

    def variable(self) -> str:
        self._names += 1
        return f"v{self._names}"

    def constant(self, value: Any) -> str:
        name = f"c{len(self._constants)}"
        self._constants[name] = value
        return name

    def call(self, function: Callable[..., Any], *arguments: str) -> str:
        return f"{self.constant(function)}({', '.join(arguments)})"

    def line(self, text: str) -> None:
        self._lines.append("    " * self._depth + text)

    def let(self, expression: str) -> str:
        name = self.variable()
        self.line(f"{name} = {expression}")
        return name

    def unpack(self, expression: str, count: int) -> list[str]:
        names = [self.variable() for _ in range(count)]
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
        scope = dict(self._constants)
        exec(compile("\n".join(self._lines), f"<{title}>", "exec"), scope)
        function: Callable[..., Any] = scope["function"]
        return function


def tuple_of(expressions: Iterable[str]) -> str:
    return f"({''.join(expression + ', ' for expression in expressions)})"
