"""What a via is, and how its annotations say which fields it takes and gives.

A parameter or result is a number (`int`, `float`, `bool`), text (`bytes`), a list of texts, a
list of numbers (`F32s` and its like), a list of messages (a list of tuples), or a tuple of these
with a name for each part. The names are read when a table is compiled, so they cost a message
nothing: what a via returns is a plain tuple.
"""

from __future__ import annotations

import functools
import inspect
import operator
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Annotated, Any, NewType, TypeVar, get_args, get_origin, get_type_hints

import numpy as np


@dataclass(frozen=True)
class ListOf:
    """Marks a list of numbers, which a via sees as a buffer of little-endian bytes."""

    kind: str


@dataclass(frozen=True)
class Count:
    """Marks a `tuple[float, ...]` that stands for this many fields in a row."""

    fields: int


I8s = Annotated[Any, ListOf("i8")]
U8s = Annotated[Any, ListOf("u8")]
I32s = Annotated[Any, ListOf("i32")]
U64s = Annotated[Any, ListOf("u64")]
F32s = Annotated[Any, ListOf("f32")]
F64s = Annotated[Any, ListOf("f64")]
AnyNumbers = Annotated[Any, ListOf("number")]
PooledArray = Annotated[tuple[bytes, U64s, U8s], "dtype, shape, data"]

# The compiler gives a parameter of this type the dtype of the via's `AnyNumbers`.
ItemType = NewType("ItemType", "np.dtype[Any]")  # Quoted, since numpy 1.21 cannot subscript it.
# And one of this type the path of what the via reads, to count a cut under.
FieldPath = NewType("FieldPath", str)

F = TypeVar("F", bound=Callable[..., Any])


def can_change(changes: dict[str, str]) -> Callable[[F], F]:
    """Says for `horus-bridge types` which cuts a function counts. {} stands for its FieldPath."""

    def mark(function: F) -> F:
        function.changes = changes  # type: ignore[attr-defined]
        return function

    return mark


@dataclass(frozen=True)
class Value:
    """A parameter or a result: one field of some `kind`, or a tuple of `parts`."""

    name: str
    kind: str = ""
    parts: tuple[Value, ...] = ()

    def fields(self) -> Iterator[Value]:
        if self.kind:
            yield self
        for part in self.parts:
            yield from part.fields()

    def takes(self, kind: str) -> bool:
        return kind == self.kind or (self.kind == "number[]" and kind.endswith("[]"))


def _value(name: str, hint: Any) -> Value:
    hint, *marks = get_args(hint) if get_origin(hint) is Annotated else (hint,)
    names = next((mark.split(", ") for mark in marks if isinstance(mark, str)), [])
    if get_origin(hint) is tuple and len(names) > 1:
        return Value(name, parts=tuple(map(_value, names, get_args(hint))))
    for mark in marks:
        if isinstance(mark, ListOf):
            return Value(name, f"{mark.kind}[]")
        if isinstance(mark, Count):
            return Value(
                name, parts=tuple(Value(f"{name}[{at}]", "number") for at in range(mark.fields))
            )
    if get_origin(hint) is list:
        return Value(name, "texts" if get_args(hint) == (bytes,) else "records")
    return Value(name, {int: "number", float: "number", bool: "number", bytes: "text"}[hint])


def getter(entry: Any, *names: str) -> Callable[[Any], Any]:
    """Takes the named parts out of an entry in a list of messages."""
    declared = [part.name for part in _value("entry", entry).parts]
    return operator.itemgetter(*map(declared.index, names))


@dataclass(frozen=True)
class Signature:
    """What one function of a via takes after its Context, and what it gives."""

    # Values from the message, and the types of what the compiler supplies.
    parameters: tuple[Any, ...]
    result: Value
    # It returns a list of results, and each becomes a message.
    repeats: bool

    @property
    def inputs(self) -> list[Value]:
        taken = (value for value in self.parameters if isinstance(value, Value))
        return [field for value in taken for field in value.fields()]

    @property
    def outputs(self) -> list[Value]:
        return list(self.result.fields())


@functools.cache
def signature_of(function: Callable[..., Any]) -> Signature:
    hints = get_type_hints(function, include_extras=True)
    _context, *names = inspect.signature(function).parameters
    parameters = tuple(
        hints[name] if isinstance(hints[name], NewType) else _value(name, hints[name])
        for name in names
    )
    result = hints["return"]
    repeats = get_origin(result) is list
    named = get_args(result)[0] if repeats else result
    name = get_args(named)[-1]
    return Signature(parameters, _value(name, named), repeats)


@dataclass(frozen=True)
class Via:
    """A named pair of functions, for what a table cannot say.

    Each takes a Context and one side's fields, and returns the other side's. An entry in a list
    of messages that it returns may stop short; the rest is defaults.
    """

    name: str
    to_ros: Callable[..., Any] | None
    to_horus: Callable[..., Any]
    # The ROS fields that it takes and does not carry.
    loses: tuple[str, ...] = ()
    # It remembers nothing, and given arrays for floats it gives arrays or raises: wire/entries.py.
    takes_columns: bool = False

    @property
    def ros(self) -> list[Value]:
        return signature_of(self.to_horus).inputs

    @property
    def horus(self) -> list[Value]:
        return signature_of(self.to_horus).outputs
