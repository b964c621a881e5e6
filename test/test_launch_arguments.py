"""What bridge.launch.py makes of its arguments. Nothing is started."""

import runpy
import sys
from pathlib import Path

import pytest

pytest.importorskip("launch_ros", reason="needs launch_ros, so run `colcon test`")
from launch import LaunchContext

LAUNCH_FILE = runpy.run_path(str(Path(__file__).parents[1] / "launch" / "bridge.launch.py"))


@pytest.fixture
def launched(monkeypatch):
    def launched(started, **given):
        arguments = [f"{name}:={value}" for name, value in given.items()]
        monkeypatch.setattr(sys, "argv", ["ros2", "launch", "some_package", started, *arguments])
        context = LaunchContext(argv=arguments)
        defaults = {name: default for name, (default, _) in LAUNCH_FILE["ARGUMENTS"].items()}
        context.launch_configurations.update(defaults | given)
        return context

    return launched


@pytest.fixture
def refusal(launched):
    def refusal(started, **given):
        try:
            LAUNCH_FILE["start"](launched(started, **given))
        except RuntimeError as error:
            return str(error)
        return ""

    return refusal


@pytest.mark.parametrize("name", ["params_file", "topics", "auto", "confg"])
def test_an_unknown_argument_is_refused_with_the_remedy(refusal, name):
    assert "give it as config:=FILE" in refusal("bridge.launch.py", **{name: "robot.yaml"})


def test_config_file_is_another_name_for_config(refusal):
    assert refusal("bridge.launch.py", config_file="a.yaml", dicts="horus") == ""
    assert "two files" in refusal("bridge.launch.py", config_file="a.yaml", config="b.yaml")


def test_an_including_file_may_have_arguments_for_other_nodes(refusal, tmp_path):
    parameters = tmp_path / "nav2.yaml"
    parameters.write_text("amcl: {ros__parameters: {max_beams: 60}}")
    assert refusal("robot.launch.py", params_file=str(parameters), map="floor.yaml") == ""
    parameters.write_text("horus_bridge:\n  ros__parameters: {auto: false}")
    assert "no argument params_file" in refusal("robot.launch.py", params_file=str(parameters))


def test_an_including_files_config_file_is_ours_only_if_it_looks_so(launched, tmp_path):
    file, choose = tmp_path / "ekf.yaml", LAUNCH_FILE["config_argument"]
    file.write_text("ekf_node: {ros__parameters: {frequency: 30}}")
    assert choose(launched("robot.launch.py", config_file=str(file))) == "config"
    assert choose(launched("bridge.launch.py", config_file=str(file))) == "config_file"
    file.write_text("rules: []")
    assert choose(launched("robot.launch.py", config_file=str(file))) == "config_file"
