"""rclpy messages with values from each field's whole range, and their exact comparison."""

import importlib
import math
import struct

import numpy as np


def filled(class_, chance, depth=0):
    """Whole ranges, NaN, infinity, and lists on both sides of each length where the code forks."""
    message = class_()
    for name, slot in zip(class_.get_fields_and_field_types(), class_.SLOT_TYPES, strict=True):
        if hasattr(slot, "value_type"):
            is_nested = hasattr(slot.value_type, "namespaces")
            counts = [0, 1, 2, 17][: 4 - min(depth, 2)] if is_nested else [0, 1, 16, 17, 64, 300]
            count = min(chance.choice(counts), getattr(slot, "maximum_size", 300))
            value = [
                item(slot.value_type, chance, depth + 1)
                for _ in range(getattr(slot, "size", count))
            ]
        else:
            value = item(slot, chance, depth)
        setattr(message, name, value)
    return message


def item(slot, chance, depth):
    if hasattr(slot, "namespaces"):
        return filled(
            getattr(importlib.import_module(".".join(slot.namespaces)), slot.name), chance, depth
        )
    if not hasattr(slot, "typename"):
        limit = getattr(slot, "maximum_size", None)
        letters = "abc/ " if limit else "abc/ é日"
        return "".join(chance.choices(letters, k=min(chance.choice([0, 5, 40, 300]), limit or 300)))
    kind = slot.typename
    if kind in ("float", "double"):
        number = chance.choice(
            [math.nan, math.inf, -math.inf, -0.0, *[chance.uniform(-1e9, 1e9)] * 20]
        )
        return float(np.float32(number)) if kind == "float" else number
    if kind in ("boolean", "octet"):
        return chance.random() < 0.5 if kind == "boolean" else chance.randbytes(1)
    return chance.randint(int(np.iinfo(kind).min), int(np.iinfo(kind).max))


def exact(value):
    """Plain data that is equal only if every bit is. Bytes are a list of numbers."""
    if hasattr(value, "SLOT_TYPES"):
        fields = zip(value.get_fields_and_field_types(), value.SLOT_TYPES, strict=True)
        return {name: exact(octets_as_numbers(getattr(value, name))) for name, _ in fields}
    if isinstance(value, dict):
        return {name: exact(entry) for name, entry in value.items()}
    if isinstance(value, float):
        return struct.pack("d", value)
    if isinstance(value, str | int):
        return type(value), value
    return [exact(entry) for entry in (value.tolist() if hasattr(value, "tolist") else value)]


def octets_as_numbers(value):
    if isinstance(value, list):
        return [octets_as_numbers(entry) for entry in value]
    return value[0] if isinstance(value, bytes) else value
