"""An open route from ROS subscriptions to a HORUS ring."""

from __future__ import annotations

import time
from collections.abc import Sequence
from typing import Any

from horus_bridge.bridge.counts import RouteCounts
from horus_bridge.bridge.threads import RelayThread
from horus_bridge.bridge.topics.ages import LATE_S, SendTimes, by_wall_clock
from horus_bridge.bridge.topics.order import SUPERSEDED, Order
from horus_bridge.bridge.topics.relay import COSTLY_BYTES, QueueFullError, Relay, SharedParts
from horus_bridge.bridge.topics.rings import SharedRing
from horus_bridge.bridge.topics.rules.latched import Arrival, LatchedState
from horus_bridge.bridge.topics.rules.outlet import own_copy
from horus_bridge.bridge.topics.sequences import Sequences
from horus_bridge.config.kinds import Kind
from horus_bridge.config.settings import RouteSettings
from horus_bridge.convert.errors import VALUE_ERRORS, ConversionError
from horus_bridge.ros import qos
from horus_bridge.ros.losses import LossMeter
from horus_bridge.ros.rcl import Peer, Profile, RawSubscription
from horus_bridge.shm import ends, header
from horus_bridge.shm.errors import OutOfMemoryError

# A publisher's history comes within this time of its first message.
_HISTORY_S = 1.0
# A costly stream that is further behind than this skips to its newest message.
_BEHIND_S = 2.0
_LOST_IN_DDS = (
    "DDS did not deliver them; publish reliably, or raise the depth of its QoS and of the route's"
)
_REMEMBERED_PUBLISHERS = 1024
_REHEARSED_BYTES = 4096


def _forget_oldest(by_publisher: dict[bytes, Any]) -> None:
    if len(by_publisher) > _REMEMBERED_PUBLISHERS:
        del by_publisher[next(iter(by_publisher))]


