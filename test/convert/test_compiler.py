"""What a table compiles to, and the declarations of vias that it rests on."""

import ast
import inspect
import json
import traceback

import pytest

import horus_bridge as hb
from horus_bridge.cli import main
from horus_bridge.convert.catalog import Catalog
from horus_bridge.convert.errors import ConversionError
from horus_bridge.convert.vias import ALL_VIAS
from horus_bridge.convert.vias.via import signature_of
from horus_bridge.convert.wire.code import Code, source_of
from horus_bridge.documents import DocumentError

from support.codec import Codec

EACH_VIA = pytest.mark.parametrize("via", ALL_VIAS, ids=lambda via: via.name)


@EACH_VIA
def test_each_function_of_a_via_gives_what_the_other_takes(via):
    for side, declared in (("inputs", via.horus), ("outputs", via.ros)):
        assert declared
        if via.to_ros:
            found = getattr(signature_of(via.to_ros), side)
            assert [value.kind for value in found] == [value.kind for value in declared]


@EACH_VIA
def test_a_returned_variable_is_where_the_result_of_its_name_is_declared(via):
    for function in filter(None, (via.to_ros, via.to_horus)):
        names = [part.name for part in signature_of(function).result.parts]
        for node in ast.parse(inspect.getsource(function)).body[0].body:
            if isinstance(node, ast.Return) and isinstance(node.value, ast.Tuple):
                for name, returned in zip(names, node.value.elts, strict=True):
                    assert ast.unparse(returned) == name or ast.unparse(returned) not in names


def test_a_via_on_the_wrong_fields_names_the_right_ones(tmp_path):
    table = {
        "horus": "CmdVel",
        "ros": "std_msgs/Float64",
        "fields": {"angular": {"ros": "data", "via": "duration"}},
    }
    (tmp_path / "maps.yaml").write_text(json.dumps([table]), "utf-8")
    with pytest.raises(DocumentError, match=r"\(sec: number, nanosec: number\) in ROS.*\(data: n"):
        Catalog([tmp_path / "maps.yaml"])


def test_the_code_of_a_table_is_shown_with_the_names_of_its_fields(capsys):
    assert main(["types", "nav_msgs/Odometry", "--code"]) == 0
    shown = capsys.readouterr().out
    assert "= yaw_to_ros(context, in_pose_theta)" in shown
    assert len(ast.parse(shown).body) == 2


def test_a_traceback_shows_the_compiled_line():
    with pytest.raises(ConversionError) as caught:
        Codec("Odometry", "nav_msgs/Odometry").to_ros(hb.Odometry(timestamp_ns=2**63))
    assert "time_to_ros(context, in_timestamp_ns)" in "".join(traceback.format_tb(caught.tb))


@pytest.mark.parametrize(
    "hint",
    ["x = 1\nraise SystemExit", "class", "len", "given", "function", "9", "é", "", "a" * 999],
)
def test_a_hint_only_ever_becomes_a_new_name(hint):
    code = Code("given")
    names = [code.let("given", hint), code.let("2", hint), code.constant(hint, hint)]
    code.line(f"return [{', '.join(names)}, len([given])]")
    function = code.build("hints")
    assert function(1) == [1, 2, hint, 1]
    assert len(ast.parse(source_of(function)).body[0].body) == 3
