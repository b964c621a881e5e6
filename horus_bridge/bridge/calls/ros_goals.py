"""What the two ROS ports of an action share: its states, and the envelopes around its payloads."""

from __future__ import annotations

import enum
import functools
from typing import Any

from horus_bridge.calls.ports import Outcome
from horus_bridge.convert.context import Context
from horus_bridge.convert.wire import cdr
from horus_bridge.convert.wire.ros_types import record_of
from horus_bridge.convert.wire.shapes import Number, Record

STATUS_TYPE = "action_msgs/msg/GoalStatusArray"
EVERY_GOAL = bytes(16)
_ID_END = cdr.START + len(EVERY_GOAL)


class State(enum.IntEnum):
    """As in action_msgs/msg/GoalStatus."""

    UNKNOWN = 0
    EXECUTING = 2
    CANCELING = 3
    SUCCEEDED = 4
    CANCELED = 5
    ABORTED = 6


OUTCOMES: dict[int, Outcome] = {
    State.SUCCEEDED: Outcome.SUCCEEDED,
    State.CANCELED: Outcome.CANCELED,
    State.ABORTED: Outcome.ABORTED,
}


def with_id(goal_id: bytes, payload: bytes) -> bytes:
    """Sixteen bytes before a payload leave its alignment as it is."""
    return payload[: cdr.START] + goal_id + payload[cdr.START :]


def id_of(message: Any) -> bytes:
    return bytes(message[cdr.START : _ID_END])


def without_id(message: Any) -> bytes:
    return bytes(message[: cdr.START]) + bytes(message[_ID_END:])


def read(class_: Any, message: Any) -> tuple[Any, ...]:
    return cdr.reader(record_of(class_))(message)


def write(class_: Any, *leaves: Any) -> bytes:
    return bytes(cdr.writer(record_of(class_))(Context(), *leaves))


def with_state(record: Record, state: State, result: bytes) -> bytes:
    """The response of get_result. One byte before a payload changes its padding."""
    return bytes(cdr.writer(_response(record))(Context(), state, *cdr.reader(record)(result)))


def split_state(record: Record, response: bytes) -> tuple[int, bytes]:
    state, *leaves = cdr.reader(_response(record))(response)
    return state, bytes(cdr.writer(record)(Context(), *leaves))


@functools.cache
def _response(result: Record) -> Record:
    return Record(f"{result.name} response", {"status": Number("i8"), "result": result})
