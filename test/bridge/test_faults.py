"""Crashes, stalls and wrong types."""

import json
import signal
import struct
import time

import pytest

from horus_bridge.shm.header import Mode
from horus_bridge.shm.participants import Role
from horus_bridge.shm.pool import FRAME_POOL

from support.numbers import (
    BOTH,
    EACH_WAY,
    TITLES,
    TO_HORUS,
    TO_ROS,
    connect,
    cross,
    ends,
    heard,
    horus_listener,
    horus_sender,
    ros_listener,
    ros_sender,
    route,
)
from support.ros_messages import build
from support.waiting import let_pass, until

IMAGE = build(
    "sensor_msgs/Image", height=120, width=160, step=480, encoding="rgb8", data=bytes(57_600)
)
CAMERAS = [
    {"horus_topic": f"camera_{way}", "horus_type": "Image", "direction": way}
    for way in (TO_ROS, TO_HORUS)
]


def registered(robot, topic):
    """The header's counts of publishers and subscribers, dead ones included."""
    return struct.unpack_from("<II", robot.namespace.topic_path(topic).read_bytes(), 192)


class HorusSide:
    def __init__(self, robot):
        self.node = robot.horus()
        self.sender, self.listener = (
            horus_sender(self.node, TO_ROS),
            horus_listener(self.node, TO_HORUS),
        )
        self.camera = self.node.publisher("Image", f"camera_{TO_ROS}", "Image(120, 160)", 16)
        self.frames = self.node.subscriber("Image", f"camera_{TO_HORUS}", "m.width", 16)


class RosSide:
    def __init__(self, robot):
        self.node = robot.ros()
        self.sender, self.listener = (
            ros_sender(self.node, TO_HORUS),
            ros_listener(self.node, TO_ROS),
        )
        self.camera = self.node.publisher("sensor_msgs/Image", f"camera_{TO_HORUS}", depth=5)
        self.frames = self.node.subscriber(
            "sensor_msgs/Image", f"camera_{TO_ROS}", "m.width", depth=5
        )


@pytest.mark.soak
@pytest.mark.parametrize("listed", [True, False], ids=["listed", "auto"])
@pytest.mark.parametrize("victim", ["horus", "ros", "bridge"])
def test_restarts(robot, soak, victim, listed):
    routes = [route(TO_ROS, TO_ROS), route(TO_HORUS, TO_HORUS), *CAMERAS] * listed
    start = {
        "horus": lambda: HorusSide(robot),
        "ros": lambda: RosSide(robot),
        "bridge": lambda: robot.bridge(*routes),
    }
    parts = {name: make() for name, make in start.items()}
    for round_ in range(soak(2, 10) + 1):
        if round_:
            getattr(parts[victim], "node", parts[victim]).kill()
            parts[victim] = start[victim]()
        numbers = list(range(100 * round_, 100 * round_ + 50))
        for source, target in [(parts["horus"], parts["ros"]), (parts["ros"], parts["horus"])]:
            connect(source.sender, target.listener)
            source.sender.send(*numbers)
            assert heard(target.listener, numbers[-1]) == numbers
            target.listener.clear()
            assert cross(source.camera, target.frames, IMAGE) == 160
    for name, subscribers in ((TO_ROS, 0), (TO_HORUS, 1)):
        until(lambda name=name, count=subscribers: registered(robot, name) == (1, count))
    parts["horus"].node.stop()
    assert parts["bridge"].stop() == 0
    assert robot.files() == []
    assert robot.pool(FRAME_POOL).slots_in_use() == 0


@pytest.mark.parametrize("direction", [TO_ROS, BOTH])
@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_horus_peers_behave_the_same_with_the_bridge(robot, direction, ending):
    sender = horus_sender(robot.horus(), capacity=64)
    listener = horus_listener(robot.horus())
    connect(sender, listener)
    bridge = robot.bridge(route(direction))
    connect(sender, listener, ros_listener(robot.ros()))
    assert (sender.ask("sub_count"), robot.topic("speed").mode) == (
        1,
        Mode.SpscShm if direction == TO_ROS else Mode.MpscShm,
    )
    let_pass(0.3)  # A quiet subscriber must not be taken for a stalled one.
    sender.send_blocking(range(1000))
    bridge.stop(ending)
    sender.send_blocking(range(1000, 2000))
    assert heard(listener, 1999) == list(range(2000))
    assert (sender.ask("dropped_count"), listener.ask("missed_count")) == (0, 0)


def test_frames_that_a_killed_horus_subscriber_held_are_freed(robot):
    bridge, doomed, topic = robot.bridge(*CAMERAS), robot.horus(), f"camera_{TO_HORUS}"
    camera, frames = (
        robot.ros().publisher("sensor_msgs/Image", topic),
        doomed.subscriber("Image", topic, "m"),
    )
    until(lambda: [camera.send(IMAGE), frames.count()][1])
    doomed.kill()
    assert bridge.stop() == 0
    assert robot.pool(FRAME_POOL).slots_in_use() == 0


