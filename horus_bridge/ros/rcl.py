"""The bridge's node: it makes raw endpoints, and sees the graph without them."""

from __future__ import annotations

import contextlib
import ctypes
from collections.abc import Callable
from ctypes import addressof, c_void_p
from typing import Any, NamedTuple

from rclpy.impl.implementation_singleton import rclpy_implementation as _rclpy
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.type_support import check_is_valid_msg_type
from rclpy.utilities import get_rmw_implementation_identifier

from horus_bridge.convert.wire.ros_types import message_class
from horus_bridge.ros import cyclone
from horus_bridge.ros.bindings import check, function
from horus_bridge.ros.endpoints import GID_SIZE, RawPublisher, RawSubscription
from horus_bridge.ros.errors import RosError
from horus_bridge.ros.middleware import CYCLONE, middleware_named
from horus_bridge.ros.own_endpoints import Entry, OwnEndpoints, Traits
from horus_bridge.shm._native import Bell

__all__ = ["Peer", "Profile", "RawNode", "RawPublisher", "RawSubscription", "middleware"]

# A message can still be on its way from a publisher that is closed.
_REMEMBERED_PUBLISHERS = 256

_rmw_publisher = function("rcl_publisher_get_rmw_handle", 1, c_void_p)
_publisher_gid = function("rmw_get_gid_for_publisher", 2)
_graph_guard = function("rcl_node_get_graph_guard_condition", 1, c_void_p)
_add_guard = function("rcl_wait_set_add_guard_condition", 3)


def middleware() -> str:
    return str(get_rmw_implementation_identifier())


class Profile(NamedTuple):
    reliable: bool
    latched: bool

    def qos(self, depth: int) -> Any:
        return QoSProfile(
            depth=depth,
            reliability=ReliabilityPolicy.RELIABLE
            if self.reliable
            else ReliabilityPolicy.BEST_EFFORT,
            durability=DurabilityPolicy.TRANSIENT_LOCAL
            if self.latched
            else DurabilityPolicy.VOLATILE,
        ).get_c_qos_profile()


class Peer(NamedTuple):
    """Another node's publisher or subscription."""

    node: str
    type: str
    profile: Profile
    # It asks for a deadline, a lease or manual liveliness, none of which the bridge offers.
    is_demanding: bool
    # Its id in the graph. Only in Fast DDS is that also the id in its messages.
    gid: bytes = b""
    # The id in a latching publisher's messages, where that is another and the middleware tells it.
    sender: bytes = b""


def _loaded_class(type_name: str | type) -> Any:
    class_ = message_class(type_name) if isinstance(type_name, str) else type_name
    check_is_valid_msg_type(class_)
    return class_


def _graph_name(type_name: str | type) -> str:
    """Such as std_msgs/msg/String, or pkg/action/Move_FeedbackMessage."""
    class_ = _loaded_class(type_name)
    package, folder, *_ = class_.__module__.split(".")
    return f"{package}/{folder}/{class_.__name__}"


