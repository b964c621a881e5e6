"""Rules give route keys to the routes that the bridge discovers."""

from dataclasses import replace

import pytest

from horus_bridge.shm.survey import Imports, TopicInfo

from support.numbers import (
    TO_HORUS,
    TO_ROS,
    TWIST,
    connect,
    cross,
    heard,
    horus_listener,
    horus_sender,
    ros_listener,
    ros_sender,
)
from support.ros_messages import build, ros_class
from support.waiting import until

STAMPED = "geometry_msgs/msg/TwistStamped"


def test_guards_reach_the_matching_topic_and_the_others_still_cross(robot):
    robot.bridge(rules=[{"match": "*cmd_vel", "max_age_ms": 60_000, "stop_after_ms": 300}])
    horus, ros = robot.horus(), robot.ros()
    guarded, free = horus_listener(horus, "base.cmd_vel"), horus_listener(horus, "speed")
    connect(ros_sender(ros, "/speed"), free)
    sender = ros.publisher(STAMPED, "/base/cmd_vel")
    assert cross(sender, guarded, build(STAMPED, twist__linear__x=2.0)) == 2
    until(lambda: guarded.received()[-1] == 0)
    sender.send(build(STAMPED, header__stamp__sec=1, twist__linear__x=9.0))
    assert ros.status("/base/cmd_vel -> base.cmd_vel", "dropped")["dropped.too_old"] == 1
    assert 9 not in guarded.received()
    assert 0 not in free.received()


def test_a_stop_is_sent_when_the_publisher_takes_its_route_with_it(robot):
    robot.bridge(rules=[{"match": "speed", "stop_after_ms": 3_600_000}])
    listener, sender = horus_listener(robot.horus()), ros_sender(robot.ros())
    connect(sender, listener)
    sender.send(5)
    listener.through(5)
    sender.close()
    assert heard(listener, 0) == [5, 0]


@pytest.mark.parametrize(
    "rule", [{"match": "stick", "ros_topic": "joy"}, {"match": "joy", "horus_topic": "stick"}]
)
def test_another_name_serves_both_ways_under_the_namespace(robot, rule):
    robot.bridge(rules=[rule], arguments=["--ros-args", "-r", "__ns:=/r1"])
    ros = robot.ros()
    connect(ros_sender(ros, "/r1/joy"), horus_listener(robot.horus(), "stick"))
    connect(horus_sender(robot.horus(), "stick"), ros_listener(robot.ros(), "/r1/joy"))
    assert ros.endpoints("/r1/stick") == ([], [])


def test_every_match_applies_and_the_later_one_wins(robot):
    ros_class("tf2_msgs/TFMessage")
    robot.bridge(
        rules=[
            {"match": "*", "frame_id": "early", "child_frame_id": "base", "publish_tf": True},
            {"match": "wheels", "ros_topic": "odom"},
            {"match": "/odom", "frame_id": "late"},
        ]
    )
    horus, ros = robot.horus(), robot.ros()
    sender = horus.publisher("Odometry", "wheels")
    frames = "(m.header.frame_id, m.child_frame_id)"
    odometry = ros.subscriber("nav_msgs/Odometry", "/odom", frames)
    assert cross(sender, odometry, "Odometry()") == ("late", "base")
    transforms = ros.subscriber("tf2_msgs/TFMessage", "/tf", "m.transforms[0].header.frame_id")
    assert cross(sender, transforms, "Odometry()") == "late"
    # publish_tf means nothing to a velocity, which crosses all the same.
    connect(horus_sender(horus), ros_listener(ros))


def test_a_rule_fixes_the_ros_type(robot):
    bridge = robot.bridge(rules=[{"match": "speed", "ros_type": STAMPED}])
    ros = robot.ros()
    ros_listener(robot.ros("picky"))
    horus_sender(robot.horus()).send(1)
    bridge.logs(f"type mismatch: /picky uses {TWIST}")
    until(lambda: ros.endpoints("/speed")[0] == [STAMPED])


def test_a_rule_limits_the_direction(robot):
    robot.bridge(
        rules=[{"match": "*", "direction": TO_ROS}, {"match": "open", "direction": TO_HORUS}]
    )
    horus, ros = robot.horus(), robot.ros()
    horus_listener(horus)
    ros_sender(ros)
    connect(ros_sender(ros, "/open"), horus_listener(horus, "open"))
    assert ros.endpoints("/speed") == ([], [])


def test_a_topic_of_another_type_than_its_rule_says_is_skipped(robot):
    bridge = robot.bridge(rules=[{"match": "speed", "horus_type": "Twist"}])
    horus_sender(robot.horus()).send(1)
    bridge.logs("speed is skipped: it carries 'CmdVel', and a rule says horus_type: Twist")


def test_a_stop_that_a_topic_cannot_have_is_not_left_out_silently(robot):
    bridge = robot.bridge(rules=[{"match": "imu", "stop_after_ms": 100}])
    robot.horus().publisher("Imu", "imu").send("Imu(0, 0, 0, 0, 0, 0)")
    bridge.logs("imu does not get its rule's stop_after_ms")


@pytest.mark.parametrize(("horus_type", "name"), [("EmergencyStop", "halt"), ("dict", "estop")])
def test_a_stop_is_listened_for_before_ros_has_a_publisher(robot, horus_type, name):
    robot.bridge()
    horus, ros = robot.horus(), robot.ros()
    horus.subscriber("dict", "mode", "1")
    horus.subscriber(horus_type, name, "1")
    until(lambda: set(ros.endpoints(f"/{name}")[1]) == {"std_msgs/msg/Bool"})
    assert ros.endpoints("/mode") == ([], [])


def test_a_total_that_grows_with_no_publisher_shows_an_imported_topic():
    topic = TopicInfo("far", total=1)
    imports = Imports()
    for total, is_found in ((1, False), (1, False), (2, True), (2, True)):
        imports.update([replace(topic, total=total)])
        assert ("far" in imports) == is_found
    imports.update([])
    assert "far" not in imports
