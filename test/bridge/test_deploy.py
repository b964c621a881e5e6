"""The systemd unit, the bridge's side of it, and what `doctor` checks for docs/deploying.md."""

import configparser
import os
import resource
import shlex
import shutil
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

from horus_bridge.bridge.systemd import ServiceManager
from horus_bridge.cli import deployment
from horus_bridge.ros.middleware import CYCLONE, FAST_DDS
from horus_bridge.shm.namespace import Namespace
from horus_bridge.shm.survey import survey

from support.numbers import TO_ROS, horus_sender, route
from support.robot import Bridge
from support.waiting import PATIENCE_S

DEPLOY = Path(__file__).parents[2] / "deploy"
UNIT = DEPLOY / "horus-bridge.service"
# An ordinary user who has no name on any machine.
USER = 54321


def test_systemd_accepts_the_unit():
    if not shutil.which("systemd-analyze"):
        pytest.skip("needs systemd")
    result = subprocess.run(
        ["systemd-analyze", "verify", UNIT], capture_output=True, text=True, check=False
    )
    # A misspelt key is only a warning.
    assert (result.returncode, UNIT.name in result.stdout + result.stderr) == (0, False), result


@pytest.fixture
def manager(tmp_path):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener:
        listener.bind(f"\0horus_bridge.test.{os.getpid()}")
        listener.settimeout(PATIENCE_S)
        yield listener


def address_of(manager):
    return "@" + manager.getsockname()[1:].decode()


def test_the_units_command_runs_a_bridge_that_reports_to_systemd(robot, manager):
    unit = configparser.RawConfigParser(strict=False)
    unit.read(UNIT)
    command = shlex.split(unit["Service"]["ExecStart"].replace("$$", "$"))
    program = robot.file(f'#!/bin/sh\nexec "{sys.executable}" -m horus_bridge "$@"', "horus-bridge")
    program.chmod(0o755)
    environment = robot.environment | {
        "SETUP": str(robot.file(f'PATH="{robot.directory}:$PATH"', "set up.bash")),
        "CONFIG": str(robot.file({"topics": [route(TO_ROS)]}, "my robot.yaml")),
        "NOTIFY_SOCKET": address_of(manager),
        "WATCHDOG_USEC": "400000",
    }
    bridge = Bridge(command, environment, robot.directory / "unit.log")
    robot.callback(bridge.finish)
    assert "1 listed route" in bridge.logs("ready in")
    assert manager.recv(4096).startswith(b"READY=1\nSTATUS=")
    assert [manager.recv(4096) for _ in range(3)] == [b"WATCHDOG=1"] * 3
    bridge.process.terminate()
    while (report := manager.recv(4096)) == b"WATCHDOG=1":
        pass
    assert (report, bridge.process.wait(PATIENCE_S)) == (b"STOPPING=1", 0)


@pytest.mark.parametrize("period", ["", "0", "soon", "-5"])
def test_without_a_watchdog_only_readiness_is_reported(manager, monkeypatch, period):
    monkeypatch.setenv("NOTIFY_SOCKET", address_of(manager))
    monkeypatch.setenv("WATCHDOG_USEC", period)
    service = ServiceManager()
    service.alive()
    service.ready("one\nMAINPID=1")
    assert manager.recv(4096) == b"READY=1\nSTATUS=one MAINPID=1"


def test_a_manager_that_does_not_read_or_is_gone_holds_nothing_up(manager, monkeypatch):
    monkeypatch.setenv("NOTIFY_SOCKET", address_of(manager))
    service = ServiceManager()
    for _ in range(2000):
        service.stopping()
    assert manager.recv(4096) == b"STOPPING=1"
    manager.close()
    service.stopping()


def machine(root, files):
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)
    return root


MAIN, DROP_INS = "etc/systemd/logind.conf", "etc/systemd/logind.conf.d"
OURS = {f"{DROP_INS}/keep-shared-memory.conf": (DEPLOY / "keep-shared-memory.conf").read_text()}


