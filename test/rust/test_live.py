"""Rust types through a running bridge. Our library stands at the ring, with a Rust node's bytes."""

import struct

import numpy as np
import pytest

import horus_bridge as hb
from horus_bridge.rust import Types
from horus_bridge.shm.header import LAYOUT_HASH

from support.ros_messages import build
from support.waiting import until

NODE = "message! { Reading { x: f32, y: f32, count: u64 } }"
# The LAYOUT_HASH that HORUS's own macro gave for it.
READING_HASH = 2039663668
SCAN = "sensor_msgs/LaserScan"


def store_hash(robot, topic, value):
    """As `Reading::topic` does."""
    with robot.namespace.topic_path(topic).open("r+b") as file:
        file.seek(LAYOUT_HASH)
        file.write(struct.pack("<I", value))


def heard_from(topic, message, listener):
    return until(lambda: topic.send(message) and listener.received())[0]


def test_generated_types_and_bare_values_cross_with_no_config(robot):
    robot.bridge()
    ros, types = robot.ros(), Types()
    ranges = np.linspace(0, 9, 1440, dtype="f4")
    with (
        hb.Topic(types[SCAN], endpoint="scan") as scans,
        hb.Topic(types["nav_msgs/Odometry"], endpoint="odom") as odometry,
        hb.Topic(types["f32"], endpoint="level") as level,
        hb.Topic(types["String"], endpoint="say") as say,
    ):
        listener = ros.subscriber(SCAN, "/scan", "(m.header.frame_id, list(m.ranges))")
        scan = types[SCAN](header={"frame_id": "f" * 40}, ranges=ranges)
        assert heard_from(scans, scan, listener) == ("f" * 40, ranges.tolist())
        listener = ros.subscriber("std_msgs/Float32", "/level", "m.data")
        assert heard_from(level, types["f32"](data=1.5), listener) == 1.5

        high = build("nav_msgs/Odometry", pose__pose__position__z=19.7)
        publisher = ros.publisher("nav_msgs/Odometry", "/odom")
        assert until(lambda: publisher.send(high) or odometry.recv()).pose.pose.position.z == 19.7
        publisher = ros.publisher("std_msgs/String", "/say", "String(data=n)")
        assert until(lambda: publisher.send("é") or say.recv()).data == "é"


def test_damaged_bincode_is_a_counted_drop(robot):
    route = {"horus_topic": "list", "horus_type": "Vec<f64>", "direction": "horus_to_ros"}
    robot.bridge(route)
    ros, values = robot.ros(), Types()["Vec<f64>"]
    listener = ros.subscriber("std_msgs/Float64MultiArray", "/list", "list(m.data)")

    class Damaged(values):
        def to_bytes(self):
            return struct.pack("<Qd", 1 << 60, 1)

    with hb.Topic(values, endpoint="list") as topic:
        assert heard_from(topic, values(data=[1]), listener) == [1]
        topic.send(Damaged())
        topic.send(values(data=[2]))
        assert set(map(tuple, listener.through([2]))) == {(1,), (2,)}
    assert ros.status("list -> /list", "dropped")["dropped.malformed"] == 1


def test_a_layout_hash_refutes_a_declaration(robot):
    right = Types(robot.file(NODE, "node.rs"))["Reading"]
    swapped = "- {struct: Reading, layout: rust, fields: {y: f32, x: f32, count: u64}"
    with hb.Topic(right):
        store_hash(robot, "reading", READING_HASH)
        hb.Topic(right).close()
        with pytest.raises(hb.TypeMismatchError, match=f"layout_hash: {READING_HASH:#010x}"):
            hb.Topic(Types(robot.file(swapped + "}"))["Reading"])
        vouched = robot.file(f"{swapped}, layout_hash: {READING_HASH:#010x}}}")
        hb.Topic(Types(vouched)["Reading"]).close()


def test_a_layout_hash_shows_that_a_type_is_not_the_built_in_one(robot):
    with hb.Topic(hb.CmdVel):
        store_hash(robot, "cmd_vel", 7)
        with pytest.raises(hb.TypeMismatchError, match="a CmdVel of its own"):
            hb.Topic(hb.CmdVel)


def test_a_hash_that_comes_after_the_route_opened_stops_it(robot):
    file = robot.file(NODE, "node.rs")
    route = {"horus_topic": "reading", "horus_type": "Reading", "direction": "horus_to_ros"}
    bridge, reading = robot.bridge(route, msg_maps=[str(file)]), Types(file)["Reading"]
    listener = robot.ros().subscriber("std_msgs/String", "/reading", "m.data")
    with hb.Topic(reading) as topic:
        text = heard_from(topic, reading(x=1.5, y=2.5, count=1000), listener)
        assert text == '{"x":1.5,"y":2.5,"count":1000}'
        store_hash(robot, "reading", READING_HASH + 1)
        topic.send(reading())
        bridge.logs("has other fields in its Reading")
    assert set(listener.received()) == {text}


def test_a_doubtful_layout_is_warned_of(robot):
    maps = robot.file("- {struct: Reading, fields: {x: f32, y: f32, count: u64}}")
    assert "`layout: rust`" in robot.bridge(msg_maps=[str(maps)]).log()
    checked = robot.command("check", robot.file({"msg_maps": [str(maps)]}))
    assert (checked.returncode, "`layout: rust`" in checked.stdout + checked.stderr) == (0, True)
