"""horus-bridge status, and what doctor and topics learn from running bridges."""

import fcntl
import json
import os
import pty
import subprocess
import time
from dataclasses import replace
from pathlib import Path

import pytest

from horus_bridge.bridge.report import BridgeReport, RouteReport
from horus_bridge.cli import main
from horus_bridge.cli.bridges import REMEDIES
from horus_bridge.shm.reports import ReportFile

from support.numbers import (
    TO_HORUS,
    TO_ROS,
    TWIST,
    connect,
    cross,
    horus_listener,
    horus_sender,
    ros_listener,
    ros_sender,
    route,
)
from support.robot import COMMAND
from support.ros_messages import build
from support.waiting import until

ROOT = Path(__file__).parents[2]
STAMPED = "geometry_msgs/msg/TwistStamped"
HEALTHY = RouteReport("topic", TO_ROS, "speed", "/speed", "CmdVel", TWIST)


@pytest.fixture
def command(robot, capsys):
    """Runs one here, which is quick enough to repeat. Gives its exit code and its output."""

    def run(*arguments):
        capsys.readouterr()
        return main(arguments), capsys.readouterr().out

    return run


def route_where(command, condition):
    def find():
        bridges = json.loads(command("status", "--json")[1])
        return next((r for bridge in bridges for r in bridge["routes"] if condition(r)), None)

    return until(find)


def route_failures(command):
    code, text = command("doctor", "--json")
    found = [f["text"] for f in json.loads(text) if (f["level"], f["subject"]) == ("FAIL", "route")]
    assert code == 1 or not found
    return found


def publish(robot, *routes, **fields):
    file = ReportFile(robot.namespace)
    robot.callback(file.remove)
    report = BridgeReport("/b", 1, written_at=time.monotonic(), routes=list(routes))
    file.write(replace(report, **fields).encode())


def test_it_shows_types_peers_drops_and_cuts(robot, command):
    robot.bridge(rules=[{"match": "speed", "max_age_ms": 60_000}])
    horus, ros = robot.horus(), robot.ros("pilot")
    sender = ros.publisher(STAMPED, "/speed")
    cross(sender, horus_listener(horus), build(STAMPED, twist__linear__x=1.0))
    stale = build(STAMPED, header__stamp__sec=1, twist__linear__x=9.0)
    sender.send(build(STAMPED, header__frame_id="base"), stale, stale, stale)
    found = route_where(command, lambda r: r["dropped"].get("too_old") == 3)
    assert (found["ros_type"], found["horus_type"]) == (STAMPED, "CmdVel")
    assert (found["ros_nodes"], found["horus_pids"]) == (["/pilot"], [horus.process.pid])
    assert (found["state"], found["cuts"]) == ("dropping", {"header.frame_id": 1})
    code, text = command("status")
    assert (code, "too_old 3" in text, "ms old" in " ".join(text.split())) == (0, True, True)
    assert "raise max_age_ms" in route_failures(command)[0]
    horus_listener(horus, "unfed")
    topics = json.loads(command("topics", "--json")[1])
    assert [topic["ros_type"] for topic in topics] == [STAMPED, None]


def test_doctor_reports_each_troubled_route_until_it_is_mended(robot, command):
    horus, ros = robot.horus(), robot.ros("picky")
    blocker = horus.publisher("Imu", "taken")
    robot.bridge(route(TO_HORUS, "taken"), route(TO_ROS))
    wrong = ros.subscriber(STAMPED, "/speed")
    route_where(command, lambda r: r["mismatches"])
    failures = "\n".join(route_failures(command))
    for remedy in ("it cannot open", f"set ros_type: {STAMPED}", "no HORUS node publishes speed"):
        assert remedy in failures
    blocker.close()
    wrong.close()
    # Another node, since rclpy may still hold the topic with its first type.
    connect(horus_sender(horus), ros_listener(robot.ros()))
    connect(ros_sender(ros, "/taken"), horus_listener(horus, "taken"))
    until(lambda: not route_failures(command))


