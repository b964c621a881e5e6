"""The four kinds of open Isaac route. Each applies the same delivery rules as any other."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Sequence
from typing import Any, cast

from horus_bridge.bridge.counts import RouteCounts
from horus_bridge.bridge.threads import RelayThread
from horus_bridge.bridge.topics.ages import SendTimes, by_wall_clock
from horus_bridge.bridge.topics.relay import COSTLY_BYTES, Relay, SharedParts
from horus_bridge.bridge.topics.rings import SharedRing
from horus_bridge.bridge.topics.rules.latched import Arrival as RingArrival
from horus_bridge.bridge.topics.rules.outlet import own_copy
from horus_bridge.bridge.topics.sequences import Sequences
from horus_bridge.bridge.topics.to_horus import ToHorus
from horus_bridge.bridge.topics.to_ros import ToRos
from horus_bridge.config.isaac import IsaacRouteSettings
from horus_bridge.convert.context import Context
from horus_bridge.isaac.channels import Arrival, Exit, Inlet
from horus_bridge.ros import qos
from horus_bridge.ros.losses import LossMeter
from horus_bridge.ros.rcl import Peer, Profile

_FLUSH_S = 0.2


def _drain_inlet(relay: IsaacToRos | IsaacToHorus, until: float) -> None:
    for reason, (why, count) in relay.inlet.take_losses().items():
        relay.lose(reason, why, count)
    while True:
        try:
            arrival = relay.inlet.take()
        except IndexError:
            return
        if arrival is None:
            if relay.settings.is_command:
                relay.rest("its Isaac peer has gone")
        elif not relay.has_listener():
            relay.lose("no_listener")
        else:
            relay.receive(arrival)
            if arrival.size >= COSTLY_BYTES and not relay.is_costly:
                relay.leave_for_costly_thread()
                until = 0
        if time.monotonic() > until:
            relay.call_again()
            return


def _second_context(relay: Relay, settings: IsaacRouteSettings) -> Context:
    """For the Isaac half of a route with HORUS. The other half judges a message's age."""
    counts, way_round = relay.counts, settings.isaac_pair.way_round(settings.isaac_direction)
    context = Context(settings.options, relay.parts.clock.now, counts.warn, counts.cuts, way_round)
    context.max_age_ns = 0
    context.warn_once = relay.context.warn_once  # type: ignore[method-assign]
    return context


class IsaacToHorus(ToHorus):
    """To its rule, it is a route from ROS whose messages come from the socket."""

    def __init__(
        self,
        settings: IsaacRouteSettings,
        counts: RouteCounts,
        shared: SharedRing,
        parts: SharedParts,
        inlet: Inlet,
    ) -> None:
        self.inlet = inlet
        super().__init__(settings, counts, shared, parts, ())
        self._to_ros = settings.isaac_pair.conversion(settings.isaac_direction).convert
        self._isaac_context = _second_context(self, settings)
        if settings.always_latches and not settings.is_command:
            self._latch()
        inlet.ring = self._bell.ring

    def meet(self, peers: Sequence[Peer]) -> list[str]:
        return []

    def drain(self, until: float) -> None:
        _drain_inlet(self, until)

    def has_listener(self) -> bool:
        return bool(self._latched or self.ring.subscribers())

    def receive(self, arrival: Arrival) -> None:
        payloads: list[Any] = []
        times = arrival.times
        # The ROS type between the two halves may have no stamp to show the age of its data.
        since = min(times.sent_at, times.acquired_at)
        since = since if self.settings.options.max_age_ms else times.sent_at
        self.attempt(lambda: payloads.extend(self._to_ros(arrival.message, self._isaac_context)))
        for payload in payloads:
            # A large one is an array, and the converters expect what DDS gives.
            cdr = memoryview(payload)
            self._pass_on(RingArrival(cdr, b"isaac", time.time_ns(), since, bool(self._latched)))

    def release(self) -> None:
        self.inlet.ring = None
        super().release()

    def _look_for_source(self) -> None:
        """The inlet tells when a peer has gone."""


class _IsaacPublisher:
    """Takes the place of a ROS publisher."""

    def __init__(self, relay: HorusToIsaac, settings: IsaacRouteSettings) -> None:
        self._convert = settings.isaac_pair.conversion(settings.isaac_direction).convert
        self._exit, self._context = relay.exit, _second_context(relay, settings)

    def publish(self, payload: Any) -> None:
        for message in self._convert(memoryview(payload), self._context):
            self._exit.send(message)

    def matched(self) -> int:
        return len(self._exit.server.peers)

    def flush(self, seconds: float) -> None:
        """The server does so when it closes."""

    def close(self) -> None:
        pass


class HorusToIsaac(ToRos):
    """To its rule, it is a route to ROS."""

    def __init__(
        self,
        settings: IsaacRouteSettings,
        counts: RouteCounts,
        shared: SharedRing,
        parts: SharedParts,
        exit_: Exit,
    ) -> None:
        self.exit = exit_
        super().__init__(settings, counts, shared, parts)

    def meet(self, peers: Sequence[Peer]) -> list[str]:
        return []

    def tend(self) -> None:
        super().tend()
        if self.exit.has_new_peer() and (state := self.rule.whole_state()):
            self.attempt(self.emit, state)

    @property
    def is_busy(self) -> bool:
        return super().is_busy or self.settings.is_static_tf

    def _advertise(self) -> Any:
        return _IsaacPublisher(self, cast(IsaacRouteSettings, self.settings))

    def _look_for_listeners(self) -> bool:
        is_heard = self._profile.latched or bool(self.exit.server.peers)
        self._cursor.lazy = not is_heard
        return is_heard


