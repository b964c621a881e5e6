"""Publishers and subscriptions that give and take CDR, and that no executor sees.

rclpy alone cannot publish without holding the GIL, name a message's publisher on Jazzy, or
wake a thread that is also watching rings.
"""

from __future__ import annotations

import ctypes
import struct
import time
from collections.abc import Callable
from ctypes import addressof, c_void_p
from typing import Any

import numpy as np
from rclpy.duration import Duration
from rclpy.impl.implementation_singleton import rclpy_implementation as _rclpy

from horus_bridge.ros.bindings import Serialized, check, default_allocator, free_buffer, function
from horus_bridge.ros.errors import RefusedError
from horus_bridge.shm._native import RING_BELL, Bell

GID_SIZE = 16
_NOTHING_TO_TAKE = 401
# Source time, sequence number and publisher in rmw_message_info_t.
_INFO = struct.Struct(f"q8xQ16x{GID_SIZE}s")
_RECEIVED = struct.Struct("8xq")
_SPAN = struct.Struct("PN")

_take = function("rcl_take_serialized_message", 4)
_take_without_gil = function("rcl_take_serialized_message", 4, keep_gil=False)
_publish_without_gil = function("rcl_publish_serialized_message", 3, keep_gil=False)
_on_new_message = function("rcl_subscription_set_on_new_message_callback", 3, keep_gil=False)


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
                message = Serialized(np.asarray(payload).ctypes.data, len(payload), len(payload))
                check(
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

    def __init__(
        self, handle: Any, context: Any, bell: Bell | None, on_close: Callable[[], None]
    ) -> None:
        self._handle, self._bell, self._on_close = handle, bell, on_close
        self._message = Serialized(None, 0, 0, default_allocator())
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
            check(_on_new_message(handle.pointer, RING_BELL, id(bell)), "watch a subscription")

    def free_gil(self, wanted: bool) -> None:
        """Taking a large message should, and for a small one it costs more than it gives."""
        self._take = _take_without_gil if wanted else _take

    def take(self) -> tuple[memoryview, int, int, bytes] | None:
        """CDR that is valid until the next call; its source time, sequence number and publisher."""
        if status := self._take(*self._arguments):
            if status != _NOTHING_TO_TAKE:
                check(status, "take a message")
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
        self._on_close()
        if self._lost_event:
            self._lost_event.destroy_when_not_in_use()
        if self._bell:
            _on_new_message(self._handle.pointer, None, None)
        self._handle.destroy_when_not_in_use()
        if self._message.buffer:
            free_buffer(addressof(self._message))
