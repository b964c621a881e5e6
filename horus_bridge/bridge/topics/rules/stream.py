"""The rule for sensor data and state, and the base of the other rules."""

from __future__ import annotations

import math
import time
from collections.abc import Hashable, Mapping
from typing import Any

from horus_bridge.bridge.topics.rules.outlet import Outlet, own_copy
from horus_bridge.bridge.topics.rules.pacing import Pacer


class StreamRule:
    """Every message crosses, in order. With `max_rate_hz`, the newest does.

    `sent_at` is the monotonic time at which the source sent a message, or the earliest it can have.
    """

    def __init__(self, relay: Outlet) -> None:
        self.relay, self.settings, self.context = relay, relay.settings, relay.context
        rate = self.settings.max_rate_hz
        self._pacer = Pacer(rate) if rate else None

    @property
    def is_direct(self) -> bool:
        """Whether the relay may convert and send each message without asking the rule."""
        return type(self) is StreamRule and not self._pacer and not self.settings.options.max_age_ms

    @property
    def deadline(self) -> float:
        """When `keep_time` is due."""
        return self._pacer.deadline if self._pacer else math.inf

    @property
    def is_holding(self) -> bool:
        """Whether a message waits for `max_rate_hz`."""
        return self._pacer is not None and self._pacer.deadline < math.inf

    def receive(self, payload: Any, sent_at: float) -> bool:
        """False if the message was dropped at once."""
        return self.offer({None: own_copy(payload) if self._pacer else payload}, sent_at)

    def send(self, parts: Mapping[Hashable, Any]) -> None:
        """Send some or all of one message's parts. Raises if they do not cross."""
        for message in self.relay.convert(parts[None], self.context):
            self.relay.emit(message)

    def is_engage(self, payload: Any) -> bool:
        return False

    def yields(self, payload: Any) -> bool:
        """Whether a late message gives way to what a node on the other side has sent since."""
        return False

    def whole_state(self) -> Any:
        """One payload that stands for all messages so far, if this kind has one."""
        return None

    def keep_time(self) -> None:
        self._send_due()

    def tend(self) -> None:
        """Upkeep, at least once a second."""

    def note_loss(self, reason: str) -> None:
        self.context.note_loss()

    def note_new_subscriber(self) -> None:
        pass

    def note_source_gone(self) -> None:
        pass

    def end(self, why: str) -> None:
        """No message follows, for now or for good."""
        if self._pacer and (waiting := self._pacer.clear()):
            self.relay.counts.drop("rate_limit", count=waiting)

    def offer(self, parts: Mapping[Hashable, Any], sent_at: float, is_urgent: bool = False) -> bool:
        """Send a message's parts, each when `max_rate_hz` allows."""
        if not (self._pacer and parts):
            return self._send_now(parts, sent_at, is_counted=False)
        if replaced := self._pacer.hold(parts, sent_at):
            self.relay.lose("rate_limit", count=replaced)
        if is_urgent:
            self._pacer.hurry(parts)
            self._send_due()
        return True

    def _send_due(self) -> None:
        for held in self._pacer.take(time.monotonic()) if self._pacer else ():
            self._send_now(held.parts, held.sent_at, held.is_counted)

    def _send_now(self, parts: Mapping[Hashable, Any], sent_at: float, is_counted: bool) -> bool:
        self.note_wait(sent_at)
        is_sent = self.relay.attempt(self.send, parts)
        self.relay.counts.relayed += is_sent and not is_counted
        self.context.waited_ns = 0
        return is_sent

    def note_wait(self, sent_at: float) -> None:
        self.context.waited_ns = max(int((time.monotonic() - sent_at) * 1e9), 0)
