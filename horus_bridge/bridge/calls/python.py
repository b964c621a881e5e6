"""Python's dialect. Its ports are the library's."""

from __future__ import annotations

from horus_bridge.bridge.calls.parts import PortParts
from horus_bridge.calls.dict_actions import DictGoalCallers, DictGoalServer
from horus_bridge.calls.dict_services import DictServiceCallers, DictServiceServer
from horus_bridge.shm.participants import BRIDGE_TAG


def service_callers(parts: PortParts) -> DictServiceCallers:
    return DictServiceCallers(parts.namespace, parts.settings.horus_name, BRIDGE_TAG)


def service_server(parts: PortParts) -> DictServiceServer:
    return DictServiceServer(parts.namespace, parts.settings.horus_name, BRIDGE_TAG)


def goal_callers(parts: PortParts) -> DictGoalCallers:
    blank_result = parts.payload("Result").blank()
    return DictGoalCallers(parts.namespace, parts.settings.horus_name, BRIDGE_TAG, blank_result)


def goal_server(parts: PortParts) -> DictGoalServer:
    return DictGoalServer(parts.namespace, parts.settings.horus_name, BRIDGE_TAG)
