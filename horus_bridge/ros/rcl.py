"""The only module that reaches below rclpy's public API, into its handles and into rcl.

rclpy alone cannot publish without holding the GIL, name a message's publisher on Jazzy, or
wake a thread that is also watching rings.
"""

from __future__ import annotations

import ctypes
import struct
import time
from collections.abc import Callable
from ctypes import addressof, c_size_t, c_void_p
from typing import Any, NamedTuple

import numpy as np
from rclpy.duration import Duration
from rclpy.impl.implementation_singleton import rclpy_implementation as _rclpy
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.type_support import check_is_valid_msg_type
from rclpy.utilities import get_rmw_implementation_identifier

from horus_bridge.convert.wire.ros_types import message_class
from horus_bridge.ros.errors import RefusedError, RosError
from horus_bridge.shm._native import RING_BELL, Bell

_NOTHING_TO_TAKE = 401
_GID_SIZE, _PARTICIPANT_SIZE = 16, 12
# Source time, sequence number and publisher in rmw_message_info_t.
_INFO = struct.Struct(f"q8xQ16x{_GID_SIZE}s")
_RECEIVED = struct.Struct("8xq")
_SPAN = struct.Struct("PN")
NO_SEQUENCE = (1 << 64) - 1
# A message can still be on its way from a publisher that is closed.
_REMEMBERED_PUBLISHERS = 256


class _Allocator(ctypes.Structure):
    _fields_ = (("functions_and_state", c_void_p * 5),)


class _Serialized(ctypes.Structure):
    _fields_ = (
        ("buffer", c_void_p),
        ("length", c_size_t),
        ("capacity", c_size_t),
        ("allocator", _Allocator),
    )


def _function(name: str, arguments: int, result: Any = ctypes.c_int, keep_gil: bool = True) -> Any:
    """Looked up through rclpy's own library, so that it is the rcl that rclpy uses."""
    function = (ctypes.PyDLL if keep_gil else ctypes.CDLL)(_rclpy.__file__)[name]
    function.argtypes, function.restype = [c_void_p] * arguments, result
    return function


_take = _function("rcl_take_serialized_message", 4)
_take_without_gil = _function("rcl_take_serialized_message", 4, keep_gil=False)
_publish_without_gil = _function("rcl_publish_serialized_message", 3, keep_gil=False)
_on_new_message = _function("rcl_subscription_set_on_new_message_callback", 3, keep_gil=False)
_rmw_publisher = _function("rcl_publisher_get_rmw_handle", 1, c_void_p)
_publisher_gid = _function("rmw_get_gid_for_publisher", 2)
_graph_guard = _function("rcl_node_get_graph_guard_condition", 1, c_void_p)
_add_guard = _function("rcl_wait_set_add_guard_condition", 3)
_default_allocator = _function("rcutils_get_default_allocator", 0, _Allocator)
_free_buffer = _function("rcutils_uint8_array_fini", 1)
_reset_error = _function("rcutils_reset_error", 0, None)


def _check(status: int, doing: str) -> None:
    if status:
        _reset_error()
        raise RosError(f"rcl could not {doing} (code {status})")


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


def _loaded_class(type_name: str | type) -> Any:
    class_ = message_class(type_name) if isinstance(type_name, str) else type_name
    check_is_valid_msg_type(class_)
    return class_


class RawNode:
    """Makes endpoints that no executor sees, and tells them from other nodes'."""

    def __init__(self, node: Any) -> None:
        self.node = node
        self.own_publishers: set[bytes] = set()
        self._retired: list[bytes] = []
        self._participant = b""
        self._wait_set = _rclpy.WaitSet(0, 1, 0, 0, 0, 0, node.context.handle)
        # Its /clock subscription would build a Python message for every tick.
        node._time_source.detach_node()

    def publisher(
        self, type_name: str | type, topic: str, profile: Profile, depth: int
    ) -> RawPublisher:
        handle = self._create(_rclpy.Publisher, type_name, topic, profile.qos(depth))
        gid = ctypes.create_string_buffer(64)
        _check(_publisher_gid(_rmw_publisher(handle.pointer), addressof(gid)), "name a publisher")
        identity = gid.raw[ctypes.sizeof(c_void_p) :][:_GID_SIZE]
        self._participant = identity[:_PARTICIPANT_SIZE]
        self.own_publishers.add(identity)
        return RawPublisher(handle, lambda: self._retire(identity))

    def _retire(self, identity: bytes) -> None:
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
        handle = self._create(_rclpy.Subscription, type_name, topic, profile.qos(depth))
        return RawSubscription(handle, self.node.context.handle, bell)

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
        """rclpy's own call would remap the name a second time."""
        query = (
            _rclpy.rclpy_get_publishers_info_by_topic
            if publishers
            else _rclpy.rclpy_get_subscriptions_info_by_topic
        )
        return [
            _peer(info)
            for info in query(self.node.handle, full_topic, False)
            if bytes(info["endpoint_gid"][:_PARTICIPANT_SIZE]) != self._participant
        ]

    def graph_changed(self) -> bool:
        """Whether any endpoint has come or gone since the last call."""
        self._wait_set.clear_entities()
        _check(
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
        bytes(info["endpoint_gid"][:_GID_SIZE]),
    )


