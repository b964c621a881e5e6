"""A form of dict that crosses by a table."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from horus_bridge.convert.context import Context
from horus_bridge.convert.errors import ConversionError
from horus_bridge.convert.generic.slots import MOST_CDR, as_slot, too_large
from horus_bridge.convert.pair import Codec, Conversion, Direction, Pair
from horus_bridge.convert.tables.compiler import compile_table
from horus_bridge.convert.tables.reader import Table
from horus_bridge.convert.wire.shapes import Record
from horus_bridge.convert.wire.texts import with_utf8
from horus_bridge.documents import DocumentError
from horus_bridge.messages.registry import HorusType

_NO_RECORD = Record("", {})


@dataclass(frozen=True)
class _LeafPair(Pair):
    """Its HORUS end takes and gives leaves, where another's has the bytes of a struct."""

    record: Record = _NO_RECORD

    def ends(self, direction: Direction) -> tuple[Codec, Codec]:
        horus = Codec(self.record, tuple, lambda context, *leaves: leaves, False)
        ros = Codec.of_ros(self.ros)
        return (horus, ros) if direction is Direction.TO_ROS else (ros, horus)


class Form:
    """A subclass moves values between a dict and the leaves of `record`."""

    def __init__(self, type_: HorusType, record: Record, table: Table) -> None:
        self.record, self.table, self.name = record, table, record.name
        build = functools.partial(compile_table, table)
        self.pair = _LeafPair(type_, table.ros_name, build, table.directions, record=record)

    @property
    def keys(self) -> list[str]:
        raise NotImplementedError

    def fits(self, value: Any) -> bool:
        """It looks only at names, nesting and Python types, so the answer can be remembered."""
        raise NotImplementedError

    def leaves(self, value: Any) -> Sequence[Any]:
        raise NotImplementedError

    def value(self, leaves: Sequence[Any]) -> Any:
        raise NotImplementedError

    def to_ros(self, value: Any, context: Context) -> Iterable[Any]:
        return self._to_ros.convert(self.leaves(value), context)

    def to_horus(self, payload: Any, context: Context) -> Iterator[bytes]:
        for leaves in self._to_horus.convert(payload, context):
            if len(payload) > MOST_CDR and any(map(_is_long, leaves)):
                raise too_large(self.pair.ros)
            try:
                value = self.value(leaves)
            except UnicodeDecodeError:
                value = self.value(with_utf8(context, self.record, leaves))
            yield as_slot(value, self.pair.ros)

    @functools.cached_property
    def _to_ros(self) -> Conversion:
        return self._compiled(Direction.TO_ROS)

    @functools.cached_property
    def _to_horus(self) -> Conversion:
        return self._compiled(Direction.TO_HORUS)

    def _compiled(self, direction: Direction) -> Conversion:
        try:
            return self.pair.conversion(direction)
        except DocumentError as error:
            raise ConversionError(f"the table for {self.pair} does not fit: {error}") from None


def _is_long(leaf: Any) -> bool:
    return hasattr(leaf, "__len__") and len(leaf) > MOST_CDR
