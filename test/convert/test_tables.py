"""Each built-in table, read here with PyYAML, against what rclpy's serialiser sees."""

import contextlib
import math
import random
import re
from pathlib import Path

import numpy as np
import pytest
import yaml
from rclpy.serialization import serialize_message

import horus_bridge as hb
from horus_bridge.convert.errors import VALUE_ERRORS, ConversionError
from horus_bridge.messages.declare import fields
from horus_bridge.messages.frames import Frame

from support.codec import Codec
from support.ros_messages import plain, random_message, random_text, ros_class

FILES = sorted((Path(__file__).parents[2] / "msg_maps").glob("*.yaml"))
TABLES = [table for path in FILES for table in yaml.safe_load(path.read_text("utf-8"))]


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


def random_value(field, chance):
    if isinstance(field, fields.Nested):
        return random_values(field.type, chance)
    if isinstance(field, fields.Repeated):
        length = 2 * field.group if getattr(field, "used", "") else getattr(field, "capacity", 6)
        return [random_value(field.item, chance) for _ in range(length)]
    if isinstance(field, fields.Text):
        return random_text(chance, 6)
    if isinstance(field, fields.Count):
        return 2
    if field.kind == "u64":
        return chance.randrange(1, 2 * 10**12 if field.name.endswith("_ms") else 2 * 10**18)
    return (
        chance.randint(-4000, 4000) / 16 + 1 / 32 if field.kind[0] == "f" else chance.randint(0, 1)
    )


def random_values(type_, chance):
    return {name: random_value(field, chance) for name, field in type_.layout.fields.items()}


def random_horus(table, chance):
    name, generator = table["horus"], np.random.default_rng(chance.randrange(1000))
    if name == "Tensor":
        dtype = table["ros"].rpartition("/")[2].removesuffix("MultiArray").lower()
        return hb.Tensor.from_numpy(generator.integers(0, 100, (2, 3)).astype(dtype))
    if issubclass(type_ := getattr(hb, name), Frame):
        frame = type_.from_numpy(generator.random((4, 3), np.float32))
        frame.frame_id, frame.timestamp_ns = random_text(chance, 20), chance.randrange(1, 10**18)
        return frame
    values = random_values(type_, chance)
    grid = values.get("occupancy_grid", values)
    if "resolution" in grid:
        grid.update(width=3, height=2)
    valid = {
        "LaserScan": {"angle_min": 0.0, "angle_increment": 0.01, "angle_max": 3.59},
        "JoystickInput": {"event_type": "axis"},
        "CostMap": {"lethal_cost": 253},
    }
    return type_.from_dict(values | valid.get(name, {}))


def make_consistent(message, table):
    """Gives the fields that depend on each other values that agree."""
    name = type(message).__name__
    if name == "Image":
        message.height, message.width, message.step, message.encoding = 2, 3, 6, "16UC1"
        message.data = bytes(range(12))
    elif name == "PointCloud2":
        field = type(message.fields[0])
        message.fields = [
            field(name=axis, offset=4 * n, datatype=7, count=1) for n, axis in enumerate("xyz")
        ]
        message.height, message.width, message.point_step, message.row_step = 1, 2, 12, 24
        message.data = bytes(range(24))
    elif name == "OccupancyGrid":
        message.info.width, message.info.height = len(message.data), 1
    elif name == "Costmap":
        message.metadata.size_x, message.metadata.size_y = len(message.data), 1
    elif name == "JointState":
        message.position, message.velocity, message.effort = (
            [n + k for n in np.arange(len(message.name))] for k in (0.5, 1.5, 2.5)
        )
    elif name == "JointTrajectory":
        message.points = [type(message.points[0])(positions=[0.5] * len(message.joint_names))]
    elif name == "MultiDOFJointTrajectoryPoint":
        del message.transforms[1:], message.velocities[1:], message.accelerations[1:]
    elif name.endswith("MultiArray"):
        message.layout = type(message.layout)()
    elif name.startswith("AudioData"):
        audio = getattr(message, "audio", message)
        audio.data = audio.data * 2
    elif name == "JoyFeedback":
        message.type = message.TYPE_RUMBLE
    for status in (
        getattr(message, "status", [])
        if name == "DiagnosticArray"
        else [message] * (name == "DiagnosticStatus")
    ):
        status.level = status.WARN
    owner = message.status if name == "NavSatFix" else message
    for key in ("status", "power_supply_status", "datatype"):
        if isinstance(getattr(owner, key, None), int):
            setattr(owner, key, 1)
    if table.get("split") and table["horus"] != "TFMessage":
        del getattr(message, table["split"])[1:]
    return message


def random_ros(table, chance):
    return make_consistent(random_message(ros_class(table["ros"]), chance, shortest=1), table)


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
