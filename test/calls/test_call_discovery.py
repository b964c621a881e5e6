"""Services and actions that no config lists, and what the commands show of calls."""

import json

from horus_bridge import ServiceClient
from horus_bridge.bridge.report import running_bridges

from support.calls import (
    NUMBERS,
    SET_BOOL,
    TRIGGER,
    await_offer,
    horus_node,
    report,
    ros_node,
    service,
)
from support.waiting import PATIENCE_S, until


def routes(robot):
    found = (route for bridge in running_bridges(robot.namespace) for route in bridge.routes)
    return {(route.kind, route.horus_name) for route in found}


def test_only_allowed_names_with_a_live_server_cross(robot):
    ros, horus = ros_node(robot), horus_node(robot)
    node_name = f"calls_{ros.process.pid}"
    for name in ("arm/reset", "secret", "twice"):
        ros.service(TRIGGER, f"/{name}", "{'success': True}")
    horus.service("twice")
    clients = [horus.client(name) for name in ("arm.reset", "secret", "nobody")]
    horus.client(f"{node_name}.list_parameters")
    waiting = ros.client(TRIGGER, "/nobody")
    bridge = robot.bridge(auto={"deny": ["secret"]})
    bridge.logs("both sides serve the service twice")
    bridge.logs("list_parameters is skipped: a service that manages a node")
    await_offer(robot, "arm.reset.request")
    assert clients[0].call()["success"]
    report(robot, "arm.reset", lambda route: route.relayed)
    assert {name for kind, name in routes(robot) if kind == "service"} == {"arm.reset"}
    assert not waiting.is_ready()


def test_a_parameter_service_crosses_when_listed(robot):
    name = f"calls_{ros_node(robot).process.pid}/list_parameters"
    robot.bridge(services=[service(name, "rcl_interfaces/srv/ListParameters", "ros")])
    with ServiceClient(name.replace("/", ".")) as client:
        assert "use_sim_time" in client.call(timeout=PATIENCE_S)["result"]["names"]


def test_dict_topics_cross_until_a_call_claims_them(robot):
    client = horus_node(robot).client("job")
    client.start()
    robot.bridge()
    until(lambda: ("topic", "job.request") in routes(robot))
    ros_node(robot).service(TRIGGER, "/job")
    until(lambda: routes(robot) == {("service", "job")})


def test_a_server_moves_from_ros_to_horus_and_no_call_runs_twice(robot):
    in_ros = ros_node(robot).service(SET_BOOL, "/brake", "{'message': 'ros'}")
    horus_client, ros_client = horus_node(robot).client("brake"), ros_node(robot)
    robot.bridge()
    await_offer(robot, "brake.request")
    assert horus_client.call(data=True)["message"] == "ros"
    in_horus = horus_node(robot).service("brake", "{'message': 'horus'}")
    assert horus_client.call(data=False)["message"] == "horus"
    in_ros.close()
    ros_client = ros_client.client(SET_BOOL, "/brake")
    report(robot, "brake", lambda route: not route.to_ros and not route.fault)
    ros_client.await_server()
    assert ros_client.call(data=False)["message"] == "horus"
    assert (in_ros.requests(), in_horus.requests()) == ([{"data": True}], [{"data": False}] * 2)


def test_of_two_bridges_one_carries_a_call_and_the_other_takes_over(robot):
    server = ros_node(robot).service(NUMBERS, "/count")
    listed = [service("count", NUMBERS, "ros")]
    first, second = robot.bridge(services=listed), robot.bridge(services=listed)
    second.logs("another bridge carries this service")
    with ServiceClient("count") as client:
        client.call({"int8_value": 1}, PATIENCE_S)
        first.stop()
        client.call({"int8_value": 2}, PATIENCE_S)
    assert [request["int8_value"] for request in server.requests()] == [1, 2]


def test_calls_show_in_the_commands_and_on_diagnostics(robot):
    ros_node(robot).service(TRIGGER, "/reset")
    listed = [service("reset", TRIGGER, "ros"), service("absent", TRIGGER, "horus")]
    robot.bridge(services=listed)
    with ServiceClient("reset") as client:
        client.call(timeout=PATIENCE_S)
    values = robot.ros().status("service reset -> /reset", "relayed")
    assert (values["received"], values["in_flight"], values["dropped"]) == (1, 0, 0)
    report(robot, "reset", lambda route: route.relayed)
    assert '"reset"' in json.dumps(json.loads(robot.command("status", "--json").stdout))
    assert "reset -> /reset" in robot.command("check", robot.file({"services": listed})).stdout
    assert "no server is running" in robot.command("doctor").stdout


def test_a_reload_leaves_an_unchanged_route_running(robot):
    server = ros_node(robot).service(TRIGGER, "/reset", "{'success': True}")
    kept = service("reset", TRIGGER, "ros", timeout_ms=60_000)
    path = robot.file({"services": [kept, service("old", TRIGGER, "ros")]})
    robot.bridge(arguments=[path])
    reload = ros_node(robot).client(TRIGGER, "/horus_bridge/reload")
    with ServiceClient("reset") as client:
        server.hold()
        client.wait_for_service(PATIENCE_S)
        call = client.call_async(timeout=2 * PATIENCE_S)
        server.requests(1)
        robot.file({"services": [kept, service("new", TRIGGER, "ros")]}, path.name)
        reload.await_server()
        assert reload.call()["success"]
        until(lambda: routes(robot) == {("service", "reset"), ("service", "new")})
        server.hold(False)
        assert call.result()["success"]
