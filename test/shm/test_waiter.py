"""Waiters that share their polling. One that sleeps for an hour sees only what another does."""

import threading
import time

import pytest

from horus_bridge import CmdVel
from horus_bridge.shm import ends
from horus_bridge.shm._native import Bell, Waiter
from horus_bridge.shm.ring import Presence

HOUR_NS, PATIENCE_S = 3600 * 10**9, 20


@pytest.fixture
def open_topic(robot):
    rings = []

    def open_(name):
        rings.append(ring := ends.open_ring(robot.namespace, name, CmdVel, 16))
        writer, reader = (
            ends.open_writer(ring, False),
            ends.open_reader(ring, CmdVel, Presence.PASSIVE),
        )
        return lambda: writer.send(CmdVel(1.0, 0.0).to_bytes()), reader.cursor

    yield open_
    for ring in rings:
        ring.close()


def seconds_to_notice(waiter, send, cursor):
    sending = threading.Timer(0.1, send)
    sending.start()
    began = time.monotonic()
    while not (ready := waiter.wait(PATIENCE_S)):
        assert time.monotonic() - began < PATIENCE_S
    sending.join()
    assert ready == [cursor]
    return time.monotonic() - began


def test_a_senior_polls_for_its_junior(open_topic):
    senior, junior = ends.make_waiter(), Waiter(HOUR_NS, HOUR_NS, 0)
    (send_own, own), (send, cursor) = open_topic("senior"), open_topic("junior")
    senior.watch([own])
    junior.watch([cursor])
    senior.team_up((), (junior,))
    junior.team_up((senior,), ())
    senior.wait(0)
    polling = threading.Thread(target=senior.wait, args=[2 * PATIENCE_S])
    polling.start()
    try:
        assert seconds_to_notice(junior, send, cursor) < PATIENCE_S
    finally:
        send_own()
        polling.join()
        junior.team_up((), ())


def test_a_junior_does_not_depend_on_a_senior_that_is_held_up(open_topic):
    senior, junior = ends.make_waiter(), ends.make_waiter()
    send, cursor = open_topic("junior")
    senior.watch([open_topic("senior")[1]])
    senior.wait(0)
    junior.watch([cursor])
    junior.team_up((senior,), ())
    assert seconds_to_notice(junior, send, cursor) < PATIENCE_S


def test_a_team_has_only_waiters():
    with pytest.raises(TypeError, match="only waiters"):
        ends.make_waiter().team_up((None,), ())


@pytest.mark.parametrize("rehearses", [True, False])
def test_a_steady_topic_is_rehearsed_at_most_once_for_each_message(open_topic, rehearses):
    waiter, (send, cursor) = ends.make_waiter(), open_topic("steady")
    cursor.rehearses = rehearses
    waiter.watch([cursor])
    waiter.wait(0)
    rehearsals = []
    for _ in range(30):
        send()
        assert (waiter.wait(0), cursor.is_rehearsal) == ([cursor], False)
        assert cursor.take() is not None
        rehearsals.append(0)
        end = time.monotonic() + 0.01
        while (left := end - time.monotonic()) > 0:
            if waiter.wait(left):
                assert (cursor.is_rehearsal, cursor.take()) == (True, None)
                rehearsals[-1] += 1
    assert max(rehearsals) == rehearses


@pytest.mark.parametrize("rehearses", [True, False])
def test_a_steady_bell_is_rehearsed_at_most_once_for_each_ring(rehearses):
    bell = Bell(waiter := ends.make_waiter())
    bell.rehearses = rehearses
    waiter.watch([bell])
    waiter.wait(0)
    rehearsals = []
    for _ in range(30):
        bell.ring()
        assert (waiter.wait(0), bell.is_rehearsal) == ([bell], False)
        rehearsals.append(0)
        end = time.monotonic() + 0.01
        while (left := end - time.monotonic()) > 0:
            if waiter.wait(left):
                assert bell.is_rehearsal
                rehearsals[-1] += 1
    assert max(rehearsals) == rehearses