@pytest.mark.parametrize(
    ("user", "files", "is_safe"),
    [
        (USER, {}, False),
        (USER, {MAIN: "[Login]\n#RemoveIPC=no\n"}, False),
        (USER, {MAIN: "[Login]\nRemoveIPC = off\n"}, True),
        (USER, {MAIN: "[Login]\nRemoveIPC=yes\n", **OURS}, True),
        (USER, {**OURS, "usr/lib/systemd/logind.conf.d/z.conf": "[Login]\nRemoveIPC=1"}, False),
        (USER, {f"var/lib/systemd/linger/{USER}": ""}, True),
        (999, {}, True),
    ],
)
def test_doctor_knows_when_a_logout_deletes_the_topics(tmp_path, user, files, is_safe):
    assert deployment.removal_at_logout(user, machine(tmp_path, files)).is_met is is_safe


def test_doctor_counts_open_files(monkeypatch):
    monkeypatch.setattr(resource, "getrlimit", lambda which: (1024, 524288))
    assert deployment.open_files(50).is_met
    assert "LimitNOFILE" in deployment.open_files(1000).text


@pytest.mark.parametrize(
    ("sources", "warnings"), [(["tmpfs"], 0), (["shm"], 1), (["shm", "tmpfs"], 0), ([], 0)]
)
def test_doctor_knows_a_containers_own_shared_memory(tmp_path, sources, warnings):
    mounts = "".join(f"{source} /dev/shm tmpfs rw,size=65536k 0 0\n" for source in sources)
    root = machine(tmp_path, {"proc/self/mounts": mounts})
    assert len(list(deployment.private_shared_memory(root))) == warnings


def test_doctor_wants_large_sockets_only_where_frames_use_them(tmp_path):
    root = machine(tmp_path, {"proc/sys/net/core/rmem_max": "212992\n"})
    assert [check.subject for check in deployment.middleware_checks(CYCLONE, root)] == ["sockets"]
    assert list(deployment.middleware_checks(FAST_DDS, root)) == []
    root = machine(tmp_path, {"proc/sys/net/core/rmem_max": "16777216\n"})
    assert list(deployment.middleware_checks(CYCLONE, root)) == []


def test_doctor_sees_that_horus_is_in_another_pid_namespace(robot):
    apart = ("unshare", "--pid", "--fork", "--mount-proc")
    if subprocess.run([*apart, "true"], capture_output=True, check=False).returncode:
        pytest.skip("needs root, to make a pid namespace")
    horus_sender(robot.horus()).stream(range(100_000), 0.01)
    namespace = Namespace(robot.namespace.name)
    checks = deployment.machine_checks(namespace, list(survey(namespace).values()))
    assert "processes" not in [check.subject for check in checks]
    robot.prefix = apart
    assert "cannot be seen from here" in robot.command("doctor").stdout


def container_command(robot, script):
    robot.file(f"#!/bin/bash\n{script}", "horus-bridge").chmod(0o755)
    path = f"{robot.directory}:{os.environ['PATH']}"
    command = ["bash", DEPLOY / "container-command", "my robot.yaml"]
    return subprocess.Popen(command, env={"PATH": path}, stdout=subprocess.PIPE, text=True)


def test_a_container_passes_a_stop_on_to_the_bridge_and_waits_for_it(robot):
    script = """trap 'sleep 0.2; echo stopped; exit 0' TERM
    echo "$2"
    for _ in {1..900}; do sleep 0.1; done"""
    with container_command(robot, script) as container:
        assert container.stdout.readline() == "my robot.yaml\n"
        container.terminate()
        assert (container.wait(PATIENCE_S), container.stdout.read()) == (0, "stopped\n")


def test_a_container_outlasts_a_bridge_that_died(robot):
    started = time.monotonic()
    with container_command(robot, "kill -KILL $$") as container:
        assert container.wait(PATIENCE_S) == 128 + signal.SIGKILL
    assert time.monotonic() - started > 1