class RawNode:
    """Makes endpoints that no executor sees, and tells them from other nodes'."""

    def __init__(self, node: Any) -> None:
        self.node = node
        self.own_publishers: set[bytes] = set()
        self._retired: list[bytes] = []
        in_use = middleware_named(middleware())
        self._own = OwnEndpoints(node.get_fully_qualified_name(), in_use)
        self._readers: cyclone.Readers | None = None
        if in_use is CYCLONE:
            with contextlib.suppress(OSError, AttributeError):
                self._readers = cyclone.Readers()
        self._wait_set = _rclpy.WaitSet(0, 1, 0, 0, 0, 0, node.context.handle)
        # Its /clock subscription would build a Python message for every tick.
        node._time_source.detach_node()

    def publisher(
        self, type_name: str | type, topic: str, profile: Profile, depth: int
    ) -> RawPublisher:
        handle, forget = self._open(True, type_name, topic, profile, depth)
        gid = ctypes.create_string_buffer(64)
        check(_publisher_gid(_rmw_publisher(handle.pointer), addressof(gid)), "name a publisher")
        identity = gid.raw[ctypes.sizeof(c_void_p) :][:GID_SIZE]
        self._own.learn_process(identity)
        self.own_publishers.add(identity)
        return RawPublisher(handle, lambda: self._retire(identity, forget))

    def _retire(self, identity: bytes, forget: Callable[[], None]) -> None:
        forget()
        self._retired.append(identity)
        if len(self._retired) > _REMEMBERED_PUBLISHERS:
            self.own_publishers.discard(self._retired.pop(0))

    def subscription(
        self,
        type_name: str | type,
        topic: str,
        profile: Profile,
        depth: int,
        bell: Bell | None,
    ) -> RawSubscription:
        handle, forget = self._open(False, type_name, topic, profile, depth)
        context, readers = self.node.context.handle, self._readers
        if not (readers and profile.latched):
            return RawSubscription(handle, context, bell, forget)
        reader = readers.add(self.full_name(topic), handle)

        def forget_both() -> None:
            readers.remove(reader)
            forget()

        return RawSubscription(handle, context, bell, forget_both)

    def _open(
        self, is_publisher: bool, type_name: str | type, topic: str, profile: Profile, depth: int
    ) -> tuple[Any, Callable[[], None]]:
        """rclpy's handle, and what to call when it is closed."""
        kind = _rclpy.Publisher if is_publisher else _rclpy.Subscription
        if not self._own.must_count:
            return self._create(kind, type_name, topic, profile.qos(depth)), lambda: None
        full_topic = self.full_name(topic)
        older = {peer.gid for peer in self._endpoints_on(full_topic, is_publisher)}
        handle = self._create(kind, type_name, topic, profile.qos(depth))
        endpoint = self._own.add(
            Traits(full_topic, is_publisher, _graph_name(type_name), *profile), older
        )
        return handle, lambda: self._own.remove(endpoint)

    def _create(self, kind: Any, type_name: str | type, topic: str, qos: Any) -> Any:
        arguments = (self.node.handle, _loaded_class(type_name), topic, qos)
        try:
            try:
                return kind(*arguments)
            except TypeError:
                return kind(*arguments, None)  # Kilted's subscriptions take a content filter.
        except (RuntimeError, ValueError) as error:
            raise RosError(f"cannot open {topic} as {type_name}: {error}") from None

    def full_name(self, topic: str) -> str:
        """The name after the node's namespace and remapping rules."""
        try:
            return str(self.node.resolve_topic_name(topic))
        except (RuntimeError, ValueError) as error:
            raise RosError(f"{topic} is not a legal name in this namespace: {error}") from None

    def peers(self, full_topic: str, publishers: bool) -> list[Peer]:
        found = self._endpoints_on(full_topic, publishers)
        ours = self._own.among(
            [
                Entry(peer.gid, peer.node, Traits(full_topic, publishers, peer.type, *peer.profile))
                for peer in found
            ]
        )
        peers = [peer for peer in found if peer.gid not in ours]
        if self._readers and publishers and any(peer.profile.latched for peer in peers):
            senders = self._readers.senders(full_topic)
            return [peer._replace(sender=senders.get(peer.gid, b"")) for peer in peers]
        return peers

    def _endpoints_on(self, full_topic: str, publishers: bool) -> list[Peer]:
        """rclpy's own call would remap the name a second time."""
        query = (
            _rclpy.rclpy_get_publishers_info_by_topic
            if publishers
            else _rclpy.rclpy_get_subscriptions_info_by_topic
        )
        return [_peer(info) for info in query(self.node.handle, full_topic, False)]

    def graph_changed(self) -> bool:
        """Whether any endpoint has come or gone since the last call."""
        self._wait_set.clear_entities()
        check(
            _add_guard(self._wait_set.pointer, _graph_guard(self.node.handle.pointer), None),
            "watch the graph",
        )
        self._wait_set.wait(0)
        return bool(self._wait_set.get_ready_entities("guard_condition"))

    def close(self) -> None:
        self._wait_set.destroy_when_not_in_use()


def _peer(info: Any) -> Peer:
    qos = info["qos_profile"]
    limits = (qos[key].nanoseconds for key in ("deadline", "liveliness_lease_duration"))
    return Peer(
        f"{info['node_namespace'].rstrip('/')}/{info['node_name']}",
        info["topic_type"],
        Profile(
            int(qos["reliability"]) != ReliabilityPolicy.BEST_EFFORT,
            int(qos["durability"]) == DurabilityPolicy.TRANSIENT_LOCAL,
        ),
        any(0 < limit < 1 << 60 for limit in limits) or int(qos["liveliness"]) == 3,
        bytes(info["endpoint_gid"][:GID_SIZE]),
    )
