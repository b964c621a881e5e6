"""Our CDR reader and writer against rclpy's serialiser, for every installed message type."""

import importlib
import random
import struct

import pytest
from rclpy.serialization import deserialize_message, serialize_message

from horus_bridge.convert.context import Context
from horus_bridge.convert.errors import MalformedError
from horus_bridge.convert.generic.plain import from_plain, to_plain
from horus_bridge.convert.pair import Codec

from support.ros_messages import build, plain, random_message, ros_class

PACKAGES = (
    "action_msgs diagnostic_msgs geometry_msgs nav_msgs rcl_interfaces sensor_msgs shape_msgs "
    "std_msgs trajectory_msgs visualization_msgs gripper_msgs vision_msgs"
)


def types_of(package):
    pytest.importorskip(package, reason=f"needs {package}, which `make test` builds")
    members = vars(importlib.import_module(f"{package}.msg"))
    return [
        f"{package}/msg/{name}" for name, member in members.items() if hasattr(member, "SLOT_TYPES")
    ]


@pytest.mark.parametrize("package", PACKAGES.split())
def test_reading_and_writing(package):
    for name in types_of(package):
        end, class_, chance = Codec.of_ros(name), ros_class(name), random.Random(name)
        for _ in range(8):
            message = random_message(class_, chance)
            assert to_plain(end.record, iter(end.read(serialize_message(message))), None) == plain(
                message
            ), name
            written = end.write(Context(), *from_plain(end.record, plain(message)))
            assert plain(deserialize_message(written, class_)) == plain(message), name
        assert plain(
            deserialize_message(end.write(Context(), *end.record.default), class_)
        ) == plain(class_()), name


@pytest.mark.parametrize(
    "name",
    [
        "nav_msgs/Odometry",
        "sensor_msgs/JointState",
        "sensor_msgs/PointCloud2",
        "gripper_msgs/Everything",
    ],
)
def test_every_truncation_is_malformed(name):
    message, end = (
        random_message(ros_class(name), random.Random(name), shortest=1),
        Codec.of_ros(name),
    )
    whole = end.write(Context(), *end.read(serialize_message(message)))
    for length in range(len(whole)):
        with pytest.raises(MalformedError):
            end.read(memoryview(whole)[:length])


def test_big_endian_cdr():
    cdr = (
        b"\0\0\0\0"
        + struct.pack(">iII3sxI2f", 7, 8, 3, b"ab\0", 2, 1.5, -2.0)
        + struct.pack(">Ii", 1, 258)
    )
    expected = plain(
        build(
            "sensor_msgs/Joy",
            header__stamp__sec=7,
            header__stamp__nanosec=8,
            header__frame_id="ab",
            axes=[1.5, -2.0],
            buttons=[258],
        )
    )
    end = Codec.of_ros("sensor_msgs/Joy")
    assert plain(deserialize_message(cdr, ros_class("sensor_msgs/Joy"))) == expected
    assert to_plain(end.record, iter(end.read(cdr)), None) == expected


def test_another_encoding_is_named():
    with pytest.raises(MalformedError, match="not plain CDR"):
        Codec.of_ros("std_msgs/Bool").read(b"\0\7\0\0\1")
