"""The traps of scans, joints and the other sensors."""

import math
import random

import numpy as np
import pytest

import horus_bridge as hb
from horus_bridge.convert.errors import ConversionError, MalformedError

from support.codec import Codec
from support.ros_messages import build, ros_class

INF, NAN = math.inf, math.nan
SCAN, JOINTS, BATTERY, FIX = (
    f"sensor_msgs/{name}" for name in ("LaserScan", "JointState", "BatteryState", "NavSatFix")
)


def scan(ranges, first=-2.0, last=2.0, **values):
    step = (last - first) / (len(ranges) - 1)
    return build(
        SCAN,
        **{
            "ranges": ranges,
            "angle_min": first,
            "angle_max": last,
            "angle_increment": step,
            "range_min": 0.1,
            "range_max": 30.0,
            **values,
        },
    )


@pytest.mark.parametrize("beams", [361, 719, 929, 931, 1440])
@pytest.mark.parametrize("ends", [(-math.pi, math.pi), (2.0, -1.0)])
def test_no_obstacle_of_a_long_scan_vanishes_or_moves(beams, ends):
    codec = Codec("LaserScan", SCAN)
    for beam in {0, 1, beams - 1, *random.Random(beams).sample(range(beams), 60)}:
        ranges = [[8.0, INF, NAN, 0.01][index % 4] for index in range(beams)]
        ranges[beam] = 0.5
        sent = scan(ranges, *ends)
        arrived = codec.to_horus(sent)
        assert (arrived.ranges.count(0.5), arrived.min_range()) == (1, 0.5)
        angle = sent.angle_min + beam * sent.angle_increment
        error = math.remainder(arrived.angle_at(arrived.ranges.index(0.5)) - angle, math.tau)
        assert abs(error) <= abs(arrived.angle_increment) / 2 + 1e-5
    assert len(codec.to_ros(arrived).ranges) == 360


def test_a_short_scan_keeps_its_length_and_no_return_is_translated():
    codec = Codec("LaserScan", SCAN)
    arrived = codec.to_horus(scan([1.0, INF, NAN, -INF, 99.0, 2.0, INF], range_min=0.125))
    assert arrived.ranges == [1, 0, 0, 0.125, 0, 2] + [0] * 354
    assert list(codec.to_ros(arrived).ranges) == [1, INF, INF, 0.125, INF, 2, INF]
    assert codec.context.cuts == {"ranges.too_near": 1, "ranges.invalid": 1}


@pytest.mark.parametrize("beams", [7, 361, 1440])
@pytest.mark.parametrize("range_min", [0.0, 0.125])
def test_a_beam_that_is_too_near_is_an_obstacle_to_the_wheel(shared_robot, wheel, beams, range_min):
    codec, name = Codec("LaserScan", SCAN), f"near_{beams}_{range_min > 0}"
    inbox = wheel.subscriber("LaserScan", name, "m.min_range()")
    with hb.Topic(hb.LaserScan, endpoint=name, namespace=shared_robot.namespace.name) as topic:
        topic.send(codec.to_horus(scan([5.0, -INF] + [INF] * (beams - 2), range_min=range_min)))
        assert inbox.expect(1) == [pytest.approx(range_min, abs=2e-6)]
    assert "ranges.invalid" not in codec.context.cuts


@pytest.mark.parametrize("turn", [1, -1])
def test_a_full_turn_of_361_beams_keeps_every_bearing(turn):
    ranges = [2 + degree / 64 for degree in range(360)] + [1.0]
    arrived = Codec("LaserScan", SCAN).to_horus(scan(ranges, -turn * math.pi, turn * math.pi))
    assert arrived.ranges == [1.0, *ranges[1:360]]
    assert [math.degrees(arrived.angle_at(beam)) for beam in range(360)] == pytest.approx(
        [turn * degree for degree in range(-180, 180)], abs=1e-4
    )


def test_empty_slots_are_no_obstacles_to_the_wheel_when_range_min_is_zero(shared_robot, wheel):
    inbox = wheel.subscriber("LaserScan", "scan", "(len(m), m.min_range())")
    with hb.Topic(hb.LaserScan, namespace=shared_robot.namespace.name) as topic:
        topic.send(Codec("LaserScan", SCAN).to_horus(scan([3.0, INF, 2.0], range_min=0.0)))
        assert inbox.expect(1) == [(2, 2.0)]


def test_angles_that_imply_361_beams():
    sent = Codec("LaserScan", SCAN).to_ros(
        hb.LaserScan(-math.pi, math.pi, math.radians(1), 0.1, 30, [1.0] * 360)
    )
    assert (len(sent.ranges), sent.angle_max) == (360, pytest.approx(math.radians(179)))


def test_an_imu_orientation_that_is_set_is_usable():
    codec, imu = Codec("Imu", "sensor_msgs/Imu"), hb.Imu(0, 0, 9.81, 0, 0, 0)
    assert codec.to_ros(imu).orientation_covariance[0] == -1
    imu.set_orientation_from_euler(0, 0, 1)
    arrived = codec.to_ros(imu)
    assert (arrived.orientation.z, list(arrived.orientation_covariance)) == (
        pytest.approx(math.sin(0.5)),
        [0] * 9,
    )


def test_joints_with_empty_lists_and_nan():
    arrived = Codec("JointState", JOINTS).to_horus(
        build(JOINTS, name=["a", "b"], position=[1.0, 2.0], effort=[NAN, 3.0])
    )
    assert (arrived.names, arrived.positions, arrived.velocities) == (["a", "b"], [1, 2], [0, 0])
    assert arrived.efforts == pytest.approx([NAN, 3], nan_ok=True)


