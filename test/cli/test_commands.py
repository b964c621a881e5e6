"""The `horus-bridge` commands, as a user runs them."""

import json
import os
import re
import struct
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from horus_bridge.ros.distributions import reads_discovery_range

from support.numbers import (
    TO_HORUS,
    TO_ROS,
    connect,
    heard,
    horus_listener,
    horus_sender,
    route,
)
from support.remote import RemoteError
from support.robot import COMMAND
from support.ros_messages import ros_class

ROOT = Path(__file__).parents[2]


def test_check_prints_each_route_with_what_it_loses_and_opens_nothing(robot):
    result = robot.command("check", robot.file({"topics": [route(TO_HORUS)]}))
    assert result.returncode == 0
    assert (
        "/speed -> speed  (geometry_msgs/msg/Twist -> CmdVel)\n  loses linear.y, linear.z, "
        "angular.x, angular.y" in result.stdout
    )
    assert not robot.namespace.base.exists()


@pytest.mark.parametrize("command", ["check", "run"])
def test_a_mistake_stops_it_before_anything_opens(robot, command):
    config = robot.file({"topics": [route(TO_ROS), route("sideways", "other")]})
    result = robot.command(command, config)
    assert (result.returncode, result.stderr.startswith(f"{config}:")) == (1, True)
    assert not robot.namespace.base.exists()


def test_accents_print_in_an_ascii_locale(robot):
    table = "- {horus: CmdVel, ros: std_msgs/Header, fields: {}, note: repère}"
    config = robot.file({"msg_maps": [robot.file(table).name]})
    assert (
        "rep\\xe8re"
        in robot.command("types", "CmdVel", "--config", config, PYTHONIOENCODING="ascii").stdout
    )


def test_types(robot):
    assert "Odometry <-> nav_msgs/msg/Odometry" in robot.command("types").stdout
    text = " ".join(robot.command("types", "laserscan").stdout.split())
    assert "fills header.frame_id from the route uses defaults for intensities" in text
    assert "ros_to_horus: loses header.frame_id, intensities" in text
    assert "as JSON" in robot.command("types", "MotorCommand").stdout
    assert "did you mean 'Odometry'" in robot.command("types", "Odomtry").stderr


def test_the_types_page_is_current(robot):
    for name in (
        "tf2_msgs/TFMessage",
        "vision_msgs/Pose2D",
        "nav2_msgs/Costmap",
        "audio_common_msgs/AudioData",
    ):
        ros_class(name)
    if "jazzy" in sys.prefix or os.environ.get("ROS_DISTRO", "kilted") != "kilted":
        pytest.skip("the page describes Kilted's types")
    assert robot.command("types", "--markdown").stdout == (ROOT / "docs" / "types.md").read_text(
        "utf-8"
    ), "run `make types`"


def test_a_table_for_an_absent_package_stays_out_of_the_way(robot):
    def check(**types):
        config = robot.file({"topics": [{"horus_topic": "box", "direction": TO_ROS, **types}]})
        return robot.command("check", config)

    paths = robot.environment.get("PYTHONPATH", "").split(os.pathsep)
    robot.environment["PYTHONPATH"] = os.pathsep.join(
        path for path in paths if "/interfaces/" not in path
    )
    if "not installed" not in robot.command("types", "vision_msgs").stdout:
        pytest.skip("vision_msgs is part of this ROS")
    assert "BoundingBox2D -> std_msgs/msg/String" in check(horus_type="BoundingBox2D").stdout
    assert (
        "apt install ros-$ROS_DISTRO-vision-msgs"
        in check(ros_type="vision_msgs/BoundingBox2D").stderr
    )


def test_topics_and_the_config_that_it_prints(robot):
    horus = robot.horus()
    horus_sender(horus, "arm.speed").stream(range(10**5), 0.01)
    horus_listener(horus, "brake")
    horus_listener(horus, "horus.ctl.Scheduler")
    heading, first, second = (line.split() for line in robot.command("topics").stdout.splitlines())
    assert heading[:3] == ["TOPIC", "TYPE", "RATE"]
    assert (first[:2], float(first[2]) > 0, first[4:]) == (
        ["arm.speed", "CmdVel"],
        True,
        ["1", "0", "/arm/speed", "geometry_msgs/msg/Twist"],
    )
    assert second[:6] == ["brake", "CmdVel", "0.0", "Hz", "0", "1"]
    checked = robot.command("check", robot.file(robot.command("topics", "--yaml").stdout)).stdout
    assert "arm.speed -> /arm/speed" in checked
    assert "/brake -> brake" in checked


def test_topics_watch_goes_on_until_it_is_stopped(robot):
    with subprocess.Popen(
        [*COMMAND, "topics", "--watch"], env=robot.environment, stdout=subprocess.PIPE, text=True
    ) as watch:
        lines = [watch.stdout.readline() for _ in range(2)]
        watch.send_signal(2)
    assert (watch.returncode, lines) == (
        0,
        [f"No live topics in the HORUS namespace {robot.namespace.name}.\n"] * 2,
    )


def test_echo_disturbs_nothing(robot):
    sender, listener = horus_sender(robot.horus()), horus_listener(robot.horus())
    connect(sender, listener)
    before = robot.topic("speed")
    sender.stream(range(10**5), 0.01)
    first, second = filter(
        None, yaml.safe_load_all(robot.command("echo", "/speed", "-n", "2").stdout)
    )
    assert second == {"timestamp_ns": 0, "linear": first["linear"] + 1, "angular": 0}
    numbers = heard(listener, second["linear"])
    assert numbers == list(range(len(numbers)))
    after = robot.topic("speed")
    assert (after.mode, len(after.peers)) == (before.mode, 2)


