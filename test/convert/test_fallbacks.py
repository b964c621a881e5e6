"""Types with no table: JSON, dicts and horus_msgs."""

import json
import math
import random

import numpy as np
import pytest

import horus_bridge as hb
from horus_bridge.convert.errors import ConversionError, OversizeError, PairError
from horus_bridge.convert.pair import BOTH

from support.codec import Codec, built_in
from support.layouts import VECTORS, full_sample, trimmed
from support.ros_messages import build, plain, random_message, ros_class

STRING = "std_msgs/String"


def golden_values(name):
    return next(
        sample["values"] for sample in VECTORS[name]["samples"] if sample["kind"] == "relayed"
    )


def is_part_of(part, whole):
    """A ROS list knows its length, so the counts are not among its fields."""
    if isinstance(part, dict):
        return all(is_part_of(value, whole[key]) for key, value in part.items())
    if isinstance(part, list):
        return len(part) == len(whole) and all(map(is_part_of, part, whole))
    return part == whole


@pytest.mark.parametrize("name", VECTORS)
def test_every_type_crosses_whole_as_json(name):
    codec = Codec(name, STRING)
    text = codec.to_ros(codec.horus_class.from_bytes(full_sample(name))).data
    assert trimmed(json.loads(text, parse_constant=pytest.fail)) == trimmed(golden_values(name))
    assert codec.to_horus(build(STRING, data=text)).to_bytes() == full_sample(name)


@pytest.mark.parametrize("name", VECTORS)
def test_every_type_crosses_whole_as_a_generated_message(name):
    codec = Codec(name, f"horus_msgs/{name}")
    arrived = codec.to_ros(codec.horus_class.from_bytes(full_sample(name)))
    assert is_part_of(trimmed(plain(arrived)), trimmed(golden_values(name)))
    assert codec.to_horus(arrived).to_bytes() == full_sample(name)


@pytest.mark.parametrize("ros", [STRING, "horus_msgs/{}"])
@pytest.mark.parametrize(
    "message",
    [
        hb.Image.from_numpy(np.arange(12, dtype="u2").reshape(3, 4)),
        hb.DepthImage(2, 2),
        hb.PointCloud.from_numpy(np.ones((2, 5))),
        hb.TFMessage(),
    ],
    ids=lambda message: type(message).__name__,
)
def test_types_that_have_no_golden_sample(message, ros):
    codec = Codec(type(message).__name__, ros.format(type(message).__name__))
    assert codec.to_horus(codec.to_ros(message)) == message


def test_json_that_leaves_fields_out_gets_the_defaults():
    arrived = Codec("MotorCommand", STRING).to_horus(build(STRING, data='{"target": 2}'))
    assert (arrived.target, arrived.max_velocity, arrived.enable) == (2, math.inf, True)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("go", "not JSON"),
        ("[]", "must be a dict"),
        ('{"taget": 1}', "did you mean 'target'"),
        ('{"motor_id": 300}', "motor_id must be a u8"),
        ('{"target": "fast"}', "target must be"),
        ("[" * 100_000, "not JSON"),
    ],
    ids=range(6),
)
def test_wrong_json_is_named(text, cause):
    with pytest.raises(ConversionError, match=cause):
        Codec("MotorCommand", STRING).to_horus(build(STRING, data=text))


@pytest.mark.parametrize(
    ("value", "text"),
    [({"a": [1, None]}, '{"a":[1,null]}'), ({"data": "héllo"}, "héllo"), ({"data": "12"}, "12")],
)
def test_a_dict_and_a_string(value, text):
    codec = Codec("dict", STRING)
    assert (codec.to_ros(value).data, codec.to_horus(build(STRING, data=text))) == (text, value)


@pytest.mark.parametrize(
    "name", ["std_msgs/ColorRGBA", "visualization_msgs/Marker", "gripper_msgs/Everything"]
)
def test_any_ros_type_crosses_as_a_dict(name):
    message, codec = random_message(ros_class(name), random.Random(name)), Codec("dict", name)
    assert built_in().first_for_ros(name, BOTH) == codec.pair
    assert codec.to_horus(message) == plain(message)
    assert plain(codec.to_ros(plain(message))) == plain(message)


@pytest.mark.parametrize("points", [200, 20_000])
def test_a_ros_message_too_large_for_a_dict_is_named(points):
    with pytest.raises(OversizeError, match=r"geometry_msgs/msg/Polygon .*too large"):
        Codec("dict", "geometry_msgs/Polygon").to_horus(
            build("geometry_msgs/Polygon", points=[build("geometry_msgs/Point32")] * points)
        )


@pytest.mark.parametrize(
    ("horus", "ros"),
    [
        ("CmdVel", "geometry_msgs/msg/Twist"),
        ("Imu", "sensor_msgs/msg/Imu"),
        ("MotorCommand", "std_msgs/msg/String"),
        ("dict", "std_msgs/msg/String"),
    ],
)
def test_first_choices(horus, ros):
    assert built_in().first_for_horus(built_in().horus_type(horus), BOTH).ros == ros


def test_the_topic_name_chooses_between_horus_types():
    chosen = [
        built_in().first_for_ros("geometry_msgs/Twist", BOTH, topic).horus
        for topic in ("robot.cmd_vel", "servo")
    ]
    assert chosen == [hb.CmdVel, hb.Twist]


def test_a_pair_with_no_table_says_what_would_work():
    with pytest.raises(
        PairError,
        match=r"no table pairs Imu with nav_msgs/msg/Odometry; use ros_type sensor_msgs/msg/Imu",
    ):
        built_in().pair(hb.Imu, "nav_msgs/Odometry", BOTH)
