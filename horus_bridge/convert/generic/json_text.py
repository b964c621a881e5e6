"""HORUS messages and dicts as JSON in a ROS string."""

from __future__ import annotations

import json
from typing import Any

from horus_bridge.convert.context import Context
from horus_bridge.convert.errors import MalformedError
from horus_bridge.convert.generic.plain import (
    BoolForFloatError,
    bools_as_numbers,
    from_plain,
    plain_float,
    to_plain,
)
from horus_bridge.convert.generic.slots import MOST_CDR, as_slot, too_large
from horus_bridge.convert.generic.stamps import check_age_of, checked_reader
from horus_bridge.convert.pair import Codec, Conversion, Direction, Pair
from horus_bridge.convert.wire.texts import as_utf8


def _dumps(value: Any) -> bytes:
    return json.dumps(value, ensure_ascii=False, separators=(",", ":")).encode()


def _for_a_dict(number: str) -> float | str | None:
    """A dict topic would turn infinity into None, which stands for NaN."""
    return plain_float(float(number), None)


_USUAL = json.JSONDecoder()
_FOR_A_DICT = json.JSONDecoder(parse_float=_for_a_dict, parse_constant=_for_a_dict)


def _loads(text: bytes, decoder: json.JSONDecoder = _USUAL) -> Any:
    try:
        return decoder.decode(text.decode("utf-8-sig"))
    except (ValueError, RecursionError) as error:
        raise MalformedError(f"the text is not JSON: {error}") from None


def horus_as_json(pair: Pair, direction: Direction) -> Conversion:
    horus, string = pair.ends(Direction.TO_ROS)
    read = checked_reader(horus)

    def to_ros(payload: Any, context: Context) -> tuple[Any]:
        value = to_plain(horus.record, iter(read(payload, context)), "nan")
        return (string.write(context, _dumps(value)),)

    def to_horus(payload: Any, context: Context) -> tuple[Any]:
        value = _loads(*string.read(payload))
        check_age_of(value, context)
        try:
            leaves = from_plain(horus.record, value)
        except BoolForFloatError:
            if context.options.is_command:
                raise
            leaves = from_plain(horus.record, bools_as_numbers(value))
        return (horus.write(context, *leaves),)

    return Conversion(to_ros if direction is Direction.TO_ROS else to_horus)


def structure_in(text: bytes) -> Any:
    """The JSON object or array that the text is, or None."""
    try:
        return _loads(text, _FOR_A_DICT) if text.lstrip()[:1] in (b"{", b"[") else None
    except MalformedError:
        return None


class DictAsText:
    """A dict or a list is JSON. Other text is bare, or {"data": text}."""

    def __init__(self, ros: str) -> None:
        self._string = Codec.of_ros(ros)
        self._read = checked_reader(self._string)

    def to_ros(self, value: Any, context: Context) -> tuple[Any]:
        check_age_of(value, context)
        text = value.get("data") if isinstance(value, dict) and len(value) == 1 else value
        is_plain = (
            isinstance(text, str)
            and "\0" not in text
            and (text is value or structure_in(text.encode()) is None)
        )
        return (self._string.write(context, str(text).encode() if is_plain else _dumps(value)),)

    def to_horus(self, payload: Any, context: Context) -> list[bytes]:
        (text,) = self._read(payload, context)
        name = self._string.record.name
        if len(text) > MOST_CDR:
            raise too_large(name)
        text = as_utf8(context, text, "data")
        if (value := structure_in(text)) is None:
            value = text.decode()
            value = value if context.options.dicts == "horus" else {"data": value}
        return [as_slot(value, name)]
