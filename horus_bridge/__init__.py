"""HORUS topics and message types, and the bridge to ROS 2. Importing this needs no ROS."""

from horus_bridge import messages
from horus_bridge.calls import ActionClient, ActionServer, CallError, ServiceClient, ServiceServer
from horus_bridge.messages import *  # noqa: F403
from horus_bridge.messages.now import get_timestamp_ns, ms, timestamp_ns, us
from horus_bridge.messages.packed import pack, unpack
from horus_bridge.shm.errors import (
    HorusTimeoutError,
    OutOfMemoryError,
    TopicError,
    TypeMismatchError,
)
from horus_bridge.shm.topic import Topic

__all__ = ["HorusTimeoutError", "OutOfMemoryError", "Topic", "TopicError", "TypeMismatchError"]
__all__ += ["get_timestamp_ns", "ms", "pack", "timestamp_ns", "unpack", "us"]
__all__ += ["ActionClient", "ActionServer", "CallError", "ServiceClient", "ServiceServer"]
__all__ += messages.__all__
