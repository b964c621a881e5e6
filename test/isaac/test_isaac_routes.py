"""A pycapnp process, a bridge, rclpy and the HORUS wheel, each in a process of its own."""

import contextlib
import json
import math
import signal
import socket
import struct
import time
from functools import partial

import numpy as np
import pytest

from horus_bridge.shm.namespace import process_fields

from support import remote
from support.isaac import SCHEMAS, STRUCTS, built, free_port, pose2
from support.numbers import TWIST
from support.ros_messages import build, ros_class
from support.waiting import let_pass, until

DRIVE = {"channel": "drive", "isaac_type": "State", "elements": ["linear.x", "angular.z"]}
HOUR_MS = 3_600_000
STRING = "std_msgs/msg/String"


class Rig:
    def __init__(self, robot):
        self.robot, self.port = robot, free_port()
        self.socket_title = f"isaac socket 127.0.0.1:{self.port}"

    def bridge(self, *routes, **keys):
        section = {"schemas": str(SCHEMAS), "port": self.port, "routes": list(routes), **keys}
        return self.robot.bridge(isaac=section, auto=False)

    def application(self, connected=True):
        peer = remote.start("support.isaac", str(self.port), environment=self.robot.environment)
        self.robot.callback(peer.kill)
        peer.await_connected(connected)
        return peer

    def raw(self):
        return self.robot.enter_context(socket.create_connection(("127.0.0.1", self.port), 30))

    def base(self, side):
        """It keeps each command as (forward, turn)."""
        if side == "horus":
            return self.robot.horus().subscriber("CmdVel", "cmd_vel", "(m.linear, m.angular)")
        return self.robot.ros().subscriber(TWIST, "/cmd_vel", "(m.linear.x, m.angular.z)")


@pytest.fixture
def rig(robot):
    return Rig(robot)


def drive(side, **keys):
    return {**DRIVE, "direction": f"isaac_to_{side}", f"{side}_topic": "cmd_vel", **keys}


def repeat_until(send, received):
    """Peers take a while to find each other."""

    def arrived():
        send()
        time.sleep(0.05)
        return received()

    return until(arrived)[-1]


def steer(isaac, base, *velocity):
    repeat_until(
        lambda: isaac.send("drive", "State", {"data": list(velocity)}),
        lambda: [command for command in base.received()[-1:] if command == velocity],
    )


def stands(base):
    return until(lambda: base.received()[-1] == (0, 0))


