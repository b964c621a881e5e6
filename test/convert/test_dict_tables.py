"""Tables with `horus: dict`."""

import math
import re
from pathlib import Path

import pytest

import horus_bridge as hb
from horus_bridge.convert.catalog import Catalog
from horus_bridge.convert.errors import ConversionError
from horus_bridge.documents import DocumentError

from support.codec import NOW, Codec
from support.ros_messages import build

TWIST, ODOMETRY = "geometry_msgs/Twist", "nav_msgs/Odometry"
STAMPED = "geometry_msgs/TwistStamped"
MILLIMETRES = f"""
- horus: dict
  ros: {TWIST}
  ignore: [seq]
  fields:
    linear: {{ros: linear.x, scale: 0.001}}
    angular: angular.z
    lift: {{ros: linear.z, optional: true}}
"""


@pytest.fixture
def codec(tmp_path):
    def make(tables, ros, topic="t"):
        (path := tmp_path / "maps.yaml").write_text(tables)
        catalog = Catalog([path])
        made = Codec("dict", ros, catalog)
        made.pair = catalog.pair(hb.GenericMessage, ros, [], topic)
        return made

    return make


def test_own_keys_cross_both_ways(codec):
    drive, message = codec(MILLIMETRES, TWIST), build(TWIST, linear__x=0.5, angular__z=0.1)
    assert drive.to_ros({"linear": 500, "angular": 0.1, "seq": 7}) == message
    assert drive.to_horus(message) == {"linear": 500.0, "angular": 0.1, "lift": 0.0}
    assert math.isnan(drive.to_ros({"linear": None, "angular": 0.1}).linear.x)


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        ({"linear": 500}, "lacks 'angular'"),
        ({"linear": 500, "angular": 0, "timestamp_ns": 1}, r"Add `timestamp_ns: ROS_FIELD`"),
        ({"linear": 500, "angular": 0, "linear_y": 1}, r"Add `linear_y: linear.y`"),
        ({"linear": "fast", "angular": 0}, "linear must be"),
    ],
    ids=str,
)
def test_a_dict_that_the_table_refuses_is_not_read_in_another_unit(codec, value, cause):
    with pytest.raises(ConversionError, match=cause):
        codec(MILLIMETRES, TWIST).to_ros(value)


