"""Services between rclpy and the wheel, whose nodes follow Python's convention."""

import collections
import math
import signal
import time

import pytest

from horus_bridge import CallError, ServiceClient

from support.calls import (
    NUMBERS,
    SET_BOOL,
    TRIGGER,
    await_offer,
    horus_node,
    paused,
    report,
    ros_node,
    service,
)
from support.waiting import until

ROS_DOUBLES = "{'int64_value': 2 * q.int64_value}"
HORUS_DOUBLES = "{'int64_value': 2 * q['int64_value']}"
HORUS_ECHOES = "{'message': str(q['data'])}"


def four_at_once(clients, server):
    batches = [range(250 * index, 250 * (index + 1)) for index in range(4)]
    waits = [
        client.begin("call_each", [{"int64_value": number} for number in batch])
        for client, batch in zip(clients, batches, strict=True)
    ]
    for wait, batch in zip(waits, batches, strict=True):
        assert [response["int64_value"] for response in wait()] == [2 * n for n in batch]
    assert sorted(request["int64_value"] for request in server.requests()) == list(range(1000))


def test_four_ros_clients_make_1000_calls_to_horus(robot):
    server = horus_node(robot).service("double", HORUS_DOUBLES)
    clients = [ros_node(robot).client(NUMBERS, "/double") for _ in range(4)]
    robot.bridge()
    for client in clients:
        client.await_server()
    four_at_once(clients, server)
    assert report(robot, "double", lambda route: route.relayed == 1000).dropped == {}


def test_four_horus_clients_make_1000_calls_to_ros(robot):
    server = ros_node(robot).service(NUMBERS, "/double", ROS_DOUBLES)
    clients = [horus_node(robot).client("double") for _ in range(4)]
    robot.bridge()
    await_offer(robot, "double.request")
    four_at_once(clients, server)
    assert report(robot, "double", lambda route: route.relayed == 1000).dropped == {}


def test_every_kind_of_field_crosses_by_name(robot):
    fields = {
        "bool_value": True,
        "char_value": 65,
        "float32_value": 1.5,
        "float64_value": -1e300,
        "int8_value": -128,
        "uint16_value": 65535,
        "int64_value": -(1 << 63),
        "uint64_value": (1 << 64) - 1,
        "string_value": "größer",
    }
    lists = {"float64_values": [1.0, 2.5, -3.0], "string_values": ["a", "", "c"]}
    ros, horus = ros_node(robot), horus_node(robot)
    in_ros = ros.service("test_msgs/srv/Arrays", "/lists", repr(lists))
    in_horus = horus.service("numbers", "q")
    to_ros, to_horus = horus.client("lists"), ros.client(NUMBERS, "/numbers")
    robot.bridge()
    to_horus.await_server()
    assert to_horus.call(**fields).items() >= fields.items()
    assert in_horus.requests()[0].items() >= fields.items()
    await_offer(robot, "lists.request")
    assert to_ros.call(**lists).items() >= lists.items()
    assert in_ros.requests()[0].items() >= lists.items()


def test_a_failure_never_looks_like_a_success_in_ros(robot):
    horus, ros = horus_node(robot), ros_node(robot)
    horus.service("brake", "{} if q['data'] else {'ok': False, 'error': 'jammed'}")
    horus.service("sum", "{'int8_value': 300} if q['bool_value'] else {'ok': False}")
    brake, numbers = ros.client(SET_BOOL, "/brake"), ros.client(NUMBERS, "/sum")
    robot.bridge()
    brake.await_server()
    numbers.await_server()
    assert brake.call(data=True) == {"success": True, "message": ""}
    assert brake.call(data=False) == {"success": False, "message": "jammed"}
    calls = [numbers.start(bool_value=value) for value in (False, True)]
    route = report(robot, "sum", lambda route: sum(route.dropped.values()) == 2)
    assert route.dropped == {"failed": 1, "unconvertible": 1}
    assert [numbers.response(call, 0) for call in calls] == [None, None]
    assert report(robot, "brake", lambda route: route.relayed == 2).others["failed"] == 1


