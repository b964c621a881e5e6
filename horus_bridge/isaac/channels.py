"""A route's end at the socket. It lasts while the route's relays come and go."""

from __future__ import annotations

import collections
import threading
from collections.abc import Callable
from typing import NamedTuple, cast

from horus_bridge.bridge.topics.relay import QueueFullError, SharedParts
from horus_bridge.config.isaac import IsaacRouteSettings, IsaacSettings
from horus_bridge.isaac.clocks import Times, header_times
from horus_bridge.isaac.framing import Framing
from horus_bridge.isaac.pairs import IsaacPair
from horus_bridge.isaac.server import Peer, Server
from horus_bridge.isaac.values import Message

_MOST_MESSAGES, _MOST_BYTES = 1000, 64 << 20
_BEHIND = "Isaac sends faster than the route converts; send less often, or set max_rate_hz"


class Arrival(NamedTuple):
    message: Message
    times: Times
    size: int


class Loss(NamedTuple):
    reason: str
    why: str


class Inlet:
    """The server's thread fills it, and the relay's empties it."""

    def __init__(self, settings: IsaacRouteSettings) -> None:
        self.struct = cast(IsaacPair, settings.isaac_pair).struct
        self.senders: set[Peer] = set()
        # Tells the relay that there is something to take. None while the route is not open.
        self.ring: Callable[[], None] | None = None
        self._lock, self._bytes = threading.Lock(), 0
        # None stands for a sender that has gone.
        self._events: collections.deque[Arrival | None] = collections.deque()
        self._losses: dict[str, tuple[str, int]] = {}

    def put(self, event: Arrival | Loss | None) -> None:
        with self._lock:
            if isinstance(event, Loss):
                self._lose(*event)
            else:
                self._events.append(event)
                self._bytes += event.size if event else 0
            while len(self._events) > _MOST_MESSAGES or (
                self._bytes > _MOST_BYTES and len(self._events) > 2
            ):
                if oldest := self._events.popleft():
                    self._bytes -= oldest.size
                    self._lose("queue_full", _BEHIND)
        if ring := self.ring:
            ring()

    def take(self) -> Arrival | None:
        """Raises IndexError when it is empty."""
        with self._lock:
            event = self._events.popleft()
            self._bytes -= event.size if event else 0
            return event

    def take_losses(self) -> dict[str, tuple[str, int]]:
        """For each reason, its last cause and its count."""
        with self._lock:
            losses, self._losses = self._losses, {}
            return losses

    def _lose(self, reason: str, why: str) -> None:
        self._losses[reason] = why, self._losses.get(reason, ("", 0))[1] + 1


class Exit:
    """Sends a route's messages to every peer."""

    def __init__(
        self,
        settings: IsaacRouteSettings,
        section: IsaacSettings,
        server: Server,
        parts: SharedParts,
    ) -> None:
        self._channel, self._is_urgent = settings.channel, settings.kind.is_urgent
        self._proto = cast(IsaacPair, settings.isaac_pair).struct.id
        self._section, self.server, self._parts = section, server, parts
        self._framing = Framing(section.schemas)
        # Messages that counted as relayed, and were still waiting when their peer went.
        self.unsent = 0
        self._arrivals = server.arrivals

    def has_new_peer(self) -> bool:
        """Since the last call."""
        before, self._arrivals = self._arrivals, self.server.arrivals
        return before != self._arrivals

    def send(self, message: Message) -> None:
        section = self._section
        times = header_times(self._parts, section.clock == "ros", message.stamp_ns)
        limit = section.max_message_mb << 20
        data = self._framing.join(self._channel, self._proto, *times, message, limit)
        if not self.server.send(data, self, self._is_urgent):
            raise QueueFullError("an Isaac peer reads too slowly")
