"""Cyclone DDS names a publisher by its GUID in the graph, and by a handle in its messages.

ROS has no call that links the two, so this asks Cyclone itself.
"""

from __future__ import annotations

import ctypes
import os
import sys
from ctypes import c_int32, c_size_t, c_uint64, c_void_p
from typing import Any

from horus_bridge.ros.bindings import function
from horus_bridge.ros.endpoints import GID_SIZE

_MOST_PUBLISHERS = 1024


class _RmwSubscription(ctypes.Structure):
    # The middleware's own data begins with the number of its DDS reader.
    _fields_ = (("implementation", c_void_p), ("reader", ctypes.POINTER(c_int32)))


class Readers:
    """The DDS readers of the bridge's subscriptions, which know both names of those they hear."""

    def __init__(self) -> None:
        """Raises OSError or AttributeError unless Cyclone is loaded and has these calls."""
        library = ctypes.CDLL("librmw_cyclonedds_cpp.so", os.RTLD_NOLOAD)
        self._matched = library.dds_get_matched_publications
        self._matched.argtypes = [c_int32, c_void_p, c_size_t]
        self._describe = library.dds_get_matched_publication_data
        self._describe.argtypes, self._describe.restype = [c_int32, c_uint64], c_void_p
        self._free = library.dds_builtintopic_free_endpoint
        self._free.argtypes, self._free.restype = [c_void_p], None
        self._rmw_handle = function("rcl_subscription_get_rmw_handle", 1, c_void_p)
        self._topics: dict[int, str] = {}

    def add(self, full_topic: str, subscription: Any) -> int:
        address = self._rmw_handle(subscription.pointer)
        reader: int = _RmwSubscription.from_address(address).reader[0]
        self._topics[reader] = full_topic
        return reader

    def remove(self, reader: int) -> None:
        self._topics.pop(reader, None)

    def senders(self, full_topic: str) -> dict[bytes, bytes]:
        """The gid in each publisher's messages, by its gid in the graph."""
        found, handles = {}, (c_uint64 * _MOST_PUBLISHERS)()
        for reader in [reader for reader, on in self._topics.copy().items() if on == full_topic]:
            # A reader that another thread has just closed gives a count below 0.
            count = max(self._matched(reader, handles, len(handles)), 0)
            for handle in handles[:count]:
                if description := self._describe(reader, handle):
                    guid = ctypes.string_at(description, GID_SIZE)
                    self._free(description)
                    found[guid] = handle.to_bytes(8, sys.byteorder).ljust(GID_SIZE, b"\0")
        return found
