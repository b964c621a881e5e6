"""Values that cannot cross as they are: each is a counted cut or a drop, never a silent repair."""

import json
import struct

import msgpack
import numpy as np
import pytest
from rclpy.serialization import serialize_message

import horus_bridge as hb
from horus_bridge.convert.catalog import Catalog
from horus_bridge.convert.errors import ConversionError, MalformedError

from support.codec import Codec
from support.ros_messages import build

STRING, POSE, JOINTS = "std_msgs/String", "geometry_msgs/PoseStamped", "sensor_msgs/JointState"
CLOUD, FRAME = "sensor_msgs/PointCloud2", {"header__frame_id": "abc"}
TANKS = """
- struct: Tank
  layout: c
  fields: {p: {type: "i16[2]", used: n}, q: {type: "i16[2]", used: n}, n: u16, s: str<4>}
- {struct: Raw, layout: c, fields: {o: Option<u8>, s: str<4>}}
- {struct: Serde, fields: {v: Vec<u8>, s: str<4>}}
"""


@pytest.fixture
def tanks(tmp_path):
    (tmp_path / "maps.yaml").write_text(TANKS)
    return Catalog([tmp_path / "maps.yaml"])


def damaged(payload):
    assert payload.count(b"abc") == 1
    return payload.replace(b"abc", b"a\xffc")


@pytest.mark.parametrize(
    ("horus", "dicts", "ros", "fields", "path"),
    [
        ("dict", "ros", STRING, {"data": "abc"}, "data"),
        ("dict", "horus", STRING, {"data": '{"k": "abc"}'}, "data"),
        ("dict", "ros", POSE, FRAME, "header.frame_id"),
        ("dict", "horus", POSE, FRAME, "frame_id"),
        ("dict", "ros", JOINTS, {"name": ["abc"]}, "name"),
        ("PoseStamped", "ros", POSE, FRAME, "frame_id"),
        ("PointCloud", "ros", CLOUD, FRAME, "frame_id"),
        (
            "JointState",
            "ros",
            JOINTS,
            {"name": ["abc"], "position": [1.0], "velocity": [1.0], "effort": [1.0]},
            "names",
        ),
    ],
)
def test_ros_text_that_is_not_utf8_is_a_cut(horus, dicts, ros, fields, path):
    codec = Codec(horus, ros, dicts=dicts)
    arrived = codec.to_horus(damaged(serialize_message(build(ros, **fields))))
    assert "a\ufffdc" in str(getattr(arrived, path, arrived))
    assert codec.context.cuts == {path: 1}


@pytest.mark.parametrize(
    ("frame", "ros"),
    [
        (hb.Image(2, 2, "rgb8"), "sensor_msgs/Image"),
        (hb.DepthImage(2, 2), "sensor_msgs/Image"),
        (hb.PointCloud(2), CLOUD),
    ],
    ids=["image", "depth", "cloud"],
)
def test_a_pooled_frame_id_that_is_not_utf8_is_a_cut(robot, frame, ros):
    frame.frame_id = "abc"
    with (
        hb.Topic(type(frame), endpoint="frames") as ours,
        hb.Topic(type(frame), endpoint="frames") as theirs,
    ):
        assert ours.recv() is None
        theirs.send(frame)
        with robot.namespace.topic_path("frames").open("r+b") as file:
            ring = file.read()
            file.seek(ring.index(b"abc\0") + 1)
            file.write(b"\xff")
        codec = Codec(type(frame).__name__, ros)
        assert codec.to_ros(ours.recv()).header.frame_id == "a\ufffdc"
    assert codec.context.cuts == {"frame_id": 1}


@pytest.mark.parametrize(
    ("name", "start"), [("Tank", bytes(10)), ("Raw", bytes(2)), ("Serde", bytes(8))]
)
@pytest.mark.parametrize(
    ("text", "wanted", "cuts"),
    [
        (b"a\xffc\0", "a\ufffdc", {"s": 1}),
        (b"a\xff\0\0", "a\ufffd", {"s": 1}),
        (b"a\xc3c\0", "a\ufffdc", {"s": 1}),
        (b"a\xe2\x82\0", "a", {}),
        (b"\xef\xbf\xbd\0", "\ufffd", {}),
        (b"a\0\xff\xff", "a", {}),
    ],
)
def test_only_half_a_last_character_goes_uncounted(tanks, name, start, text, wanted, cuts):
    codec = Codec(name, STRING, tanks)
    assert json.loads(codec.to_ros(start + text).data)["s"] == wanted
    assert codec.context.cuts == cuts


def test_a_count_above_the_capacity_is_malformed(tanks):
    codec = Codec("Tank", STRING, tanks)
    assert json.loads(codec.to_ros(struct.pack("<5h4x", 1, 2, 3, 4, 2)).data)["q"] == [3, 4]
    with pytest.raises(MalformedError, match=r"n is 3, .* holds 2"):
        codec.to_ros(struct.pack("<5h4x", 1, 2, 3, 4, 3))
    state = bytearray(hb.JointState().to_bytes())
    state[hb.JointState.joint_count.offset] = 17
    with pytest.raises(MalformedError, match="joint_count is 17"):
        Codec("JointState", JOINTS).to_ros(state)


