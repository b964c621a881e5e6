"""The pairs that Rust types have with no table: generated ones, and bare values with std_msgs."""

from __future__ import annotations

import functools

from horus_bridge import documents
from horus_bridge.convert.generic.rust_structs import ros_type_of
from horus_bridge.convert.pair import Conversion, Direction, Pair
from horus_bridge.convert.structs.shaped import Shaped, rust_shape
from horus_bridge.convert.tables import headers
from horus_bridge.convert.tables.compiler import compile_table
from horus_bridge.convert.tables.reader import Table, read_table
from horus_bridge.convert.wire.code import Code, once
from horus_bridge.convert.wire.ros_types import ros_record
from horus_bridge.convert.wire.rust_shapes import DATA, Bare, Option
from horus_bridge.convert.wire.shapes import Many, Number, Shape, Text
from horus_bridge.messages.registry import HorusType

_STD_NAMES = {"u": "UInt", "i": "Int", "f": "Float"}


def usual_ros_type(horus: HorusType) -> str | None:
    if generated := ros_type_of(horus):
        return generated
    value = _bare_value(horus)
    if isinstance(value, Text):
        return "std_msgs/msg/String"
    number = value.item if isinstance(value, Many) else value
    if not isinstance(number, Number) or isinstance(value, Option):
        return None
    if number.kind == "bool":
        return "std_msgs/msg/Bool" if number is value else None
    name = _STD_NAMES[number.kind[0]] + number.kind[1:]
    return f"std_msgs/msg/{name}{'MultiArray' * (number is not value)}"


@once
def rust_pair(horus: HorusType, ros: str) -> Pair | None:
    if ros_type_of(horus) == ros:
        return Pair(horus, ros, _whole, note="whole, as written by gen-rust")
    kind = _kind_of(_bare_value(horus))
    if kind and kind == _kind_of(ros_record(ros).members.get(DATA)):
        return Pair(horus, ros, functools.partial(compile_table, _data_table(ros)))
    return None


def _bare_value(horus: HorusType) -> Shape | None:
    shape = rust_shape(horus) if issubclass(horus, Shaped) else None
    return shape.members[DATA] if isinstance(shape, Bare) else None


def _kind_of(shape: Shape | None) -> str:
    if isinstance(shape, Many):
        return "numbers" if isinstance(shape.item, Number) and not isinstance(shape, Option) else ""
    return "number" if isinstance(shape, Number) else "text" if isinstance(shape, Text) else ""


def _data_table(ros: str) -> Table:
    mistakes = documents.Mistakes()
    text = f"{{horus: value, ros: {ros}, fields: {{data: data}}}}"
    return read_table(documents.parse(text, "the table for bare values", mistakes), mistakes)


def _whole(pair: Pair, direction: Direction) -> Conversion:
    """The two types have the same leaves, and nothing is filled in."""
    source, target = pair.ends(direction)
    code = Code("payload, context")
    names = code.unpack(code.call(source.read, "payload"), len(source.record.leaves))
    headers.check_age(code, source.record, names)
    code.line(f"return ({code.call(target.write, 'context', *names)},)")
    return Conversion(code.build(f"{pair} {direction.value}"))
