"""Rust's dialect. The test plays the Rust node, with bytes that rustc makes and reads."""

import json
import os
import uuid

import pytest

from horus_bridge.bridge.calls import rust_services
from horus_bridge.calls import CallError
from horus_bridge.shm.header import Mode

from support.calls import (
    FIBONACCI,
    NUMBERS,
    SET_BOOL,
    Ring,
    action,
    await_offer,
    report,
    ros_node,
    service,
)
from support.waiting import until

ACTIVE, SUCCEEDED, ABORTED, CANCELED, PREEMPTED, REJECTED = range(1, 7)
LIFT = "winch_msgs/action/Lift"
LIFT_IN_RUST = """action! { Lift {
    goal { is_gentle: bool, speed: f32, height: f64 }
    feedback { load: f32, height: f64 }
    result { status: u8, height: f64 }
} }"""


def test_the_bytes_that_horus_itself_sent():
    topic = "add_two_ints.response.58965606006785"
    request = bytes.fromhex(
        "01000000a1350000 0300000000000000 0400000000000000 01 2400000000000000"
    )
    request_id, payload, found = rust_services.split_request(
        request + topic.encode(), "add_two_ints"
    )
    assert (payload, found) == (request[8:24], topic)
    reply = rust_services.success(request_id, (7).to_bytes(8, "little"))
    assert reply == bytes.fromhex("01000000a1350000 01 01 0700000000000000 00")
    error = rust_services.failure(bytes.fromhex("02000000a1350000"), "negative")
    assert error == bytes.fromhex("02000000a1350000 00 00 01 0800000000000000 6e65676174697665")


@pytest.mark.parametrize("topic", [b"cmd_vel", b"a.response/../../x", b"a.response.1/b"])
def test_a_request_cannot_send_its_answer_to_another_topic(topic):
    with pytest.raises(CallError, match="no reply topic"):
        rust_services.split_request(
            bytes(8) + b"\1" + len(topic).to_bytes(8, "little") + topic, "a"
        )


class Gateway:
    def __init__(self, robot):
        self.directory = robot.namespace.topics / ".service_gateway"
        robot.namespace.make_directory(self.directory)

    def put(self, file, **value):
        (self.directory / file).write_text(json.dumps(value))

    def take(self, pattern):
        path = until(lambda: next(self.directory.glob(pattern), None))
        value = json.loads(path.read_text())
        path.unlink()
        return value


def test_a_client_on_the_ring(robot, wire):
    server = ros_node(robot).service(SET_BOOL, "/set_bool", "{'success': q.data, 'message': 'é'}")
    requests = Ring(robot, "set_bool.request", "ServiceRequest<SetBoolRequest>")
    topics = [f"set_bool.response.{os.getpid() << 32 | client}" for client in (1, 2)]
    replies = [Ring(robot, t, "ServiceResponse<SetBoolResponse>", reads=True) for t in topics]
    robot.bridge()
    await_offer(robot, "set_bool.request")
    request = wire.make("request", topics[0].encode(), 1)
    requests.send(request[:8] + b"one byte too many" + request[8:])
    assert "ok: false, payload: None, error: Some(" in wire.read("response", replies[0].next())
    for number, topic in enumerate(topics):
        requests.send(wire.make("request", topic.encode(), number))
    for reply, success in zip(replies, ("false", "true"), strict=True):
        assert wire.read("response", reply.next()) == (
            "Response { id: 7, ok: true, "
            f'payload: Some(Verdict {{ success: {success}, message: "é" }}), error: None }}'
        )
    assert server.requests() == [{"data": False}, {"data": True}]


def test_a_struct_of_another_name_is_not_guessed(robot, wire):
    server = ros_node(robot).service(SET_BOOL, "/brake")
    requests = Ring(robot, "brake.request", "ServiceRequest<BrakeRequest>")
    reply = Ring(robot, "brake.response.1", "ServiceResponse<BrakeResponse>", reads=True)
    bridge = robot.bridge()
    await_offer(robot, "brake.request")
    requests.send(wire.make("request", b"brake.response.1"))
    assert "give msg_maps the .rs file" in wire.read("response", reply.next())
    assert server.requests() == []
    bridge.stop()
    robot.bridge(services=[service("brake", SET_BOOL, "ros", dialect="rust")])
    await_offer(robot, "brake.request")
    requests.send(wire.make("request", b"brake.response.1"))
    assert "ok: true" in wire.read("response", reply.next())


