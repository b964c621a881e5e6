"""Users' own types, from .rs files and from YAML."""

import copy
import struct
from pathlib import Path

import numpy as np
import pytest

import horus_bridge as hb
from horus_bridge.convert.errors import ConversionError, PairError
from horus_bridge.convert.generic.interfaces import generated_name, package_files
from horus_bridge.convert.pair import BOTH
from horus_bridge.documents import DocumentError
from horus_bridge.messages.registry import HORUS_TYPES
from horus_bridge.shm.header import Header

from support.codec import Codec
from support.ros_messages import build

READING = "- struct: Reading\n  fields: {x: f32, y: f32, count: u64}\n"
NODE = Path(__file__).with_name("node.rs").read_text("utf-8")


def found(catalog, name, size, serialised=False):
    return catalog.type_in(name, Header(name, size, serialised, False, 16, 0).carries)


@pytest.mark.parametrize("files", [{"yaml": READING + "  layout: rust"}, {"node": NODE}])
def test_a_plain_message_is_read_in_the_compilers_order(load, files):
    catalog, memory = load(**files), struct.pack("<Qff", 1000, 1.5, 2.5)
    codec = Codec("Reading", "std_msgs/String", catalog)
    text = codec.to_ros(codec.horus_class.from_bytes(memory))
    assert text.data == '{"x":1.5,"y":2.5,"count":1000}'
    assert codec.to_horus(text).to_bytes() == memory
    assert catalog.rust.warnings == []


@pytest.mark.parametrize(
    ("text", "is_doubtful"),
    [
        (READING, True),
        (READING + "  layout: c", False),
        (READING + "  packed: true", False),
        (READING.replace("u64", "u32"), False),
        (READING.replace("u64", "String"), False),
    ],
)
def test_an_undeclared_layout_is_cs_with_a_warning_where_it_matters(load, text, is_doubtful):
    catalog = load(text)
    assert catalog.horus_type("Reading")(x=1.5).to_bytes()[:4] == struct.pack("<f", 1.5)
    assert len(catalog.rust.warnings) == is_doubtful
    assert all(
        "maps.yaml:1: " in text and "`layout: rust`" in text for text in catalog.rust.warnings
    )


def test_a_counted_array_keeps_its_count_in_rusts_order(load):
    catalog = load(
        "- {struct: Pads, layout: rust, fields: {n: u8, pads: {type: 'i16[3]', used: n}, t: u64}}\n"
        "- {struct: Hand, fields: {left: Pads, on: u8}, layout: c}"
    )
    codec = Codec("Hand", "std_msgs/String", catalog)
    sent = codec.to_horus(build("std_msgs/String", data='{"left":{"pads":[5,6],"t":9},"on":1}'))
    assert sent.to_bytes() == struct.pack("<Q3hBxB7x", 9, 5, 6, 0, 2, 1)
    assert codec.to_ros(sent).data == '{"left":{"n":2,"pads":[5,6],"t":9},"on":1}'


def test_a_nodes_file_gives_its_messages_and_nothing_else(load):
    catalog = load(node=NODE)
    assert list(catalog.rust.declared) == ["Reading", "Drive", "Mode", "Report"]
    drive, report = catalog.horus_type("Drive"), catalog.horus_type("report")
    assert (drive.is_command, report.is_command, report.LIMIT) == (True, False, 3)
    assert drive(speeds=[1, 2, 3, 4], loop=True).to_bytes() == struct.pack("<4f?3x", 1, 2, 3, 4, 1)
    sent = report(name="é", mode="Run", place=hb.Pose2D(1, 2, 3), took={"secs": 4}).to_bytes()
    assert sent == struct.pack("<Q2sIB3dQQI", 2, "é".encode(), 1, 1, 1, 2, 3, 0, 4, 0)
    back = report.from_bytes(sent)
    assert (back.mode, back.mode.name, back.place.y, report().place) == (16, "Run", 2, None)
    assert catalog.horus_type("DockGoal")(bay=1).to_bytes() == struct.pack("<Qf4x", 1, 0)
    assert catalog.horus_type("HomeResponse")().to_bytes() == b""
    with pytest.raises(PairError, match=r"node.rs:37: Driver is generic"):
        catalog.horus_type("Driver")


