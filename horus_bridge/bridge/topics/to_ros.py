"""An open route from a HORUS ring to a ROS publisher."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from typing import Any

from horus_bridge.bridge.topics.relay import BATCH, Relay, RelayParts
from horus_bridge.messages import DecodeError
from horus_bridge.ros import qos
from horus_bridge.ros.errors import RefusedError
from horus_bridge.ros.rcl import Peer, Profile, RawPublisher
from horus_bridge.shm import ends
from horus_bridge.shm.ring import Presence

_FLUSH_S = 0.2
_REGISTER = "`subscribe: true` makes the bridge a subscriber of its own"


class ToRos(Relay):
    def __init__(self, parts: RelayParts) -> None:
        super().__init__(parts)
        settings = self.settings
        self._profile = Profile(settings.qos.reliability != "best_effort", settings.always_latches)
        self._publisher = self._advertise()
        try:
            presence = Presence.SUBSCRIBER if settings.subscribe else Presence.PASSIVE
            self._reader = ends.open_reader(self.ring, settings.pair.horus, presence)
        except BaseException:
            self._publisher.close()
            raise
        self._cursor = self._reader.cursor
        self._cursor.skip_own = True
        self._has_subscribers = self._is_heard = False
        self._lapped = self._vanished = 0
        self._refused = self._refused_before = self.ring.refused()
        if self._profile.latched:
            self._catch_up()
        self.thread.add(self._cursor, self)

    def _advertise(self) -> RawPublisher:
        depth = self.settings.qos.depth or (1 if self._profile.latched else self.depth)
        return self.ros.publisher(
            self.settings.pair.ros, self.settings.ros_topic, self._profile, depth
        )

    def _catch_up(self) -> None:
        """Start from what was sent before, and leave that for HORUS's own late joiners."""
        history = self.ring.capacity // 2 if self.static else 1
        self._cursor.hold_back = history
        self._cursor.rewind(history)

    def drain(self) -> None:
        reader, cursor, left = self._reader, self._cursor, BATCH
        is_heard = self._is_heard or self._look_for_listeners()
        while left:
            left -= 1
            try:
                payload = reader.take() if is_heard else reader.skip() or None
            except DecodeError as error:
                self.lose("malformed", str(error))
                continue
            if cursor.missed != self._lapped:
                self._count_losses()
            if payload is None:
                break
            if not is_heard:
                self.lose("no_listener")
            elif self.is_direct:
                self.deliver(payload)
            else:
                self.offer(payload, cursor.seen_empty / 1e9)

    def _look_for_listeners(self) -> bool:
        """A yes is believed until the next `tend`."""
        own = 0 if self._has_subscribers else self.shared.own_subscriptions
        self._is_heard = self._profile.latched or self._publisher.matched() > own
        self._cursor.lazy = not self._is_heard
        return self._is_heard

    def forward(self, payload: Any) -> bool:
        for message in self.convert(payload, self.context):
            self._publisher.publish(
                self.static.merge(message, self.context) if self.static else message
            )
        return True

    def emit(self, payload: Any) -> bool:
        try:
            self._publisher.publish(payload)
        except RefusedError:
            return False
        return True

    def meet(self, peers: Sequence[Peer]) -> list[str]:
        self._has_subscribers = bool(peers)
        wants_history = any(peer.profile.latched for peer in peers)
        # A new publisher would cost the subscribers that are already served some messages.
        is_undisturbed = all(peer.profile.latched for peer in peers)
        if (
            wants_history
            and is_undisturbed
            and self.settings.may_latch
            and not self._profile.latched
        ):
            self._profile = self._profile._replace(latched=True)
            old, self._publisher = self._publisher, self._advertise()
            old.close()
            self._catch_up()
        return qos.unserved(self.settings, self._profile, peers)

    def tend(self) -> None:
        self._is_heard = False
        self._reader.commit()
        self._count_losses()
        # A send that is under way looks refused for a moment, so believe only what lasts.
        refused, before = self.ring.refused(), self._refused_before
        lasting, self._refused_before = min(refused, before), refused
        if refused < 0 or before < 0:
            self._refused = refused
        elif lasting > self._refused:
            why = f"its HORUS subscriber is a ring behind, so the publisher drops them; {_REGISTER}"
            self.lose("publisher_blocked", why, lasting - self._refused)
            self._refused = lasting

    def _count_losses(self) -> None:
        reader = self._reader
        if (lapped := reader.lapped) != self._lapped:
            self.lose(
                "overwritten",
                "the ring lapped the bridge; give the topic a larger capacity",
                lapped - self._lapped,
            )
        if (vanished := reader.vanished) != self._vanished:
            remedy = f"; {_REGISTER}" if self.ring.wire.serialised else ""
            self.lose(
                "freed",
                f"the data left the pool before the bridge read it{remedy}",
                vanished - self._vanished,
            )
        self._lapped, self._vanished = lapped, vanished

    def release(self) -> None:
        self.thread.remove(self._cursor)
        if self.counts.stops:
            with contextlib.suppress(RuntimeError):
                self._publisher.flush(_FLUSH_S)
        self._publisher.close()
        self._reader.close()
