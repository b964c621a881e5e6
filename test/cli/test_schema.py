"""The JSON Schemas say what the readers accept."""

import json

import pytest
import yaml

from horus_bridge.config.reader import load_config
from horus_bridge.config.schema import config_schema, tables_schema
from horus_bridge.documents import DocumentError

ROUTE = {"horus_topic": "a", "horus_type": "CmdVel", "direction": "horus_to_ros"}
NO_CONFIG = load_config(None)
RANGES = {
    key: shape
    for key, shape in config_schema()["properties"]["topics"]["items"]["properties"].items()
    if "maximum" in shape
}


@pytest.mark.parametrize("key", RANGES)
def test_the_reader_has_the_same_limits(tmp_path, key):
    def complaint(value):
        (tmp_path / "c.yaml").write_text(yaml.safe_dump({"topics": [{**ROUTE, key: value}]}))
        try:
            load_config(tmp_path / "c.yaml", earlier=NO_CONFIG)
        except DocumentError as error:
            return "must be" in str(error)
        return False

    least, most = RANGES[key]["minimum"], RANGES[key]["maximum"]
    assert list(map(complaint, (least / 2, least, most, most + 1))) == [True, False, False, True]


def test_no_key_of_a_table_file_is_left_without_a_shape():
    schema = tables_schema()
    field = schema["definitions"]["fields"]["additionalProperties"]["anyOf"][1]
    entries = [*schema["items"]["anyOf"], field]
    shapeless = {
        key for entry in entries for key, shape in entry["properties"].items() if not shape
    }
    assert shapeless == set()


def test_the_command_prints_both(robot):
    assert json.loads(robot.command("schema").stdout) == config_schema()
    assert json.loads(robot.command("schema", "tables").stdout) == tables_schema()