def test_doctor_is_content_with_a_healthy_machine(robot):
    horus_sender(robot.horus()).send(1)
    result = robot.command("doctor")
    assert result.returncode == 0
    assert {line.split()[1] for line in result.stdout.splitlines()} >= {
        "user",
        "namespace",
        "HORUS",
        "/dev/shm",
        "rings",
        "ROS",
        "bridge",
    }


def test_doctor_names_each_fault_with_its_remedy(robot):
    horus = robot.horus()
    horus.publisher("Image", "camera")
    horus_sender(horus).send(1)
    with robot.namespace.topic_path("old").open("wb") as file:
        raw = robot.namespace.topic_path("speed").read_bytes()
        file.write(raw[:8] + struct.pack("<I", 3) + raw[12:])
    result = robot.command("doctor", ROS_AUTOMATIC_DISCOVERY_RANGE="OFF")
    assert result.returncode == 1
    for remedy in ("capacity=16", "use HORUS 0.4.1"):
        assert remedy in result.stdout
    # Humble ignores that variable.
    assert ("set ROS_AUTOMATIC_DISCOVERY_RANGE" in result.stdout) == reads_discovery_range()
    assert (
        "so set HORUS_NAMESPACE"
        in robot.command("doctor", HORUS_NAMESPACE=f"{robot.namespace.name}_not").stdout
    )


@pytest.mark.skipif(os.geteuid() != 0, reason="needs root, to give a folder to another user")
def test_a_namespace_of_another_user(robot):
    robot.namespace.base.mkdir()
    os.chown(robot.namespace.base, 12345, -1)
    assert "run as the same user as HORUS" in robot.command("doctor").stdout
    assert "run as the same user as HORUS" in robot.command("run").stderr


def test_gen_msgs_writes_a_package_and_spares_other_files(robot, tmp_path):
    assert robot.command("gen-msgs", tmp_path / "src").returncode == 0
    assert "float64 target" in (tmp_path / "src/horus_msgs/msg/MotorCommand.msg").read_text()
    (tmp_path / "src/horus_msgs/package.xml").write_text("mine")
    assert "holds other files" in robot.command("gen-msgs", tmp_path / "src").stderr
    assert (tmp_path / "src/horus_msgs/package.xml").read_text() == "mine"


def test_version(robot):
    (version,) = re.findall(r"<version>(.*)</version>", (ROOT / "package.xml").read_text())
    assert robot.command("--version").stdout == f"horus-bridge {version}, for HORUS 0.4.1\n"


def test_completion_offers_commands_flags_and_choices(robot):
    script = robot.command("completion", "bash").stdout

    def offers(*words):
        probe = 'COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); _horus_bridge; echo "${COMPREPLY[@]}"'
        command = ["bash", "-c", f"{script}\n{probe}", "-", "horus-bridge", *words]
        return subprocess.check_output(command, text=True).split()

    assert offers("st") == ["status"]
    assert offers("status", "--w") == ["--watch"]
    assert offers("topics", "--json", "--y") == ["--yaml"]
    assert offers("completion", "") == ["bash", "zsh"]
    assert offers("check", "") == []


def test_check_names_the_clash_that_the_wheel_has_with_a_listed_type(robot):
    listed = route(TO_HORUS, "cmd_vel", ros_topic="/cmd_vel")
    text = " ".join(robot.command("check", robot.file({"topics": [listed]})).stdout.split())
    assert 'A later Node(subs=["cmd_vel"]) then fails' in text
    assert "write ros_topic: cmd_vel" in text
    bridge, horus = robot.bridge(listed), robot.horus()
    with pytest.raises(RemoteError, match="type size mismatch"):
        horus.subscriber("dict", "cmd_vel")
    bridge.stop()
    ruled = {"rules": [{"match": "cmd_vel", "max_age_ms": 200}]}
    assert "note:" not in robot.command("check", robot.file(ruled)).stdout
    robot.bridge(**ruled)
    assert horus.subscriber("dict", "cmd_vel").count() == 0


def test_check_warns_of_an_empty_file_and_of_a_guard_that_misses(robot):
    assert "has no keys" in " ".join(robot.command("check", robot.file("# later")).stdout.split())
    rule = {"match": "*speed", "max_age_ms": 200}
    config = robot.file({"auto": True, "topics": [route(TO_HORUS)], "rules": [rule]})
    found = json.loads(robot.command("check", config, "--json").stdout)
    assert found["rules"] == [{**rule, "match": ["*speed"]}]
    assert "linear.y" in found["routes"][0]["loses"]
    assert "does not get max_age_ms from the rule at line 3" in found["warnings"][0]


def test_the_config_of_topics_has_relative_names_and_guards(robot):
    horus = robot.horus()
    horus_listener(horus, "base.cmd_vel")
    horus.subscriber("Imu", "imu")
    horus.subscriber("dict", "mode")
    text = robot.command("topics", "--yaml").stdout
    config = yaml.safe_load(text)
    assert [
        (entry["ros_topic"], entry.get("max_age_ms"), entry.get("stop_after_ms"))
        for entry in config["topics"]
    ] == [("base/cmd_vel", 200, 500), ("imu", None, None)]
    assert (config["auto"], "horus_namespace" in config) == ({"allow": ["mode"]}, False)
    assert robot.command("check", robot.file(text)).returncode == 0
