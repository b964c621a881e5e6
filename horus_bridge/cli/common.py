"""What several commands share."""

from __future__ import annotations

import argparse
import importlib.util
from collections.abc import Sequence
from pathlib import Path

from horus_bridge.config.reader import load_config, namespace_fault
from horus_bridge.config.settings import Config
from horus_bridge.convert.errors import PairError
from horus_bridge.convert.pair import Direction, Pair
from horus_bridge.documents import DocumentError
from horus_bridge.ros.errors import RosError
from horus_bridge.shm.errors import TopicError
from horus_bridge.shm.namespace import Namespace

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


def config_at(path: str | None) -> Config:
    return load_config(Path(path) if path else None)


def namespace_for(name: str | None, config: Config) -> Namespace:
    if name and (fault := namespace_fault(name)):
        raise CommandError(fault)
    return Namespace(name or config.horus_namespace)


def losses(pair: Pair, direction: Direction) -> list[str]:
    conversion = pair.conversion(direction)
    found = {"loses": conversion.lost, "fills": conversion.filled}
    lines = [f"{verb} {', '.join(paths)}" for verb, paths in found.items() if paths]
    return lines if conversion.lost else ["loses nothing", *lines]


def table(rows: Sequence[Sequence[str]]) -> str:
    """Aligned columns. Cells can come from shared memory, so control characters are shown as ?."""
    safe = [["".join(c if c.isprintable() else "?" for c in cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*safe, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in safe)
