"""`max_rate_hz`, for messages whose parts each have a newest: a frame, a motor or a control."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

# Keys come from messages, so there is a limit to how many are remembered.
_MOST_KEYS = 20_000


@dataclass
class Held:
    """A message that waits for its turn. It is relayed if any of its parts is."""

    parts: dict[Hashable, Any]
    sent_at: float
    is_counted: bool = False


class Pacer:
    def __init__(self, rate_hz: float) -> None:
        self._period = 1 / rate_hz
        self._holders: dict[Hashable, Held] = {}
        self._next_turns: dict[Hashable, float] = {}

    @property
    def deadline(self) -> float:
        return min((self._next_turns.get(key, 0) for key in self._holders), default=math.inf)

    def hold(self, parts: Mapping[Hashable, Any], sent_at: float) -> int:
        """Returns how many waiting messages this one has replaced whole."""
        held, replaced = Held(dict(parts), sent_at), 0
        for key in parts:
            if older := self._holders.pop(key, None):
                del older.parts[key]
                replaced += not older.parts and not older.is_counted
            self._holders[key] = held
        return replaced

    def take(self, now: float) -> list[Held]:
        """The parts whose turn has come, oldest message first."""
        if len(self._next_turns) > _MOST_KEYS:
            self._next_turns = {key: at for key, at in self._next_turns.items() if at > now}
        due: dict[int, Held] = {}
        for key, held in list(self._holders.items()):
            if self._next_turns.get(key, 0) <= now:
                taken = due.setdefault(id(held), Held({}, held.sent_at, held.is_counted))
                taken.parts[key], held.is_counted = held.parts.pop(key), True
                self._next_turns[key] = now + self._period
                del self._holders[key]
        return list(due.values())

    def hurry(self, keys: Mapping[Hashable, Any]) -> None:
        """Give these their turn now."""
        for key in keys:
            self._next_turns.pop(key, None)

    def clear(self) -> int:
        """Returns how many messages were waiting whole."""
        waiting = {id(held) for held in self._holders.values() if not held.is_counted}
        self._holders.clear()
        return len(waiting)
