"""Nothing older follows something newer, a live reader loses nothing, and latching is as in ROS."""

import contextlib

import pytest

import horus_bridge as hb
from horus_bridge.shm import ends

from support.forms import DICT_STOP, SPEED, STATE, STOP, STOPS, RingView, connect_stop
from support.numbers import BOTH, TO_HORUS, TO_ROS, connect, heard, route
from support.ros_messages import build, ros_class
from support.waiting import let_pass, until

LISTED_OR_NOT = pytest.mark.parametrize("listed", [True, False], ids=["listed", "auto"])
TF = "tf2_msgs/TFMessage"


def await_upkeep(ros, title):
    """By its second report from now, the bridge has seen whoever has joined."""
    ros.status(title)
    return ros.status(title)


@LISTED_OR_NOT
def test_a_latched_release_never_follows_an_engage(robot, listed):
    routes = [form.route(TO_HORUS, topic) for topic, form in STOPS.items()] * listed
    bridge, ros = robot.bridge(*routes), robot.ros()
    motor, guard, late = robot.horus(), robot.horus(), robot.horus()
    motors = {topic: form.horus_listener(motor, topic) for topic, form in STOPS.items()}
    for topic, form in STOPS.items():
        form.ros_sender(ros, topic, latched=True, depth=1).send(False)
        motors[topic].through(False)
        form.horus_sender(guard, topic).send(True)
        motors[topic].through(True)
    await_upkeep(ros, "/dict_estop -> dict_estop")
    newcomers = [form.horus_listener(late, topic) for topic, form in STOPS.items()]
    await_upkeep(ros, "/dict_estop -> dict_estop")
    assert [newcomer.expect(1) for newcomer in newcomers] == [[True]] * 2
    assert bridge.stop() == 0
    robot.bridge(*routes)
    for topic, inbox in motors.items():
        ros.status(f"/{topic} -> {topic}", "dropped == 1")
        seen = inbox.received()
        assert set(seen[seen.index(True) :]) == {True}


@pytest.mark.parametrize("direction", [TO_HORUS, TO_ROS])
def test_a_release_that_waited_never_follows_an_engage(robot, direction):
    bridge, horus, ros = robot.bridge(STOP.route(direction, "estop")), robot.horus(), robot.ros()
    releaser, motor = STOP.ends(direction, horus, ros, "estop")
    if direction == TO_ROS:
        guard = STOP.ros_sender(robot.ros(), "estop")
    else:
        guard = STOP.horus_sender(robot.horus(), "estop")
    title = "estop -> /estop" if direction == TO_ROS else "/estop -> estop"
    connect_stop(guard, motor)
    connect_stop(releaser, motor)
    before = await_upkeep(ros, title)
    with bridge.paused():
        releaser.send(False)
        let_pass(0.4)
        guard.send(True)
        motor.through(True)
    after = ros.status(title, f"sent > {before['sent']}")
    assert after["dropped.superseded"] == before.get("dropped.superseded", 0) + 1
    assert motor.received() == [True]


@pytest.mark.parametrize("has_guard", [True, False])
def test_a_release_waits_for_a_ros_node_that_started_during_a_pause(robot, has_guard):
    bridge, horus, ros = robot.bridge(STOP.route(TO_ROS, "estop")), robot.horus(), robot.ros()
    releaser, motor = STOP.ends(TO_ROS, horus, ros, "estop")
    connect_stop(releaser, motor)
    before = await_upkeep(ros, "estop -> /estop")
    with bridge.paused():
        releaser.send(False)
        let_pass(0.4)
        if has_guard:
            guard = STOP.ros_sender(ros, "estop")
            until(lambda: [guard.send(True), motor.count()][1])
    after = ros.status("estop -> /estop", f"sent > {before['sent']}")
    assert after["relayed"] - before["relayed"] == (not has_guard)
    assert set(motor.expect(1)) == {has_guard}


def test_a_restarted_horus_node_does_not_revive_the_commands_of_the_one_before(robot):
    robot.bridge()
    ros, first = robot.ros(), robot.horus()
    sender, base = SPEED.ends(TO_ROS, first, ros, "speed")
    connect(sender, base)
    sender.send(1, 2, 3)
    base.through(3)
    # It keeps the topic's file, and is no peer until it sends.
    second = SPEED.horus_sender(robot.horus(), "speed")
    first.kill()
    until(lambda: not ros.endpoints("/speed")[0])
    base.clear()
    second.send(0)
    assert base.through(0) == [0]