class RawPublisher:
    def __init__(self, handle: Any, on_close: Callable[[], None]) -> None:
        self._handle, self._on_close = handle, on_close
        self.matched = handle.get_subscription_count
        self._publish_bytes = handle.publish_raw

    def publish(self, payload: Any) -> None:
        """`bytes` are small and keep the GIL, which is quicker. An array is large and frees it."""
        try:
            if type(payload) is bytes:
                self._publish_bytes(payload)
            else:
                message = _Serialized(np.asarray(payload).ctypes.data, len(payload), len(payload))
                _check(
                    _publish_without_gil(self._handle.pointer, addressof(message), None), "publish"
                )
        except RuntimeError as error:
            raise RefusedError(f"DDS refused a message: {error}") from None

    def flush(self, seconds: float) -> None:
        self._handle.wait_for_all_acked(Duration(nanoseconds=int(seconds * 1e9)).get_c_duration())

    def close(self) -> None:
        self._on_close()
        self._handle.destroy_when_not_in_use()


def _lost_event(subscription: Any) -> Any:
    try:
        kind = _rclpy.rcl_subscription_event_type_t.RCL_SUBSCRIPTION_MESSAGE_LOST
        # Humble has the older name.
        name = "EventHandle" if hasattr(_rclpy, "EventHandle") else "QoSEvent"
        return getattr(_rclpy, name)(subscription, kind)
    except (AttributeError, RuntimeError):
        return None


class RawSubscription:
    """The middleware's own thread rings the bell for each message, without the GIL."""

    def __init__(self, handle: Any, context: Any, bell: Bell | None) -> None:
        self._handle, self._bell = handle, bell
        self._message = _Serialized(None, 0, 0, _default_allocator())
        self._info = ctypes.create_string_buffer(128)
        self._arguments = tuple(
            map(c_void_p, (handle.pointer, addressof(self._message), addressof(self._info), None))
        )
        self._take = _take
        self.taken = 0
        self._context, self._lost = context, 0
        self._lost_event = _lost_event(handle)
        self._address, self._view = 0, memoryview(b"")
        if bell:
            _check(_on_new_message(handle.pointer, RING_BELL, id(bell)), "watch a subscription")

    def free_gil(self, wanted: bool) -> None:
        """Taking a large message should, and for a small one it costs more than it gives."""
        self._take = _take_without_gil if wanted else _take

    def take(self) -> tuple[memoryview, int, int, bytes] | None:
        """CDR that is valid until the next call; its source time, sequence number and publisher."""
        if status := self._take(*self._arguments):
            if status != _NOTHING_TO_TAKE:
                _check(status, "take a message")
            return None
        self.taken += 1
        address, length = _SPAN.unpack_from(self._message)
        if address != self._address or length > len(self._view):
            self._address = address
            self._view = memoryview((ctypes.c_char * length).from_address(address)).cast("B")
        sent_ns, sequence, publisher = _INFO.unpack_from(self._info)
        return self._view[:length], sent_ns, sequence, publisher

    def received_ns(self) -> int:
        """The wall time at which the middleware got the message that was taken last."""
        return int(_RECEIVED.unpack_from(self._info)[0]) or time.time_ns()

    def is_empty(self) -> bool:
        wait_set = _rclpy.WaitSet(1, 0, 0, 0, 0, 0, self._context)
        try:
            wait_set.add_subscription(self._handle)
            wait_set.wait(0)
            return not wait_set.get_ready_entities("subscription")
        finally:
            wait_set.destroy_when_not_in_use()

    def lost(self) -> int:
        """The messages that the middleware knows never to have got here, or 0 if it cannot tell."""
        if self._lost_event is None:
            return 0
        status = self._lost_event.take_event()
        self._lost = status.total_count if status else self._lost
        return self._lost

    def close(self) -> None:
        if self._lost_event:
            self._lost_event.destroy_when_not_in_use()
        if self._bell:
            _on_new_message(self._handle.pointer, None, None)
        self._handle.destroy_when_not_in_use()
        if self._message.buffer:
            _free_buffer(addressof(self._message))
