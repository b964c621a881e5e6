"""The rule for emergency stops."""

from __future__ import annotations

import math
import time
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

from horus_bridge.bridge.topics.rules.outlet import Outlet
from horus_bridge.bridge.topics.rules.reading import Converted, ReadingRule, Values, View
from horus_bridge.config.kinds import HORUS_STOPS
from horus_bridge.messages import SafetyStatus
from horus_bridge.shm.backlog import STALL_S

# Releases that come closer together than this are a backlog, and no heartbeat.
_BURST_GAP_S = 0.005


class StopRule(ReadingRule):
    """An engage always crosses, at once. Only a release can be too old, too soon or superseded."""

    def __init__(self, relay: Outlet) -> None:
        super().__init__(relay)
        self._view = View(self.settings, is_ros=self.settings.pair.horus not in HORUS_STOPS)
        self._was_engaged = True
        self._releases = 0
        self._engaged_at = self._sent_at = -math.inf

    def is_engage(self, payload: Any) -> bool:
        return self._says_engage(self.read_aside(self._view, payload))

    def yields(self, payload: Any) -> bool:
        return not self.is_engage(payload)

    def judge(self, payload: Any, converted: Converted, sent_at: float) -> bool:
        is_engage = self._says_engage(self._view.read(payload, converted.messages))
        is_urgent, self._was_engaged = is_engage or self._was_engaged, is_engage
        if not is_urgent and self._would_overwrite_engage():
            self.relay.lose("superseded")
            return False
        return self.offer({None: (converted, is_engage)}, sent_at, is_urgent)

    def send(self, parts: Mapping[Hashable, Any]) -> None:
        converted, is_engage = parts[None]
        if not is_engage and self.context.options.max_age_ms:
            self.context.require_fresh(converted.stamp_ns)
        for message in converted.messages:
            self.relay.emit(message)
        self._sent_at, self._releases = time.monotonic(), 0 if is_engage else self._releases + 1
        if is_engage:
            self._engaged_at = self._sent_at
            self.relay.protect_newest(STALL_S)

    def _would_overwrite_engage(self) -> bool:
        """Repeated releases fill half of the queue at once, and the rest over a stall's length."""
        now, half, sent = time.monotonic(), self.relay.burst_limit, self._releases + 1
        if sent < half or now - self._engaged_at >= STALL_S:
            return False
        is_early = sent + 1 > half + (half - 1) * (now - self._engaged_at) / STALL_S
        return now - self._sent_at < _BURST_GAP_S or (is_early and self.relay.may_be_unread(sent))

    def _says_engage(self, entries: Sequence[Values]) -> bool:
        return any(
            _is_engaged(dict(zip(self._view.index, values, strict=True))) for values in entries
        )


def _is_engaged(fields: Mapping[str, Any]) -> bool:
    if "estop_engaged" in fields:
        is_sound = all(fields[name] for name in ("enabled", "watchdog_ok", "limits_ok", "comms_ok"))
        has_fault = fields["fault_code"] or fields["mode"] == SafetyStatus.MODE_SAFE_STOP
        return bool(fields["estop_engaged"] or has_fault or not is_sound)
    return bool(fields["engaged"] if "engaged" in fields else fields["data"])
