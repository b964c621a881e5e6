"""horus-bridge run"""

from __future__ import annotations

import argparse

from horus_bridge.cli import common
from horus_bridge.config.route_keys import DICT_SHAPES
from horus_bridge.ros import distributions, fast_dds


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", nargs="?", metavar="FILE", help="the config; without one, every topic crosses"
    )
    parser.add_argument("--config", help=argparse.SUPPRESS)
    common.add_namespace_option(parser)
    parser.add_argument(
        "--dicts",
        choices=DICT_SHAPES,
        type=str.lower,
        help="whose field names a ROS message has on a dict topic, in place of the config's",
    )
    parser.epilog = "ROS arguments follow --ros-args, as for any node."


def run(arguments: argparse.Namespace) -> int:
    common.require_ros()
    if arguments.file == "":
        raise common.CommandError(
            "the config's path is empty; leave it out to let every topic cross"
        )
    path = arguments.file or arguments.config
    config = common.config_at(path, arguments.dicts)
    fast_dds.remove_abandoned_segments()
    is_tuned = fast_dds.apply_profile(config)
    distributions.check_rclpy()
    from horus_bridge.bridge import node as bridge  # noqa: PLC0415 (needs ROS)
    from horus_bridge.bridge import parameters  # noqa: PLC0415

    with bridge.ros_node(arguments.ros_arguments) as node:
        if is_tuned:
            fast_dds.calm_timer_thread()
        given = parameters.given_to(node)
        parameters.refuse_misplaced(node, arguments.ros_arguments, bool(path or given.config))
        dicts = arguments.dicts or given.dicts or None
        if given.dicts or (given.config and not path):
            config = common.config_at(path or given.config, dicts)
        namespace = common.namespace_for(arguments.horus_namespace or given.horus_namespace, config)
        if fault := namespace.fault():
            raise common.CommandError(fault)
        bridge.run_bridge(node, config, namespace, arguments.stop_signals, dicts)
    return 0
