"""Echo, QoS, latching, pacing and time."""

import time

import pytest

import horus_bridge as hb
from horus_bridge.messages.declare.fields import U8, Array

from support.forms import Form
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
from support.ros_messages import build, ros_class
from support.waiting import until

GRID, TF = "nav_msgs/OccupancyGrid", "tf2_msgs/TFMessage"
# A stream, since a busy machine can make a command late, which is then dropped.
POINT = Form(
    "Point3", "Point3(n, 0, 0)", "m.x", "geometry_msgs/msg/Point", "Point(x=float(n))", "m.x"
)


def assert_each_message_comes_once(robot, ros_name=None):
    listeners = [POINT.horus_listener(robot.horus(), "at"), POINT.ros_listener(robot.ros(), "at")]
    senders = [POINT.horus_sender(robot.horus(), "at"), POINT.ros_sender(robot.ros(ros_name), "at")]
    for sender in senders:
        connect(sender, *listeners)
    for result in [
        sender.begin("send", *[7] * 150, *[at] * 50) for at, sender in enumerate(senders)
    ]:
        result()
    for sender in senders * 2:
        connect(sender, *listeners)
    assert [sorted(heard(listener, 7)) for listener in listeners] == [
        [0] * 50 + [1] * 50 + [7] * 300
    ] * 2


@pytest.mark.parametrize("ros_name", ["talker", "horus_bridge"])
def test_both_delivers_each_message_once(robot, ros_name):
    robot.bridge(POINT.route(BOTH, "at"))
    assert_each_message_comes_once(robot, ros_name)


@pytest.mark.parametrize("second", [BOTH, TO_ROS, None], ids=["both", "one_way", "auto"])
def test_two_bridges_never_amplify(robot, second):
    robot.bridge(POINT.route(BOTH, "at"))
    robot.bridge(*[POINT.route(second, "at")] * bool(second))
    assert_each_message_comes_once(robot)


def test_a_second_bridge_takes_over(robot):
    first, second = robot.bridge(route(TO_ROS)), robot.bridge(route(TO_ROS))
    second.logs("stands by")
    first.kill()
    sender, listener = ends(TO_ROS, robot.horus(), robot.ros())
    connect(sender, listener)
    sender.send(1)
    assert heard(listener, 1) == [1]


@pytest.mark.parametrize("first_is_reliable", [True, False])
def test_qos_auto_hears_both_kinds_of_publisher(robot, first_is_reliable):
    robot.bridge(route(TO_HORUS))
    listener = horus_listener(robot.horus())
    first = ros_sender(robot.ros(), reliable=first_is_reliable)
    connect(first, listener)
    second = ros_sender(robot.ros(), reliable=not first_is_reliable)
    connect(second, listener)
    for number in range(60):
        (first, second)[number % 2].send(number)
        listener.through(number)
    connect(first, listener)
    assert heard(listener, 59) == list(range(60))


def test_qos_auto_serves_both_kinds_of_subscriber(robot):
    robot.bridge(route(TO_ROS))
    sender, listeners = (
        horus_sender(robot.horus()),
        [ros_listener(robot.ros(), reliable=kind) for kind in (True, False)],
    )
    connect(sender, *listeners)
    sender.send(1, 2)
    assert [heard(listener, 2) for listener in listeners] == [[1, 2]] * 2


def test_a_mismatch_that_remains_is_logged_with_its_remedy(robot):
    bridge = robot.bridge(
        route(TO_HORUS, "a", qos={"reliability": "reliable"}),
        route(TO_ROS, "b", qos={"reliability": "best_effort"}),
        route(TO_ROS, "c"),
        route(TO_ROS, "d"),
        route(TO_ROS, "e"),
    )
    ros = robot.ros("peer")
    ros_sender(ros, "/a", reliable=False)
    ros_listener(ros, "/b")
    ros_listener(ros, "/c", latched=True)
    ros_listener(ros, "/d", deadline=1)
    ros.subscriber("geometry_msgs/TwistStamped", "/e")
    bridge.logs("a best-effort publisher of /peer is not heard; set qos: {reliability: auto}")
    bridge.logs("asks for reliable delivery and gets nothing; set qos: {reliability: auto}")
    bridge.logs("make it volatile, since a latched command would be replayed")
    bridge.logs("asks for a deadline or liveliness")
    bridge.logs("set ros_type: geometry_msgs/msg/TwistStamped")
    assert ros.status("/a -> a")["level"] == 1


@pytest.mark.parametrize("listed", [True, False], ids=["listed", "auto"])
def test_a_ros_map_reaches_late_horus_nodes(robot, listed):
    grid = build(GRID, info__width=100, info__height=100, data=[42] * 10_000)
    robot.ros().publisher(GRID, "/map", latched=True, depth=1).send(grid)
    robot.bridge(*[{"ros_topic": "/map", "ros_type": GRID, "direction": TO_HORUS}] * listed)
    for _ in range(3):
        assert (
            robot.horus().subscriber("OccupancyGrid", "map", "m.occupancy(99, 99)", 16).expect(1)[0]
            == 42
        )


