"""What differs between ROS distributions, and the check that this one has what the bridge uses."""

from __future__ import annotations

import ctypes
import functools
import importlib
import os
from collections.abc import Iterator

from horus_bridge.ros.errors import RosError

TESTED = {"Humble": "3.3", "Jazzy": "7.1", "Kilted": "9.1"}
DISCOVERY_RANGE, LOCALHOST_ONLY = "ROS_AUTOMATIC_DISCOVERY_RANGE", "ROS_LOCALHOST_ONLY"
# Iron's rclpy. Those before it read only ROS_LOCALHOST_ONLY.
_FIRST_WITH_DISCOVERY_RANGE = 4

_SINGLETON = "rclpy.impl.implementation_singleton"
# What the bridge reaches for outside rclpy's public API, or that an older rclpy lacks.
NEEDED_NAMES = {
    "rclpy.node": ("Node.resolve_service_name", "Node.resolve_topic_name"),
    "rclpy.signals": ("SignalHandlerOptions",),
    "rclpy.time_source": ("TimeSource.detach_node",),
    "rclpy.type_support": ("check_for_type_support", "check_is_valid_msg_type"),
}
NEEDED_BINDINGS = (
    "Client.pointer",
    "Client.service_server_is_available",
    "Node.pointer",
    "Publisher.pointer",
    "Publisher.get_subscription_count",
    "Publisher.get_topic_name",
    "Publisher.publish_raw",
    "Publisher.wait_for_all_acked",
    "Service.pointer",
    "Subscription.pointer",
    "Subscription.get_topic_name",
    "WaitSet.pointer",
    "WaitSet.clear_entities",
    "WaitSet.get_ready_entities",
    "rclpy_get_publishers_info_by_topic",
    "rclpy_get_subscriptions_info_by_topic",
)
NEEDED_FUNCTIONS = (
    "rcl_client_set_on_new_response_callback",
    "rcl_node_get_graph_guard_condition",
    "rcl_publish_serialized_message",
    "rcl_publisher_get_rmw_handle",
    "rcl_send_request",
    "rcl_send_response",
    "rcl_service_set_on_new_request_callback",
    "rcl_subscription_get_rmw_handle",
    "rcl_subscription_set_on_new_message_callback",
    "rcl_take_request_with_info",
    "rcl_take_response_with_info",
    "rcl_take_serialized_message",
    "rcl_wait_set_add_guard_condition",
    "rcutils_get_default_allocator",
    "rcutils_reset_error",
    "rcutils_uint8_array_fini",
    "rmw_deserialize",
    "rmw_get_gid_for_publisher",
    "rmw_serialize",
)


def rclpy_version() -> str:
    """Empty if it does not say."""
    from importlib import metadata  # noqa: PLC0415 (a running bridge never needs its megabyte)

    try:
        return metadata.version("rclpy")
    except metadata.PackageNotFoundError:
        return ""


def reads_discovery_range() -> bool:
    """False when in doubt. ROS_DISTRO is no guide, since a build from source may not set it."""
    major = rclpy_version().partition(".")[0]
    return major.isdecimal() and int(major) >= _FIRST_WITH_DISCOVERY_RANGE


def localhost_variables() -> dict[str, str]:
    """They keep ROS on this machine. Later distributions warn about the older one."""
    variables = {DISCOVERY_RANGE: "LOCALHOST", "ROS_STATIC_PEERS": ""}
    return variables if reads_discovery_range() else variables | {LOCALHOST_ONLY: "1"}


def discovery_range() -> str:
    """How far a node that starts now looks for others, as ROS_AUTOMATIC_DISCOVERY_RANGE puts it."""
    if not reads_discovery_range():
        return "LOCALHOST" if os.environ.get(LOCALHOST_ONLY) == "1" else "SUBNET"
    return os.environ.get(DISCOVERY_RANGE) or "SUBNET"


def check_rclpy() -> None:
    """Raises RosError unless rclpy loads and has all that the bridge uses."""
    try:
        importlib.import_module("rclpy")
        bindings = importlib.import_module(_SINGLETON).rclpy_implementation
    except (ImportError, AttributeError, OSError) as error:
        raise RosError(
            f"rclpy does not load ({error}); use the Python that ROS was built for"
        ) from None
    library = ctypes.CDLL(bindings.__file__)
    lacking = [
        *_lacking_names(),
        *(f"_rclpy.{path}" for path in NEEDED_BINDINGS if not _has(bindings, path)),
        *(f"{name}()" for name in NEEDED_FUNCTIONS if not hasattr(library, name)),
    ]
    if lacking:
        tested = ", ".join(f"{version} ({name})" for name, version in TESTED.items())
        raise RosError(
            f"rclpy {rclpy_version() or 'of an unknown version'} lacks {', '.join(lacking)}, which "
            f"the bridge needs; use one that it is tested with: {tested}"
        )


def _lacking_names() -> Iterator[str]:
    for module_name, paths in NEEDED_NAMES.items():
        try:
            module = importlib.import_module(module_name)
        except ImportError:
            yield module_name
        else:
            yield from (f"{module_name}.{path}" for path in paths if not _has(module, path))


def _has(owner: object, path: str) -> bool:
    try:
        functools.reduce(getattr, path.split("."), owner)
    except AttributeError:
        return False
    return True
