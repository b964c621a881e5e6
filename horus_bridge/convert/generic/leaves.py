"""Compiles `from_plain` for the usual case, a dict that has every field in its exact type."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

from horus_bridge.convert.errors import VALUE_ERRORS, ConversionError
from horus_bridge.convert.generic.plain import from_plain, leaf_of
from horus_bridge.convert.wire.code import Code, tuple_of
from horus_bridge.convert.wire.shapes import Many, Number, Record, Shape, Text

_LARGEST_F32 = 3.4e38


@functools.cache
def leaves_of(record: Record) -> Callable[[Any], Any]:
    """Gives what `from_plain` gives. That also takes over for anything unusual or wrong."""
    code = Code("value")
    with code.block("try:"):
        code.line(f"return {tuple_of(_read(code, record, 'value'))}")
    with code.block(f"except {code.constant((KeyError, ConversionError, *VALUE_ERRORS))}:"):
        code.line("pass")
    code.line(f"return {code.call(from_plain, code.constant(record), 'value')}")
    return code.build(f"read a dict of {record.name}")


def _require(code: Code, condition: str) -> None:
    code.line(f"if not ({condition}): raise TypeError")


def _read(code: Code, shape: Shape, value: str) -> list[str]:
    if isinstance(shape, Record):
        _require(code, f"type({value}) is dict and len({value}) == {len(shape.members)}")
        return [
            leaf
            for name, member in shape.members.items()
            for leaf in _read(code, member, code.let(f"{value}[{code.constant(name)}]"))
        ]
    if isinstance(shape, Text):
        _require(code, f"type({value}) is str and '\\0' not in {value}")
        return [code.let(f"{value}.encode()")]
    if isinstance(shape, Number):
        with code.block(f"if not ({_is_exact(code, shape, value)}):"):
            code.line(f"{value} = {code.call(leaf_of, code.constant(shape), value, repr(''))}")
        return [value]
    return _read_list(code, shape, value)


def _is_exact(code: Code, number: Number, value: str) -> str:
    if number.kind in ("f64", "bool"):
        return f"type({value}) is {'float' if number.is_float else 'bool'}"
    least, most = map(
        code.constant, (-_LARGEST_F32, _LARGEST_F32) if number.is_float else number.bounds
    )
    kind = "float" if number.is_float else "int"
    return f"type({value}) is {kind} and {least} <= {value} <= {most}"


def _read_list(code: Code, shape: Many, value: str) -> list[str]:
    item = shape.item
    if isinstance(item, Number):
        data = code.let(code.call(leaf_of, code.constant(shape), value, repr("")))
        if not shape.is_spread:
            return [data]
        numbers = f"memoryview({data}).cast({code.constant(item.code)})"
        return code.unpack(numbers, len(shape.initial))
    _require(code, f"type({value}) is list")
    if shape.fixed:
        _require(code, f"len({value}) == {code.constant(shape.limit)}")
    entries, entry = code.let("[]"), code.variable()
    with code.block(f"for {entry} in {value}:"):
        leaves = _read(code, item, entry)
        code.line(
            f"{entries}.append({tuple_of(leaves) if isinstance(item, Record) else leaves[0]})"
        )
    return [entries]