def test_the_table_in_the_error_works_as_it_stands(codec):
    value = {"x": 1.0, "y": 2.0, "theta": 0.5, "linear_vel": 0.3, "angular_vel": 0.1}
    with pytest.raises(ConversionError, match="'angular_vel' or 'linear_vel'") as refusal:
        Codec("dict", ODOMETRY).to_ros(value)
    odometry = codec(str(refusal.value).partition("msg_maps: ")[2], ODOMETRY)
    arrived = odometry.to_ros(value)
    pose, twist = arrived.pose.pose, arrived.twist.twist
    assert (pose.position.x, pose.position.y, pose.orientation.z) == (1, 2, math.sin(0.25))
    assert (twist.linear.x, twist.angular.z, arrived.header.stamp.sec) == (0.3, 0.1, NOW // 10**9)
    assert odometry.to_horus(arrived) == pytest.approx(value)


def test_keys_of_every_kind(codec):
    imu = codec(
        """
- horus: dict
  ros: sensor_msgs/Imu
  fields:
    t: {ros: header.stamp, via: time}
    where.frame: header.frame_id
    rpy: {ros: orientation, via: euler}
    gyro: angular_velocity
    accel[0], accel[1], accel[2]: linear_acceleration
    noise: orientation_covariance
  horus_constants: {source: ros}
""",
        "sensor_msgs/Imu",
    )
    value = {
        "t": NOW + 1,
        "where": {"frame": "imu"},
        "rpy": [0.0, 0.0, 0.0],
        "source": "ros",
        "gyro": {"x": 1.0, "y": 2.0, "z": 3.0},
        "accel": [4.0, 5.0, 6.0],
        "noise": [0.5] * 9,
    }
    arrived = imu.to_ros(value)
    assert (arrived.header.stamp.nanosec, arrived.header.frame_id) == (8, "imu")
    assert (arrived.angular_velocity.y, arrived.linear_acceleration.z) == (2, 6)
    assert imu.to_horus(arrived) == value


def test_lists_of_dicts_and_named_values(codec):
    status = codec(
        """
- horus: dict
  ros: diagnostic_msgs/DiagnosticStatus
  fields:
    health: {ros: level, enum: {good: OK, bad: ERROR}}
    readings: {ros: values, fields: {k: key, v: value}}
""",
        "diagnostic_msgs/DiagnosticStatus",
    )
    value = {"health": "bad", "readings": [{"k": "heat", "v": "high"}]}
    arrived = status.to_ros(value)
    assert (arrived.level, arrived.values[0].key, arrived.values[0].value) == (
        b"\2",
        "heat",
        "high",
    )
    assert status.to_horus(arrived) == value
    with pytest.raises(ConversionError, match=r"lacks 'readings.v'"):
        status.to_ros({"health": "bad", "readings": [{"k": "heat"}]})


def test_a_rust_struct_in_a_dict_topic_is_a_list(codec):
    drive = codec(
        f"- {{horus: dict, ros: {STAMPED}, order: [stamp, turn, speed], fields:"
        "  {speed: twist.linear.x, turn: twist.angular.z, stamp: {ros: header.stamp, via: time}}}",
        STAMPED,
    )
    # As rmp_serde writes `struct Drive { stamp: u64, turn: f32, speed: f32 }`.
    slot = hb.GenericMessage(bytes.fromhex("93 05 ca3e800000 ca3fc00000"))
    arrived = drive.to_ros(slot.to_value())
    assert (arrived.twist.linear.x, arrived.twist.angular.z) == (1.5, 0.25)
    assert drive.to_horus(arrived) == [5, 0.25, 1.5]
    with pytest.raises(ConversionError, match="a list of 3"):
        drive.to_ros([0.25, 1.5])


def test_a_bare_value_fills_the_field_that_its_table_names(codec):
    drive = codec(f"- {{horus: dict, ros: {TWIST}, bare: true, fields: {{v: linear.x}}}}", TWIST)
    assert drive.to_ros(0.5) == build(TWIST, linear__x=0.5)
    assert drive.to_horus(build(TWIST, linear__x=0.5)) == 0.5


@pytest.mark.parametrize(
    ("topic", "wanted"), [("left.motor", {"volts": 2}), ("other", {"reading": 2})]
)
def test_topics_choose_between_tables(codec, topic, wanted):
    tables = """
- {horus: dict, ros: std_msgs/Float64, fields: {reading: data}}
- {horus: dict, ros: std_msgs/Float64, fields: {volts: data}, topics: "*.motor"}
"""
    arrived = codec(tables, "std_msgs/Float64", topic).to_horus(build("std_msgs/Float64", data=2.0))
    assert arrived == wanted


def test_part_of_a_trajectory_is_refused(codec):
    ros = "trajectory_msgs/JointTrajectory"
    arm = codec(f"- {{horus: dict, ros: {ros}, fields: {{to: 'points[0].positions'}}}}", ros)
    with pytest.raises(ConversionError, match="2 entries"):
        arm.to_horus(build(ros, points=[build(f"{ros}Point")] * 2))


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ("fields: {v: linear.q}", "has no field 'linear.q'"),
        ("fields: {v: {ros: linear, via: nope}}", "unknown via"),
        ("fields: {'a, b': linear}", "names 2 keys, and this takes 3"),
        ("fields: {v: linear.x, v.x: linear.y}", "mapped whole"),
        ("fields: {'v[': linear.x}", "is not a key"),
        ("fields: {v: {ros: linear, fields: {a: x}}}", "needs a list of messages"),
        ("fields: {v: linear.x}, ignore: v", "mapped and also"),
        ("fields: {v: linear.x}, order: [w]", "must name each key once"),
        ("fields: {v: linear.x, w: linear.y}, bare: true", "one key"),
        ("fields: {v: linear.x}, topic: a", "did you mean 'topics'"),
        (f"fields: {{}}}}\n- {{horus: dict, ros: {TWIST}, fields: {{}}", "already have a table"),
    ],
)
def test_a_mistake_has_its_line(codec, keys, cause):
    with pytest.raises(DocumentError, match=rf"maps.yaml:\d: .*{cause}"):
        codec(f"- {{horus: dict, ros: {TWIST}, {keys}}}", TWIST)


def test_the_tables_in_the_manual(codec):
    page = (Path(__file__).parents[2] / "docs" / "dicts.md").read_text("utf-8")
    tables = "".join(re.findall(r"```yaml\n(- horus: dict.*?)```", page, re.DOTALL))
    odometry = {"x": 1, "y": 2, "theta": 0, "linear_vel": 0.5, "turn_deg": 180, "seq": 1}
    arrived = codec(tables, ODOMETRY, "odom").to_ros(odometry)
    assert arrived.twist.twist.angular.z == pytest.approx(math.pi, abs=1e-4)
    assert codec(tables, TWIST, "drive").to_ros([9, 0.5, 0.25]).angular.z == 0.25
    assert codec(tables, TWIST, "throttle").to_ros(0.5).linear.x == 0.5
