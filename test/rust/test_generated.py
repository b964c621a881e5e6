"""What gen-rust writes, compiled by rustc and fed with rclpy's messages."""

import json
import random
import re
import struct
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from rclpy.serialization import serialize_message

from horus_bridge import cli
from horus_bridge.convert.errors import ConversionError, MalformedError, PairError, StaleError
from horus_bridge.convert.generic import rust_structs
from horus_bridge.convert.generic.rust_source import rust_source
from horus_bridge.convert.pair import BOTH, Direction
from horus_bridge.convert.wire.ros_types import ros_record
from horus_bridge.messages.registry import HORUS_TYPES
from horus_bridge.rust import Types
from horus_bridge.shm.header import Header

from support import rustc
from support.codec import Codec, built_in
from support.ros_messages import build, plain, random_message
from support.wide_values import exact, filled

INSTALLED = rust_structs.installed_messages()
MAIN = """\
mod judge;
mod ros;

/// The header, the default, and what Rust makes of our bytes, as text and encoded again.
fn look<T>(hex: &str) -> String
where T: serde::Serialize + serde::de::DeserializeOwned + std::fmt::Debug + Default + Send + Sync {
    let value: T = judge::decode(hex);
    let (header, hex) = (judge::header::<T>(), judge::encode(&value));
    format!("{}\\t{:?}\\t{:?}\\t{}", header, T::default(), value, hex)
}

fn main() {
    let status = ros::sensor_msgs::NavSatStatus::default();
    assert!(status.status != ros::sensor_msgs::NavSatStatus::STATUS_NO_FIX);
    assert_eq!(ros::diagnostic_msgs::DiagnosticStatus::WARN, 1u8);
    for line in judge::input() {
        let (name, hex) = line.split_once(' ').unwrap();
        println!("{}", match name { ARMS _ => unreachable!() });
    }
}
"""


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    arms = "".join(
        f'"{name}" => look::<ros::{name.replace("/msg/", "::")}>(hex),\n' for name in INSTALLED
    )
    return rustc.build(
        tmp_path_factory.mktemp("generated"),
        "generated",
        main=MAIN.replace("ARMS", arms),
        judge=Path(__file__).with_name("judge.rs").read_text("utf-8"),
        ros=rust_source(map(ros_record, INSTALLED)),
    )


def words_of(value):
    """The field names and values that Rust's {:?} must show, in order."""
    if isinstance(value, dict):
        return [word for name, entry in value.items() for word in [name + ":", *words_of(entry)]]
    if isinstance(value, list):
        return ["[", *(word for entry in value for word in words_of(entry)), "]"]
    return [json.dumps(value, ensure_ascii=False) if isinstance(value, str | bool) else value]


def assert_shows(debug, message):
    words = re.findall(r'"(?:[^"\\]|\\.)*"|[\[\]]|[\w.+-]+:?', debug)
    shown = [word for word in words if not rust_structs.is_generated_name(word)]
    for word, wanted in zip(shown, words_of(plain(message)), strict=True):
        if isinstance(wanted, float):
            assert repr(wanted) in (repr(float(word)), repr(float(np.float32(word)))), debug[:300]
        else:
            assert word == str(wanted), debug[:300]


def to_rust(codec, cdr):
    (payload,) = codec.pair.conversion(Direction.TO_HORUS).convert(memoryview(cdr), codec.context)
    return bytes(payload)


def to_ros(codec, payload):
    (cdr,) = codec.pair.conversion(Direction.TO_ROS).convert(bytearray(payload), codec.context)
    return codec.read_cdr(bytes(cdr))


@pytest.mark.soak
def test_every_installed_type_returns_equal_through_rust(program, soak):
    assert len(INSTALLED) > 100
    cases = []
    for name in INSTALLED:
        codec = Codec(name, name)
        for seed in range(soak(2, 20)):
            cdr = serialize_message(filled(codec.ros_class, random.Random(f"{name} {seed}")))
            cases.append((name, codec, codec.read_cdr(cdr), to_rust(codec, cdr)))
    lines = rustc.run(program, [f"{name} {payload.hex()}" for name, _, _, payload in cases])
    for (name, codec, sent, payload), line in zip(cases, lines, strict=True):
        raw, size, align, rust_name, default, understood, returned = line.split("\t")
        header = Header(rust_name.rpartition("::")[2][:31], int(size), raw == "false", False, 16, 0)
        found = built_in().type_in(header.type_name, header.carries)
        assert built_in().first_for_horus(found, BOTH).ros == name
        assert (found.wire.size, found.wire.align) == (int(size), int(align)), name
        assert_shows(default, codec.ros_class())
        assert_shows(understood, sent)
        assert exact(to_ros(codec, bytes.fromhex(returned))) == exact(sent), name
        assert (codec.context.cuts, codec.warnings) == ({}, [])
        message = found.from_bytes(bytes.fromhex(returned))
        assert exact(message.to_dict()) == exact(sent), name
        assert message.to_bytes() == payload, name


