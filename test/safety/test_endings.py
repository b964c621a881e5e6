"""Every ending is a stop, and no control stays held."""

import os
import signal
from pathlib import Path

import pytest

from horus_bridge.shm.namespace import process_fields

from support.forms import SPEED, SPEEDS, Form
from support.numbers import EACH_WAY, TO_HORUS, TO_ROS, connect, heard
from support.robot import COMMAND, Bridge
from support.waiting import until

HOUR_MS = 3_600_000
EACH = (TO_ROS, TO_HORUS)
HANDLED = ("SigIgn", "SigCgt")
JOY = Form(
    "JoystickInput",
    "JoystickInput.new_button(0, n[0], 'a', n[1])",
    "((m.event_type, m.element_id), m.value)",
    "sensor_msgs/msg/Joy",
    "Joy(axes=[float(n)] + [0.0] * 7, buttons=[0] * 15 + [n])",
    "sum(m.buttons)",
)


def driving(robot, **keys):
    """A bridge, and a base at speed 5 for each form and direction."""
    cases = [(form, way, f"{name}_{way}") for name, form in SPEEDS.items() for way in EACH]
    keys = {"stop_after_ms": HOUR_MS, **keys}
    bridge = robot.bridge(*(form.route(way, topic, **keys) for form, way, topic in cases))
    horus, ros, bases = robot.horus(), robot.ros(), {TO_ROS: [], TO_HORUS: []}
    for form, way, topic in cases:
        sender, base = form.ends(way, horus, ros, topic)
        connect(sender, base)
        sender.send(5)
        base.through(5)
        bases[way].append(base)
    return bridge, bases


def children(bridge):
    pid = bridge.process.pid
    return list(map(int, Path(f"/proc/{pid}/task/{pid}/children").read_text().split()))


@pytest.mark.parametrize(
    "number", [signal.SIGHUP, signal.SIGQUIT, signal.SIGUSR1, signal.SIGRTMIN + 3], ids=str
)
def test_a_signal_stops_every_base(robot, number):
    bridge, bases = driving(robot)
    assert bridge.stop(number) == 0
    assert [heard(base, 0) for way in EACH for base in bases[way]] == [[5, 0]] * 4
    assert "guardian" not in bridge.log()


def test_every_signal_that_would_end_the_bridge_is_caught(robot):
    bridge = robot.bridge()
    status = Path(f"/proc/{bridge.process.pid}/status").read_text()
    masks = [int(line.split()[1], 16) for line in status.splitlines() if line[:6] in HANDLED]
    left = {n for n in signal.valid_signals() if not (masks[0] | masks[1]) >> (n - 1) & 1}
    harmless = {signal.SIGCHLD, signal.SIGCONT, signal.SIGURG, signal.SIGWINCH}
    crashes = {signal.SIGSEGV, signal.SIGBUS, signal.SIGILL, signal.SIGFPE}
    assert left - harmless - crashes == {signal.SIGKILL, signal.SIGSTOP}


def test_a_signal_during_start_up_ends_the_bridge_cleanly(robot):
    bridge = Bridge([*COMMAND, "run"], robot.environment, robot.directory / "early.log")
    robot.callback(bridge.finish)
    status = Path(f"/proc/{bridge.process.pid}/status")

    def catches_hangup():
        mask = next(line for line in status.read_text().splitlines() if line.startswith("SigCgt"))
        return int(mask.split()[1], 16) & 1

    until(catches_hangup)
    assert "ready" not in bridge.log()
    assert bridge.stop(signal.SIGHUP) == 0


def test_ctrl_z_stops_every_base_first(robot):
    bridge, bases = driving(robot)
    bridge.process.send_signal(signal.SIGTSTP)
    try:
        until(lambda: process_fields(bridge.process.pid)[0] == b"T")
        assert [heard(base, 0) for way in EACH for base in bases[way]] == [[5, 0]] * 4
    finally:
        bridge.process.send_signal(signal.SIGCONT)


def test_a_killed_bridges_guardian_stops_horus_bases_and_is_no_peer_until_then(robot):
    bridge, bases = driving(robot)
    (guardian,) = children(bridge)
    assert f"horus_{robot.namespace.name}" not in Path(f"/proc/{guardian}/maps").read_text()
    os.kill(guardian, signal.SIGTERM)
    bridge.kill()
    assert [heard(base, 0) for base in bases[TO_HORUS]] == [[5, 0]] * 2
    until(lambda: process_fields(guardian)[:1] in ([], [b"Z"]))


def test_the_guardian_stops_a_base_when_the_bridge_hangs_and_is_replaced_if_it_dies(robot):
    bridge = robot.bridge(SPEED.route(TO_HORUS, "speed", stop_after_ms=2000))
    sender, base = SPEED.ends(TO_HORUS, robot.horus(), robot.ros(), "speed")
    (guardian,) = children(bridge)
    os.kill(guardian, signal.SIGKILL)
    until(lambda: children(bridge) not in ([], [guardian]))
    robot.ros().status("/speed -> speed")
    connect(sender, base)
    sender.send(5)
    base.through(5)
    with bridge.paused():
        until(lambda: base.received()[-2:] == [5, 0])


