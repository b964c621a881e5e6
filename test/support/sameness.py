"""When a message that has been to the other side and back is equal to what was sent.

docs/tables.md states these rules under "What is not counted". A message is a dict by field path.
"""

import math
import re

import numpy as np

# float32 has 24 bits, and a scale or an angle is rounded once each way.
ROUNDING = 1e-6
STAMP = r"(.*stamp\.(sec|nanosec)|.*timestamp_(ns|ms))"
WORKED_OUT = r"total_length|goal_pose\[\d\]|normal\.[xyz]|offset_ns"


def differences(sent, back, table, side):
    """The paths at which they differ."""
    sent, back = dict(sent), dict(back)
    for path, rule in table["fields"].items():
        via = rule.get("via") if isinstance(rule, dict) else None
        if meaning := MEANINGS.get((via, side)):
            meaning(sent, back, path)
            for pair in _split_entries(sent, back, table) if side == "ros" else ():
                meaning(*pair, path)
    if side == "horus":
        _forget_bookkeeping(sent, back, table)
    return _differences(sent, back, side)


def _split_entries(sent, back, table):
    if key := table.get("split"):
        for message in (sent, back):
            message[key] = [dict(entry) for entry in message[key]]
        yield from zip(sent[key], back[key], strict=False)


def _differences(sent, back, side):
    _fill_in_blanks(sent, back)
    for message in (sent, back):
        _rotations_as_matrices(message)
    for path in _matching(sent, r"rotation .*"):
        # One with a part that is not finite is no rotation, whatever comes back.
        sent[path] = sent[path] if np.isfinite(sent[path]).all() else back[path]
    return [path for path in sent if not _is_same(sent[path], back[path], side)]


def _is_same(sent, back, side):
    if isinstance(sent, dict):
        return not _differences(dict(sent), dict(back), side)
    if isinstance(sent, list):
        return len(sent) == len(back) and all(
            _is_same(*pair, side) for pair in zip(sent, back, strict=True)
        )
    if isinstance(sent, float):
        is_close = math.isclose(sent, back, rel_tol=ROUNDING, abs_tol=ROUNDING)
        return is_close or (math.isnan(sent) and math.isnan(back))
    return sent == back


def _matching(message, pattern):
    return [path for path in message if re.fullmatch(pattern, path)]


def _forget(sent, back, pattern):
    for path in _matching(sent, pattern):
        del sent[path], back[path]


def _fill_in_blanks(sent, back):
    """A stamp of 0, an empty frame and a 0 that can be worked out may come back filled in."""
    for path in _matching(sent, r"(.*\.)?sec"):
        for message in (sent, back):
            nanosec = message.pop(path.removesuffix("sec") + "nanosec")
            message[path] = message[path] * 10**9 + nanosec
    for path in _matching(sent, rf"{STAMP}|.*frame_id|.*_frame|{WORKED_OUT}"):
        sent[path] = sent[path] or back[path]


def _rotations_as_matrices(message):
    """Two quaternions or angles are equal if they turn alike. All zeros is no turn."""
    for path in _matching(message, r"(.*\.)?w|.*(orientation|rotation)\[3\]"):
        parts = [path[:-1] + axis for axis in "xyzw"]
        parts = [f"{path[:-3]}[{at}]" for at in range(4)] if path.endswith("]") else parts
        values = np.array([message.pop(part) for part in parts])
        values = values if values.any() else np.array([0.0, 0, 0, 1])
        message[f"rotation {path}"] = (
            (np.outer(values, values) / (values @ values)).ravel().tolist()
        )
    for path in _matching(message, r"(.*\.)?roll"):
        roll, pitch, yaw = (message.pop(path[:-4] + name) for name in ("roll", "pitch", "yaw"))
        (cr, cp, cy), (sr, sp, sy) = np.cos([roll, pitch, yaw]), np.sin([roll, pitch, yaw])
        message[f"rotation {path}"] = [cy * cp, sy * cp, sp, cp * sr, cp * cr]
    for path in _matching(message, r"(.*\.)?theta"):
        theta = message.pop(path)
        message[f"rotation {path}"] = [float(np.cos(theta)), float(np.sin(theta))]


def _forget_bookkeeping(sent, back, table):
    """HORUS's stamps on the parts of a message, and a command's stamp where ROS has none."""
    stamps = sorted(_matching(sent, r".*timestamp_ns"), key=lambda path: path.count("."))
    is_unstamped = table["is_command"] and "'via': 'time'" not in str(table["fields"])
    for path in stamps[not is_unstamped :]:
        del sent[path], back[path]
    for message in (sent, back):
        if "waypoints" in message:
            message["waypoints"] = [
                {path: value for path, value in entry.items() if "timestamp" not in path}
                for entry in message["waypoints"]
            ]


def _each(change):
    return lambda sent, back, path: [change(message) for message in (sent, back)]


def _pixels(image):
    """The pixels count, and not how they are padded or which byte comes first."""
    size = {b"16UC1": 2, b"mono16": 2}.get(image["encoding"], 1)
    rows = np.array(image["data"], "u1").reshape(image["height"], image.pop("step"))
    order = ">" if image.pop("is_bigendian") else "<"
    image["data"] = rows[:, : image["width"] * size].copy().view(f"{order}u{size}").tolist()


def _depths(image):
    """The distances count, and not their unit."""
    dtype, scale = np.dtype(image.pop("array.dtype").decode()), image.pop("depth_scale")
    depths = np.array(image["array.data"], "u1").view(dtype).astype(float)
    image["array.data"] = (depths * (scale / 1000 if dtype.kind == "u" else 1)).tolist()


