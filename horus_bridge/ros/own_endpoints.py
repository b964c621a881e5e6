"""Tells the bridge's own entries in the ROS graph from those of its peers."""

from __future__ import annotations

import threading
import time
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from horus_bridge.ros.middleware import Middleware

# What the graph calls the node of an entry until it is told, and again while the entry goes.
NAMELESS = "_NODE_NAMESPACE_UNKNOWN_/_NODE_NAME_UNKNOWN_"
# The entry of a closed endpoint leaves the graph within this time.
_LEAVING_S = 5.0


class Traits(NamedTuple):
    """What the graph shows of an endpoint, apart from its node and gid."""

    full_topic: str
    is_publisher: bool
    type: str
    reliable: bool
    latched: bool


class Entry(NamedTuple):
    """An endpoint in the graph."""

    gid: bytes
    node: str
    traits: Traits


@dataclass(eq=False)
class Endpoint:
    """One of the bridge's."""

    traits: Traits
    # The gids that the graph had before it was made. Its own entry can be late, and a namesake's
    # must not be taken for it meanwhile.
    older: Collection[bytes]


class OwnEndpoints:
    """Where gids name their process, they decide. Otherwise each endpoint of ours cancels one
    entry that has our node's name and its traits. What is left over belongs to a namesake, such
    as the bridge of another machine."""

    def __init__(self, node: str, middleware: Middleware) -> None:
        self._node, self._process_size = node, middleware.process_gid_size
        self._process = b""
        self._lock = threading.Lock()
        self._open: dict[Traits, list[Endpoint]] = {}
        self._closed_at: dict[Endpoint, float] = {}

    @property
    def must_count(self) -> bool:
        return not self._process_size

    def learn_process(self, publisher_gid: bytes) -> None:
        self._process = publisher_gid[: self._process_size]

    def add(self, traits: Traits, older: Collection[bytes]) -> Endpoint:
        endpoint = Endpoint(traits, older)
        with self._lock:
            self._open.setdefault(traits, []).append(endpoint)
        return endpoint

    def remove(self, endpoint: Endpoint) -> None:
        with self._lock:
            alike = self._open.pop(endpoint.traits, [])
            if others := [other for other in alike if other is not endpoint]:
                self._open[endpoint.traits] = others
            self._closed_at = {**self._leaving(), endpoint: time.monotonic()}

    def among(self, entries: Sequence[Entry]) -> set[bytes]:
        """The gids of the entries that stand for our own endpoints."""
        if not self.must_count:
            size = self._process_size
            return {entry.gid for entry in entries if entry.gid[:size] == self._process}
        with self._lock:
            wanted = {entry.traits for entry in entries}
            unplaced = [endpoint for traits in wanted for endpoint in self._open.get(traits, ())]
            closed = [endpoint for endpoint in self._leaving() if endpoint.traits in wanted]
        named = [entry for entry in entries if entry.node == self._node]
        nameless = [entry for entry in entries if entry.node == NAMELESS]
        # A peer that is mistaken for a closed endpoint gets its name a moment later.
        return _cancel(unplaced, named) | _cancel(closed, nameless)

    def _leaving(self) -> dict[Endpoint, float]:
        since = time.monotonic() - _LEAVING_S
        return {endpoint: at for endpoint, at in self._closed_at.items() if at > since}


def _cancel(endpoints: Sequence[Endpoint], entries: Sequence[Entry]) -> set[bytes]:
    """One entry for each endpoint. The newest has the least choice, so it chooses first."""
    taken: set[bytes] = set()
    for endpoint in reversed(endpoints):
        fitting = (
            entry.gid
            for entry in entries
            if entry.traits == endpoint.traits
            and entry.gid not in endpoint.older
            and entry.gid not in taken
        )
        if (gid := next(fitting, None)) is not None:
            taken.add(gid)
    return taken
