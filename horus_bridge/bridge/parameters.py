"""The node's ROS parameters. One that is misplaced is refused, or every topic would cross."""

from __future__ import annotations

import contextlib
import difflib
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor

from horus_bridge import documents
from horus_bridge.bridge.counts import printable
from horus_bridge.config.reader import TOP_KEYS
from horus_bridge.config.route_keys import DICT_SHAPES
from horus_bridge.config.settings import Config
from horus_bridge.documents import DocumentError, Mistakes, Node, suggestion
from horus_bridge.ros.errors import RosError
from horus_bridge.shm.namespace import Namespace

_ABOUT = {
    "config": "The config file in use. Empty if there is none.",
    "horus_namespace": "The HORUS namespace in use.",
    "dicts": "Whose field names a ROS message has on a dict topic: ros or horus.",
}
_ALIAS = "config_file"
_OURS = (*_ABOUT, _ALIAS)
_CONFIG_NAMES = ("config", _ALIAS, "params_file")
USE_A_CONFIG = "put routes in a config file of the bridge, and give its path as `config`"


@dataclass(frozen=True)
class Parameters:
    config: str = ""
    horus_namespace: str = ""
    dicts: str = ""


def given_to(node: Any) -> Parameters:
    given = {name: str(value) for name, value in _overrides(node).items() if name in _OURS}
    alias = given.pop(_ALIAS, "")
    if alias and given.get("config") not in (None, "", alias):
        raise RosError(f"the parameters config and {_ALIAS} name two files; keep one of them")
    if (dicts := given.get("dicts", "").lower()) not in ("", *DICT_SHAPES):
        raise RosError(f"the parameter dicts cannot be {dicts!r}{suggestion(dicts, DICT_SHAPES)}")
    return Parameters(given.get("config") or alias, given.get("horus_namespace", ""), dicts)


def refuse_misplaced(node: Any, ros_arguments: Sequence[str], has_config: bool) -> None:
    """With a config in use they only earn a warning, since they may be meant for other nodes."""
    for text in _misplaced(node, ros_arguments):
        if not has_config:
            raise RosError(text)
        node.get_logger().warning(printable(text))


def show(node: Any, config: Config, namespace: Namespace) -> None:
    """What is in use, for `ros2 param get`. Call it again when the config changes."""
    in_use = Parameters(str(config.path or ""), namespace.name, config.dicts)
    for name, value in {**asdict(in_use), _ALIAS: in_use.config}.items():
        # rclpy has no public way for a node to change its own read-only parameter.
        node._parameters.pop(name, None)
        node._descriptors.pop(name, None)
        about = _ABOUT.get(name, "Another name for config.")
        descriptor = ParameterDescriptor(description=about, read_only=True, dynamic_typing=True)
        node.declare_parameter(name, printable(value), descriptor, ignore_override=True)


def _overrides(node: Any) -> dict[str, Any]:
    return {name: parameter.value for name, parameter in node._parameter_overrides.items()}


def _misplaced(node: Any, ros_arguments: Sequence[str]) -> Iterator[str]:
    overrides = _overrides(node)
    for name in dict.fromkeys(name.partition(".")[0] for name in overrides if name not in _OURS):
        if name in TOP_KEYS:
            yield f"{name} is a key of the config file, and not a ROS parameter; {USE_A_CONFIG}"
        elif difflib.get_close_matches(name.lower(), _CONFIG_NAMES, 1, 0.7):
            yield f"the bridge has no parameter {name}; {USE_A_CONFIG}"
    for flag, argument in itertools.pairwise(ros_arguments):
        if flag == "--params-file":
            yield from _unread_sections(Path(argument), node, overrides)


def _unread_sections(path: Path, node: Any, overrides: dict[str, Any]) -> Iterator[str]:
    """ROS ignores a section whose heading is not the node's full name."""
    with contextlib.suppress(DocumentError):
        for heading, section in documents.load(path, Mistakes()).mapping().items():
            name = heading.strip("/")
            is_meant = "/" not in name and ("horus_bri" in name or name == "bridge")
            unread = [key for key in _keys_of(section) if key not in overrides]
            if is_meant and any(key in (*_CONFIG_NAMES, "topics", "rules") for key in unread):
                yield (
                    f"{path}:{section.line}: ROS does not give the parameters under {heading} to "
                    f"the node {node.get_fully_qualified_name()}; use that as the heading, or /**"
                )


def _keys_of(section: Node) -> list[str]:
    parameters = section.mapping().get("ros__parameters")
    return list(parameters.mapping()) if parameters else []
