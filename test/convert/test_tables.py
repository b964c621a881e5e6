"""Each built-in table against what rclpy's serialiser sees."""

import contextlib
import math
import random
import re

import numpy as np
import pytest
from rclpy.serialization import serialize_message

import horus_bridge as hb
from horus_bridge.convert.errors import VALUE_ERRORS, ConversionError
from horus_bridge.messages.frames import Frame

from support.codec import Codec
from support.ros_messages import plain
from support.table_samples import TABLES, random_horus, random_ros


def each_table(direction):
    tables = [table for table in TABLES if table.get("direction", direction) == direction]
    return pytest.mark.parametrize(
        "table", tables, ids=lambda table: f"{table['horus']}-{table['ros']}"
    )


def rules_of(mapping):
    for horus, rule in mapping.items():
        yield horus, rule if isinstance(rule, dict) else {"ros": rule}


def at(value, paths):
    """The numbers and texts under some paths, in order."""
    found = []
    for path in ", ".join([paths] if isinstance(paths, str) else paths).split(", "):
        inner = value
        for step in re.findall(r"\w+", path):
            inner = inner[int(step) if step.isdigit() else step]
        found += leaves(inner)
    return found


def leaves(value):
    entries = value.values() if isinstance(value, dict) else value
    return (
        [leaf for entry in entries for leaf in leaves(entry)]
        if isinstance(value, dict | list)
        else [value]
    )


def turned(x, y, z, w):
    """Where a rotation takes the x and y axes."""
    axis, scale = np.array([x, y, z]), x * x + y * y + z * z + w * w
    return [
        float(n)
        for v in np.eye(3)[:2]
        for n in v + 2 * np.cross(axis, np.cross(axis, v) + w * v) / scale
    ]


def turned_by_angles(roll, pitch, yaw):
    (cr, cp, cy), (sr, sp, sy) = np.cos([roll, pitch, yaw]), np.sin([roll, pitch, yaw])
    return [cy * cp, sy * cp, -sp, cy * sp * sr - sy * cr, sy * sp * sr + cy * cr, cp * sr]


def same_heading(horus, ros):
    x, y, *_ = turned(*ros)
    return [math.cos(horus[0]), math.sin(horus[0])], [x / math.hypot(x, y), y / math.hypot(x, y)]


