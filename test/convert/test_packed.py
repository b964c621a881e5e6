"""Any ROS type as MessagePack on a Tensor topic."""

import contextlib
import gc
import importlib
import random
import sys
import tracemalloc
import weakref
from pathlib import Path

import msgpack
import numpy as np
import pytest
from rclpy.serialization import serialize_message

import horus_bridge as hb
from horus_bridge.convert.errors import ConversionError, MalformedError, StaleError
from horus_bridge.convert.generic.packed import is_light
from horus_bridge.convert.pair import BOTH
from horus_bridge.convert.wire.ros_types import is_installed

from support.codec import Codec, built_in
from support.ros_messages import build, ros_class
from support.wide_values import exact, filled

SCAN, STRING = "sensor_msgs/LaserScan", "std_msgs/String"
PACKAGES = sorted(
    {
        path.parent.name
        for entry in sys.path
        for path in Path(entry).glob("*/msg")
        if path.parent.name.isidentifier()
    }
)
INSTALLED = [package for package in PACKAGES if is_installed(package)]


def as_tensor(data):
    return hb.Tensor.from_numpy(np.frombuffer(data, np.uint8))


def classes_of(package):
    if not (Path(importlib.import_module(package).__file__).parent / "msg").is_dir():
        return []
    members = vars(importlib.import_module(f"{package}.msg"))
    return [(name, value) for name, value in members.items() if hasattr(value, "SLOT_TYPES")]


@pytest.mark.parametrize("package", INSTALLED)
def test_every_installed_type_returns_equal(package, soak):
    """Whether it comes back as we packed it, as msgpack packs it, or as the library does."""
    for name, class_ in classes_of(package):
        codec = Codec("packed", f"{package}/{name}")
        for seed in range(soak(2, 20)):
            sent = serialize_message(filled(class_, random.Random(f"{name} {seed}")))
            wanted = exact(codec.read_cdr(sent))
            tensor = codec.to_horus(sent)
            value = msgpack.unpackb(tensor.numpy())
            assert exact(value) == wanted, name
            assert exact(hb.unpack(tensor)) == wanted, name
            returning = [
                as_tensor(tensor.numpy()),
                as_tensor(msgpack.packb(value)),
                hb.pack(hb.unpack(tensor)),
            ]
            for packed in returning:
                assert exact(codec.to_ros(packed)) == wanted, name
        assert (codec.context.cuts, codec.warnings) == ({}, [])


def test_a_tensor_is_packed_unless_it_has_a_table():
    def note(horus, ros):
        return built_in().pair(built_in().horus_type(horus), ros, BOTH).note

    assert "packed" in note("Tensor", SCAN)
    assert "packed" not in note("Tensor", "std_msgs/Float32MultiArray")
    assert "packed" in note("packed", "std_msgs/Float32MultiArray")


def test_only_types_with_lists_of_bytes_are_heavy():
    names = ["sensor_msgs/Imu", SCAN, "sensor_msgs/Image", "nav_msgs/OccupancyGrid"]
    pairs = [built_in().pair(hb.Tensor, name, []) for name in [*names, "std_msgs/Int32MultiArray"]]
    assert list(map(is_light, pairs)) == [True, True, False, False, False]


def test_text_is_packed_and_a_tensor_of_numbers_is_still_json():
    codec, urdf = Codec("Tensor", STRING), build(STRING, data="<robot>é</robot>" * 3000)
    tensor = codec.to_horus(urdf)
    assert msgpack.unpackb(tensor.numpy()) == {"data": urdf.data}
    assert codec.to_ros(tensor) == urdf
    text = codec.to_ros(as_tensor(b"\x81\2\3"))
    assert text.data == '{"array":{"dtype":"uint8","shape":[3],"data":[129,2,3]}}'
    assert codec.to_horus(text).tolist() == [129, 2, 3]


def test_text_that_is_not_utf8_stays_whole():
    cdr, codec = b"\0\1\0\0\3\0\0\0\xff\xfe\0", Codec("packed", STRING)
    assert msgpack.unpackb(codec.to_horus(cdr).numpy()) == {"data": b"\xff\xfe"}
    assert codec.to_cdr(codec.to_horus(cdr)) == cdr


def test_fields_that_are_left_out_have_their_defaults_and_nothing_is_filled_in():
    codec = Codec("Tensor", SCAN, frame_id="laser")
    assert codec.to_ros(hb.pack({"ranges": np.arange(100.0)})) == build(
        SCAN, ranges=list(map(float, range(100)))
    )


def test_a_stale_message_is_refused():
    with pytest.raises(StaleError):
        Codec("Tensor", SCAN, max_age_ms=10).to_ros(hb.pack({"header": {"stamp": {"sec": 1}}}))


def test_reading_lets_go_of_the_tensor_at_once():
    """Left to the garbage collector, it would keep its slot in the pool."""
    codec = Codec("Tensor", SCAN)
    array = hb.pack({"range_min": 1.0, "ranges": np.ones(1000, "f4")}).numpy().copy()
    alive = weakref.ref(array)
    gc.disable()
    try:
        codec.to_cdr(hb.Tensor.wrap(array))
        hb.unpack(hb.Tensor.wrap(array))
        del array
        assert alive() is None
    finally:
        gc.enable()