@pytest.mark.parametrize("listed", [True, False], ids=["listed", "auto"])
def test_a_horus_map_reaches_late_ros_nodes(robot, listed):
    robot.horus().publisher("OccupancyGrid", "map", capacity=16).send(
        "OccupancyGrid(90, 90)", "OccupancyGrid(100, 100)"
    )
    robot.bridge(
        *[{"horus_topic": "map", "horus_type": "OccupancyGrid", "direction": TO_ROS}] * listed
    )
    for _ in range(2):
        assert robot.ros().subscriber(GRID, "/map", "len(m.data)", latched=True).expect(1) == [
            10_000
        ]


def test_static_transforms_of_every_broadcaster_reach_late_horus_nodes(robot):
    for child in ("lidar", "camera"):
        message = build(
            TF,
            transforms=[
                build(
                    "geometry_msgs/TransformStamped", header__frame_id="base", child_frame_id=child
                )
            ],
        )
        robot.ros().publisher(TF, "/tf_static", latched=True, depth=1).send(message)
    robot.bridge(
        {"ros_topic": "/tf_static", "ros_type": TF, "direction": TO_HORUS},
        {
            "ros_topic": "/tf_static",
            "horus_topic": "frames",
            "horus_type": "dict",
            "ros_type": TF,
            "direction": TO_HORUS,
        },
    )
    robot.ros().status("/tf_static -> frames", "relayed == 2")
    keep = "sorted(t['child_frame_id'] for t in m['transforms'])"
    assert robot.horus().subscriber("dict", "frames", keep).expect(1)[0] == ["camera", "lidar"]
    with hb.Topic(hb.TFMessage, endpoint="tf_static") as topic:
        assert sorted(t.child_frame for t in topic.recv(timeout=30).transforms) == [
            "camera",
            "lidar",
        ]


def test_static_transforms_of_every_broadcaster_reach_late_ros_nodes(robot):
    ros_class(TF)
    with hb.Topic(hb.TFMessage, endpoint="tf_static") as topic:
        for child in ("lidar", "camera"):
            topic.send(
                hb.TFMessage.from_dict(
                    {"transforms": [{"parent_frame": "base", "child_frame": child}]}
                )
            )
        robot.bridge()
        inbox = robot.ros().subscriber(
            TF, "/tf_static", "[t.child_frame_id for t in m.transforms]", latched=True
        )
        assert inbox.through(["lidar", "camera"])


@EACH_WAY
@pytest.mark.parametrize("had_listener", [False, True])
def test_a_command_never_reaches_a_node_that_starts_later(robot, direction, had_listener):
    robot.bridge(route(direction))
    ros = robot.ros()
    listen, start = (
        (ros_listener, robot.ros) if direction == TO_ROS else (horus_listener, robot.horus)
    )
    sender = (
        horus_sender(robot.horus())
        if direction == TO_ROS
        else ros_sender(robot.ros(), latched=True)
    )
    if had_listener:
        connect(sender, listen(start()))
    elif direction == TO_HORUS:
        sender.await_match()
    before = ros.status(TITLES[direction])["sent"]
    until(lambda: [sender.send(5), ros.status(TITLES[direction])["sent"] > before][1])
    late = listen(start())
    connect(sender, late)
    sender.send(6)
    assert heard(late, 6) == [6]


@EACH_WAY
def test_max_rate_keeps_the_newest(robot, direction):
    robot.bridge(route(direction, max_rate_hz=2))
    ros = robot.ros()
    sender, listener = ends(direction, robot.horus(), ros)
    connect(sender, listener)
    sender.send(*range(200))
    numbers = heard(listener, 199)
    assert numbers == sorted(numbers)
    assert len(numbers) < 20
    assert ros.status(TITLES[direction])["dropped.rate_limit"] >= 180


def test_max_age_drops_what_has_an_old_stamp(robot):
    robot.bridge(route(TO_ROS, max_age_ms=5000))
    horus, ros = robot.horus(), robot.ros()
    sender, listener = ends(TO_ROS, horus, ros)
    connect(sender, listener)
    horus.publisher("CmdVel", "speed").send(
        "CmdVel(1, 0, time.time_ns() - 6 * 10**9)", "CmdVel(2, 0, time.time_ns())"
    )
    assert heard(listener, 2) == [2]
    assert ros.status(TITLES[TO_ROS])["dropped.too_old"] == 1


@EACH_WAY
def test_max_age_drops_an_unstamped_command_that_waited(robot, direction):
    bridge = robot.bridge(route(direction, max_age_ms=500))
    sender, listener = ends(direction, robot.horus(), robot.ros())
    connect(sender, listener)
    with bridge.paused():
        sender.send(1)
        too_old = time.monotonic() + 0.6
        until(lambda: time.monotonic() > too_old)
    bridge.logs("as too_old")
    connect(sender, listener)
    sender.send(2)
    assert heard(listener, 2) == [2]


