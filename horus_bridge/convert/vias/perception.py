"""Boxes, classes, ids and planes of what is detected."""

from __future__ import annotations

import math
import zlib
from typing import Annotated

from horus_bridge.convert.context import Context
from horus_bridge.convert.vias.motion import IDENTITY
from horus_bridge.convert.vias.via import FieldPath, Via, can_change, getter

CentredBox = Annotated[tuple[float, float, float, float, float], "x, y, theta, width, height"]
CornerBox = Annotated[tuple[float, float, float, float], "left, top, width, height"]
# The start of an entry in `results`. Its pose follows, as a position, a rotation and a covariance.
Hypothesis = Annotated[tuple[bytes, float], "class_id, score"]
Class = Annotated[tuple[int, bytes, float], "class_id, name, confidence"]
Id = Annotated[int, "number"]
Normal = Annotated[tuple[float, float, float], "x, y, z"]

_ID_CHANGES = {"id": "text that is not a number arrives as its checksum"}
_NO_HYPOTHESIS = (b"", 0.0)
# Humble's unset quaternion is all zeros.
_NO_POSES = [(), *((*(0.0,) * 3, *turn, bytes(36 * 8)) for turn in (IDENTITY, (0.0,) * 4))]
_class_of, _score_of = getter(Hypothesis, "class_id"), getter(Hypothesis, "score")


def box_to_ros(
    context: Context, left: float, top: float, width: float, height: float
) -> CentredBox:
    x, y, theta = left + width / 2, top + height / 2, 0.0
    return x, y, theta, width, height


@can_change({"bbox": "a rotated box becomes the upright one around it"})
def box_to_horus(
    context: Context, x: float, y: float, theta: float, width: float, height: float
) -> CornerBox:
    if theta:
        context.cut("bbox", "HORUS's boxes are upright, so a rotated one becomes the box around it")
        cosine, sine = abs(math.cos(theta)), abs(math.sin(theta))
        width, height = width * cosine + height * sine, width * sine + height * cosine
    left, top = x - width / 2, y - height / 2
    return left, top, width, height


def number_in(text: bytes, bits: int = 32) -> int | None:
    is_plain = text.isdigit() and len(text) <= 20 and not int(text) >> bits
    return int(text) if is_plain else None


@can_change(
    {
        "class_id": "it is lost when there is also a class_name",
        "class_name": "digits read as a class_id",
    }
)
def hypothesis_to_ros(
    context: Context, class_id: int, name: bytes, confidence: float
) -> Annotated[list[Hypothesis], "results"]:
    if name and class_id:
        context.cut("class_id", "it is {}, and ROS holds only the class's name", class_id)
    if name.isdigit():
        context.cut("class_name", "it is {}, which in ROS reads as a class_id", name)
    return [(name or b"%d" % class_id, confidence)] if name or class_id or confidence else []


@can_change({"class_name": "only the best result crosses", "{}[].pose": "it is lost"})
def hypothesis_to_horus(context: Context, path: FieldPath, results: list[Hypothesis]) -> Class:
    if len(results) > 1:
        context.cut("class_name", "it holds the best of {} hypotheses", len(results))
    best = max(results, key=_score_of, default=_NO_HYPOTHESIS)
    name, confidence, pose = _class_of(best), _score_of(best), best[len(_NO_HYPOTHESIS) :]
    if tuple(pose) not in _NO_POSES:
        context.cut(f"{path}[].pose", "it is set, and HORUS's detection has no place for it")
    class_id = number_in(name)
    if class_id is None and name:
        return 0, name, confidence
    if results and (name != b"%d" % (class_id or 0) or not (class_id or confidence)):
        context.cut("class_name", "the class {} arrives as the number {}", name, class_id or 0)
    return class_id or 0, b"", confidence


def id_to_ros(context: Context, number: int) -> Annotated[bytes, "text"]:
    return b"%d" % number if number else b""


def _id_in(context: Context, text: bytes, bits: int) -> int:
    number = number_in(text, bits)
    if number is None:
        context.cut("id", "HORUS's ids are numbers, so one that is not becomes its CRC-32")
    elif text != id_to_ros(context, number):
        context.cut("id", "{} arrives as the number {}, and 0 means none", text, number)
    return zlib.crc32(text) if number is None else number


@can_change(_ID_CHANGES)
def id_to_horus(context: Context, text: bytes) -> Id:
    return _id_in(context, text, 32) if text else 0


@can_change(_ID_CHANGES)
def long_id_to_horus(context: Context, text: bytes) -> Id:
    return _id_in(context, text, 64) if text else 0


def plane_normal(context: Context, a: float, b: float, c: float, d: float) -> Normal:
    length = math.hypot(a, b, c) or 1.0
    return a / length, b / length, c / length


VIAS = [
    Via("box", box_to_ros, box_to_horus),
    Via("hypothesis", hypothesis_to_ros, hypothesis_to_horus),
    Via("id", id_to_ros, id_to_horus),
    Via("long_id", id_to_ros, long_id_to_horus),
    Via("plane_normal", None, plane_normal),
]
