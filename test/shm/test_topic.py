"""The Topic API, dict topics and UDP."""

import socket
import subprocess
import sys
import threading

import numpy as np
import pytest

from horus_bridge import (
    CmdVel,
    CompressedImage,
    HorusTimeoutError,
    Image,
    Imu,
    Topic,
    TopicError,
    TypeMismatchError,
)

from support.remote import RemoteError

VALUES = [
    {"b": 1, "a": [1.5, "x", None], "nested": {"é": True}},
    {"big": 2**64 - 1, "small": -(2**63), "text": "x" * 4000},
    [1, 2, 3],
    "text",
    0.1,
]
SCRIPT = """
from LIBRARY import CmdVel, Topic
sender, reader = Topic(CmdVel, 4), Topic(CmdVel)
print(reader.recv(), reader.name, reader.endpoint, reader.is_network_topic, reader.is_generic())
print([sender.try_send(CmdVel(n, 0.5)) for n in range(6)], reader.pending_count())
print(reader.read_latest().linear, reader.recv().linear, reader.try_recv().linear)
print(sender.pub_count(), sender.sub_count(), sender.dropped_count(), reader.missed_count())
print(Topic(CmdVel, endpoint="left.wheel").name, Topic("notes").is_generic())
"""


def test_a_script_runs_the_same_with_either_import(robot):
    pytest.importorskip("horus")
    theirs, ours = (
        subprocess.check_output(
            [sys.executable, "-c", SCRIPT.replace("LIBRARY", name)],
            env=robot.environment,
            text=True,
        )
        for name in ("horus", "horus_bridge")
    )
    assert ours == theirs


def test_dicts_cross_with_the_wheel(robot):
    wheel = robot.horus()
    with Topic("in") as reader, Topic("out") as sender:
        inbox = wheel.subscriber("dict", "out")
        wheel.publisher("dict", "in", "n").send(*VALUES)
        for value in [*VALUES, {"nan": float("nan"), "tuple": (1, 2)}]:
            sender.send(value)
        assert reader.recv_all() == VALUES
        assert inbox.expect(6) == [*VALUES, {"nan": None, "tuple": [1, 2]}]


@pytest.mark.parametrize(
    "value",
    [
        {"text": "x" * 4096},
        {"raw": b"x"},
        {"array": np.zeros(2)},
        {"f": np.float32(1)},
        {1: 2},
        {"n": 2**64},
        {"c": 1j},
    ],
    ids=["too_large", "bytes", "array", "float32", "key", "huge", "complex"],
)
def test_a_dict_that_cannot_be_carried_raises_what_the_wheel_raises(shared_robot, wheel, value):
    with pytest.raises(RemoteError) as theirs:
        wheel.publisher("dict", "t", "n").send(value)
    with (
        Topic("t", namespace=shared_robot.namespace.name) as topic,
        pytest.raises((TypeError, ValueError)) as ours,
    ):
        topic.send(value)
    assert (
        str(theirs.value)
        .splitlines()[-1]
        .startswith("TypeError" if isinstance(ours.value, TypeError) else "ValueError")
    )


def test_a_full_queue(robot):
    with Topic(CmdVel, 2) as sender, Topic(CmdVel) as reader:
        reader.recv()
        assert [sender.send(CmdVel(n, 0)) for n in range(3)] == [True, True, False]
        with pytest.raises(HorusTimeoutError, match="stayed full"):
            sender.send_blocking(CmdVel(3, 0), 0.01)
        waiting = threading.Thread(target=sender.send_blocking, args=[CmdVel(4, 0), 30])
        waiting.start()
        assert [reader.recv(timeout=30).linear for _ in range(3)] == [0, 1, 4]
        waiting.join()
        assert (
            sender.dropped_count(),
            sender.stats()["send_failures"],
            reader.stats()["messages_received"],
        ) == (1, 2, 3)


def test_with_no_subscriber_the_oldest_are_dropped(robot):
    with Topic(CmdVel, 4) as sender, Topic(CmdVel) as reader:
        assert all(sender.send(CmdVel(n, 0)) for n in range(10))
        assert [message.linear for message in reader.recv_all()] == [6, 7, 8, 9]


def test_recv_waits_while_other_threads_run(robot):
    with Topic(CmdVel) as sender, Topic(CmdVel) as reader:
        assert reader.recv(timeout=0.01) is None
        threading.Timer(0.02, sender.send, [CmdVel(1, 2)]).start()
        assert reader.recv(timeout=30) == CmdVel(1, 2)


def test_misuse_names_the_cause(robot):
    with Topic(CmdVel) as topic:
        with pytest.raises(TypeError, match="carries CmdVel, not Imu"):
            topic.send(Imu.blank())
        with pytest.raises(TypeMismatchError, match=r"carries 'CmdVel'.*not 'Imu'"):
            Topic(Imu, endpoint="cmd_vel")
    with pytest.raises(TopicError, match="is closed"):
        topic.recv()
    with pytest.raises(TopicError, match="capacity"):
        Topic(CmdVel, 0)
    assert robot.files() == []


@pytest.mark.parametrize(
    "name", ["../up", "/root", "a//b", "a b", "x.meta", "x_fanout", "é", "n" * 256]
)
def test_a_name_is_never_a_path(robot, name):
    with pytest.raises(TopicError, match="cannot be a topic"):
        Topic(name)


@pytest.fixture
def port():
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@pytest.mark.parametrize(
    "message",
    [CmdVel(1, 2, 3), CompressedImage("png", bytes(9000)), {"a": 1}],
    ids=["fixed", "serialised", "dict"],
)
def test_udp(port, message):
    type_, endpoint = (
        "name" if isinstance(message, dict) else type(message),
        f"name@127.0.0.1:{port}",
    )
    with Topic(type_, endpoint=endpoint) as sender, Topic(type_, endpoint=endpoint) as reader:
        assert reader.recv() is None
        sender.send(message)
        assert reader.recv(timeout=30) == message
        assert (reader.name, reader.endpoint, reader.is_network_topic) == ("name", endpoint, True)


def test_udp_counts_datagrams_of_another_type_name_or_size(port):
    endpoint = f"name@127.0.0.1:{port}"
    with (
        Topic(CmdVel, endpoint=endpoint) as reader,
        Topic(CmdVel, endpoint=endpoint) as sender,
        socket.socket(type=socket.SOCK_DGRAM) as raw,
    ):
        reader.recv()
        Topic(Imu, endpoint=endpoint).send(Imu.blank())
        Topic(CmdVel, endpoint=endpoint.replace("name", "other")).send(CmdVel(9, 9))
        for datagram in (b"", sender._link._prefix + bytes(15)):
            raw.sendto(datagram, ("127.0.0.1", port))
        sender.send(CmdVel(1, 2))
        assert reader.recv(timeout=30) == CmdVel(1, 2)
        assert reader.missed_count() == 4


@pytest.mark.parametrize(
    ("type_", "endpoint"),
    [(CmdVel, "a@127.0.0.1"), (CmdVel, "a@127.0.0.1:99999"), (Image, "a@127.0.0.1:9")],
)
def test_udp_refuses(type_, endpoint):
    with pytest.raises(TopicError, match=r"name@host:port|cannot go over UDP"):
        Topic(type_, endpoint=endpoint)