def test_a_bad_request_fails_and_does_not_run(robot):
    server = ros_node(robot).service(SET_BOOL, "/brake", "{'success': True}")
    client = horus_node(robot).client("brake")
    robot.bridge(services=[service("brake", SET_BOOL, "ros")])
    await_offer(robot, "brake.request")
    for rubbish in ([1], "text", {"data": True}, {"request_id": [1]}):
        client.send(rubbish)
    assert "did you mean 'data'" in client.call(dada=True)["error"]
    assert client.call(data="yes")["ok"] is False
    assert client.call(data=True) == {"ok": True, "success": True, "message": ""}
    assert server.requests() == [{"data": True}]
    route = report(robot, "brake", lambda route: route.relayed)
    assert route.dropped == {"malformed": 4, "unconvertible": 2}


def test_a_response_too_large_for_a_dict_is_an_error(robot):
    ros_node(robot).service(TRIGGER, "/dump", "{'message': 'x' * 5000}")
    client = horus_node(robot).client("dump")
    robot.bridge()
    await_offer(robot, "dump.request")
    assert "4096 bytes" in client.call()["error"]


def test_clients_that_count_from_1_never_get_each_others_answers(robot):
    server = ros_node(robot).service(NUMBERS, "/double", ROS_DOUBLES)
    nodes = [horus_node(robot) for _ in range(3)]
    first, second = (node.client("double", counts_from_1=True) for node in nodes[:2])
    robot.bridge()
    await_offer(robot, "double.request")
    assert [first.call(int64_value=n)["int64_value"] for n in (1, 2, 3)] == [2, 4, 6]
    # The ring still holds answers with the ids that the second client is about to use.
    waits = [
        client.begin("call_each", [{"int64_value": base + n} for n in range(20)])
        for client, base in ((second, 200), (first, 100))
    ]
    answered = [1, 2, 3]
    for wait, base in zip(waits, (200, 100), strict=True):
        for number, response in enumerate(wait(), base):
            if response["ok"]:
                assert response["int64_value"] == 2 * number
                answered.append(number)
            else:
                assert "give each call its own request_id" in response["error"]
    runs = collections.Counter(request["int64_value"] for request in server.requests())
    assert set(runs.values()) == {1}
    assert runs.keys() >= set(answered)
    assert max(runs) < 200
    assert nodes[2].client("double").call(int64_value=7)["int64_value"] == 14


def test_a_client_that_restarts_gets_none_of_its_old_answers(robot):
    ros_node(robot).service(NUMBERS, "/double", ROS_DOUBLES)
    robot.bridge(services=[service("double", NUMBERS, "ros")])
    await_offer(robot, "double.request")
    for number in (1, 2, 3):
        node = horus_node(robot)
        responses = node.client("double", True).call_each([{"int64_value": number}] * 3)
        assert [response["int64_value"] for response in responses] == [2 * number] * 3
        node.kill()


def test_the_bridges_ids_differ_from_a_python_clients(robot):
    horus_node(robot).service("double", HORUS_DOUBLES)
    neighbour = horus_node(robot).client("double", counts_from_1=True)
    client = ros_node(robot).client(NUMBERS, "/double")
    robot.bridge()
    client.await_server()
    theirs = neighbour.begin("call_each", [{"int64_value": -n} for n in range(100)])
    ours = client.call_each([{"int64_value": n} for n in range(100)])
    assert [r["int64_value"] for r in ours] == [-r["int64_value"] for r in theirs()]


def test_a_request_that_timed_out_never_runs_in_horus(robot):
    node = horus_node(robot)
    server = node.service("brake", HORUS_ECHOES)
    client = ros_node(robot).client(SET_BOOL, "/brake")
    robot.bridge(services=[service("brake", SET_BOOL, "horus", timeout_ms=1500, max_in_flight=2)])
    client.await_server()
    with paused(node.process):
        calls = [client.start(data=False) for _ in range(3)]
        messages = [client.response(call)["message"] for call in calls]
    assert ["timeout_ms" in text for text in messages] == [True, True, False]
    assert "max_in_flight" in messages[2]
    assert client.call(data=True) == {"success": True, "message": "True"}
    assert server.requests() == [{"data": True}]
    assert report(robot, "brake", lambda r: r.relayed).dropped == {"timed_out": 2, "busy": 1}


