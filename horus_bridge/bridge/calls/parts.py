"""What a route gives the ports that it opens."""

from __future__ import annotations

import zlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from horus_bridge.bridge.calls.payloads import Payload
from horus_bridge.bridge.counts import RouteCounts
from horus_bridge.config.calls import CallSettings
from horus_bridge.convert.catalog import Catalog
from horus_bridge.convert.context import Context
from horus_bridge.convert.wire.call_types import call_class
from horus_bridge.ros.call_graph import CallGraph
from horus_bridge.ros.rcl import RawNode
from horus_bridge.shm._native import Bell
from horus_bridge.shm.namespace import Namespace, flatten


@dataclass(frozen=True)
class PortParts:
    settings: CallSettings
    # After the node's namespace and remapping.
    ros_name: str
    namespace: Namespace
    ros: RawNode
    graph: CallGraph
    catalog: Catalog
    counts: RouteCounts
    # The middleware rings it for whatever reaches the route.
    bell: Bell
    now: Callable[[], int]

    @property
    def ros_class(self) -> Any:
        return call_class(self.settings.ros_type)

    @property
    def file_name(self) -> str:
        """The same in every bridge that could carry the route."""
        domain, name = self.ros.node.context.get_domain_id(), self.settings.horus_name
        digest = zlib.crc32(name.encode())
        return f"{domain}.{self.settings.kind}.{digest:08x}.{flatten(name)[:200]}"

    def payload(self, part: str) -> Payload:
        """`part` is Request, Response, Goal, Feedback or Result."""
        context = Context(self.settings.options, self.now, self.counts.warn, self.counts.cuts)
        return Payload(getattr(self.ros_class, part), self.catalog, context)
