"""How types without a table cross: as JSON, as a dict, or as a generated message."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator
from typing import Any

from horus_bridge.convert.context import Context
from horus_bridge.convert.errors import ConversionError, MalformedError, OversizeError, PairError
from horus_bridge.convert.generic.interfaces import carried_leaves, generated_name
from horus_bridge.convert.generic.plain import from_plain, to_plain
from horus_bridge.convert.pair import Codec, Conversion, Direction, Pair
from horus_bridge.convert.tables import headers
from horus_bridge.convert.tables.sides import Target
from horus_bridge.convert.vias.times import time_to_ros
from horus_bridge.convert.wire.code import Code
from horus_bridge.convert.wire.ros_types import GENERATED_PACKAGE, install_hint
from horus_bridge.convert.wire.shapes import Record, describe
from horus_bridge.messages import DecodeError, GenericMessage
from horus_bridge.messages.generic import MAX_PAYLOAD, TooLargeError, decode_value, encode_value
from horus_bridge.messages.registry import HorusType

STRING = "std_msgs/msg/String"
TRANSFORMS = "tf2_msgs/msg/TFMessage"
# No byte of MessagePack stands for more CDR than this, padding included.
_MOST_CDR = 16 * MAX_PAYLOAD


def fallback_pair(horus: HorusType, ros: str) -> Pair | None:
    is_generated = ros == generated_name(horus)
    if horus is GenericMessage:
        if ros == STRING or is_generated:
            return Pair(horus, ros, _dict_as_json, note='as JSON; other text is {"data": text}')
        return Pair(horus, ros, _ros_as_dict, note="as a dict with the ROS field names")
    if ros == STRING:
        return Pair(horus, ros, _horus_as_json, note="as JSON with the HORUS field names")
    return Pair(horus, ros, _as_generated, note="field for field") if is_generated else None


def _checked_reader(end: Codec) -> Callable[[Any, Context], Any]:
    code = Code("payload, context")
    names = code.unpack(code.let(code.call(end.read, "payload")), len(end.record.leaves))
    headers.check_age(code, end.record, names)
    code.line(f"return [{', '.join(names)}]")
    return code.build(f"read {end.record.name}")


def _dumps(value: Any) -> bytes:
    return json.dumps(value, ensure_ascii=False, separators=(",", ":")).encode()


def _loads(text: bytes) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise MalformedError(f"the text is not JSON: {error}") from None


def _as_slot(value: Any, type_name: str) -> bytes:
    try:
        return encode_value(value)
    except TooLargeError as error:
        raise OversizeError(f"a {type_name} is too large: {error}") from None


def _value_in(slot: Any) -> Any:
    try:
        return decode_value(slot)
    except DecodeError as error:
        raise MalformedError(str(error)) from None


def _check_age_of(value: Any, context: Context) -> None:
    if context.max_age_ns:
        stamp = value.get("timestamp_ns") if isinstance(value, dict) else 0
        context.check_age(stamp if isinstance(stamp, int) else 0)


def _horus_as_json(pair: Pair, direction: Direction) -> Conversion:
    horus, string = pair.ends(Direction.TO_ROS)
    read = _checked_reader(horus)

    def to_ros(payload: Any, context: Context) -> tuple[Any]:
        value = to_plain(horus.record, iter(read(payload, context)), "nan")
        return (string.write(context, _dumps(value)),)

    def to_horus(payload: Any, context: Context) -> tuple[Any]:
        value = _loads(*string.read(payload))
        _check_age_of(value, context)
        return (horus.write(context, *from_plain(horus.record, value)),)

    return Conversion(to_ros if direction is Direction.TO_ROS else to_horus)


def _structure_in(text: bytes) -> Any:
    """The JSON object or array that the text is, or None."""
    try:
        return _loads(text) if text.lstrip()[:1] in (b"{", b"[") else None
    except MalformedError:
        return None


def _dict_as_json(pair: Pair, direction: Direction) -> Conversion:
    string = Codec.of_ros(pair.ros)
    read = _checked_reader(string)

    def to_ros(payload: Any, context: Context) -> tuple[Any]:
        value = _value_in(payload)
        _check_age_of(value, context)
        text = value.get("data") if isinstance(value, dict) and len(value) == 1 else None
        is_plain = (
            isinstance(text, str) and "\0" not in text and _structure_in(text.encode()) is None
        )
        return (string.write(context, str(text).encode() if is_plain else _dumps(value)),)

    def to_horus(payload: Any, context: Context) -> tuple[Any]:
        (text,) = read(payload, context)
        value = _structure_in(text) if len(text) <= _MOST_CDR else None
        return (
            _as_slot({"data": text.decode(errors="replace")} if value is None else value, pair.ros),
        )

    return Conversion(to_ros if direction is Direction.TO_ROS else to_horus)


def _header_filler(record: Record) -> Callable[[list[Any], Context], list[Any]]:
    """Fills an empty stamp and frame, and checks the age of a given one."""
    code = Code("leaves, context")
    names = code.unpack("leaves", len(record.leaves))
    headers.check_age(code, record, names)
    target = Target(code, record)
    target.values = dict(enumerate(names))
    if "header.stamp.sec" in record.index:
        sec, nanosec = names[record.index["header.stamp.sec"] :][:2]
        code.line(
            f"if not {sec} and not {nanosec}: {sec}, "
            f"{nanosec} = {code.call(time_to_ros, 'context', '0')}"
        )
        headers.complete(target, True, False, headers.Header())
    code.line(f"return [{', '.join(target.expressions())}]")
    return code.build(f"fill {record.name}")


def _ros_as_dict(pair: Pair, direction: Direction) -> Conversion:
    ros = Codec.of_ros(pair.ros)
    read, fill = _checked_reader(ros), _header_filler(ros.record)

    def to_ros(payload: Any, context: Context) -> tuple[Any]:
        return (ros.write(context, *fill(from_plain(ros.record, _value_in(payload)), context)),)

    def to_horus(payload: Any, context: Context) -> list[bytes]:
        if len(payload) > _MOST_CDR and pair.ros != TRANSFORMS:
            raise OversizeError(
                f"a {pair.ros} of {len(payload)} bytes is too large: "
                f"a dict topic carries {MAX_PAYLOAD}"
            )
        value = to_plain(ros.record, iter(read(payload, context)), None)
        return (
            list(_transform_slots(value["transforms"]))
            if pair.ros == TRANSFORMS
            else [_as_slot(value, pair.ros)]
        )

    return Conversion(to_ros if direction is Direction.TO_ROS else to_horus)


def _transform_slots(transforms: list[Any]) -> Iterator[bytes]:
    """Each transform stands alone, so a long list can go as several."""
    try:
        yield _as_slot({"transforms": transforms}, TRANSFORMS)
    except ConversionError:
        if len(transforms) < 2:
            raise
        half = len(transforms) // 2
        yield from _transform_slots(transforms[:half])
        yield from _transform_slots(transforms[half:])


def _signature(record: Record) -> list[Any]:
    return [
        (
            leaf.path,
            describe(leaf.shape),
            _signature(item)
            if isinstance(item := getattr(leaf.shape, "item", None), Record)
            else None,
        )
        for leaf in carried_leaves(record)
    ]


def _as_generated(pair: Pair, direction: Direction) -> Conversion:
    source, target = pair.ends(direction)
    if _signature(source.record) != _signature(target.record):
        raise PairError(
            f"{pair.ros} has other fields than the HORUS type: {install_hint(GENERATED_PACKAGE)}"
        )
    code = Code("payload, context")
    names = code.unpack(
        code.call(_checked_reader(source), "payload", "context"), len(source.record.leaves)
    )
    leaves = _copied(code, source.record, target.record, names)
    code.line(f"return ({code.call(target.write, 'context', *leaves)},)")
    return Conversion(code.build(f"{pair} {direction.value}"))


def _copied(code: Code, source: Record, target: Record, names: list[str]) -> list[str]:
    """The target's leaves. The two differ only in HORUS's count fields."""
    leaves = []
    for leaf in target.leaves:
        position = source.index.get(leaf.path)
        if position is None:
            leaves.append("0")
            continue
        given, wanted = (
            getattr(shape, "item", None) for shape in (source.leaves[position].shape, leaf.shape)
        )
        if isinstance(given, Record) and isinstance(wanted, Record):
            inner = [code.variable() for _ in given.leaves]
            entry = ", ".join(_copied(code, given, wanted, inner))
            leaves.append(f"[({entry},) for {', '.join(inner)}, in {names[position]}]")
        else:
            leaves.append(names[position])
    return leaves
