"""What a subscriber that starts later finds in a ring.

A new HORUS subscriber starts at the ring's tail, so old messages must lie below it. But each
subscriber also jumps to the tail when the ring's epoch changes, as it does when a peer joins. A
tail that is past a slow subscriber therefore costs it what it has not read.
"""

from __future__ import annotations

import collections
import time
from typing import NamedTuple, Protocol

from horus_bridge.shm import header
from horus_bridge.shm._native import Memory, Slots

# A subscriber that has not answered for this long is slow.
PATIENCE_S = 0.1
# One that has not read for this long has stalled, by HORUS's own measure.
STALL_S = header.DEFAULT_LEASE_MS / 1000
_KEEPS_NOTHING = (1 << 64) - 1


class _Ring(Protocol):
    memory: Memory
    slots: Slots
    capacity: int

    @property
    def head(self) -> int: ...
    @property
    def tail(self) -> int: ...
    def subscribers(self) -> int: ...
    def retire(self, position: int) -> None: ...


class _Tail(NamedTuple):
    position: int
    time: float


class Backlog:
    """Moves the tail behind a writer that must not replay.

    With one subscriber it adds 1 to the epoch, which asks that subscriber to move the tail to its
    own place. That fails with several, where the fastest would answer for all, and is too late for
    commands that a slow one has not read. Those are hidden: the tail moves past them, and moves
    back if a peer changes the epoch.
    """

    def __init__(self, ring: _Ring, is_fixed_size: bool) -> None:
        self._ring, self._is_fixed_size = ring, is_fixed_size
        # Whether a newcomer must not even get what a slow subscriber has yet to read.
        self.is_perishable = False
        self._epoch = ring.memory.load(header.EPOCH, 8)
        self._tail_seen = ring.tail
        self._asked: _Tail | None = None
        self._hidden: collections.deque[_Tail] = collections.deque()
        # Until this time, or until the tail moves, a subscriber may not have seen the new epoch.
        self._unsettled: _Tail | None = None
        self._protected: collections.deque[_Tail] = collections.deque()
        self._kept: dict[object, int] = {}

    @property
    def is_busy(self) -> bool:
        """Whether `tend` has work though nothing happens in the ring."""
        return bool(self._asked or self._hidden or self._unsettled or len(self._protected) > 1)

    @property
    def needs_watching(self) -> bool:
        """Whether `follow_epoch` must be called as soon as the epoch changes."""
        return bool(self._hidden) and self._ring.subscribers() == 1

    def keep(self, owner: object, position: int | None) -> None:
        """Leave the messages from a position on for later subscribers. None ends that."""
        self._kept.pop(owner, None)
        if position is not None and self._is_fixed_size:
            self._kept[owner] = position
        self._ring.slots.keep_from = min(self._kept.values(), default=_KEEPS_NOTHING)

    def is_in_reach(self, position: int) -> bool:
        """Whether a subscriber that started now would get the message at a position."""
        ring = self._ring
        return self._is_fixed_size and max(ring.tail, ring.head - ring.capacity) <= position

    def protect(self, position: int, seconds: float = 0) -> None:
        """Never hide a message while it is the newest, or for some seconds."""
        self._expire_protection()
        if len(self._protected) < self._ring.capacity:
            self._protected.append(_Tail(position, time.monotonic() + seconds))

    def follow_epoch(self) -> bool:
        """True if a peer has changed it."""
        ring = self._ring
        if (epoch := ring.memory.load(header.EPOCH, 8)) == self._epoch:
            return False
        has_answered = not (self._asked or self._hidden) and ring.tail > self._tail_seen
        self._epoch, self._asked = epoch, None
        if has_answered:
            return True
        if self._hidden:
            self._lower(max(self._hidden[0].position, ring.head - ring.capacity + 1))
            self._hidden.clear()
        is_prompt = self.is_perishable and ring.tail >= ring.slots.written
        self._unsettled = _Tail(
            ring.tail, time.monotonic() + (PATIENCE_S if is_prompt else STALL_S)
        )
        return True

    def tend(self) -> None:
        """Call ten times a second, and after each perishable message."""
        ring, now = self._ring, time.monotonic()
        self.follow_epoch()
        subscribers, end = ring.subscribers(), ring.slots.written
        if self._unsettled and (ring.tail > self._unsettled.position or now > self._unsettled.time):
            self._unsettled = None
        while self._hidden and now - self._hidden[0].time > STALL_S:
            self._hidden.popleft()
        self._expire_protection()
        if (kept := ring.slots.keep_from) >= ring.head - (ring.capacity + 1) // 2:
            end = min(end, kept)
            if ring.tail > kept:
                self._lower(kept)
        if not subscribers:
            self._asked = self._unsettled = None
            self._hidden.clear()
            ring.retire(end)
        elif not self._is_fixed_size:
            pass  # Retiring frees spilled data, and a second subscriber gets no history anyway.
        elif subscribers > 1 or (self._hidden and self.is_perishable):
            self._asked = None
            self._hide(end, now)
        elif not self._hidden:
            self._ask(end, now)
        self._tail_seen = ring.tail

    def _ask(self, end: int, now: float) -> None:
        memory, tail = self._ring.memory, self._ring.tail
        if tail >= end:
            self._asked = None
        elif not self._asked or self._asked.position != tail:
            if memory.swap_if(header.EPOCH, 8, self._epoch, self._epoch + 1):
                self._epoch, self._asked = self._epoch + 1, _Tail(tail, now)
        elif now - self._asked.time > PATIENCE_S:
            if not self.is_perishable or self._unsettled or self._hideable(end) <= tail:
                self._asked = _Tail(-1, now) if now - self._asked.time > STALL_S else self._asked
            # The question must be withdrawn, or the subscriber would answer it with a jump.
            elif memory.swap_if(header.EPOCH, 8, self._epoch, self._epoch - 1):
                self._epoch, self._asked = self._epoch - 1, None
                self._hide(end, now)

    def _hide(self, end: int, now: float) -> None:
        tail, end = self._ring.tail, self._hideable(end)
        if tail < end and not self._unsettled:
            if not self._hidden or now - self._hidden[-1].time > PATIENCE_S:
                self._hidden.append(_Tail(tail, now))
            self._ring.retire(end)

    def _hideable(self, end: int) -> int:
        return min(end, self._protected[0].position) if self._protected else end

    def _expire_protection(self) -> None:
        ring, now, protected = self._ring, time.monotonic(), self._protected
        while protected and (
            (protected[0].time < now and protected[0].position + 1 < ring.head)
            or protected[0].position < ring.head - ring.capacity
        ):
            protected.popleft()

    def _lower(self, position: int) -> None:
        """This is safe for subscribers that are reading: none moves back to the tail."""
        memory = self._ring.memory
        while (tail := memory.load(header.TAIL, 8)) > position:
            memory.swap_if(header.TAIL, 8, tail, position)
        if self._unsettled:
            self._unsettled = self._unsettled._replace(position=min(tail, position))
