"""What the bridge says about names, and that it connects nothing by guessing."""

import re

import pytest
import yaml

from horus_bridge.config.reader import load_config

from support.numbers import TO_HORUS, route
from support.ros_messages import build

R1 = ["--ros-args", "-r", "__ns:=/r1"]
JOY = "sensor_msgs/msg/Joy"


@pytest.mark.parametrize("horus_type", ["JoystickInput", "dict"])
def test_a_horus_subscriber_with_no_source_is_told_the_rule(robot, horus_type):
    bridge, horus, ros = robot.bridge(), robot.horus(), robot.ros()
    horus.subscriber(horus_type, "joystick", "1")
    ros.publisher(JOY, "/joy").send(build(JOY))
    ros.publisher("sensor_msgs/Imu", "/imu")
    log = bridge.logs("add the rule {match: joystick, ros_topic: joy}")
    assert ("/imu" in log, ros.endpoints("/joy")) == (False, ([], []))


def test_the_rule_for_a_ros_subscriber_with_no_source_works(robot):
    config = robot.file({"auto": True})
    bridge, horus, ros = robot.bridge(arguments=[config, *R1]), robot.horus(), robot.ros()
    horus.publisher("NavSatFix", "gps").stream(["NavSatFix()"] * 10_000, 0.05)
    listener = ros.subscriber("sensor_msgs/NavSatFix", "/r1/fix", "1")
    rule = re.search(r"add the rule (\{.*?\})", bridge.logs("of /r1/fix"))[1]
    assert (yaml.safe_load(rule), listener.count()) == ({"match": "gps", "ros_topic": "fix"}, 0)
    bridge.stop()
    config.write_text(f"rules: [{rule}]")
    assert load_config(config).rules
    robot.bridge(arguments=[config, *R1])
    listener.expect(1)


def test_a_namespace_that_commands_escape_or_that_hides_the_clock(robot):
    routes = [route(TO_HORUS, "all", ros_topic="/cmd_vel"), route(TO_HORUS, "own")]
    bridge = robot.bridge(*routes, auto=True, arguments=R1)
    robot.horus().subscriber("Clock", "clock", "1")
    log = bridge.logs("add the rule {match: clock, ros_topic: /clock}")
    assert re.findall(r"(\S+) is an absolute name", log) == ["/cmd_vel"]


def test_an_empty_file_is_warned_of(robot):
    robot.bridge(arguments=[robot.file("")]).logs("has no keys, so every topic crosses")
