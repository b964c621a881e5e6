"""Messages on a stream: a MessageHeaderProto, the message, then each buffer as a Data message.

Each of these parts is in Cap'n Proto's standard stream framing.
"""

from __future__ import annotations

import os
import struct
from collections.abc import Generator
from typing import Any, NamedTuple

from horus_bridge.convert.errors import MalformedError, OversizeError, PairError
from horus_bridge.isaac.schemas import Schemas
from horus_bridge.isaac.values import Message, decode

MAX_HEADER, MAX_BODY = 64 << 10, 16 << 20
_MAX_SEGMENTS = _MAX_BUFFERS = 512
_WORD = 8
# One segment and its size in words, then a root that points to the list of bytes after it.
_BUFFER_START = struct.Struct("<IIII")
_LIST_POINTER, _OF_BYTES = 1, 2
_FIELDS = ("uuid", "proto", "channel", "acqtime", "pubtime", "messageLength", "segmentLengths")


class Header(NamedTuple):
    channel: str
    proto: int
    acqtime: int
    pubtime: int
    # The bytes of the message and its buffers.
    rest: int


def _table_size(start: Any) -> int:
    count = int(struct.unpack_from("<I", start)[0]) + 1
    if count > _MAX_SEGMENTS:
        raise MalformedError(f"a part claims {count} segments")
    return (count // 2 + 1) * _WORD


def _segments(table: Any) -> list[int]:
    """Their sizes in bytes."""
    count = struct.unpack_from("<I", table)[0] + 1
    return [words * _WORD for words in struct.unpack_from(f"<{count}I", table, 4)]


class Framing:
    def __init__(self, schemas: Schemas) -> None:
        self._header = schemas.struct("MessageHeaderProto")
        if missing := [name for name in _FIELDS if name not in self._header.type.fields]:
            raise PairError(f"your MessageHeaderProto has no field {missing[0]}")

    def read_header(self) -> Generator[int, Any, Header]:
        """Yields how many bytes it needs next, and is sent them."""
        data = bytes((yield _WORD))
        data += bytes((yield _table_size(data) - _WORD))
        if (size := sum(_segments(data))) > MAX_HEADER:
            raise MalformedError(f"a header claims {size} bytes")
        data += bytes((yield size))
        value = decode(self._header, data)
        if (rest := value["messageLength"] - len(data)) < 2 * _WORD or rest % _WORD:
            raise MalformedError(f"a header's messageLength cannot be {value['messageLength']}")
        times = value["acqtime"], value["pubtime"]
        return Header(value.get("channel", ""), value["proto"], *times, rest)

    def join(
        self, channel: str, proto: int, acqtime: int, pubtime: int, message: Message, limit: int
    ) -> bytes:
        parts = [message.body]
        size = len(message.body) + sum(
            2 * _WORD + len(b) + -len(b) % _WORD for b in message.buffers
        )
        if size > limit:
            raise too_large(size, limit)
        for buffer in message.buffers:
            words, length = 1 + -(-len(buffer) // _WORD), len(buffer) << 3 | _OF_BYTES
            start = _BUFFER_START.pack(0, words, _LIST_POINTER, length)
            parts += [start, buffer, bytes(-len(buffer) % _WORD)]
        lower, upper = struct.unpack("<QQ", os.urandom(16))
        header = self._header.module.new_message(
            uuid={"lower": lower, "upper": upper},
            proto=proto,
            channel=channel,
            acqtime=acqtime,
            pubtime=pubtime,
            segmentLengths=_segments(message.body),
        )
        header.messageLength = len(header.to_bytes()) + size
        header.clear_write_flag()
        return b"".join([header.to_bytes(), *parts])


def too_large(size: int, limit: int) -> OversizeError:
    return OversizeError(f"it has {size:,} bytes, and max_message_mb allows {limit:,}")


def split(rest: memoryview) -> Message:
    """What follows a header."""
    parts: list[memoryview] = []
    while len(rest):
        table = _table_size(rest)
        size = table + sum(_segments(rest)) if table <= len(rest) else table
        if size > len(rest) or len(parts) > _MAX_BUFFERS:
            raise MalformedError("its parts do not add up to the header's messageLength")
        parts.append(rest[:size])
        rest = rest[size:]
    if len(parts[0]) > MAX_BODY:
        raise OversizeError(f"it has over {MAX_BODY:,} bytes outside its buffers")
    return Message(bytes(parts[0]), list(map(_buffer_in, parts[1:])))


def _buffer_in(part: memoryview) -> memoryview:
    if len(part) >= _BUFFER_START.size:
        more_segments, _, pointer, length = _BUFFER_START.unpack_from(part)
        data = part[_BUFFER_START.size :]
        is_data = (more_segments, pointer, length & 7) == (0, _LIST_POINTER, _OF_BYTES)
        if is_data and length >> 3 <= len(data):
            return data[: length >> 3]
    raise MalformedError("a buffer is not one segment whose root is Data")
