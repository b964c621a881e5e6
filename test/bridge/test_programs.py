"""Programs of the kinds that HORUS's users write: real Nodes that name a topic and send dicts."""

import signal
import subprocess
import sys

import pytest

from support.numbers import cross
from support.ros_messages import build
from support.waiting import PATIENCE_S, until

TWIST, STAMPED = "geometry_msgs/msg/Twist", "geometry_msgs/msg/TwistStamped"
ODOMETRY, FLOAT = "nav_msgs/msg/Odometry", "std_msgs/msg/Float64"
# `compute` keeps the scheduler from asking for real-time priority.
RUN = "\nhorus.run(horus.Node(name='program', tick=tick, rate=50, compute=True, {}))"


@pytest.fixture
def program(robot):
    pytest.importorskip("horus", reason="needs the wheel: pip install horus-robotics==0.4.1")

    def start(source, topics):
        path = robot.file(f"import horus\n{source}{RUN.format(topics)}", "program.py")
        process = subprocess.Popen([sys.executable, path], env=robot.environment)
        robot.callback(process.wait, PATIENCE_S)
        robot.callback(process.send_signal, signal.SIGTERM)
        return process

    return start


def test_dicts_and_bare_values_reach_ros_with_no_config(robot, program):
    robot.bridge()
    source = """
def tick(node):
    node.send("as_dict", {"linear": 0.5, "angular": 0.1})
    node.send("as_type", horus.CmdVel(0.5, 0.25))
    node.send("odom", {"x": 1.0, "y": 2.0, "theta": 0.0, "linear_velocity": 0.3})
    node.send("level", 42.0)
    node.send("count", 7)
    node.send("ready", True)
    node.send("halt", {"engaged": True})
    node.send("pair", [1.0, 2.5])
    node.send("chatter", "Hello")
"""
    program(source, "")
    ros = robot.ros()
    wanted = [
        ("as_dict", TWIST, "(m.linear.x, m.angular.z)", (0.5, 0.1)),
        ("as_type", STAMPED, "(m.twist.linear.x, m.twist.angular.z)", (0.5, 0.25)),
        ("odom", ODOMETRY, "(m.pose.pose.position.y, m.twist.twist.linear.x)", (2, 0.3)),
        ("level", FLOAT, "m.data", 42),
        ("count", "std_msgs/Int32", "m.data", 7),
        ("ready", "std_msgs/Bool", "m.data", True),
        ("halt", "std_msgs/Bool", "m.data", True),
        ("pair", "std_msgs/Float32MultiArray", "list(m.data)", [1, 2.5]),
        ("chatter", "std_msgs/String", "m.data", "Hello"),
    ]
    listeners = [ros.subscriber(type_, f"/{topic}", keep) for topic, type_, keep, _ in wanted]
    assert [listener.expect(1)[0] for listener in listeners] == [value for *_, value in wanted]


def test_a_dict_is_json_until_a_subscriber_asks_for_a_type(robot, program):
    robot.bridge()
    program("def tick(node): node.send('drive', {'linear': 0.5})", "pubs=['drive']")
    ros = robot.ros()
    until(lambda: ros.endpoints("/drive")[0] == ["std_msgs/msg/String"])
    assert ros.subscriber(TWIST, "/drive", "m.linear.x").expect(1)[0] == 0.5
    assert ros.endpoints("/drive")[0] == [TWIST]


def test_a_pipeline_computes_with_what_ros_sends(robot, program):
    robot.bridge(dicts="horus")
    source = """
def tick(node):
    for wish in node.recv_all("pilot.cmd_vel"):
        node.send("base.cmd_vel", {"linear": wish["linear"] / 2, "angular": -wish["angular"]})
    for heat in node.recv_all("heat"):
        node.send("fan", heat * 10)
    for is_open in node.recv_all("door"):
        node.send("report", "open" if is_open else "shut")
"""
    process = program(
        source, "subs=['pilot.cmd_vel', 'heat', 'door'], pubs=['base.cmd_vel', 'fan', 'report']"
    )
    ros = robot.ros()
    pilot = ros.publisher(TWIST, "/pilot/cmd_vel")
    base = ros.subscriber(TWIST, "/base/cmd_vel", "(m.linear.x, m.angular.z)")
    assert cross(pilot, base, build(TWIST, linear__x=0.2, angular__z=1.0)) == (0.1, -1)
    heat, fan = ros.publisher(FLOAT, "/heat"), ros.subscriber(FLOAT, "/fan", "m.data")
    assert cross(heat, fan, build(FLOAT, data=2.5)) == 25
    door = ros.publisher("std_msgs/Bool", "/door")
    report = ros.subscriber("std_msgs/String", "/report", "m.data")
    assert cross(door, report, build("std_msgs/Bool", data=False)) == "shut"
    assert process.poll() is None


