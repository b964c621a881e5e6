"""Packed messages: a dict of any size, as MessagePack in a uint8 Tensor."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import msgpack
import numpy as np
from numpy.typing import NDArray

from horus_bridge.messages.declare.layout import DecodeError
from horus_bridge.messages.generic import MAX_DEPTH
from horus_bridge.messages.tensor import Tensor

# From this length, `unpack` gives a list of numbers as a numpy array.
LONG_LIST = 64
FALSE, TRUE = 0xC2, 0xC3
# The byte that MessagePack puts before a number of each type.
TAGS = {
    np.dtype(name): tag
    for tag, name in enumerate(("f4", "f8", "u1", "u2", "u4", "u8", "i1", "i2", "i4", "i8"), 0xCA)
}
_TAGGED = {
    tag: np.dtype([("tag", "u1"), ("number", dtype.newbyteorder(">"))])
    for dtype, tag in TAGS.items()
}
# Numbers from here to 127 are their own byte.
_LEAST_FIXINT = -32
# For each tag that starts something with a length: what it starts, and that length's bytes.
_SIZED = {0xC4: (bytes, 1), 0xC5: (bytes, 2), 0xC6: (bytes, 4), 0xDC: (list, 2), 0xDD: (list, 4)}
_SIZED |= {0xDE: (dict, 2), 0xDF: (dict, 4)}
# Up to this size, no length that damaged data claims can cost much.
_SMALL = 1024
_FAULTS = (
    ValueError,
    TypeError,
    IndexError,
    OverflowError,
    RecursionError,
    msgpack.UnpackException,
)


def list_header(count: int) -> bytes:
    return bytes([0x90 | count]) if count < 16 else b"\xdd" + count.to_bytes(4, "big")


def bytes_header(size: int) -> bytes:
    return bytes([0xC4, size]) if size < 256 else b"\xc6" + size.to_bytes(4, "big")


def number_entries(array: NDArray[Any]) -> Any:
    """The bytes after a list's header, for a flat array."""
    if array.dtype == bool:
        return (array.view(np.uint8).clip(0, 1) + np.uint8(FALSE)).data
    if array.dtype == np.int8 and array.min(initial=0) >= _LEAST_FIXINT:
        return np.ascontiguousarray(array).view(np.uint8).data
    tag = TAGS[array.dtype.newbyteorder("=")]
    entries = np.empty(len(array), _TAGGED[tag])
    entries["tag"], entries["number"] = tag, array
    return entries.view(np.uint8).data


def pack(message: Mapping[str, Any]) -> Tensor:
    """The packed form of a dict, which may hold bytes and numpy arrays. NaN stays NaN."""
    if not isinstance(message, Mapping):
        raise TypeError(f"a packed message is a dict, not {type(message).__name__}")
    parts: list[Any] = []
    _add(parts, message, msgpack.Packer(default=_builtin))
    return Tensor.wrap(np.concatenate([np.frombuffer(part, np.uint8) for part in parts]))


