"""Counts the messages that a route's subscriptions lost, without sequence numbers."""

from __future__ import annotations

import math
from collections.abc import Collection
from typing import Protocol

from horus_bridge.shm._native import Bell


class Subscription(Protocol):
    taken: int

    def is_empty(self) -> bool: ...

    def lost(self) -> int: ...


class LossMeter:
    """The middleware's lost-message event has those that never came, and not those that a full
    queue pushed out. But each that came rang the bell, so once the queues are empty, the rings
    that gave no message are the rest."""

    def __init__(self, bell: Bell, depth: int) -> None:
        self._bell, self._depth = bell, depth
        self._unanswered = self._pushed_out = self._taken_before = 0

    def total(self, subscriptions: Collection[Subscription]) -> int:
        """Exact if one subscription hears the publishers. Several can each lose the same message,
        so then it is their mean."""
        rings = self._bell.events
        taken = sum(subscription.taken for subscription in subscriptions)
        new = rings - taken - self._unanswered
        if new <= 0 or all(subscription.is_empty() for subscription in subscriptions):
            # Cyclone DDS also rings when a publisher leaves, but only a full queue loses any.
            if new > 0 and taken - self._taken_before >= self._depth:
                self._pushed_out += new
            self._unanswered += max(new, 0)
            self._taken_before = taken
        hearing = [subscription for subscription in subscriptions if subscription.taken]
        lost = self._pushed_out + sum(subscription.lost() for subscription in hearing)
        return math.ceil(lost / max(len(hearing), 1))
