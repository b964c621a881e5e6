"""horus-bridge plan, beside real ROS publishers."""

import json
import math
import re

import pytest
import yaml

from horus_bridge.ros import rcl
from horus_bridge.ros.middleware import (
    FAST_DDS,
    FAST_DDS_2_PROFILE,
    FAST_DDS_PROFILE,
    middleware_named,
)

from support.numbers import TWIST
from support.ros_messages import build

SCAN, ODOMETRY = "sensor_msgs/msg/LaserScan", "nav_msgs/msg/Odometry"
SILENT = re.compile(r'No message came|"silent"')


@pytest.fixture(scope="module")
def plan(shared_robot):
    """Listens for longer until it has heard every latched message."""
    ros, publishers = shared_robot.ros(), []
    frames = {"header__frame_id": "odom: #1", "child_frame_id": "base"}
    messages = {
        "/base/cmd_vel": (TWIST, build(TWIST, linear__x=0.5)),
        "/flat": (ODOMETRY, build(ODOMETRY, **frames)),
        "/flying": (ODOMETRY, build(ODOMETRY, pose__pose__position__z=19.7)),
        "/description": ("std_msgs/msg/String", build("std_msgs/msg/String", data="x" * 46_000)),
        "/quiet": (SCAN, None),
    }
    for topic, (ros_type, message) in messages.items():
        publishers.append(ros.publisher(ros_type, topic, latched=True))
        if message is not None:
            publishers[-1].send(message)

    def run(*arguments):
        for seconds in ("1.5", "5", "20"):
            text = shared_robot.command("plan", "--seconds", seconds, *arguments).stdout
            if all(topic in text for topic in messages) and len(SILENT.findall(text)) == 1:
                break
        return text

    return run


def test_it_tells_what_this_data_loses_and_writes_nothing_to_horus(plan, shared_robot):
    found = {topic["ros_topic"]: topic for topic in json.loads(plan("--json"))["topics"]}
    assert {name: (topic["horus_type"], topic["verdict"]) for name, topic in found.items()} == {
        "/base/cmd_vel": ("CmdVel", "whole"),
        "/flat": ("Odometry", "whole"),
        "/flying": ("Odometry", "cut"),
        "/description": ("dict", "refused"),
        "/quiet": ("LaserScan", "silent"),
    }
    assert "19.7" in found["/flying"]["cuts"]["pose.pose.position.z"]["reason"]
    assert f"gen-rust {ODOMETRY}" in found["/flying"]["way_round"]
    assert found["/description"]["refused"] == {"too_large": 1}
    assert not shared_robot.namespace.base.exists()


def test_its_text_fits_a_terminal(plan):
    text = plan()
    assert max(map(len, text.splitlines())) <= 100
    assert "5 topics: 2 whole, 1 cut, 1 silent, 1 refused" in text


def test_its_config_has_the_frames_and_guards_and_is_valid(plan, shared_robot):
    text = plan("--yaml")
    assert yaml.safe_load(text)["rules"] == [
        {"match": "base/cmd_vel", "max_age_ms": 200, "stop_after_ms": 500},
        {"match": "flat", "frame_id": "odom: #1", "child_frame_id": "base"},
    ]
    assert shared_robot.command("check", shared_robot.file(text)).returncode == 0


def test_it_refuses_what_a_delivery_rule_would_drop(robot):
    ros, joy, point = robot.ros(), "sensor_msgs/msg/Joy", "geometry_msgs/msg/Point"
    messages = {
        "/cmd_vel": (TWIST, build(TWIST, linear__x=math.nan)),
        "/joy": (joy, build(joy, axes=[math.nan])),
        "/seen": (point, build(point, x=math.nan)),
    }
    publishers = [ros.publisher(type_, name, latched=True) for name, (type_, _) in messages.items()]
    for publisher, (_, message) in zip(publishers, messages.values(), strict=True):
        publisher.send(message)
    for seconds in ("1.5", "5", "20"):
        text = robot.command("plan", "--json", "--seconds", seconds).stdout
        if all(topic in text for topic in messages) and not SILENT.search(text):
            break
    refused = {topic["ros_topic"]: topic["refused"] for topic in json.loads(text)["topics"]}
    assert refused == {"/cmd_vel": {"not_finite": 1}, "/joy": {"not_finite": 1}, "/seen": {}}


def test_an_empty_graph_is_an_error(robot):
    result = robot.command("plan", "--seconds", "0.1", "--yaml")
    assert (result.returncode, result.stdout) == (1, "")
    assert "nothing is published" in result.stderr


def test_the_middlewares_errors_stay_out_of_the_output(robot):
    """Before Kilted, Fast DDS writes them to the standard output."""
    missing = str(robot.directory / "missing.xml")
    robot.environment |= {FAST_DDS_PROFILE: missing, FAST_DDS_2_PROFILE: missing}
    robot.ros().publisher(TWIST, "/cmd_vel")
    for seconds in ("1.5", "5", "20"):
        if (result := robot.command("plan", "--json", "--seconds", seconds)).returncode == 0:
            break
    assert "topics" in json.loads(result.stdout)
    if middleware_named(rcl.middleware()) is FAST_DDS:
        assert "XMLPARSER" in result.stderr


def test_it_guards_a_command_that_nobody_sends_yet_and_lists_services(robot):
    robot.ros().subscriber(TWIST, "/cmd_vel")
    robot._peer("support.ros_caller", "serve")
    for seconds in ("1.5", "5", "20"):
        found = json.loads(robot.command("plan", "--json", "--seconds", seconds).stdout or "{}")
        if found.get("calls") and "/cmd_vel" in str(found):
            break
    assert [(call["horus_name"], call["ros_type"]) for call in found["calls"]] == [
        ("arm.reset", "std_srvs/srv/Trigger")
    ]
    for seconds in ("1.5", "5", "20"):
        text = robot.command("plan", "--yaml", "--seconds", seconds).stdout
        if "cmd_vel" in text:
            break
    config = yaml.safe_load(text)
    assert config["rules"] == [{"match": "cmd_vel", "max_age_ms": 200, "stop_after_ms": 500}]
