"""Goal ids and diagnostic codes."""

from __future__ import annotations

from horus_bridge.convert.context import Context
from horus_bridge.convert.vias.perception import number_in
from horus_bridge.convert.vias.via import Values, Via, numbers

_CODE_KEY = b"code"


def uuid_to_ros(context: Context, goal_id: int) -> Values:
    return tuple(goal_id.to_bytes(16, "little"))


def uuid_to_horus(context: Context, *uuid: int) -> Values:
    if any(uuid[4:]):
        context.cut("goal_id", "it holds the first 4 of a UUID's 16 bytes")
    return (int.from_bytes(uuid[:4], "little"),)


def code_to_ros(context: Context, code: int) -> Values:
    return ([(_CODE_KEY, b"%d" % code)],)


def code_to_horus(context: Context, values: list[Values]) -> Values:
    code = number_in(next((text for key, text in values if key == _CODE_KEY), b""))
    if len(values) > (code is not None):
        context.cut("code", "it holds one number; use horus_type: DiagnosticReport for values")
    return (code or 0,)


VIAS = [
    Via("uuid", "number", numbers(16), uuid_to_ros, uuid_to_horus, "12 bytes of the UUID"),
    Via("diagnostic_code", "number", "records", code_to_ros, code_to_horus, "values but `code`"),
]
