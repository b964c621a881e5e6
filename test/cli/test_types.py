"""What `horus-bridge types` says beside the built-in tables."""

import json

TABLES = """\
- {horus: dict, ros: geometry_msgs/msg/Twist, topics: "*.drive", fields: {v: linear.x}}
- {horus: dict, ros: absent_package/msg/Thing, fields: {v: value}}
"""


def test_it_lists_a_users_dict_tables(robot):
    config = robot.file({"msg_maps": str(robot.file(TABLES))})
    for name in ([], ["dict"], ["Twist"]):
        text = robot.command("types", *name, "--config", config).stdout
        assert (
            "dict <-> geometry_msgs/msg/Twist\n  Your table, for the HORUS topics *.drive" in text
        )
        assert "loses linear.y, linear.z, angular" in text
    twist, absent = json.loads(robot.command("types", "dict", "--json", "--config", config).stdout)
    assert (twist["horus_type"], twist["topics"], absent["installed"]) == (
        "dict",
        ["*.drive"],
        False,
    )


def test_it_mentions_packed(robot):
    assert "horus_type: packed" in robot.command("types").stdout.splitlines()[-1]
    assert "any ROS type" in robot.command("types", "packed").stdout