def test_the_horus_command_through_the_gateway(robot):
    server = ros_node(robot).service(SET_BOOL, "/brake", "{'success': q.data}")
    gateway = Gateway(robot)
    gateway.put("brake.request.1.json", request_id=1, payload={"data": False})
    os.utime(gateway.directory / "brake.request.1.json", (0, 0))
    robot.bridge()
    assert "stopped waiting" in gateway.take("brake.response.1.json")["error"]
    report(robot, "brake", lambda route: not route.fault)
    gateway.put("brake.request.2.json", request_id="../2")
    gateway.put("brake.request.3.json", request_id=3, payload={"data": True}, response_topic=None)
    assert gateway.take("brake.response.3.json") == {
        "request_id": 3,
        "ok": True,
        "payload": {"success": True, "message": ""},
        "error": None,
    }
    assert server.requests() == [{"data": True}]


def test_a_server_through_the_gateway(robot):
    Ring(robot, "sum.request", "ServiceRequest<SumRequest>", reads=True)
    client, gateway = ros_node(robot).client(NUMBERS, "/sum"), Gateway(robot)
    robot.bridge(services=[service("sum", NUMBERS, "horus", dialect="rust", timeout_ms=3000)])
    client.await_server()
    call = client.start(int64_value=3, float64_value=4.0)
    request = gateway.take("sum.request.*.json")
    # serde refuses 3.0 for an integer.
    assert [repr(request["payload"][f"{kind}64_value"]) for kind in ("int", "float")] == [
        "3",
        "4.0",
    ]
    request_id = request["request_id"]
    file = f"sum.response.{request_id}.json"
    gateway.put(file, request_id=request_id, ok=True, payload={"int64_value": 7}, error=None)
    assert client.response(call)["int64_value"] == 7
    client.start(float64_value=float("nan"))
    client.start()
    route = report(robot, "sum", lambda route: "timed_out" in route.dropped)
    assert route.dropped == {"unconvertible": 1, "timed_out": 1}
    assert list(gateway.directory.iterdir()) == []


def test_a_declared_server_is_not_sent_a_field_that_it_would_ignore(robot):
    Ring(robot, "brake.request", "ServiceRequest<BrakeRequest>", reads=True)
    client = ros_node(robot).client(SET_BOOL, "/brake")
    source = "service! { Brake { request {} response { success: bool } } }"
    robot.bridge(msg_maps=[str(robot.file(source, "brake.rs"))])
    client.await_server()
    assert client.call(data=False)["message"] == "Rust's BrakeRequest has no field 'data'"


def action_rings(robot, wire, stem, is_server):
    def ring(ending, type_name, sample):
        size = len(wire.make(sample, bytes(16))) if sample else 0
        reads = is_server == (ending in ("goal", "cancel"))
        return Ring(robot, f"{stem.lower()}.{ending}", type_name, size, reads)

    is_raw = stem == "Lift"
    return {
        "goal": ring("goal", f"GoalRequest<{stem}Goal>", "lift_goal" if is_raw else "goal"),
        "cancel": ring("cancel", "CancelRequest", "cancel"),
        "feedback": ring("feedback", f"ActionFeedback<{stem}Feedback>", is_raw and "lift_feedback"),
        "result": ring("result", f"ActionResult<{stem}Result>", is_raw and "lift_result"),
        "status": ring("status", "GoalStatusUpdate", "status"),
    }


