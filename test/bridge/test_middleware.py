"""The bridge's decisions on a middleware other than Fast DDS, from a recording of Cyclone DDS."""

import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace

import pytest
import yaml

from horus_bridge.bridge.topics.sequences import Sequences
from horus_bridge.ros.losses import LossMeter
from horus_bridge.ros.middleware import CYCLONE, Middleware, middleware_named
from horus_bridge.ros.own_endpoints import NAMELESS, Entry, OwnEndpoints, Traits
from horus_bridge.ros.rcl import Profile

from support.numbers import (
    TITLES,
    TO_HORUS,
    connect,
    horus_listener,
    horus_sender,
    ros_listener,
    ros_sender,
    route,
)
from support.waiting import until

STAMPED = "geometry_msgs/msg/TwistStamped"
RECORDING = yaml.safe_load((Path(__file__).parents[1] / "data" / "cyclone.yaml").read_text())
OWN_PUBLISHER = bytes.fromhex(RECORDING["own_publisher"])


def entries(graph):
    return [
        Entry(
            bytes.fromhex(row["gid"]),
            row["node"],
            Traits("/cmd_vel", row["is_publisher"], "Twist", row["reliable"], False),
        )
        for row in RECORDING[graph]
    ]


PEERS, EVERYONE = entries("graph_before"), entries("graph_after")
OURS = [entry for entry in EVERYONE if entry not in PEERS]


def gids(some):
    return {entry.gid for entry in some}


def opened(middleware=CYCLONE, older=PEERS):
    own = OwnEndpoints("/horus_bridge", middleware)
    own.learn_process(OWN_PUBLISHER)
    return own, [own.add(entry.traits, gids(older)) for entry in OURS]


@pytest.mark.parametrize("identifier", ["rmw_cyclonedds_cpp", "rmw_zenoh_cpp", "rmw_of_tomorrow"])
@pytest.mark.parametrize("order", [1, -1])
def test_our_entries_are_told_from_peers_and_from_a_namesakes(identifier, order):
    own, _ = opened(middleware_named(identifier))
    assert len(OURS) == 3
    assert own.among(EVERYONE[::order]) == gids(OURS)


def test_comparing_gids_would_find_none_of_them():
    own, _ = opened(Middleware("like Fast DDS", process_gid_size=12))
    assert own.among(EVERYONE) == set()


def test_a_namesake_is_a_peer_while_our_own_entries_are_late():
    own, _ = opened()
    assert own.among(PEERS) == set()


def test_a_namesake_that_comes_later_still_leaves_a_peer_of_each_kind():
    own, _ = opened(older=[])
    left = [entry for entry in EVERYONE if entry.gid not in own.among(EVERYONE)]
    assert sorted(entry[1:] for entry in left) == sorted(entry[1:] for entry in PEERS)


def test_the_entries_of_closed_endpoints_are_no_peers_while_they_go():
    own, endpoints = opened()
    for endpoint in endpoints:
        own.remove(endpoint)
    leaving = [entry._replace(node=NAMELESS) for entry in OURS]
    assert own.among([*PEERS, *leaving]) == gids(OURS)
    # These have a name, so they are a namesake's.
    assert own.among(EVERYONE) == set()


COUNTING = """
import time, rclpy
from horus_bridge.ros import middleware, output, rcl
middleware.KNOWN.clear()
output.reserve_stdout()
rclpy.init(args=["", "--ros-args", "-r", "__ns:=/robot", "-r", "wheels:=/speed"])
ros = rcl.RawNode(rclpy.create_node("twin"))
TWIST = "geometry_msgs/msg/Twist"
ends = [ros.publisher(TWIST, "wheels", rcl.Profile(True, True), 1)]
for reliable in (True, False):
    ends += [ros.subscription(TWIST, "wheels", rcl.Profile(reliable, False), 1, None)]
queries = (ros.node.get_publishers_info_by_topic, ros.node.get_subscriptions_info_by_topic)
while sum("UNKNOWN" not in info.node_name for query in queries for info in query("/speed")) < 5:
    time.sleep(0.05)
for _ in range(2):
    print([len(ros.peers("/speed", publishers)) for publishers in (True, False)])
    while ends:
        ends.pop().close()
"""


def test_counting_finds_the_peers_in_a_live_graph(robot):
    node = robot.ros()
    ros_sender(node), ros_listener(node)
    output = subprocess.check_output(
        [sys.executable, "-c", COUNTING], env=robot.environment, text=True, timeout=120
    )
    assert output.splitlines() == ["[1, 1]"] * 2


@pytest.mark.parametrize("order", ["as_taken", "best_effort_first"])
def test_each_command_passes_once_though_the_clock_steps_back(order):
    messages = RECORDING["messages"]
    if order == "best_effort_first":
        messages = sorted(messages, key=lambda row: (row["value"] % 100, row["reliable"]))
    lost = []
    sequences = Sequences(lost.append)
    passed = [
        row["value"]
        for row in messages
        if (publisher := bytes.fromhex(row["publisher"])) != OWN_PUBLISHER
        and sequences.is_new(
            Profile(row["reliable"], False), publisher, row["sequence"], row["sent_ns"]
        )
    ]
    assert (sorted(passed), lost) == ([*range(6), *range(100, 106)], [])


@dataclass
class Queue:
    taken: int = 0
    waiting: int = 0
    never_came: int = 0

    def is_empty(self):
        return not self.waiting

    def lost(self):
        return self.never_came


@pytest.mark.parametrize("silent", [[], [Queue()]], ids=["alone", "beside_one_that_hears_nobody"])
def test_what_a_pause_loses_is_counted_and_a_publisher_that_leaves_is_not(silent):
    """Cyclone rang 501 times for 501 messages, kept 8, reported none lost, and then rang once more
    when their publisher left."""
    bell, queue = SimpleNamespace(events=501), Queue(waiting=8)
    meter = LossMeter(bell, depth=8)
    assert meter.total([queue, *silent]) == 0
    queue.taken, queue.waiting = 8, 0
    assert meter.total([queue, *silent]) == 493
    bell.events = 502
    assert meter.total([queue, *silent]) == 493
    bell.events, queue.taken, queue.never_came = 602, 108, 7
    assert meter.total([queue, *silent]) == 500


def test_a_message_that_two_subscriptions_lose_counts_once():
    meter = LossMeter(SimpleNamespace(events=1000), depth=8)
    assert meter.total([Queue(taken=8), Queue(taken=8)]) == 492


def test_with_both_ends_in_horus_the_bridge_does_not_subscribe_to_itself(robot):
    """If it did, its own Twist would hold the topic, and a TwistStamped node would be left out."""
    bridge, ros = robot.bridge(), robot.ros()
    sender, listener = horus_sender(robot.horus()), horus_listener(robot.horus())
    connect(sender, listener)
    until(lambda: ros.endpoints("/speed")[0])
    connect(sender, ros.subscriber(STAMPED, "/speed", "m.twist.linear.x"))
    assert "/speed -> speed" not in bridge.log()
    make = "TwistStamped(twist=Twist(linear=Vector3(x=float(n))))"
    connect(ros.publisher(STAMPED, "/speed", make), listener)


def test_a_publisher_that_leaves_has_lost_nothing(robot):
    bridge, ros = robot.bridge(route(TO_HORUS)), robot.ros()
    listener = horus_listener(robot.horus())
    for _ in range(3):
        connect(sender := ros_sender(ros), listener)
        sender.close()
    connect(ros_sender(ros), listener)
    assert "dropped.lost_in_dds" not in ros.status(TITLES[TO_HORUS]), bridge.log()
