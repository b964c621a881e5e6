"""The services and actions in the ROS graph."""

from __future__ import annotations

import collections
import contextlib
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from rclpy.impl.implementation_singleton import rclpy_implementation as _rclpy

from horus_bridge.calls.survey import Kind
from horus_bridge.ros.errors import RosError

SEND_GOAL = "/_action/send_goal"
# Every node has these, and they manage the node rather than the robot.
_HOUSEKEEPING = (
    "rcl_interfaces/",
    "lifecycle_msgs/",
    "type_description_interfaces/",
    "composition_interfaces/",
)
_RELOAD = re.compile(r".*/horus_bridge[^/]*/reload")


class RosCall(NamedTuple):
    kind: Kind
    name: str
    type: str

    @property
    def is_housekeeping(self) -> bool:
        return self.type.startswith(_HOUSEKEEPING) or bool(_RELOAD.fullmatch(self.name))


class CallGraph:
    """An action is known by its service for goals. The counts leave out our own endpoints."""

    def __init__(self, node: Any) -> None:
        self._node = node
        self._own: collections.Counter[tuple[str, bool]] = collections.Counter()
        self._types: dict[str, list[str]] | None = None

    def forget(self) -> None:
        """Call when the graph has changed."""
        self._types = None

    def resolve(self, name: str) -> str:
        """The name after the node's namespace and remapping rules."""
        try:
            return str(self._node.resolve_service_name(name))
        except (RuntimeError, ValueError) as error:
            raise RosError(f"{name} is not a legal name in this namespace: {error}") from None

    @contextlib.contextmanager
    def own(self, kind: Kind, full_name: str, is_server: bool) -> Iterator[None]:
        """For as long as we have such an endpoint."""
        key = _service_of(kind, full_name), is_server
        self._own[key] += 1
        try:
            yield
        finally:
            self._own[key] -= 1

    def has_own(self, kind: Kind, full_name: str, is_server: bool) -> bool:
        return self._own[_service_of(kind, full_name), is_server] > 0

    def types(self, kind: Kind, full_name: str) -> list[str]:
        """Those of its servers and of its clients."""
        found = self._all_types().get(_service_of(kind, full_name), [])
        return sorted(name.removesuffix("_SendGoal") for name in found)

    def servers(self, kind: Kind, full_name: str) -> int:
        name = _service_of(kind, full_name)
        return max(self._count(name, servers=True) - self._own[name, True], 0)

    def clients(self, kind: Kind, full_name: str) -> int:
        name = _service_of(kind, full_name)
        return max(self._count(name, servers=False) - self._own[name, False], 0)

    def action_servers(self, full_name: str) -> frozenset[bytes]:
        """An identity for each, which a server that restarts does not keep."""
        topic = f"{full_name}/_action/status"
        found = _rclpy.rclpy_get_publishers_info_by_topic(self._node.handle, topic, False)
        return frozenset(bytes(info["endpoint_gid"]) for info in found)

    def served(self) -> list[RosCall]:
        """All that other nodes serve."""
        found = []
        for service in sorted(self._all_types()):
            kind = Kind.ACTION if service.endswith(SEND_GOAL) else Kind.SERVICE
            name = service.removesuffix(SEND_GOAL)
            if "/_action/" not in name and self.servers(kind, name):
                found += [RosCall(kind, name, type_) for type_ in self.types(kind, name)]
        return found

    def _count(self, service: str, servers: bool) -> int:
        handle = self._node.handle
        if hasattr(handle, "get_count_services"):
            return int(
                (handle.get_count_services if servers else handle.get_count_clients)(service)
            )
        # Humble cannot count them. In DDS, a server reads the requests and a client the replies.
        topic = f"rq{service}Request" if servers else f"rr{service}Reply"
        return len(_rclpy.rclpy_get_subscriptions_info_by_topic(handle, topic, True))

    def _all_types(self) -> dict[str, list[str]]:
        if self._types is None:
            self._types = dict(self._node.get_service_names_and_types())
        return self._types


def _service_of(kind: Kind, full_name: str) -> str:
    return full_name + SEND_GOAL if kind is Kind.ACTION else full_name
