"""Counts the HORUS messages that the bridge never got to read."""

from __future__ import annotations

import time
from collections.abc import Callable

from horus_bridge.shm.backlog import STALL_S
from horus_bridge.shm.participants import Role
from horus_bridge.shm.ring import Reader

_REGISTER = "`subscribe: true` makes the bridge a subscriber of its own"
_BLOCKED = f"its HORUS subscriber is a ring behind, so the publisher drops them; {_REGISTER}"


class RingLosses:
    def __init__(self, reader: Reader, lose: Callable[[str, str, int], None]) -> None:
        self._reader, self._ring, self._lose = reader, reader.ring, lose
        self.lapped = self._vanished = 0
        self._refused = self._refused_before = self._ring.refused()
        # Since when there have been sends that are neither in the ring nor counted, and the head.
        self._doubt: tuple[float, int] | None = None

    @property
    def is_in_doubt(self) -> bool:
        return self._doubt is not None

    def count_missed(self) -> None:
        reader = self._reader
        if (lapped := reader.lapped) != self.lapped:
            why = "newer messages replaced them before the bridge read them; raise the capacity"
            self._lose("overwritten", why, lapped - self.lapped)
        if (vanished := reader.vanished) != self._vanished:
            remedy = f"; {_REGISTER}" if self._ring.wire.serialised else ""
            why = f"the data left the pool before the bridge read it{remedy}"
            self._lose("freed", why, vanished - self._vanished)
        self.lapped, self._vanished = lapped, vanished

    def count_refused(self) -> None:
        """A send that is under way looks refused too, and that of a large map takes a while."""
        ring, now = self._ring, time.monotonic()
        refused, before = ring.refused(), self._refused_before
        self._refused_before = refused
        if refused < 0 or before < 0 or refused <= self._refused:
            self._refused = refused if refused < 0 or before < 0 else min(refused, self._refused)
            self._doubt = None
            return
        head = ring.head
        if not self._doubt or self._doubt[1] != head:
            self._doubt = now, head
        is_full = head - ring.tail >= ring.capacity
        is_certain = is_full or now - self._doubt[0] > STALL_S
        under_way = 0 if is_certain else ring.participants.count(Role.PUBLISHER)
        if (lost := min(refused, before) - under_way - self._refused) > 0:
            self._lose("publisher_blocked", _BLOCKED, lost)
            self._refused += lost
