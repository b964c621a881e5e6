"""The node's parameters, and its ~/reload service."""

import pytest
import yaml

from support.numbers import (
    TO_HORUS,
    TO_ROS,
    connect,
    cross,
    ends,
    heard,
    horus_listener,
    horus_sender,
    route,
)
from support.waiting import until

FLOAT = "std_msgs/msg/Float64"


@pytest.fixture
def caller(robot):
    return robot._peer("support.ros_caller")


def test_unchanged_routes_lose_nothing_while_others_come_and_go(robot, caller):
    # A busy machine must not make these velocities too old.
    kept = route(TO_ROS, max_age_ms=60_000)
    auto = {"auto": {"allow": ["found"]}, "rules": [{"match": "found", "max_age_ms": 60_000}]}
    config = robot.file({**auto, "topics": [kept, route(TO_ROS, "old")]})
    bridge, horus, ros = robot.bridge(arguments=[config]), robot.horus(), robot.ros()
    streams = [ends(TO_ROS, horus, ros), ends(TO_HORUS, horus, ros, "found")]
    for sender, listener in streams:
        connect(sender, listener)
    for sender, _ in streams:
        sender.stream(range(400), 0.005)
    new = {**auto, "topics": [route(TO_HORUS, "new"), kept]}
    config.write_text(yaml.safe_dump(new))
    assert caller.reload() == (True, f"reloaded {config}: 2 routes kept, 1 closed, 1 opened")
    connect(*ends(TO_HORUS, horus, ros, "new"))
    until(lambda: ros.endpoints("/old") == ([], []))
    assert [heard(listener, 399) for _, listener in streams] == [list(range(400))] * 2
    assert [bridge.log().count(f"{name}: open") for name in ("speed", "found")] == [1, 1]


def test_a_new_rule_reaches_a_route_that_is_open(robot, caller):
    config = robot.file({"auto": True})
    robot.bridge(arguments=[config])
    sender, listener = ends(TO_HORUS, robot.horus(), robot.ros())
    connect(sender, listener)
    config.write_text("rules: [{match: speed, stop_after_ms: 50}]")
    assert caller.reload()[0]
    until(lambda: sender.send(1) or 1 in listener.received())
    listener.through(0)
    config.write_text("auto: false")
    assert caller.reload()[1].endswith("0 routes kept, 1 closed, 0 opened")


def test_a_wrong_file_changes_nothing(robot, caller):
    config = robot.file({"topics": [route(TO_ROS)]})
    bridge, horus, ros = robot.bridge(arguments=[config]), robot.horus(), robot.ros()
    horus_sender(horus, "secret").send(1)
    too_long = {"topics": [route(TO_ROS, "a", ros_topic="~/" + "a" * 245)]}
    wrong = {
        "topics: [{horus_topic: speed}]": f"{config}:1: a route needs",
        "": "has no keys",
        "horus_namespace: other": "horus_namespace cannot change",
        yaml.safe_dump(too_long): "not a legal name",
    }
    for text, reason in wrong.items():
        config.write_text(text)
        success, message = caller.reload()
        assert (success, reason in message) == (False, True), message
    config.unlink()
    assert "cannot read it" in caller.reload()[1]
    connect(*ends(TO_ROS, horus, ros))
    assert (bridge.log().count(": open"), ros.endpoints("/secret")) == (1, ([], []))


def test_an_edited_table_reopens_its_routes_alone(robot, caller):
    table = "- {horus: CmdVel, ros: std_msgs/Float64, fields: {linear: {ros: data, scale: %d}}}"
    maps = robot.file(table % 2, "maps.yaml")
    routes = [
        route(TO_ROS, "scaled", ros_type=FLOAT),
        route(TO_HORUS, ros_type="geometry_msgs/Twist"),
    ]
    robot.bridge(*routes, msg_maps=["maps.yaml"])
    horus, ros = robot.horus(), robot.ros()
    horus_listener(horus)
    sender, listener = horus_sender(horus, "scaled"), ros.subscriber(FLOAT, "/scaled", "m.data")
    assert cross(sender, listener, 1) == 2
    maps.write_text("# Twice as much.\n" + table % 2)
    assert caller.reload()[1].endswith("2 routes kept, 0 closed, 0 opened")
    maps.write_text(table % 5)
    assert caller.reload()[1].endswith("1 route kept, 1 closed, 1 opened")
    until(lambda: cross(sender, listener, 1) == 5)


def test_the_parameters_show_what_is_in_use(robot, caller):
    config = robot.file({"dicts": "horus"})
    robot.bridge(arguments=["--ros-args", "-p", f"config_file:={config}"])
    names = ("config", "horus_namespace", "dicts")
    assert caller.parameters(*names) == [str(config), robot.namespace.name, "horus"]
    config.write_text("dicts: ros")
    assert caller.reload()[0]
    assert (caller.parameters("dicts"), caller.can_set("config", "other")) == (["ros"], False)


def test_the_dicts_flag_gives_bare_values(robot, caller):
    robot.bridge(arguments=["--dicts", "horus"])
    sender = robot.ros().publisher(FLOAT, "/level", "Float64(data=n)")
    assert cross(sender, robot.horus().subscriber("dict", "level"), 2.5) == 2.5
    assert "started with no config file" in caller.reload()[1]


@pytest.mark.parametrize(
    ("arguments", "parameters", "remedy"),
    [
        (["-p", "params_file:=robot.yaml"], None, "has no parameter params_file"),
        (["config:=robot.yaml"], None, "ROS cannot start the node"),
        (["-p", "dicts:=flat"], None, "use one of ros, horus"),
        (
            [],
            {"/**": {"ros__parameters": {"auto": {"deny": ["a"]}}}},
            "auto is a key of the config",
        ),
        ([], {"/**": {"ros__parameters": {"topics": [route(TO_ROS)]}}}, "give its path as"),
        ([], {"topics": [route(TO_ROS)]}, "give its path as"),
        (
            ["-r", "__ns:=/r1"],
            {"horus_bridge": {"ros__parameters": {"config": "robot.yaml"}}},
            "to the node /r1/horus_bridge",
        ),
    ],
)
def test_a_misplaced_config_opens_nothing(robot, arguments, parameters, remedy):
    file = ["--params-file", robot.file(parameters)] if parameters else []
    result = robot.command("run", "--ros-args", *arguments, *file)
    assert (result.returncode, remedy in result.stderr) == (1, True), result.stderr
    assert not robot.namespace.base.exists()


def test_an_empty_path_opens_nothing(robot):
    assert "path is empty" in robot.command("run", "").stderr


def test_turning_discovery_on_again_replays_nothing(robot, caller):
    horus, ros = robot.horus(), robot.ros()
    # It is no publisher until it sends.
    sender = horus.publisher("Pose2D", "goal", "Pose2D(n, 0.0, 0.0)")
    listener = ros.subscriber("geometry_msgs/Pose", "/goal", "m.position.x")
    other_ends, config = ends(TO_ROS, horus, ros), robot.file({"auto": True})
    robot.bridge(arguments=[config])
    connect(*other_ends)  # The bridge now knows the listener too.
    config.write_text(yaml.safe_dump({"topics": [route(TO_ROS)]}))
    assert caller.reload()[0]
    sender.send(1, 2, 3)
    config.write_text(yaml.safe_dump({"topics": [route(TO_ROS)], "auto": True}))
    assert caller.reload()[0]
    connect(sender, listener)
    sender.send(4)
    assert heard(listener, 4) == [4]
