"""Actions between rclpy and the wheel. The servers act on a goal's `order`: see ros_calls.py."""

import signal

import pytest

from horus_bridge import ActionClient, ActionServer

from support.calls import FIBONACCI, action, await_offer, horus_node, paused, report, ros_node
from support.waiting import until

FOREVER = 100


class Link:
    """A server on one side, and a client on the other."""

    def __init__(self, robot, side, config=None, will_be_killed=False, **server_keys):
        ros, horus = ros_node(robot, will_be_killed), horus_node(robot)
        if side == "ros":
            self.server_node, self.client_node = ros, horus
            self.server = ros.action_server(FIBONACCI, "/count", **server_keys)
            self.client = horus.action_client("count")
        else:
            self.server_node, self.client_node = horus, ros
            self.server = horus.action_server("count", **server_keys)
            self.client = ros.action_client(FIBONACCI, "/count")
        self.bridge = robot.bridge(
            **({"actions": [action("count", side, **config)]} if config else {})
        )
        await_offer(robot, "count.goal") if side == "ros" else self.client.await_server()

    def running_goal(self, order=FOREVER):
        goal = self.client.send(order=order)
        self.client.feedback(goal)
        return goal


both_ways = pytest.mark.parametrize("side", ["ros", "horus"])


@both_ways
def test_each_way_that_a_goal_ends(robot, side):
    link = Link(robot, side)
    client = link.client
    goal = link.running_goal()
    client.cancel(goal)
    assert client.ending(goal) == ("canceled", {"sequence": [0]})
    goal = client.send(order=20)
    assert client.ending(goal) == ("succeeded", {"sequence": list(range(20))})
    # ROS itself may deliver the last feedback after the result, and rclpy then discards it.
    lengths = [len(feedback["sequence"]) for feedback in client.feedback(goal)]
    assert lengths == list(range(1, len(lengths) + 1))
    assert client.ending(client.send(order=-1))[0] == "rejected"
    assert client.ending(client.send(order=0)) == ("aborted", {"sequence": []})
    goals = [link.running_goal(FOREVER + extra) for extra in range(3)]
    client.cancel_all()
    assert [client.ending(goal)[0] for goal in goals] == ["canceled"] * 3
    assert [goal["order"] for goal in link.server.goals()] == [100, 20, -1, 0, 100, 101, 102]
    route = report(robot, "count", lambda route: route.relayed == 7)
    ends = {"succeeded": 1, "rejected": 1, "aborted": 1, "canceled": 4}
    assert (route.dropped, route.others.items() >= ends.items()) == ({}, True)


@both_ways
def test_a_new_goal_preempts_the_old(robot, side):
    link = Link(robot, side, preempts=True)
    old, new = link.running_goal(), link.client.send(order=2)
    assert link.client.ending(old) == ("aborted", {"sequence": [0]})
    assert link.client.ending(new) == ("succeeded", {"sequence": [0, 1]})


def test_ros_clients_get_status_late_results_and_cancel_codes(robot):
    link = Link(robot, "horus")
    client = link.client
    done = client.send(order=2, asks_result=False)
    client.await_status(done, "succeeded")
    assert client.cancel(done) == (3, 0)
    older, newer = link.running_goal(), link.running_goal()
    client.await_status(newer, "executing")
    with paused(link.server_node.process):
        assert client.cancel_all(accepted_up_to=older) == 1
        client.await_status(older, "canceling")
    client.await_status(older, "canceled")
    client.await_status(newer, "executing")
    link.server_node.kill()
    client.await_server(False)
    assert client.ending(done) == ("succeeded", {"sequence": [0, 1]})


def test_a_goal_of_a_silent_server_is_accepted(robot):
    link = Link(robot, "horus", reports=False)
    goal = link.client.send(order=FOREVER)
    assert link.client.cancel(goal) == (0, 1)
    assert link.client.ending(goal)[0] == "canceled"


@both_ways
def test_goals_abort_when_their_server_is_killed(robot, side):
    link = Link(robot, side, will_be_killed=side == "ros")
    goal = link.running_goal()
    link.server_node.kill()
    if side == "ros":
        successor = ros_node(robot).action_server(FIBONACCI, "/count")
    assert link.client.ending(goal)[0] == "aborted"
    if side == "horus":
        link.client.await_server(False)
        successor = horus_node(robot).action_server("count")
        link.client.await_server()
    else:
        await_offer(robot, "count.goal")
    assert link.client.ending(link.client.send(order=1))[0] == "succeeded"
    assert successor.goals() == [{"order": 1}]


def test_the_goal_of_a_killed_horus_client_is_canceled_and_no_other(robot):
    link = Link(robot, "ros")
    other = horus_node(robot).action_client("count")
    kept = other.send(order=FOREVER + 1)
    other.feedback(kept)
    link.running_goal()
    link.client_node.kill()
    assert link.server.goals("canceled", 1) == [{"order": FOREVER}]
    assert report(robot, "count", lambda route: route.relayed).others["in_flight"] == 1


