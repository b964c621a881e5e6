"""bridge.launch.py under launch_testing, in a built and sourced workspace."""

import tempfile
import unittest
from pathlib import Path

import pytest

launch_testing = pytest.importorskip("launch_testing", reason="needs launch_testing: `colcon test`")

import launch_testing.actions  # noqa: E402
import launch_testing.asserts  # noqa: E402
from ament_index_python import get_package_share_path  # noqa: E402
from launch.actions import IncludeLaunchDescription, SetEnvironmentVariable  # noqa: E402

from horus_bridge import CmdVel, Topic  # noqa: E402
from launch import LaunchDescription  # noqa: E402

from support.numbers import BOTH, cross, ros_listener, route  # noqa: E402
from support.robot import Robot  # noqa: E402


@pytest.mark.launch_test
def generate_test_description():
    directory = tempfile.TemporaryDirectory()
    robot = Robot(Path(directory.name))
    robot.enter_context(directory)
    arguments = {
        "config": str(robot.file({"topics": [route(BOTH)]})),
        "namespace": "robot",
        "horus_namespace": robot.namespace.name,
    }
    launch_file = get_package_share_path("horus_bridge") / "launch" / "bridge.launch.py"
    actions = [
        SetEnvironmentVariable(key, value)
        for key, value in robot.environment.items()
        if key.startswith("ROS_")
    ]
    actions += [
        IncludeLaunchDescription(str(launch_file), launch_arguments=arguments.items()),
        launch_testing.actions.ReadyToTest(),
    ]
    return LaunchDescription(actions), {"robot": robot}


class TestRunning(unittest.TestCase):
    def test_messages_cross(self, robot, proc_output):
        proc_output.assertWaitFor("ready in the HORUS namespace", timeout=30)
        with Topic(CmdVel, endpoint="speed", namespace=robot.namespace.name) as topic:
            assert cross(topic, ros_listener(robot.ros(), "/robot/speed"), CmdVel(0.5, 0)) == 0.5


@launch_testing.post_shutdown_test()
class TestEnded(unittest.TestCase):
    def test_it_exits_with_0_and_leaves_nothing(self, robot, proc_info):
        with robot:
            launch_testing.asserts.assertExitCodes(proc_info)
            assert robot.files() == []
