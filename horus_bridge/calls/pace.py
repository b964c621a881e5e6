"""How closely to watch a ring for a message that is expected."""

from __future__ import annotations

import time

_SHORTEST_S = 25e-6
# The share of the time so far that the next look may come late.
_LATENESS = 0.2


class Pace:
    """HORUS wakes nobody. An answer comes at once or much later, so look ever less often."""

    def __init__(self) -> None:
        self._since = 0.0

    def expect(self) -> None:
        self._since = time.monotonic()

    def pause(self) -> float:
        return max((time.monotonic() - self._since) * _LATENESS, _SHORTEST_S)
