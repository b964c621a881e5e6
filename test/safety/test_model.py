"""Real peers join, leave, pause, restart and send at random. Each step must keep the promises."""

import math
import random
import time

import pytest

from support.forms import SPEED, STATE, STOP, Form, RingView
from support.numbers import TO_HORUS, TO_ROS, connect
from support.waiting import let_pass, until

# A robot goes through several schedules in a row, so that later ones start from odd states.
STEPS, SHORT_RUN, FULL_RUN = 8, (2, 2), (50, 10)
JOY = Form(
    "JoystickInput",
    "",
    "(m.element_id, m.value)",
    "sensor_msgs/msg/Joy",
    "Joy(buttons=[n, 0])",
    "",
)
INWARD = {"speed": SPEED, "estop": STOP, "mode": STATE, "joy": JOY}
# The documented limits, in seconds: when a subscriber has stalled, and when a command is stale.
STALL, STALE = 5, 1


def pytest_generate_tests(metafunc):
    robots, schedules = FULL_RUN if metafunc.config.getoption("--soak") else SHORT_RUN
    metafunc.parametrize("seed", range(robots))
    metafunc.parametrize("schedules", [schedules], ids=[""])


class Reader:
    """A HORUS node that reads every topic, but only when it ticks."""

    def __init__(self, model):
        self.node = model.robot.horus()
        self.node.value("0")
        self.replayable = model.replayable_commands()
        self.inboxes = {t: form.slow_listener(self.node, t) for t, form in INWARD.items()}
        self.after = {topic: len(view.received()) for topic, view in model.views.items()}
        self.ticked_at, self.has_stalled = time.monotonic(), False

    def tick(self):
        seen = {topic: inbox.tick() for topic, inbox in self.inboxes.items()}
        self.has_stalled |= time.monotonic() - self.ticked_at > STALL - 1
        self.ticked_at = time.monotonic()
        return seen