def test_an_action_client(robot, wire):
    server = ros_node(robot).action_server(FIBONACCI, "/fibonacci")
    rings = action_rings(robot, wire, "Fibonacci", is_server=False)
    robot.bridge()
    await_offer(robot, "fibonacci.goal")

    def send(order):
        rings["goal"].send(wire.make("goal", (goal_id := uuid.uuid4()).bytes, order))
        return goal_id

    def expect(ending, goal_id, text):
        assert f"id: {goal_id.hex}, {text}" in wire.read(ending, rings[ending].next())

    goal_id = send(100)
    expect("status", goal_id, "status: Active")
    expect("feedback", goal_id, "feedback: Sequence { sequence: [0] }")
    rings["cancel"].send(wire.make("cancel", bytes(16)))
    expect("result", goal_id, "status: Canceled")
    expect("status", goal_id, "status: Canceled")
    expect("status", send(-1), "status: Rejected")
    expect("result", send(2), "status: Succeeded, result: Sequence { sequence: [0, 1] }")
    expect("result", send(0), "status: Aborted")
    Gateway(robot).put("fibonacci.goal.json", goal_id=str(goal_id), payload={"order": 1})
    expect("result", goal_id, "status: Succeeded")
    send(101)
    server.goals(count=6)
    rings["goal"].channel.ring.participants.leave()
    assert server.goals("canceled", 2) == [{"order": 100}, {"order": 101}]


def test_an_action_server(robot, wire):
    rings, gateway = action_rings(robot, wire, "Fibonacci", is_server=True), Gateway(robot)
    client = ros_node(robot).action_client(FIBONACCI, "/fibonacci")
    robot.bridge()
    client.await_server()

    def send(status):
        sent, goal = client.begin("send", order=5), gateway.take("fibonacci.goal.json")
        assert (goal["payload"], goal["priority"]) == ({"order": 5}, 128)
        goal_id = uuid.UUID(goal["goal_id"]).bytes
        rings["status"].send(wire.make("status", goal_id, status))
        return sent(), goal_id

    assert client.ending(send(REJECTED)[0])[0] == "rejected"
    # A Rust client that reads nothing keeps its queue, and cannot fill it against the bridge.
    idle = Ring(robot, "fibonacci.feedback", "ActionFeedback<FibonacciFeedback>", reads=True)
    assert idle.channel.ring.mode is Mode.SpscShm
    others_feedback, writer = (
        wire.make("feedback", bytes(16)),
        rings["feedback"].channel.start_writing(),
    )
    for _ in range(20):
        until(lambda: writer.send(others_feedback, False))
    for status, word in {
        SUCCEEDED: "succeeded",
        CANCELED: "canceled",
        PREEMPTED: "aborted",
    }.items():
        goal, goal_id = send(ACTIVE)
        rings["feedback"].send(wire.make("feedback", goal_id))
        assert client.feedback(goal) == [{"sequence": [1, -2]}]
        if status == CANCELED:
            client.cancel(goal)
            assert goal_id.hex() in wire.read("cancel", rings["cancel"].next())
        rings["result"].send(wire.make("result", goal_id, status))
        assert client.ending(goal) == (word, {"sequence": [1, -2]})
    for status in (ABORTED, SUCCEEDED):
        goal, goal_id = send(ACTIVE)
        rings["status"].send(wire.make("status", goal_id, status))
        assert client.ending(goal)[0] == "aborted"


def test_raw_structs_cross_by_name_once_they_are_declared(robot, wire):
    pytest.importorskip("winch_msgs.action")
    server = ros_node(robot).action_server(LIFT, "/lift")
    rings = action_rings(robot, wire, "Lift", is_server=False)
    bridge = robot.bridge(actions=[action("lift", "ros", LIFT, dialect="rust")])
    bridge.logs("in one of two orders")
    bridge.stop()
    robot.bridge(msg_maps=[str(robot.file(LIFT_IN_RUST, "lift.rs"))])
    await_offer(robot, "lift.goal")
    rings["goal"].send(wire.make("lift_goal", bytes(range(16))))
    feedback, result = (wire.read(f"lift_{e}", rings[e].next()) for e in ("feedback", "result"))
    assert server.goals() == [{"speed": 1.5, "height": 2.25, "is_gentle": True}]
    assert "LiftFeedback { load: 0.5, height: " in feedback
    assert "status: Succeeded, result: LiftResult { status: 0, height: 3.0 }" in result
