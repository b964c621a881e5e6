"""Goal ids and diagnostic codes."""

from __future__ import annotations

from typing import Annotated

from horus_bridge.convert.context import Context
from horus_bridge.convert.vias.perception import number_in
from horus_bridge.convert.vias.via import Count, Via, can_change

_CODE_KEY = b"code"
_UUID_BYTES, _ID_BYTES = 16, 4

Uuid = Annotated[tuple[int, ...], Count(_UUID_BYTES), "uuid"]
KeyValue = Annotated[tuple[bytes, bytes], "key, value"]


def uuid_to_ros(context: Context, goal_id: int) -> Uuid:
    return tuple(goal_id.to_bytes(_UUID_BYTES, "little"))


@can_change({"goal_id": "only the first 4 of a UUID's 16 bytes cross"})
def uuid_to_horus(context: Context, uuid: Uuid) -> Annotated[int, "goal_id"]:
    if any(uuid[_ID_BYTES:]):
        context.cut("goal_id", "it holds the first 4 of a UUID's 16 bytes")
    return int.from_bytes(uuid[:_ID_BYTES], "little")


def code_to_ros(context: Context, code: int) -> Annotated[list[KeyValue], "values"]:
    return [(_CODE_KEY, b"%d" % code)] if code else []


@can_change({"code": "of the values, only a number above 0 with the key `code` crosses"})
def code_to_horus(context: Context, values: list[KeyValue]) -> Annotated[int, "code"]:
    code = number_in(next((text for key, text in values if key == _CODE_KEY), b"")) or 0
    if values != code_to_ros(context, code):
        context.cut(
            "code",
            "it holds one number, and the status has other values",
            remedy="`horus_type: DiagnosticReport` holds values",
        )
    return code


VIAS = [
    Via("uuid", uuid_to_ros, uuid_to_horus),
    Via("diagnostic_code", code_to_ros, code_to_horus),
]
