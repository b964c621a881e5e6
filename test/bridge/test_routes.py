"""Listed routes, end to end: the wheel on one side and rclpy on the other."""

import json
import math
import signal

import numpy as np
import pytest
from rclpy.serialization import serialize_message

import horus_bridge as hb
from horus_bridge.messages.declare.fields import U8

from support.codec import Codec
from support.layouts import VECTORS, payload_of, trimmed
from support.numbers import (
    EACH_WAY,
    TO_HORUS,
    TO_ROS,
    connect,
    cross,
    ends,
    heard,
    horus_listener,
    horus_sender,
    ros_listener,
    ros_sender,
    route,
)
from support.ros_messages import build, plain, ros_class
from support.waiting import until


@EACH_WAY
@pytest.mark.parametrize("first", ["bridge", "peers"])
def test_either_side_may_start_first(robot, direction, first):
    if first == "bridge":
        robot.bridge(route(direction))
    sender, listener = ends(direction, robot.horus(), robot.ros())
    if first == "peers":
        sender.send(99)
        robot.bridge(route(direction))
    connect(sender, listener)
    sender.send(*range(300))
    assert heard(listener, 299) == list(range(300))


def test_values_reach_ros(robot):
    types = {
        "odom": "Odometry",
        "scan": "LaserScan",
        "imu": "Imu",
        "wrench": "WrenchStamped",
        "joints": "JointState",
        "camera": "Image",
        "cloud": "PointCloud",
    }
    robot.bridge(*(route(TO_ROS, topic, name, frame_id="base") for topic, name in types.items()))
    horus, ros = robot.horus(), robot.ros()

    def arrival(topic, ros_type, recipe):
        return cross(horus.publisher(types[topic], topic), ros.subscriber(ros_type, topic), recipe)

    odometry = arrival(
        "odom", "nav_msgs/Odometry", f"Odometry(1.5, -2.0, {math.pi}, 0.25, 0.5, 7_000_000_009)"
    )
    assert plain(odometry.header) == {"stamp": {"sec": 7, "nanosec": 9}, "frame_id": "base"}
    pose, twist = odometry.pose.pose, odometry.twist.twist
    assert (
        pose.position.x,
        pose.position.y,
        pose.orientation.z,
        twist.linear.x,
        twist.angular.z,
    ) == (1.5, -2, 1, 0.25, 0.5)
    scan = arrival(
        "scan", "sensor_msgs/LaserScan", "LaserScan(0.0, 1.0, 0.5, 0.1, 9.0, [1.0, 0.0, 3.0])"
    )
    assert list(scan.ranges) == [1, math.inf, 3]
    assert scan.header.stamp.sec > 1_700_000_000
    imu = arrival(
        "imu",
        "sensor_msgs/Imu",
        "(m := Imu(0, 0, 9.75, 0, 0, 0.5), m.set_orientation_from_euler(0, 0, 1))[0]",
    )
    assert (imu.linear_acceleration.z, imu.angular_velocity.z, imu.orientation_covariance[0]) == (
        9.75,
        0.5,
        0,
    )
    wrench = arrival(
        "wrench", "geometry_msgs/WrenchStamped", "WrenchStamped(1, 2, 3, 4, 5, 6)"
    ).wrench
    assert plain(wrench) == {"force": {"x": 1, "y": 2, "z": 3}, "torque": {"x": 4, "y": 5, "z": 6}}
    joints = arrival("joints", "sensor_msgs/JointState", "JointState(['a', 'b'], [1.0, 2.0])")
    assert (joints.name, list(joints.position)) == (["a", "b"], [1, 2])
    image = arrival(
        "camera",
        "sensor_msgs/Image",
        "Image.from_numpy(np.arange(921_600).astype('u1').reshape(480, 640, 3))",
    )
    assert (image.encoding, image.width, bytes(image.data)) == (
        "rgb8",
        640,
        bytes(range(256)) * 3600,
    )
    cloud = arrival(
        "cloud",
        "sensor_msgs/PointCloud2",
        "PointCloud.from_numpy(np.arange(6, dtype='f4').reshape(2, 3))",
    )
    assert (cloud.width, np.frombuffer(cloud.data, "<f4").tolist()) == (2, [0, 1, 2, 3, 4, 5])


