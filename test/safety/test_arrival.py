"""An engage and the newest command always arrive, and a command is finite and fresh."""

import json
import math
import time

import pytest

from support.forms import SPEED, SPEEDS, STOP, STOPS, Form, connect_stop
from support.numbers import EACH_WAY, TO_HORUS, TO_ROS, connect, cross, heard
from support.waiting import let_pass, until

STAMPED = "geometry_msgs/msg/TwistStamped"


def title(direction, topic):
    return f"{topic} -> /{topic}" if direction == TO_ROS else f"/{topic} -> {topic}"


def test_after_a_pause_a_small_ring_gets_the_zero_and_the_engage(robot):
    horus, ros, forms = robot.horus(), robot.ros(), SPEEDS | STOPS
    readers = {t: form.slow_listener(horus, t, capacity=16) for t, form in forms.items()}
    bridge = robot.bridge(
        *(form.route(TO_HORUS, topic, qos={"depth": 100}) for topic, form in forms.items())
    )
    senders = {topic: form.ros_sender(ros, topic) for topic, form in forms.items()}
    for sender in senders.values():
        sender.await_match()
    with bridge.paused():
        for topic in SPEEDS:
            senders[topic].send(*range(1, 41), 0)
        for topic in STOPS:
            senders[topic].send(*[False] * 40, True, *[False] * 20)
    for topic in forms:
        status = ros.status(title(TO_HORUS, topic), f"sent == {41 if topic in SPEEDS else 61}")
        assert "dropped.queue_full" not in status
    assert [readers[topic].tick()[-1] for topic in SPEEDS] == [0, 0]
    assert [True in readers[topic].tick() for topic in STOPS] == [True, True]


@EACH_WAY
def test_no_key_drops_an_engage(robot, direction):
    keys = {"max_rate_hz": 0.01, "max_age_ms": 300, "capacity": 2}
    keys["qos"] = {"depth": 1, "reliability": "best_effort"}
    bridge = robot.bridge(*(form.route(direction, t, **keys) for t, form in STOPS.items()))
    horus, ros = robot.horus(), robot.ros()
    pairs = [form.ends(direction, horus, ros, topic) for topic, form in STOPS.items()]
    for sender, listener in pairs:
        assert cross(sender, listener, True)
        until(lambda s=sender, i=listener: [s.send(True, False), False in i.received()][1])
    for topic in STOPS:
        ros.status(title(direction, topic))
    for _, listener in pairs:
        listener.clear()
    with bridge.paused():
        for sender, _ in pairs:
            sender.send(False, False, True, *[False] * 8)
        let_pass(0.5)
    assert [True in listener.through(True) for _, listener in pairs] == [True, True]


@pytest.mark.parametrize("lives_on", [True, False])
def test_a_new_topic_crosses_from_its_first_message(robot, lives_on):
    robot.bridge()
    ros, forms = robot.ros(), STOPS | SPEEDS
    listeners = {topic: form.ros_listener(ros, topic) for topic, form in forms.items()}
    connect(*SPEED.ends(TO_ROS, robot.horus(), ros, "other"))
    horus = robot.horus()
    for topic, form in forms.items():
        form.horus_sender(horus, topic).send(*([True] if topic in STOPS else [0.0]))
    if not lives_on:
        until(lambda: all(ros.endpoints(f"/{topic}")[0] for topic in forms))
        horus.stop()
    assert [listener.expect(1)[0] for listener in listeners.values()] == [True, True, 0, 0]


def test_a_new_ros_publishers_first_engage_arrives(robot):
    robot.bridge()
    horus, ros = robot.horus(), robot.ros()
    for topic, form in STOPS.items():
        listener = form.horus_listener(horus, topic)
        ros.status(title(TO_HORUS, topic))
        form.ros_sender(ros, topic).send(True)
        assert listener.expect(1) == [True]


@EACH_WAY
def test_an_engage_waits_for_a_node_that_starts_later(robot, direction):
    robot.bridge(STOP.route(direction, "estop"))
    ros = robot.ros()
    if direction == TO_ROS:
        sender, listen = STOP.horus_sender(robot.horus(), "estop"), STOP.ros_listener
    else:
        sender, listen = STOP.ros_sender(ros, "estop"), STOP.horus_listener
        sender.await_match()
    sender.send(False, True)
    ros.status(title(direction, "estop"), "sent == 2")
    for _ in range(2):
        node = robot.ros() if direction == TO_ROS else robot.horus()
        assert set(listen(node, "estop").expect(1)) == {True}


