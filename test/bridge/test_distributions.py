"""Confinement on each distribution, and the check of what rclpy lacks."""

import re
import sys
from collections import Counter
from pathlib import Path

import pytest

from horus_bridge import ros
from horus_bridge.isolation import isolated
from horus_bridge.ros import distributions

from support.numbers import TO_ROS, route

REACHING_THE_ROBOT = {
    "ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET",
    "ROS_LOCALHOST_ONLY": "0",
    "ROS_STATIC_PEERS": "robot.invalid",
    "ROS_DISCOVERY_SERVER": "robot.invalid:11811",
    "CYCLONEDDS_URI": "robot.xml",
    "FASTRTPS_DEFAULT_PROFILES_FILE": "robot.xml",
}


@pytest.mark.parametrize(
    ("version", "localhost_only"),
    [("3.3.15", "1"), ("", "1"), ("unknown", "1"), ("7.1.5", None), ("10.0.1", None)],
)
def test_isolation_holds_whatever_the_users_shell_says(monkeypatch, version, localhost_only):
    monkeypatch.setattr(distributions, "rclpy_version", lambda: version)
    for name, value in REACHING_THE_ROBOT.items():
        monkeypatch.setenv(name, value)
    with isolated("test") as environment:
        assert [value for value in environment.values() if value.startswith("robot.")] == []
        assert environment["ROS_AUTOMATIC_DISCOVERY_RANGE"] == "LOCALHOST"
        assert environment.get("ROS_LOCALHOST_ONLY") == localhost_only


@pytest.mark.parametrize(("version", "reach"), [("3.3.15", "SUBNET"), ("9.1.2", "LOCALHOST")])
def test_humble_is_not_said_to_be_confined_by_a_variable_that_it_ignores(
    monkeypatch, version, reach
):
    monkeypatch.setattr(distributions, "rclpy_version", lambda: version)
    monkeypatch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
    monkeypatch.delenv("ROS_LOCALHOST_ONLY", raising=False)
    assert distributions.discovery_range() == reach


def test_every_c_function_that_the_bridge_calls_is_checked_for():
    source = "".join(path.read_text() for path in Path(ros.__file__).parent.glob("*.py"))
    called = set(re.findall(r'function\(\s*"(\w+)"', source))
    assert called == set(distributions.NEEDED_FUNCTIONS)


def test_no_two_test_files_have_one_name():
    """A system ROS has launch_testing, which imports each by its bare name and stops at a clash."""
    names = Counter(path.name for path in Path(__file__).parents[1].rglob("test_*.py"))
    assert [name for name, count in names.items() if count > 1] == []


WITH_A_POORER_RCLPY = """
import sys, rclpy.node
from rclpy.impl.implementation_singleton import rclpy_implementation
from horus_bridge.ros import distributions
del rclpy_implementation.Publisher.publish_raw, rclpy.node.Node.resolve_topic_name
distributions.NEEDED_FUNCTIONS += ("rcl_of_tomorrow",)
from horus_bridge.cli import main
sys.exit(main(sys.argv[sys.argv.index("horus_bridge") + 1 :]))
"""


@pytest.mark.parametrize("command", ["run", "doctor"])
def test_what_rclpy_lacks_is_named_before_any_route_opens(robot, command):
    robot.prefix = (sys.executable, "-c", WITH_A_POORER_RCLPY)
    config = robot.file({"topics": [route(TO_ROS)]})
    result = robot.command(command, "--config", str(config))
    said = result.stdout + result.stderr
    assert (result.returncode, "Traceback" in said, robot.files()) == (1, False, [])
    for part in ("Publisher.publish_raw", "Node.resolve_topic_name", "rcl_of_tomorrow()", "Humble"):
        assert part in said