@pytest.mark.parametrize("joiner", ["subscriber", "publisher"])
def test_a_slow_reader_keeps_what_it_has_not_read(robot, joiner):
    cases = {
        "estop": (STOP, [False] * 4 + [True]),
        "dict_estop": (DICT_STOP, [False] * 4 + [True]),
        "speed": (SPEED, [1, 2, 3, 4, 5]),
        "count": (STATE, [1, 2, 3, 4, 5]),
    }
    robot.bridge(*(form.route(TO_HORUS, topic) for topic, (form, _) in cases.items()))
    slow, other, ros = robot.horus(), robot.horus(), robot.ros()
    other.value("0")
    for topic, (form, values) in cases.items():
        reader, sender = form.slow_listener(slow, topic), form.ros_sender(ros, topic)
        view = RingView(robot, form, topic)
        sender.await_match()
        sender.send(*values)
        view.expect(5)
        if form is SPEED:
            until(lambda view=view: view.ring.tail == view.ring.head)
        else:
            let_pass(0.4)
        if joiner == "subscriber":
            newcomer = form.horus_listener(other, topic)
        else:
            form.horus_sender(other, topic).send(values[-1])
        # The bridge has seen the change by the time that it relays this.
        count = len(view.received())
        sender.send(values[-1])
        view.expect(count + 1)
        until(lambda view=view: view.ring.tail < view.ring.head - 1 or form is not SPEED)  # noqa: B023
        assert reader.tick()[:5] == values, topic
        if joiner == "subscriber" and form is not STATE:
            assert set(newcomer.expect(1)) == {values[-1]}, topic
            assert form is not SPEED or newcomer.received() == [5]


def test_a_newcomer_gets_nothing_that_the_first_reader_has_read(robot):
    robot.bridge(STATE.route(TO_HORUS, "count"))
    sender, first = STATE.ends(TO_HORUS, robot.horus(), robot.ros(), "count")
    view = RingView(robot, STATE, "count")
    connect(sender, first)
    sender.send(1, 2, 3)
    first.through(3)
    until(lambda: view.ring.tail == view.ring.head)
    second = STATE.horus_listener(robot.horus(), "count")
    sender.send(4)
    assert second.through(4) == [4]


@LISTED_OR_NOT
def test_late_readers_get_every_latched_publisher_and_others_nothing_again(robot, listed):
    ros = robot.ros()
    senders = [STATE.ros_sender(ros, "mode", latched=True, depth=1) for _ in range(3)]
    for number, sender in enumerate(senders, 1):
        sender.send(number)
    robot.bridge(*[STATE.route(TO_HORUS, "mode")] * listed)
    first = STATE.horus_listener(robot.horus(), "mode")
    assert first.expect(3) == [1, 2, 3]
    for _ in range(2):
        await_upkeep(ros, "/mode -> mode")
        assert STATE.horus_listener(robot.horus(), "mode").expect(3) == [1, 2, 3]
    senders[0].close()
    await_upkeep(ros, "/mode -> mode")
    assert STATE.horus_listener(robot.horus(), "mode").expect(2) == [2, 3]
    assert first.received() == [1, 2, 3]


def test_a_restarted_bridge_does_not_give_old_latched_messages_again(robot):
    ros, routes = robot.ros(), [STATE.route(TO_HORUS, "mode")]
    bridge, listener = robot.bridge(*routes), STATE.horus_listener(robot.horus(), "mode")
    for number in (1, 2):
        STATE.ros_sender(ros, "mode", latched=True, depth=1).send(number)
        listener.through(number)
    await_upkeep(ros, "/mode -> mode")
    assert bridge.stop() == 0
    robot.bridge(*routes)
    ros.status("/mode -> mode", "sent == 2")
    assert listener.expect(3) == [1, 2, 2]
    await_upkeep(ros, "/mode -> mode")
    assert STATE.horus_listener(robot.horus(), "mode").expect(2)[:2] == [1, 2]
    assert listener.received() == [1, 2, 2]


def test_a_map_reaches_a_node_that_replaces_a_killed_one(robot):
    grid = build("nav_msgs/OccupancyGrid", info__width=1, info__height=1, data=[42])
    robot.ros().publisher("nav_msgs/OccupancyGrid", "map", latched=True, depth=1).send(grid)
    for _ in range(2):
        node = robot.horus()
        inbox = node.subscriber("OccupancyGrid", "map", "m.occupancy(0, 0)", 16)
        bridge = robot.bridge()
        assert inbox.expect(1)[0] == 42
        bridge.kill()
        node.kill()