def test_a_killed_bridge_is_gone_at_once_and_its_file_with_the_next(robot, command):
    first, _ = robot.bridge(), robot.bridge(arguments=["--ros-args", "-r", "__ns:=/r2"])
    assert len(json.loads(command("status", "--json")[1])) == 2
    first.kill()
    assert [b["node"] for b in json.loads(command("status", "--json")[1])] == ["/r2/horus_bridge"]
    robot.bridge()
    assert len([name for name in robot.files() if "/reports/" in name]) == 2


def test_with_no_bridge_it_says_so_and_fails(command):
    code, text = command("status")
    assert (code, text.startswith("no bridge is running")) == (1, True)


def test_a_bridge_that_has_stopped_reporting_is_not_taken_for_well(robot, command):
    publish(robot, written_at=time.monotonic() - 60)
    assert "paused or stuck" in command("status")[1]
    assert command("doctor")[0] == 1


def test_long_and_hostile_text_fits_and_is_escaped(robot, command):
    noisy = replace(
        HEALTHY,
        horus_name="a" * 255,
        ros_name="/" + "b" * 246,
        rate_hz=999_999.9,
        relayed=10**15,
        dropped={"too_old": 10**12},
        cuts={"c" * 300: 1},
        last_error="\033[2J\x9b\r\n\u202e" + "word " * 100,
    )
    publish(robot, noisy, HEALTHY, config="/" + "d" * 300)
    text = command("status")[1]
    assert max(map(len, text.splitlines())) <= 100
    assert text.replace("\n", "").isprintable()
    assert r"\x1b[2J" in text


def test_what_is_no_report_neither_hangs_nor_misleads(robot, command, tmp_path):
    publish(robot, HEALTHY)
    folder = robot.namespace.base / "horus_bridge" / "reports"
    (real,) = folder.iterdir()
    os.mkfifo(folder / "fifo.json")
    (folder / "link.json").symlink_to(real)
    (folder / "folder.json").mkdir()
    (folder / "unheld.json").write_bytes(real.read_bytes())
    assert len(json.loads(command("status", "--json")[1])) == 1
    for content in ("{", "[" * 100_000, '{"node": 5, "pid": 1}', '{"node": "", "routes": [{}]}'):
        with (folder / "damaged.json").open("w") as file:
            fcntl.flock(file, fcntl.LOCK_EX)
            print(content, file=file, flush=True)
            text = command("status")[1]
        assert ("damaged.json cannot be read" in text, "speed -> /speed" in text) == (True, True)
    folder.rename(folder.with_name("moved"))
    folder.symlink_to("moved")
    assert command("status")[0] == 1


def test_it_uses_colour_only_on_a_terminal(robot):
    publish(robot, HEALTHY)

    def on_terminal(**variables):
        ours, theirs = pty.openpty()
        environment = robot.environment | {"TERM": "xterm", "NO_COLOR": "", **variables}
        subprocess.run([*COMMAND, "status"], env=environment, stdout=theirs, check=True)
        with open(ours, "rb", buffering=0) as terminal, open(theirs):
            return terminal.read(4096)

    assert b"\033[" in on_terminal()
    assert b"\033[" not in on_terminal(NO_COLOR="1")
    assert "\033[" not in robot.command("status").stdout


def test_watch_prints_a_line_of_json_each_time(robot):
    publish(robot, HEALTHY)
    command = [*COMMAND, "status", "--watch", "--json"]
    with subprocess.Popen(command, env=robot.environment, stdout=subprocess.PIPE) as watch:
        first, second = (json.loads(watch.stdout.readline())[0] for _ in range(2))
        watch.send_signal(2)
    assert (watch.returncode, second["age_s"] > first["age_s"]) == (0, True)


def test_each_reason_with_a_remedy_is_in_the_manual():
    pages = "".join(path.read_text("utf-8") for path in (ROOT / "docs").glob("*.md"))
    assert [reason for reason in REMEDIES if f"`{reason}`" not in pages] == []
