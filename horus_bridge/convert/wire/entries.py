"""Converts each entry of a list of messages: on whole columns where that gives the same.

The function for one entry is tried once with columns as its arguments.
Arithmetic works on those as it does on numbers, and whatever would treat the entries differently,
such as an `if`, raises. The entries are then converted one by one.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from horus_bridge.convert.context import Context
from horus_bridge.convert.errors import VALUE_ERRORS, ConversionError
from horus_bridge.convert.wire.columns import LONG, Columns

_UNSUITED = (TypeError, ValueError, ArithmeticError, ConversionError, *VALUE_ERRORS)


class _Sealed:
    """A column that can only be copied: numpy's whole numbers would overflow unnoticed."""

    def __init__(self, column: Any) -> None:
        self.column = column

    def __bool__(self) -> bool:
        raise TypeError

    def __eq__(self, other: object) -> bool:
        raise TypeError


class _Trial:
    """A Context that keeps its cuts until it is known that they count."""

    fit_list = Context.fit_list

    def __init__(self, context: Context, entries: int) -> None:
        self._context, self._entries = context, entries
        self.kept: list[tuple[int, tuple[Any, ...], str]] = []

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def cut(self, *arguments: Any, remedy: str = "") -> None:
        self.cut_times(self._entries, *arguments, remedy=remedy)

    def cut_times(self, times: int, *arguments: Any, remedy: str = "") -> None:
        self.kept.append((times, arguments, remedy))


def _by_columns(convert: Callable[..., Any], context: Context, entries: Columns) -> Columns | None:
    trial = _Trial(context, entries.length)
    given = [
        _Sealed(v) if type(v) is np.ndarray and (v.ndim > 1 or v.dtype.kind != "f") else v
        for v in entries.values
    ]
    try:
        with np.errstate(all="raise", under="ignore"):
            values = convert(trial, *given)
    except _UNSUITED:
        return None
    for times, arguments, remedy in trial.kept:
        context.cut_times(times, *arguments, remedy=remedy)
    return Columns(entries.length, [v.column if type(v) is _Sealed else v for v in values])


def each_entry(convert: Callable[..., Any], context: Context, entries: Any) -> Sequence[Any]:
    is_long = type(entries) is Columns and entries.length >= LONG
    if is_long and (converted := _by_columns(convert, context, entries)):
        return converted
    return [convert(context, *entry) for entry in entries]
