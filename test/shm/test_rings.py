"""Rings in every mode, with the wheel and our library as each other's peers."""

import itertools
import threading

import pytest

from horus_bridge import CmdVel, Topic
from horus_bridge.shm.header import Mode
from horus_bridge.shm.participants import Role

from support.waiting import until

WHEEL, OURS = "horus", "horus_bridge"
TORN = -1
# The type, its message for the number n, and that number back if the message is whole.
KINDS = {
    "small": ("CmdVel", "CmdVel(n, -n, n)", "m.linear == -m.angular == m.timestamp_ns"),
    "large": (
        "Odometry",
        "Odometry(n, 0.0, 0.0, 0.0, n, n)",
        "m.x == m.angular_velocity == m.timestamp_ns",
    ),
    "inline": (
        "CompressedImage",
        "CompressedImage('png', bytes([n % 256]) * 900, n)",
        "m.data == bytes([m.width % 256]) * 900",
    ),
    "spilled": (
        "CompressedImage",
        "CompressedImage('png', bytes([n % 256]) * 9000, n)",
        "m.data == bytes([m.width % 256]) * 9000",
    ),
}
EACH = 1_000_000


def publisher(node, kind, topic, capacity):
    return node.publisher(KINDS[kind][0], topic, KINDS[kind][1], capacity)


def subscriber(node, kind, topic, capacity):
    type_name, _, is_whole = KINDS[kind]
    number = "m.width" if type_name == "CompressedImage" else "m.timestamp_ns"
    return node.subscriber(type_name, topic, f"{number} if {is_whole} else {TORN}", capacity)


def settle(publishers, subscribers):
    """A change of mode may cost HORUS peers some messages, so it must be over first."""
    probes = itertools.count(EACH - 100_000)

    def all_hear(sender, probe):
        sender.send(probe)
        try:
            return until(lambda: all(probe in each.received() for each in subscribers), 0.2)
        except TimeoutError:
            return False

    for sender in publishers * 2:
        until(lambda sender=sender: all(all_hear(sender, next(probes)) for _ in range(5)))
    for each in subscribers:
        each.clear()


def send_together(publishers, numbers):
    calls = [
        each.begin("send", *(EACH * at + n for n in numbers)) for at, each in enumerate(publishers)
    ]
    for result in calls:
        result()


