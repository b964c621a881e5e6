"""What several commands share."""

from __future__ import annotations

import argparse
import importlib.util
from pathlib import Path
from typing import TYPE_CHECKING

from horus_bridge.config.names import namespace_fault
from horus_bridge.convert.errors import PairError
from horus_bridge.documents import DocumentError
from horus_bridge.ros.errors import RosError
from horus_bridge.shm.errors import TopicError
from horus_bridge.shm.namespace import Namespace

if TYPE_CHECKING:
    from horus_bridge.config.settings import Config

NO_ROS = (
    "ROS 2 is not in this environment; source /opt/ros/DISTRO/setup.bash, "
    'or install horus_bridge with its "ros" extra'
)


class CommandError(Exception):
    """A command cannot go on, for a reason that the user can put right."""


USER_ERRORS = (CommandError, DocumentError, PairError, RosError, TopicError)


def has_ros() -> bool:
    return importlib.util.find_spec("rclpy") is not None


def require_ros() -> None:
    if not has_ros():
        raise CommandError(NO_ROS)


def add_config_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--config", metavar="FILE", help="take the namespace, tables and routes from this config"
    )


def add_namespace_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--horus-namespace", metavar="NAME", help="in place of the config's, or $HORUS_NAMESPACE"
    )


def add_json_option(parser: argparse._ActionsContainer) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON, for programs")


def config_at(path: str | None, dicts: str | None = None) -> Config:
    from horus_bridge.config.reader import load_config  # noqa: PLC0415 (status must be quick)

    return load_config(Path(path) if path else None, dicts)


def usable_namespace(arguments: argparse.Namespace, config: Config | None = None) -> Namespace:
    """That of the command line, the config or the environment, if this user can share it."""
    if config is None and not arguments.config:
        namespace = _named(arguments.horus_namespace, None)  # Reading the tables takes a while.
    else:
        namespace = namespace_for(arguments.horus_namespace, config or config_at(arguments.config))
    if fault := namespace.fault():
        raise CommandError(fault)
    return namespace


def namespace_for(name: str | None, config: Config) -> Namespace:
    return _named(name, config.horus_namespace)


def _named(name: str | None, otherwise: str | None) -> Namespace:
    if name and (fault := namespace_fault(name)):
        raise CommandError(fault)
    return Namespace(name or otherwise)
