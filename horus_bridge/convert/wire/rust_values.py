"""Checks that raw memory and bincode share.

Rust trusts what it is sent: an invalid value in raw memory is undefined behaviour, and a bincode
message that it cannot decode blocks its queue. So the writers let neither through.
"""

from __future__ import annotations

from typing import Any

from horus_bridge.convert.context import Context
from horus_bridge.convert.errors import ConversionError, MalformedError
from horus_bridge.convert.wire.rust_shapes import Choice, Enum, Limited, TextBuffer
from horus_bridge.convert.wire.shapes import Number
from horus_bridge.convert.wire.texts import text_for

_AS_BOOL = b"\0" + b"\1" * 255


def bools(data: Any) -> bytes:
    return bytes(data).translate(_AS_BOOL)


def buffer_for(context: Context, text: bytes, shape: TextBuffer, path: str) -> bytes:
    return text_for(context, text, shape.limit, path).ljust(shape.size, b"\0")


def _same(value: Any, default: Any) -> bool:
    if isinstance(default, tuple):
        return len(value) == len(default) and all(map(_same, value, default))
    return bool(value == default)


def count_unsent(context: Context, choice: Choice, path: str, *leaves: Any) -> None:
    """Only the fields of one variant are sent, so values in the others are lost."""
    rest, (_, sent) = list(leaves), choice.case(leaves[0])
    rest[0], rest[sent] = 0, choice.default[sent]
    if not _same(rest, choice.default):
        name = choice.tag.variants[leaves[0]][0]
        context.cut(path, f"its variant is {name}, and the fields of another have values")


def is_restricted(number: Number) -> bool:
    return isinstance(number, Enum | Limited)


def _fault(number: Number, value: int, path: str) -> str:
    if isinstance(number, Enum) and value not in number.values:
        return f"{path} is {value}, which is no variant of {number.name}"
    if isinstance(number, Limited) and value > number.most:
        return f"{path} is {value}, and can be at most {number.most}"
    return ""


def received(value: int, number: Number, path: str) -> int:
    if fault := _fault(number, value, path):
        raise MalformedError(f"{fault}; compare the declaration with the Rust type")
    return value


def to_send(value: int, number: Number, path: str) -> int:
    if fault := _fault(number, value, path):
        raise ConversionError(fault)
    return value
