"""The `isaac` section, the commands that show it, and what it costs those without one."""

import ast
import shutil
import subprocess
import sys

import pytest
import yaml

from horus_bridge.config.changes import needing_a_restart
from horus_bridge.config.isaac import ISAAC_KEYS, MEANING_KEYS
from horus_bridge.config.reader import load_config
from horus_bridge.documents import DocumentError

from support.isaac import FORWARDER, ROOT, SCHEMAS


@pytest.fixture
def config(tmp_path):
    shutil.copytree(SCHEMAS, tmp_path / "messages")

    def write(*routes, **keys):
        section = {"schemas": "messages", "routes": [yaml.safe_load(r) for r in routes], **keys}
        (path := tmp_path / "config.yaml").write_text(yaml.safe_dump({"isaac": section}))
        return path

    return write


def route(type_name, direction="isaac_to_ros", more=""):
    return f"{{channel: a, isaac_type: {type_name}, direction: {direction}, {more}}}"


def test_each_mistake_is_named_with_its_remedy(config):
    mistakes = {
        "{channel: a}": "needs `isaac_type:`",
        route("Odomtry2"): "did you mean 'Odometry2Proto'",
        route("State"): "add `elements:`",
        route("State", more="elements: [linear.x, linear.x]"): "none twice",
        route("State", more="elements: [linear.x], pack: [2]"): "must count the elements",
        route("Odometry2"): "add `speed_frame:`",
        route("Goal2", "ros_to_isaac"): "add `tolerance:`",
        route("DepthCamera", "horus_to_isaac"): "Also add `depth_range:`",
        route("Imu", more="phi: up"): "phi means nothing",
        route("Imu", more="horus_topic: b"): "horus_topic means nothing",
        route("Imu", more="stop_after_ms: 5"): "needs a velocity",
        route("Imu", more="ros_type: std_msgs/Bool"): "use ros_type sensor_msgs/msg/Imu or",
        route("Ping", "isaac_to_horus", "horus_type: CmdVel"): "use horus_type: dict",
        route("Ping", more="ros_topic: 'a b'"): "cannot be the ros_topic",
    }
    with pytest.raises(DocumentError) as refusal:
        load_config(config(*mistakes, address="robot.local"))
    wanted = [*mistakes.values(), "must be numeric"]
    assert [text for text in wanted if text not in str(refusal.value)] == []
    with pytest.raises(DocumentError, match="already has the type ImuProto"):
        load_config(config(route("Imu"), route("Ping", "isaac_to_horus")))


def test_a_schema_that_does_not_compile_costs_only_its_own_structs(config, tmp_path):
    broken = "@0xd1c2b3a495867702; struct BrokenProto { x @0: Nope; }"
    (tmp_path / "messages" / "broken.capnp").write_text(broken)
    assert load_config(config(route("Ping"))).isaac.address == "127.0.0.1"
    with pytest.raises(DocumentError, match=r"broken.capnp does not compile: Not defined: Nope"):
        load_config(config(route("Broken")))
    with pytest.raises(DocumentError, match=r"has 0 \.capnp files"):
        load_config(config(schemas="elsewhere"))


def test_tables_go_by_name_and_tell_what_another_version_adds_or_lacks(config, tmp_path):
    file = tmp_path / "messages" / "messages.capnp"
    text = file.read_text().replace("angleRoll @8: Float32;", "angleRoll @8: Float32; t @9: Int8;")
    file.write_text(text.replace("planFrame", "frame"))
    (imu,) = load_config(config(route("Imu"))).isaac_routes
    assert "loses t" in imu.summary()
    with pytest.raises(DocumentError, match=r"does not fit your schemas.*no field 'planFrame'"):
        load_config(config(route("Plan2")))


def test_a_change_needs_a_restart(config):
    first, again = load_config(config(route("Imu"))), load_config(config(route("Imu")))
    assert list(needing_a_restart(first, again)) == []
    assert list(needing_a_restart(first, load_config(config(route("Ping"))))) == ["isaac"]


def test_check_and_types_show_the_example(config, tmp_path, robot):
    example = shutil.copy(ROOT / "examples" / "isaac.yaml", tmp_path)
    checked = robot.command("check", example).stdout
    assert "isaac:base_command -> /cmd_vel  (StateProto -> geometry_msgs/msg/Twist)" in checked
    assert "at Isaac's end, loses visibilities" in checked
    shown = robot.command("types", "Odometry2", "--config", example).stdout
    assert "Odometry2Proto <-> nav_msgs/msg/Odometry\n  isaac_to_ros:\n    loses accel" in shown
    assert "as JSON" in robot.command("types", "PingProto", "--config", example).stdout
    assert "--config" in robot.command("types", "isaac").stderr


def test_other_users_load_nothing_of_it():
    code = """if True:
        import sys
        opened = []
        sys.addaudithook(lambda event, details: event == "open" and opened.append(str(details[0])))
        import horus_bridge.bridge.node, horus_bridge.cli.types
        horus_bridge.config.reader.load_config(None)
        print([name for name in sys.modules if name.startswith(("capnp", "horus_bridge.isaac"))])
        print([path for path in opened if "msg_maps/isaac" in path])
    """
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "[]\n[]\n"


def test_the_forwarder_has_the_syntax_of_python_3_6():
    tree = ast.parse(FORWARDER.read_text(), feature_version=(3, 6))
    imports = [node for node in ast.walk(tree) if isinstance(node, ast.Import | ast.ImportFrom)]
    assert {node.names[0].name for node in imports} <= sys.stdlib_module_names


def test_the_manual_has_every_key():
    page = (ROOT / "docs" / "isaac.md").read_text("utf-8")
    assert [key for key in (*ISAAC_KEYS, *MEANING_KEYS) if f"`{key}`" not in page] == []
