"""No message delays a command, the counts are true, and one bad thing costs one route."""

import os
import struct

import pytest
from rclpy.serialization import serialize_message

from horus_bridge.bridge.threads import Threads
from horus_bridge.shm import header

from support.forms import SPEED, STATE, RingView
from support.numbers import TO_HORUS, TO_ROS, connect, ends, heard, route
from support.ros_messages import build
from support.waiting import until


@pytest.mark.parametrize("horus_type", ["NavPath", "Tensor"])
def test_a_costly_route_leaves_the_thread_of_small_messages_and_loses_nothing(robot, horus_type):
    path = {"horus_type": horus_type, "ros_type": "nav_msgs/Path"}
    bridge = robot.bridge(route(TO_HORUS, "path", **path), route(TO_HORUS))
    horus, ros = robot.horus(), robot.ros()
    paths = horus.subscriber(horus_type, "path", "0")
    sender, base = ends(TO_HORUS, horus, ros)
    planner = ros.publisher("nav_msgs/Path", "path")
    connect(sender, base)
    planner.await_match()
    pose = build("geometry_msgs/PoseStamped")
    for number, poses in enumerate([1, 2000, 1, 2000], 1):
        planner.send(serialize_message(build("nav_msgs/Path", poses=[pose] * poses)))
        sender.send(number)
        assert (len(paths.expect(number)), base.through(number)[-1]) == (number, number)
    assert bridge.log().count("path: its messages are costly") == 1


def test_commands_share_a_thread_with_nothing_else():
    threads = Threads(busy_poll=False)
    others = [threads.first_for(False, is_bulk) for is_bulk in (False, True)]
    others += [threads.for_costly(is_urgent) for is_urgent in (False, True)]
    commands = threads.first_for(is_urgent=True, is_bulk=False)
    threads.stop()
    assert commands not in others


@pytest.mark.parametrize("shallow", ["route", "publisher"])
def test_the_loss_of_a_publishers_first_messages_is_counted(robot, shallow):
    depths = {"route": 1000, "publisher": 1000, shallow: 10}
    bridge = robot.bridge(STATE.route(TO_HORUS, "count", qos={"depth": depths["route"]}))
    ros, listener = robot.ros(), STATE.horus_listener(robot.horus(), "count")
    sender = STATE.ros_sender(ros, "count", depth=depths["publisher"])
    sender.await_match()
    ros.status("/count -> count")
    count = 40 if shallow == "route" else 2000
    with bridge.paused():
        sender.send(*range(count))
    status = ros.status("/count -> count", f"sent == {count}")
    assert status["relayed"] == len(listener.through(count - 1))


def test_what_a_publisher_sent_before_the_route_opened_is_no_loss(robot):
    ros = robot.ros()
    sender = STATE.ros_sender(ros, "count")
    sender.send(*range(30))
    robot.bridge(STATE.route(TO_HORUS, "count"))
    listener = STATE.horus_listener(robot.horus(), "count")
    sender.await_match()
    ros.status("/count -> count")
    sender.send(99)
    listener.through(99)
    ros.status("/count -> count")
    assert ros.status("/count -> count")["dropped"] == 0


def test_a_slow_send_is_not_counted_as_blocked(robot):
    robot.bridge(route(TO_ROS))
    ros = robot.ros()
    sender, listener = ends(TO_ROS, robot.horus(), ros)
    connect(sender, listener)
    # HORUS counts a send before it writes it, and writing a large map takes a while.
    memory = RingView(robot, SPEED, "speed").ring.memory
    memory.add(header.TOTAL, 8, 1)
    ros.status("speed -> /speed")
    assert "dropped.publisher_blocked" not in ros.status("speed -> /speed")


def test_what_a_stalled_subscriber_blocks_is_counted(robot):
    robot.bridge(route(TO_ROS, capacity=16))
    ros = robot.ros()
    SPEED.slow_listener(robot.horus(), "speed")
    SPEED.horus_sender(robot.horus(), "speed").send(*range(20))
    assert ros.status("speed -> /speed", "sent == 20")["dropped.publisher_blocked"] == 4


@pytest.mark.parametrize(("limit", "open_routes"), [("64:4096", 120), ("128:128", None)])
def test_running_out_of_files_costs_only_the_routes_that_do_not_fit(robot, limit, open_routes):
    robot.prefix = ("prlimit", f"--nofile={limit}")
    bridge = robot.bridge(*(route(TO_ROS, f"t{n}", capacity=2) for n in range(119)), route(TO_ROS))
    robot.prefix = ()
    opened = bridge.log().count(": open (")
    assert opened == open_routes or (60 < opened < 120 and "ulimit -n" in bridge.log())
    connect(*ends(TO_ROS, robot.horus(), robot.ros(), "t0"))


def test_odd_files_in_the_namespace_stop_nothing(robot):
    base, victim = robot.namespace.base, robot.file("untouched", "victim")
    for folder in ("topics", "nodes", "horus_bridge/claims", "horus_bridge/holds"):
        robot.namespace.make_directory(base / folder)
        os.mkfifo(base / folder / "pipe")
        (base / folder / "link").symlink_to(victim)
        (base / folder / "folder").mkdir()
    for name in ("topics/speed.meta", "nodes/horus_bridge.json", "nodes/horus_bridge.json.tmp"):
        os.mkfifo(base / name)
    (base / "nodes/horus_bridge_2.json").write_text("[" * 100_000)
    bridge = robot.bridge(route(TO_ROS), route(TO_ROS, "pipe"), route(TO_ROS, "link"), auto=True)
    sender, listener = ends(TO_ROS, robot.horus(), robot.ros())
    connect(sender, listener)
    sender.send(1)
    assert (heard(listener, 1), victim.read_text()) == ([1], "untouched")
    assert "pipe: it is not a plain file" in bridge.log()


def test_text_from_a_message_cannot_forge_a_log_line(robot):
    bridge = robot.bridge(route(TO_HORUS, "cloud", "PointCloud"))
    robot.horus().subscriber("PointCloud", "cloud", "0")
    fields = [
        build("sensor_msgs/PointField", name=name, offset=4 * at, datatype=7, count=1)
        for at, name in enumerate(["x", "y", "z", "a\n[ERROR] \x1b[31mforged"])
    ]
    sizes = {"height": 1, "width": 1, "point_step": 16, "row_step": 16}
    cloud = build(
        "sensor_msgs/PointCloud2", fields=fields, data=struct.pack("4f", 1, 2, 3, 4), **sizes
    )
    sender = robot.ros().publisher("sensor_msgs/PointCloud2", "cloud")
    until(lambda: [sender.send(cloud), "forged" in bridge.log()][1])
    assert ("\x1b" in bridge.log(), "\n[ERROR]" in bridge.log()) == (False, False)
