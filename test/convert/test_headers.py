"""Stamps, frames, text and rotations, which many pairs share."""

import math

import pytest

import horus_bridge as hb
from horus_bridge.convert.errors import ConversionError, StaleError

from support.codec import NOW, Codec
from support.ros_messages import build, plain

ODOMETRY, POSE = "nav_msgs/Odometry", "geometry_msgs/PoseStamped"


def test_a_stamp_survives_to_the_nanosecond():
    codec = Codec("Odometry", ODOMETRY)
    stamp = codec.to_ros(hb.Odometry(timestamp_ns=1_700_000_000_999_999_999)).header.stamp
    assert (stamp.sec, stamp.nanosec) == (1_700_000_000, 999_999_999)
    arrived = codec.to_horus(build(ODOMETRY, header__stamp=stamp))
    assert (
        arrived.timestamp_ns
        == arrived.pose.timestamp_ns
        == arrived.twist.timestamp_ns
        == 1_700_000_000_999_999_999
    )


@pytest.mark.parametrize(
    ("fill", "expected"),
    [(True, {"sec": 1_800_000_000, "nanosec": 7}), (False, {"sec": 0, "nanosec": 0})],
)
def test_a_stamp_of_zero(fill, expected):
    assert (
        plain(Codec("Odometry", ODOMETRY, fill_stamps=fill).to_ros(hb.Odometry()).header.stamp)
        == expected
    )


def test_an_unstamped_command_gets_the_clock():
    assert (
        Codec("CmdVel", "geometry_msgs/Twist").to_horus(build("geometry_msgs/Twist")).timestamp_ns
        == NOW
    )


def test_stamps_that_the_other_side_cannot_hold_are_refused():
    codec = Codec("Odometry", ODOMETRY)
    with pytest.raises(ConversionError, match="32-bit seconds"):
        codec.to_ros(hb.Odometry(timestamp_ns=2**63))
    with pytest.raises(ConversionError, match="negative"):
        codec.to_horus(build(ODOMETRY, header__stamp__sec=-1))


def test_max_age():
    codec = Codec("Odometry", ODOMETRY, max_age_ms=100)
    assert codec.to_ros(hb.Odometry(x=1, timestamp_ns=NOW - 99_000_000)).pose.pose.position.x == 1
    with pytest.raises(StaleError, match="101 ms old"):
        codec.to_ros(hb.Odometry(timestamp_ns=NOW - 101_000_000))


def test_a_missing_frame_comes_from_the_route_and_a_given_one_wins():
    codec, odometry = (
        Codec("Odometry", ODOMETRY, frame_id="odom", child_frame_id="base"),
        hb.Odometry(),
    )
    odometry.frame_id = "map"
    arrived = codec.to_ros(odometry)
    assert (arrived.header.frame_id, arrived.child_frame_id, codec.warnings) == ("map", "base", [])


def test_a_missing_frame_is_warned_about_once():
    codec = Codec("LaserScan", "sensor_msgs/LaserScan")
    assert [codec.to_ros(hb.LaserScan.default()).header.frame_id for _ in range(3)] == [""] * 3
    assert codec.warnings == ["a message has no frame_id; give the route one with `frame_id:`"]


def test_long_text_is_cut_between_characters_warned_once_and_counted():
    codec = Codec("PoseStamped", POSE)
    for _ in range(3):
        arrived = codec.to_horus(build(POSE, header__frame_id="é" * 20))
    assert arrived.to_bytes().count("é".encode()) == arrived.to_bytes().count(b"\xc3") == 15
    assert (codec.context.cuts, len(codec.warnings)) == ({"frame_id": 3}, 1)


def test_text_that_horus_cut_inside_a_character_reaches_ros():
    raw = hb.PoseStamped(frame_id="abc").to_bytes().replace(b"abc", b"ab\xc3")
    assert Codec("PoseStamped", POSE).to_ros(hb.PoseStamped.from_bytes(raw)).header.frame_id == "ab"


def test_yaw():
    codec = Codec("Pose2D", POSE)
    quarter_turn = plain(codec.to_ros(hb.Pose2D(0, 0, math.pi / 2)).pose.orientation)
    assert quarter_turn == pytest.approx({"x": 0, "y": 0, "z": 0.70710678, "w": 0.70710678})
    # Roll 0.3, pitch 0.2 and yaw 1.0.
    tilted = build(
        "geometry_msgs/Quaternion", x=0.08316388, y=0.15791481, z=0.45858047, w=0.87054738
    )
    assert codec.to_horus(build(POSE, pose__orientation=tilted)).theta == pytest.approx(
        1.0, abs=1e-4
    )


def test_an_all_zero_quaternion_becomes_the_identity():
    assert Codec("PoseStamped", POSE).to_ros(hb.PoseStamped(qw=0)).pose.orientation.w == 1


def test_sideways_motion_that_cmd_vel_cannot_hold_is_reported():
    codec = Codec("CmdVel", "geometry_msgs/Twist")
    arrived = codec.to_horus(
        build("geometry_msgs/Twist", linear__x=0.5, linear__y=0.25, angular__z=-1.0)
    )
    assert (arrived.linear, arrived.angular, codec.context.cuts) == (0.5, -1, {"linear": 1})