def test_a_slow_ros_server_delays_no_other_call_and_runs_no_late_one(robot):
    slow = ros_node(robot).service(NUMBERS, "/slow", ROS_DOUBLES)
    ros_node(robot).service(NUMBERS, "/quick", ROS_DOUBLES)
    robot.bridge(services=[service("slow", NUMBERS, "ros", timeout_ms=2000)])
    node = horus_node(robot)
    to_slow, to_quick = node.client("slow"), node.client("quick")
    for name in ("slow", "quick"):
        await_offer(robot, f"{name}.request")
    slow.hold()
    calls = [to_slow.start(int64_value=number) for number in (1, 2)]
    slow.requests(1)
    assert to_quick.call(int64_value=4)["int64_value"] == 8
    begun, waiting = (to_slow.response(call)["error"] for call in calls)
    assert "may still run" in begun
    assert "did not run" in waiting
    slow.hold(False)
    assert to_slow.call(int64_value=3)["int64_value"] == 6
    assert [request["int64_value"] for request in slow.requests()] == [1, 3]


def test_requests_that_outwait_a_paused_bridge_do_not_run(robot):
    ros, horus = ros_node(robot), horus_node(robot)
    servers = ros.service(SET_BOOL, "/a", "{}"), horus.service("b", HORUS_ECHOES)
    clients = horus.client("a"), ros.client(SET_BOOL, "/b")
    routes = [service("a", SET_BOOL, "ros"), service("b", SET_BOOL, "horus")]
    bridge = robot.bridge(services=[{**route, "timeout_ms": 1500} for route in routes])
    await_offer(robot, "a.request")
    clients[1].await_server()
    for client in clients:
        client.call(data=True)
    with bridge.paused():
        calls = [client.start(data=False) for client in clients]
        time.sleep(1.6)
    for client, call, server in zip(clients, calls, servers, strict=True):
        assert "did not run" in str(client.response(call))
        assert server.requests() == [{"data": True}]


def test_a_horus_server_is_killed_in_mid_call_and_its_successor_repeats_nothing(robot):
    node = horus_node(robot)
    server = node.service("brake", "{} if q['data'] else None")
    client = ros_node(robot).client(SET_BOOL, "/brake")
    robot.bridge(services=[service("brake", SET_BOOL, "horus")])
    client.await_server()
    assert client.call(data=True)["success"]
    call = client.start(data=False)
    server.requests(2)
    node.kill()
    assert client.response(call) == {"success": False, "message": "the server ended in mid-call"}
    client.await_server(False)
    successor = horus_node(robot).service("brake", HORUS_ECHOES)
    client.await_server()
    assert client.call(data=True)["success"]
    assert successor.requests() == [{"data": True}]


def test_a_ros_server_is_killed_in_mid_call(robot):
    node = ros_node(robot, will_be_killed=True)
    server = node.service(TRIGGER, "/reset")
    client = horus_node(robot).client("reset")
    robot.bridge(services=[service("reset", TRIGGER, "ros", timeout_ms=60_000)])
    await_offer(robot, "reset.request")
    server.hold()
    call = client.start()
    server.requests(1)
    node.kill()
    assert client.response(call) == {"ok": False, "error": "the server ended in mid-call"}
    await_offer(robot, "reset.request", False)
    assert client.call() == {"ok": False, "error": "no server is running"}


