"""Clocks that disagree or step. The test is the clock, so that the answers are known."""

import time

import pytest

from horus_bridge.bridge.topics.ages import Pauses, SendTimes
from horus_bridge.bridge.topics.sequences import Sequences
from horus_bridge.convert.context import Context
from horus_bridge.ros.middleware import NO_SEQUENCE
from horus_bridge.ros.rcl import Profile


class World:
    def __init__(self, monkeypatch, skew):
        self.now, self.skew, self.warnings = 100.0, skew, []
        monkeypatch.setattr(time, "monotonic", lambda: self.now)
        monkeypatch.setattr(time, "time_ns", lambda: int((1e9 + self.now) * 1e9))
        self.pauses = Pauses()
        self._times = SendTimes(self.pauses, Context(report=self.warnings.append))

    def send(self):
        return time.time_ns() + int(self.skew * 1e9)

    def wait_of(self, sent_ns, publisher=b"a"):
        return self.now - self._times.sent_at(publisher, sent_ns)

    def stream(self, seconds):
        """The waits of commands at 10 Hz, each delivered at once."""
        waits = []
        for _ in range(round(10 * seconds)):
            self.now += 0.1
            self.pauses.note_tick()
            waits.append(self.wait_of(self.send()))
        return waits


@pytest.mark.parametrize("skew", [0, 20, -20, -1e8])
def test_a_wait_is_seen_whatever_the_senders_clock_says(monkeypatch, skew):
    world = World(monkeypatch, skew)
    assert max(world.stream(2)) < 0.01
    sent = world.send()
    world.now += 3
    assert world.wait_of(sent) == pytest.approx(3, abs=0.01)
    assert max(world.stream(1)) < 0.01
    assert len(world.warnings) == bool(skew)


@pytest.mark.parametrize("skew", [0, 20, -20])
def test_a_first_message_may_have_waited_for_the_whole_pause(monkeypatch, skew):
    world = World(monkeypatch, skew)
    sent = world.send()
    world.now += 3
    assert world.wait_of(sent) == pytest.approx(3, abs=0.01)


@pytest.mark.parametrize("step", [20, -20, -1.5])
def test_a_clock_that_steps_blocks_commands_for_less_than_a_second(monkeypatch, step):
    world = World(monkeypatch, 0)
    world.stream(1)
    world.skew = step
    assert max(world.stream(3)[8:]) < 0.01


def test_pauses_of_equal_length_are_not_taken_for_a_step(monkeypatch):
    world = World(monkeypatch, 0)
    for pause in (0.3, 1.3, 1.3, 1.3):
        sent = world.send()
        world.now += pause
        assert world.wait_of(sent) == pytest.approx(pause, abs=0.01)
        world.pauses.note_tick()


def test_a_backlog_is_not_taken_for_a_step(monkeypatch):
    world, backlog = World(monkeypatch, 0), []
    world.stream(1)
    for _ in range(50):
        world.now += 0.1
        backlog.append(world.send())
    waits = [world.wait_of(sent) for sent in backlog]
    assert waits == pytest.approx([4.9 - number / 10 for number in range(50)], abs=0.01)


def test_without_sequence_numbers_only_another_subscriptions_copy_is_old():
    reliable, best_effort = Profile(True, False), Profile(False, False)
    sequences = Sequences(lambda count: pytest.fail("nothing was lost"))
    times = [100, 101, 80, 81, 81]
    assert [sequences.is_new(best_effort, b"a", NO_SEQUENCE, at) for at in times] == [True] * 5
    assert [sequences.is_new(reliable, b"a", NO_SEQUENCE, at) for at in (81, 60)] == [False, True]
