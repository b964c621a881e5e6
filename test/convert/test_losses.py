"""What a user is told of a loss, how it is accepted, and the losses that are not let through."""

import json
import math

import numpy as np
import pytest

import horus_bridge as hb
from horus_bridge.cli import main
from horus_bridge.convert.catalog import Catalog
from horus_bridge.convert.errors import ConversionError
from horus_bridge.convert.names import MAX_NAMES, ShortNames
from horus_bridge.convert.pair import Direction
from horus_bridge.documents import DocumentError

from support.codec import NOW, Codec
from support.ros_messages import build

ODOMETRY, IMU, PATH = "nav_msgs/Odometry", "sensor_msgs/Imu", "nav_msgs/Path"
TRAJECTORY, STATUS = "trajectory_msgs/JointTrajectory", "diagnostic_msgs/DiagnosticStatus"
POSE, CLOUD = "geometry_msgs/PoseStamped", "sensor_msgs/PointCloud2"


def into_horus(horus, ros, **options):
    codec = Codec(horus, ros, **options)
    codec.context.way_round = codec.pair.way_round(Direction.TO_HORUS)
    return codec


def flying():
    return build(
        ODOMETRY,
        header__frame_id="odom",
        child_frame_id="base",
        pose__pose__position__z=19.7,
        pose__pose__orientation__x=0.05,
    )


def test_height_and_tilt_are_counted_each_time_and_warned_of_once_with_the_way_round():
    codec = into_horus("Odometry", ODOMETRY)
    for _ in range(3):
        codec.to_horus(flying())
    assert codec.context.cuts == {"pose.pose.orientation": 3, "pose.pose.position.z": 3}
    assert codec.warnings[1:] == [
        "pose.pose.position.z was cut: it is 19.7, and HORUS's Odometry has no place for it. "
        "To carry everything, use `horus_type: Tensor` for Python nodes, or `horus-bridge gen-rust "
        "nav_msgs/msg/Odometry` for Rust nodes. "
        'To accept the loss, give the route `accept_loss: ["pose.pose.position.z"]`'
    ]


@pytest.mark.parametrize(
    ("accepted", "left"),
    [
        (["pose.pose.position.z"], ["pose.pose.orientation"]),
        (["*.z", "*orientation"], []),
        (["pose"], []),
        (["*"], []),
        (["pose.pose.pos", "z", "(", ""], ["pose.pose.orientation", "pose.pose.position.z"]),
    ],
)
def test_an_accepted_loss_is_silent(accepted, left):
    codec = Codec("Odometry", ODOMETRY, accept_loss=tuple(accepted))
    codec.to_horus(flying())
    assert (list(codec.context.cuts), len(codec.warnings)) == (left, len(left))


def test_the_frame_that_the_route_has_is_no_loss():
    codec = Codec("Imu", IMU, frame_id="imu_link")
    codec.to_horus(build(IMU, header__frame_id="imu_link"))
    assert codec.context.cuts == {}
    codec.to_horus(build(IMU, header__frame_id="other"))
    assert 'give the route `frame_id: "other"`' in codec.warnings[0]


def test_a_path_whose_poses_repeat_its_header_loses_nothing():
    codec, header = Codec("NavPath", PATH), {"header__frame_id": "map", "header__stamp__sec": 4}
    codec.to_horus(build(PATH, poses=[build(POSE, **header), build(POSE)], **header))
    assert codec.context.cuts == {}
    codec.to_horus(build(PATH, poses=[build(POSE, header__stamp__sec=5)], **header))
    assert codec.context.cuts == {"poses[].header.stamp": 1}


