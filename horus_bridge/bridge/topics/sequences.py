"""Which ROS messages are new, and how many were lost before the bridge could take them."""

from __future__ import annotations

import time
from collections.abc import Callable

from horus_bridge.ros.middleware import NO_SEQUENCE
from horus_bridge.ros.rcl import Profile

_REMEMBERED_PUBLISHERS = 1024
# How long the middleware gets to say whether the messages before a publisher's first were lost.
_DOUBT_S = 3.0
# Copies of one message from two subscriptions are never this many messages apart.
_REMEMBERED_COPIES = 2048


class Sequences:
    """Several subscriptions may hear one publisher, so a message can come twice."""

    def __init__(self, lose: Callable[[int], None]) -> None:
        self._lose = lose
        # The last sequence number from each publisher. The relay checks the usual case itself.
        self.newest: dict[bytes, int] = {}
        self._heard_reliably: set[bytes] = set()
        # Without sequence numbers: which subscription gave each recent message.
        self._copies: dict[tuple[bytes, int], Profile] = {}
        self._is_unnumbered = False
        self._counted = self._doubted = 0
        self._doubt_ends = 0.0

    @property
    def is_in_doubt(self) -> bool:
        return self._is_unnumbered or self._doubted > 0

    def is_new(self, profile: Profile, publisher: bytes, sequence: int, sent_ns: int) -> bool:
        # A best-effort copy could overtake a message that is being sent again.
        if profile.reliable:
            self._heard_reliably.add(publisher)
        elif publisher in self._heard_reliably:
            return False
        before = self.newest.get(publisher)
        if before is None and len(self.newest) >= _REMEMBERED_PUBLISHERS:
            oldest = next(iter(self.newest))
            del self.newest[oldest]
            self._heard_reliably.discard(oldest)
        if sequence == NO_SEQUENCE:
            self._is_unnumbered, self.newest[publisher] = True, -2
            return self._is_first_copy(profile, publisher, sent_ns)
        if before is None and sequence > 1:
            self._doubted += sequence - 1
            self._doubt_ends = time.monotonic() + _DOUBT_S
        elif before is not None and sequence <= before:
            return False
        elif before is not None and sequence > before + 1:
            self._count(sequence - before - 1)
        self.newest[publisher] = sequence
        return True

    def settle_doubt(self, lost_in_all: int) -> None:
        """A first number above 1 may only mean that the publisher is older than the route.

        `lost_in_all` is how many messages the subscription itself is known to have lost.
        """
        uncounted = lost_in_all - self._counted
        if (lost := uncounted if self._is_unnumbered else min(uncounted, self._doubted)) > 0:
            self._count(lost)
            self._doubted = max(self._doubted - lost, 0)
        if time.monotonic() > self._doubt_ends:
            self._doubted = 0

    def _is_first_copy(self, profile: Profile, publisher: bytes, sent_ns: int) -> bool:
        """One subscription never repeats itself, and the order of times means nothing."""
        if len(self._copies) >= 2 * _REMEMBERED_COPIES:
            self._copies = dict(list(self._copies.items())[_REMEMBERED_COPIES:])
        return self._copies.setdefault((publisher, sent_ns), profile) == profile

    def _count(self, lost: int) -> None:
        self._counted += lost
        self._lose(lost)
