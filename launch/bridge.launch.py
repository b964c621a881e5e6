"""Runs the node horus_bridge."""

import os
import re
import sys
from pathlib import Path

from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from launch import LaunchContext, LaunchDescription, logging

ARGUMENTS = {
    "config": ("", "The config file. Without one, every topic crosses."),
    "config_file": ("", "Another name for config."),
    "namespace": ("", "The node's ROS namespace."),
    "horus_namespace": ("", "In place of the config's, or $HORUS_NAMESPACE."),
    "dicts": ("", "ros or horus: whose field names a ROS message has on a dict topic."),
    "use_sim_time": ("false", "Take filled-in stamps from /clock."),
    "log_level": ("info", "debug, info, warn, error or fatal."),
}
# Those that launch itself reads.
GENERAL = (
    *("launch-prefix", "launch-prefix-filter", "emulate_tty"),
    *("sigterm_timeout", "sigkill_timeout", "ros_namespace"),
)
USE_A_CONFIG = "put routes in a config file of the bridge, and give it as config:=FILE"


def is_meant_for_us(parameter_file: str) -> bool:
    try:
        path = Path(os.path.expanduser(parameter_file))
        text = path.read_text("utf-8", "replace") if path.is_file() else ""
    except OSError:
        return False
    return bool(re.search(r"horus_bridge:|^(topics|rules|auto):", text, re.MULTILINE))


def is_started_directly() -> bool:
    return Path(__file__).name in map(os.path.basename, sys.argv)


def refuse_mistakes(context: LaunchContext, config: str) -> None:
    """Launch ignores an argument that it does not know, and every topic would then cross.

    A launch file that includes this one passes on all its own arguments, which are no mistakes.
    """
    given = context.launch_configurations
    typed = [argument.partition(":=")[0] for argument in context.argv if is_started_directly()]
    unknown = [name for name in typed if name not in (*ARGUMENTS, *GENERAL)]
    if not config and is_meant_for_us(given.get("params_file", "")):
        unknown.append("params_file")
    if unknown:
        raise RuntimeError(
            f"bridge.launch.py has no argument {unknown[0]}; {USE_A_CONFIG}. "
            f"Its arguments are {', '.join(ARGUMENTS)}"
        )
    if {"config", "config_file"} <= set(typed) and given["config"] != given["config_file"]:
        raise RuntimeError("config and config_file name two files; keep one of them")


def config_argument(context: LaunchContext) -> str:
    """Which one names our config. An including file may have a config_file for another node."""
    given = context.launch_configurations
    if given["config"] or not given["config_file"]:
        return "config"
    if is_started_directly():
        return "config_file"
    # These take a while to import.
    from horus_bridge.config import foreign, reader  # noqa: PLC0415

    path = Path(os.path.expanduser(given["config_file"]))
    if not foreign.is_for_another_node(path, reader.TOP_KEYS):
        return "config_file"
    logging.get_logger("horus_bridge").warning(
        f"config_file is {path}, which is no config of the bridge, so every topic crosses; "
        "to give the bridge one, pass it config:=FILE"
    )
    return "config"


def start(context: LaunchContext) -> list[Node]:
    config = config_argument(context)
    refuse_mistakes(context, context.launch_configurations[config])
    given = context.launch_configurations
    use_sim_time = ParameterValue(LaunchConfiguration("use_sim_time"), value_type=bool)
    bridge = Node(
        package="horus_bridge",
        executable="bridge",
        name="horus_bridge",
        namespace=LaunchConfiguration("namespace"),
        # Arguments, since a parameter's text would be read as YAML.
        arguments=[
            ["--config=", LaunchConfiguration(config)],
            ["--horus-namespace=", LaunchConfiguration("horus_namespace")],
            *([["--dicts=", LaunchConfiguration("dicts")]] if given["dicts"] else []),
        ],
        ros_arguments=["--log-level", LaunchConfiguration("log_level")],
        parameters=[{"use_sim_time": use_sim_time}],
        output="screen",
    )
    return [bridge]


def generate_launch_description() -> LaunchDescription:
    declared = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in ARGUMENTS.items()
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=start)])
