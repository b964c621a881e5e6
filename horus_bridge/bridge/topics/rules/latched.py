"""The rule for latched state on its way to HORUS. It applies on top of the kind's own rule."""

from __future__ import annotations

import collections
import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from horus_bridge.bridge.topics.order import SUPERSEDED, Order
from horus_bridge.bridge.topics.rules.outlet import own_copy
from horus_bridge.bridge.topics.rules.stream import StreamRule
from horus_bridge.config.kinds import Kind
from horus_bridge.ros.rcl import Peer
from horus_bridge.shm.backlog import STALL_S
from horus_bridge.shm.participants import Role
from horus_bridge.shm.ring import Ring

# History is sorted once none has come for the first time, or at the latest after the second.
_QUIET_S, _LONGEST_S = 0.2, 1.5
_MOST_PUBLISHERS = 256
# Stands for the publisher of what is kept whoever sent it: an engage, or the whole static tree.
ANYONE = b""


@dataclass
class Arrival:
    """A ROS message, and where it came from."""

    payload: Any
    publisher: bytes
    # By the publisher's clock, and by our monotonic one.
    sent_ns: int
    sent_at: float
    is_latched: bool
    # It was sent before the bridge subscribed.
    is_history: bool = False
    # Where it lies in the ring, if it does.
    position: int | None = None