@pytest.mark.parametrize(
    ("horus_type", "make"),
    [
        ("MotorCommand", "MotorCommand(n[0], 0, n[1])"),
        ("dict", "{'motor_id': n[0], 'target': n[1]}"),
    ],
)
def test_a_rate_limit_keeps_each_motors_newest_and_never_delays_a_stop(robot, horus_type, make):
    motors = Form(horus_type, make, "", "std_msgs/msg/String", "", "m.data")
    robot.bridge(rules=[{"match": "motors", "horus_type": "MotorCommand", "max_rate_hz": 0.01}])
    sender, listener = motors.ends(TO_ROS, robot.horus(), robot.ros(), "motors")
    numbers = iter(range(10, 250))
    until(lambda: [sender.send((next(numbers), 1.0)), let_pass(0.1), listener.count()][2])
    sender.send((1, 5.0), (2, 6.0), (1, 0.0), (2, 0.0))

    def arrived():
        commands = map(json.loads, listener.received())
        return [(c["motor_id"], c["target"]) for c in commands if c["motor_id"] < 10]

    until(lambda: {(1, 0), (2, 0)} <= set(arrived()))
    assert arrived()[-1][1] == 0
    sender.send((3, math.nan), (4, 0.0))
    until(lambda: (4, 0) in arrived())
    assert 3 not in dict(arrived())


@EACH_WAY
def test_a_command_that_is_not_finite_is_refused(robot, direction):
    forms = SPEEDS | {
        "twist": SPEED._replace(
            horus_type="Twist", horus_make="Twist(n, 0, 0, 0, 0, 0)", horus_keep="m.linear_x"
        ),
        "goal": Form(
            "NavGoal",
            "NavGoal(n, 0.0, 0.0)",
            "m.x",
            "geometry_msgs/msg/PoseStamped",
            "PoseStamped(pose=Pose(position=Point(x=float(n))))",
            "m.pose.position.x",
        ),
    }
    robot.bridge(*(form.route(direction, topic) for topic, form in forms.items()))
    horus, ros = robot.horus(), robot.ros()
    for topic, form in forms.items():
        sender, listener = form.ends(direction, horus, ros, topic)
        connect(sender, listener)
        listener.clear()
        sender.send(math.nan, math.inf, -math.inf, 2.0)
        assert listener.through(2) == [2], topic
    for topic in forms:
        status = ros.status(title(direction, topic))
        assert status.get("dropped.not_finite", 0) + status.get("dropped.unconvertible", 0) == 3
        assert status["dropped.not_finite"] == 3 or "dict" in topic


@EACH_WAY
def test_with_no_config_a_velocity_that_has_waited_is_dropped_and_a_zero_is_not(robot, direction):
    bridge, horus, ros = robot.bridge(), robot.horus(), robot.ros()
    pairs = [form.ends(direction, horus, ros, topic) for topic, form in SPEEDS.items()]
    for sender, listener in pairs:
        connect(sender, listener)
    with bridge.paused():
        for sender, _ in pairs:
            sender.send(1, 2, 0)
        let_pass(1.2)
    for sender, listener in pairs:
        listener.through(0)
        connect(sender, listener)
        sender.send(3)
        assert heard(listener, 3) == [0, 3]
    assert ros.status(title(direction, "typed_speed"))["dropped.too_old"] >= 2
    assert bridge.log().count("this velocity has no guard") == 2


@EACH_WAY
def test_a_command_is_stamped_with_the_time_of_sending(robot, direction):
    stamps = {
        TO_HORUS: SPEED._replace(horus_keep="(m.linear, m.timestamp_ns / 1e9)"),
        TO_ROS: SPEED._replace(
            ros_type=STAMPED,
            ros_keep="(m.twist.linear.x, m.header.stamp.sec + m.header.stamp.nanosec / 1e9)",
        ),
    }[direction]
    bridge = robot.bridge(stamps.route(direction, "speed", max_age_ms=60_000))
    sender, listener = stamps.ends(direction, robot.horus(), robot.ros(), "speed")
    cross(sender, listener, 1)
    with bridge.paused():
        sender.send(2)
        sent_by = time.time()
        let_pass(1.2)
    stamp = until(lambda: dict(listener.received()).get(2))
    assert sent_by - 30 < stamp <= sent_by + 0.01


@EACH_WAY
def test_a_stamp_in_the_future_does_not_hide_a_wait(robot, direction):
    ahead = SPEED._replace(
        horus_make="CmdVel(n, 0.0, time.time_ns() + 50 * 10**9)",
        ros_type=STAMPED,
        ros_make="TwistStamped(header=Header(stamp=Time(sec=int(time.time()) + 50)), "
        "twist=Twist(linear=Vector3(x=float(n))))",
        ros_keep="m.twist.linear.x",
    )
    bridge = robot.bridge(ahead.route(direction, "speed", max_age_ms=500))
    sender, listener = ahead.ends(direction, robot.horus(), robot.ros(), "speed")
    connect(sender, listener)
    with bridge.paused():
        sender.send(1)
        let_pass(0.7)
    bridge.logs("as too_old")
    connect(sender, listener)
    sender.send(2)
    assert heard(listener, 2) == [2]
    assert bridge.log().count("ms ahead of this node's clock") == 1


