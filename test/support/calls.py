"""Peers and routes for the tests of services and actions."""

import contextlib
import signal
from pathlib import Path

import pytest

from horus_bridge.bridge.report import running_bridges
from horus_bridge.calls.channels import Channel
from horus_bridge.messages.declare.base import WireType
from horus_bridge.shm.namespace import process_fields
from horus_bridge.shm.participants import Role

from support import remote
from support.waiting import until

SET_BOOL, TRIGGER = "std_srvs/srv/SetBool", "std_srvs/srv/Trigger"
NUMBERS, FIBONACCI = "test_msgs/srv/BasicTypes", "test_msgs/action/Fibonacci"
# Fast DDS takes 20 s by default to miss a process that was killed.
_SHORT_LEASE = """<profiles xmlns="http://www.eprosima.com">
<participant profile_name="mortal" is_default_profile="true"><rtps><builtin><discovery_config>
<leaseDuration><sec>4</sec></leaseDuration>
<leaseAnnouncement><sec>0</sec><nanosec>300000000</nanosec></leaseAnnouncement>
</discovery_config></builtin></rtps></participant></profiles>"""


def _peer(robot, module, **variables):
    peer = remote.start(module, environment=robot.environment | variables)
    robot.callback(peer.kill)
    robot.callback(lambda: peer.process.poll() is None and peer.stop())
    return peer


def ros_node(robot, will_be_killed=False):
    pytest.importorskip("test_msgs")
    names = ("FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE")
    profile = dict.fromkeys(names, str(robot.file(_SHORT_LEASE, "lease.xml")))
    return _peer(robot, "support.ros_calls", **(profile if will_be_killed else {}))


def horus_node(robot):
    pytest.importorskip("horus", reason="needs the wheel: pip install horus-robotics==0.4.1")
    return _peer(robot, "support.horus_calls")


def service(name, ros_type, server, **keys):
    return {"ros_service": f"/{name}", "ros_type": ros_type, "server": server, **keys}


def action(name, server, ros_type=FIBONACCI, **keys):
    return {"ros_action": f"/{name}", "ros_type": ros_type, "server": server, **keys}


def await_offer(robot, topic, wanted=True):
    """Until the bridge shows itself to HORUS as a server."""

    def is_offered():
        return bool((found := robot.topic(topic)) and found.has_bridge(Role.SUBSCRIBER))

    until(lambda: is_offered() == wanted)


def report(robot, name, condition=lambda route: True):
    """A route in the bridge's report, once the condition holds. Its counts must add up."""

    def find():
        routes = (route for bridge in running_bridges(robot.namespace) for route in bridge.routes)
        return next((r for r in routes if r.horus_name == name and condition(r)), None)

    route = until(find)
    ended = route.relayed + sum(route.dropped.values())
    assert route.others["received"] == ended + route.others["in_flight"]
    return route


@contextlib.contextmanager
def paused(process):
    process.send_signal(signal.SIGSTOP)
    threads = [int(path.name) for path in Path(f"/proc/{process.pid}/task").iterdir()]
    try:
        until(lambda: all(process_fields(thread)[0] == b"T" for thread in threads))
        yield
    finally:
        process.send_signal(signal.SIGCONT)


class Ring:
    """A call's ring, as a Rust or C++ node has it. A size of 0 means bincode."""

    def __init__(self, robot, name, type_name, size=0, reads=False):
        wire = WireType(type_name, size or 64, 8, serialised=not size)
        self.channel = robot.enter_context(Channel(robot.namespace, name, wire, 16, tag=0))
        self.send, self._unread = self.channel.send, []
        if reads:
            self.channel.start_reading()

    def next(self):
        until(lambda: self._unread.extend(map(bytes, self.channel.take())) or self._unread)
        return self._unread.pop(0)
