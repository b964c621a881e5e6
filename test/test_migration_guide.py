"""Types the commands of docs/migration.md into its terminals, in order."""

import os
import re
import shlex
import shutil
import signal
import sys
from pathlib import Path

import pytest
import yaml

from support.robot import Bridge
from support.waiting import PATIENCE_S, until

pytest.importorskip("horus", reason="needs the wheel: pip install horus-robotics==0.4.1")

ROOT = Path(__file__).parents[1]
PAGE = (ROOT / "docs" / "migration.md").read_text("utf-8")
COMMANDS = re.findall(r"^(\S.*?) +# terminal (\d)$", PAGE, re.MULTILINE)


class Terminals:
    def __init__(self, robot):
        self._robot, self._running, self.outputs = robot, {}, []
        self.folder = shutil.copytree(ROOT / "examples" / "migration", robot.directory / "guide")
        # The guide's environment has none of the interface packages that the tests build.
        paths = robot.environment.get("PYTHONPATH", "").split(os.pathsep)
        kept = os.pathsep.join(path for path in paths if "/interfaces/" not in path)
        self._environment = robot.environment | {"PYTHONPATH": kept}

    def enter(self, command, terminal):
        if before := self._running.pop(terminal, None):
            before.stop()
        python = shlex.quote(sys.executable)
        line = re.sub("^horus-bridge", "python -m horus_bridge", command).replace(
            "python", python, 1
        )
        script = f"cd {shlex.quote(str(self.folder))} && exec {line}"
        log = self._robot.directory / f"output_{len(self.outputs)}.log"
        job = Bridge(["sh", "-c", script], self._environment, log)
        self._robot.callback(job.process.send_signal, signal.SIGKILL)
        self.outputs.append((command, job))
        if "_base.py" in command or " run " in command:
            self._running[terminal] = job
            self._await_start(command, job)
        else:
            assert job.process.wait(3 * PATIENCE_S) == 0, job.log()

    def _await_start(self, command, job):
        if "ros_base" in command:
            watcher = self._robot.ros()
            until(lambda: watcher.endpoints("/odom")[0])
            watcher.stop()
        elif "horus_base" in command:
            until(lambda: (topic := self._robot.topic("odom")) and topic.peers)
        else:
            job.logs("ready in")

    def printed(self, part):
        return [job.log() for command, job in self.outputs if part in command]


def test_the_guide_works_as_written(robot):
    terminals = Terminals(robot)
    # Only the block that sets up each terminal has commands with no terminal.
    blocks = re.findall(r"```sh\n(.*?)```", PAGE, re.DOTALL)
    assert len(COMMANDS) == sum(len(block.splitlines()) for block in blocks[1:])
    for command, terminal in COMMANDS:
        terminals.enter(command, terminal)
    assert ["stopped at" in text for text in terminals.printed("_pilot.py")] == [True] * 3
    assert "/odom -> odom (nav_msgs/msg/Odometry -> Odometry)" in terminals.printed("plan")[0]
    (shown,) = re.findall(r"```yaml\n(.*?)```", PAGE, re.DOTALL)
    assert yaml.safe_load((terminals.folder / "robot.yaml").read_text()) == yaml.safe_load(shown)
    assert "odom -> /odom" in terminals.printed("status")[0]
