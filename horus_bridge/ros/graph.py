"""The ROS graph, asked only when it has changed."""

from __future__ import annotations

import functools
import time

from horus_bridge.ros.rcl import Peer, RawNode

# In case a change was not announced.
_REFRESH_S = 10.0


class Graph:
    def __init__(self, ros: RawNode) -> None:
        self._ros = ros
        self._refreshed_at = -_REFRESH_S
        self.peers = functools.cache(self._ask_peers)
        self.topics = functools.cache(self._ask_topics)
        self.resolve = functools.lru_cache(8192)(self._ask_full_name)

    def refresh(self) -> bool:
        """True if anything may have changed."""
        now = time.monotonic()
        if not self._ros.graph_changed() and now - self._refreshed_at < _REFRESH_S:
            return False
        self._refreshed_at = now
        self.peers.cache_clear()
        self.topics.cache_clear()
        return True

    def _ask_peers(self, full_topic: str, publishers: bool) -> list[Peer]:
        return self._ros.peers(full_topic, publishers)

    def _ask_topics(self) -> dict[str, list[str]]:
        return dict(self._ros.node.get_topic_names_and_types())

    def _ask_full_name(self, topic: str) -> str:
        return self._ros.full_name(topic)
