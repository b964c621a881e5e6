"""The library's clients and servers, with each other and with nodes of the wheel. No ROS."""

import threading

import pytest

from horus_bridge import (
    ActionClient,
    ActionServer,
    CallError,
    ServiceClient,
    ServiceServer,
    Topic,
    TopicError,
)

from support.calls import horus_node, paused
from support.waiting import PATIENCE_S, until


def double(request):
    return {"value": 2 * request["value"]}


def served(server, call):
    until(lambda: (server.poll(), call.done())[1])
    return call.result()


def test_a_client_calls_a_node_of_the_wheel_from_several_threads(robot):
    horus_node(robot).service("double", "{'value': 2 * q['value']}")
    answers = {}
    with ServiceClient("double") as client:

        def work(numbers):
            answers.update({n: client.call({"value": n}, PATIENCE_S)["value"] for n in numbers})

        threads = [threading.Thread(target=work, args=[range(n, 200, 4)]) for n in range(4)]
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()
    assert answers == {n: 2 * n for n in range(200)}


def test_a_server_answers_a_node_of_the_wheel(robot):
    client = horus_node(robot).client("double", counts_from_1=True)
    with ServiceServer("double", double) as server:
        stop = threading.Event()
        thread = threading.Thread(
            target=until, args=[lambda: (server.poll(0.01), stop.is_set())[1]]
        )
        thread.start()
        responses = client.call_each([{"value": 4}, {}])
        stop.set()
        thread.join()
    assert responses == [{"ok": True, "value": 8}, {"ok": False, "error": "KeyError: 'value'"}]


def test_fields_may_have_the_names_of_the_dialects_keys(robot):
    fields = {"request_id": "mine", "ok": False, "error": "none"}
    with ServiceServer("echo", dict) as server, ServiceClient("echo") as client:
        assert served(server, client.call_async(fields)) == fields


def test_a_call_that_timed_out_never_runs(robot):
    seen = []
    with ServiceClient("note") as client:
        with pytest.raises(CallError, match="no server is running"):
            client.call({"n": 1}, timeout=0.01)
        with ServiceServer("note", seen.append) as server:
            with pytest.raises(CallError, match="no answer came") as error:
                client.call({"n": 2}, timeout=0.2)
            assert error.value.reason == "timed_out"
            assert served(server, client.call_async({"n": 3})) == {}
    assert seen == [{"n": 3}]


def test_a_server_does_not_run_what_was_sent_long_before_it_started(robot, monkeypatch):
    monkeypatch.setattr("horus_bridge.calls.channels.FRESH_MS", 0)
    with Topic("note.request") as requests:
        requests.send({"request_id": 1})
        with ServiceServer("note", pytest.fail) as server:
            assert server.poll() == 0


def test_more_calls_than_a_ring_holds_all_run_once(robot):
    with ServiceServer("double", double) as server, ServiceClient("double") as client:
        calls = [client.call_async({"value": n}, PATIENCE_S) for n in range(600)]
        assert [served(server, call)["value"] for call in calls] == list(range(0, 1200, 2))


def test_what_cannot_be_sent_is_an_error(robot):
    with ServiceServer("big", lambda _: {"text": "x" * 5000}) as server:
        with ServiceClient("big") as client:
            with pytest.raises(CallError, match="4096 bytes"):
                client.call({"text": "x" * 5000})
            with pytest.raises(TypeError, match="cannot carry"):
                client.call({"value": object()})
            with pytest.raises(CallError, match="4096 bytes"):
                served(server, client.call_async())
        with pytest.raises(TopicError, match="closed"):
            client.call()
    assert robot.files() == []


@pytest.mark.parametrize("kind", [ServiceServer, ActionServer])
def test_a_name_has_one_server(robot, kind):
    with kind("one", dict), pytest.raises(CallError, match="already has a server"):
        kind("one", dict)


def test_nothing_is_sent_to_two_servers(robot):
    servers = [horus_node(robot).service("twice") for _ in range(2)]
    with ServiceClient("twice") as client, pytest.raises(CallError, match="2 processes serve"):
        client.call(timeout=0.05)
    assert [server.requests() for server in servers] == [[], []]


