"""The bridge's own Fast DDS profile, and what killed processes leave of Fast DDS."""

import os
import re
import subprocess
import time
from pathlib import Path

import pytest

from horus_bridge.ros import fast_dds, rcl
from horus_bridge.ros.middleware import FAST_DDS, middleware_named
from horus_bridge.shm.region import abandoned

from support.numbers import TO_HORUS, TO_ROS, connect, ends, route
from support.waiting import let_pass, until

pytestmark = pytest.mark.skipif(
    middleware_named(rcl.middleware()) is not FAST_DDS, reason="needs Fast DDS"
)
CAMERA = {"horus_topic": "camera", "horus_type": "Image", "direction": TO_ROS}


def large_segments(bridge):
    mapped = re.findall(r"/dev/shm/fast\w+", Path(f"/proc/{bridge.process.pid}/maps").read_text())
    return [
        path for path in map(Path, set(mapped)) if path.exists() and path.stat().st_size > 30 << 20
    ]


def test_frames_get_a_large_segment_and_a_killed_bridges_is_removed(robot):
    killed = robot.bridge(CAMERA)
    (segment,) = large_segments(killed)
    assert "deprecated" not in killed.log()
    until(lambda: time.time() - Path(f"{segment}_el").stat().st_mtime > 1)
    assert robot.bridge(route(TO_ROS)).stop() == 0
    assert segment.exists()
    killed.kill()
    robot.bridge(route(TO_ROS))
    assert not segment.exists()


@pytest.mark.parametrize(
    ("routes", "variables"),
    [([route(TO_ROS)], {}), ([CAMERA], {"FASTDDS_BUILTIN_TRANSPORTS": "DEFAULT"})],
    ids=["no_frames", "users_settings"],
)
def test_otherwise_fast_dds_is_left_alone(robot, routes, variables):
    robot.environment |= variables
    assert large_segments(robot.bridge(*routes)) == []


@pytest.mark.parametrize(
    ("size", "is_removed"), [(33_579_552, True), (549_408, False)], ids=["humbles", "default"]
)
def test_an_abandoned_segment_is_known_by_its_size(tmp_path, monkeypatch, size, is_removed):
    monkeypatch.setattr(fast_dds, "SHM_ROOT", tmp_path)
    segment, lock = (tmp_path / f"fastrtps_0123456789abcdef{ending}" for ending in ("", "_el"))
    for path in (segment, lock):
        path.touch()
        os.utime(path, (0, 0))
    os.truncate(segment, size)
    fast_dds.remove_abandoned_segments()
    assert [segment.exists(), lock.exists()] == [not is_removed] * 2


def use_own_shared_memory(robot):
    """Fast DDS shares some ports between domains, so other tests would take the dead one."""
    script = "mount -t tmpfs tmpfs /dev/shm && echo mounted && cat"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    holder = robot.enter_context(subprocess.Popen(["unshare", "-m", "sh", "-c", script], **pipes))
    if not holder.stdout.readline():
        pytest.skip("needs root, to make a mount namespace")
    robot.prefix = ("nsenter", "--mount", "--target", str(holder.pid))


def ports(bridge):
    """Fast DDS holds a lock file for each port on which it receives."""
    files = " ".join(map(os.path.realpath, Path(f"/proc/{bridge.process.pid}/fd").iterdir()))
    return set(re.findall(r"_port(\d+)_el", files))


def test_a_restarted_bridge_does_not_take_the_killed_ones_port(robot):
    use_own_shared_memory(robot)
    killed = robot.bridge(route(TO_HORUS))
    dead_ports = ports(killed)
    killed.kill()
    let_pass(0.25)
    new_ports = ports(robot.bridge(route(TO_HORUS)))
    assert (len(new_ports), new_ports & dead_ports) == (len(dead_ports), set())
    assert dead_ports
    connect(*ends(TO_HORUS, robot.horus(), robot.ros()))


def test_only_the_newest_dead_ports_are_avoided(tmp_path, monkeypatch):
    monkeypatch.setattr(fast_dds, "SHM_ROOT", tmp_path)
    locks = [tmp_path / f"fastrtps_port{7000 + number}_el" for number in range(40)]
    for number, lock in enumerate(locks):
        for path in (lock, tmp_path / lock.name.removesuffix("_el")):
            path.touch()
            os.utime(path, (number, number))
    locks[-1].touch()  # Its maker is about to lock it.
    os.mkfifo(tmp_path / "fastrtps_port1_el")

    def is_held(lock):
        with abandoned(lock) as fd:
            return fd is None

    monkeypatch.setattr(time, "time", lambda: locks[-1].stat().st_mtime)
    with fast_dds.avoiding_dead_ports():
        assert list(filter(is_held, locks)) == locks[-33:-1]
    assert not any(map(is_held, locks))