def test_a_table_maps_texts_lists_options_and_enums(load):
    catalog = load(
        """
- {enum: Grasp, variants: {Open: 3, Shut: 7}}
- struct: Gripper
  fields: {maker: String, pads: Vec<f32>, width: Option<f64>, grasp: {type: Grasp, default: Shut}}
- horus: Gripper
  ros: gripper_msgs/Grip
  fields:
    maker: vendor
    pads: pads
    width[0]: width
    grasp: {ros: state, enum: {Open: IDLE, Shut: HOLDING}}
"""
    )
    codec = Codec("Gripper", "gripper_msgs/Grip", catalog)
    payload = struct.pack("<Q2sQfBdI", 2, b"ab", 1, 2.0, 1, 0.5, 1)
    grip = codec.to_ros(codec.horus_class.from_bytes(payload))
    assert (grip.vendor, list(grip.pads), grip.width, grip.state) == ("ab", [2], 0.5, grip.HOLDING)
    assert codec.to_horus(grip).to_bytes() == payload
    assert codec.horus_class().grasp == 7


def test_enums_with_data_and_options_cross_as_json(load):
    catalog = load(
        "- {enum: Step, variants: {Stop: , Say: String, Go: {speed: f32}}}\n"
        "- {struct: Plan, fields: {steps: Vec<Step>, rows: Vec<Vec<u8>>, note: Option<String>}}"
    )
    codec = Codec("Plan", "std_msgs/String", catalog)
    text = '{"steps":[{"variant":2,"go":{"speed":1.5}},{"variant":0}],"rows":[[7]],"note":null}'
    sent = codec.to_horus(build("std_msgs/String", data=text))
    assert sent.to_bytes() == struct.pack("<QIfIQQBB", 2, 2, 1.5, 0, 1, 1, 7, 0)
    assert codec.to_ros(sent).data.endswith('"rows":[[7]],"note":null}')
    assert codec.to_horus(codec.to_ros(sent)) == sent
    assert codec.context.cuts == {}
    codec.to_horus(build("std_msgs/String", data='{"steps":[{"go":{"speed":1}}]}'))
    assert codec.context.cuts == {"steps": 1}
    with pytest.raises(ConversionError, match="no variant of Step"):
        codec.to_horus(build("std_msgs/String", data='{"steps":[{"variant":3}]}'))


def test_gen_msgs_writes_legal_messages_for_them(load):
    parser = pytest.importorskip("rosidl_adapter.parser")
    catalog = load(
        "- {enum: Step, variants: {Stop: , GoTo: [f32, f32]}}\n"
        "- {struct: Plan, fields: {steps: Vec<Step>, rows: Vec<Vec<u8>>, at: std_msgs::Header}}",
        node=NODE,
    )
    files = package_files(catalog.types.values())
    messages = {
        path[4:-4]: parser.parse_message_string("horus_msgs", path[4:-4], text)
        for path, text in files.items()
        if path.endswith(".msg")
    }
    used = {f.type.type for m in messages.values() for f in m.fields if f.type.pkg_name}
    assert used <= messages.keys()
    assert "uint8 MODE_RUN=16\n" in files["msg/Report.msg"]
    assert "Pose2D[<=1] place\n" in files["msg/Report.msg"]


def test_a_struct_of_one_byte_is_bincode(load):
    catalog = load("- {struct: Lamp, fields: {lit: bool}}", node="enum Gear { Low, High }")
    assert found(catalog, "Lamp", 1, True)(lit=True).to_bytes() == b"\1"
    assert found(catalog, "Gear", 1, True)(data="High").to_bytes() == b"\1\0\0\0"


@pytest.mark.parametrize(
    ("name", "size", "ros", "payload", "value"),
    [
        ("f32", 4, "Float32", struct.pack("<f", 1.5), 1.5),
        ("i64", 8, "Int64", struct.pack("<q", -7), -7),
        ("u8", 0, "UInt8", b"\xff", 255),
        ("bool", 0, "Bool", b"\1", True),
        ("String", 0, "String", struct.pack("<Q", 2) + b"{}", "{}"),
        ("Vec<f64>", 0, "Float64MultiArray", struct.pack("<Q2d", 2, 1, 2), [1, 2]),
        ("[f32; 3]", 12, "Float32MultiArray", struct.pack("<3f", 1, 2, 3), [1, 2, 3]),
        ("[u16; 20]", 40, "UInt16MultiArray", bytes(40), [0] * 20),
        ("(u8, u16)", 4, "String", b"\1\0\2\0", '{"data":{"item0":1,"item1":2}}'),
    ],
)
def test_a_bare_value_needs_no_declaration(load, name, size, ros, payload, value):
    catalog = load()
    type_ = found(catalog, name, size, serialised=not size)
    assert catalog.first_for_horus(type_, BOTH).ros == f"std_msgs/msg/{ros}"
    codec = Codec(name, f"std_msgs/{ros}", catalog)
    assert codec.horus_class is type_
    arrived = codec.to_ros(type_.from_bytes(payload))
    assert np.array_equal(arrived.data, value)
    assert codec.to_horus(arrived).to_bytes() == payload


