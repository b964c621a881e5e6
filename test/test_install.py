"""Each way to install the package gives one that runs outside the checkout."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from support.numbers import TO_ROS, connect, ends, heard, route
from support.robot import Bridge

ROOT = Path(__file__).parents[1]


@pytest.fixture
def source(tmp_path):
    unwanted = shutil.ignore_patterns(".*", "build", "*.so", "*.egg-info", "__pycache__")
    return shutil.copytree(ROOT, tmp_path / "src" / "horus_bridge", ignore=unwanted)


def assert_it_relays(robot, shell, *arguments):
    """`shell` prepares the environment, and names the command."""
    script = f'cd / && {shell} "$@"'
    command = ["bash", "-c", script, "-", *arguments, robot.file({"topics": [route(TO_ROS)]})]
    bridge = Bridge(command, robot.environment, robot.directory / "installed.log")
    robot.callback(bridge.finish)
    bridge.logs("ready in")
    assert f"{robot.directory}/" in Path(f"/proc/{bridge.process.pid}/maps").read_text()
    assert str(ROOT / "horus_bridge") not in Path(f"/proc/{bridge.process.pid}/maps").read_text()
    sender, listener = ends(TO_ROS, robot.horus(), robot.ros())
    connect(sender, listener)
    sender.send(1)
    assert heard(listener, 1) == [1]


@pytest.mark.parametrize("options", [[], ["--symlink-install"]], ids=["copy", "symlink"])
def test_colcon_build(robot, source, options):
    pytest.importorskip("colcon_ros", reason="needs colcon")
    subprocess.run(
        [sys.executable, "-m", "colcon", "build", *options], cwd=robot.directory, check=True
    )
    robot.environment["INSTALL"] = str(robot.directory / "install")
    assert_it_relays(
        robot, '. "$INSTALL/setup.bash" && exec "$INSTALL/horus_bridge/lib/horus_bridge/bridge"'
    )
    assert (
        robot.directory / "install/horus_bridge/share/horus_bridge/launch/bridge.launch.py"
    ).exists()


def test_a_wheel(robot, source):
    pytest.importorskip("pip")
    prefix, pip = robot.directory / "prefix", [sys.executable, "-m", "pip", "--quiet"]
    subprocess.run([*pip, "wheel", "--no-deps", "--wheel-dir", robot.directory, source], check=True)
    shutil.rmtree(source)
    subprocess.run(
        [
            *pip,
            "install",
            "--no-deps",
            "--ignore-installed",
            "--prefix",
            prefix,
            *robot.directory.glob("*.whl"),
        ],
        check=True,
    )
    (package,) = prefix.glob("**/*-packages/horus_bridge")
    robot.environment["PYTHONPATH"] = os.pathsep.join(
        [str(package.parent), os.environ.get("PYTHONPATH", "")]
    )
    assert_it_relays(robot, "exec", *prefix.glob("**/bin/horus-bridge"), "run")
