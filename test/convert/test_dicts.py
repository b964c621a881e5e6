"""Dicts in the shapes that HORUS programs send, and bare values."""

import math

import pytest

import horus_bridge as hb
from horus_bridge.convert.catalog import Catalog
from horus_bridge.convert.errors import ConversionError, OversizeError, StaleError
from horus_bridge.convert.generic.dicts import conversion_with
from horus_bridge.convert.pair import BOTH, Direction
from horus_bridge.messages.generic import encode_value

from support.codec import NOW, Codec, built_in
from support.layouts import VECTORS, full_sample
from support.ros_messages import build, plain

TWIST, STAMPED = "geometry_msgs/Twist", "geometry_msgs/TwistStamped"
ODOMETRY, TRAJECTORY = "nav_msgs/Odometry", "trajectory_msgs/JointTrajectory"


def on_topic(topic, ros, shape=None, catalog=None, **options):
    codec, catalog = Codec("dict", ros, **options), catalog or built_in()
    codec.pair = catalog.dict_pair(shape or hb.GenericMessage, ros, BOTH, topic)
    return codec


@pytest.mark.parametrize("dicts", ["ros", "horus"])
@pytest.mark.parametrize(
    "value",
    [
        {"linear": 0.1, "angular": -0.3},
        {"linear": 0.1, "angular": -0.3, "timestamp_ns": 0},
        {"linear_x": 0.1, "angular_z": -0.3},
        {"linear": [0.1, 0, 0], "angular": [0, 0, -0.3]},
        {"linear": {"x": 0.1}, "angular": {"z": -0.3}},
    ],
)
def test_every_shape_of_a_velocity_arrives_exactly(value, dicts):
    wanted = build(TWIST, linear__x=0.1, angular__z=-0.3)
    assert Codec("dict", TWIST, dicts=dicts).to_ros(value) == wanted
    stamped = Codec("dict", STAMPED, dicts=dicts, frame_id="base")
    is_ros_shape = isinstance(value.get("linear"), dict)
    arrived = stamped.to_ros({"twist": value} if is_ros_shape else value)
    assert (arrived.twist, arrived.header.frame_id) == (wanted, "base")
    assert arrived.header.stamp.sec == NOW // 10**9


def test_one_route_takes_each_dict_in_its_own_shape():
    codec = Codec("dict", TWIST)
    values = [{"linear": 1}, {"linear": {"x": 2}}, {"linear": [3, 0, 0]}, {"linear": 4.0}]
    assert [codec.to_ros(value).linear.x for value in values] == [1, 2, 3, 4]


def test_flat_odometry():
    value = {"x": 1.0, "y": 2.0, "theta": math.pi, "linear_velocity": 0.5, "frame_id": "o" * 50}
    arrived = Codec("dict", ODOMETRY).to_ros(value)
    pose = arrived.pose.pose
    assert (pose.position.x, pose.position.y, arrived.twist.twist.linear.x) == (1, 2, 0.5)
    assert (pose.orientation.z, pose.orientation.w) == pytest.approx((1, 0))
    assert arrived.header.frame_id == "o" * 50


def typed_pairs():
    for pair in built_in().pairs:
        if pair.horus.__name__ in VECTORS and Direction.TO_ROS in pair.directions:
            yield pytest.param(pair.horus, pair.ros, id=str(pair))


def close(ours, theirs):
    if isinstance(ours, dict):
        return all(close(ours[name], theirs[name]) for name in ours)
    if isinstance(ours, list):
        return len(ours) == len(theirs) and all(map(close, ours, theirs))
    return ours == (pytest.approx(theirs, nan_ok=True) if isinstance(ours, float) else theirs)


