"""The module that reaches below rclpy, in a process of its own."""

import subprocess
import sys

REFUSED = """
import numpy, rclpy
from horus_bridge.ros.errors import RefusedError
from horus_bridge.ros.output import reserve_stdout
from horus_bridge.ros.rcl import Profile, RawNode
reserve_stdout()
rclpy.init()
ros = RawNode(rclpy.create_node("refused"))
publisher = ros.publisher("std_msgs/msg/String", "/text", Profile(True, False), 1)
rclpy.shutdown()
for payload in (b"", numpy.zeros(0, "u1")):
    try:
        publisher.publish(payload)
    except RefusedError as error:
        print(str(error).partition(":")[0])
"""


def test_a_publish_that_fails_is_a_refusal(robot):
    output = subprocess.check_output(
        [sys.executable, "-c", REFUSED], env=robot.environment, text=True
    )
    assert output.splitlines() == ["DDS refused a message"] * 2
