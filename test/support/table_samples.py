"""The built-in tables, read here with PyYAML, and random messages that each can convert."""

from pathlib import Path

import numpy as np
import yaml

import horus_bridge as hb
from horus_bridge.messages.declare import fields
from horus_bridge.messages.frames import Frame

from support.ros_messages import random_message, random_text, ros_class

FILES = sorted((Path(__file__).parents[2] / "msg_maps").glob("*.yaml"))
TABLES = [table for path in FILES for table in yaml.safe_load(path.read_text("utf-8"))]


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
