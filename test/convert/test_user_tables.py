"""Structs and tables that users write."""

import json
import struct

import pytest

from horus_bridge import CmdVel, MotorCommand
from horus_bridge.config.reader import load_config
from horus_bridge.convert.catalog import Catalog
from horus_bridge.convert.errors import ConversionError
from horus_bridge.convert.pair import BOTH
from horus_bridge.documents import DocumentError

from support.codec import Codec
from support.ros_messages import build, plain

GRIPPER = """
- struct: Gripper
  constants: {OPEN: 0, SHUT: 1}
  fields:
    mode: u8
    width_mm: f32
    pads: {type: "i16[4]", used: pad_count}
    pad_count: u8
    timestamp_ns: u64
- horus: Gripper
  ros: gripper_msgs/Grip
  fields:
    timestamp_ns: {ros: header.stamp, via: time}
    width_mm: {ros: width, scale: 0.001}
    pads: {ros: pads, scale: 0.5, offset: 1}
    mode: {ros: state, enum: {OPEN: IDLE, SHUT: [HOLDING, CLOSING]}}
  ros_constants: {vendor: acme}
"""
TABLE = "- horus: MotorCommand\n  ros: std_msgs/Float64\n  fields:\n    target: data\n"


@pytest.fixture
def load(tmp_path):
    def load(text):
        (tmp_path / "maps.yaml").write_text(text, "utf-8")
        return Catalog([tmp_path / "maps.yaml"])

    return load


def test_a_struct_with_scaling_constants_and_an_enum(load):
    codec = Codec("Gripper", "gripper_msgs/Grip", load(GRIPPER), frame_id="hand")
    as_in_c = struct.Struct("@Bf4hBQ")
    sent = codec.to_ros(
        codec.horus_class.from_bytes(as_in_c.pack(1, 40.0, 2, 4, 9, 9, 2, 3 * 10**9))
    )
    assert plain(sent) == {
        "header": {"stamp": {"sec": 3, "nanosec": 0}, "frame_id": "hand"},
        "width": 0.04,
        "state": 30,
        "vendor": "acme",
        "pads": [2, 3],
    }
    arrived = codec.to_horus(
        build("gripper_msgs/Grip", header__stamp__nanosec=5, width=0.02, state=20, pads=[4.0])
    )
    assert arrived.to_bytes() == as_in_c.pack(1, 20.0, 6, 0, 0, 0, 1, 5)
    with pytest.raises(ConversionError, match="state is 99, which has no counterpart"):
        codec.to_horus(build("gripper_msgs/Grip", state=99))
    with pytest.raises(ConversionError, match="pads is i16 and cannot hold"):
        codec.to_horus(build("gripper_msgs/Grip", state=10, pads=[1e6]))


@pytest.mark.parametrize("package", ["crane_msgs", "my_sensor_msgs_v2"])
def test_a_table_for_an_absent_package_stays_out_of_the_way(load, package):
    catalog = load(TABLE.replace("std_msgs", package))
    assert catalog.first_for_horus(MotorCommand, BOTH).ros == "std_msgs/msg/String"


def test_a_users_table_replaces_a_built_in_one(load):
    catalog = load(
        "- {horus: CmdVel, ros: geometry_msgs/Twist, fields: {linear: {ros: linear.x, scale: -1}}}"
    )
    assert (
        Codec("CmdVel", "geometry_msgs/Twist", catalog)
        .to_horus(build("geometry_msgs/Twist", linear__x=2.0))
        .linear
        == -2
    )


