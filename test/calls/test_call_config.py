"""The keys `services` and `actions`."""

import pytest

from horus_bridge.config.reader import load_config
from horus_bridge.documents import DocumentError

pytest.importorskip("test_msgs")

BRAKE = "ros_service: /arm/brake, ros_type: std_srvs/SetBool, server: horus"


def load(tmp_path, text):
    (path := tmp_path / "config.yaml").write_text(text)
    return load_config(path)


def test_names_follow_from_each_other_and_discovery_stays_on(tmp_path):
    config = load(
        tmp_path,
        f"dicts: horus\nservices: [{{{BRAKE}}}]\nactions:\n"
        "- {horus_action: arm.count, ros_type: test_msgs/Fibonacci, server: ros, dialect: rust}",
    )
    assert [(call.title(), call.ros_type, call.options.dicts) for call in config.calls] == [
        ("service /arm/brake -> arm.brake", "std_srvs/srv/SetBool", "horus"),
        ("action arm.count -> /arm/count", "test_msgs/action/Fibonacci", "ros"),
    ]
    assert config.auto


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        ("{ros_service: /a, ros_type: std_srvs/SetBool}", "add `server:`"),
        ("{server: ros, ros_type: std_srvs/SetBool}", "add `ros_service:` or `horus_service:`"),
        ("{ros_service: /a, server: ros}", "add `ros_type:`"),
        ("{ros_service: /a, server: ros, ros_type: std_srvs/SetBol}", "did you mean 'SetBool'"),
        ("{ros_service: /a, server: ros, ros_type: std_msgs/msg/Bool}", "not a ROS service type"),
        ("{ros_service: /a, server: ros, ros_type: std_msgs/Bool}", "std_msgs has no srv/Bool"),
        ("{ros_service: /a, server: ros, ros_type: os/System}", "os is not installed"),
        (f"{{{BRAKE}, dialect: c}}", "dialect cannot be 'c'"),
        (f"{{{BRAKE}, timeout_ms: 0}}", "timeout_ms must be a number from 1"),
        (f"{{{BRAKE}, concurrent: 2}}", "concurrent needs `server: ros`"),
        (f"{{{BRAKE}, horus_service: ../a}}", "cannot be a horus_service"),
        (f"{{{BRAKE}, horus_service: a/b, dialect: rust}}", "no name with a slash"),
        (f"{{{BRAKE}}}, {{{BRAKE}, horus_service: other}}", "/arm/brake is already a route"),
    ],
)
def test_a_mistake_is_named_with_its_line(tmp_path, entries, message):
    with pytest.raises(DocumentError, match=r"config\.yaml:1: ") as error:
        load(tmp_path, f"services: [{entries}]")
    assert message in str(error.value)


def test_a_calls_topic_cannot_also_be_listed(tmp_path):
    topic = "{horus_topic: arm.brake.request, horus_type: dict, direction: horus_to_ros}"
    with pytest.raises(DocumentError, match="also listed under `topics`"):
        load(tmp_path, f"services: [{{{BRAKE}}}]\ntopics: [{topic}]")
