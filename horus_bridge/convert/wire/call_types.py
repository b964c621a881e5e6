"""Finds installed ROS service and action types."""

from __future__ import annotations

import functools
import importlib
import importlib.util
import re
from typing import Any

from horus_bridge.convert.errors import PairError
from horus_bridge.convert.wire.ros_types import (
    NotInstalledError,
    install_hint,
    is_installed,
    record_of,
)
from horus_bridge.documents import suggestion

_EXAMPLES = {"srv": "std_srvs/srv/SetBool", "action": "nav2_msgs/action/NavigateToPose"}
_PARTS = {"srv": ("Request", "Response"), "action": ("Goal", "Feedback", "Result")}


def full_call_name(name: str, folder: str) -> str:
    """`pkg/srv/Type`, also for `pkg/Type`. `folder` is srv or action."""
    parts = re.fullmatch(
        rf"([A-Za-z]\w{{0,99}})/(?:{folder}/)?([A-Za-z]\w{{0,99}})", name, re.ASCII
    )
    if not parts:
        what = "service" if folder == "srv" else folder
        raise PairError(f"{name!r} is not a ROS {what} type; write it as {_EXAMPLES[folder]}")
    return f"{parts[1]}/{folder}/{parts[2]}"


@functools.cache
def call_class(full_name: str) -> Any:
    """Raises PairError unless every field of the type can cross."""
    package, folder, type_name = full_name.split("/")
    if not is_installed(package):
        raise NotInstalledError(
            f"the ROS package {package} is not installed: {install_hint(package)}"
        )
    module = f"{package}.{folder}"
    try:
        members = vars(importlib.import_module(module)) if importlib.util.find_spec(module) else {}
    except ImportError as error:
        raise NotInstalledError(f"the ROS package {package} does not load: {error}") from None
    types = {key: value for key, value in members.items() if hasattr(value, _PARTS[folder][0])}
    if type_name not in types:
        raise PairError(f"{package} has no {folder}/{type_name}{suggestion(type_name, types)}")
    for part in _PARTS[folder]:
        record_of(getattr(types[type_name], part))
    return types[type_name]