@EACH_WAY
def test_a_silent_source_gets_one_zero_command(robot, direction):
    robot.bridge(route(direction, stop_after_ms=300))
    ros = robot.ros()
    sender, listener = ends(direction, robot.horus(), ros)
    connect(sender, listener)
    sender.send(5)
    until(lambda: listener.received()[-2:] == [5, 0])
    stops = ros.status(TITLES[direction])["stops"]
    assert ros.status(TITLES[direction])["stops"] == stops
    assert listener.received()[-2:] == [5, 0]


@EACH_WAY
def test_a_bridge_that_stops_sends_the_zero_command_first(robot, direction):
    bridge = robot.bridge(route(direction, stop_after_ms=3_600_000))
    sender, listener = ends(direction, robot.horus(), robot.ros())
    connect(sender, listener)
    assert bridge.stop() == 0
    assert heard(listener, 0) == [0]


def test_simulated_time_fills_stamps_and_a_pause_stops_nothing(robot):
    robot.bridge(
        route(TO_ROS, ros_type="geometry_msgs/TwistStamped", max_rate_hz=500),
        arguments=["--ros-args", "-p", "use_sim_time:=true"],
    )
    ros, sender = robot.ros(), horus_sender(robot.horus())
    clock = ros.publisher("rosgraph_msgs/Clock", "/clock", "Clock(clock=Time(sec=n))")
    inbox = ros.subscriber(
        "geometry_msgs/TwistStamped", "/speed", "(m.twist.linear.x, m.header.stamp.sec)"
    )
    until(lambda: [clock.send(42), sender.send(-1), (-1, 42) in inbox.received()][-1])
    for number in range(20):
        sender.send(number)
        assert inbox.through((number, 42))


def test_the_clock_crosses(robot):
    robot.bridge()
    clock = robot.ros().publisher(
        "rosgraph_msgs/Clock", "/clock", "Clock(clock=Time(sec=n))", reliable=False
    )
    assert cross(clock, robot.horus().subscriber("Clock", "clock", "m.clock_ns"), 42) == 42 * 10**9


@pytest.mark.parametrize(
    ("direction", "title", "cut"),
    [(TO_ROS, "at -> /at", "timestamp_ns"), (TO_HORUS, "/at -> at", "position.z")],
)
def test_a_steady_stream_is_sent_and_counted_once_though_it_is_rehearsed(
    robot, direction, title, cut
):
    stamped, raised = "Pose2D(n, 0, 0, timestamp_ns=7)", "Pose(position=Point(x=float(n), z=1.0))"
    pose = Form("Pose2D", stamped, "m.x", "geometry_msgs/msg/Pose", raised, "m.position.x")
    robot.bridge()
    ros = robot.ros()
    sender, listener = pose.ends(direction, robot.horus(), ros, "at")
    connect(sender, listener)
    sender.stream(range(100), 0.01)
    assert heard(listener, 99) == list(range(100))
    status = ros.status(title, f"relayed >= {listener.count()}")
    assert status[f"cut.{cut}"] == status["relayed"]


def test_a_backlog_crosses_in_order_and_a_bad_message_in_it_costs_only_itself(robot):
    bridge = robot.bridge(route(TO_ROS, "level", "dict", ros_type="std_msgs/Int32"))
    ros = robot.ros()
    sender = robot.horus().publisher("dict", "level", "n")
    listener = ros.subscriber("std_msgs/Int32", "/level", "m.data")
    connect(sender, listener)
    with bridge.paused():
        sender.send(*("seven" if number % 7 == 3 else number for number in range(200)))
    assert heard(listener, 198) == [number for number in range(199) if number % 7 != 3]
    status = ros.status("level -> /level", f"dropped >= 29 and relayed >= {listener.count()}")
    assert (status["relayed"], status["dropped.unconvertible"]) == (listener.count(), 29)


def test_large_messages_of_a_backlog_do_not_overwrite_each_other(robot):
    table = {"horus": "Slab", "ros": "std_msgs/UInt8MultiArray", "fields": {"cells": "data"}}
    robot.file([{"struct": "Slab", "fields": {"cells": "u8[140000]"}}, table], "maps.yaml")
    bridge = robot.bridge(route(TO_ROS, "slab", "Slab", capacity=16), msg_maps=["maps.yaml"])
    listener = robot.ros().subscriber("std_msgs/UInt8MultiArray", "/slab", "m.data[-1]")

    class Slab(hb.Message):
        cells = Array(U8(), 140_000)

    with hb.Topic(Slab, capacity=16) as topic:
        cross(topic, listener, Slab())
        with bridge.paused():
            for number in range(1, 6):
                topic.send(Slab(cells=[number] * 140_000))
        assert [number for number in listener.through(5) if number] == [1, 2, 3, 4, 5]
