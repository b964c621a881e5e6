"""Reading a config: every mistake, and every way to save a correct one."""

import re
from pathlib import Path

import pytest

from horus_bridge.config.foreign import is_for_another_node
from horus_bridge.config.reader import TOP_KEYS, load_config
from horus_bridge.config.route_keys import ROUTE_KEYS
from horus_bridge.documents import DocumentError

ROOT = Path(__file__).parents[2]
CLEAN = """\
# Réglages du robot
topics:
  - ros_topic: /robot/odom
    ros_type: nav_msgs/msg/Odometry
    direction: horus_to_ros
    frame_id: repère
    qos: {reliability: best_effort}
"""


@pytest.fixture
def load(tmp_path):
    def load(content):
        (tmp_path / "c.yaml").write_bytes(
            content if isinstance(content, bytes) else content.encode()
        )
        return load_config(tmp_path / "c.yaml")

    return load


def test_one_name_and_one_type_are_enough(load):
    config = load(CLEAN)
    (route,) = config.routes
    assert (route.horus_topic, route.pair.horus.__name__, route.options.frame_id, config.auto) == (
        "robot.odom",
        "Odometry",
        "repère",
        None,
    )
    (route,) = load(
        "topics: [{horus_topic: arm.imu, horus_type: Imu, direction: ros_to_horus}]"
    ).routes
    assert (route.title(), route.pair.ros) == ("/arm/imu -> arm.imu", "sensor_msgs/msg/Imu")


@pytest.mark.parametrize(
    ("text", "is_auto"),
    [
        ("", True),
        ("horus_namespace: a", True),
        ("topics: []", False),
        ("auto: false", False),
        (CLEAN + "auto: true", True),
    ],
)
def test_auto_is_the_default_only_without_topics(load, text, is_auto):
    assert bool(load(text).auto) == is_auto


@pytest.mark.parametrize(
    "content",
    [
        *(
            CLEAN.encode(encoding)
            for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
        ),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("/msg/", "/"),
        CLEAN.replace("horus_to_ros", "HORUS_to_ROS")
        .replace("best_effort", "Best_Effort")
        .replace("topics", "Topics"),
        f"---\n{CLEAN}...\n",
        CLEAN.encode() + b"# \xff\n",
        CLEAN.encode() + "# 机器人\n".encode("gbk"),
    ],
    ids=range(12),
)
def test_other_ways_to_save_it_read_the_same(load, content):
    assert load(content).routes == load(CLEAN).routes


@pytest.mark.parametrize(
    ("old", "new", "line", "message"),
    [
        ("topics", "topic", 2, "did you mean 'topics'"),
        ("frame_id", "frame", 6, "did you mean 'frame_id'"),
        ("frame_id: repère", "direction: both", 6, "repeated from line 5"),
        ("    direction: horus_to_ros\n", "", 3, "needs a direction"),
        ("horus_to_ros", "horus-to-ros", 5, "did you mean 'horus_to_ros'"),
        ("nav_msgs", "nav_msg", 4, "did you mean 'nav_msgs'"),
        ("Odometry", "Odomtery", 4, "did you mean 'Odometry'"),
        ("nav_msgs", "std_msgs", 4, "'nav_msgs/msg/Odometry'"),
        ("nav_msgs", "absent_pkg", 4, "apt install ros-$ROS_DISTRO-absent-pkg"),
        ("nav_msgs/msg/Odometry", "os/msg/system", 4, "not installed"),
        ("frame_id: repère", "horus_type: Imu", 4, "no table pairs Imu"),
        ("frame_id: repère", "horus_type: Odom", 6, "did you mean 'Odometry'"),
        ("frame_id: repère", "horus_topic: ../../etc/x", 6, "would leave the HORUS namespace"),
        ("/robot/odom", "/robot/2nd", 3, "starts with no digit"),
        ("frame_id: repère", "max_rate_hz: fast", 6, "must be a number"),
        ("frame_id: repère", "max_age_ms: .nan", 6, "must be a number"),
        ("frame_id: repère", "stop_after_ms: 100", 6, "needs a velocity"),
        ("frame_id: repère", "joints: [a]", 6, "needs JointState"),
        ("best_effort", "besteffort", 7, "did you mean 'best_effort'"),
        ("# Réglages du robot", "horus_namespace: ../x", 1, "would leave /dev/shm"),
        ("# Réglages du robot", "msg_maps: [none.yaml]", 1, "there is no file"),
        ("    frame_id", "\tframe_id", 6, "not tabs"),
        ("ros_topic: ", "ros_topic:\xa0", 4, "no-break space"),
        (
            "best_effort}",
            "auto}\n  - {ros_topic: /robot/odom, horus_type: Odometry, direction: both}",
            8,
            "already a route at line 3",
        ),
        (
            "best_effort}",
            "auto}\n  - {horus_topic: robot.odom, ros_topic: b, horus_type: Imu, direction: both}",
            8,
            "already has the type Odometry",
        ),
        (
            "best_effort}",
            "auto}\n  - {ros_topic: /clock, horus_type: Clock, direction: both}",
            8,
            "two sources of time",
        ),
    ],
)
def test_a_mistake_has_its_file_line_and_a_suggestion(load, old, new, line, message):
    with pytest.raises(DocumentError, match=rf"c.yaml:{line}: .*{re.escape(message)}"):
        load(CLEAN.replace(old, new))


def test_a_value_in_an_unknown_code_page_is_not_guessed(load):
    with pytest.raises(DocumentError, match=r"c.yaml:6: .*save the file as UTF-8"):
        load(CLEAN.encode("gbk"))