@pytest.mark.parametrize(("horus", "ros"), list(typed_pairs()))
def test_a_dict_of_a_types_fields_gives_what_the_type_gives(horus, ros):
    typed, as_dict = Codec(horus.__name__, ros), on_topic("t", ros, horus)
    for message in (horus.from_bytes(full_sample(horus.__name__)), horus.blank()):
        try:
            wanted = typed.to_ros(message)
            encode_value(message.to_dict())
        except (ConversionError, ValueError):
            continue
        assert close(plain(as_dict.to_ros(message.to_dict())), plain(wanted))
        if Direction.TO_HORUS in typed.pair.directions:
            try:
                typed.context.note_loss(), as_dict.context.note_loss()
                expected = typed.to_horus_all(wanted)
            except ConversionError:
                continue
            for flat, back in zip(as_dict.to_horus_all(wanted), expected, strict=True):
                for key, value in flat.items():
                    theirs = back.to_dict().get(key, getattr(back, key, value))
                    assert value in (None, "inf", "-inf") or close(value, theirs), key


@pytest.mark.parametrize(
    ("made", "ros"),
    [
        ("CmdVel(0.5, 0.25)", TWIST),
        ("Twist(linear_x=0.5, linear_y=1.0)", STAMPED),
        ("Odometry(1.0, 2.0, 0.5, 0.25, 0.125)", ODOMETRY),
        ("Pose2D(1.0, 2.0, 0.5)", "geometry_msgs/PoseStamped"),
        ("Pose3D(1.0, 2.0, 3.0)", "geometry_msgs/Pose"),
        ("NavGoal(1.0, 2.0, 0.5)", "geometry_msgs/PoseStamped"),
        ("Imu(0.0, 0.0, 9.75, 0.5, 0.0, 0.0)", "sensor_msgs/Imu"),
        ("BatteryState(voltage=12.5, percentage=50.0)", "sensor_msgs/BatteryState"),
        ("LaserScan(0.0, 1.0, 0.5, 0.25, 8.0, [1.0, 0.0, 3.0])", "sensor_msgs/LaserScan"),
        ("WrenchStamped(1.0, 2.0, 3.0)", "geometry_msgs/Wrench"),
        ("EmergencyStop.engage('bumper')", "std_msgs/Bool"),
        ("BoundingBox2D(1.0, 2.0, 4.0, 8.0)", "vision_msgs/BoundingBox2D"),
    ],
)
def test_a_typed_message_that_the_wheel_turns_into_a_dict(wheel, made, ros):
    name = made.partition("(")[0].partition(".")[0]
    value, fields = wheel.value(
        f"[_message_to_dict(m := {made}), every_field(m)]", "from horus import _message_to_dict"
    )
    wanted = Codec(name, ros).to_ros(getattr(hb, name).from_dict(fields))
    assert close(plain(Codec("dict", ros).to_ros(value)), plain(wanted))


@pytest.mark.parametrize(
    ("value", "ros"),
    [
        (42.0, "Float64"),
        (7, "Float32"),
        (7, "Int32"),
        (True, "Bool"),
        (False, "Bool"),
        ([1.0, 2.5], "Float64MultiArray"),
        ([], "Int16MultiArray"),
        ("Hello", "String"),
        ("12", "String"),
    ],
)
def test_bare_values(value, ros):
    codec = Codec("dict", f"std_msgs/{ros}", dicts="horus")
    arrived = codec.to_ros(value)
    assert plain(arrived.data) == value
    assert codec.to_horus(arrived) == value
    assert Codec("dict", f"std_msgs/{ros}").to_horus(arrived)["data"] == value


def test_a_list_of_lists_is_a_matrix():
    codec, rows = Codec("dict", "std_msgs/Int32MultiArray", dicts="horus"), [[1, 2, 3], [4, 5, 6]]
    arrived = codec.to_ros(rows)
    assert [(side.size, side.stride) for side in arrived.layout.dim] == [(2, 6), (3, 3)]
    assert (list(arrived.data), codec.to_horus(arrived)) == ([1, 2, 3, 4, 5, 6], rows)
    arrived.layout.dim[0].label = "rows"
    assert codec.to_horus(arrived) == rows
    assert codec.context.cuts == {"layout.dim[].label": 1}


