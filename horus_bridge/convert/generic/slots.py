"""The slot of a dict topic, with the errors that a route counts."""

from __future__ import annotations

from typing import Any

from horus_bridge.convert.errors import MalformedError, OversizeError
from horus_bridge.messages import DecodeError
from horus_bridge.messages.generic import MAX_PAYLOAD, TooLargeError, decode_value, encode_value

# No byte of MessagePack stands for more CDR than this, padding included.
MOST_CDR = 16 * MAX_PAYLOAD


def too_large(type_name: str, why: str = f"a dict topic carries {MAX_PAYLOAD} bytes") -> Exception:
    return OversizeError(
        f"a {type_name} is too large: {why}. A Tensor topic carries any size, packed: "
        "open the topic as a Tensor, and read it with msgpack.unpackb(tensor.numpy())"
    )


def as_slot(value: Any, type_name: str) -> bytes:
    try:
        return encode_value(value)
    except TooLargeError as error:
        raise too_large(type_name, str(error)) from None


def value_in(slot: Any) -> Any:
    try:
        return decode_value(slot)
    except DecodeError as error:
        raise MalformedError(str(error)) from None