def test_a_killed_horus_subscriber_does_not_block_ros(robot):
    robot.bridge(route(TO_ROS, capacity=256))
    doomed, sender, listener = robot.horus(), *ends(TO_ROS, robot.horus(), robot.ros())
    connect(sender, listener, horus_listener(doomed))
    # By its next report the bridge has seen the subscriber alive, so it need not wait for a lease.
    robot.ros().status("speed -> /speed")
    doomed.kill()
    until(lambda: registered(robot, "speed") == (1, 0), patience=4)
    for start in range(0, 1000, 100):
        sender.send(*range(start, start + 100))
        listener.through(start + 99)
    assert heard(listener, 999) == list(range(1000))


def test_a_topic_of_the_wrong_type_is_reported_and_retried(robot):
    squatter, horus, ros = robot.horus(), robot.horus(), robot.ros()
    squatter.publisher("Imu", "speed")
    bridge = robot.bridge(route(TO_ROS), route(TO_ROS, "other"))
    connect(*ends(TO_ROS, horus, ros, "other"))
    status = ros.status("speed -> /speed")
    assert (status["level"], "carries 'Imu'" in status["message"]) == (2, True)
    squatter.kill()
    ros.status("speed -> /speed", "level == 0")
    connect(*ends(TO_ROS, horus, ros))
    assert bridge.log().count("carries 'Imu'") == 1


def test_a_topic_file_that_is_removed_is_opened_again(robot):
    bridge = robot.bridge(route(TO_ROS))
    robot.namespace.topic_path("speed").unlink()
    sender, listener = ends(TO_ROS, robot.horus(), robot.ros())
    connect(sender, listener)
    assert "was removed" in bridge.log()


@pytest.mark.soak
def test_memory_is_flat_with_stalled_readers(robot, soak):
    bridge = robot.bridge(route(TO_ROS, TO_ROS), route(TO_HORUS, TO_HORUS), *CAMERAS)
    horus, ros, stalled_horus, stalled_ros = (
        HorusSide(robot),
        RosSide(robot),
        HorusSide(robot),
        RosSide(robot),
    )
    for side in (horus, ros):
        side.listener.close()
        side.frames.close()
    for source, target in [(horus, stalled_ros), (ros, stalled_horus)]:
        connect(source.sender, target.listener)
        cross(source.camera, target.frames, IMAGE)
        target.node.process.send_signal(signal.SIGSTOP)
        robot.callback(target.node.kill)
        source.sender.stream(range(10**7), 0.001)
        source.camera.stream([IMAGE] * 10**5, 0.02)
    title, sizes = f"/{TO_HORUS} -> {TO_HORUS}", []
    ros.node.status(title, "sent > 4000")
    end = time.monotonic() + soak(5, 600)
    status = {"sent": 0}
    while time.monotonic() < end or status["sent"] <= 6000:
        status = ros.node.status(title, f"sent > {status['sent']}")
        sizes.append(bridge.resident_kb() + (robot.pool(FRAME_POOL).bytes_handed_out() >> 10))
    print(f"resident and pool: {sizes[0]} KiB, then at most {max(sizes)}; {status}")
    assert status["level"] < 2
    assert max(sizes) - sizes[0] < 3000


@EACH_WAY
def test_what_a_paused_bridge_misses_is_counted(robot, direction):
    bridge = robot.bridge(
        route(direction, capacity=64, qos={"depth": 8} if direction == TO_HORUS else {})
    )
    ros, title = robot.ros(), TITLES[direction]
    sender, listener = ends(direction, robot.horus(), ros)
    connect(sender, listener)
    before = ros.status(title)
    with bridge.paused():
        sender.send(*range(500))
    after = ros.status(title, f"sent == {before['sent'] + 500}")
    assert after["sent"] == after["relayed"] + after["dropped"]
    assert len(heard(listener, 499)) == after["relayed"] - before["relayed"]
    assert direction == TO_HORUS or after["dropped.overwritten"] > 400


def test_cuts_are_on_diagnostics_and_the_bridge_has_a_presence_file(robot):
    bridge = robot.bridge(
        {"ros_topic": "/goal", "horus_type": "PoseStamped", "direction": TO_HORUS}, route(TO_ROS)
    )
    ros, goal = robot.ros(), build("geometry_msgs/PoseStamped", header__frame_id="f" * 40)
    sender = ros.publisher("geometry_msgs/PoseStamped", "/goal")
    assert (
        cross(sender, robot.horus().subscriber("PoseStamped", "goal", "m.frame_id"), goal)
        == "f" * 31
    )
    sender.stream([goal] * 3000, 0.01)
    status = ros.status("/goal -> goal", "float(rate_hz) > 0")
    assert status["cut.frame_id"] == status["cut"] > 0
    presence = json.loads((robot.namespace.base / "nodes" / "horus_bridge.json").read_text())
    assert (presence["pid"], presence["publishers"], presence["subscribers"]) == (
        bridge.process.pid,
        [{"topic_name": "goal", "type_name": "PoseStamped"}],
        [{"topic_name": "speed", "type_name": "CmdVel"}],
    )
    assert robot.topic("goal").has_bridge(Role.PUBLISHER)