@pytest.mark.parametrize("value", [True, {"data": True}, {"engaged": True}, {"engaged": 1}])
def test_an_emergency_stop_arrives_engaged(value):
    assert Codec("dict", "std_msgs/Bool").to_ros(value).data is True
    assert on_topic("estop", "std_msgs/Bool", hb.EmergencyStop).to_ros(value).data is True


@pytest.mark.parametrize(
    ("value", "ros", "cause"),
    [
        ({"linear": None, "angular": 0.0}, TWIST, "linear must be a number"),
        ({"linear": [0.0, None, 0.0]}, TWIST, "linear must be a number"),
        ({"linear": True}, TWIST, "linear must be a number"),
        ({"linear": "fast"}, TWIST, "linear must be"),
        ({"linear": [1.0]}, TWIST, "a list of 3"),
        ({"linear": 0.5, "angular_z": 0.5}, TWIST, "linear must be a list"),
        ({"linear": [1, 0, 0], "linear_x": 2}, TWIST, "different values"),
        ({"linear_x": 2, "linear": [1, 0, 0]}, TWIST, "different values"),
        ({"linaer": 0.5}, TWIST, "did you mean 'linear'"),
        ({"timestamp_ns": 5}, TWIST, "only timestamp_ns"),
        (0.5, TWIST, "bare: true"),
        ([0.5, 0.1], TWIST, r"order: \[entry_0, entry_1\]"),
        ({"names": ["a"], "positions": [None]}, TRAJECTORY, "positions must be a number"),
        ({"names": ["a"]}, TRAJECTORY, "lacks the positions"),
        ({"names": ["a"], "velocities": [1], "modes": [0]}, TRAJECTORY, "lacks the positions"),
        ({"names": ["a", "b"], "positions": [1]}, TRAJECTORY, "positions has 1 entries"),
        ({"waypoint_count": 3, "waypoints": []}, "nav_msgs/Path", "does not agree"),
        ({"waypoint_count": 3, "total_length": 2.0}, "nav_msgs/Path", "does not agree"),
        ({"reason": "bumper"}, "std_msgs/Bool", "only reason"),
        ({"engaged": None}, "std_msgs/Bool", "engaged must be"),
        (None, "std_msgs/Bool", "data must be"),
        ("false", "std_msgs/Bool", "data must be"),
        (2.5, "std_msgs/Int32", "data must be"),
        ([[1, 2], [3]], "std_msgs/Int32MultiArray", "rows of one length"),
        ({"x": 0, "width": 2, "center_x": 9.0}, "vision_msgs/BoundingBox2D", "follows from"),
    ],
    ids=str,
)
def test_a_doubtful_dict_is_refused(value, ros, cause):
    with pytest.raises(ConversionError, match=cause):
        Codec("dict", ros).to_ros(value)


def test_none_is_nan_in_a_measurement():
    assert math.isnan(Codec("dict", "std_msgs/Float64").to_ros(None).data)
    assert math.isnan(Codec("dict", ODOMETRY).to_ros({"x": None}).pose.pose.position.x)


def test_a_joint_that_is_given_a_velocity_gets_no_position():
    (point,) = Codec("dict", TRAJECTORY).to_ros({"names": ["a"], "velocities": [0.5]}).points
    assert (list(point.positions), list(point.velocities)) == ([], [0.5])


def test_a_stale_dict_is_refused():
    with pytest.raises(StaleError):
        Codec("dict", TWIST, max_age_ms=100).to_ros({"linear": 1.0, "timestamp_ns": NOW - 10**9})


def test_a_key_that_means_two_things_follows_the_route():
    battery, value = "sensor_msgs/BatteryState", {"voltage": 12.0, "percentage": 50.0}
    usual = Codec("dict", battery)
    assert usual.to_ros(value).percentage == 50
    assert "'percentage'" in usual.warnings[0]
    assert Codec("dict", battery, dicts="horus").to_ros(value).percentage == 0.5
    assert on_topic("battery", battery, hb.BatteryState).to_ros(value).percentage == 0.5