def test_values_reach_the_wheel(robot):
    topics = {
        "cmd_vel": "geometry_msgs/TwistStamped",
        "goal": "geometry_msgs/PoseStamped",
        "camera": "sensor_msgs/Image",
        "map": "nav_msgs/OccupancyGrid",
        "colour": "std_msgs/ColorRGBA",
    }
    robot.bridge(
        *(
            {"ros_topic": f"/{topic}", "ros_type": name, "direction": TO_HORUS}
            for topic, name in topics.items()
        )
    )
    horus, ros = robot.horus(), robot.ros()

    def arrival(topic, horus_type, keep, **values):
        return cross(
            ros.publisher(topics[topic], topic),
            horus.subscriber(horus_type, topic, keep),
            build(topics[topic], **values),
        )

    command = arrival(
        "cmd_vel",
        "CmdVel",
        "shown(m)",
        twist__linear__x=0.5,
        twist__angular__z=-1.0,
        header__stamp__sec=3,
    )
    assert command == {"linear": 0.5, "angular": -1, "timestamp_ns": 3 * 10**9}
    assert arrival(
        "goal", "PoseStamped", "(m.x, m.frame_id)", pose__position__x=4.0, header__frame_id="map"
    ) == (4, "map")
    pixels = bytes(range(256)) * 3600
    assert (
        arrival(
            "camera",
            "Image",
            "m.to_numpy().tobytes()",
            height=480,
            width=640,
            step=1920,
            encoding="rgb8",
            data=pixels,
        )
        == pixels
    )
    assert (
        arrival(
            "map",
            "OccupancyGrid",
            "m.occupancy(99, 99)",
            info__width=100,
            info__height=100,
            data=[0] * 9999 + [100],
        )
        == 100
    )
    assert arrival("colour", "dict", "m", r=0.5, a=1.0) == {"r": 0.5, "g": 0, "b": 0, "a": 1}


def without_times(value):
    """Some constructors read the clock."""
    if isinstance(value, dict):
        return {key: without_times(entry) for key, entry in value.items() if "timestamp" not in key}
    return list(map(without_times, value)) if isinstance(value, list) else value


def test_a_route_with_only_a_horus_type_carries_each_of_the_wheels_types(robot):
    routes = [
        route(way, f"{name}.{end}", name, ros_topic=f"/{name}", capacity=16)
        for name in VECTORS
        for way, end in ((TO_ROS, "out"), (TO_HORUS, "back"))
    ]
    robot.bridge(*routes[0::2])
    robot.bridge(*routes[1::2])
    sender, receiver, ros = robot.horus(), robot.horus(), robot.ros()
    for name, entry in VECTORS.items():
        sample = entry["samples"][0]
        source = sender.publisher(name, f"{name}.out", "(exec(n, globals()), globals()['m'])[1]")
        inbox = receiver.subscriber(name, f"{name}.back", "every_field(m)")
        arrived = cross(source, inbox, sample["python"])
        if name == "JoystickInput":  # A route begins with an event for every control.
            arrived = until(lambda i=inbox: [e for e in i.received() if e["value"]])[0]
        inbox.close()
        (ros_type,) = until(lambda name=name: ros.endpoints(f"/{name}")[0])
        expected = getattr(hb, name).from_bytes(payload_of(name, sample))
        if ros_type != "std_msgs/msg/String":
            # Less what the table loses, which the tests of the tables check.
            codec = Codec(name, ros_type)
            expected = codec.to_horus_all(codec.to_ros(expected))[0]
        assert without_times(trimmed(arrived)) == without_times(trimmed(expected.to_dict())), name


@pytest.mark.parametrize("ros_type", ["std_msgs/String", "horus_msgs/MotorCommand"])
def test_a_type_with_no_table_crosses_whole(robot, ros_type):
    ros_class(ros_type)
    robot.bridge(
        route(TO_ROS, "out", "MotorCommand", ros_type=ros_type),
        route(TO_HORUS, "in", "MotorCommand", ros_type=ros_type),
    )
    horus, ros = robot.horus(), robot.ros()
    sent = cross(
        horus.publisher("MotorCommand", "out"),
        ros.subscriber(ros_type, "/out"),
        "MotorCommand(3, 1, 0.5, timestamp_ns=9)",
    )
    values = json.loads(sent.data) if ros_type == "std_msgs/String" else plain(sent)
    assert (values["motor_id"], values["target"]) == (3, 0.5)
    assert cross(
        ros.publisher(ros_type, "/in"), horus.subscriber("MotorCommand", "in"), sent
    ) == horus.value("MotorCommand(3, 1, 0.5, timestamp_ns=9)")