def test_a_client_follows_its_goals_on_a_node_of_the_wheel(robot):
    node = horus_node(robot)
    server = node.action_server("count")
    with ActionClient("count") as client:
        goals = [client.send_goal({"order": order}, PATIENCE_S) for order in (2, 0, -1, 100, 101)]
        with paused(node.process):
            goals[3].cancel()
        assert all(goal.wait(PATIENCE_S) for goal in goals[:4])
        assert [goal.status for goal in goals[:4]] == [
            "succeeded",
            "aborted",
            "rejected",
            "canceled",
        ]
        assert goals[0].feedback() == [{"sequence": [0]}, {"sequence": [0, 1]}]
        assert goals[0].result == {"sequence": [0, 1]}
    assert server.goals("canceled", 2) == [{"order": 100}, {"order": 101}]


def test_a_server_is_asked_to_stop_when_its_client_is_killed(robot):
    node = horus_node(robot)
    client = node.action_client("count", counts_from_1=True)
    with ActionServer("count", accept=lambda goal: goal["order"] > 0) as server:
        refused, _ = client.send(order=0), client.send(order=1)
        (goal,) = server.poll(PATIENCE_S)
        assert client.ending(refused) == ("rejected", {})
        assert not goal.cancel_requested
        node.kill()
        until(lambda: server.poll()[0].cancel_requested)
        goal.canceled()
        with pytest.raises(CallError, match="already ended"):
            goal.succeed()


def test_cancel_all_reaches_other_clients_goals_and_spares_the_next(robot):
    with ActionClient("go") as first, ActionClient("go") as second:
        with ActionServer("go") as server:
            older = first.send_goal({"status": "old"})
            second.cancel_all()
            second.send_goal({"status": "new"})
            found = {goal.request["status"]: goal.cancel_requested for goal in server.poll()}
            assert found == {"old": True, "new": False}
        assert (older.done(), older.status, older.error) == (
            True,
            "aborted",
            "the server was closed",
        )


@pytest.mark.parametrize("goal_id", [1, "go"])
def test_a_goal_stops_when_its_id_is_used_again(robot, goal_id):
    with ActionServer("go") as server, Topic("go.goal") as goals, Topic("go.result") as results:
        results.recv()
        for _ in range(3):
            goals.send({"goal_id": goal_id})
            assert len(server.poll()) == 1
        until(lambda: server.poll() and "rejected" in [r["status"] for r in results.recv_all()])
        until(lambda: server.poll()[0].cancel_requested)


def test_a_client_leaves_the_answer_of_one_that_has_not_begun_to_read(robot, monkeypatch):
    monkeypatch.setattr("horus_bridge.calls.channels._REGISTERING_S", PATIENCE_S)
    node = horus_node(robot)
    node.service("double", "{'value': 2 * q['value']}")
    neighbour = node.client("double")
    with ServiceClient("double") as client:
        theirs = neighbour.start(value=1)
        assert client.call({"value": 2}, PATIENCE_S) == {"value": 4}
        assert neighbour.response(theirs)["value"] == 2


@pytest.mark.parametrize("response", [False, True, "done", []])
def test_a_handler_that_returns_no_dict_fails_the_call(robot, response):
    with ServiceServer("brake", lambda _: response) as server, ServiceClient("brake") as client:
        call = client.call_async()
        with pytest.raises(CallError, match="not a dict"):
            served(server, call)


def test_one_poll_passes_over_withdrawn_requests(robot):
    with ServiceServer("double", double) as server, ServiceClient("double") as client:
        for _ in range(5):
            with pytest.raises(CallError, match="no answer came"):
                client.call({"value": 1}, timeout=0.05)
        call = client.call_async({"value": 2})
        assert (server.poll(), call.result()) == (1, {"value": 4})


def test_a_server_takes_over_from_one_that_was_killed(robot):
    node = horus_node(robot)
    node.service("double")
    with ServiceClient("double") as client:
        node.kill()
        with ServiceServer("double", double) as server:
            assert served(server, client.call_async({"value": 2})) == {"value": 4}