def test_a_message_sent_as_its_latched_publisher_starts_reaches_later_readers(robot):
    topics = [f"mode{number}" for number in range(8)]
    robot.bridge(*(STATE.route(TO_HORUS, topic) for topic in topics))
    ros, horus = robot.ros(), robot.horus()
    ros.status("/mode7 -> mode7")
    for topic in topics:
        STATE.ros_sender(ros, topic, latched=True, depth=1).send(7)
    await_upkeep(ros, "/mode7 -> mode7")
    assert [STATE.horus_listener(horus, topic).expect(1) for topic in topics] == [[7]] * 8


def transforms(*children, stamp=0):
    entries = [
        build(
            "geometry_msgs/TransformStamped",
            header__frame_id="base",
            header__stamp__sec=stamp,
            child_frame_id=child,
        )
        for child in children
    ]
    return build(TF, transforms=entries)


@pytest.mark.parametrize("direction", [TO_HORUS, TO_ROS])
@pytest.mark.parametrize("topic", ["tf", "tf_static"])
def test_a_rate_limit_keeps_every_frame(robot, direction, topic):
    ros_class(TF)
    robot.bridge(route(direction, topic, "TFMessage", ros_type=TF, max_rate_hz=1))
    ros, is_static = robot.ros(), topic == "tf_static"
    frames = [f"link{number}" for number in range(5)]
    with hb.Topic(hb.TFMessage, endpoint=topic) as ours:
        if direction == TO_HORUS:
            ours.recv()
            sender, seen = ros.publisher(TF, topic, latched=is_static), set()
            sender.await_match()
            sender.send(*map(transforms, frames * 3))
            found = lambda: [  # noqa: E731
                seen.update(t.child_frame for m in ours.recv_all() for t in m.transforms),
                seen,
            ][1]
        else:
            inbox = ros.subscriber(TF, topic, "[t.child_frame_id for t in m.transforms]")
            ros.status(f"{topic} -> /{topic}")
            ros.status(f"{topic} -> /{topic}")
            for child in frames * 3:
                entry = {"parent_frame": "base", "child_frame": child}
                ours.send(hb.TFMessage.from_dict({"transforms": [entry]}))
            found = lambda: {child for names in inbox.received() for child in names}  # noqa: E731
        until(lambda: found() == set(frames))
    title = f"{topic} -> /{topic}" if direction == TO_ROS else f"/{topic} -> {topic}"
    status = ros.status(title, "sent == 15")
    assert is_static == (status["relayed"] == 15)


def test_max_age_drops_only_the_old_frames(robot):
    ros_class(TF)
    robot.bridge(route(TO_HORUS, "tf", "TFMessage", ros_type=TF, max_age_ms=20_000))
    message = transforms("fresh")
    message.transforms += transforms("old", stamp=5).transforms
    with hb.Topic(hb.TFMessage) as topic:
        topic.recv()
        sender = robot.ros().publisher(TF, "tf")
        sender.await_match()
        sender.send(message)
        assert [t.child_frame for t in topic.recv(timeout=30).transforms] == ["fresh"]


def test_a_two_way_stop_is_not_echoed(robot):
    robot.bridge(STOP.route(BOTH, "estop"), SPEED.route(TO_HORUS, "speed"))
    ros, horus = robot.ros(), robot.horus()
    sender, motor = STOP.ends(TO_HORUS, horus, ros, "estop")
    watcher = STOP.ros_listener(robot.ros(), "estop")
    connect_stop(sender, motor, watcher)
    sender.send(True)
    await_upkeep(ros, "estop -> /estop")
    speed, base = SPEED.ends(TO_HORUS, horus, ros, "speed")
    connect(speed, base)
    speed.send(1)
    assert (heard(base, 1), motor.received(), watcher.received()) == ([1], [True], [True])


def test_a_writer_that_closes_hides_what_a_dead_subscriber_left_unread(robot):
    first = robot.horus()
    SPEED.slow_listener(first, "speed", capacity=16)
    with contextlib.closing(ends.open_ring(robot.namespace, "speed", hb.CmdVel, None)) as ring:
        writer = ends.open_writer(ring, replay=False)
        assert writer.send(hb.CmdVel(1.0, 0.0).to_bytes())
        first.kill()
        until(lambda: ring.namespace.has_died(first.process.pid))
        writer.close()
        assert SPEED.slow_listener(robot.horus(), "speed", capacity=16).tick() == []