def test_a_fault_stops_the_base_and_says_who_is_cut_off(robot):
    bridge, bases = driving(robot)
    for name in SPEEDS:
        for way in EACH:
            robot.namespace.topic_path(f"{name}_{way}").unlink()
    assert [heard(base, 0) for way in EACH for base in bases[way]] == [[5, 0]] * 4
    topic = f"typed_speed_{TO_HORUS}"
    status = robot.ros().status(f"/{topic} -> {topic}", "'is cut off' in message")
    assert (status["level"], str(bases[TO_HORUS][0].process.pid) in status["message"]) == (1, True)
    assert bridge.process.poll() is None


def held(listener):
    return {control for control, value in dict(listener.received()).items() if value}


def holding(robot, **keys):
    bridge, ros = robot.bridge(JOY.route(TO_HORUS, "joy", **keys)), robot.ros()
    sender, listener = JOY.ends(TO_HORUS, robot.horus(), ros, "joy")
    until(lambda: [sender.send(1), len(held(listener)) == 2][1])
    return bridge, ros, sender, listener


@pytest.mark.parametrize("ending", ["driver", "bridge", "killed_bridge"])
def test_a_joystick_is_released_when_its_source_or_the_bridge_goes(robot, ending):
    bridge, _, sender, listener = holding(robot, capacity=16)
    assert held(listener) == {("axis", 0), ("button", 15)}
    {"driver": sender.close, "bridge": bridge.stop, "killed_bridge": bridge.kill}[ending]()
    until(lambda: not held(listener))


def test_a_route_that_opens_sends_the_whole_state(robot):
    robot.bridge()
    sender, listener = JOY.ends(TO_HORUS, robot.horus(), robot.ros(), "joy")
    sender.await_match()
    sender.send(0)
    controls = [("axis", at) for at in range(8)] + [("button", at) for at in range(16)]
    assert listener.expect(24) == [(control, 0) for control in controls]


@EACH_WAY
def test_stop_after_ms_releases_a_joystick(robot, direction):
    robot.bridge(JOY.route(direction, "joy", stop_after_ms=300))
    sender, listener = JOY.ends(direction, robot.horus(), robot.ros(), "joy")
    press, pressed = ((3, True), 1) if direction == TO_ROS else (1, (("button", 15), 1))
    until(lambda: [sender.send(press), pressed in listener.received()][1])
    until(lambda: not (listener.received()[-1] if direction == TO_ROS else held(listener)))


def test_a_horus_joystick_that_dies_is_released_in_ros(robot):
    robot.bridge()
    horus = robot.horus()
    sender, listener = JOY.ends(TO_ROS, horus, robot.ros(), "joy")
    until(lambda: [sender.send((3, True)), 1 in listener.received()][1])
    horus.kill()
    until(lambda: listener.received()[-1] == 0)


@EACH_WAY
def test_a_rate_limit_does_not_swallow_a_short_press(robot, direction):
    robot.bridge(JOY.route(direction, "joy", max_rate_hz=0.01))
    ros = robot.ros()
    sender, listener = JOY.ends(direction, robot.horus(), ros, "joy")
    until(lambda: [sender.send((3, False) if direction == TO_ROS else 0), listener.count()][1])
    sender.send(*([(3, True), (3, False)] if direction == TO_ROS else [1, 0]))
    pressed = 1 if direction == TO_ROS else (("button", 15), 1)
    listener.through(pressed)
    until(lambda: not (listener.received()[-1] if direction == TO_ROS else held(listener)))


def test_the_guardian_stops_a_base_that_reads_packed_messages(robot):
    keep = "__import__('msgpack').unpackb(m.numpy())['linear']['x']"
    forms = {"packed_speed": SPEED._replace(horus_type="Tensor", horus_keep=keep), "speed": SPEED}
    routes = [form.route(TO_HORUS, t, stop_after_ms=HOUR_MS) for t, form in forms.items()]
    bridge, horus, ros = robot.bridge(*routes), robot.horus(), robot.ros()
    pairs = [form.ends(TO_HORUS, horus, ros, topic) for topic, form in forms.items()]
    for sender, base in pairs:
        connect(sender, base)
        sender.send(5)
        base.through(5)
    bridge.kill()
    assert [heard(base, 0) for _, base in pairs] == [[5, 0]] * 2


def test_each_control_of_a_joystick_reaches_a_dict_topic(robot):
    events = JOY._replace(
        horus_type="dict", horus_keep="((m['event_type'], m['element_id']), m['value'])"
    )
    robot.bridge(dicts="horus", auto=True)
    sender, listener = events.ends(TO_HORUS, robot.horus(), robot.ros(), "joy")
    until(lambda: [sender.send(1), held(listener) == {("axis", 0), ("button", 15)}][1])
    sender.send(0)
    until(lambda: not held(listener))