def test_a_rule_names_the_type_whose_shape_a_dict_has(robot):
    robot.bridge(rules=[{"match": "cmd_vel", "horus_type": "Twist"}])
    listener = robot.horus().subscriber("dict", "cmd_vel", "m['linear_y']")
    sender = robot.ros().publisher(TWIST, "/cmd_vel")
    assert cross(sender, listener, build(TWIST, linear__y=0.5)) == 0.5


def test_the_table_that_the_log_offers_carries_a_programs_own_keys(robot, program):
    source = """
def tick(node):
    node.send("cmd_vel", horus.CmdVel(0.25, 0.0))
    node.send("odom", {"x": 1.0, "y": 0.0, "theta": 0.0, "linear_vel": 0.25})
"""
    program(source, "pubs={'cmd_vel': horus.CmdVel, 'odom': {}}")
    ros, bridge = robot.ros(), robot.bridge()
    speeds = ros.subscriber(ODOMETRY, "/odom", "m.twist.twist.linear.x")
    assert ros.subscriber(TWIST, "/cmd_vel", "m.linear.x").expect(1)[0] == 0.25
    table = bridge.logs("msg_maps: - {").partition("msg_maps: ")[2].partition("\n")[0]
    assert speeds.count() == 0
    bridge.stop()
    robot.bridge(msg_maps=[str(robot.file(table))])
    assert speeds.expect(1)[0] == 0.25


def test_a_node_with_only_the_wheel_reads_and_writes_packed_messages(robot, program):
    robot.bridge()
    source = """
import msgpack, numpy

def send(node, topic, message):
    node.send(topic, horus.Tensor.from_numpy(numpy.frombuffer(msgpack.packb(message), "uint8")))

urdf = None

def tick(node):
    global urdf
    for tensor in node.recv_all("robot_description"):
        urdf = msgpack.unpackb(tensor.numpy())["data"]
    for tensor in node.recv_all("scan"):
        scan = msgpack.unpackb(tensor.numpy())
        send(node, "turned", scan | {"ranges": scan["ranges"][::-1]})
    if urdf:
        send(node, "shouted", {"data": urdf.upper()})
"""
    ros, urdf, scan = robot.ros(), "<link/>" * 7000, "sensor_msgs/LaserScan"
    description = ros.publisher("std_msgs/String", "/robot_description", latched=True)
    description.send(build("std_msgs/String", data=urdf))
    topics = "{}=[horus.{}(name, horus.Tensor, 16) for name in {}]"
    subs = topics.format("subs", "Sub", ["robot_description", "scan"])
    program(source, f"{subs}, {topics.format('pubs', 'Pub', ['turned', 'shouted'])}")
    assert ros.subscriber("std_msgs/String", "/shouted", "m.data").expect(1)[0] == urdf.upper()
    ranges = [float("nan"), float("-inf"), *map(float, range(1438))]
    sent = build(scan, header__frame_id="laser" * 10, ranges=ranges)
    arrived = cross(ros.publisher(scan, "/scan"), ros.subscriber(scan, "/turned"), sent)
    assert (arrived.header, arrived.ranges[::-1].tobytes()) == (sent.header, sent.ranges.tobytes())


def test_damaged_packed_input_is_counted_and_the_route_goes_on(robot):
    robot.bridge()
    ros = robot.ros()
    sender = robot.horus().publisher(
        "Tensor", "level", "Tensor.from_numpy(np.frombuffer(n, 'uint8'))", 16
    )
    listener = ros.subscriber(FLOAT, "/level", "m.data")
    assert cross(sender, listener, b"\x81\xa4data\x01") == 1
    sender.send(b"\x81\xa4data\xdd\xff\xff\xff\xff", b"\x80", b"\x81\xa4data\x02")
    assert set(listener.through(2)) <= {1, 2}
    assert ros.status("level -> /level", "locals().get('dropped.malformed') == 2")["relayed"] > 1
