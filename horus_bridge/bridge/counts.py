"""What became of each message of a route, and what the user is told."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

LOG_PERIOD_S = 5.0
# Drops that the user asked for, or that nobody misses.
INTENDED = frozenset(("no_listener", "rate_limit", "no_joints", "abandoned", "closed"))
# Its reason alone is no trouble. A cause that is given with it is.
_HARMLESS = "superseded"


def printable(text: str) -> str:
    """Text can come from a message, whose newlines and escapes must not reach a terminal."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


class RouteCounts:
    """It outlives a route's endpoints, so the counts go on when they are reopened."""

    def __init__(self, title: str, logger: Any) -> None:
        self.title, self._logger = title, logger
        self.relayed = self.stops = 0
        self.dropped: dict[str, int] = {}
        self.cuts: dict[str, int] = {}
        self.last_error = ""
        self.troubled_at = -LOG_PERIOD_S
        self._logged_at: dict[str, float] = {}

    def drop(self, reason: str, why: str = "", count: int = 1) -> None:
        total = self.dropped[reason] = self.dropped.get(reason, 0) + count
        why = printable(why)
        if reason not in INTENDED and (why or reason != _HARMLESS):
            self.last_error, self.troubled_at = why, time.monotonic()
        if why:
            self._throttled(reason, lambda: f"dropped {total} so far as {reason}: {why}")

    def warn(self, message: str) -> None:
        self._logger.warning(printable(f"{self.title}: {message}"))

    def inform(self, message: str) -> None:
        self._logger.info(printable(f"{self.title}: {message}"))

    def fail(self, message: str) -> None:
        self.last_error = printable(message)
        self._logger.error(printable(f"{self.title}: {message}"))

    def _throttled(self, subject: str, message: Callable[[], str]) -> None:
        now = time.monotonic()
        if now - self._logged_at.get(subject, -LOG_PERIOD_S) >= LOG_PERIOD_S:
            self._logged_at[subject] = now
            self.warn(message())