def test_the_library_gives_arrays_for_long_lists():
    cloud = build("sensor_msgs/PointCloud2", data=bytes(range(200)))
    tensor = Codec("Tensor", "sensor_msgs/PointCloud2").to_horus(cloud)
    assert np.shares_memory(hb.unpack(tensor)["data"], tensor.numpy())
    scan = hb.unpack(
        Codec("Tensor", SCAN).to_horus(build(SCAN, ranges=[1.5] * 64, intensities=[2.0]))
    )
    assert (scan["ranges"].dtype, scan["ranges"].tolist()) == (np.float32, [1.5] * 64)
    assert scan["intensities"] == [2.0]
    inner = hb.unpack(hb.pack({"rows": [{"cells": list(range(1000))}]}))["rows"][0]["cells"]
    assert inner.sum() == 499_500


@pytest.mark.parametrize(
    "array",
    [
        np.zeros(0, np.uint8),
        np.array([128], np.uint8),
        np.full(5000, 128, np.uint8),
        np.arange(256, dtype=np.uint8),
        np.frombuffer(msgpack.packb({"range_min": 1.0}), np.uint8).reshape(4, 5),
        np.frombuffer(msgpack.packb({"range_min": 1.0}), np.int8),
        np.frombuffer(msgpack.packb({"range_min": 1.0}) + b"\0", np.uint8),
        np.zeros(8, np.float32),
    ],
    ids=range(8),
)
def test_a_real_tensor_is_not_taken_for_a_message(array):
    with pytest.raises(MalformedError, match="packed"):
        Codec("Tensor", SCAN).to_ros(hb.Tensor.from_numpy(array))


@pytest.mark.parametrize(
    ("ros", "value", "cause"),
    [
        (SCAN, {"rangez": [1.0]}, "did you mean 'ranges'"),
        (SCAN, {b"ranges": [1.0]}, "has no field"),
        (SCAN, {"ranges": bytes(8)}, "ranges must be a list of f32"),
        (SCAN, {"ranges": bytes(8000)}, "ranges must be a list of f32"),
        (SCAN, {"ranges": np.full(500, 1e300)}, "ranges must be a f32"),
        (SCAN, {"range_min": np.zeros(500)}, "range_min must be"),
        (SCAN, {"header": {"frame_id": "a\0b"}}, "without NUL"),
        ("nav_msgs/OccupancyGrid", {"data": np.full(2000, 200)}, "data must be a i8"),
        ("nav_msgs/OccupancyGrid", {"data": np.full(2000, 0.5)}, "data must be a i8"),
        ("nav_msgs/OccupancyGrid", {"data": np.full(2000, np.nan)}, "data must be a i8"),
        ("sensor_msgs/Image", {"data": [-1] * 2000}, "data must be a u8"),
        ("sensor_msgs/Imu", {"orientation_covariance": [0.0] * 8}, "a list of 9"),
        ("std_msgs/Bool", {"data": "no"}, "data must be a bool"),
    ],
    ids=range(13),
)
def test_a_wrong_field_is_named(ros, value, cause):
    with pytest.raises(ConversionError, match=cause):
        Codec("Tensor", ros).to_ros(hb.pack(value))


@pytest.mark.parametrize("ros", [SCAN, "visualization_msgs/MarkerArray", "gripper_msgs/Everything"])
def test_damage_is_an_error_and_allocates_little(ros, soak):
    codec, chance = Codec("Tensor", ros), random.Random(ros)
    samples = [
        codec.to_horus(filled(ros_class(ros), chance, 2)).numpy().tobytes() for _ in range(6)
    ]
    huge = b"\xdd\x00\x0f\x00\x00"
    cases = [
        b"\x81\xa1a" + body
        for body in (huge * 900 + bytes(10**6), b"\x91" * 10**5, b"\x81\xa1a" * 10**4)
    ]
    for _ in range(soak(150, 3000)):
        data = bytearray(chance.choice(samples))
        at = chance.randrange(len(data))
        claim = (
            bytes([chance.choice(b"\xdd\xdf\xc6\xdb\xc9"), chance.choice([0, 127, 255])])
            + b"\xff" * 3
        )
        data[at : chance.choice([at + 1, at + 5, len(data)])] = chance.choice(
            [b"", chance.randbytes(1), claim]
        )
        cases.append(bytes(data))
    tensors, refused = list(map(as_tensor, cases)), 0
    tracemalloc.start()
    try:
        for tensor in tensors:
            try:
                codec.to_cdr(tensor)
            except ConversionError:
                refused += 1
            with contextlib.suppress(hb.DecodeError):
                hb.unpack(tensor)
        assert tracemalloc.get_traced_memory()[1] < 4 * 10**6
    finally:
        tracemalloc.stop()
    assert refused > len(cases) * 0.7