# For a via, two things that must be equal: one from the HORUS values, one from the ROS values.
# The others are in the tests of their traps.
ORACLES = {
    None: lambda horus, ros: (horus, ros),
    "quaternion": lambda horus, ros: (horus, ros),
    "imu_orientation": lambda horus, ros: (horus, ros),
    "unknown_covariance": lambda horus, ros: (horus, ros),
    "battery_temperature": lambda horus, ros: (horus, ros),
    "grid": lambda horus, ros: (horus, ros),
    "joints": lambda horus, ros: (horus, ros),
    "time": lambda horus, ros: ([str(horus[0])], [str(ros[0] * 10**9 + ros[1])]),
    "start_time": lambda horus, ros: ([str(horus[0])], [str(ros[0] * 10**9 + ros[1])]),
    "clock": lambda horus, ros: ([str(horus[0])], [str(ros[0] * 10**9 + ros[1])]),
    "time_ms": lambda horus, ros: ([str(horus[0])], [str(ros[0] * 1000 + ros[1] // 10**6)]),
    "duration": lambda horus, ros: (horus, [ros[0] + ros[1] / 1e9]),
    "yaw": same_heading,
    "grid_origin": same_heading,
    "euler": lambda horus, ros: (turned_by_angles(*horus), turned(*ros)),
    "planar": lambda horus, ros: (horus, [ros[0], ros[5]]),
    "box": lambda horus, ros: ([horus[0] + horus[2] / 2, horus[1] + horus[3] / 2], ros[:2]),
    "plan": lambda horus, ros: ([str(horus[-1])], [str(ros[-2] * 10**9 + ros[-1])]),
    "rumble": lambda horus, ros: ([horus[0] * horus[1]], ros[1:]),
    "audio": lambda horus, ros: (
        [min(max(round(level * 32768), -32768), 32767) for level in horus[:-2]],
        np.frombuffer(bytes(ros), "<i2").tolist(),
    ),
    "tensor": lambda horus, ros: (horus, ros[-len(horus) :]),
}


def compare(mapping, horus, ros, direction):
    """Returns how many values it compared."""
    count = 0
    for path, rule in rules_of(mapping):
        if (
            rule.get("only", direction) != direction
            or "enum" in rule
            or rule.get("via") not in ORACLES
        ):
            continue
        if "fields" in rule:
            entries = ros
            for step in re.findall(r"\w+", rule["ros"]):
                entries = entries[int(step) if step.isdigit() else step]
            count += sum(
                compare(rule["fields"], *pair, direction)
                for pair in zip(horus[path], entries, strict=True)
            )
            continue
        ours, theirs = ORACLES[rule.get("via")](at(horus, path), at(ros, rule["ros"]))
        ours = [value * rule["scale"] for value in ours] if "scale" in rule else ours
        assert ours == [
            pytest.approx(v, rel=1e-5, abs=1e-5) if isinstance(v, float) else v for v in theirs
        ], path
        count += len(ours)
    return count


def values_of(message):
    if isinstance(message, hb.Message):
        return message.to_dict()
    header = (
        {"frame_id": message.frame_id, "timestamp_ns": message.timestamp_ns}
        if isinstance(message, Frame)
        else {}
    )
    return {"array": message.to_numpy().tolist(), **header}


def test_there_are_at_least_70_pairs_that_go_both_ways():
    assert (
        len({(table["horus"], table["ros"]) for table in TABLES if "direction" not in table}) >= 70
    )


@each_table("horus_to_ros")
def test_to_ros(table):
    codec, chance = Codec(table["horus"], table["ros"]), random.Random(str(table))
    for _ in range(10):
        message = random_horus(table, chance)
        arrived = codec.to_ros(message)
        assert (
            compare(table["fields"], values_of(message), plain(arrived), "horus_to_ros")
            or table["horus"] == "JointCommand"
        )
        assert 0 <= len(serialize_message(arrived)) - len(codec.to_cdr(message)) < 64


@each_table("ros_to_horus")
def test_to_horus(table):
    chance = random.Random(str(table))
    for _ in range(10):
        message = random_ros(table, chance)
        arrived = Codec(table["horus"], table["ros"]).to_horus_all(message)[0]
        assert compare(table["fields"], values_of(arrived), plain(message), "ros_to_horus")


@each_table("ros_to_horus")
def test_damaged_cdr_is_converted_or_refused(table):
    codec, chance = Codec(table["horus"], table["ros"]), random.Random(str(table))
    whole = serialize_message(random_ros(table, chance))
    with pytest.raises(ConversionError, match="cut short"):
        codec.to_horus_all(whole[:4])
    for _ in range(100):
        raw, place = bytearray(whole), chance.randrange(len(whole))
        raw[place : place + 4] = chance.choice(
            [b"\xff" * 4, bytes(4), b"\0\0\xf8\x7f", chance.randbytes(4)]
        )
        with contextlib.suppress(ConversionError, *VALUE_ERRORS), np.errstate(all="ignore"):
            codec.to_horus_all(bytes(raw))


@each_table("horus_to_ros")
def test_damaged_horus_bytes_give_valid_cdr_or_are_refused(table):
    codec, chance = Codec(table["horus"], table["ros"]), random.Random(str(table))
    message, crossed = random_horus(table, chance), 0
    for _ in range(60):
        if isinstance(message, hb.Message):
            raw = bytearray(random_horus(table, chance).to_bytes())
            raw[chance.randrange(len(raw))] = chance.choice([0xFF, 0x80, 0xC3, 0x7F])
            message = type(message)._view(raw, 0)
        try:
            with np.errstate(all="ignore"):
                cdr = codec.to_cdr(message)
        except (ConversionError, *VALUE_ERRORS):
            continue
        crossed += isinstance(codec.read_cdr(cdr), codec.ros_class)
    assert crossed