def _points(cloud):
    """The points count, and not their layout. is_dense is worked out again."""
    order, data = ">" if cloud.pop("is_bigendian") else "<", bytes(cloud.pop("data"))
    strides = cloud.pop("row_step"), cloud.pop("point_step")
    codes = dict(enumerate(("i1", "u1", "i2", "u2", "i4", "u4", "f4", "f8", "i8", "u8", "u1"), 1))
    shape, fields = (cloud["height"], cloud["width"]), sorted(cloud["fields"], key=str)
    cloud["fields"] = [
        [
            field["name"],
            max(field["count"], 1),
            np.ndarray(shape, order + codes[field["datatype"]], data, field["offset"], strides)
            .astype(float)
            .tolist()
            if field["name"] in (b"x", b"y", b"z")
            else None,
        ]
        for field in fields
    ]
    del cloud["is_dense"]


def _sides(array):
    """No layout is one dimension, and strides are worked out again."""
    sides = [[side["label"], side["size"]] for side in array["layout.dim"]]
    array["layout.dim"] = sides or [[b"", len(array["data"])]]


def _coefficients(info):
    info["d"] = np.trim_zeros(info["d"], "b")


def _model(sent, back, path):
    sent["distortion_model"] = sent["distortion_model"] or back["distortion_model"]


def _unknown_covariance(sent, back, path):
    """Each side has its own way to say that a covariance is not known."""
    for message in (sent, back):
        parts = _matching(message, r"(orientation|magnetic_field)_covariance\[\d\]")
        if all(message[part] == -1 for part in parts):
            message.update(dict.fromkeys(parts, 0.0))


def _command(message):
    """After the value that drives a joint, NaN, 0 and an empty list all ask for nothing more."""
    lists = message["points"][0] if "points" in message else message
    names = message.get("joint_names", message.get("name"))
    keys = _matching(lists, "positions?|velocit(y|ies)|effort")
    rows = zip(*(lists[key] or [math.nan] * len(names) for key in keys), strict=True)
    joints = []
    for row in rows:
        mode = next(at for at, value in enumerate(row) if not math.isnan(value))
        joints.append([mode, *(0.0 if math.isnan(value) else value for value in row)])
    lists = lists | dict.fromkeys(keys, joints)
    message.update({"points": [lists, *message["points"][1:]]} if "points" in message else lists)


def _scan_end(sent, back, path):
    """HORUS's default angle_max is one step after its last beam."""
    if abs(sent["angle_max"] - back["angle_max"]) < 1.5 * abs(sent["angle_increment"]):
        sent["angle_max"] = back["angle_max"]


def _headings(plan):
    turns = plan["waypoint_data"][2::3]
    plan["waypoint_data"] = [
        *(value for at, value in enumerate(plan["waypoint_data"]) if at % 3 != 2),
        *np.cos(turns).tolist(),
        *np.sin(turns).tolist(),
    ]


def _to_16_bits(sent, back, path):
    if len(sent["samples"]) == len(back["samples"]):
        pairs = zip(sent["samples"], back["samples"], strict=True)
        sent["samples"] = [b if abs(a - b) <= 2**-15 else a for a, b in pairs]


def _cells_from_costs(sent, back, path):
    sent["occupancy_grid.data"] = sent["occupancy_grid.data"] or back["occupancy_grid.data"]


def _box(sent, back, path):
    """A centre is rounded as its corner is. A size that is not finite leaves a box neither."""
    size = sum(abs(sent[side]) for side in _matching(sent, r"(bbox\.)?(size_.|width|height)"))
    for place in _matching(sent, r"(bbox\.)?(center\.position\.)?[xy]"):
        if not math.isfinite(size) or abs(sent[place] - back[place]) <= size * ROUNDING:
            sent[place] = back[place]


def _temperature(sent, back, path):
    """NaN and HORUS's default both say that it was not measured."""
    sent[path] = 25.0 if math.isnan(sent[path]) else sent[path]


def _no_more_asked(command):
    for key in ("velocities", "efforts"):
        command[key] = np.nan_to_num(command[key], neginf=-math.inf).tolist()


def _seconds(point):
    sec, nanosec = (point.pop(f"time_from_start.{part}") for part in ("sec", "nanosec"))
    point["time_from_start"] = sec + nanosec / 1e9


MEANINGS = {
    ("duration", "ros"): _each(_seconds),
    ("box", "ros"): _box,
    ("box", "horus"): _box,
    ("battery_temperature", "horus"): _temperature,
    ("image", "ros"): _each(_pixels),
    ("depth", "ros"): _each(_pixels),
    ("depth", "horus"): _each(_depths),
    ("cloud", "ros"): _each(_points),
    ("tensor", "ros"): _each(_sides),
    ("distortion", "ros"): _each(_coefficients),
    ("distortion", "horus"): _model,
    ("imu_orientation", "horus"): _unknown_covariance,
    ("unknown_covariance", "horus"): _unknown_covariance,
    ("joint_command", "ros"): _each(_command),
    ("joint_command", "horus"): _each(_no_more_asked),
    # It reaches HORUS. The way back always says "start now".
    ("start_time", "ros"): lambda sent, back, path: _forget(sent, back, r"header\.stamp.*"),
    ("scan", "horus"): _scan_end,
    ("plan", "horus"): _each(_headings),
    ("audio", "horus"): _to_16_bits,
    ("costs", "horus"): _cells_from_costs,
}