def framed(channel, type_name, value, *buffers, body=None, **header):
    """By the manual, and not by the forwarder."""
    rest = built(type_name, value).to_bytes() if body is None else body
    for buffer in buffers:
        words = -(-len(buffer) // 8)
        rest += struct.pack("<IIQ", 0, 1 + words, 1 | 2 << 32 | len(buffer) << 35)
        rest += buffer.ljust(8 * words, b"\0")
    proto = STRUCTS[type_name].schema.node.id - (1 << 64)
    header = {"channel": channel, "proto": proto, **header}
    length = len(built("MessageHeader", header).to_bytes()) + len(rest)
    return built("MessageHeader", {"messageLength": length, **header}).to_bytes() + rest


@pytest.mark.parametrize("side", ["ros", "horus"])
def test_it_drives_a_base_and_every_ending_stops_it(rig, side):
    isaac, base = rig.application(connected=False), rig.base(side)
    bridge = rig.bridge(drive(side, stop_after_ms=HOUR_MS))
    steer(isaac, base, 0.5, -0.25)
    isaac.send("drive", "State", {"data": [math.nan, 0]})
    title = f"isaac:drive -> {'/' * (side == 'ros')}cmd_vel"
    status = rig.robot.ros().status(title, "last_error")
    assert (status["dropped.not_finite"], status["isaac_type"]) == (1, "StateProto")
    isaac.kill()
    stands(base)
    bridge.logs("sent a zero command, since its Isaac peer has gone")
    steer(isaac := rig.application(), base, 1, 0)
    assert bridge.stop() == 0
    stands(base)
    bridge = rig.bridge(drive(side, stop_after_ms=300))
    steer(isaac, base, 2, 0)
    stands(base)
    bridge.logs("silent for 300 ms")
    assert all(math.isfinite(forward) for forward, _ in base.received())


def test_the_guardian_stops_a_horus_base_when_the_bridge_is_killed(rig):
    bridge, base = rig.bridge(drive("horus", stop_after_ms=HOUR_MS)), rig.base("horus")
    steer(rig.application(), base, 1, 1)
    bridge.kill()
    stands(base)


@pytest.mark.parametrize("side", ["ros", "horus"])
def test_a_command_that_waited_in_the_socket_is_dropped(rig, side):
    bridge, base, isaac = rig.bridge(drive(side)), rig.base(side), rig.application()
    steer(isaac, base, 1, 0)
    with bridge.paused():
        isaac.send("drive", "State", {"data": [7, 0]})
        # Of a peer that is new, no earlier message shows how its clock runs.
        rig.raw().sendall(framed("drive", "State", {"data": [8, 0]}, pubtime=1))
        let_pass(1.3)
    steer(isaac, base, 2, 0)
    title = f"isaac:drive -> {'/' * (side == 'ros')}cmd_vel"
    rig.robot.ros().status(title, "locals().get('dropped.too_old', 0) >= 2")
    assert {forward for forward, _ in base.received()} == {1, 2}


@pytest.mark.parametrize("side", ["ros", "horus"])
def test_max_age_goes_by_acqtime(rig, side):
    rig.bridge(drive(side, max_age_ms=2000))
    base, isaac = rig.base(side), rig.application()
    steer(isaac, base, 1, 0)
    isaac.send("drive", "State", {"data": [7, 0]}, age=3)
    steer(isaac, base, 2, 0)
    assert (7, 0) not in base.received()


@pytest.mark.parametrize("side", ["ros", "horus"])
def test_an_isaac_base_is_driven_and_stopped(rig, side):
    route = drive(side, direction=f"{side}_to_isaac", stop_after_ms=HOUR_MS, pack=[1, 1, 2])
    bridge, isaac = rig.bridge(route), rig.application()
    if side == "ros":
        make = "Twist(linear=Vector3(x=n), angular=Vector3(z=-n))"
        pilot = rig.robot.ros().publisher(TWIST, "/cmd_vel", make)
    else:
        pilot = rig.robot.horus().publisher("CmdVel", "cmd_vel", "CmdVel(n, -n)")
    state = repeat_until(lambda: pilot.send(0.5), lambda: isaac.received("drive", "State"))
    assert (state["data"], state["buffers"]) == ([0.5, -0.5], [struct.pack("<2d", 0.5, -0.5)])
    assert bridge.stop() == 0
    until(lambda: isaac.received("drive", "State")[-1]["data"] == [0, 0])


def test_the_forwarder_gives_no_command_that_is_old_or_from_a_dead_bridge(rig):
    bridge, isaac = rig.bridge(drive("ros", direction="ros_to_isaac")), rig.application()
    pilot = rig.robot.ros().publisher(TWIST, "/cmd_vel", "Twist(linear=Vector3(x=n))")
    until(lambda: pilot.send(1.0) or isaac.latest("drive", "State", 60))
    until(lambda: isaac.latest("drive", "State", 0.2) is None)
    bridge.kill()
    isaac.await_connected(False)
    assert isaac.latest("drive", "State", 60) is None


def test_odometry_a_scan_and_a_camera_reach_ros_and_horus(rig):
    odom = {"channel": "odom", "isaac_type": "Odometry2", "speed_frame": "robot"}
    scan = {"channel": "scan", "isaac_type": "Flatscan", "frame_id": "laser"}
    image = {"channel": "color", "isaac_type": "ColorCamera", "frame_id": "optical"}
    ways = [{"direction": "isaac_to_ros"}, {"direction": "isaac_to_horus"}]
    rig.bridge(
        *(route | way for route in (odom, scan, image) for way in ways),
        image | ways[0] | {"ros_topic": "info", "ros_type": "sensor_msgs/CameraInfo"},
        image | ways[1] | {"horus_topic": "info", "horus_type": "CameraInfo"},
    )
    ros, horus, isaac = rig.robot.ros(), rig.robot.horus(), rig.application()

    def crossed(inbox, *message, **keys):
        return repeat_until(lambda: isaac.send(*message, **keys), inbox.received)

    sent = "odom", "Odometry2", {"odomTRobot": pose2(1, 2, 0, 1), "speed": {"x": 0.5}}
    began = time.time()
    got = crossed(ros.subscriber("nav_msgs/Odometry", "/odom"), *sent, age=100)
    assert (got.pose.pose.position.y, got.twist.twist.linear.x) == (2, 0.5)
    assert got.pose.pose.orientation.z == pytest.approx(math.sqrt(0.5))
    assert began - 102 < got.header.stamp.sec < time.time() - 99
    keep = "m.x, m.y, m.theta, m.linear_velocity"
    got = crossed(horus.subscriber("Odometry", "odom", f"({keep})"), *sent)
    assert got == pytest.approx((1, 2, math.pi / 2, 0.5))

    limits = {"invalidRangeThreshold": 0.25, "outOfRangeThreshold": 8}
    sent = "scan", "Flatscan", {"angles": [0, 0.5, 1, 1.5], "ranges": [1, 0.25, 8, 2], **limits}
    got = crossed(ros.subscriber("sensor_msgs/LaserScan", "/scan"), *sent)
    assert list(got.ranges) == pytest.approx([1, math.nan, math.inf, 2], nan_ok=True)
    keep = "(list(m.ranges)[:4], m.angle_increment)"
    assert crossed(horus.subscriber("LaserScan", "scan", keep), *sent) == ([1, 0, 0, 2], 0.5)

    pixels = np.random.default_rng(1).integers(0, 256, (480, 640, 3), np.uint8)
    camera = {
        "image": {"elementType": "uint8", "rows": 480, "cols": 640, "channels": 3},
        "colorSpace": "rgb",
        "pinhole": {"rows": 480, "cols": 640, "focal": {"x": 5, "y": 6}, "center": {"x": 240}},
    }
    sent = "color", "ColorCamera", camera, [pixels.tobytes()]
    infos = ros.subscriber("sensor_msgs/CameraInfo", "/info")
    assert list(crossed(infos, *sent).k) == [6, 0, 0, 0, 5, 240, 0, 0, 1]
    got = crossed(ros.subscriber("sensor_msgs/Image", "/color"), *sent)
    assert (got.width, got.encoding, bytes(got.data)) == (640, "rgb8", pixels.tobytes())
    until(lambda: got.header in [info.header for info in infos.received()])
    got = crossed(horus.subscriber("Image", "color", "m.to_numpy().copy()"), *sent)
    assert np.array_equal(got, pixels)
    keep = "every_field(m)['camera_matrix'][:6]"
    assert crossed(horus.subscriber("CameraInfo", "info", keep), *sent) == [6, 0, 0, 0, 5, 240]

    (report,) = json.loads(rig.robot.command("status", "--json").stdout)
    assert {route["isaac_peers"] for route in report["routes"]} == {1}
    shown = rig.robot.command("status").stdout
    assert "isaac:scan -> /scan" in shown
    assert "FlatscanProto -> LaserScan" in shown


def test_other_structs_cross_as_json_or_a_dict(rig):
    ping = {"channel": "ping", "isaac_type": "PingProto"}
    rig.bridge(
        *({**ping, "direction": f"isaac_to_{side}"} for side in ("ros", "horus")),
        *({**ping, "channel": side, "direction": f"{side}_to_isaac"} for side in ("ros", "horus")),
    )
    ros, horus, isaac = rig.robot.ros(), rig.robot.horus(), rig.application()
    texts, dicts = ros.subscriber(STRING, "/ping", "m.data"), horus.subscriber("dict", "ping")
    for inbox, parse in ((texts, json.loads), (dicts, dict)):
        got = repeat_until(lambda: isaac.send("ping", "Ping", {"message": "é"}), inbox.received)
        assert parse(got)["message"] == "é"
    senders = {
        "ros": ros.publisher(STRING, "/ros", """String(data='{"message": "%s"}' % n)"""),
        "horus": horus.publisher("dict", "horus", "{'message': n}"),
    }
    for side, sender in senders.items():
        got = repeat_until(lambda s=sender: s.send("hi"), lambda s=side: isaac.received(s, "Ping"))
        assert got["message"] == "hi"


def test_a_gamepad_that_disconnects_is_released(rig):
    rig.bridge({"channel": "joy", "isaac_type": "JoystickState", "direction": "isaac_to_ros"})
    joys = rig.robot.ros().subscriber("sensor_msgs/Joy", "/joy", "[*m.axes, *m.buttons]")
    isaac, held = rig.application(), {"axes": [{"x": 1}], "buttons": [True]}
    repeat_until(lambda: isaac.send("joy", "JoystickState", held), joys.received)
    isaac.kill()
    assert joys.through([0, 0, 0])[0] == [1, 0, 1]


def test_a_late_peer_gets_the_static_transforms(rig):
    ros_class("tf2_msgs/TFMessage")
    rig.bridge({"channel": "tf_static", "isaac_type": "PoseTreeEdge", "direction": "ros_to_isaac"})
    ros = rig.robot.ros()
    for child in ("left", "right"):
        edge = build("geometry_msgs/TransformStamped", child_frame_id=child)
        publisher = ros.publisher("tf2_msgs/TFMessage", "/tf_static", latched=True)
        publisher.send(build("tf2_msgs/TFMessage", transforms=[edge]))
    ros.status("/tf_static -> isaac:tf_static", "relayed >= 2")
    isaac = rig.application()
    until(lambda: len({edge["rhs"] for edge in isaac.received("tf_static", "PoseTreeEdge")}) == 2)


def test_damaged_input_is_counted_and_the_rest_still_crosses(rig):
    rig.bridge(drive("horus"), max_message_mb=1)
    base, ros, line = rig.base("horus"), rig.robot.ros(), rig.raw()
    good = framed("drive", "State", {"data": [1, 0]})
    line.sendall(framed("other", "Ping", {}))
    line.sendall(framed("drive", "Ping", {}))
    line.sendall(framed("drive", "State", {}, body=struct.pack("<IIq", 0, 1, -1)))
    line.sendall(framed("drive", "State", {}, body=struct.pack("<IIq", 0, 9, 0)))
    line.sendall(framed("drive", "State", {"data": [9, 9]}, bytes(3 << 20)))
    for byte in good:
        line.sendall(bytes([byte]))
    assert base.expect(1) == [(1, 0)]
    status = ros.status("isaac:drive -> cmd_vel", "sent == 5")
    assert (status["dropped.malformed"], status["dropped.too_large"]) == (3, 1)
    for damaged in (b"\xff" * 64, framed("drive", "State", {}, messageLength=8), good[:-1]):
        other = rig.raw()
        other.sendall(damaged)
        with contextlib.suppress(OSError):
            other.shutdown(socket.SHUT_WR)
            assert other.recv(1) == b""
    status = ros.status(rig.socket_title, "dropped == 4")
    assert (status["dropped.no_route"], status["dropped.malformed"]) == (1, 3)
    line.sendall(framed("drive", "State", {"data": [2, 0]}))
    assert base.expect(2) == [(1, 0), (2, 0)]


def test_a_stalled_peer_holds_up_no_other(rig):
    images = {"channel": "grey", "isaac_type": "Image", "direction": "horus_to_isaac"}
    bridge = rig.bridge(images, drive("horus"))
    make = "Image.from_numpy(np.full((1000, 1000), n, np.uint8))"
    camera, base = rig.robot.horus().publisher("Image", "grey", make), rig.base("horus")
    stalled, isaac = rig.application(), rig.application()
    stalled.process.send_signal(signal.SIGSTOP)
    until(lambda: camera.send(1) or time.sleep(0.02) or "reads too slowly" in bridge.log())
    steer(isaac, base, 1, 0)
    bridge.logs("behind in reading")
    status = rig.robot.ros().status("grey -> isaac:grey", "'dropped.peer_gone' in locals()")
    assert status["isaac_peers"] == 1
    stalled.process.send_signal(signal.SIGCONT)
    bridge.logs("a peer has connected")


def test_it_listens_on_loopback_and_waits_for_a_port_that_is_taken(rig):
    with socket.create_server(("127.0.0.1", rig.port)):
        bridge = rig.bridge(drive("horus"))
        bridge.logs("Address already in use")
    steer(rig.application(), rig.base("horus"), 1, 0)
    with open("/proc/net/tcp") as table:
        rows = [line.split() for line in table]
    bound = [row[1] for row in rows if row[3] == "0A" and row[1].endswith(f":{rig.port:04X}")]
    assert bound == [f"0100007F:{rig.port:04X}"]


def test_what_goes_to_horus_and_comes_back_is_the_same(rig):
    """The wheel sends on what it gets. Isaac's clock is ROS's here, so stamps stay too."""
    grid = {"elementType": "float32", "sizes": [2, 3], "scanlineStride": 0, "dataBufferIndex": 0}
    depths = {"elementType": "float32", "rows": 2, "cols": 3, "channels": 1, "dataBufferIndex": 0}
    values = [np.arange(6, dtype="<f4").tobytes()]
    cases = {
        "Tensor": ("Tensor", grid, values),
        "PointCloud": ("PointCloud", {"positions": grid}, values),
        "DepthCamera": ("DepthImage", {"depthImage": depths}, values),
        "Plan2": ("NavPath", {"poses": [pose2(1, 2, 1, 0)], "planFrame": "map"}, []),
        "Imu": ("Imu", {"linearAccelerationZ": 9.5}, []),
    }
    routes = [
        {"channel": f"{name.lower()}_{end}", "isaac_type": name, "direction": way}
        | ({"pinhole": [1] * 4, "depth_range": [0, 9]} if name == "DepthCamera" else {})
        for name in cases
        for end, way in (("out", "isaac_to_horus"), ("back", "horus_to_isaac"))
    ]
    rig.bridge(*routes, clock="ros")
    horus, isaac, line = rig.robot.horus(), rig.application(), rig.raw()
    for name, (horus_type, value, buffers) in cases.items():
        out, back = f"{name.lower()}_out", f"{name.lower()}_back"
        horus.relay(horus_type, out, back)
        sent = framed(out, name, value, *buffers, acqtime=12_345, pubtime=time.time_ns())
        got = repeat_until(partial(line.sendall, sent), partial(isaac.received, back, name))
        assert {key: got[key] for key in (*value, "buffers")} == {**value, "buffers": buffers}
        assert got["acqtime"] == 12_345 or name == "Tensor"


def test_ctrl_z_stops_the_base(rig):
    bridge, base = rig.bridge(drive("ros", stop_after_ms=HOUR_MS)), rig.base("ros")
    steer(rig.application(), base, 1, 1)
    bridge.process.send_signal(signal.SIGTSTP)
    stands(base)
    until(lambda: process_fields(bridge.process.pid)[0] == b"T")
    bridge.process.send_signal(signal.SIGCONT)


def test_a_late_peer_gets_a_latched_message_and_a_seventeenth_is_turned_away(rig):
    rig.bridge({"channel": "ping", "isaac_type": "Ping", "direction": "ros_to_isaac"})
    ros = rig.robot.ros()
    ros.publisher(STRING, "/ping", "String(data=n)", latched=True).send('{"message": "kept"}')
    ros.status("/ping -> isaac:ping", "relayed")
    isaac = rig.application()
    assert until(lambda: isaac.received("ping", "Ping"))[0]["message"] == "kept"
    assert [rig.raw() for _ in range(16)][-1].recv(1) == b""
    status = ros.status(rig.socket_title, "dropped")
    assert (status["dropped.too_many_peers"], status["isaac_peers"]) == (1, 16)