class _RosRelay(Relay):
    """It has no ring, only the lock that would go with one."""

    def __init__(self, settings: IsaacRouteSettings, counts: RouteCounts, parts: SharedParts):
        super().__init__(settings, counts, SharedRing(cast(Any, None)), parts)
        self.is_direct = False
        self._bell = self.thread.make_bell()

    def call_again(self) -> None:
        self._bell.ring()

    def move_to(self, thread: RelayThread) -> None:
        self.thread.remove(self._bell)
        self.thread = thread
        thread.add(self._bell, self)
        self._bell.move_to(thread.waiter)


class IsaacToRos(_RosRelay):
    def __init__(
        self, settings: IsaacRouteSettings, counts: RouteCounts, parts: SharedParts, inlet: Inlet
    ) -> None:
        super().__init__(settings, counts, parts)
        self.inlet = inlet
        profile = Profile(settings.qos.reliability != "best_effort", settings.always_latches)
        depth = (settings.qos.depth or 1) if profile.latched else self.depth
        self._profile = profile
        self._publisher = parts.ros.publisher(settings.pair.ros, settings.ros_topic, profile, depth)
        self.thread.add(self._bell, self)
        inlet.ring = self._bell.ring

    def meet(self, peers: Sequence[Peer]) -> list[str]:
        return qos.unserved(self.settings, self._profile, peers)

    def drain(self, until: float) -> None:
        _drain_inlet(self, until)

    def has_listener(self) -> bool:
        return self._profile.latched or bool(self._publisher.matched())

    def receive(self, arrival: Arrival) -> None:
        self.rule.receive(arrival.message, arrival.times.sent_at)

    def emit(self, message: Any) -> None:
        self._publisher.publish(message)

    def release(self) -> None:
        self.inlet.ring = None
        self.thread.remove(self._bell)
        if self.settings.kind.is_urgent and self.counts.relayed:
            with contextlib.suppress(RuntimeError):
                self._publisher.flush(_FLUSH_S)
        self._publisher.close()


class RosToIsaac(_RosRelay):
    """Its one subscription asks for no more than every publisher offers."""

    def __init__(
        self, settings: IsaacRouteSettings, counts: RouteCounts, parts: SharedParts, exit_: Exit
    ) -> None:
        super().__init__(settings, counts, parts)
        self._exit, self._profile = exit_, Profile(False, False)
        self._subscription: Any = None
        self._send_times = SendTimes(parts.pauses, self.context)
        self._sequences = Sequences(self._lose_in_dds)
        self._losses = LossMeter(self._bell, self.depth)
        self._sources: set[bytes] = set()
        self._was_alone = False
        # The last message of a latching publisher, for a peer that connects later.
        self._kept: Any = None
        self.thread.add(self._bell, self)

    def meet(self, peers: Sequence[Peer]) -> list[str]:
        settings, offers = self.settings, qos.profiles_to_hear(self.settings, peers)
        wanted = Profile(all(p.reliable for p in offers), all(p.latched for p in offers))
        if not self._subscription or (peers and wanted != self._profile):
            self._unsubscribe()
            self._profile = wanted
            # A new subscription may be sent the same history.
            self._sequences = Sequences(self._lose_in_dds)
            self._subscription = self.parts.ros.subscription(
                settings.pair.ros, settings.ros_topic, wanted, self.depth, self._bell
            )
            self._subscription.free_gil(self.is_costly)
        before, self._sources = self._sources, {peer.gid for peer in peers}
        if before - self._sources:
            self.rule.note_source_gone()
        return qos.unheard(settings, [self._profile], peers)

    def drain(self, until: float) -> None:
        while self._subscription and (taken := self._subscription.take()):
            payload, sent_ns, sequence, publisher = taken
            is_ours = publisher in self.parts.ros.own_publishers
            if is_ours or not self._sequences.is_new(self._profile, publisher, sequence, sent_ns):
                continue
            if self._profile.latched and not self.settings.is_command:
                self._kept = own_copy(payload)
                self.rule.receive(payload, time.monotonic())
            elif self._exit.server.peers:
                sent_at = self._send_times.sent_at(publisher, sent_ns)
                if self.settings.options.max_age_ms:
                    sent_at = min(sent_at, by_wall_clock(sent_ns))
                self.rule.receive(payload, sent_at)
            else:
                self.lose("no_listener")
            if len(payload) >= COSTLY_BYTES and not self.is_costly:
                self.leave_for_costly_thread()
                until = 0
            if time.monotonic() > until:
                self.call_again()
                return

    def emit(self, message: Any) -> None:
        self._exit.send(message)

    def tend(self) -> None:
        super().tend()
        # A publisher can come and go between two looks at the graph.
        if self._was_alone and not self._sources:
            self.rule.note_source_gone()
        self._was_alone = not self._sources
        if self._exit.has_new_peer() and (state := self.rule.whole_state() or self._kept):
            self.attempt(lambda: [*map(self.emit, self.convert(state, self.context.aside()))])
        if self._subscription and self._sequences.is_in_doubt:
            self._sequences.settle_doubt(self._losses.total([self._subscription]))

    def release(self) -> None:
        self.thread.remove(self._bell)
        self._unsubscribe()

    def _lose_in_dds(self, count: int) -> None:
        self.lose("lost_in_dds", "DDS did not deliver them; publish reliably", count)

    def _unsubscribe(self) -> None:
        subscription, self._subscription = self._subscription, None
        if subscription:
            subscription.close()