class Model:
    def __init__(self, robot, seed):
        self.robot, self.chance = robot, random.Random(seed)
        self.numbers = iter(range(1, 10**6))
        guard = {"stop_after_ms": 3_600_000}
        routes = [
            form.route(TO_HORUS, topic, **guard if topic == "speed" else {})
            for topic, form in INWARD.items()
        ]
        listed = {"topics": [*routes, SPEED.route(TO_ROS, "out"), STOP.route(TO_ROS, "out_estop")]}
        self.config = listed if seed % 2 else {"rules": [{"match": "speed", **guard}]}
        self.bridge, self.ros, self.guard = robot.bridge(**self.config), robot.ros(), robot.horus()
        self.out = SPEED.horus_sender(self.guard, "out")
        self.out_estop = STOP.horus_sender(self.guard, "out_estop")
        self.horus_estop = STOP.horus_sender(self.guard, "estop")
        for topic, form in INWARD.items():
            self.guard.publisher(form.horus_type, topic)  # It only makes the file.
        self.views = {topic: RingView(robot, form, topic) for topic, form in INWARD.items()}
        self.readers, self.changed_at = [], -math.inf
        self.readers.append(Reader(self))
        self.base = SPEED.ros_listener(self.ros, "out")
        self.ros_motor = STOP.ros_listener(self.ros, "out_estop")
        self.speed = SPEED.ros_sender(self.ros, "speed")
        self.estop = STOP.ros_sender(self.ros, "estop", latched=True, depth=1)
        self.joy = self.rival = None
        self.latched = {}
        self.is_engaged, self.forbidden = False, set()
        self.connect()

    def connect(self):
        connect(self.speed, self.views["speed"])
        connect(self.out, self.base)
        # A report that shows this one has counted every probe.
        self.speed.send(math.nan)
        self.counted, self.sent = self.status("'dropped.not_finite' in locals()")["sent"], 0
        self.estop.await_match()

    def replayable_commands(self):
        """How many of the newest a newcomer may get: none, unless it joins soon after a change."""
        now, count = time.monotonic(), len(self.views["speed"].received())
        is_soon, self.changed_at = now - self.changed_at < STALL + 1, now
        return count if is_soon else 0

    def status(self, condition="True"):
        return self.ros.status("/speed -> speed", condition)

    def drive(self, *values):
        self.speed.send(*values)
        self.sent += len(values)

    def settle(self):
        """A fresh command gets through, whatever came before. A busy machine may need two."""
        for sender, listener in ((self.drive, self.views["speed"]), (self.out.send, self.base)):
            number, again_at = next(self.numbers), 0
            while number not in listener.received():
                if time.monotonic() > again_at:
                    sender(number := next(self.numbers))
                    again_at = time.monotonic() + 3 * STALE
                let_pass(0.002)
                assert self.bridge.process.poll() is None

    def send_commands(self):
        self.drive(*(next(self.numbers) for _ in range(self.chance.randint(1, 5))), math.nan)
        self.out.send(math.inf, next(self.numbers))

    def press_the_stop_in_ros(self):
        view = self.views["estop"]
        count, values = len(view.received()), self.chance.choice([[True], [True, False]])
        for value in values:
            self.estop.send(value)
            until(lambda value=value: view.received()[count:][-1:] == [value])
        self.is_engaged = values[-1]

    def engage_in_horus(self):
        self.horus_estop.send(True)
        self.is_engaged = True
        self.ros_motor.clear()
        self.out_estop.send(True)
        self.ros_motor.through(True)

    def latch_a_mode(self):
        if len(self.latched) < 3:
            sender = STATE.ros_sender(self.ros, "mode", latched=True, depth=1)
        else:
            sender = self.chance.choice(list(self.latched))
        self.latched[sender] = next(self.numbers)
        sender.send(self.latched[sender])
        self.views["mode"].through(self.latched[sender])

    def hold_or_drop_the_joystick(self):
        view = self.views["joy"]
        if self.joy:
            self.joy = self.joy.close()
            until(lambda: not any(dict(view.received()).values()))
        else:
            self.joy = JOY.ros_sender(self.ros, "joy")
            until(lambda: [self.joy.send(1), any(dict(view.received()).values())][1])

    def join_a_subscriber(self):
        if len(self.readers) == 3:
            self.kill_a_subscriber()
        # Time for the bridge to see who has left, and to put the last command out of reach.
        self.status()
        self.status()
        reader = Reader(self)
        self.readers.append(reader)
        replayed = [speed for speed in reader.inboxes["speed"].received() if speed]
        assert len(replayed) <= reader.replayable
        self.settle()
        wanted = set(self.latched.values())
        until(lambda: wanted <= set(reader.tick()["mode"]), STALL)
        until(lambda: not self.is_engaged or reader.tick()["estop"][-1:] == [True], STALL)

    def join_a_publisher(self):
        if self.rival:
            self.rival.kill()
        self.rival = self.robot.horus()
        SPEED.horus_sender(self.rival, "speed").send(next(self.numbers))
        self.changed_at = time.monotonic()

    def kill_a_subscriber(self):
        if len(self.readers) > 1:
            self.readers.pop(self.chance.randrange(len(self.readers))).node.kill()

    def pause_the_bridge(self):
        view, is_long = self.views["speed"], self.chance.random() < 0.5
        count = len(view.received())
        with self.bridge.paused():
            stale = [next(self.numbers) for _ in range(3)]
            self.drive(*stale, 0)
            self.out.send(*stale)
            self.estop.send(False)
            let_pass(0.3)
            self.horus_estop.send(True)
            let_pass(STALE * is_long)
        self.is_engaged = True
        self.forbidden |= set(stale) if is_long else set()
        until(lambda: 0 in view.received()[count:])

    def restart_the_bridge(self):
        view, is_killed = self.views["speed"], self.chance.random() < 0.3
        self.check_counts()
        if is_killed:
            self.bridge.kill()
        else:
            assert self.bridge.stop() == 0
        until(lambda: view.received()[-1] == 0)
        until(lambda: not any(dict(self.views["joy"].received()).values()))
        self.joy = self.joy and self.joy.close()
        for reader in self.readers:
            reader.tick()
        self.bridge, self.changed_at = self.robot.bridge(**self.config), time.monotonic()
        self.connect()
        # What ROS has latched comes again, and an engage among it is never held back.
        self.status()
        self.is_engaged = self.is_engaged or self.views["estop"].received()[-1:] == [True]

    def check_counts(self):
        status = self.status(f"sent == {self.counted + self.sent}")
        assert status["sent"] == status["relayed"] + status["dropped"]

    def check(self):
        written = {topic: view.received() for topic, view in self.views.items()}
        assert written["estop"][-1:] == [True] or not self.is_engaged
        assert written["mode"] == sorted(written["mode"])
        for speeds in (written["speed"], self.base.received()):
            assert all(map(math.isfinite, speeds))
            assert not self.forbidden & set(speeds)
            moving = [speed for speed in speeds if speed > 0]
            assert moving == sorted(set(moving))
        for reader in self.readers:
            if self.chance.random() < 0.4 or time.monotonic() - reader.ticked_at > STALL / 3:
                self.check_reader(reader, written)

    def check_reader(self, reader, written):
        for topic, seen in reader.tick().items():
            due, now = written[topic][reader.after[topic] :], self.views[topic].received()
            if not reader.has_stalled:
                ends = range(len(written[topic]), len(now) + 1)
                is_whole = any(now[max(end - len(seen), 0) : end] == seen for end in ends)
                assert is_whole, (topic, seen, now)
                assert len(seen) >= len(due), (topic, seen, due)


ACTIONS = [
    *[Model.send_commands] * 2,
    Model.press_the_stop_in_ros,
    Model.engage_in_horus,
    Model.latch_a_mode,
    Model.hold_or_drop_the_joystick,
    *[Model.join_a_subscriber] * 2,
    Model.join_a_publisher,
    Model.kill_a_subscriber,
    Model.pause_the_bridge,
    Model.restart_the_bridge,
]


@pytest.mark.soak
def test_random_schedules(robot, seed, schedules):
    model = Model(robot, seed)
    for _ in range(schedules):
        for action in model.chance.choices(ACTIONS, k=STEPS):
            print(f"{time.time():.3f} {action.__name__}")
            action(model)
            model.settle()
            model.check()
        model.check_counts()