def test_a_users_struct_may_have_a_built_in_name(load):
    catalog = load(
        "- {horus: MotorCommand, ros: std_msgs/Float32, fields: {velocity: data}}",
        node="message! { MotorCommand { velocity: f32, torque: f32 } JointState { j1: f64 } }",
    )
    own = catalog.horus_type("MotorCommand")
    assert own is not hb.MotorCommand
    assert own.is_command
    assert found(catalog, "MotorCommand", 8) is own
    assert found(catalog, "MotorCommand", hb.MotorCommand.wire.size) is hb.MotorCommand
    assert catalog.horus_type("horus::MotorCommand") is hb.MotorCommand
    assert catalog.first_for_ros("sensor_msgs/JointState", BOTH).horus is hb.JointState
    with pytest.raises(PairError, match="another size"):
        found(catalog, "MotorCommand", 12)
    before, after = (package_files([*HORUS_TYPES.values(), *more]) for more in ([], [own]))
    assert all(after[path] == text for path, text in before.items() if path.endswith(".msg"))
    assert generated_name(own) == "horus_msgs/msg/CustomMotorCommand"
    assert after["msg/CustomMotorCommand.msg"].endswith("float32 velocity\nfloat32 torque\n")


def test_a_struct_that_a_header_cannot_tell_from_a_built_in_one_is_warned_of(load):
    (warning,) = load(node="message! { CmdVel { linear: f64, angular: f64 } }").rust.warnings
    assert "horus_type: horus::CmdVel" in warning


def test_files_share_their_types_and_may_repeat_them(load):
    shared = "message! { Wheel { speed: f32, load: f32 } }"
    catalog = load(a=shared, b=shared + "message! { Cart { at: geometry_msgs::Point, w: Wheel } }")
    assert catalog.horus_type("Cart").wire.size == 32
    assert found(catalog, "Vec<Wheel>", 24, True)(data=[(1, 2)]).to_bytes()[8:] == struct.pack(
        "<2f", 1, 2
    )
    with pytest.raises(DocumentError, match=r"b.rs:1: there is already a type Wheel at .*a.rs:1"):
        load(a=shared, b=shared.replace("load", "heat"))


def test_a_name_means_what_it_does_in_its_own_file(load):
    catalog = load(
        own="message! { Pose2D { x: f32 } Near { at: Pose2D } }",
        prelude="use horus::prelude::*; message! { Far { at: Pose2D } }",
        imports="use crate::own::Pose2D; use horus::Pose2D as P;"
        "message! { Both { a: Pose2D, b: P } }",
    )
    sizes = [catalog.horus_type(name).wire.size for name in ("Near", "Far", "Both")]
    assert sizes == [4, 32, 40]


def test_a_long_name_is_found_by_its_first_31_bytes(load):
    name = "AVeryLongNameForTheLeftFrontWheelsState"
    catalog = load(node=f"message! {{ {name} {{ a: f32 }} }}")
    assert found(catalog, name[:31], 4).__name__ == name
    with pytest.raises(PairError, match="fits several types"):
        found(load(node=f"message! {{ {name} {{ a: f32 }} {name}2 {{ b: f32 }} }}"), name[:31], 4)


@pytest.mark.parametrize(
    ("field", "cause"),
    [
        ("on: Option<bool>, x: f32", "compilers choose different ones"),
        ("a: u8, stop: EmergencyStop", "where Rust puts HORUS's EmergencyStop"),
        ("all: Vec<Imu>", "how HORUS's Imu is written in bincode is unknown"),
    ],
)
def test_bytes_that_cannot_be_known_are_never_guessed(load, field, cause):
    catalog = load(node=f"message! {{ Odd {{ {field} }} }}")
    with pytest.raises(PairError, match=rf"node.rs:1\) cannot cross: .*{cause}"):
        catalog.horus_type("Odd")


def test_the_library_checks_what_it_is_given(load):
    report = load(node=NODE).horus_type("Report")
    with pytest.raises(AttributeError, match="did you mean 'name'"):
        report(nam="x")
    with pytest.raises(TypeError, match=r"took\.secs is u64"):
        report(took={"secs": "1"}).to_bytes()
    with pytest.raises(ValueError, match="no variant of Mode"):
        report(mode=2).to_bytes()
    with pytest.raises(hb.DecodeError):
        report.from_bytes(b"\1")
    first = report(name="a\0b")
    second = first.replace(mode="Run")
    second.took.secs = 5
    assert first == report.from_bytes(first.to_bytes()) == copy.deepcopy(first) != second
    assert (first.took.secs, second.name) == (0, "a\0b")
