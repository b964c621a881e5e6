"""What our messages do beyond the wheel's."""

import copy
import pickle
import struct
import subprocess
import sys
from pathlib import Path

import pytest

import horus_bridge as hb
from horus_bridge.messages.declare.fields import CutWarning

from support.layouts import LAYOUTS, full_sample

COUNTED = [
    (name, count, field["count"])
    for name, layout in LAYOUTS.items()
    for field in layout["fields"]
    for count in layout["fields"]
    if count["name"] == field.get("used")
]


@pytest.mark.parametrize(("name", "count", "capacity"), COUNTED, ids=[name for name, *_ in COUNTED])
def test_a_count_above_the_capacity_is_clamped_and_never_written(name, count, capacity):
    code, raw = {"u8": "<B", "u16": "<H", "u32": "<I"}[count["type"]], bytearray(full_sample(name))
    struct.pack_into(code, raw, count["offset"], 256 ** struct.calcsize(code) - 1)
    message = getattr(hb, name).from_bytes(raw)
    assert getattr(message, count["name"]) == capacity
    assert struct.unpack_from(code, message.to_bytes(), count["offset"]) == (capacity,)
    with pytest.raises(ValueError, match=f"at most {capacity}"):
        setattr(message, count["name"], capacity + 1)


def test_hidden_fields_can_be_set_in_place():
    odometry = hb.Odometry()
    odometry.pose_covariance[7], odometry.twist.linear[1], odometry.child_frame_id = (
        0.5,
        2.0,
        "base",
    )
    fields = {field["name"]: field["offset"] for field in LAYOUTS["Odometry"]["fields"]}
    raw = odometry.to_bytes()
    assert struct.unpack_from("<d", raw, fields["pose_covariance"] + 56) == (0.5,)
    assert struct.unpack_from("<d", raw, fields["twist"] + 8) == (2.0,)
    assert raw[fields["child_frame_id"] :].startswith(b"base\0")


def test_text_is_cut_between_characters_with_a_warning():
    with pytest.warns(CutWarning, match="frame_id holds 31 bytes"):
        assert hb.PoseStamped(frame_id="é" * 20).frame_id == "é" * 15


def test_a_wrong_value_or_name_changes_nothing():
    message = hb.MotorCommand(motor_id=3)
    with pytest.raises(OverflowError, match="motor_id"):
        message.motor_id = 256
    with pytest.raises(TypeError, match="target"):
        message.target = "fast"
    with pytest.raises(AttributeError):
        message.taget = 1.0
    assert message == hb.MotorCommand(motor_id=3)


def test_equality_copies_and_repr():
    scan = hb.LaserScan(ranges=[1.0, float("nan")])
    assert scan == copy.deepcopy(scan) == pickle.loads(pickle.dumps(scan))
    assert scan != scan.replace(range_max=2.0)
    assert repr(hb.CmdVel(0.5, -1.0)) == "CmdVel(timestamp_ns=0, linear=0.5, angular=-1)"
    assert "360 in all" in repr(scan)


def test_constructors_from_the_manual():
    wrench = hb.WrenchStamped.new(hb.Vector3(3, 4, 0), hb.Vector3(0, 0, 2)).with_frame_id("tool")
    assert (wrench.force_magnitude(), wrench.frame_id) == (5, "tool")
    assert wrench.timestamp_ns
    hybrid = hb.ForceCommand.hybrid([0, 0, 1, 0, 0, 0], hb.Vector3(z=-5), hb.Vector3(x=0.4))
    assert (hybrid.force_mode, hybrid.fz, hybrid.position_setpoint.x) == (
        [0, 0, 1, 0, 0, 0],
        -5,
        0.4,
    )
    joints = hb.JointState()
    joints.add_joint("elbow", 1.0, 2.0, 3.0)
    assert (joints.joint_name(0), joints.velocity("elbow"), len(joints)) == ("elbow", 2.0, 1)
    assert hb.Image.new(640, 480).to_numpy().shape == (480, 640, 3)
    assert hb.ContactInfo(hb.ContactState.Sliding).is_in_contact()


def test_dict_bytes_are_those_of_the_wheel():
    message = hb.GenericMessage.from_value({"b": 1, "a": [1.5, "x", None]})
    assert message.data().hex(" ") == "82 a1 61 93 cb 3f f8 00 00 00 00 00 00 a1 78 c0 a1 62 01"


def test_the_library_imports_neither_ros_nor_the_wheel():
    script = "import sys, horus_bridge; print({'rclpy', 'horus', 'std_msgs'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"


def test_mypy_sees_the_fields(tmp_path, monkeypatch):
    monkeypatch.chdir(Path(__file__).parents[2])
    api = pytest.importorskip("mypy.api")
    script = tmp_path / "user.py"
    script.write_text(
        "from horus_bridge import Odometry, Topic\n"
        "message = Topic(Odometry).recv()\n"
        "assert message\n"
        "reveal_type(message.twist.linear)\n"
        "message.child_frame\n"
    )
    report = api.run([str(script), "--cache-dir", str(tmp_path)])[0]
    assert "list[float]" in report.replace("builtins.", "")
    assert 'has no attribute "child_frame"' in report