class ToHorus(Relay):
    """It has a subscription for each kind of publisher, since no one QoS suits them all."""

    def __init__(
        self,
        settings: RouteSettings,
        counts: RouteCounts,
        shared: SharedRing,
        parts: SharedParts,
        peers: Sequence[Peer],
    ) -> None:
        super().__init__(settings, counts, shared, parts)
        ring, self._is_urgent = self.ring, settings.kind.is_urgent
        if settings.stop_after_ms or settings.kind is Kind.INPUT:
            parts.guardian.start()
        self._order = Order(ring, parts.sightings)
        self._writer = ends.open_writer(ring, replay=False)
        self._writer.is_forceful = self._is_urgent
        ring.backlog.is_perishable |= self._is_urgent
        self._bell = self.thread.make_bell()
        self._subscriptions: dict[Profile, RawSubscription] = {}
        self._sequences = Sequences(lambda count: self.lose("lost_in_dds", _LOST_IN_DDS, count))
        self._losses = LossMeter(self._bell, self.depth)
        self._send_times = SendTimes(parts.pauses, self.context)
        self._latched: LatchedState | None = None
        self._latched_since_ns = 0
        # When each latching publisher was first heard.
        self._latching: dict[bytes, float] = {}
        # In case one turns out to latch: who sent last, and where each new one's messages begin.
        self._last_sender = b""
        self._first_positions: dict[bytes, int] = {}
        self._carried_over: Arrival | None = None
        self._sources: set[bytes] = set()
        # Whether the graph and the messages name publishers alike, as only some middlewares do.
        self._ids_agree = False
        self._missing_sender: bytes | None = None
        self._audience = ring.audience()
        self._has_new_epoch = False
        self._sample: memoryview | None = None
        try:
            if settings.kind is Kind.STOP:
                self._latch()
            self.meet(peers)
            self.thread.add(self._bell, self, not self.is_direct)
        except BaseException:
            self.release()
            raise

    @property
    def burst_limit(self) -> int:
        return max(self.ring.capacity // 2, 1)

    @property
    def is_busy(self) -> bool:
        is_latch_busy = self._latched is not None and self._latched.is_busy
        return is_latch_busy or self.ring.backlog.is_busy or self._sequences.is_in_doubt

    def meet(self, peers: Sequence[Peer]) -> list[str]:
        settings = self.settings
        for profile in qos.profiles_to_hear(settings, peers):
            if profile not in self._subscriptions:
                if profile.latched:
                    self._latch()
                    self._latched_since_ns = time.time_ns()
                subscription = self.parts.ros.subscription(
                    settings.pair.ros, settings.ros_topic, profile, self.depth, self._bell
                )
                subscription.free_gil(self.is_costly)
                # Reliable ones are read first, and of those the latched, so that they win a tie.
                found = [*self._subscriptions.items(), (profile, subscription)]
                self._subscriptions = dict(sorted(found, key=lambda item: item[0], reverse=True))
                self.shared.own_subscriptions += 1
        before, self._sources = self._sources, {peer.gid for peer in peers}
        if before - self._sources:
            self.rule.note_source_gone()
        if self._latched:
            self._latched.meet(peers)
        return qos.unheard(settings, list(self._subscriptions), peers)

    def drain(self, until: float) -> None:
        if self._carried_over:
            arrival, self._carried_over = self._carried_over, None
            self._pass_on(arrival)
        own, newest = self.parts.ros.own_publishers, self._sequences.newest
        is_single, has_listener = len(self._subscriptions) == 1, self.ring.subscribers
        for profile, subscription in self._subscriptions.items():
            while taken := subscription.take():
                payload, sent_ns, sequence, publisher = taken
                if publisher in own:
                    continue
                if is_single and sequence == newest.get(publisher, -2) + 1:
                    newest[publisher] = sequence
                elif not self._is_new(profile, payload, publisher, sequence, sent_ns):
                    continue
                self._last_sender = publisher
                if not (self._latched or has_listener()):
                    self.lose("no_listener")
                elif self.is_direct and len(payload) < COSTLY_BYTES:
                    self.deliver(payload)
                    if self._sample is None:
                        self._keep_sample(payload)
                elif not self._receive(self._arrival(profile, payload, publisher, sent_ns)):
                    return
                if time.monotonic() > until:
                    self.call_again()
                    return
        if self._bell.is_rehearsal and self._sample:
            self.rehearse(self._sample)

    def keep_time(self) -> float:
        latched = self._latched
        if latched and time.monotonic() >= latched.deadline:
            latched.pass_history()
        deadline = super().keep_time()
        if self._is_urgent:
            self._follow_readers()
        return min(deadline, latched.deadline) if latched else deadline

    def emit(self, message: Any) -> None:
        if not self._writer.send(message):
            raise QueueFullError("its HORUS subscriber is a whole ring behind")

    def call_again(self) -> None:
        self._bell.ring()

    def protect_newest(self, seconds: float = 0) -> None:
        self.ring.backlog.protect(max(self.ring.slots.written - 1, 0), seconds)

    def entrust(self, messages: Sequence[Any], deadline: float) -> None:
        self.parts.guardian.entrust(id(self), self.ring, messages, deadline)

    def move_to(self, thread: RelayThread) -> None:
        self.thread.remove(self._bell)
        self.thread, self._bell.rehearses = thread, False
        thread.add(self._bell, self, not self.is_direct)
        self._bell.move_to(thread.waiter)
        for subscription in self._subscriptions.values():
            subscription.free_gil(True)

    def tend(self) -> None:
        super().tend()
        self._order.look()
        if self._latched:
            has_new_epoch = self.ring.backlog.follow_epoch() or self._has_new_epoch
            self._has_new_epoch = False
            self._latched.tend(has_new_epoch)
        self._follow_readers()
        if self.settings.kind is Kind.INPUT:
            before, self._audience = self._audience, self.ring.audience()
            if self._audience - before:
                self.rule.note_new_subscriber()
            self._look_for_source()
        if self._sequences.is_in_doubt:
            self._sequences.settle_doubt(self._losses.total(self._subscriptions.values()))

    def _keep_sample(self, payload: memoryview) -> None:
        """Any message will do for rehearsals, and only a small one is worth converting twice."""
        self._bell.rehearses = len(payload) <= _REHEARSED_BYTES and not self.is_costly
        self._sample = memoryview(bytes(payload) if self._bell.rehearses else b"")

    def release(self) -> None:
        self.thread.remove(self._bell)
        for subscription in self._subscriptions.values():
            subscription.close()
        self.shared.own_subscriptions -= len(self._subscriptions)
        if self._carried_over:
            self.counts.drop("route_failed", "the route closed first")
        if self._latched:
            self._latched.close()
        self._writer.close()

    def _latch(self) -> LatchedState:
        if not self._latched:
            self._latched = LatchedState(self.rule, self.ring, self._order, self._repeat)
            self._writer.is_forceful, was_direct, self.is_direct = True, self.is_direct, False
            if was_direct and self._subscriptions:
                self.thread.add(self._bell, self)
        return self._latched

    def _look_for_source(self) -> None:
        """A publisher can come and go between two looks at the graph."""
        sender, sources = self._last_sender, self._sources
        self._ids_agree |= sender in sources
        is_missing = not sources or (self._ids_agree and sender not in sources)
        # Once could only mean that the graph is behind.
        if is_missing and self._missing_sender == sender:
            self.rule.note_source_gone()
        self._missing_sender = sender if is_missing else None

    def _follow_readers(self) -> None:
        backlog = self.ring.backlog
        self._has_new_epoch |= backlog.follow_epoch()
        backlog.tend()
        if not self.ring.wire.serialised:
            self._bell.watch(self.ring.memory, header.EPOCH, backlog.needs_watching)

    def _arrival(self, profile: Profile, payload: Any, publisher: bytes, sent_ns: int) -> Arrival:
        now = time.monotonic()
        _forget_oldest(self._latching)
        if profile.latched and now - self._latching.setdefault(publisher, now) < _HISTORY_S:
            sent_at = by_wall_clock(sent_ns)
            if sent_ns < self._latched_since_ns or abs(now - sent_at) > LATE_S:
                # A time in the future says nothing, so the message may be of any age.
                sent_at = sent_at if sent_at <= now else 0
                return Arrival(payload, publisher, sent_ns, sent_at, True, is_history=True)
        sent_at = self._send_times.sent_at(publisher, sent_ns)
        # In doubt, a release is late.
        if self.settings.options.max_age_ms or self.settings.kind is Kind.STOP:
            sent_at = min(sent_at, by_wall_clock(sent_ns))
        return Arrival(payload, publisher, sent_ns, sent_at, publisher in self._latching)

    def _receive(self, arrival: Arrival) -> bool:
        """False if the rest of the turn is for another thread."""
        if len(arrival.payload) >= COSTLY_BYTES:
            if not self.is_costly:
                arrival.payload = own_copy(arrival.payload)
                self._carried_over = arrival
                self.leave_for_costly_thread()
                return False
            if self._is_hopelessly_behind():
                why = "converting takes longer than its messages take to come; set max_rate_hz"
                self.lose("overloaded", why)
                return True
        self._pass_on(arrival)
        return True

    def _is_hopelessly_behind(self) -> bool:
        """Otherwise the queue of a costly stream would grow to gigabytes."""
        if self._latched or self._is_urgent or self.settings.is_bulk:
            return False
        subscriptions = self._subscriptions.values()
        is_old = time.time_ns() - max(s.received_ns() for s in subscriptions) > _BEHIND_S * 1e9
        return is_old and not all(subscription.is_empty() for subscription in subscriptions)

    def _pass_on(self, arrival: Arrival) -> None:
        if self._latched:
            self._latched.receive(arrival)
        elif self._order.is_overtaken(arrival.sent_at) and self.rule.yields(arrival.payload):
            self.lose("superseded", SUPERSEDED)
        else:
            self.rule.receive(arrival.payload, arrival.sent_at)

    def _is_new(
        self, profile: Profile, payload: Any, publisher: bytes, sequence: int, sent_ns: int
    ) -> bool:
        sequences = self._sequences
        if publisher not in sequences.newest and (self._latched or self.ring.subscribers()):
            self._first_positions[publisher] = self.ring.head
            _forget_oldest(self._first_positions)
        if sequences.is_new(profile, publisher, sequence, sent_ns):
            return True
        is_last = sequences.newest.get(publisher) in (sequence, -2)
        if self._latched and profile.latched and is_last and publisher not in self._latching:
            self._latching[publisher] = time.monotonic()
            arrival = Arrival(payload, publisher, sent_ns, by_wall_clock(sent_ns), is_latched=True)
            arrival.position = self._first_positions.get(publisher)
            self._latched.recognise(arrival, is_newest=self._last_sender == publisher)
        return False

    def _repeat(self, arrival: Arrival) -> bool:
        """Write a message again, uncounted, unless a HORUS node has sent since our last."""
        slots, context = self.ring.slots, self.context.aside()
        if not self.context.is_simulated and not arrival.is_history:
            context.now = lambda: time.time_ns() - int((time.monotonic() - arrival.sent_at) * 1e9)
        slots.only_after = 0 if self.ring.wire.serialised else slots.written
        try:
            return all(map(self._writer.send, self.convert(arrival.payload, context)))
        except (ConversionError, OutOfMemoryError, *VALUE_ERRORS):
            return False
        finally:
            slots.only_after = 0