def test_clients_are_killed_in_mid_call(robot):
    in_ros = ros_node(robot).service(NUMBERS, "/a", ROS_DOUBLES)
    horus = horus_node(robot)
    in_horus = horus.service("b", HORUS_DOUBLES)
    doomed = horus_node(robot), ros_node(robot)
    clients = doomed[0].client("a", counts_from_1=True), doomed[1].client(NUMBERS, "/b")
    survivor = ros_node(robot).client(NUMBERS, "/b")
    robot.bridge()
    await_offer(robot, "a.request")
    for client in (clients[1], survivor):
        client.await_server()
    in_ros.hold()
    with paused(horus.process):
        for client in clients:
            client.start(int64_value=1)
        for name in "ab":
            report(robot, name, lambda route: route.others["in_flight"])
        for node in doomed:
            node.kill()
    in_ros.hold(False)
    report(robot, "a", lambda route: route.relayed)
    assert horus_node(robot).client("a", True).call(int64_value=2)["int64_value"] == 4
    assert survivor.call(int64_value=2)["int64_value"] == 4
    for server in (in_ros, in_horus):
        assert [request["int64_value"] for request in server.requests()] == [1, 2]


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_the_bridge_ends_in_mid_call_and_the_next_repeats_nothing(robot, number):
    server = ros_node(robot).service(NUMBERS, "/double", ROS_DOUBLES)
    routes = [service("double", NUMBERS, "ros")]
    bridge = robot.bridge(services=routes)
    with ServiceClient("double") as client:
        server.hold()
        client.wait_for_service(30)
        call = client.call_async({"int64_value": 1}, timeout=30)
        server.requests(1)
        bridge.stop(number)
        with pytest.raises(CallError, match=r"closed this route|ended before it answered"):
            call.result()
        until(lambda: not client.wait_for_service(0))
        server.hold(False)
        robot.bridge(services=routes)
        assert client.call({"int64_value": 2}, timeout=30)["int64_value"] == 4
    assert [request["int64_value"] for request in server.requests()] == [1, 2]


def test_a_service_without_fields(robot):
    ros, horus, empty = ros_node(robot), horus_node(robot), "std_srvs/srv/Empty"
    servers = ros.service(empty, "/a"), horus.service("b")
    to_ros, to_horus = horus.client("a"), ros.client(empty, "/b")
    robot.bridge()
    await_offer(robot, "a.request")
    to_horus.await_server()
    assert (to_ros.call(), to_horus.call()) == ({"ok": True}, {})
    assert [server.requests() for server in servers] == [[{}], [{}]]


def test_a_busy_ros_server_gets_no_more_requests_and_its_successor_does(robot):
    node = ros_node(robot)
    stuck, client = (
        node.service(NUMBERS, "/double", ROS_DOUBLES),
        horus_node(robot).client("double"),
    )
    robot.bridge(services=[service("double", NUMBERS, "ros", timeout_ms=1000)])
    await_offer(robot, "double.request")
    stuck.hold()
    errors = [client.call(int64_value=number)["error"] for number in range(4)]
    assert ["did not run" in error for error in errors] == [False, True, True, True]
    node.kill()
    ros_node(robot).service(NUMBERS, "/double", ROS_DOUBLES)
    assert until(lambda: client.call(int64_value=4).get("int64_value")) == 8


def test_the_next_bridge_withdraws_what_a_killed_one_left_unread(robot):
    node, routes = horus_node(robot), [service("brake", SET_BOOL, "horus", timeout_ms=60_000)]
    server = node.service("brake", HORUS_ECHOES)
    client, bridge = ros_node(robot).client(SET_BOOL, "/brake"), robot.bridge(services=routes)
    client.await_server()
    with paused(node.process):
        client.start(data=False)
        report(robot, "brake", lambda route: route.others["in_flight"])
        bridge.kill()
        robot.bridge(services=routes).logs("offered")
    assert horus_node(robot).client("brake").call(data=True)["ok"]
    assert server.requests() == [{"data": True}]


def test_an_ok_that_is_no_bool_is_no_success(robot):
    horus_node(robot).service("brake", "{'ok': 'false'}")
    client = ros_node(robot).client(SET_BOOL, "/brake")
    robot.bridge()
    client.await_server()
    response = client.call(data=True)
    assert (response["success"], "True or False" in response["message"]) == (False, True)


def test_an_answer_waits_for_a_client_that_has_not_begun_to_read(robot):
    ros_node(robot).service(NUMBERS, "/double", ROS_DOUBLES)
    reading, late = (horus_node(robot).client("double") for _ in range(2))
    robot.bridge()
    await_offer(robot, "double.request")
    reading.register()
    call = late.start(int64_value=1)
    assert len(reading.call_each([{"int64_value": 2}] * 70)) == 70
    assert late.response(call)["int64_value"] == 2


def test_the_library_sends_infinity_as_infinity(robot):
    server = ros_node(robot).service(NUMBERS, "/limit")
    robot.bridge()
    with ServiceClient("limit") as client:
        client.call({"float32_value": math.inf, "float64_value": -math.inf}, timeout=30)
    (request,) = server.requests()
    assert (request["float32_value"], request["float64_value"]) == (math.inf, -math.inf)
