"""Services and actions in HORUS's Python dialect, and what all dialects share. No ROS."""

from horus_bridge.calls.action_client import ActionClient, SentGoal
from horus_bridge.calls.action_server import ActionServer, ServedGoal
from horus_bridge.calls.ports import CallError
from horus_bridge.calls.service import PendingCall, ServiceClient, ServiceServer

__all__ = [
    "ActionClient",
    "ActionServer",
    "CallError",
    "PendingCall",
    "SentGoal",
    "ServedGoal",
    "ServiceClient",
    "ServiceServer",
]
