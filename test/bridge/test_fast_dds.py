"""The bridge's own Fast DDS profile."""

import os
import re
import time
from pathlib import Path

import pytest

from horus_bridge.ros import fast_dds, rcl
from horus_bridge.ros.middleware import FAST_DDS, middleware_named

from support.numbers import TO_ROS, route
from support.waiting import until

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
