"""Boxes, classes, ids and planes of what is detected."""

from __future__ import annotations

import math
import zlib
from typing import Annotated

from horus_bridge.convert.context import Context
from horus_bridge.convert.vias.via import Via, getter

CentredBox = Annotated[tuple[float, float, float, float, float], "x, y, theta, width, height"]
CornerBox = Annotated[tuple[float, float, float, float], "left, top, width, height"]
# The start of an entry in `results`. Its pose follows.
Hypothesis = Annotated[tuple[bytes, float], "class_id, score"]
Class = Annotated[tuple[int, bytes, float], "class_id, name, confidence"]
Id = Annotated[int, "number"]
Normal = Annotated[tuple[float, float, float], "x, y, z"]

_class_of, _score_of = getter(Hypothesis, "class_id"), getter(Hypothesis, "score")


def box_to_ros(
    context: Context, left: float, top: float, width: float, height: float
) -> CentredBox:
    x, y, theta = left + width / 2, top + height / 2, 0.0
    return x, y, theta, width, height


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


def hypothesis_to_ros(
    context: Context, class_id: int, name: bytes, confidence: float
) -> Annotated[list[Hypothesis], "results"]:
    return [(name or b"%d" % class_id, confidence)]


def hypothesis_to_horus(context: Context, results: list[Hypothesis]) -> Class:
    if len(results) > 1:
        context.cut("class_name", f"it holds the best of {len(results)} hypotheses")
    best = max(results, key=_score_of, default=(b"", 0.0))
    name, confidence = _class_of(best), _score_of(best)
    class_id = number_in(name)
    return (0, name, confidence) if class_id is None else (class_id, b"", confidence)


def id_to_ros(context: Context, number: int) -> Annotated[bytes, "text"]:
    return b"%d" % number if number else b""


def _id_in(context: Context, text: bytes, bits: int) -> int:
    number = number_in(text or b"0", bits)
    if number is None:
        context.cut("id", "HORUS's ids are numbers, so one that is not becomes its CRC-32")
    return zlib.crc32(text) if number is None else number


def id_to_horus(context: Context, text: bytes) -> Id:
    return _id_in(context, text, 32) if text else 0


def long_id_to_horus(context: Context, text: bytes) -> Id:
    return _id_in(context, text, 64) if text else 0


def plane_normal(context: Context, a: float, b: float, c: float, d: float) -> Normal:
    length = math.hypot(a, b, c) or 1.0
    return a / length, b / length, c / length


_HYPOTHESIS_LOSES = "each result's pose; all results but the best"

VIAS = [
    Via("box", box_to_ros, box_to_horus, "rotation"),
    Via("hypothesis", hypothesis_to_ros, hypothesis_to_horus, _HYPOTHESIS_LOSES),
    Via("id", id_to_ros, id_to_horus),
    Via("long_id", id_to_ros, long_id_to_horus),
    Via("plane_normal", None, plane_normal),
]
