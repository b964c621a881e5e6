"""The demo, and each step of docs/migration.md."""

import signal
import subprocess
import sys
from pathlib import Path

import pytest

pytest.importorskip("horus", reason="needs the wheel: pip install horus-robotics==0.4.1")

EXAMPLES = Path(__file__).parents[1] / "examples"


def output_of(script, environment=None):
    return subprocess.check_output(
        [sys.executable, EXAMPLES / script], env=environment, text=True, timeout=90
    )


def test_the_demo_reaches_its_goal():
    output = output_of("demo.py")
    assert "The robot reached the goal" in output
    assert all(f" on /{topic}" in output for topic in ("odom", "cmd_vel", "scan", "wrench"))


@pytest.mark.parametrize("pilot", ["ros", "horus"])
@pytest.mark.parametrize("base", ["ros", "horus"])
def test_migration(robot, base, pilot):
    if base != pilot:
        robot.bridge()
    command = [sys.executable, EXAMPLES / f"migration/{base}_base.py"]
    process = robot.enter_context(subprocess.Popen(command, env=robot.environment))
    robot.callback(process.send_signal, signal.SIGINT)
    assert "stopped at 1." in output_of(f"migration/{pilot}_pilot.py", robot.environment)
