"""Velocity topics that carry a number in each message. Numbers below 0 are probes."""

import itertools

import pytest

from support.waiting import until

TWIST = "geometry_msgs/msg/Twist"
TO_ROS, TO_HORUS, BOTH = "horus_to_ros", "ros_to_horus", "both"
EACH_WAY = pytest.mark.parametrize("direction", [TO_ROS, TO_HORUS])
TITLES = {TO_ROS: "speed -> /speed", TO_HORUS: "/speed -> speed"}
_probes = itertools.count(-1, -1)


def route(direction, topic="speed", horus_type="CmdVel", **keys):
    return {"horus_topic": topic, "horus_type": horus_type, "direction": direction, **keys}


def horus_sender(node, topic="speed", **keys):
    return node.publisher("CmdVel", topic, "CmdVel(n, 0.0)", **keys)


def horus_listener(node, topic="speed", **keys):
    return node.subscriber("CmdVel", topic, "m.linear", **keys)


def ros_sender(node, topic="/speed", **qos):
    return node.publisher(TWIST, topic, "Twist(linear=Vector3(x=float(n)))", **qos)


def ros_listener(node, topic="/speed", **qos):
    return node.subscriber(TWIST, topic, "m.linear.x", **qos)


def ends(direction, horus, ros, topic="speed"):
    """A sender and a listener on opposite sides."""
    if direction == TO_ROS:
        return horus_sender(horus, topic), ros_listener(ros, f"/{topic}")
    return ros_sender(ros, f"/{topic}"), horus_listener(horus, topic)


def connect(sender, *listeners):
    """Probes until each listener hears this sender, and no probe is still on its way."""
    sent = set()

    def is_heard():
        sent.add(probe := next(_probes))
        sender.send(probe)
        return all(sent & set(listener.received()) for listener in listeners)

    until(is_heard)
    sender.send(last := next(_probes))
    for listener in listeners:
        listener.through(last)


def heard(listener, last):
    """The numbers up to now, once `last` has come."""
    return [number for number in listener.through(last) if number >= 0]


def cross(sender, listener, message):
    """What a message of any type arrives as. It is repeated until the ends are connected."""
    listener.clear()
    until(lambda: [sender.send(message), listener.count()][1])
    return listener.received()[0]
