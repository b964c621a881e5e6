"""Recognises the files that are given in place of a config, and says how to write one."""

from __future__ import annotations

from collections.abc import Collection
from pathlib import Path

from horus_bridge.documents import DocumentError, Mistakes, Node, load

_GAZEBO_KEYS = {
    "topic_name": "ros_topic",
    "ros_topic_name": "ros_topic",
    "gz_topic_name": "horus_topic",
    "ign_topic_name": "horus_topic",
    "ros_type_name": "ros_type",
    "gz_type_name": "horus_type (or leave it out)",
    "ign_type_name": "horus_type (or leave it out)",
    "publisher_queue": "qos: {depth: N}",
    "subscriber_queue": "qos: {depth: N}",
}
_GAZEBO_DIRECTIONS = (
    "GZ_TO_ROS is horus_to_ros, ROS_TO_GZ is ros_to_horus, and BIDIRECTIONAL or none is both"
)


def refuse(document: Node) -> None:
    """Raises DocumentError for a file of ros_gz_bridge, a table file or a ROS parameter file."""
    if _has_parameters(document):
        raise document.error(
            "this is a ROS parameter file, and the bridge reads a config of its own; "
            "remove the node's name and `ros__parameters:`, so that the keys are at the top level"
        )
    if not isinstance(document.value, list):
        return
    used = _keys_of_entries(document.value)
    if renamed := [f"{key} is {ours}" for key, ours in _GAZEBO_KEYS.items() if key in used]:
        raise document.error(
            "this is a config of ros_gz_bridge; put its entries under `topics:` and rename their "
            f"keys: {', '.join(renamed)}. For direction, {_GAZEBO_DIRECTIONS}. "
            "Remove lazy, since the bridge converts nothing while nobody listens"
        )
    if "fields" in used:
        raise document.error(
            "this is a file of tables, not a config; write a config that names it under `msg_maps:`"
        )
    if used:
        heading = "rules" if "match" in used else "topics"
        raise document.error(f"this list needs a heading; put the line `{heading}:` above it")


def is_for_another_node(path: Path, our_keys: Collection[str]) -> bool:
    """False for what may be a mistaken config, so that its mistake gets reported."""
    try:
        document = load(path, Mistakes())
    except DocumentError:
        # Some launch files take a file's bare name, and add the folder themselves.
        is_bare_name = len(path.parts) == 1 and not path.exists()
        return is_bare_name or path.suffix not in (".yaml", ".yml")
    if isinstance(document.value, dict):
        return not any(key in our_keys or "horus" in key for key in document.value)
    if isinstance(document.value, list):
        used = _keys_of_entries(document.value)
        return not used or not used.isdisjoint(_GAZEBO_KEYS)
    return document.value is not None


def _keys_of_entries(entries: list[Node]) -> set[str]:
    return {key for entry in entries if isinstance(entry.value, dict) for key in entry.value}


def _has_parameters(node: Node) -> bool:
    members = node.value if isinstance(node.value, dict) else {}
    return "ros__parameters" in members or any(map(_has_parameters, members.values()))
