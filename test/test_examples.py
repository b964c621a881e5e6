"""The README's example, the demo, and the programs in examples/."""

import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from support.calls import ros_node

pytest.importorskip("horus", reason="needs the wheel: pip install horus-robotics==0.4.1")

EXAMPLES = Path(__file__).parents[1] / "examples"


def output_of(script, environment=None):
    return subprocess.check_output(
        [sys.executable, EXAMPLES / script], env=environment, text=True, timeout=90
    )


def test_the_readme_shows_what_happens(robot):
    page = (EXAMPLES.parent / "README.md").read_text("utf-8")
    blocks = dict(re.findall(r"```(\w+)\n(.*?)```", page, re.DOTALL))
    _, topic, ros_type, _, value, _ = blocks["console"].removeprefix("$ ros2 topic ").split()
    robot.bridge(arguments=[robot.file(blocks["yaml"])])
    command = [sys.executable, robot.file(blocks["python"], "battery.py")]
    process = robot.enter_context(subprocess.Popen(command, env=robot.environment))
    robot.callback(process.kill)
    assert robot.ros().subscriber(ros_type, topic, "m.data").expect(1)[0] == float(value)


def test_the_demo_reaches_its_goal():
    output = output_of("demo.py")
    assert "The robot reached the goal" in output
    assert all(f" on /{topic}" in output for topic in ("odom", "cmd_vel", "scan", "wrench"))
    assert "feedback from /spin: 180 degrees" in output
    assert "/spin succeeded after 360 degrees" in output
    assert "/reset answered: the odometry is zero again" in output


@pytest.mark.parametrize("pilot", ["ros", "horus"])
@pytest.mark.parametrize("base", ["ros", "horus"])
def test_migration(robot, base, pilot):
    if base != pilot:
        robot.bridge()
    command = [sys.executable, EXAMPLES / f"migration/{base}_base.py"]
    process = robot.enter_context(subprocess.Popen(command, env=robot.environment))
    robot.callback(process.send_signal, signal.SIGINT)
    assert "stopped at 1." in output_of(f"migration/{pilot}_pilot.py", robot.environment)


def test_a_horus_node_sends_nav2_a_goal(robot):
    pytest.importorskip("nav2_msgs.action")
    nav2 = ros_node(robot).action_server("nav2_msgs/action/NavigateToPose", "/navigate_to_pose")
    robot.bridge()
    output = output_of("navigate.py", robot.environment)
    assert "2.0 m to go" in output
    assert "The goal succeeded" in output
    (goal,) = nav2.goals()
    assert goal["pose"]["header"]["frame_id"] == "map"
    assert goal["pose"]["pose"] == {
        "position": {"x": 2.0, "y": 1.0, "z": 0.0},
        "orientation": {"x": 0.0, "y": 0.0, "z": 0.0, "w": 1.0},
    }