@pytest.mark.parametrize(
    ("old", "new", "line", "message"),
    [
        ("MotorCommand", "MotorComand", 1, "did you mean 'MotorCommand'"),
        ("Float64", "Flaot64", 2, "did you mean 'Float64'"),
        ("std_msgs", "std_msg", 2, "did you mean 'std_msgs'"),
        ("fields", "feilds", 3, "did you mean 'fields'"),
        ("target:", "taget:", 4, "did you mean 'target'"),
        (": data", ": dta", 4, "did you mean 'data'"),
        (": data", ": {ros: data, via: tim}", 4, "did you mean 'time'"),
        (": data", ": {ros: data, via: yaw}", 4, "via yaw goes between"),
        (": data", ": {ros: data, scale: 0}", 4, "cannot be undone"),
        (": data", ": {ros: data, scale: 2 * 3}", 4, "must be a number"),
        (": data", ": data\n    feed_forward: data", 5, "set twice"),
        (
            ": data",
            ": data\n  horus_constants: {mode: MODE_POSITON}",
            5,
            "did you mean 'MODE_POSITION'",
        ),
        (": data", ": data\n  horus_constants: {motor_id: 300}", 5, "from 0 to 255"),
        (": data", ": data\n- {struct: Mine, fields: {a: f33}}", 5, "did you mean 'f3"),
        (": data", ": data" + "\n- {struct: Mine, fields: {a: f32}}" * 2, 6, "already a type"),
        (": data", ": data\n- {struct: Mine, fields: {a: 'u8[9999999]'}}", 5, "over the limit"),
    ],
)
def test_a_mistake_has_its_file_line_and_a_suggestion(load, old, new, line, message):
    with pytest.raises(DocumentError, match=rf"maps.yaml:{line}: .*{message}"):
        load(TABLE.replace(old, new))


@pytest.mark.parametrize(
    "template",
    [
        TABLE.replace("target", '"CODE"'),
        TABLE.replace("data", '"CODE"'),
        TABLE.replace("data", '{ros: data, via: "CODE"}'),
        TABLE.replace("data", '{ros: data, scale: "CODE"}'),
        TABLE.replace("data", '{ros: data, enum: {"CODE": 1}}'),
        TABLE.replace("std_msgs/Float64", '"CODE/Type"'),
        TABLE + '  horus_constants: {mode: "CODE"}',
        '- {struct: "CODE", fields: {a: u8}}',
        '- {struct: Mine, fields: {"CODE": u8}}',
        "- {struct: Mine, fields: {__class__: u8}}",
        '- !!python/object/apply:builtins.eval ["CODE"]',
    ],
)
def test_nothing_in_a_table_runs(load, tmp_path, template):
    with pytest.raises(DocumentError):
        load(template.replace("CODE", f"open('{tmp_path}/ran', 'w')"))
    assert not (tmp_path / "ran").exists()


def test_text_that_looks_like_code_stays_text(load):
    text = "'); raise SystemExit # {0}\\"
    table = {
        "horus": "CmdVel",
        "ros": "std_msgs/Header",
        "fields": {},
        "ros_constants": {"frame_id": text},
    }
    catalog = load(json.dumps([table]))
    assert Codec("CmdVel", "std_msgs/Header", catalog).to_ros(CmdVel(0, 0)).frame_id == text


@pytest.mark.parametrize(
    ("struct", "message"),
    [
        ("fields: {level: float32}", "did you mean 'f32'"),
        ("fields: {level: uint16, other: u8}", "did you mean 'u16'"),
        ("fields: {level: 'float64[3]'}", "did you mean 'f64'"),
        ("fields: {level: }", "level must be text"),
        ("fields: {level: [f32]}", "level must be text"),
        ("fields: {level: {default: 1}}", "level needs a type"),
        ("fields: {level: {type: u8, default: 300}}", "from 0 to 255"),
        ("fields: {level: {type: 'u8[2]', used: n}}", "`used` must name"),
        ("fields: {level: Image}", "cannot be in a struct"),
        ("fields: {level: Tank}", "Tank"),
        ("fields: {Level: f32}", "cannot be a name"),
        ("fields: {}", "has no fields"),
        ("fields: [level]", "must be a mapping"),
        ("fields: {level: f32}, packed: maybe", "true or false"),
        ("fields: {level: f32}, constants: {low: 1}", "cannot be a name"),
    ],
)
def test_a_struct_with_a_mistake_is_reported_whoever_uses_it(tmp_path, struct, message):
    (tmp_path / "maps.yaml").write_text(
        f"- {{struct: Tank, {struct}}}\n"
        "- {struct: Plant, fields: {tank: Tank}}\n"
        "- {horus: Tank, ros: std_msgs/Float32, fields: {level: data}}\n"
        "- {horus: Plant, ros: std_msgs/Float32, fields: {tank.level: data}}\n"
    )
    (tmp_path / "bridge.yaml").write_text(
        "msg_maps: maps.yaml\n"
        "topics: [{horus_topic: tank, horus_type: Tank, direction: both},\n"
        "  {horus_topic: plant, horus_type: Plant, ros_type: std_msgs/Float32, direction: both}]"
    )
    with pytest.raises(DocumentError, match=rf"maps.yaml:1: .*{message}"):
        load_config(tmp_path / "bridge.yaml")