def by_publisher(numbers, count):
    return [[n % EACH for n in numbers if n // EACH == at] for at in range(count)]


@pytest.fixture(scope="module")
def nodes(shared_robot):
    return {library: [shared_robot.horus(library) for _ in range(3)] for library in (WHEEL, OURS)}


@pytest.mark.parametrize("creator", ["publisher", "subscriber"])
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("senders", "readers"),
    [
        ([WHEEL], [OURS]),
        ([OURS], [WHEEL]),
        ([WHEEL], [OURS, WHEEL, OURS]),
        ([OURS], [WHEEL, WHEEL, OURS]),
        ([WHEEL, OURS, WHEEL], [OURS]),
        ([OURS, WHEEL, OURS], [WHEEL]),
        ([WHEEL, OURS], [OURS, WHEEL]),
    ],
    ids=lambda libraries: "+".join("wheel" if name == WHEEL else "ours" for name in libraries),
)
def test_every_subscriber_gets_every_message(nodes, senders, readers, kind, creator):
    topic, free = (
        f"{kind}.{creator}.{'-'.join(senders)}.{'-'.join(readers)}",
        {key: iter(value) for key, value in nodes.items()},
    )
    opening = {
        "publisher": lambda: [publisher(next(free[name]), kind, topic, 64) for name in senders],
        "subscriber": lambda: [subscriber(next(free[name]), kind, topic, 64) for name in readers],
    }
    opened = {role: opening[role]() for role in sorted(opening, key=lambda role: role != creator)}
    publishers, subscribers = opened["publisher"], opened["subscriber"]
    settle(publishers, subscribers)
    for start in range(0, 200, 10):
        send_together(publishers, range(start, start + 10))
        for each in subscribers:
            each.expect((start + 10) * len(publishers))
    for each in subscribers:
        assert by_publisher(each.received(), len(senders)) == [list(range(200))] * len(senders)
        assert each.count() == 200 * len(senders)
    for each in subscribers + publishers:
        each.close()


@pytest.mark.parametrize("kind", ["small", "large", "inline"])
@pytest.mark.parametrize("readers", [1, 2])
def test_in_a_flood_nothing_is_torn_doubled_or_lost_uncounted(robot, kind, readers):
    publishers = [publisher(robot.horus(name), kind, "flood", 256) for name in (WHEEL, OURS)]
    subscribers = [subscriber(robot.horus(OURS), kind, "flood", 256) for _ in range(readers)]
    settle(publishers, subscribers)

    def counted(reader):
        return (
            reader.count()
            + reader.ask("missed_count")
            + sum(each.ask("dropped_count") for each in publishers)
        )

    before = [counted(reader) for reader in subscribers]
    send_together(publishers, range(20_000))
    for reader, start in zip(subscribers, before, strict=True):
        until(lambda reader=reader, start=start: counted(reader) - start >= 40_000)
        numbers = reader.received()
        assert counted(reader) - start == 40_000
        assert TORN not in numbers
        assert len(set(numbers)) == len(numbers)


@pytest.mark.parametrize("kind", ["small", "large", "spilled"])
@pytest.mark.parametrize("victim", [WHEEL, OURS])
@pytest.mark.parametrize("survivor", [WHEEL, OURS])
def test_a_publisher_killed_in_mid_stream_harms_no_other(robot, kind, victim, survivor):
    doomed = robot.horus(victim)
    publishers = [publisher(node, kind, "t", 512) for node in (robot.horus(survivor), doomed)]
    reader = subscriber(robot.horus(OURS if survivor == WHEEL else WHEEL), kind, "t", 512)
    settle(publishers, [reader])
    publishers[0].stream(range(300), 0.001)
    publishers[1].stream(range(EACH, 2 * EACH), 0.001)
    reader.expect(200)
    doomed.kill()
    whole, cut_short = by_publisher(reader.through(299), 2)
    assert whole == list(range(300))
    assert cut_short == list(range(len(cut_short)))
    assert TORN not in reader.received()


@pytest.mark.parametrize("victim", [WHEEL, OURS])
@pytest.mark.parametrize("sender", [WHEEL, OURS])
def test_a_subscriber_killed_in_mid_stream_harms_no_other(robot, victim, sender):
    doomed, source = robot.horus(victim), publisher(robot.horus(sender), "large", "t", 512)
    readers = [
        subscriber(node, "large", "t", 512)
        for node in (robot.horus(OURS if sender == WHEEL else WHEEL), doomed)
    ]
    settle([source], readers)
    source.stream(range(1200), 0.001)
    readers[1].expect(100)
    doomed.kill()
    assert readers[0].through(1199) == list(range(1200))


def test_a_slot_that_a_dead_writer_left_unfinished_is_skipped_and_counted(robot):
    with Topic(CmdVel) as writer, Topic(CmdVel) as reader:
        reader.recv()
        writer._link.ring.memory.add(64, 8, 1)
        writer.send(CmdVel(2.0, 0.0))
        assert reader.recv(timeout=30).linear == 2.0
        assert reader.missed_count() == 1


def test_modes_follow_the_participants(robot):
    wheel = robot.horus()
    source = publisher(wheel, "small", "t", 16)
    source.send(1)
    modes = []
    with (
        Topic(CmdVel, endpoint="t") as first,
        Topic(CmdVel, endpoint="t") as second,
        Topic(CmdVel, endpoint="t") as sender,
    ):
        for step in (first.recv, lambda: sender.send(CmdVel(0, 0)), second.recv):
            step()
            modes.append(robot.topic("t").mode)
        assert (source.ask("pub_count"), source.ask("sub_count")) == (2, 2)
    assert modes == [Mode.SpscShm, Mode.MpscShm, Mode.PodShm]
    assert (source.ask("pub_count"), source.ask("sub_count")) == (1, 0)


def test_a_passive_reader_changes_nothing_and_keeps_the_queue_open(robot):
    source = publisher(robot.horus(), "small", "t", 16)
    with Topic(CmdVel, endpoint="t", passive=True) as reader:
        reader.recv()
        for number in range(100):
            assert source.try_send(number)
            assert reader.recv(timeout=30).linear == number
        assert (source.ask("sub_count"), source.ask("dropped_count")) == (0, 0)


def test_a_dead_subscriber_is_evicted_at_once(robot):
    doomed = robot.horus()
    subscriber(doomed, "small", "t", 16)
    with Topic(CmdVel, endpoint="t") as topic:
        assert topic.sub_count() == 1
        doomed.kill()
        until(lambda: topic.sub_count() == 0, patience=4)
        assert all(topic.send(CmdVel(1, 0)) for _ in range(100))
    assert robot.files() == []


def test_without_replay_a_late_subscriber_gets_no_old_command(robot):
    with Topic(CmdVel, endpoint="t", replay=False) as topic:
        topic.send(CmdVel(1, -1, 1))
        reader = subscriber(robot.horus(), "small", "t", None)
        topic.send(CmdVel(2, -2, 2))
        assert reader.through(2) == [2]


def test_simultaneous_creation_gives_one_ring(robot):
    nodes = [robot.horus(name) for name in (WHEEL, OURS, OURS)]
    for round_ in range(60):
        opened = [
            node.begin("publisher", "CmdVel", f"t{round_}", KINDS["small"][1], 64) for node in nodes
        ]
        publishers = [result() for result in opened]
        send_together(publishers, [7])
        with Topic(CmdVel, endpoint=f"t{round_}") as topic:
            assert sorted(message.timestamp_ns for message in topic.recv_all()) == [
                7,
                EACH + 7,
                2 * EACH + 7,
            ]


def test_our_lock_keeps_the_file_when_the_wheel_leaves(robot):
    wheel = robot.horus()
    publisher(wheel, "small", "t", 16).send(1)
    with Topic(CmdVel, endpoint="t") as topic:
        topic.recv()
        wheel.stop()
        assert robot.topic("t").pids(Role.SUBSCRIBER)
    assert robot.files() == []


def test_threads_share_a_topic(robot):
    with Topic(CmdVel, 4096) as writer, Topic(CmdVel) as reader:
        threads = [
            threading.Thread(
                target=lambda at=at: [writer.send(CmdVel(0, 0, EACH * at + n)) for n in range(1000)]
            )
            for at in range(3)
        ]
        for thread in threads:
            thread.start()
        numbers = [reader.recv(timeout=30).timestamp_ns for _ in range(3000)]
    assert by_publisher(numbers, 3) == [list(range(1000))] * 3