def test_a_users_own_struct_and_table(robot):
    robot.file(
        (
            "- {struct: Level, fields: {percent: u8}}\n- {horus: Level, ros: std_msgs/Float64, "
            "fields: {percent: {ros: data, scale: 0.01}}}"
        ),
        "maps.yaml",
    )
    robot.bridge(route(TO_ROS, "level", "Level"), msg_maps=["maps.yaml"])

    class Level(hb.Message):
        percent = U8()

    with hb.Topic(Level) as topic:
        assert (
            cross(
                topic,
                robot.ros().subscriber("std_msgs/Float64", "/level", "m.data"),
                Level(percent=50),
            )
            == 0.5
        )


def test_a_bad_message_is_counted_and_logged_once_and_the_rest_go_on(robot):
    bridge = robot.bridge(route(TO_HORUS, "camera", "Image"), route(TO_HORUS))
    horus, ros = robot.horus(), robot.ros()
    camera, frames = (
        ros.publisher("sensor_msgs/Image", "/camera"),
        horus.subscriber("Image", "camera", "m.width"),
    )
    good = build("sensor_msgs/Image", height=1, width=2, step=2, encoding="mono8", data=b"ab")
    cross(camera, frames, good)
    camera.send(
        *[build("sensor_msgs/Image", height=1, width=2, step=1, encoding="mono8", data=b"ab")] * 4
    )
    camera.send(
        serialize_message(good)[:20],
        build("sensor_msgs/Image", encoding="nv21"),
        build("sensor_msgs/Image", encoding="mono8"),
    )
    frames.through(0)
    connect(*ends(TO_HORUS, horus, ros))
    status = ros.status("/camera -> camera", "level == 1")
    assert (status["dropped.malformed"], status["dropped.unconvertible"]) == (5, 1)
    assert "nv21" in status["last_error"]
    assert bridge.log().count("as malformed") == 1


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_exits_with_0_and_releases_everything(robot, number):
    bridge = robot.bridge(
        route(TO_HORUS), route("both", "camera", "Image"), route("both", "map", "OccupancyGrid")
    )
    horus = robot.horus()
    sender, listener = ends(TO_HORUS, horus, robot.ros())
    connect(sender, listener)
    sender.stream(range(10**6), 0.001)
    assert bridge.stop(number) == 0
    assert robot.files() == ["topics/speed", "topics/speed.meta"]
    assert listener.ask("pub_count") == 0


def test_ros_namespaces_and_remapping_apply(robot):
    robot.bridge(
        route(TO_ROS),
        route(TO_HORUS, "other"),
        arguments=["--ros-args", "-r", "__ns:=/robot", "-r", "other:=/teleop"],
    )
    horus, ros = robot.horus(), robot.ros()
    for sender, listener in [
        (horus_sender(horus), ros_listener(ros, "/robot/speed")),
        (ros_sender(ros, "/teleop"), horus_listener(horus, "other")),
    ]:
        connect(sender, listener)
        sender.send(1)
        assert heard(listener, 1) == [1]


def test_publish_tf(robot):
    ros_class("tf2_msgs/TFMessage")
    robot.bridge(
        route(
            TO_ROS, "odom", "Odometry", frame_id="odom", child_frame_id="base_link", publish_tf=True
        )
    )
    inbox = robot.ros().subscriber("tf2_msgs/TFMessage", "/tf")
    (sent,) = cross(
        robot.horus().publisher("Odometry", "odom"),
        inbox,
        f"Odometry(1.0, 2.0, {math.pi}, timestamp_ns=5)",
    ).transforms
    assert (plain(sent.header), sent.child_frame_id) == (
        {"stamp": {"sec": 0, "nanosec": 5}, "frame_id": "odom"},
        "base_link",
    )
    assert (sent.transform.translation.y, sent.transform.rotation.z) == (2, 1)