def test_names_fit_a_ring_and_never_collide():
    names = [rust_structs.generated_type(name).wire.name.lower() for name in INSTALLED]
    assert max(map(len, names)) <= 31
    assert len({*names, *map(str.lower, HORUS_TYPES)}) == len(names) + len(HORUS_TYPES)


def test_a_name_never_changes():
    """Programs hold it. This is sha256sum of builtin_interfaces/msg/Time{sec:i32,nanosec:u32}."""
    assert Types()["builtin_interfaces/Time"].wire.name == "Time_451e5468"


@pytest.mark.parametrize(
    ("name", "advice"),
    [("Odometry_00000000", "nav_msgs/msg/Odometry; run"), ("Winch_00000000", "not installed")],
)
def test_a_struct_from_another_definition_is_refused(name, advice):
    with pytest.raises(PairError, match=advice):
        built_in().type_in(name, lambda wire: True)


def test_the_written_file_declares_the_same_types(tmp_path):
    """So a program with no ROS can open these topics."""
    (tmp_path / "ros.rs").write_text(rust_source(map(ros_record, INSTALLED)), "utf-8")
    known = Types(tmp_path / "ros.rs")
    for name in INSTALLED:
        installed = rust_structs.generated_type(name)
        read = known[name.replace("/msg/", "::")]
        assert read is not installed
        assert (read.wire.name, read.wire.size) == (installed.wire.name, installed.wire.size)
        payload = installed().to_bytes()
        assert repr(read.from_bytes(payload).to_dict()) == repr(installed().to_dict())


def test_the_command_writes_only_over_its_own_file(tmp_path, capsys):
    file = tmp_path / "ros.rs"
    for _ in range(2):
        assert cli.main(["gen-rust", "nav_msgs/Odometry", "-o", str(file)]) == 0
    assert "pub mod geometry_msgs {" in file.read_text()
    file.write_text("fn main() {}")
    assert cli.main(["gen-rust", "nav_msgs/Odometry", "-o", str(file)]) == 1
    assert cli.main(["gen-rust", "nav_msgs/Odometri"]) == 1
    assert file.read_text() == "fn main() {}"
    assert "did you mean 'Odometry'" in capsys.readouterr().err


def test_text_that_one_side_cannot_hold_is_counted_or_refused():
    codec = Codec("std_msgs/String", "std_msgs/String")
    assert to_rust(codec, b"\0\1\0\0\3\0\0\0a\xff\0") == struct.pack("<Q", 4) + "a\ufffd".encode()
    assert codec.context.cuts == {"data": 1}
    with pytest.raises(ConversionError, match="NUL"):
        to_ros(codec, struct.pack("<Q", 3) + b"a\0b")


def test_a_stale_message_is_refused_and_nothing_is_filled_in():
    codec = Codec("geometry_msgs/TwistStamped", "geometry_msgs/TwistStamped", max_age_ms=100)
    with pytest.raises(StaleError):
        codec.to_horus(build("geometry_msgs/TwistStamped", header__stamp__sec=5))
    assert codec.to_ros(codec.horus_class()) == build("geometry_msgs/TwistStamped")


@pytest.mark.parametrize(
    "name", ["gripper_msgs/Everything", "visualization_msgs/MarkerArray", "sensor_msgs/JointState"]
)
def test_damaged_bincode_is_an_error_and_allocates_little(name, soak):
    codec, chance = Codec(name, name), random.Random(name)
    whole = to_rust(codec, serialize_message(random_message(codec.ros_class, chance, 1)))
    convert, refused = codec.pair.conversion(Direction.TO_ROS).convert, 0
    for end in (*range(0, len(whole), 7), len(whole) + 1):
        with pytest.raises(MalformedError):
            convert((whole + b"\0")[:end], codec.context)
    tracemalloc.start()
    for _ in range(soak(300, 30_000)):
        damaged, at = bytearray(whole), chance.randrange(len(whole) - 8)
        damaged[at : at + 8] = struct.pack("<Q", (1 << chance.randrange(65)) - 1)
        try:
            convert(damaged, codec.context)
        except ConversionError:
            refused += 1
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert refused > 20
    assert peak < 1 << 20
