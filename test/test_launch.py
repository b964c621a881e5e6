"""bridge.launch.py under launch_testing, in a built and sourced workspace."""

import tempfile
import unittest
from pathlib import Path

import pytest

from horus_bridge import CmdVel, Topic

from support.numbers import BOTH, cross, ros_listener, route
from support.robot import Robot

try:
    from ament_index_python import get_package_share_path
    from launch.actions import IncludeLaunchDescription, SetEnvironmentVariable
    from launch_testing import actions, asserts, post_shutdown_test

    from launch import LaunchDescription
except ImportError:
    pytest.skip("needs launch_testing, so run `colcon test`", allow_module_level=True)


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
    isolation = [
        SetEnvironmentVariable(key, value)
        for key, value in robot.environment.items()
        if key.startswith("ROS_")
    ]
    bridge = IncludeLaunchDescription(str(launch_file), launch_arguments=arguments.items())
    return LaunchDescription([*isolation, bridge, actions.ReadyToTest()]), {"robot": robot}


class TestRunning(unittest.TestCase):
    def test_messages_cross(self, robot, proc_output):
        proc_output.assertWaitFor("ready in the HORUS namespace", timeout=30)
        listener = ros_listener(robot.ros(), "/robot/speed")
        with Topic(CmdVel, endpoint="speed", namespace=robot.namespace.name) as topic:
            assert cross(topic, listener, CmdVel(0.5, 0)) == 0.5


@post_shutdown_test()
class TestEnded(unittest.TestCase):
    def test_it_exits_with_0_and_leaves_nothing(self, robot, proc_info):
        with robot:
            asserts.assertExitCodes(proc_info)
            assert robot.files() == []
