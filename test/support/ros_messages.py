"""rclpy messages: random ones, and their values as plain data."""

import array
import importlib
import importlib.util

import numpy as np
import pytest


def ros_class(name):
    package, *_, short = name.split("/")
    if not importlib.util.find_spec(package):
        pytest.skip(f"needs {package}, which `make test` builds")
    return getattr(importlib.import_module(f"{package}.msg"), short)


def build(type_name, /, **values):
    """A message from dotted paths written with __, such as header__frame_id."""
    message = ros_class(type_name)()
    for path, value in values.items():
        *outer, last = path.split("__")
        target = message
        for name in outer:
            target = getattr(target, name)
        setattr(target, last, value)
    return message


def plain(value):
    if hasattr(value, "SLOT_TYPES"):
        return {name: plain(getattr(value, name)) for name in value.get_fields_and_field_types()}
    if isinstance(value, np.ndarray | array.array):
        return value.tolist()
    if isinstance(value, list):
        return [plain(entry) for entry in value]
    return value[0] if isinstance(value, bytes) else value


def random_text(chance, limit):
    return "".join(chance.choices("abcxyz_/é", k=chance.randint(1, max(limit // 2, 1))))[:limit]


def random_message(class_, chance, shortest=0):
    """Floats are exact in 32 bits, and whole numbers small enough for any field they map to."""
    message = class_()
    for name, slot in zip(class_.get_fields_and_field_types(), class_.SLOT_TYPES, strict=True):
        if hasattr(slot, "value_type"):
            count = getattr(slot, "size", 0) or chance.randint(
                shortest, min(getattr(slot, "maximum_size", 3), 3)
            )
            setattr(
                message,
                name,
                [_random_item(slot.value_type, chance, shortest) for _ in range(count)],
            )
        else:
            setattr(message, name, _random_item(slot, chance, shortest))
    return message


def _random_item(slot, chance, shortest):
    if hasattr(slot, "namespaces"):
        return random_message(
            getattr(importlib.import_module(".".join(slot.namespaces)), slot.name), chance, shortest
        )
    if not hasattr(slot, "typename"):
        return random_text(chance, min(getattr(slot, "maximum_size", 6), 6))
    if slot.typename in ("float", "double"):
        return chance.randint(-4000, 4000) / 16 + 1 / 32
    if slot.typename == "boolean":
        return chance.random() < 0.5
    number = chance.randint(1, 127 if slot.typename in ("octet", "int8", "uint8") else 30_000)
    return bytes([number]) if slot.typename == "octet" else number
