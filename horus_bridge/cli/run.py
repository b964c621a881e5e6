"""horus-bridge run"""

from __future__ import annotations

import argparse

from horus_bridge.cli import common, signals
from horus_bridge.ros import fast_dds


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", nargs="?", metavar="FILE", help="the config; without one, every topic crosses"
    )
    parser.add_argument("--config", help=argparse.SUPPRESS)
    common.add_namespace_option(parser)
    parser.epilog = "ROS arguments follow --ros-args, as for any node."


def run(arguments: argparse.Namespace) -> int:
    signals.catch(arguments.stop_signals)
    common.require_ros()
    path = arguments.file or arguments.config
    config = common.config_at(path)
    fast_dds.remove_abandoned_segments()
    is_tuned = fast_dds.apply_profile(config)
    from horus_bridge.bridge import node as bridge  # noqa: PLC0415 (needs ROS)

    with bridge.ros_node(arguments.ros_arguments) as node:
        if is_tuned:
            fast_dds.calm_timer_thread()
        parameters = {
            name: bridge.text_parameter(node, name) for name in ("config", "horus_namespace")
        }
        if not path and parameters["config"]:
            config = common.config_at(parameters["config"])
        namespace = common.namespace_for(
            arguments.horus_namespace or parameters["horus_namespace"], config
        )
        if fault := namespace.fault():
            raise common.CommandError(fault)
        bridge.run_bridge(node, config, namespace, arguments.stop_signals)
    return 0