def test_infinity_in_json_reaches_a_dict():
    text = '{"far": Infinity, "near": [-Infinity, NaN, 1e999, 0.1, 2]}'
    arrived = Codec("dict", STRING).to_horus(build(STRING, data=text))
    assert arrived == {"far": "inf", "near": ["-inf", None, "inf", 0.1, 2]}


def test_a_bare_list_counts_the_layout_that_it_loses():
    array = "std_msgs/Float64MultiArray"
    codec = Codec("dict", array, dicts="horus")
    message = build(array, layout__data_offset=2, data=[7.0, 8.0, 1.0, 2.0])
    assert codec.to_horus(message) == [1, 2]
    assert codec.context.cuts == {"layout.data_offset": 1}
    message.layout.data_offset = 0
    for size in (4, 3):
        message.layout.dim = [build("std_msgs/MultiArrayDimension", size=size, stride=size)]
        assert codec.to_horus(message) == [7, 8, 1, 2]
    assert codec.context.cuts == {"layout.data_offset": 1, "layout.dim": 1}


@pytest.mark.parametrize(
    ("message", "ros", "path"),
    [
        (hb.PoseStamped(frame_id="abc"), POSE, "frame_id"),
        (hb.JointState(["x", "abc"], [1, 2]), JOINTS, "names"),
        (
            hb.DiagnosticReport.from_dict({"values": [{"key": "k", "value": "abc"}]}),
            "diagnostic_msgs/DiagnosticStatus",
            "values[].value",
        ),
    ],
    ids=range(3),
)
def test_horus_text_that_is_not_utf8_is_a_cut(message, ros, path):
    codec = Codec(type(message).__name__, ros)
    assert "a\ufffdc" in str(codec.to_ros(damaged(message.to_bytes())))
    assert codec.context.cuts[path] == 1


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize(("alpha", "cuts"), [(0, {}), (255, {}), (128, {"fields": 1})])
def test_an_alpha_under_the_name_rgb(order, alpha, cuts):
    cloud = build(CLOUD, height=1, width=1, point_step=16, row_step=16, is_bigendian=order == ">")
    cloud.fields = [
        build("sensor_msgs/PointField", name=name, offset=4 * at, datatype=7, count=1)
        for at, name in enumerate(("x", "y", "z", "rgb"))
    ]
    cloud.data = struct.pack(f"{order}3fI", 1, 2, 3, alpha << 24 | 0x112233)
    codec = Codec("PointCloud", CLOUD)
    assert codec.to_horus(cloud).to_numpy().tolist() == [[1, 2, 3, 0x11, 0x22, 0x33]]
    assert codec.context.cuts == cuts


def test_an_empty_list_is_a_cut_only_where_it_becomes_zeros(tanks):
    state = build(JOINTS, name=["a"], position=[1.0])
    flat, typed = Codec("dict", JOINTS, dicts="horus"), Codec("JointState", JOINTS)
    assert (flat.to_horus(state)["velocities"], flat.context.cuts) == ([], {})
    assert typed.to_horus(state).velocities == [0]
    assert typed.context.cuts == {"velocities": 1, "efforts": 1}
    tank = Codec("Tank", STRING, tanks)
    assert tank.to_horus(build(STRING, data="{}")).q == []
    assert tank.to_horus(build(STRING, data='{"p": [1, 2]}')).q == [0, 0]
    assert tank.context.cuts == {"q": 1}


@pytest.mark.parametrize(
    ("ros", "value"),
    [
        ("geometry_msgs/Twist", {"linear": {"x": True}}),
        ("geometry_msgs/Vector3", {"x": 0.0, "y": False, "z": 0.0}),
        ("sensor_msgs/Joy", {"header": {}, "axes": [0.5, True]}),
        ("sensor_msgs/Joy", {"header": {}, "axes": [True] * 500}),
        ("trajectory_msgs/JointTrajectory", {"points": [{"positions": [True]}] * 40}),
        ("std_msgs/Float64", {"data": True}),
    ],
    ids=range(6),
)
def test_a_bool_is_no_float_in_a_command(ros, value):
    packed = hb.Tensor.from_numpy(np.frombuffer(msgpack.packb(value), "uint8"))
    for horus, message in (("dict", value), ("packed", packed)):
        with pytest.raises(ConversionError, match=r"must be a number, and is (True|False)"):
            Codec(horus, ros).to_ros(message)


@pytest.mark.parametrize(
    ("keys", "value"),
    [("bare: true", True), ("order: [n, v], ignore: [n]", [1, True]), ("", {"v": True})],
)
def test_a_bool_is_no_float_in_a_table(tmp_path, keys, value):
    table = f"- {{horus: dict, ros: geometry_msgs/Twist, fields: {{v: linear.x}}, {keys}}}"
    (tmp_path / "maps.yaml").write_text(table)
    with pytest.raises(ConversionError, match="v must be a number"):
        Codec("dict", "geometry_msgs/Twist", Catalog([tmp_path / "maps.yaml"])).to_ros(value)


def test_a_bool_is_a_float_only_in_what_is_no_command():
    with pytest.raises(ConversionError, match="linear must be a number"):
        Codec("CmdVel", STRING).to_horus(build(STRING, data='{"linear": true}'))
    assert Codec("dict", "std_msgs/Float64", is_command=False).to_ros({"data": True}).data == 1
    point = Codec("Point3", STRING, is_command=False)
    assert point.to_horus(build(STRING, data='{"x": true}')).x == 1
