"""Text that is not UTF-8, which HORUS, JSON and rclpy all refuse. Mending it is a cut."""

from __future__ import annotations

import codecs
from collections.abc import Iterable, Sequence
from typing import Any

from horus_bridge.convert.context import LONGEST_CHARACTER, Context
from horus_bridge.convert.wire.code import Code
from horus_bridge.convert.wire.columns import Columns
from horus_bridge.convert.wire.shapes import Many, Record, Shape, Text

_WHAT = "it is not UTF-8, so some bytes became U+FFFD"


class _Mended(bytes):
    """A reader has no Context, so it marks the text for `count_mended`."""


def text_in(buffer: bytes) -> bytes:
    """HORUS may cut the last character in half. That half is left out, and is no damage."""
    text = buffer.partition(b"\0")[0]
    if text.isascii():
        return text
    decoded, length = codecs.utf_8_decode(text, "replace", False)
    mended = decoded.encode()
    return mended if mended == text[:length] else _Mended(mended)


def count_mended(code: Code, record: Record, leaves: Iterable[str], prefix: str = "") -> None:
    """Adds lines that count a cut for each text that `text_in` has mended."""
    for leaf, (path, shape, _) in zip(leaves, record.leaves, strict=True):
        if not _has_buffer(shape):
            continue
        if isinstance(shape, Many) and isinstance(item := shape.item, Record):
            entry = code.variable()
            with code.block(f"for {entry} in {code.call(_distinct_entries, leaf)}:"):
                inner = [f"{entry}[{at}]" for at in range(len(item.leaves))]
                count_mended(code, item, inner, f"{prefix}{path}[].")
        else:
            found = f"in map(type, {leaf})" if isinstance(shape, Many) else f"is type({leaf})"
            cut = f"context.cut(*{code.constant((prefix + path, _WHAT))})"
            code.line(f"if {code.constant(_Mended, 'mended')} {found}: {cut}")


def _has_buffer(shape: Shape) -> bool:
    if isinstance(shape, Record):
        return any(map(_has_buffer, shape.members.values()))
    if isinstance(shape, Many):
        return _has_buffer(shape.item)
    return isinstance(shape, Text) and shape.limit is not None


def _distinct_entries(entries: Any) -> Any:
    """The entries of Columns share their texts."""
    return (entries.values,) if type(entries) is Columns else entries


def as_utf8(context: Context, text: bytes, path: str) -> bytes:
    mended = text if text.isascii() else text.decode(errors="replace").encode()
    if mended != text:
        context.cut(path, _WHAT)
    return mended


def are_plain(texts: Sequence[bytes], limit: int) -> bool:
    """Whether `text_for` would leave them all as they are. It is quicker than asking each."""
    longest = max(map(len, texts), default=0)
    return longest <= limit - LONGEST_CHARACTER and b"".join(texts).isascii()


def text_for(context: Context, text: bytes, limit: int, path: str) -> bytes:
    """For a HORUS field that holds `limit` bytes."""
    return context.fit_text(text if text.isascii() else as_utf8(context, text, path), limit, path)


def with_utf8(context: Context, record: Record, leaves: Sequence[Any], prefix: str = "") -> Any:
    """A message's leaves, with every text mended. It is slow, so first try without it."""

    def mended(shape: Shape, value: Any, path: str) -> Any:
        if isinstance(shape, Text):
            return as_utf8(context, value, path)
        if isinstance(shape, Record):
            return with_utf8(context, shape, value, f"{path}[].")
        if isinstance(shape, Many) and isinstance(shape.item, Text | Record):
            return [mended(shape.item, entry, path) for entry in value]
        return value

    pairs = zip(record.leaves, leaves, strict=True)
    return tuple(mended(leaf.shape, value, prefix + leaf.path) for leaf, value in pairs)
