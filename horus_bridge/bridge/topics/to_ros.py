"""An open route from a HORUS ring to a ROS publisher."""

from __future__ import annotations

import contextlib
import itertools
import math
import time
from collections.abc import Iterator, Sequence
from typing import Any

from horus_bridge.bridge.counts import RouteCounts
from horus_bridge.bridge.threads import RelayThread
from horus_bridge.bridge.topics.order import is_newest_from_ros
from horus_bridge.bridge.topics.relay import COSTLY_BYTES, Relay, SharedParts
from horus_bridge.bridge.topics.ring_losses import RingLosses
from horus_bridge.bridge.topics.rings import SharedRing
from horus_bridge.bridge.topics.room import NEWEST_COUNTS, RoomMaker
from horus_bridge.config.kinds import Kind
from horus_bridge.config.settings import RouteSettings
from horus_bridge.messages import DecodeError
from horus_bridge.ros import qos
from horus_bridge.ros.rcl import Peer, Profile, RawPublisher
from horus_bridge.shm import ends
from horus_bridge.shm.participants import Role
from horus_bridge.shm.ring import Presence, Reader

_FLUSH_S = 0.2
# The most messages of a backlog that are converted before any of them is published.
_BATCH = 64
# A subscriber learns of a new publisher a little after the publisher has matched it.
CONNECTING_S = 0.15
_LONGEST_CONNECTING_S = 0.6


