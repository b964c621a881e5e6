"""Two hosts, as two network namespaces joined by a cable of their own."""

import contextlib
import secrets
import shutil
import subprocess

import pytest

from support.numbers import BOTH, connect, heard, horus_listener, horus_sender, route
from support.robot import Robot


def ip(*arguments):
    subprocess.run(["ip", *arguments], check=True, capture_output=True)


@pytest.fixture
def hosts(tmp_path):
    names = [f"horus_bridge_{secrets.token_hex(4)}" for _ in range(2)]
    with contextlib.ExitStack() as stack:
        try:
            for name in names:
                ip("netns", "add", name)
                stack.callback(ip, "netns", "delete", name)
        except (OSError, subprocess.CalledProcessError):
            pytest.skip("needs root and iproute2, to make network namespaces")
        ip(
            "-n",
            names[0],
            "link",
            "add",
            "cable",
            "type",
            "veth",
            "peer",
            "cable",
            "netns",
            names[1],
        )
        robots = []
        for number, name in enumerate(names, 1):
            ip("-n", name, "address", "add", f"192.0.2.{number}/24", "dev", "cable")
            for link in ("lo", "cable"):
                ip("-n", name, "link", "set", link, "up")
            ip("-n", name, "route", "add", "224.0.0.0/4", "dev", "cable")
            (tmp_path / name).mkdir()
            robot = stack.enter_context(Robot(tmp_path / name))
            robot.prefix = (shutil.which("ip"), "netns", "exec", name)
            # The subnet is the cable. UDP alone, since these hosts do share /dev/shm.
            robot.environment |= {
                "ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET",
                "ROS_LOCALHOST_ONLY": "0",
                "FASTDDS_BUILTIN_TRANSPORTS": "UDPv4",
            }
            robots.append(robot)
            robot.environment["ROS_DOMAIN_ID"] = robots[0].environment["ROS_DOMAIN_ID"]
        yield robots


def test_two_bridges_carry_a_topic_between_hosts(hosts):
    for host in hosts:
        host.bridge(route(BOTH))
    senders = [horus_sender(host.horus()) for host in hosts]
    listeners = [horus_listener(host.horus()) for host in hosts]
    for number, sender in enumerate(senders):
        connect(sender, *listeners)
        sender.send(*range(100 * number, 100 * number + 100))
        connect(sender, *listeners)
    assert [heard(listener, 199) for listener in listeners] == [list(range(200))] * 2
