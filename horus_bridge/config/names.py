"""Topic names on the other side: /robot/odom <-> robot.odom."""

from __future__ import annotations

import re

# DDS adds a prefix, and allows 255 characters in all.
MAX_ROS_NAME = 247
_ROS_NAME = re.compile(r"(~/|/)?[A-Za-z_]\w*(/[A-Za-z_]\w*)*", re.ASCII)


def ros_name_fault(name: str) -> str | None:
    if len(name) > MAX_ROS_NAME:
        return f"a ROS topic name has at most {MAX_ROS_NAME} characters"
    if not _ROS_NAME.fullmatch(name):
        return "each part of a ROS topic name is letters, digits and _, and starts with no digit"
    return None


def namespace_fault(name: str) -> str | None:
    """HORUS would turn a slash into _, and so use another namespace than the one that was meant."""
    if re.search(r"/|\.\.", name) or len(name) > 200:
        return f"{name!r} would leave /dev/shm; a HORUS namespace is a short name such as robot_1"
    return None


def horus_name_for(ros_topic: str) -> str:
    return ros_topic.removeprefix("~").lstrip("/").replace("/", ".")


def ros_name_for(horus_topic: str) -> str:
    """A relative name, so that the node's namespace applies. It is legal unless too long."""
    parts = (part.replace("-", "_") for part in re.split(r"[./]", horus_topic) if part)
    # A leading underscore would hide the topic.
    return "/".join(f"n{part}" if part[0].isdigit() else part for part in parts)


def is_renamed(horus_topic: str) -> bool:
    return ros_name_for(horus_topic) != horus_topic.replace(".", "/")
