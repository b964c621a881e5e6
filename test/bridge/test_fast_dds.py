"""The bridge's own Fast DDS profile."""

import re
import time
from pathlib import Path

import pytest

from support.numbers import TO_ROS, route
from support.waiting import until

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
