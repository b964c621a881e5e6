"""Boxes, classes, ids and planes of what is detected."""

from __future__ import annotations

import math
import zlib

from horus_bridge.convert.context import Context
from horus_bridge.convert.vias.via import Values, Via, numbers


def box_to_ros(context: Context, left: float, top: float, width: float, height: float) -> Values:
    return left + width / 2, top + height / 2, 0.0, width, height


def box_to_horus(
    context: Context, x: float, y: float, theta: float, width: float, height: float
) -> Values:
    if theta:
        context.cut("bbox", "HORUS's boxes are upright, so a rotated one becomes the box around it")
        cosine, sine = abs(math.cos(theta)), abs(math.sin(theta))
        width, height = width * cosine + height * sine, width * sine + height * cosine
    return x - width / 2, y - height / 2, width, height


def number_in(text: bytes, bits: int = 32) -> int | None:
    is_plain = text.isdigit() and len(text) <= 20 and not int(text) >> bits
    return int(text) if is_plain else None


def hypothesis_to_ros(context: Context, class_id: int, name: bytes, confidence: float) -> Values:
    return ([(name or b"%d" % class_id, confidence)],)


def hypothesis_to_horus(context: Context, results: list[Values]) -> Values:
    if len(results) > 1:
        context.cut("class_name", f"it holds the best of {len(results)} hypotheses")
    name, score, *_ = max(results, key=lambda result: result[1], default=(b"", 0.0))
    class_id = number_in(name)
    return (0, name, score) if class_id is None else (class_id, b"", score)


def id_to_ros(context: Context, number: int) -> Values:
    return (b"%d" % number if number else b"",)


def id_to_horus(context: Context, text: bytes, bits: int = 32) -> Values:
    number = number_in(text or b"0", bits)
    if number is None:
        context.cut("id", "HORUS's ids are numbers, so one that is not becomes its CRC-32")
    return (zlib.crc32(text) if number is None else number,)


def long_id_to_horus(context: Context, text: bytes) -> Values:
    return id_to_horus(context, text, 64)


def plane_normal(context: Context, a: float, b: float, c: float, d: float) -> Values:
    length = math.hypot(a, b, c) or 1.0
    return a / length, b / length, c / length


_HYPOTHESIS_LOSES = "each result's pose; all results but the best"

VIAS = [
    Via("box", numbers(4), numbers(5), box_to_ros, box_to_horus, "rotation"),
    Via(
        "hypothesis",
        "number text number",
        "records",
        hypothesis_to_ros,
        hypothesis_to_horus,
        _HYPOTHESIS_LOSES,
    ),
    Via("id", "number", "text", id_to_ros, id_to_horus),
    Via("long_id", "number", "text", id_to_ros, long_id_to_horus),
    Via("plane_normal", numbers(3), numbers(4), None, plane_normal),
]
