"""What both directions of an open route share: converting, pacing and stopping."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from horus_bridge.bridge.counts import RouteCounts
from horus_bridge.bridge.threads import RelayThread
from horus_bridge.bridge.topics.rings import SharedRing
from horus_bridge.config.settings import RouteSettings
from horus_bridge.convert.context import Context
from horus_bridge.convert.errors import VALUE_ERRORS, ConversionError, unfit
from horus_bridge.convert.transforms import StaticTransforms
from horus_bridge.convert.velocities import stop_command
from horus_bridge.ros.errors import RefusedError
from horus_bridge.ros.rcl import Peer, RawNode
from horus_bridge.shm.errors import OutOfMemoryError

# Messages that one route moves before the others of its thread get a turn.
BATCH = 32
# History that rides out a pause of the reader. A frame is megabytes, so fewer of those.
SMALL_DEPTH, BULK_DEPTH = 1000, 10


@dataclass(frozen=True)
class RelayParts:
    """What a relay is connected to."""

    settings: RouteSettings
    counts: RouteCounts
    shared: SharedRing
    ros: RawNode
    thread: RelayThread
    now: Callable[[], int]


class Relay:
    """Its thread calls `run` and the supervisor the rest, all under the ring's lock."""

    def __init__(self, parts: RelayParts) -> None:
        settings = self.settings = parts.settings
        self.counts, self.ros, self.thread = parts.counts, parts.ros, parts.thread
        self.shared, self.ring, self.lock = parts.shared, parts.shared.ring, parts.shared.lock
        self.context = Context(settings.options, parts.now, self.counts.warn, self.counts.cuts)
        self.depth = settings.qos.depth or (BULK_DEPTH if settings.is_bulk else SMALL_DEPTH)
        self.convert = settings.pair.conversion(settings.direction).convert
        self.static = StaticTransforms() if settings.is_static_tf else None
        self.has_timers = bool(settings.max_rate_hz or settings.stop_after_ms)
        self.deadline = math.inf
        # Why this relay cannot go on. Its route then reopens it.
        self.fault = ""
        # Whether a message may go straight to `deliver`.
        self.is_direct = not self.has_timers and not settings.options.max_age_ms
        self._is_open = True
        self._held: tuple[Any, float] | None = None
        self._next_turn, self._stop_at = 0.0, math.inf

    def drain(self) -> None:
        """Take what has arrived, and `offer` or `deliver` each message."""
        raise NotImplementedError

    def forward(self, payload: Any) -> bool:
        """Convert and send one message. False if it was dropped, and counted."""
        raise NotImplementedError

    def emit(self, payload: Any) -> bool:
        """Send what is already converted. False if there was no room."""
        raise NotImplementedError

    def meet(self, peers: Sequence[Peer]) -> list[str]:
        """Adapt to the ROS peers of the right type. Returns the mismatches that remain."""
        raise NotImplementedError

    def tend(self) -> None:
        """Upkeep, ten times a second."""

    def release(self) -> None:
        """Close the endpoints."""
        raise NotImplementedError

    def run(self) -> None:
        with self.lock:
            if not self._is_open or self.fault:
                return
            try:
                self.drain()
                if self.has_timers:
                    self._keep_time()
            except Exception as error:  # The thread's other routes must go on.
                self.give_up(error)

    def give_up(self, error: Exception) -> None:
        self.fault, self.deadline = str(error) or repr(error), math.inf

    def close(self) -> None:
        self._is_open, self.deadline = False, math.inf
        try:
            if self._held:
                self.counts.drop("rate_limit")
            if self._stop_at < math.inf and not self.fault:
                self._stop("the route is closing")
        finally:
            self._held = None
            self.release()

    def offer(self, payload: Any, born: float) -> None:
        """`born` is the monotonic time at which the source sent it, or the earliest it can have."""
        if not self.settings.max_rate_hz:
            self._deliver_timed(payload, born)
            return
        if self._held:
            self.lose("rate_limit")
        self._held = (bytes(payload) if type(payload) is memoryview else payload), born

    def deliver(self, payload: Any) -> bool:
        try:
            if self.forward(payload):
                self.counts.relayed += 1
                return True
        except ConversionError as error:
            self.lose(error.reason, str(error))
        except OutOfMemoryError as error:
            self.lose("out_of_memory", str(error))
        except RefusedError as error:
            self.lose("refused_by_dds", str(error))
        except VALUE_ERRORS as error:
            self.lose(ConversionError.reason, str(unfit(error)))
        except Exception as error:
            self.lose("route_failed", str(error))
            raise
        return False

    def lose(self, reason: str, why: str = "", count: int = 1) -> None:
        self.counts.drop(reason, why, count)
        self.context.note_loss()

    def _deliver_timed(self, payload: Any, born: float) -> None:
        now = time.monotonic()
        self.context.waited_ns = int((now - born) * 1e9)
        if self.deliver(payload):
            if self.settings.max_rate_hz:
                self._next_turn = now + 1 / self.settings.max_rate_hz
            if self.settings.stop_after_ms:
                self._stop_at = now + self.settings.stop_after_ms / 1000
        self.context.waited_ns = 0

    def _keep_time(self) -> None:
        now = time.monotonic()
        if self._held and now >= self._next_turn:
            held, self._held = self._held, None
            self._deliver_timed(*held)
        if not self._held and now >= self._stop_at:
            self._stop(f"its source has been silent for {self.settings.stop_after_ms:g} ms")
        self.deadline = self._next_turn if self._held else self._stop_at

    def _stop(self, why: str) -> None:
        self._stop_at = math.inf
        sent = [
            self.emit(payload)
            for payload in stop_command(self.settings.pair, self.settings.direction, self.context)
        ]
        if False in sent:
            # A full queue must not cost the stop, so try again.
            self._stop_at = time.monotonic() + self.settings.stop_after_ms / 1000
        else:
            self.counts.stops += 1
            self.counts.inform(f"sent a zero command, since {why}")
