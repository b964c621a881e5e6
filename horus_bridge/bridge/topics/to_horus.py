"""An open route from ROS subscriptions to a HORUS ring."""

from __future__ import annotations

import time
from collections.abc import Sequence
from typing import Any

import numpy as np

from horus_bridge.bridge.topics.relay import BATCH, Relay, RelayParts
from horus_bridge.ros import qos
from horus_bridge.ros.rcl import NO_SEQUENCE, Peer, Profile, RawSubscription
from horus_bridge.shm import ends

_REMEMBERED_PUBLISHERS = 1024


class ToHorus(Relay):
    """It has a subscription for each kind of publisher, since no one QoS suits them all.

    Several may hear one publisher, so sequence numbers decide what is new.
    """

    def __init__(self, parts: RelayParts, peers: Sequence[Peer]) -> None:
        super().__init__(parts)
        self._writer = ends.open_writer(self.ring, replay=False)
        self._bell = self.thread.make_bell()
        self._subscriptions: dict[Profile, RawSubscription] = {}
        self._newest: dict[bytes, int] = {}
        self._heard_reliably: set[bytes] = set()
        self._latches = self.settings.always_latches
        self._latched: Any = None
        self._audience: frozenset[tuple[int, int]] = frozenset()
        self.thread.add(self._bell, self)
        try:
            self.meet(peers)
        except BaseException:
            self.release()
            raise

    def meet(self, peers: Sequence[Peer]) -> list[str]:
        for profile in qos.profiles_to_hear(self.settings, peers):
            if profile not in self._subscriptions:
                self._latches |= profile.latched
                settings = self.settings
                subscription = self.ros.subscription(
                    settings.pair.ros,
                    settings.ros_topic,
                    profile,
                    self.depth,
                    self._bell,
                    settings.is_bulk,
                )
                # Reliable ones are read first, so that they win a tie.
                self._subscriptions = dict(
                    sorted(
                        [*self._subscriptions.items(), (profile, subscription)],
                        key=lambda item: item[0],
                        reverse=True,
                    )
                )
                self.shared.own_subscriptions += 1
        return qos.unheard(self.settings, list(self._subscriptions), peers)

    def drain(self) -> None:
        own, newest, is_mixed = self.ros.own_publishers, self._newest, len(self._subscriptions) > 1
        for profile, subscription in self._subscriptions.items():
            left = BATCH
            while left and (taken := subscription.take()):
                left -= 1
                payload, sent_ns, sequence, publisher = taken
                if publisher in own:
                    continue
                if is_mixed and not self._is_best_copy(profile, publisher):
                    continue
                if sequence == newest.get(publisher, -2) + 1:
                    newest[publisher] = sequence
                elif not self._is_new(publisher, sequence, sent_ns):
                    continue
                if self.is_direct:
                    self.deliver(payload)
                else:
                    self.offer(payload, time.monotonic() - (time.time_ns() - sent_ns) / 1e9)
            if not left:
                self._bell.ring()
                return

    def _is_best_copy(self, profile: Profile, publisher: bytes) -> bool:
        """A best-effort copy could overtake a message that is being sent again."""
        if profile.reliable:
            self._heard_reliably.add(publisher)
        return profile.reliable or publisher not in self._heard_reliably

    def _is_new(self, publisher: bytes, sequence: int, sent_ns: int) -> bool:
        is_numbered = sequence != NO_SEQUENCE
        place, before = sequence if is_numbered else sent_ns, self._newest.get(publisher)
        if before is not None and place <= before:
            return not is_numbered and len(self._subscriptions) == 1
        if before is not None and is_numbered:
            why = (
                "DDS did not deliver them; publish reliably, "
                "or raise the depth of its QoS and of the route's"
            )
            self.lose("lost_in_dds", why, place - before - 1)
        elif len(self._newest) >= _REMEMBERED_PUBLISHERS:
            oldest = next(iter(self._newest))
            del self._newest[oldest]
            self._heard_reliably.discard(oldest)
        self._newest[publisher] = place
        return True

    def forward(self, payload: Any) -> bool:
        if self._latches:
            return self._forward_latched(payload)
        if not self.ring.subscribers():
            self.lose("no_listener")
            return False
        return self._send(payload)

    def _forward_latched(self, payload: Any) -> bool:
        if self.static:
            payload = self.static.merge(payload, self.context)
        self._audience = self.ring.audience()
        sent = self._send(payload)
        self._latched = np.array(memoryview(payload)).data
        return sent

    def _send(self, payload: Any) -> bool:
        for message in self.convert(payload, self.context):
            if not self._writer.send(message):
                self.lose("queue_full", "its HORUS subscriber is a whole ring behind")
                return False
        return True

    def emit(self, payload: Any) -> bool:
        return self._writer.send(payload)

    def tend(self) -> None:
        self._writer.expire()
        if self._latched is not None:
            audience, served = self.ring.audience(), self._audience
            self._audience = audience
            if audience - served:
                self._repeat_for_newcomer()

    def _repeat_for_newcomer(self) -> None:
        """A ring keeps nothing for one reader alone, so the others get it again too."""
        age_limit, self.context.max_age_ns = self.context.max_age_ns, 0
        self.context.note_loss()
        try:
            if not all(map(self.emit, self.convert(self._latched, self.context))):
                self._audience = frozenset()
        finally:
            self.context.max_age_ns = age_limit

    def release(self) -> None:
        self.thread.remove(self._bell)
        for subscription in self._subscriptions.values():
            subscription.close()
        self.shared.own_subscriptions -= len(self._subscriptions)
        self._writer.close()
