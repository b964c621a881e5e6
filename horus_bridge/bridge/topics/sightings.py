"""What earlier looks at the HORUS topics showed, so that a new route knows what is new."""

from __future__ import annotations

import time
from collections.abc import Mapping
from typing import NamedTuple

from horus_bridge.shm.participants import Role
from horus_bridge.shm.survey import TopicInfo

_REMEMBERED_TOPICS = 16_384


class Sighting(NamedTuple):
    """By this monotonic time, the topic had had this many sends."""

    sends: int
    time: float


class Start(NamedTuple):
    """A new publisher's messages lie from this position on, and were sent after this time."""

    position: int
    time: float


class Sightings:
    def __init__(self) -> None:
        self._looked_at = 0.0
        # With the time of the look. A look can miss a topic, as when open files run out.
        self._last_seen: dict[str, tuple[TopicInfo, float]] = {}
        self._unchanged: dict[str, Sighting] = {}
        self._came_alive: dict[str, Start] = {}

    def note(self, topics: Mapping[str, TopicInfo], looked_at: float) -> None:
        """`looked_at` is the time just before the look."""
        self._came_alive = {
            name: found
            for name, topic in topics.items()
            if self._looked_at and (found := self._before_new_publisher(topic))
        }
        now, before = time.monotonic(), self._unchanged
        self._unchanged = {
            name: before[name]
            if name in before and before[name].sends == topic.total
            else Sighting(topic.total, now)
            for name, topic in topics.items()
        }
        if len(self._last_seen) > _REMEMBERED_TOPICS:
            self._last_seen.clear()
        self._last_seen |= {name: (topic, looked_at) for name, topic in topics.items()}
        self._looked_at = looked_at

    def came_alive(self, name: str) -> Start | None:
        """None unless the topic has got its first publisher since the look before."""
        return self._came_alive.get(name)

    def last_send_before(self, name: str, sends: int) -> float:
        """A time by which the newest of these sends had been made."""
        found = self._unchanged.get(name)
        return found.time if found and found.sends == sends else time.monotonic()

    def _before_new_publisher(self, topic: TopicInfo) -> Start | None:
        if not (publishers := set(topic.pids(Role.PUBLISHER))):
            return None
        before, looked_at = self._last_seen.get(topic.name, (None, 0))
        if before is None or before.inode != topic.inode:
            return Start(0, self._looked_at)
        if publishers & set(before.pids(Role.PUBLISHER)):
            return None
        return Start(before.head, looked_at)