@pytest.mark.parametrize("more", ["", ", name: String, limit: Option<f32>"])
def test_a_dict_that_two_types_read_differently_is_not_guessed(tmp_path, more):
    (path := tmp_path / "maps.yaml").write_text(
        f"- {{struct: Drive, fields: {{linear: f32, angular: f32{more}}}}}\n"
        "- {horus: Drive, ros: geometry_msgs/Twist,"
        "   fields: {linear: {ros: linear.x, scale: 0.001}, angular: angular.z}}"
    )
    catalog, value = Catalog([path]), {"linear": 500.0, "angular": 0.0}
    with pytest.raises(ConversionError, match="could be a Drive or a CmdVel"):
        on_topic("cmd", TWIST, None, catalog).to_ros(value)
    assert on_topic("cmd", TWIST, None, catalog, dicts="horus").to_horus(build(TWIST)).keys() == {
        *("linear", "angular", "timestamp_ns")
    }
    listed = on_topic("cmd", TWIST, catalog.horus_type("Drive"), catalog)
    assert listed.to_ros(value).linear.x == 0.5
    assert listed.to_horus(build(TWIST, linear__x=0.5)).items() >= value.items()
    with pytest.raises(ConversionError, match="timestamp_ns"):
        listed.to_ros(value | {"timestamp_ns": 0})


def test_ros_messages_keep_their_shape_unless_asked():
    message = build(TWIST, linear__x=0.1, angular__z=0.2)
    assert on_topic("cmd_vel", TWIST).to_horus(message) == plain(message)
    flat = {"linear": 0.1, "angular": 0.2, "timestamp_ns": NOW}
    assert on_topic("teleop", TWIST, dicts="horus").to_horus(message) == flat
    assert on_topic("cmd_vel", TWIST, hb.CmdVel).to_horus(message) == flat
    assert on_topic("arm.twist", TWIST, dicts="horus").to_horus(message)["linear_x"] == 0.1


def test_what_the_flat_shape_loses_is_listed_and_counted():
    usual, flat = on_topic("cmd_vel", TWIST), on_topic("cmd_vel", TWIST, dicts="horus")
    lost = [
        conversion_with(codec.pair, Direction.TO_HORUS, codec.context.options).lost
        for codec in (usual, flat)
    ]
    assert lost[0] == ()
    assert "linear.y" in " ".join(lost[1])
    odometry = on_topic("odom", ODOMETRY, dicts="horus")
    odometry.to_horus(build(ODOMETRY, pose__pose__position__z=19.7))
    assert odometry.context.cuts == {"pose.pose.position.z": 1}


def test_the_flat_shape_keeps_what_its_properties_lack():
    codec = on_topic("odom", ODOMETRY, dicts="horus")
    message = build(ODOMETRY, pose__pose__position__x=1.0, twist__twist__linear__x=0.5)
    flat = codec.to_horus(message)
    assert (flat["x"], flat["linear_velocity"], "twist" in flat) == (1, 0.5, False)
    message.twist.twist.linear.y = 0.25
    assert codec.to_horus(message)["twist"]["linear"] == [0.5, 0.25, 0]
    assert codec.to_ros(codec.to_horus(message)).twist == message.twist


@pytest.mark.parametrize("dicts", ["ros", "horus"])
@pytest.mark.parametrize(
    ("ros", "data"),
    [
        ("std_msgs/String", "x" * 5000),
        ("std_msgs/String", "x" * 10**5),
        ("nav_msgs/OccupancyGrid", [0] * 10**5),
    ],
    ids=range(3),
)
def test_too_large_points_to_packed(ros, data, dicts):
    sides = {"info__width": len(data), "info__height": 1} if "Grid" in ros else {}
    with pytest.raises(OversizeError, match="Tensor topic carries any size"):
        Codec("dict", ros, dicts=dicts).to_horus(build(ros, data=data, **sides))


def test_the_library_has_the_wheels_clock_and_units(wheel):
    before = hb.timestamp_ns()
    stamp, ms, us = wheel.value("[horus.timestamp_ns(), horus.ms, horus.us]", "import horus")
    assert before <= stamp <= hb.get_timestamp_ns()
    assert (ms, us) == (hb.ms, hb.us)
