"""Opens the two ports that a route's settings call for, and the relay between them."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from typing import Any

from horus_bridge.bridge.calls import cpp, python, rust_actions, rust_services
from horus_bridge.bridge.calls.actions import ActionRelay
from horus_bridge.bridge.calls.gateway import GatewayServer, WithGateway
from horus_bridge.bridge.calls.journal import GoalJournal
from horus_bridge.bridge.calls.parts import PortParts
from horus_bridge.bridge.calls.relay import CallCounts, Relay
from horus_bridge.bridge.calls.ros_action_callers import RosGoalCallers
from horus_bridge.bridge.calls.ros_action_server import RosGoalServer
from horus_bridge.bridge.calls.ros_services import RosServiceCallers, RosServiceServer
from horus_bridge.bridge.calls.services import ServiceRelay
from horus_bridge.bridge.calls.thread import CallThread
from horus_bridge.calls.survey import Dialect, Kind

_Ports = dict[tuple[Kind, str], Callable[[PortParts], Any]]
_ROS = "ros"

_CALLERS: _Ports = {
    (Kind.SERVICE, _ROS): RosServiceCallers,
    (Kind.SERVICE, Dialect.PYTHON): lambda parts: WithGateway(parts, python.service_callers(parts)),
    (Kind.SERVICE, Dialect.CPP): lambda parts: WithGateway(parts, cpp.CppServiceCallers(parts)),
    (Kind.SERVICE, Dialect.RUST): lambda parts: WithGateway(
        parts, rust_services.RustServiceCallers(parts)
    ),
    (Kind.ACTION, _ROS): RosGoalCallers,
    (Kind.ACTION, Dialect.PYTHON): python.goal_callers,
    (Kind.ACTION, Dialect.CPP): cpp.CppGoalCallers,
    (Kind.ACTION, Dialect.RUST): rust_actions.RustGoalCallers,
}
_SERVERS: _Ports = {
    (Kind.SERVICE, _ROS): RosServiceServer,
    (Kind.SERVICE, Dialect.PYTHON): python.service_server,
    (Kind.SERVICE, Dialect.CPP): cpp.CppServiceServer,
    (Kind.SERVICE, Dialect.RUST): GatewayServer,
    (Kind.ACTION, _ROS): RosGoalServer,
    (Kind.ACTION, Dialect.PYTHON): python.goal_server,
    (Kind.ACTION, Dialect.CPP): cpp.CppGoalServer,
    (Kind.ACTION, Dialect.RUST): rust_actions.RustGoalServer,
}


def open_relay(
    parts: PortParts, counts: CallCounts, thread: CallThread, resources: contextlib.ExitStack
) -> Relay[Any, Any]:
    settings = parts.settings
    serving, calling = (_ROS, settings.dialect) if settings.to_ros else (settings.dialect, _ROS)
    server = resources.enter_context(contextlib.closing(_SERVERS[settings.kind, serving](parts)))
    callers = resources.enter_context(contextlib.closing(_CALLERS[settings.kind, calling](parts)))
    if settings.kind is Kind.SERVICE:
        return ServiceRelay(callers, server, settings, counts, thread.expect)
    # A goal's key means something only to the same kind of server.
    journal = GoalJournal(parts.namespace, f"{parts.file_name}.{serving}", settings)
    resources.callback(journal.close)
    return ActionRelay(journal, callers, server, settings, counts, thread.expect)