def test_every_mistake_is_reported_at_once(load):
    with pytest.raises(DocumentError) as caught:
        load(
            CLEAN.replace("Odometry", "Odo").replace("horus_to_ros", "up").replace("qos", "qso")
            + "autoo: 1"
        )
    assert re.findall(r"c.yaml:(\d+)", str(caught.value)) == ["4", "5", "7", "8"]


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        ("#" * (2 << 20), "1048576 bytes"),
        ("topics: " + "[" * 100_000, "32 levels"),
        (
            "a0: &a0 [x]\n"
            + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(12)),
            "100000 values",
        ),
        ("topics: [" + "{}," * 2001 + "]", "2000 routes"),
    ],
    ids=["size", "nesting", "aliases", "routes"],
)
def test_limits(load, text, limit):
    with pytest.raises(DocumentError, match=f"limit of {limit}"):
        load(text)


def test_the_example_config_is_valid_and_the_reference_has_every_key():
    example, page = (
        ROOT / "config" / "example.yaml",
        (ROOT / "docs" / "configuration.md").read_text("utf-8"),
    )
    assert len(load_config(example).routes) >= 4
    assert [key for key in (*TOP_KEYS, *ROUTE_KEYS) if f"`{key}`" not in page] == []


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ("{max_age_ms: 1}", "add `match:`"),
        ("{match: [], max_age_ms: 1}", "add `match:`"),
        ("{match: a}", "sets nothing"),
        ("{match: 'a, b', max_age_ms: 1}", "no topic can match 'a, b'"),
        ("{match: '^cmd.*$', max_age_ms: 1}", "no topic can match"),
        ("{match: *cmd_vel, max_age_ms: 1}", 'write "*cmd_vel"'),
        ("{match: a, max_age: 1}", "did you mean 'max_age_ms'"),
        ("{match: a, capacity: 8}", "a rule creates no HORUS topic"),
        ("{match: a, ros_topic: 2nd}", "starts with no digit"),
        ("{match: 'a*', horus_topic: b}", "one whole ROS name"),
        ("{match: a, horus_topic: ../b}", "would leave the HORUS namespace"),
        ("{match: a, horus_topic: b, ros_topic: c}", "renames one side"),
        ("{match: a, horus_type: Imu, ros_type: nav_msgs/Odometry}", "no table pairs Imu"),
        ("{match: a, dicts: flat}", "use one of ros, horus"),
    ],
)
def test_a_mistake_in_a_rule(load, rule, message):
    with pytest.raises(DocumentError, match=rf"c.yaml:2: .*{re.escape(message)}"):
        load(f"rules:\n  - {rule}")


@pytest.mark.parametrize("other", ["topics: []", "auto: false"])
def test_rules_that_could_never_apply_are_refused(load, other):
    with pytest.raises(DocumentError, match="set `auto: true`"):
        load(f"rules: [{{match: cmd_vel, max_age_ms: 200}}]\n{other}")


def test_dicts_of_a_route_beats_the_flag_which_beats_the_top_level(load, tmp_path):
    route = "{{horus_topic: {}, ros_type: std_msgs/Bool, direction: ros_to_horus, {}}}".format
    config = load(f"dicts: horus\ntopics: [{route('a', '')}, {route('b', 'dicts: horus')}]")
    assert [route.options.dicts for route in config.routes] == ["horus", "horus"]
    config = load_config(tmp_path / "c.yaml", dicts="ros")
    assert [route.options.dicts for route in config.routes] == ["ros", "horus"]
    assert (load_config(None).dicts, load_config(None, "horus").dicts) == ("ros", "horus")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "- {ros_topic_name: scan, gz_type_name: gz.msgs.LaserScan, direction: GZ_TO_ROS}",
            "ros_gz_bridge; .*ros_topic_name is ros_topic.*GZ_TO_ROS is horus_to_ros",
        ),
        ("r1: {horus_bridge: {ros__parameters: {auto: false}}}", "a ROS parameter file"),
        ("- {horus: CmdVel, ros: std_msgs/Float32, fields: {linear: data}}", "under `msg_maps:`"),
        ("- {ros_topic: a, horus_type: Imu, direction: both}", "put the line `topics:`"),
    ],
)
def test_a_file_of_another_kind_is_recognised(load, text, message):
    with pytest.raises(DocumentError, match=message):
        load(text)


def test_a_tilde_is_the_home_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    (tmp_path / "configs").mkdir()
    (tmp_path / "configs" / "c.yaml").write_text("msg_maps: ~/maps.yaml")
    (tmp_path / "maps.yaml").write_text("- {struct: Level, fields: {mm: u16}}")
    assert load_config(Path("~/configs/c.yaml")).catalog.horus_type("Level").wire.size == 2


@pytest.mark.parametrize(
    ("name", "text", "is_foreign"),
    [
        ("ekf.yaml", "ekf_node: {ros__parameters: {frequency: 30}}", True),
        ("gz.yaml", "- {ros_topic_name: scan, gz_topic_name: scan}", True),
        ("view.rviz", "Panels: [{Class: rviz_common/Displays}]", True),
        ("mapper.lua", 'include "map_builder.lua"\noptions = {a: "b": 1}', True),
        ("joined_later.yaml", None, True),
        ("config/missing.yaml", None, False),
        ("robot.yaml", "rules: []", False),
        ("robot.yaml", "rules: [", False),
        ("robot.yaml", "", False),
        ("robot.yaml", "- {match: cmd_vel}", False),
        ("robot.yaml", "horus_bridge: {ros__parameters: {auto: false}}", False),
    ],
)
def test_whose_file_an_including_launch_file_has(tmp_path, monkeypatch, name, text, is_foreign):
    monkeypatch.chdir(tmp_path)
    if text is not None:
        Path(name).write_text(text)
    assert is_for_another_node(Path(name), TOP_KEYS) is is_foreign
