"""With no routes listed, the bridge follows both graphs."""

import pytest

from support.numbers import (
    EACH_WAY,
    TO_HORUS,
    TO_ROS,
    TWIST,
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
from support.waiting import until

STAMPED = "geometry_msgs/msg/TwistStamped"


@EACH_WAY
@pytest.mark.parametrize("leaver", ["horus", "ros"])
def test_a_route_comes_and_goes_with_its_ends(robot, direction, leaver):
    bridge, watcher = robot.bridge(), robot.ros()
    nodes = {"horus": robot.horus(), "ros": robot.ros()}
    sender, listener = ends(direction, **nodes)
    connect(sender, listener)
    sender.send(*range(100))
    assert heard(listener, 99) == list(range(100))
    nodes[leaver].stop()
    if (direction, leaver) == (TO_ROS, "ros"):
        # A HORUS topic stays visible for as long as it has a publisher.
        until(lambda: watcher.endpoints("/speed") == ([TWIST], []))
        nodes["horus"].kill()
    bridge.logs("closed")
    for node in nodes.values():
        if node.process.poll() is None:
            node.stop()
    until(lambda: watcher.endpoints("/speed") == ([], []))
    until(lambda: not [name for name in robot.files() if name.startswith("topics/")])


def test_a_ros_subscriber_chooses_the_type(robot):
    robot.bridge()
    ros, sender = robot.ros(), horus_sender(robot.horus())
    sender.send(-1)
    until(lambda: ros.endpoints("/speed")[0] == [TWIST])
    assert cross(sender, ros.subscriber(STAMPED, "/speed", "m.twist.linear.x"), 2) == 2
    assert ros.endpoints("/speed")[0] == [STAMPED]


def test_a_horus_subscriber_chooses_the_type(robot):
    robot.bridge()
    horus, ros = robot.horus(), robot.ros()
    message = build(TWIST, linear__y=2.0)
    assert (
        cross(
            ros.publisher(TWIST, "/arm/jog"),
            horus.subscriber("Twist", "arm.jog", "m.linear_y"),
            message,
        )
        == 2
    )
    assert cross(
        ros.publisher(TWIST, "/raw"), horus.subscriber("dict", "raw", "m['linear']"), message
    ) == {"x": 0, "y": 2, "z": 0}


def test_a_topic_with_both_ends_on_both_sides_has_no_echo(robot):
    robot.bridge()
    listeners = [horus_listener(robot.horus()), ros_listener(robot.ros())]
    senders = [horus_sender(robot.horus()), ros_sender(robot.ros())]
    for sender in senders * 2:
        connect(sender, *listeners)
    for number in range(40):
        senders[number % 2].send(number)
        for listener in listeners:
            listener.through(number)
    connect(senders[0], *listeners)
    assert [heard(listener, 39) for listener in listeners] == [list(range(40))] * 2


def test_nothing_is_converted_while_nobody_listens(robot):
    bridge, ros = robot.bridge(), robot.ros()
    sender = robot.horus().publisher("Odometry", "odom")
    sender.send("Odometry()")
    ros.status("odom -> /odom")
    sender.send(*["Odometry(timestamp_ns=2**63)"] * 10)
    status = ros.status("odom -> /odom", "sent >= 10")
    assert (status["relayed"], status["dropped.no_listener"], status["level"]) == (
        0,
        status["sent"],
        0,
    )
    assert "32-bit" not in bridge.log()


def test_listed_routes_win_and_denied_topics_get_no_endpoint(robot):
    robot.bridge(route(TO_ROS, "listed", ros_topic="/renamed"), auto={"deny": ["/secret/*"]})
    horus, ros = robot.horus(), robot.ros()
    horus_sender(horus, "secret.out").send(1)
    horus_listener(horus, "secret.in")
    ros_sender(ros, "/secret/in")
    connect(horus_sender(horus, "listed"), ros_listener(ros, "/renamed"))
    connect(*ends(TO_HORUS, horus, ros, "open"))
    assert [ros.endpoints(topic) for topic in ("/secret/out", "/secret/in", "/listed")] == [
        ([], [])
    ] * 3


def test_allow_admits_only_its_topics(robot):
    robot.bridge(auto={"allow": ["speed"]})
    horus, ros = robot.horus(), robot.ros()
    horus_sender(horus, "other").send(1)
    connect(*ends(TO_ROS, horus, ros))
    assert ros.endpoints("/other") == ([], [])


def test_illegal_names_are_renamed_or_skipped_with_one_message(robot):
    bridge, horus, ros = robot.bridge(), robot.horus(), robot.ros()
    horus_sender(horus, "x" * 250).send(1)
    connect(horus_sender(horus, "imu.2nd-stage"), ros_listener(ros, "/imu/n2nd_stage"))
    connect(*ends(TO_ROS, horus, ros))
    assert (
        bridge.log().count("imu.2nd-stage is not a legal ROS name, so it is /imu/n2nd_stage") == 1
    )
    assert bridge.log().count("is skipped: a ROS topic name has at most") == 1
