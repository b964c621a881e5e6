"""Text for a terminal. What comes from other processes is escaped before it is shown."""

from __future__ import annotations

import json
import os
import sys
import textwrap
from collections.abc import Iterable, Sequence

WIDTH = 100
GREEN, YELLOW, RED, DIM, BOLD = "32", "33", "31", "2", "1"
_CLEAR = "\033[H\033[2J"


def safe(text: str) -> str:
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def painted(text: str, colour: str) -> str:
    is_wanted = not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"
    return f"\033[{colour}m{text}\033[0m" if is_wanted and sys.stdout.isatty() else text


def wrapped(text: str, first: str = "", rest: str | None = None, width: int = WIDTH) -> list[str]:
    """Safe lines. `first` and `rest` are their indents."""
    return textwrap.wrap(
        safe(text),
        width,
        initial_indent=first,
        subsequent_indent=" " * len(first) if rest is None else rest,
        break_on_hyphens=False,
    )


def table(rows: Sequence[Sequence[str]]) -> str:
    cells = [[safe(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def as_json(value: object, is_one_line: bool = False) -> str:
    return json.dumps(value, indent=None if is_one_line else 2)


def show(screens: Iterable[str], watch: bool, clear: bool = True) -> None:
    """The first screen, or with `watch` each in the place of the one before."""
    for text in screens:
        print(_CLEAR * (watch and clear and sys.stdout.isatty()) + text, flush=True)
        if not watch:
            return