class LatchedState:
    """A later HORUS subscriber gets what a later ROS one would, and no other sees it again.

    The messages stay in the ring, above its tail, where only a new subscriber starts.
    """

    def __init__(
        self, rule: StreamRule, ring: Ring, order: Order, repeat: Callable[[Arrival], bool]
    ) -> None:
        self._rule, self._ring, self._order, self._repeat = rule, ring, order, repeat
        self._is_stop = rule.settings.kind is Kind.STOP
        self._kept: dict[bytes, collections.deque[Arrival]] = {}
        self._newest: Arrival | None = None
        self._history: list[Arrival] = []
        self._history_began = self._history_ended = math.inf
        # The id in each latching publisher's messages, by its id in the graph.
        self._publishers: dict[bytes, bytes] = {}
        self._kept_before = order.kept_from
        self._relayed_up_to_ns = order.relayed_up_to_ns
        self._audience, self._was_in_reach = ring.audience(), False
        self._sends_seen = -1

    @property
    def deadline(self) -> float:
        is_whole = len({arrival.publisher for arrival in self._history}) >= len(self._publishers)
        return self._history_ended + _QUIET_S if is_whole else self._history_began + _LONGEST_S

    @property
    def is_busy(self) -> bool:
        return bool(self._kept) and not self._was_in_reach and not self._ring.wire.serialised

    def meet(self, peers: Sequence[Peer]) -> None:
        """As in ROS, a publisher's messages go when it does."""
        before = self._publishers
        self._publishers = {
            peer.gid: peer.sender or before.get(peer.gid, peer.gid)
            for peer in peers
            if peer.profile.latched
        }
        gone = [sender for gid, sender in before.items() if gid not in self._publishers]
        for publisher in gone if self._publishers else list(self._kept):
            if publisher != ANYONE and before:
                self._kept.pop(publisher, None)
        self._hold_tail()

    def receive(self, arrival: Arrival) -> None:
        is_engage = self._rule.is_engage(arrival.payload)
        if arrival.is_history and not is_engage and not self._rule.settings.is_static_tf:
            # DDS gives each publisher's history in whatever order it finds them.
            arrival.payload = own_copy(arrival.payload)
            self._history.append(arrival)
            self._history_ended = time.monotonic()
            self._history_began = min(self._history_began, self._history_ended)
            return
        if not arrival.is_history:
            self.pass_history()
        self._pass(arrival, is_engage)

    def recognise(self, arrival: Arrival, is_newest: bool) -> None:
        """A message that has come through a volatile subscription turns out to be latched."""
        if is_newest and arrival.position is not None:
            self._order.note_relayed(arrival.sent_ns)
        if ANYONE not in self._kept:
            self._keep(arrival)
            self._newest = arrival if is_newest else self._newest
            self._hold_tail()

    def pass_history(self) -> None:
        history, self._history = self._history, []
        self._history_began = self._history_ended = math.inf
        for arrival in sorted(history, key=lambda arrival: arrival.sent_ns):
            self._pass(arrival, is_engage=False)

    def tend(self, has_new_epoch: bool) -> None:
        ring, order = self._ring, self._order
        order.look()
        audience, before = ring.audience(), self._audience
        newcomers, self._audience = len(audience - before), audience
        is_in_reach, sends = self._is_in_reach(), ring.slots.sent
        # A second subscriber starts at the tail before it makes the first one move it.
        is_just_moved = newcomers == 1 and has_new_epoch and sends == self._sends_seen
        is_served = self._was_in_reach and (is_in_reach or is_just_moved)
        if self._kept and order.is_newest_ours:
            if not before and not is_served and (newcomers or not ring.wire.serialised):
                self._write_again(self._in_order())
            elif self._newest and ((newcomers and not is_served) or self._newest.position is None):
                self._write_again([self._newest])
        self._hold_tail()
        ring.backlog.tend()
        self._was_in_reach, self._sends_seen = self._is_in_reach(), ring.slots.sent

    def close(self) -> None:
        if self._history:
            self._rule.relay.counts.drop("superseded", count=len(self._history))

    def _pass(self, arrival: Arrival, is_engage: bool) -> None:
        rule, ring = self._rule, self._ring
        whole = rule.settings.is_static_tf
        if not is_engage and not whole and self._is_superseded(arrival):
            return
        position = ring.head
        was_served = self._was_in_reach or not self._kept
        if arrival.is_latched or is_engage:
            # So that sending it does not move the tail past it.
            ring.backlog.keep(self, min(position, ring.slots.keep_from))
        if rule.receive(arrival.payload, arrival.sent_at):
            self._order.note_relayed(arrival.sent_ns)
            if self._is_stop or not arrival.is_history:
                self._relayed_up_to_ns = arrival.sent_ns
            arrival.position = position
            if is_engage or whole:
                self._kept.clear()
                arrival.payload, arrival.publisher = rule.whole_state() or arrival.payload, ANYONE
            else:
                self._kept.pop(ANYONE, None)
            if self._is_stop and not arrival.is_latched and not is_engage:
                self._kept.clear()
            if arrival.is_latched or is_engage:
                self._keep(arrival)
            elif self._kept:
                arrival.payload = own_copy(arrival.payload)
            self._newest = arrival if self._kept else None
            if len(self._in_order()) == 1 and arrival.is_latched:
                # Whoever has joined by now gets it as it is sent.
                self._audience, was_served = ring.audience(), True
            self._was_in_reach = was_served and self._is_in_reach()
        self._hold_tail()

    def _is_superseded(self, arrival: Arrival) -> bool:
        ring, relay = self._ring, self._rule.relay
        has_rival = self._is_stop or ring.participants.count(Role.PUBLISHER) > 1
        if has_rival and self._order.is_overtaken(arrival.sent_at):
            relay.lose("superseded", SUPERSEDED)
            return True
        is_watched = self._is_stop or ring.subscribers()
        if not (arrival.is_history and is_watched and arrival.sent_ns <= self._relayed_up_to_ns):
            return False
        relay.lose("superseded")
        is_newest = arrival.sent_ns == self._relayed_up_to_ns
        if is_newest or not self._is_stop:
            # An earlier run of the route left it in the ring. A subscriber that has started since
            # may have missed it, and the newest can safely be written again.
            arrival.position = None if is_newest else self._kept_before
            self._keep(arrival)
            self._newest = arrival if is_newest else self._newest
            self._hold_tail()
        return True

    def _keep(self, arrival: Arrival) -> None:
        arrival.payload = own_copy(arrival.payload)
        if len(self._kept) >= _MOST_PUBLISHERS and arrival.publisher not in self._kept:
            del self._kept[next(iter(self._kept))]
        kept = self._kept.setdefault(arrival.publisher, collections.deque())
        # DDS does not tell a publisher's depth, but it is at least the length of its history.
        if kept and (not arrival.is_history or len(kept) >= self._ring.capacity // 2):
            kept.popleft()
        kept.append(arrival)

    def _in_order(self) -> list[Arrival]:
        kept = [arrival for arrivals in self._kept.values() for arrival in arrivals]
        if self._newest and not any(arrival is self._newest for arrival in kept) and kept:
            kept.append(self._newest)
        return sorted(kept, key=lambda arrival: (arrival is self._newest, arrival.sent_at))

    def _oldest_position(self) -> int | None:
        ring = self._ring
        if not self._order.is_newest_ours:
            # What a HORUS node sent last is the topic's state now.
            return ring.head - 1 if ring.head and (self._kept or self._is_stop) else None
        floor = ring.head - (ring.capacity + 1) // 2
        positions = [kept.position for kept in self._in_order() if kept.position is not None]
        return min((at for at in positions if at >= floor), default=max(positions, default=None))

    def _is_in_reach(self) -> bool:
        """Whether a subscriber that started now would get what is kept."""
        position, kept = self._oldest_position(), self._in_order()
        is_complete = bool(self._ring.subscribers()) or all(
            arrival.position is not None and arrival.position >= (position or 0) for arrival in kept
        )
        is_complete |= not self._order.is_newest_ours or len(kept) > self._ring.capacity // 2
        return position is not None and is_complete and self._ring.backlog.is_in_reach(position)

    def _hold_tail(self) -> None:
        self._ring.backlog.keep(self, position := self._oldest_position())
        if position is not None:
            self._order.note_kept(position)

    def _write_again(self, arrivals: Sequence[Arrival]) -> None:
        for arrival in arrivals:
            position = self._ring.head
            self._ring.backlog.keep(self, min(position, self._ring.slots.keep_from))
            if not self._repeat(arrival):
                return
            arrival.position = position
            self._order.note_relayed(self._order.relayed_up_to_ns)
            if self._is_stop:
                self._ring.backlog.protect(position, STALL_S)
