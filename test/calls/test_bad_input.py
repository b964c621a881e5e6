"""Damaged and absurd calls are counted, and the route goes on."""

import json
import os
import random

from horus_bridge import GenericMessage, ServiceClient
from horus_bridge.bridge.calls import cpp_wire
from horus_bridge.messages.generic import encode_value

from support.calls import FIBONACCI, SET_BOOL, Ring, action, await_offer, report, ros_node, service
from support.waiting import PATIENCE_S, until

ODD = [None, True, -1, 1 << 63, 1.5, "", "\0", "😀" * 1000, [], [[1]], {}, {"data": {}}]
TEXTS = [b"", b"\xff", b"[" * 3000, b'{"data": NaN}', b'{"\\ud800": 1}', b'{"data": "\\ud800"}']
PID = os.getpid()


def test_rubbish_in_each_dialect(robot):
    ros, chance = ros_node(robot), random.Random(13)
    names = ("python", "cpp", "rust")
    servers = [ros.service(SET_BOOL, f"/{name}") for name in names]
    goals = ros.action_server(FIBONACCI, "/go")
    slot = GenericMessage.wire.size
    rings = {
        "python": Ring(robot, "python.request", "GenericMessage", slot),
        "go": Ring(robot, "go.goal", "GenericMessage", slot),
        "cpp": Ring(robot, "cpp.request", "JsonWireMessage", cpp_wire.WIRE.size),
        "rust": Ring(robot, "rust.request", "ServiceRequest<SetBoolRequest>"),
    }
    Ring(robot, "rust.response", "ServiceResponse<SetBoolResponse>")
    robot.bridge(
        services=[service(name, SET_BOOL, "ros", dialect=name) for name in names],
        actions=[action("go", "ros")],
    )

    def dicts(key):
        values = [*ODD, *({key: odd, "x": 1} for odd in ODD)]
        values += [{key: PID << 32 | n, "data": odd, "x": 1} for n, odd in enumerate(ODD)]
        values.append({key: "😀" * 200, "😀" * 700: 1})
        return [encode_value(v) for v in values if v is not None] + [b"\1" * slot]

    texts = [*TEXTS, *(json.dumps({"data": [odd]}).encode()[:3968] for odd in ODD)]
    samples = {
        "python": dicts("request_id"),
        "go": dicts("goal_id"),
        "cpp": [cpp_wire.pack(PID << 32 | n, 0, text) for n, text in enumerate(texts)],
        "rust": [chance.randbytes(n) + end for n in (0, 3, 8, 12, 40) for end in (b"\0", b"\7")],
    }
    for name, ring in rings.items():
        await_offer(robot, ring.channel.ring.name)
        for sample in samples[name]:
            until(lambda: ring.channel.start_writing().send(sample, False))  # noqa: B023
    for name, sent in samples.items():
        route = report(robot, name, lambda r: sum(r.dropped.values()) == len(sent))  # noqa: B023
        assert (route.relayed, route.fault) == (0, "")
    assert [server.requests() for server in servers] + [goals.goals()] == [[]] * 4
    with ServiceClient("python") as client:
        assert client.call({"data": True}, PATIENCE_S) == {"success": False, "message": ""}
