"""A call's fields, against rclpy's serialiser."""

import math

import pytest

from horus_bridge.bridge.calls.payloads import Payload
from horus_bridge.calls import CallError
from horus_bridge.convert.catalog import Catalog
from horus_bridge.convert.context import Context, Options

serialization = pytest.importorskip("rclpy.serialization")
Place = pytest.importorskip("winch_msgs.srv").Place
NavigateToPose = pytest.importorskip("nav2_msgs.action").NavigateToPose
plain = pytest.importorskip("support.ros_calls").plain


def payload(class_, **options):
    return Payload(class_, Catalog(), Context(Options(**options)))


def test_a_member_may_have_the_shape_of_a_horus_type():
    cdr = payload(NavigateToPose.Goal, frame_id="map").write(
        {"pose": {"x": 2.0, "y": 1.0, "theta": math.pi / 2}}
    )
    goal = serialization.deserialize_message(cdr, NavigateToPose.Goal).pose
    assert (goal.header.frame_id, goal.pose.position.x, goal.pose.position.y) == ("map", 2, 1)
    turn = goal.pose.orientation
    assert (turn.x, turn.y, turn.z, turn.w) == pytest.approx((0, 0, 0.5**0.5, 0.5**0.5))


def test_a_routes_frame_fills_only_an_empty_one():
    for header, frame in (({}, "map"), ({"header": {"frame_id": "odom"}}, "odom")):
        cdr = payload(NavigateToPose.Goal, frame_id="map").write({"pose": header})
        goal = serialization.deserialize_message(cdr, NavigateToPose.Goal)
        assert (goal.pose.header.frame_id, goal.pose.header.stamp.sec) == (frame, 0)


def test_dicts_horus_gives_members_in_horuss_shape():
    response = Place.Response()
    response.velocity.linear.x, response.velocity.angular.z = 0.5, -1.0
    fields = payload(Place.Response, dicts="horus").read(serialization.serialize_message(response))
    assert fields["velocity"].items() >= {"linear": 0.5, "angular": -1.0}.items()


def test_a_call_is_never_cut():
    with pytest.raises(CallError, match="label does not fit"):
        payload(Place.Request).write({"label": "longer"})


def installed_parts():
    packages = ("std_srvs", "nav_msgs", "sensor_msgs", "diagnostic_msgs", "rcl_interfaces")
    modules = [f"{package}.srv" for package in (*packages, "test_msgs")] + ["test_msgs.action"]
    types = (t for name in modules for t in vars(pytest.importorskip(name)).values())
    names = ("Request", "Response", "Goal", "Feedback", "Result")
    return [getattr(type_, name) for type_ in types for name in names if hasattr(type_, name)]


def test_every_installed_type_keeps_its_defaults():
    catalog = Catalog()
    for class_ in installed_parts():
        converter = Payload(class_, catalog, Context())
        fields = converter.read(serialization.serialize_message(class_()))
        assert fields == plain(class_()), class_
        for given in (fields, {}):
            assert serialization.deserialize_message(converter.write(given), class_) == class_()
