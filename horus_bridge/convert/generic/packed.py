"""Any ROS type on a Tensor topic, packed: a MessagePack map with the ROS field names."""

from __future__ import annotations

from typing import Any

from horus_bridge.convert.context import Context
from horus_bridge.convert.errors import MalformedError
from horus_bridge.convert.generic.json_text import horus_as_json, structure_in
from horus_bridge.convert.generic.leaves import leaves_of
from horus_bridge.convert.generic.packed_columns import find_list, has_lists
from horus_bridge.convert.generic.packer import packer
from horus_bridge.convert.generic.stamps import checked_reader
from horus_bridge.convert.pair import Codec, Conversion, Direction, Pair
from horus_bridge.convert.wire.ros_types import STRING, ros_record
from horus_bridge.convert.wire.shapes import Many, Record, describe
from horus_bridge.messages import DecodeError, Tensor
from horus_bridge.messages.packed import read_packed

NOTE = "packed, as MessagePack with the ROS field names"


class Packed(Tensor):
    """`horus_type: packed`: a Tensor topic that is packed even where a Tensor has a table."""


def packed_pair(ros: str) -> Pair:
    return Pair(Tensor, ros, _packed, note=NOTE)


def is_light(pair: Pair) -> bool:
    """Whether it packs a ROS type that has no list of bytes, as images, clouds and maps have."""
    return pair.build is _packed and not _has_bytes(ros_record(pair.ros))


def _has_bytes(record: Record) -> bool:
    lists = (leaf.shape for leaf in record.leaves if isinstance(leaf.shape, Many))
    return any(
        _has_bytes(shape.item)
        if isinstance(shape.item, Record)
        else shape.limit is None and describe(shape) in ("u8[]", "i8[]")
        for shape in lists
    )


def tensor_as_text() -> Pair:
    """A tensor of numbers is JSON, like any HORUS message. Other text is packed."""
    return Pair(Tensor, STRING, _packed_or_json, note=f"{NOTE}; a tensor of numbers as JSON")


def _packed(pair: Pair, direction: Direction) -> Conversion:
    ros = Codec.of_ros(pair.ros)
    record = ros.record
    if direction is Direction.TO_HORUS:
        read, pack = checked_reader(ros), packer(record)

        def to_horus(payload: Any, context: Context) -> tuple[Tensor]:
            return (Tensor.wrap(pack(context, *read(payload, context)), "uint8"),)

        return Conversion(to_horus)

    checked_leaves = checked_reader(Codec(record, leaves_of(record), ros.write, True))
    # The search copies the message, which would cost a cloud more than its few fields do.
    is_searched = has_lists(record) and not _has_bytes(record)

    def to_ros(tensor: Tensor, context: Context) -> tuple[Any]:
        array = tensor.to_numpy()
        found = find_list(record, array) if is_searched else None
        try:
            value = found.rest if found else read_packed(array)
        except DecodeError as error:
            raise MalformedError(
                f"{error}. Send msgpack.packb of a {record.name}'s fields"
            ) from None
        if not value and record.members:
            # The one number 128 reads as an empty map.
            raise MalformedError(
                f"a packed {record.name} has no fields, so it may be a real tensor"
            )
        leaves = checked_leaves(value, context)
        if found and not leaves[found.leaf]:  # Of a repeated key, the last one counts.
            leaves[found.leaf] = found.entries
        return (ros.write(context, *leaves),)

    return Conversion(to_ros)


def _is_packed_text(tensor: Tensor) -> bool:
    """Whether it starts as a map whose one key is `data`, so that damage further on is an error."""
    array = tensor.to_numpy()
    return tensor.dtype == "uint8" and array.ndim == 1 and array[:6].tobytes() == b"\x81\xa4data"


def _packed_or_json(pair: Pair, direction: Direction) -> Conversion:
    packed, as_json = _packed(pair, direction).convert, horus_as_json(pair, direction).convert
    read = Codec.of_ros(STRING).read

    def to_ros(tensor: Tensor, context: Context) -> Any:
        return (packed if _is_packed_text(tensor) else as_json)(tensor, context)

    def to_horus(payload: Any, context: Context) -> Any:
        (text,) = read(payload)
        value = structure_in(text) if b'"array"' in text[:100] else None
        if isinstance(value, dict) and value.keys() == {"array"}:
            return as_json(payload, context)
        return packed(payload, context)

    return Conversion(to_ros if direction is Direction.TO_ROS else to_horus)
