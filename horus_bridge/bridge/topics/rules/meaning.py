"""What a command asks for, as far as its delivery depends on that."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from horus_bridge.bridge.topics.rules.reading import NotFiniteError, Values
from horus_bridge.config.kinds import HORUS_VELOCITIES, ROS_VELOCITIES
from horus_bridge.convert.wire.horus_types import horus_record
from horus_bridge.convert.wire.shapes import Record
from horus_bridge.messages import JointCommand, MotorCommand, ServoCommand

_HORUS_VELOCITIES = [horus_record(type_) for type_ in HORUS_VELOCITIES]
_SPEED = re.compile(r"(\w+\.)?(linear|angular|left_velocity|right_velocity|speed)\b.*")
# The keys of a command's dict that must be numbers, and how a dict carries what is none.
_TARGETS = ("target", "position", "linear", "angular")
_NOT_FINITE = (None, "nan", "inf", "-inf", math.inf, -math.inf)


class Meaning(NamedTuple):
    # It asks for a velocity other than zero, which is wrong once it is stale.
    is_moving: bool = False
    # It asks for a standstill, which is never wrong. A position or a goal is neither.
    is_still: bool = False
    # Which motor or joints it is for, on a topic that serves several.
    address: Hashable = None


MOVING, STILL, OTHER = Meaning(is_moving=True), Meaning(is_still=True), Meaning()


def meaning_reader(record: Record) -> Callable[[Values], Meaning]:
    """A user's struct may share a built-in type's name, so records are told by identity."""
    index = record.index
    if record.name in ROS_VELOCITIES or record in _HORUS_VELOCITIES:
        speeds = [at for path, at in index.items() if _SPEED.fullmatch(path)]
        return lambda values: MOVING if any(values[at] for at in speeds) else STILL
    if read := _READERS.get(record):
        return lambda values: read(dict(zip(index, values, strict=True)))
    if "joint_names" in index:
        return lambda values: Meaning(address=tuple(values[index["joint_names"]]))
    return lambda values: OTHER


def meaning_of_dict(value: Any) -> Meaning | None:
    """For one in the shape of a HORUS command, whatever ROS type it crosses as."""
    if type(value) is not dict:
        return None
    for name in _TARGETS:
        if value.get(name, 0) in _NOT_FINITE:
            raise NotFiniteError(f"{name} of a command is {value[name] or 'nan'}")
    names = value.get("joint_names", value.get("names"))
    try:
        if "motor_id" in value or "target" in value:
            meaning = _motor({"motor_id": 0, "mode": 0, "target": None, "enable": True} | value)
        elif "servo_id" in value:
            meaning = _servo({"enable": True} | value)
        elif value.keys() & {"linear", "angular"}:
            speeds = [value.get("linear", 0), value.get("angular", 0)]
            meaning = MOVING if any(map(float, speeds)) else STILL
        elif names and (given := [at for at, n in enumerate(_JOINT_COLUMNS) if value.get(n)]):
            columns = [value.get(name) or [0] * len(names) for name in _JOINT_COLUMNS]
            meaning = _of_joints(names, value.get("modes") or given[:1] * len(names), columns)
        else:
            return None
        hash(meaning)
    except (TypeError, ValueError, IndexError):  # As JSON, a dict crosses with values of any type.
        return None
    return meaning


def _motor(fields: dict[str, object]) -> Meaning:
    if not fields["enable"]:
        return STILL._replace(address=fields["motor_id"])
    is_position, is_zero = fields["mode"] == MotorCommand.MODE_POSITION, fields["target"] == 0
    return Meaning(not (is_position or is_zero), is_zero and not is_position, fields["motor_id"])


def _servo(fields: dict[str, object]) -> Meaning:
    return Meaning(is_still=not fields["enable"], address=fields["servo_id"])


def _joints(fields: dict[str, Values]) -> Meaning:
    columns = [np.frombuffer(bytes(fields[name]), "<f8") for name in _JOINT_COLUMNS]
    return _of_joints(fields["joint_names"], bytes(fields["modes"]), columns)


def _of_joints(names: Values, modes: Sequence[int], columns: Sequence[Any]) -> Meaning:
    modes = [min(mode, JointCommand.MODE_EFFORT) for mode in modes]
    targets = [columns[mode][joint] for joint, mode in enumerate(modes) if joint < len(columns[0])]
    if any(map(math.isnan, targets)):
        raise NotFiniteError("a joint's target is nan")
    speeds = [
        t for t, mode in zip(targets, modes, strict=False) if mode != JointCommand.MODE_POSITION
    ]
    is_still = len(speeds) == len(targets) and not any(speeds)
    return Meaning(any(speeds), is_still, tuple(names))


_JOINT_COLUMNS = ("positions", "velocities", "efforts")
_READERS: dict[Record, Callable[..., Meaning]] = {
    horus_record(MotorCommand): _motor,
    horus_record(ServoCommand): _servo,
    horus_record(JointCommand): _joints,
}
