"""C++'s dialect. The test plays the C++ node, whose wire struct is Rust's, so rustc lays it out."""

import json
import os

from horus_bridge.bridge.calls import cpp_wire

from support.calls import FIBONACCI, SET_BOOL, Ring, await_offer, ros_node, service

PID = os.getpid()
ACTIVE, SUCCEEDED, ABORTED, CANCELED, REJECTED = range(1, 6)
TAG_AT = 3984


class JsonRing(Ring):
    def __init__(self, robot, wire, name, reads=False):
        super().__init__(robot, name, "JsonWireMessage", len(wire.make("json", b"")), reads)
        self._wire = wire

    def tell(self, call_id, tag, value):
        slot = bytearray(self._wire.make("json", json.dumps(value).encode(), call_id))
        slot[TAG_AT] = tag
        self.send(slot)

    def hear(self):
        call_id, tag, text = self._wire.read("json", self.next()).split(" ", 2)
        return int(call_id), int(tag), text if text == "not text" else json.loads(text)


def test_the_offsets_that_horus_itself_used():
    slot = cpp_wire.pack(0x35A100000001, 4, b'{"a":1}')
    assert (len(slot), slot[:8]) == (4000, b'{"a":1}\0')
    assert slot[3968:3985] == bytes.fromhex("07000000 00000000 01000000a1350000 04")


def test_a_service_client(robot, wire):
    server = ros_node(robot).service(SET_BOOL, "/brake", "{'message': 'x' * 4000 * q.data}")
    requests = JsonRing(robot, wire, "brake.request")
    responses = JsonRing(robot, wire, f"brake.response.{PID}", reads=True)
    robot.bridge()
    await_offer(robot, "brake.request")
    call_id = PID << 32 | 1
    requests.tell(call_id, 0, {"data": False})
    assert responses.hear() == (call_id, 1, {"success": False, "message": ""})
    # A response that is no text is what makes C++'s `call` fail.
    for failing in ({"data": True}, {"nonsense": 1}, [1]):
        requests.tell(call_id := call_id + 1, 0, failing)
        assert responses.hear() == (call_id, 1, "not text")
    assert server.requests() == [{"data": False}, {"data": True}]


def test_a_service_server(robot, wire):
    requests = JsonRing(robot, wire, "brake.request", reads=True)
    client = ros_node(robot).client(SET_BOOL, "/brake")
    bridge = robot.bridge(
        services=[service("brake", SET_BOOL, "horus", dialect="cpp", timeout_ms=4000)]
    )
    client.await_server()
    responses = JsonRing(robot, wire, f"brake.response.{bridge.process.pid}")
    for response, success in (({"success": True, "message": "on"}, True), (None, False)):
        call = client.start(data=True)
        call_id, tag, request = requests.hear()
        assert (call_id >> 32, tag, request) == (bridge.process.pid, 0, {"data": True})
        responses.tell(call_id, 1, response)
        assert client.response(call)["success"] is success
    assert "timeout_ms" in client.call(data=True)["message"]
    assert requests.hear()[2] == "not text"


def test_an_action_client(robot, wire):
    server = ros_node(robot).action_server(FIBONACCI, "/count")
    goals, cancels = (JsonRing(robot, wire, f"count.{ending}") for ending in ("goal", "cancel"))
    feedback, results = (
        JsonRing(robot, wire, f"count.{ending}.{PID}", True) for ending in ("feedback", "result")
    )
    robot.bridge()
    await_offer(robot, "count.goal")
    goals.tell(goal_id := PID << 32 | 1, 4, {"order": 100})
    assert feedback.hear() == (goal_id, 3, {"sequence": [0]})
    cancels.tell(goal_id, 5, None)
    assert results.hear() == (goal_id, CANCELED, {"sequence": [0]})
    endings = {2: (SUCCEEDED, {"sequence": [0, 1]}), 0: (ABORTED, {"sequence": []})}
    for order, ending in (endings | {-1: (REJECTED, None)}).items():
        goals.tell(goal_id := goal_id + 1, 4, {"order": order})
        assert results.hear() == (goal_id, *ending)
    goals.tell(goal_id + 1, 4, {"order": 101})
    server.goals(count=5)
    goals.channel.ring.participants.leave()
    assert server.goals("canceled", 2) == [{"order": 100}, {"order": 101}]


def test_an_action_server(robot, wire):
    goals, cancels = (JsonRing(robot, wire, f"count.{end}", True) for end in ("goal", "cancel"))
    status = JsonRing(robot, wire, "count.status")
    client = ros_node(robot).action_client(FIBONACCI, "/count")
    pid = robot.bridge().process.pid
    client.await_server()
    feedback, results = (JsonRing(robot, wire, f"count.{e}.{pid}") for e in ("feedback", "result"))

    def send(tag):
        sent = client.begin("send", order=5)
        goal_id, *goal = goals.hear()
        assert goal == [4, {"order": 5}]
        status.tell(goal_id, tag, None)
        return sent(), goal_id

    assert client.ending(send(REJECTED)[0])[0] == "rejected"
    for tag, word in {SUCCEEDED: "succeeded", ABORTED: "aborted", CANCELED: "canceled"}.items():
        goal, goal_id = send(ACTIVE)
        feedback.tell(goal_id, 3, {"sequence": [1]})
        assert client.feedback(goal) == [{"sequence": [1]}]
        if tag == CANCELED:
            client.cancel(goal)
            assert cancels.hear() == (goal_id, 5, None)
        results.tell(goal_id, tag, {"sequence": [1, 2]})
        assert client.ending(goal) == (word, {"sequence": [1, 2]})
    goal, goal_id = send(ACTIVE)
    results.tell(goal_id, SUCCEEDED, None)  # C++'s sign that the result was too long.
    assert client.ending(goal)[0] == "aborted"