class ToRos(Relay):
    def __init__(
        self, settings: RouteSettings, counts: RouteCounts, shared: SharedRing, parts: SharedParts
    ) -> None:
        super().__init__(settings, counts, shared, parts)
        is_reliable = settings.qos.reliability != "best_effort" or settings.kind is Kind.STOP
        self._profile = Profile(is_reliable, settings.always_latches)
        self._publisher = self._advertise()
        try:
            presence = Presence.SUBSCRIBER if settings.subscribe else Presence.PASSIVE
            self._reader = ends.open_reader(self.ring, settings.pair.horus, presence)
        except BaseException:
            self._publisher.close()
            raise
        self._cursor = self._reader.cursor
        self._cursor.skip_own = True
        is_small = type(self._reader) is Reader and not self.is_costly
        self._cursor.rehearses = self.is_direct and is_small
        self._may_batch = is_small
        self._losses = RingLosses(self._reader, self.lose)
        self._subscribers: Sequence[Peer] = ()
        self._is_heard = False
        self._sources: set[int] = set()
        # The messages below each position were sent no earlier than the time before it.
        self._sent_after = self._looked_at = self._opened_at = time.monotonic()
        self._known_head = self.ring.head
        self._starts_at = self._rewind_to_first_message()
        self._room = None
        if settings.kind in NEWEST_COUNTS:
            self._room = RoomMaker(self.ring, settings.kind, self._starts_at < math.inf)
        if self._profile.latched:
            self._catch_up()
        if self._starts_at == math.inf:
            self.thread.add(self._cursor, self, not self.is_direct)

    @property
    def is_busy(self) -> bool:
        return self._starts_at < math.inf or self._losses.is_in_doubt

    def drain(self, until: float) -> None:
        reader, cursor = self._reader, self._cursor
        has_layout = bool(self.ring.wire.layout_hashes)
        is_heard = self._is_heard or self._look_for_listeners()
        is_backlog = False
        while True:
            sent_at = 0.0 if self.is_direct else self._earliest_send()
            try:
                payload = reader.take() if is_heard else reader.skip() or None
            except DecodeError as error:
                self.lose("malformed", str(error))
                continue
            if cursor.missed != self._losses.lapped:
                self._losses.count_missed()
            if payload is None:
                if cursor.is_rehearsal:
                    self._rehearse()
                return
            if has_layout:
                ends.check_layout(self.ring)
            if not is_heard:
                self.lose("no_listener")
            elif is_backlog:
                self.deliver_together(self._batch_from(payload, has_layout), until)
            elif self.is_direct:
                self.deliver(payload)
                is_backlog = self._may_batch
            else:
                self.receive(payload, sent_at)
            if time.monotonic() > until:
                return

    def receive(self, payload: Any, sent_at: float) -> None:
        self.rule.receive(payload, sent_at)

    def keep_time(self) -> float:
        look_again_at = self._room.make_room(self._cursor.position) if self._room else math.inf
        return min(look_again_at, super().keep_time())

    def emit(self, message: Any) -> None:
        self._publisher.publish(message)
        if len(message) >= COSTLY_BYTES and not self.is_costly:
            self.leave_for_costly_thread()

    def meet(self, peers: Sequence[Peer]) -> list[str]:
        self._subscribers = peers
        wants_history = any(peer.profile.latched for peer in peers)
        # A new publisher would cost the subscribers that are already served some messages.
        is_undisturbed = all(peer.profile.latched for peer in peers)
        may_latch = self.settings.may_latch and not self._profile.latched
        if wants_history and may_latch and (is_undisturbed or self.settings.kind is Kind.STOP):
            self._profile = self._profile._replace(latched=True)
            self.advertise_anew()
            self._catch_up()
        return qos.unserved(self.settings, self._profile, peers)

    def move_to(self, thread: RelayThread) -> None:
        self.thread.remove(self._cursor)
        self.thread, self._cursor.rehearses = thread, False
        thread.add(self._cursor, self, not self.is_direct)

    def tend(self) -> None:
        super().tend()
        self._is_heard = False
        if self._starts_at < math.inf and self._is_connected():
            self._starts_at = math.inf
            self.thread.add(self._cursor, self, not self.is_direct)
        self._reader.commit()
        self._losses.count_missed()
        self._losses.count_refused()
        if self.settings.kind is Kind.INPUT:
            others = self.ring.participants.others()
            before, self._sources = (
                self._sources,
                {p.pid for p in others if p.roles & Role.PUBLISHER},
            )
            if before - self._sources or not self._sources:
                self.rule.note_source_gone()

    def release(self) -> None:
        self.thread.remove(self._cursor)
        if self.settings.kind.is_urgent and self.counts.relayed:
            with contextlib.suppress(RuntimeError):
                self._publisher.flush(_FLUSH_S)
        self._publisher.close()
        self._reader.close()

    def advertise_anew(self) -> None:
        old, self._publisher = self._publisher, self._advertise()
        old.close()

    def _advertise(self) -> RawPublisher:
        settings = self.settings
        depth = (settings.qos.depth or 1) if self._profile.latched else self.depth
        return self.parts.ros.publisher(settings.pair.ros, settings.ros_topic, self._profile, depth)

    def _rewind_to_first_message(self) -> float:
        """A topic that has just come alive crosses from its start. Returns when reading may."""
        start = self.parts.sightings.came_alive(self.ring.name)
        if not (start and self.settings.discovered):
            return math.inf
        self._cursor.rewind_to(start.position)
        self._sent_after = start.time
        return self._opened_at + CONNECTING_S

    def _is_connected(self) -> bool:
        now = time.monotonic()
        is_matched = self._publisher.matched() >= len(self._subscribers)
        is_crowded = self._reader.pending() > self.ring.capacity // 2
        is_ready = now >= self._starts_at and is_matched
        is_late = now - self._opened_at > _LONGEST_CONNECTING_S
        return is_ready or is_late or is_crowded or not self._subscribers

    def _catch_up(self) -> None:
        """Start from what was sent before, and leave that for HORUS's own late joiners."""
        history = self.ring.capacity // 2 if self.settings.is_static_tf else 1
        self._cursor.hold_back = history
        if self.settings.is_static_tf or not is_newest_from_ros(self.ring):
            self._cursor.rewind_to(max(self.ring.head - history, 0))

    def _batch_from(self, first: Any, has_layout: bool) -> Iterator[Any]:
        yield first
        for payload in itertools.islice(iter(self._cursor.take, None), _BATCH - 1):
            if has_layout:
                ends.check_layout(self.ring)
            yield payload

    def _rehearse(self) -> None:
        self.rehearse(self._reader.latest())
        self._publisher.matched()

    def _earliest_send(self) -> float:
        """Of the next message. A ring does not say, but we know when it did not have it yet."""
        cursor = self._cursor
        if cursor.position >= self._known_head:
            now = time.monotonic()
            self._sent_after = max(self._looked_at, cursor.seen_empty / 1e9)
            self._known_head, self._looked_at = self.ring.head, now
        return self._sent_after

    def _look_for_listeners(self) -> bool:
        """A yes is believed until the next `tend`."""
        own = 0 if self._subscribers else self.shared.own_subscriptions
        self._is_heard = self._profile.latched or self._publisher.matched() > own
        self._cursor.lazy = not self._is_heard
        return self._is_heard
