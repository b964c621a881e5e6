"""Calls into the C libraries that rclpy has loaded."""

from __future__ import annotations

import ctypes
from ctypes import c_size_t, c_void_p
from typing import Any

from rclpy.impl.implementation_singleton import rclpy_implementation as _rclpy

from horus_bridge.ros.errors import RosError


class _Allocator(ctypes.Structure):
    _fields_ = (("functions_and_state", c_void_p * 5),)


class Serialized(ctypes.Structure):
    _fields_ = (
        ("buffer", c_void_p),
        ("length", c_size_t),
        ("capacity", c_size_t),
        ("allocator", _Allocator),
    )


def function(name: str, arguments: int, result: Any = ctypes.c_int, keep_gil: bool = True) -> Any:
    """Looked up through rclpy's own library, so that it is the rcl that rclpy uses."""
    found = (ctypes.PyDLL if keep_gil else ctypes.CDLL)(_rclpy.__file__)[name]
    found.argtypes, found.restype = [c_void_p] * arguments, result
    return found


default_allocator = function("rcutils_get_default_allocator", 0, _Allocator)
free_buffer = function("rcutils_uint8_array_fini", 1)
reset_error = function("rcutils_reset_error", 0, None)


def check(status: int, doing: str) -> None:
    if status:
        reset_error()
        raise RosError(f"rcl could not {doing} (code {status})")