def test_the_key_kind_makes_any_bool_a_stop(robot):
    form = STOPS["dict_estop"]
    robot.bridge(form.route(TO_HORUS, "halt", kind="stop", max_rate_hz=0.01))
    sender, listener = form.ends(TO_HORUS, robot.horus(), robot.ros(), "halt")
    connect_stop(sender, listener)
    sender.send(True, False)
    assert listener.expect(2) == [True, False]


@pytest.mark.parametrize("topic", STOPS)
def test_an_engage_outlasts_its_only_subscriber_on_a_discovered_route(robot, topic):
    robot.bridge()
    form, first, ros = STOPS[topic], robot.horus(), robot.ros()
    assert cross(form.ros_sender(ros, topic), form.horus_listener(first, topic), True)
    form.horus_listener(first, f"other_{topic}")
    ros.status(title(TO_HORUS, f"other_{topic}"))
    first.stop()
    until(lambda: not robot.topic(f"other_{topic}"))
    assert set(form.horus_listener(robot.horus(), topic).expect(1)) == {True}


def test_an_engage_outlasts_its_horus_publisher_on_a_discovered_route(robot):
    robot.bridge()
    horus, ros = robot.horus(), robot.ros()
    connect(*SPEED.ends(TO_ROS, horus, ros, "other"))
    assert cross(*STOP.ends(TO_ROS, horus, ros, "estop"), True)
    horus.stop()
    until(lambda: not ros.endpoints("/other")[0])
    assert set(STOP.ros_listener(robot.ros(), "estop").expect(1)) == {True}


@pytest.mark.parametrize("is_listed", [True, False])
def test_an_engage_outlasts_the_bridge_and_a_release_does_not(robot, is_listed):
    last = {"typed_estop": True, "dict_estop": True, "released_estop": False}
    forms = STOPS | {"released_estop": STOP}
    routes = [form.route(TO_HORUS, topic) for topic, form in forms.items() if is_listed]
    bridge, horus, ros = robot.bridge(*routes), robot.horus(), robot.ros()
    for topic, form in forms.items():
        assert cross(*form.ends(TO_HORUS, horus, ros, topic), last[topic]) == last[topic]
    bridge.stop()
    robot.bridge(*routes)
    for topic in forms:
        ros.status(title(TO_HORUS, topic))
    late = robot.horus()
    listeners = {topic: form.horus_listener(late, topic) for topic, form in forms.items()}
    assert [set(listeners[topic].expect(1)) for topic in STOPS] == [{True}] * 2
    assert listeners["released_estop"].received() == []


def test_a_stalled_horus_subscriber_keeps_no_engage_or_zero_from_ros(robot):
    horus, ros, forms = robot.horus(), robot.ros(), STOPS | SPEEDS
    stalled = {t: form.slow_listener(horus, t, capacity=16) for t, form in forms.items()}
    robot.bridge()
    senders = robot.horus()
    for topic, form in forms.items():
        sender, listener = form.ends(TO_ROS, senders, ros, topic)
        usual, last = (False, True) if topic in STOPS else (1.0, 0.0)
        cross(sender, listener, usual)
        for _ in range(20):
            count = listener.count()
            sender.send(usual)
            listener.expect(count + 1)
            # Only a flood of velocities may fill a ring.
            let_pass(0.01 * (topic in SPEEDS))
        sender.send(last)
        listener.through(last)
        assert stalled[topic].tick()[-1] == last


@pytest.mark.parametrize("readers", [1, 2])
def test_a_heartbeat_of_releases_does_not_overwrite_an_unread_engage(robot, readers):
    inboxes = [STOP.slow_listener(robot.horus(), "estop", capacity=16) for _ in range(readers)]
    robot.bridge(STOP.route(TO_HORUS, "estop"))
    ros = robot.ros()
    sender = STOP.ros_sender(ros, "estop")
    sender.await_match()
    sender.stream([True, *[False] * 24], 0.015)
    ros.status(title(TO_HORUS, "estop"), "sent == 25")
    assert [inbox.tick()[:2] for inbox in inboxes] == [[True, False]] * readers


def test_a_rate_limit_keeps_each_joints_newest_trajectory_on_a_dict_topic(robot):
    trajectory = "trajectory_msgs/msg/JointTrajectory"
    make = "JointTrajectory(joint_names=[n], points=[JointTrajectoryPoint(positions=[1.0])])"
    arm = Form("dict", "", "m['joint_names'][0]", trajectory, make, "")
    robot.bridge(arm.route(TO_HORUS, "arm", max_rate_hz=0.01))
    sender, listener = arm.ends(TO_HORUS, robot.horus(), robot.ros(), "arm")
    cross(sender, listener, "wrist")
    sender.send("shoulder", "elbow")
    assert listener.through("elbow") == ["wrist", "shoulder", "elbow"]