def _builtin(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value.tobytes() if value.dtype == np.uint8 else value.ravel().tolist()
    if isinstance(value, np.generic):
        return value.item()
    raise TypeError(f"a packed message cannot carry {type(value).__name__}")


def _add(parts: list[Any], value: Any, packer: Any) -> None:
    if isinstance(value, Mapping):
        parts.append(packer.pack_map_header(len(value)))
        for key, entry in value.items():
            parts.append(packer.pack(key))
            _add(parts, entry, packer)
    elif isinstance(value, np.ndarray) and value.dtype == np.uint8:
        parts += [bytes_header(value.size), value.ravel()]
    elif isinstance(value, np.ndarray) and value.dtype in TAGS:
        parts += [list_header(value.size), number_entries(value.ravel())]
    else:
        parts.append(packer.pack(value))


def unpack(tensor: Any) -> dict[str, Any]:
    """The dict in a packed Tensor, ours or the wheel's. Raises DecodeError for any other tensor.

    A long list of numbers is a numpy array, and so are long bytes, which are not copied.
    """
    return read_packed(tensor.numpy(), everywhere=True)


def read_packed(array: NDArray[Any], everywhere: bool = False) -> dict[str, Any]:
    """Without `everywhere`, lists become arrays only where that is faster than leaving them,
    and long bytes are a memoryview.
    """
    if array.dtype != np.uint8 or array.ndim != 1:
        raise DecodeError(
            f"a {array.dtype} tensor of shape {list(array.shape)} is not a packed message, "
            "which is uint8 in one dimension"
        )
    data = np.ascontiguousarray(array).data
    try:
        if not data or not (data[0] >> 4 == 8 or data[0] in (0xDE, 0xDF)):
            raise ValueError("it does not start with a map")
        is_small = len(data) <= _SMALL and not everywhere
        value: dict[str, Any] = (
            msgpack.unpackb(data) if is_small else _Walk(data, everywhere).whole()
        )
    except _FAULTS as error:
        why = "it is cut short" if isinstance(error, IndexError | msgpack.OutOfData) else error
        raise DecodeError(
            f"a uint8 tensor of {len(data)} bytes is not a packed message: {str(why) or repr(why)}"
        ) from None
    return value


def _as_array(entries: list[Any]) -> Any:
    kinds = set(map(type, entries)) if len(entries) >= LONG_LIST else {None}
    if kinds <= {int, float} or kinds == {bool}:
        array = np.array(entries)
        # numpy would make floats of whole numbers that no one type holds.
        return entries if kinds == {int} and array.dtype.kind == "f" else array
    return entries


def _with_arrays(named: dict[str, Any]) -> dict[str, Any]:
    for key, entry in named.items():
        if type(entry) is bytes and len(entry) >= LONG_LIST:
            named[key] = np.frombuffer(entry, np.uint8)
    return named


class _Walk:
    """Steps through the outer maps to find long lists. msgpack reads everything else."""

    def __init__(self, data: memoryview, everywhere: bool) -> None:
        self._data, self._at = data, 0
        self._hooks = {"list_hook": _as_array, "object_hook": _with_arrays} if everywhere else {}
        self._skipper: _Skipper | None = None

    def whole(self) -> Any:
        value = self._value(0)
        if self._at != len(self._data):
            raise ValueError(f"{len(self._data) - self._at} bytes follow its end")
        return value

    def _value(self, depth: int) -> Any:
        data, at = self._data, self._at
        tag = data[at]
        kind, width = _SIZED.get(tag) or (dict if tag >> 4 == 8 else None, 0)
        if kind is None:
            return self._by_msgpack()
        start = at + 1 + width
        count = int.from_bytes(data[at + 1 : start], "big") if width else tag & 15
        if count > len(data) - start:
            raise IndexError
        if kind is dict:
            if depth > MAX_DEPTH:
                raise ValueError(f"it is nested over {MAX_DEPTH} deep")
            self._at = start
            return {self._key(): self._value(depth + 1) for _ in range(count)}
        if count < LONG_LIST:
            return self._by_msgpack()
        if kind is bytes:
            self._at = start + count
            view = data[start : self._at]
            return np.frombuffer(view, np.uint8) if self._hooks else view
        numbers = self._numbers(start, count)
        return self._by_msgpack() if numbers is None else numbers

    def _key(self) -> str:
        at = self._at
        if self._data[at] >> 5 == 5:  # Text of under 32 bytes.
            self._at += 1 + (self._data[at] & 31)
            return str(self._data[at + 1 : self._at], "utf-8")
        if type(key := self._by_msgpack()) is not str:
            raise ValueError("a key is not text")
        return key

    def _numbers(self, start: int, count: int) -> NDArray[Any] | None:
        """The list at `start`, if its entries are numbers that all have one form."""
        data, tag = self._data, self._data[start]
        form = _TAGGED.get(tag)
        if form is None:
            small = np.frombuffer(data, np.int8, count, start)
            if small.min() < _LEAST_FIXINT:
                return None
            self._at = start + count
            return small
        if count * form.itemsize > len(data) - start:
            return None
        entries = np.frombuffer(data, form, count, start)
        if (entries["tag"] != tag).any():
            return None
        self._at = start + entries.nbytes
        numbers: NDArray[Any] = entries["number"].astype(form["number"].newbyteorder("="))
        return numbers

    def _by_msgpack(self) -> Any:
        start = self._at
        if self._skipper is None or not self._skipper.has_read_to(start):
            self._skipper = _Skipper(self._data, start)
        self._at = self._skipper.end_of_value_at(start)
        return msgpack.unpackb(self._data[start : self._at], **self._hooks)


class _Source:
    """A file over a view. BytesIO would copy all of it."""

    def __init__(self, data: memoryview, at: int) -> None:
        self._data, self.at = data, at

    def read(self, size: int) -> bytes:
        piece = bytes(self._data[self.at : self.at + size])
        self.at += len(piece)
        return piece


class _Skipper:
    """Skipping allocates nothing, so it proves each length before a list is made for it."""

    def __init__(self, data: memoryview, start: int) -> None:
        self._source, self._start = _Source(data, start), start
        self._unpacker = msgpack.Unpacker(
            self._source, read_size=min(len(data), 4096), max_buffer_size=2 * len(data)
        )

    def has_read_to(self, at: int) -> bool:
        return self._source.at >= at

    def end_of_value_at(self, at: int) -> int:
        if behind := at - self._start - self._unpacker.tell():
            self._unpacker.read_bytes(behind)
        self._unpacker.skip()
        return self._start + int(self._unpacker.tell())
