"""Python's dialect puts a call's own keys and the user's fields in one flat dict."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import Any

from horus_bridge.calls.ports import CallError, Fields
from horus_bridge.messages import DecodeError, GenericMessage
from horus_bridge.messages.generic import decode_value, encode_value

WIRE = GenericMessage.wire
CAPACITY = 256
# MessagePack's nil. HORUS's `recv` gives None for a message that starts with it.
NOTHING = 0xC0
# In characters. With both at their longest, an error still fits a message.
LONGEST_ERROR, _LONGEST_ID = 700, 200


def pack(fields: Fields, **own: Any) -> bytes:
    """A field that has the name of one of the call's keys gets a _ after it."""
    if not own.keys().isdisjoint(fields):
        fields = {f"{key}_" if key in own else key: value for key, value in fields.items()}
    try:
        return encode_value(_with_infinities({**fields, **own}))
    except (ValueError, RecursionError) as error:
        raise CallError(str(error), "too_large") from None


def _with_infinities(value: Any) -> Any:
    """As the words that the bridge reads, since a dict topic would turn them into NaN."""
    if type(value) is dict:
        return {key: _with_infinities(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_with_infinities, value))
    return str(float(value)) if isinstance(value, float) and math.isinf(value) else value


def fields_of(message: Fields, *own: str) -> Fields:
    for key in own:
        message.pop(key, None)
        if f"{key}_" in message:
            message[key] = message.pop(f"{key}_")
    return message


def messages(slots: Iterable[Any]) -> Iterator[Fields]:
    """An empty dict stands for whatever is no dict. A recalled message is passed over."""
    for slot in slots:
        if slot[0] != NOTHING:
            try:
                value = decode_value(slot)
            except DecodeError:
                value = None
            yield value if isinstance(value, dict) else {}


def id_in(message: Fields, key: str) -> int | str | None:
    found = message.get(key)
    is_id = isinstance(found, int) or (isinstance(found, str) and len(found) <= _LONGEST_ID)
    return found if is_id else None


def id_of_slot(key: str, slot: Any) -> int | str | None:
    return id_in(next(messages([slot]), {}), key)