def test_a_goal_outlives_its_ros_client_as_in_ros(robot):
    link = Link(robot, "horus")
    link.running_goal()
    link.client_node.kill()
    successor = ros_node(robot).action_client(FIBONACCI, "/count")
    assert successor.cancel_all() == 1
    assert link.server.goals("canceled", 1) == [{"order": FOREVER}]


@both_ways
def test_goals_are_canceled_when_the_bridge_ends(robot, side):
    link = Link(robot, side)
    goal = link.running_goal()
    assert link.bridge.stop(signal.SIGTERM) == 0
    assert link.server.goals("canceled", 1) == [{"order": FOREVER}]
    # Aborted only if the server took over a second to stop.
    assert link.client.ending(goal)[0] in ("canceled", "aborted")


@both_ways
def test_the_next_bridge_cancels_the_goals_of_one_that_was_killed(robot, side):
    link = Link(robot, side, {"timeout_ms": 30_000})
    link.running_goal()
    report(robot, "count", lambda route: route.others["in_flight"])
    link.bridge.kill()
    assert link.server.goals("canceled") == []
    successor = robot.bridge(actions=[action("count", side)])
    assert link.server.goals("canceled", 1) == [{"order": FOREVER}]
    successor.stop()
    assert [file for file in robot.files() if "goals/" in file] == []


def test_the_library_ends_goals_when_the_bridge_is_killed(robot):
    ros = ros_node(robot)
    ros.action_server(FIBONACCI, "/there")
    ros_client = ros.action_client(FIBONACCI, "/here")
    with ActionServer("here") as server, ActionClient("there") as client:
        bridge = robot.bridge()
        sent = client.send_goal({"order": FOREVER}, timeout=30)
        until(sent.feedback)
        ros_client.await_server()
        accepted = ros_client.begin("send", order=FOREVER)
        (served,) = server.poll(30)
        accepted()
        bridge.kill()
        until(lambda: server.poll()[0].cancel_requested)
        assert (sent.wait(30), sent.status) == (True, "aborted")
        assert served.request == {"order": FOREVER}


def test_a_goal_that_ros_accepts_too_late_is_canceled(robot):
    link = Link(robot, "ros", {"timeout_ms": 1500})
    with paused(link.server_node.process):
        status, result = link.client.ending(link.client.send(order=FOREVER))
    assert (status, "timeout_ms" in result["error_"]) == ("rejected", True)
    assert link.server.goals("canceled", 1) == [{"order": FOREVER}]


def test_a_goal_that_the_library_did_not_take_in_time_never_runs(robot):
    client = ros_node(robot).action_client(FIBONACCI, "/count")
    with ActionServer("count") as server:
        robot.bridge(actions=[action("count", "horus", timeout_ms=500)])
        client.await_server()
        assert client.ending(client.send(order=1))[0] == "rejected"
        assert server.poll() == []


def test_a_result_that_does_not_fit_is_no_success(robot):
    client = ros_node(robot).action_client(FIBONACCI, "/count")
    with ActionServer("count") as server:
        bridge = robot.bridge()
        client.await_server()
        sent = client.begin("send", order=1)
        (goal,) = server.poll(30)
        goal.publish_feedback({"sequence": "none"})
        goal.succeed({"sequence": [1.5]})
        assert client.ending(sent())[0] == "aborted"
    bridge.logs("the goal succeeded, but its result cannot cross")
    route = report(robot, "count", lambda route: route.dropped)
    assert (route.dropped, route.others["feedback_dropped"]) == ({"unconvertible": 1}, 1)


def test_two_clients_that_count_from_1_cannot_take_over_a_goal(robot):
    server = ros_node(robot).action_server(FIBONACCI, "/count")
    first = horus_node(robot).action_client("count", counts_from_1=True)
    robot.bridge()
    await_offer(robot, "count.goal")
    assert first.ending(first.send(order=2)) == ("succeeded", {"sequence": [0, 1]})
    second = horus_node(robot).action_client("count", counts_from_1=True)
    status, result = second.ending(second.send(order=3))
    assert (status, "its own goal_id" in result["error_"]) == ("rejected", True)
    assert server.goals() == [{"order": 2}]


@both_ways
def test_the_next_bridge_cancels_a_goal_whose_client_has_gone_too(robot, side):
    link = Link(robot, side)
    link.running_goal()
    report(robot, "count", lambda route: route.others["in_flight"])
    link.bridge.kill()
    link.client_node.kill()
    robot.bridge()
    assert link.server.goals("canceled", 1) == [{"order": FOREVER}]


def test_a_goal_is_canceled_when_its_lost_ros_server_returns(robot):
    link = Link(robot, "ros", will_be_killed=True)
    goal = link.running_goal()
    with paused(link.server_node.process):
        assert link.client.ending(goal)[0] == "aborted"
    assert link.server.goals("canceled", 1) == [{"order": FOREVER}]
