"""Dict topics: one JSON-like value as MessagePack, in a fixed-size struct."""

from __future__ import annotations

import struct
import threading
from collections.abc import Mapping, Sequence, Set
from typing import Any

import msgpack

from horus_bridge.messages.declare.base import Message
from horus_bridge.messages.declare.fields import U8, U16, U32, Array
from horus_bridge.messages.declare.layout import DecodeError

INLINE, OVERFLOW, METADATA = 256, 3840, 256
MAX_PAYLOAD = INLINE + OVERFLOW
# HORUS's own decoder gives up a little past this depth.
MAX_DEPTH = 100

_SLOT = struct.Struct(f"<{INLINE}sH{OVERFLOW}s2xI{METADATA}sH2x")
_LENGTHS = struct.Struct(f"<{INLINE}xH{OVERFLOW}x2xI")
_AS_IS = frozenset((str, int, bool, type(None)))


class TooLargeError(ValueError):
    """A value that does not fit a dict topic."""


def _json_like(value: Any, depth: int) -> Any:
    """The value as HORUS carries it: keys sorted, sequences as lists, NaN and infinity as None."""
    kind = type(value)
    if kind in _AS_IS:
        return value
    if depth > MAX_DEPTH:
        raise TypeError(f"a dict topic cannot carry values nested over {MAX_DEPTH} deep")
    if kind is dict or isinstance(value, Mapping):
        plain = {}
        for key in sorted(value):
            entry = value[key]
            if not isinstance(key, str):
                raise TypeError(f"a dict topic needs string keys, not {key!r}")
            if (type(entry) is float and entry - entry == 0) or type(entry) in _AS_IS:
                plain[key] = entry
            else:
                plain[key] = _json_like(entry, depth + 1)
        return plain
    if isinstance(value, float):
        return value if value - value == 0 else None
    if isinstance(value, (str, int)):
        return value
    if isinstance(value, (Sequence, Set)) and not isinstance(value, (bytes, bytearray, memoryview)):
        return [_json_like(entry, depth + 1) for entry in value]
    raise TypeError(f"a dict topic cannot carry {kind.__name__}: only what JSON can express")


class _Packers(threading.local):
    """One for each thread. Making one costs more than packing a small value."""

    def __init__(self) -> None:
        self.pack = msgpack.Packer().pack


_packers = _Packers()


def _pack(value: Any) -> bytes:
    try:
        packed: bytes = _packers.pack(_json_like(value, 0))
    except (OverflowError, UnicodeEncodeError) as error:
        raise TypeError(f"a dict topic cannot carry this value: {error}") from None
    return packed


def _slot(data: bytes, metadata: bytes = b"") -> bytes:
    size = len(data)
    if size <= INLINE:
        return _SLOT.pack(data, size, b"", 0, metadata, len(metadata))
    if size > MAX_PAYLOAD:
        raise TooLargeError(f"a dict topic carries {MAX_PAYLOAD} bytes, and this needs {size}")
    return _SLOT.pack(data, INLINE, data[INLINE:], size - INLINE, metadata, len(metadata))


def _data_of(slot: bytes | bytearray) -> bytes | bytearray:
    inline, overflow = _LENGTHS.unpack_from(slot)
    if inline > INLINE or overflow > OVERFLOW:
        raise DecodeError(f"a dict message claims {inline} + {overflow} bytes, more than it holds")
    return slot[:inline] + slot[INLINE + 2 : INLINE + 2 + overflow] if overflow else slot[:inline]


def encode_value(value: Any) -> bytes:
    """The ring payload for a value. Raises TypeError or ValueError where HORUS does."""
    return _slot(_pack(value))


def decode_value(slot: bytes | bytearray) -> Any:
    data = _data_of(slot)
    try:
        # unpackb bounds every length by the size of the data.
        value = msgpack.unpackb(data)
        # Only these bytes can start bin and ext, which HORUS refuses.
        if len(data.translate(None, b"\xc4\xc5\xc6\xc7\xc8\xc9\xd4\xd5\xd6\xd7\xd8")) < len(data):
            _reject_binary(value)
    except (ValueError, OverflowError, RecursionError) as error:
        reason = str(error) or type(error).__name__
        raise DecodeError(f"a dict message is not valid MessagePack: {reason}") from None
    return value


def _reject_binary(value: Any) -> None:
    if type(value) is dict:
        value = [*value, *value.values()]
    if type(value) is list:
        for entry in value:
            if type(entry) is not float and type(entry) not in _AS_IS:
                _reject_binary(entry)
    elif type(value) is not float and type(value) not in _AS_IS:
        raise ValueError("it holds binary data")


class GenericMessage(Message):
    """The struct behind a dict topic, for programs that want its raw bytes or its metadata."""

    inline_data = Array(U8(), INLINE)
    inline_len = U16()
    overflow_data = Array(U8(), OVERFLOW)
    overflow_len = U32()
    metadata_bytes = Array(U8(), METADATA)
    metadata_len = U16()

    def __init__(self, data: bytes = b"") -> None:
        self._buffer, self._at = bytearray(_slot(bytes(data))), 0

    @classmethod
    def from_value(cls, value: Any) -> GenericMessage:
        return cls(_pack(value))

    @classmethod
    def with_metadata(cls, data: bytes, metadata: str) -> GenericMessage:
        text = metadata.encode()
        if len(text) >= METADATA:
            raise ValueError(f"metadata holds {METADATA - 1} bytes, and {len(text)} were given")
        return cls.from_bytes(_slot(bytes(data), text))

    def data(self) -> bytes:
        return bytes(_data_of(self.to_bytes()))

    def metadata(self) -> str | None:
        return bytes(self.metadata_bytes[: self.metadata_len]).decode(errors="ignore") or None

    def to_value(self) -> Any:
        return decode_value(self.to_bytes())

    def __repr__(self) -> str:
        return f"GenericMessage({self.inline_len + self.overflow_len} bytes)"
