"""Service servers and clients that take and give CDR, and that no executor sees.

rclpy's own would build a Python message for each call, and keep the GIL while the middleware
waits for a new client, which can take 100 ms.
"""

from __future__ import annotations

import ctypes
import struct
from ctypes import addressof, c_void_p
from typing import Any, NamedTuple

from rclpy.impl.implementation_singleton import rclpy_implementation as _rclpy
from rclpy.type_support import check_for_type_support

from horus_bridge.ros import bindings
from horus_bridge.ros.bindings import Serialized, function
from horus_bridge.ros.errors import RefusedError, RosError
from horus_bridge.ros.rcl import Profile
from horus_bridge.shm._native import RING_BELL, Bell

# ROS's default of 10 would lose requests that come in a burst.
_DEPTH = 1000
_NO_RESPONSE, _NO_REQUEST = 501, 601
# rmw_service_info_t: the source time, then the client and its sequence number.
_INFO = struct.Struct("q8x24s")
_SEQUENCE = struct.Struct("16xq")

_serialize = function("rmw_serialize", 3)
_deserialize = function("rmw_deserialize", 3)
_take_request = function("rcl_take_request_with_info", 3)
_take_response = function("rcl_take_response_with_info", 3)
_send_request = function("rcl_send_request", 3, keep_gil=False)
_send_response = function("rcl_send_response", 3, keep_gil=False)
_on_new_request = function("rcl_service_set_on_new_request_callback", 3, keep_gil=False)
_on_new_response = function("rcl_client_set_on_new_response_callback", 3, keep_gil=False)
_pointer_in = ctypes.PYFUNCTYPE(c_void_p, ctypes.py_object, c_void_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


class TakenRequest(NamedTuple):
    caller: bytes
    sent_ns: int
    cdr: bytes


class _Message:
    """One C message, used again for each call."""

    def __init__(self, class_: Any) -> None:
        check_for_type_support(class_)
        create, destroy, self._type = (
            _pointer_in(getattr(type(class_), name), None)
            for name in ("_CREATE_ROS_MESSAGE", "_DESTROY_ROS_MESSAGE", "_TYPE_SUPPORT")
        )
        self.address = ctypes.PYFUNCTYPE(c_void_p)(create)()
        self._destroy = ctypes.PYFUNCTYPE(None, c_void_p)(destroy)
        self._bytes = Serialized(None, 0, 0, bindings.default_allocator())

    def as_cdr(self) -> bytes:
        bindings.check(_serialize(self.address, self._type, addressof(self._bytes)), "serialise")
        return ctypes.string_at(self._bytes.buffer, self._bytes.length)

    def fill(self, cdr: bytes) -> None:
        source = Serialized(ctypes.cast(ctypes.c_char_p(cdr), c_void_p), len(cdr), len(cdr))
        _refusal(_deserialize(addressof(source), self._type, self.address), "read a call")

    def close(self) -> None:
        self._destroy(self.address)
        if self._bytes.buffer:
            bindings.free_buffer(addressof(self._bytes))


def _refusal(status: int, doing: str) -> None:
    if status:
        bindings.reset_error()
        raise RefusedError(f"the ROS middleware could not {doing} (code {status})")


class _Endpoint:
    def __init__(self, kind: Any, node: Any, class_: Any, name: str) -> None:
        check_for_type_support(class_)
        try:
            self._handle = kind(node.handle, class_, name, Profile(True, False).qos(_DEPTH))
        except (RuntimeError, ValueError) as error:
            raise RosError(f"cannot open {name}: {error}") from None
        self._pointer = self._handle.pointer
        self._request, self._response = _Message(class_.Request), _Message(class_.Response)
        self._info = ctypes.create_string_buffer(128)

    def close(self) -> None:
        self._handle.destroy_when_not_in_use()
        self._request.close()
        self._response.close()


class RawService(_Endpoint):
    def __init__(self, node: Any, class_: Any, name: str, bell: Bell) -> None:
        super().__init__(_rclpy.Service, node, class_, name)
        self._bell = bell
        bindings.check(_on_new_request(self._pointer, RING_BELL, id(bell)), "watch a service")

    def take(self) -> list[TakenRequest]:
        taken = []
        while not (status := _take_request(self._pointer, self._info, self._request.address)):
            sent_ns, caller = _INFO.unpack_from(self._info)
            taken.append(TakenRequest(caller, sent_ns, self._request.as_cdr()))
            if len(taken) == _DEPTH:
                self._bell.ring()
                return taken
        if status != _NO_REQUEST:
            bindings.check(status, "take a request")
        return taken

    def respond(self, caller: bytes, cdr: bytes) -> None:
        """Raises RefusedError, as when the client has gone."""
        self._response.fill(cdr)
        _refusal(_send_response(self._pointer, caller, self._response.address), "reach the client")

    def close(self) -> None:
        _on_new_request(self._pointer, None, None)
        super().close()


class RawClient(_Endpoint):
    def __init__(self, node: Any, class_: Any, name: str, bell: Bell) -> None:
        super().__init__(_rclpy.Client, node, class_, name)
        self._bell, self._sequence = bell, ctypes.c_int64()
        self._wait_set = _rclpy.WaitSet(0, 0, 0, 1, 0, 0, node.context.handle)
        self.has_server = self._handle.service_server_is_available
        bindings.check(_on_new_response(self._pointer, RING_BELL, id(bell)), "watch a client")

    def send(self, cdr: bytes) -> int:
        """The request's sequence number. Raises RefusedError."""
        self._request.fill(cdr)
        status = _send_request(self._pointer, self._request.address, addressof(self._sequence))
        _refusal(status, "send a request")
        return self._sequence.value

    def take(self) -> dict[int, bytes]:
        """Responses by sequence number."""
        taken = {}
        for _ in range(_DEPTH):
            status = _take_response(self._pointer, self._info, self._response.address)
            if not status:
                (sequence,) = _SEQUENCE.unpack(_INFO.unpack_from(self._info)[1])
                taken[sequence] = self._response.as_cdr()
            elif status != _NO_RESPONSE:
                bindings.check(status, "take a response")
            elif not self._has_more():
                break
        return taken

    def _has_more(self) -> bool:
        """A response for another client is taken too, and looks the same as none."""
        self._wait_set.clear_entities()
        index = self._wait_set.add_client(self._handle)
        self._wait_set.wait(0)
        return bool(self._wait_set.is_ready("client", index))

    def close(self) -> None:
        _on_new_response(self._pointer, None, None)
        self._wait_set.destroy_when_not_in_use()
        super().close()