@pytest.mark.parametrize(
    ("message", "ros"),
    [
        (hb.CmdVel(1, 0, timestamp_ns=5), "geometry_msgs/Twist"),
        (hb.Odometry.new().replace(twist=hb.Twist(1)), ODOMETRY),
        (hb.Odometry.new().replace(twist=hb.Twist(1)), "tf2_msgs/TFMessage"),
        (hb.LaserScan.new(), "sensor_msgs/LaserScan"),
        (hb.NavGoal(1, 2, 3), POSE),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_messages_as_horus_makes_them_cross_without_a_warning(message, ros):
    codec = Codec(type(message).__name__, ros, frame_id="a", child_frame_id="b")
    codec.to_ros(message)
    assert codec.warnings == []


def organised_cloud():
    fields = [
        build("sensor_msgs/PointField", name=axis, offset=4 * at, datatype=7, count=1)
        for at, axis in enumerate("xyz")
    ]
    sizes = {"width": 640, "height": 480, "point_step": 12, "row_step": 12 * 640}
    return build(CLOUD, fields=fields, data=bytes(12 * 640 * 480), **sizes)


@pytest.mark.parametrize(
    ("horus", "ros", "make", "reasons"),
    [
        ("PointCloud", CLOUD, organised_cloud, {"height": "640 x 480"}),
        (
            "LaserScan",
            "sensor_msgs/LaserScan",
            {"header__frame_id": "laser", "ranges": [1.0] * 360, "intensities": [9.0] * 360},
            {"header.frame_id": '"laser"', "intensities": "no place"},
        ),
        (
            "CompressedImage",
            "sensor_msgs/CompressedImage",
            {"format": "16UC1; png compressed"},
            {"format": '"16UC1; png compressed" became "png"'},
        ),
        (
            "JointState",
            "sensor_msgs/JointState",
            {"name": ["a"], "position": [1.0], "velocity": [0.0]},
            {"efforts": "shows 0"},
        ),
        ("Image", "sensor_msgs/Image", {"encoding": "8UC3"}, {"encoding": '"bgr8"'}),
        ("DepthImage", "sensor_msgs/Image", {"encoding": "mono16"}, {"encoding": '"mono16"'}),
        (
            "Imu",
            IMU,
            {"orientation__z": 1.0, "orientation_covariance": [-1.0] * 9},
            {"orientation_covariance": "HORUS's default"},
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_common_losses_into_horus(horus, ros, make, reasons):
    codec = Codec(horus, ros)
    codec.to_horus(make() if callable(make) else build(ros, **make))
    assert codec.context.cuts == dict.fromkeys(reasons, 1)
    assert [path for path in reasons if reasons[path] not in codec.context.reasons[path]] == []


@pytest.mark.parametrize(
    ("message", "ros", "path"),
    [
        (hb.PointCloud.from_numpy(np.array([[1, 2, 3, 0.5, 0.25, 1]], "f4")), CLOUD, "data"),
        (hb.LaserScan(0, 1, 0.5, 0.1, 30, [1.0] * 4), "sensor_msgs/LaserScan", "ranges"),
        (hb.NavGoal(1, 2, 3, timeout=5), POSE, "timeout_seconds"),
    ],
    ids=["colours from 0 to 1", "a beam past angle_max", "a timeout"],
)
def test_losses_into_ros(message, ros, path):
    codec = Codec(type(message).__name__, ros, frame_id="map")
    codec.context.way_round = codec.pair.way_round(Direction.TO_ROS)
    codec.to_ros(message)
    assert codec.context.cuts == {path: 1}
    assert f"`ros_type: horus_msgs/msg/{type(message).__name__}`" in codec.warnings[0]


def test_what_a_joy_cannot_hold_is_counted():
    codec, event = Codec("JoystickInput", "sensor_msgs/Joy"), hb.JoystickInput
    for arrived in codec.to_horus_all(build("sensor_msgs/Joy", axes=[0.5], buttons=[0, 1])):
        state = codec.to_ros(arrived)
    assert (state.axes[0], state.buttons[1], codec.context.cuts) == (0.5, 1, {})
    codec.to_ros(event.new_hat(2, 0, "pad", 1.0))
    codec.to_ros(event.new_button(0, 1, "", True).replace(value=0.5))
    assert set(codec.context.cuts) == {"joystick_id", "event_type", "element_name", "value"}


def trajectory(seconds=0, **values):
    point = build(
        "trajectory_msgs/JointTrajectoryPoint", positions=[0.5], time_from_start__sec=seconds
    )
    return build(TRAJECTORY, joint_names=["arm"], points=[point], **values)


@pytest.mark.parametrize(
    ("path", "values"),
    [
        ("points[0].time_from_start", {"seconds": 4}),
        ("header.stamp", {"header__stamp__sec": NOW // 10**9 + 4}),
    ],
)
def test_a_point_to_be_reached_later_is_refused_unless_that_is_accepted(path, values):
    with pytest.raises(ConversionError, match="gen-rust") as refusal:
        into_horus("JointCommand", TRAJECTORY).to_horus(trajectory(**values))
    assert f'`accept_loss: ["{path}"]`' in str(refusal.value)
    accepting = Codec("JointCommand", TRAJECTORY, accept_loss=(path,))
    assert accepting.to_horus(trajectory(**values)).positions == [0.5]
    assert (accepting.context.cuts, accepting.warnings) == ({}, [])


@pytest.mark.parametrize("stamp", [0, NOW // 10**9])
def test_a_point_for_now_crosses(stamp):
    codec = Codec("JointCommand", TRAJECTORY)
    assert codec.to_horus(trajectory(header__stamp__sec=stamp)).positions == [0.5]
    assert codec.context.cuts == {}


@pytest.mark.parametrize("endings", [("_left", "_right"), ("0", ""), ("", "0"), ("é1", "é2")])
@pytest.mark.parametrize(
    ("horus", "ros", "given", "arrived"),
    [
        ("PoseStamped", POSE, "header__frame_id", "frame_id"),
        ("PointCloud", CLOUD, "header__frame_id", "frame_id"),
        ("DiagnosticStatus", STATUS, "name", "component"),
        ("DiagnosticReport", STATUS, "name", "component"),
    ],
)
def test_two_names_stay_two_on_routes_that_share_their_short_forms(
    horus, ros, given, arrived, endings
):
    routes = [Codec(horus, ros) for _ in endings]
    routes[1].context.names = routes[0].context.names
    names = [
        getattr(route.to_horus(build(ros, **{given: "x" * 31 + ending})), arrived)
        for route, ending in [*zip(routes, endings, strict=True)] * 2
    ]
    assert names[0] == names[2] == "x" * 31 != names[1] == names[3]
    assert any(names[1] in warning for warning in routes[1].warnings)


def test_two_long_child_frames_stay_two():
    transforms = [
        build("geometry_msgs/TransformStamped", child_frame_id="x" * 63 + side) for side in "lr"
    ]
    arrived = Codec("TFMessage", "tf2_msgs/TFMessage").to_horus(
        build("tf2_msgs/TFMessage", transforms=transforms)
    )
    assert len({transform.child_frame for transform in arrived.transforms}) == 2


def test_names_stay_apart_when_there_are_too_many_to_remember():
    names = ShortNames()
    given = [b"%031d" % (n // 2) + b"ab"[n % 2 :] for n in range(2 * MAX_NAMES + 100)]
    assert len({names.shorten(name, 31) for name in given}) == len(given)


def test_nothing_is_invented():
    codec = Codec("DiagnosticStatus", STATUS)
    assert codec.to_ros(codec.to_horus(build(STATUS, name="motor"))).values == []
    codec = Codec("Detection", "vision_msgs/Detection2D")
    assert codec.to_ros(codec.to_horus(build("vision_msgs/Detection2D"))).results == []


@pytest.fixture
def own_table(tmp_path):
    def own_table(ros, fields, **keys):
        table = {"horus": "CmdVel", "ros": ros, "fields": fields, **keys}
        (tmp_path / "maps.yaml").write_text(json.dumps([table]), "utf-8")
        return Codec("CmdVel", ros, Catalog([tmp_path / "maps.yaml"]))

    return own_table


def test_the_checks_of_a_users_table_follow_from_it(own_table):
    name, fields = "geometry_msgs/Twist", {"linear": "linear.x", "angular": "angular.z"}
    keys = {"ros_constants": {"linear.z": 0.1}, "ignore": "angular.x", "refuse_loss": "linear.y"}
    codec = own_table(name, fields, **keys)
    codec.to_horus(build(name, linear__z=0.1, angular__x=1.0))
    assert codec.context.cuts == {}
    codec.to_horus(build(name, angular__y=math.nan))
    assert codec.context.cuts == {"linear.z": 1, "angular.y": 1}
    with pytest.raises(ConversionError, match=r"without linear\.y"):
        codec.to_horus(build(name, linear__y=0.5))
    with pytest.raises(DocumentError, match=r"did you mean 'linear\."):
        own_table(name, fields, refuse_loss="linear.yy")


@pytest.mark.parametrize(
    ("data", "is_cut"), [([1, 0, 2], False), ([1, 5, 2], True), ([1, 0, 2, 0], True)]
)
def test_entries_that_a_table_does_not_pick_are_counted(own_table, data, is_cut):
    name = "std_msgs/Float32MultiArray"
    codec = own_table(name, {"linear": "data[0]", "angular": "data[2]"})
    assert codec.to_horus(build(name, data=list(map(float, data)))).angular == 2
    assert codec.context.cuts == ({"data": 1} if is_cut else {})


def test_a_number_that_becomes_a_flag_is_counted(own_table):
    codec = own_table("std_msgs/Bool", {"linear": "data"})
    assert [codec.to_ros(hb.CmdVel(n, 0)).data for n in (0, 1, 0.5)] == [False, True, True]
    assert codec.context.cuts == {"linear": 1}


def test_types_says_what_can_be_lost(capsys):
    assert main(["types", "JointState"]) == 0
    assert "can change efforts: an empty list arrives as zeros" in capsys.readouterr().out
    assert main(["types", "Imu", "--json"]) == 0
    (pair,) = json.loads(capsys.readouterr().out)
    assert pair["directions"]["ros_to_horus"]["loses"] == ["header.frame_id"]


@pytest.mark.parametrize("name", ["Float32", "float32", "std_msgs/Float32"])
def test_types_says_how_a_type_without_a_table_crosses(capsys, name):
    assert main(["types", name]) == 0
    assert "dict <-> std_msgs/msg/Float32\n  It has no table, so" in capsys.readouterr().out
