"""Damaged shared memory gives a clear error or a counted drop, and no large allocation."""

import contextlib
import os
import random
import struct
import tracemalloc

import pytest

import horus_bridge as hb
from horus_bridge import CmdVel, Topic, TopicError
from horus_bridge.messages import DecodeError
from horus_bridge.messages.generic import decode_value, encode_value
from horus_bridge.shm.pool import FRAME_POOL, pool_id

from support.layouts import full_sample

EXTREMES = [b"\xff" * 8, b"\0" * 8, b"\xff\xff\xff\x7f", b"\0\0\0\x80", b"\1"]
MESSAGES = {
    "CmdVel": CmdVel(1, 2),
    "JointState": hb.JointState(["a"], [1.0]),
    "Image": hb.Image(4, 6),
    "DepthImage": hb.DepthImage(4, 6),
    "PointCloud": hb.PointCloud(5),
    "Tensor": hb.Tensor([2, 3]),
    "inline": hb.CompressedImage("png", bytes(100)),
    "spilled": hb.CompressedImage("png", bytes(5000)),
}


def damaged(raw, chance):
    result = bytearray(raw)
    for _ in range(chance.randint(1, 3)):
        at = chance.randrange(len(raw))
        patch = chance.choice(
            [*EXTREMES, chance.randbytes(1), chance.randbytes(1), chance.randbytes(4)]
        )
        result[at : at + len(patch)] = patch
    return bytes(result[: len(raw)])


@contextlib.contextmanager
def patched(path, offset, patch):
    with open(path, "r+b", buffering=0) as file:
        original = os.pread(file.fileno(), len(patch), offset)
        os.pwrite(file.fileno(), patch, offset)
        try:
            yield
        finally:
            os.pwrite(file.fileno(), original, offset)


@pytest.fixture(autouse=True)
def no_large_allocation():
    tracemalloc.start()
    yield
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20 << 20


@pytest.mark.parametrize(
    ("offset", "patch", "cause"),
    [
        (0, b"NOTHORUS", "magic number is wrong"),
        (8, struct.pack("<I", 3), "header version 3"),
        (12, struct.pack("<I", 24), "24 bytes"),
        (20, b"\7", "encoding is 7"),
        (72, struct.pack("<I", 12), "capacity is 12"),
        (72, struct.pack("<II", 1 << 20, (1 << 20) - 1), "the file has"),
        (216, b"Twist\0", "carries 'Twist'"),
    ],
)
def test_a_wrong_header_is_named(robot, offset, patch, cause):
    robot.horus().publisher("CmdVel", "t")
    with (
        patched(robot.namespace.topic_path("t"), offset, patch),
        pytest.raises(TopicError, match=cause),
    ):
        Topic(CmdVel, endpoint="t")


def test_a_file_cut_short_is_named(robot):
    with Topic(CmdVel, endpoint="whole"):
        robot.namespace.topic_path("t").write_bytes(
            robot.namespace.topic_path("whole").read_bytes()[:100]
        )
        with pytest.raises(TopicError, match="no whole HORUS header"):
            Topic(CmdVel, endpoint="t")


@pytest.mark.parametrize("kind", ["CmdVel", "Image", "spilled"])
@pytest.mark.parametrize("when", ["before opening", "while open"])
def test_random_damage_to_a_header(robot, kind, when):
    message, chance, outcomes = MESSAGES[kind], random.Random(kind), set()
    for round_ in range(150):
        name = f"t{round_}"
        with contextlib.suppress(TopicError), contextlib.ExitStack() as stack:
            first = stack.enter_context(Topic(type(message), 4, name))
            first.send(message)
            first.recv()
            path = robot.namespace.topic_path(name)
            with open(path, "r+b", buffering=0) as file:
                os.pwrite(
                    file.fileno(), damaged(file.read(chance.choice([24, 96, 144, 300])), chance), 0
                )
            outcomes.add("tried")
            topic = (
                first
                if when == "while open"
                else stack.enter_context(Topic(type(message), 4, name))
            )
            for _ in range(6):
                topic.send(message)
                assert all(isinstance(each, type(message)) for each in topic.recv_all())
            topic.read_latest()
            outcomes.add("worked")
    assert outcomes == {"tried", "worked"}


@pytest.mark.parametrize("kind", list(MESSAGES)[1:])
def test_random_damage_to_a_slot(robot, kind):
    message, chance = MESSAGES[kind], random.Random(kind)
    with Topic(type(message), 1, "t") as sender, Topic(type(message), 1, "t") as reader:
        reader.recv()
        header, path = robot.topic("t").header, robot.namespace.topic_path("t")
        start, length = header.geometry()[2], 48 if header.serialised else header.type_size
        for _ in range(400):
            assert sender.send(message)
            with patched(path, start, damaged(path.read_bytes()[start : start + length], chance)):
                assert repr(reader.recv())
        assert reader.stats()["messages_received"] + reader.missed_count() == 400
        sender.send(message)
        assert repr(reader.recv()) == repr(message)


def test_random_damage_to_a_pool_header(robot):
    chance, refused = random.Random(1), 0
    with Topic(hb.Image) as topic:
        topic.send(MESSAGES["Image"])
    path = robot.namespace.base / "tensors" / f"tensor_pool_{pool_id(FRAME_POOL)}"
    with path.open("rb") as file:
        whole = file.read(64 + 56 * 1024)
    for _ in range(100):
        try:
            with (
                patched(path, 0, damaged(whole[:48], chance) + whole[48:]),
                Topic(hb.Image) as topic,
            ):
                topic.send(MESSAGES["Image"])
        except TopicError as error:
            refused += str(path) in str(error)
    assert refused > 50


@pytest.mark.parametrize("name", ["CompressedImage", "OccupancyGrid", "CostMap", "TactileArray"])
def test_random_damage_to_bincode(name):
    type_, whole, chance, refused = getattr(hb, name), full_sample(name), random.Random(name), 0
    for length in range(len(whole)):
        with pytest.raises(DecodeError, match=name):
            type_.from_bytes(whole[:length])
    for _ in range(500):
        try:
            type_.from_bytes(damaged(whole, chance)).to_dict()
        except DecodeError:
            refused += 1
    assert 0 < refused < 500


def test_random_damage_to_messagepack():
    whole, chance, refused = (
        encode_value({"a": [1.5, "text", None, {"b": list(range(20))}]}),
        random.Random(1),
        0,
    )
    for _ in range(2000):
        try:
            encode_value(
                decode_value(
                    damaged(whole[:48], chance)
                    + whole[48:256]
                    + damaged(whole[256:258], chance) * (chance.random() < 0.1)
                    + whole[256:]
                )
            )
        except DecodeError:
            refused += 1
    assert 0 < refused < 2000


@pytest.mark.parametrize(
    "data",
    [
        b"",
        b"\xdd\xff\xff\xff\xff",
        b"\xdb\x7f\xff\xff\xff",
        b"\x91" * 4000,
        b"\x91" * 900 + b"\xc4\0",
        b"\xc4\1x",
        b"\x81\1\1",
    ],
)
def test_hostile_messagepack_is_a_counted_drop(robot, data):
    with Topic(hb.GenericMessage, endpoint="t") as sender, Topic("t") as reader:
        sender.send(hb.GenericMessage(data))
        assert (reader.recv(), reader.missed_count()) == (None, 1)
        assert "MessagePack" in reader.stats()["last_error"]