def test_over_16_joints():
    message = build(JOINTS, name=[f"j{n}" for n in range(19)], position=np.arange(19.0).tolist())
    codec = Codec("JointState", JOINTS)
    assert codec.to_horus(message).positions == list(range(16))
    assert "left out: j16, j17, j18" in codec.warnings[0]
    picked = Codec("JointState", JOINTS, joints=("j18", "j2")).to_horus(message)
    assert (picked.names, picked.positions) == (["j18", "j2"], [18, 2])


def test_joints_that_cannot_be_told_apart_are_refused():
    codec = Codec("JointState", JOINTS)
    with pytest.raises(MalformedError, match="2 joints have 1 values of position"):
        codec.to_horus(build(JOINTS, name=["a", "b"], position=[1.0]))
    with pytest.raises(ConversionError, match="one name once cut"):
        codec.to_horus(build(JOINTS, name=["x" * 31 + "_left", "x" * 31 + "_right"]))


def test_battery():
    codec = Codec("BatteryState", BATTERY)
    sent = codec.to_ros(hb.BatteryState(12.0, 80.0, -1.5, power_supply_status=3))
    assert (sent.percentage, sent.power_supply_status, sent.present, sent.current) == (
        pytest.approx(0.8),
        4,
        True,
        -1.5,
    )
    assert math.isnan(sent.temperature)
    arrived = codec.to_horus(
        build(BATTERY, percentage=0.25, cell_voltage=[3.5] * 20, temperature=NAN)
    )
    assert (arrived.percentage, arrived.cell_count, arrived.temperature) == (25, 16, 25)
    assert codec.context.cuts == {"cell_voltages": 1, "design_capacity": 1, "present": 1}
    assert [
        codec.to_horus(build(BATTERY, power_supply_status=n)).power_supply_status for n in range(5)
    ] == [0, 1, 2, 0, 3]


def test_satellite_fix():
    codec = Codec("NavSatFix", FIX)
    assert [codec.to_ros(hb.NavSatFix().replace(status=n)).status.status for n in range(4)] == [
        -1,
        0,
        1,
        2,
    ]
    assert [codec.to_horus(build(FIX, status__status=n)).status for n in range(-2, 3)] == [
        0,
        0,
        1,
        2,
        3,
    ]
    east_north_up = np.diag([1.0, 2.0, 3.0]).ravel()
    assert codec.to_horus(build(FIX, position_covariance=east_north_up)).position_covariance[
        ::4
    ] == [2, 1, 3]


def test_an_unknown_magnetic_covariance():
    codec = Codec("MagneticField", "sensor_msgs/MagneticField")
    assert list(codec.to_ros(hb.MagneticField()).magnetic_field_covariance) == [0] * 9
    assert (
        codec.to_horus(ros_class("sensor_msgs/MagneticField")()).magnetic_field_covariance[0] == -1
    )


def test_time_reference_offset():
    message = build("sensor_msgs/TimeReference", header__stamp__sec=10, time_ref__sec=12)
    assert (
        Codec("TimeReference", "sensor_msgs/TimeReference").to_horus(message).offset_ns
        == -2 * 10**9
    )


def test_the_clock_is_clock_ns_and_zero_stays_zero():
    codec = Codec("Clock", "rosgraph_msgs/Clock")
    assert [
        codec.to_ros(hb.Clock(ns, timestamp_ns=9 * 10**9)).clock.sec for ns in (0, 5 * 10**9)
    ] == [0, 5]


def test_joystick_events_add_up_to_a_state():
    codec = Codec("JoystickInput", "sensor_msgs/Joy")
    codec.to_ros(hb.JoystickInput.new_axis(0, 1, "y", -0.5))
    state = codec.to_ros(hb.JoystickInput.new_button(0, 2, "x", True).replace(timestamp_ms=1500))
    assert (list(state.axes[:3]), list(state.buttons[:3])) == ([0, -0.5, 0], [0, 0, 1])
    assert (state.header.stamp.sec, state.header.stamp.nanosec) == (1, 500_000_000)
    unplugged = codec.to_ros(hb.JoystickInput.new_connection(0, False))
    assert not any([*unplugged.axes, *unplugged.buttons])


def test_a_joystick_state_becomes_an_event_for_each_change():
    codec = Codec("JoystickInput", "sensor_msgs/Joy")

    def events(axes, buttons):
        arrived = codec.to_horus_all(build("sensor_msgs/Joy", axes=axes, buttons=buttons))
        return [
            (event.event_type, event.element_id, event.value, event.pressed) for event in arrived
        ]

    assert events([0.0, 0.5], [1]) == [("axis", 1, 0.5, False), ("button", 0, 1, True)]
    assert events([0.0, 0.5], [1]) == []
    assert events([0.0, 0.5], [0]) == [("button", 0, 0, False)]
    codec.context.note_loss()
    assert len(events([0.0, 0.5], [0])) == 3


def test_long_audio_becomes_several_frames():
    codec = Codec("AudioFrame", "audio_common_msgs/AudioData", sample_rate=48_000, channels=2)
    frames = codec.to_horus_all(build("audio_common_msgs/AudioData", data=b"\0\x40" * 5000))
    assert [(f.num_samples, f.sample_rate, f.channels, f.samples[0]) for f in frames] == [
        (4800, 48_000, 2, 0.5),
        (200, 48_000, 2, 0.5),
    ]
