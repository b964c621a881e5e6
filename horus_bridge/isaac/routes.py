"""An Isaac route: opened, watched, and opened again when it fails."""

from __future__ import annotations

import contextlib
from dataclasses import replace
from typing import Any, cast

from horus_bridge.bridge.topics.relay import Relay, SharedParts
from horus_bridge.bridge.topics.route import Route
from horus_bridge.config.isaac import IsaacRouteSettings
from horus_bridge.convert.catalog import Catalog
from horus_bridge.isaac.channels import Exit, Inlet
from horus_bridge.isaac.relays import HorusToIsaac, IsaacToHorus, IsaacToRos, RosToIsaac
from horus_bridge.ros.rcl import Peer

_LOCK_PATIENCE_S = 0.02


class IsaacRoute(Route):
    def __init__(
        self, settings: IsaacRouteSettings, parts: SharedParts, catalog: Catalog, end: Inlet | Exit
    ) -> None:
        super().__init__(settings, parts, catalog)
        self.isaac, self._end = settings, end
        # Those that counted as relayed, and have been counted as dropped since.
        self.unsent = 0

    def drop_what_waits(self) -> None:
        """Nothing is kept for a route that is not open, or for a peer that has gone."""
        end = self._end
        if isinstance(end, Exit):
            if count := end.unsent - self.unsent:
                self.unsent += count
                self.counts.drop("peer_gone", "its Isaac peer went before it was sent", count)
        elif not self.relay:
            for reason, (why, count) in end.take_losses().items():
                self.counts.drop(reason, why, count)
            with contextlib.suppress(IndexError):
                while True:
                    if end.take():
                        self.counts.drop("route_failed", "the route is not open")

    def _note_open(self) -> None:
        self.fault, self.stands_by = "", False
        self.counts.inform(f"open ({self.settings.types})")


class HorusRoute(IsaacRoute):
    def _open(self) -> None:
        settings, rings = cast(IsaacRouteSettings, self._as_found()), self._parts.rings
        settings = replace(settings, declared_kind=self.isaac.declared_kind)
        kind: Any = IsaacToHorus if settings.from_isaac else HorusToIsaac
        shared = rings.acquire(settings, self.ros_topic)
        try:
            with shared.lock:
                self.relay = kind(settings, self.counts, shared, self._parts, self._end)
        except BaseException:
            rings.release(shared, self.ros_topic)
            raise
        self._note_open()

    def _peers(self) -> tuple[list[Peer], list[Peer]]:
        return [], []


class RosRoute(IsaacRoute):
    """With no ring, it is left out of the supervisor's round of them."""

    _has_new_peers = False

    def keep_open(self, graph_changed: bool) -> None:
        if (relay := self.relay) and relay.fault:
            self.close()
            self._fail(relay.fault)
        self._has_new_peers |= self.open_if_due() or graph_changed
        if relay := self.relay:
            relay.shared.is_wanted = not relay.lock.acquire(timeout=_LOCK_PATIENCE_S)
            if not relay.shared.is_wanted:
                try:
                    self.tend(self._has_new_peers)
                finally:
                    self._has_new_peers = False
                    relay.lock.release()

    def close(self) -> None:
        relay, self.relay = self.relay, None
        if relay:
            try:
                with relay.lock:
                    relay.close()
            except Exception as error:
                self.counts.fail(f"closing: {error}")

    def _open(self) -> None:
        self._parts.graph.resolve(self.settings.ros_topic)
        kind: Any = IsaacToRos if self.isaac.from_isaac else RosToIsaac
        self.relay = kind(self.isaac, self.counts, self._parts, self._end)
        self._note_open()

    def _report_mismatches(self, relay: Relay) -> None:
        for text in self._unmatched:
            if text not in self.mismatches:
                self.counts.warn(text)
        self.mismatches = self._unmatched
