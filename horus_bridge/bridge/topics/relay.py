"""What both directions of an open route share: turns, counting, and the delivery rule."""

from __future__ import annotations

import contextlib
import math
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from horus_bridge.bridge.counts import RouteCounts
from horus_bridge.bridge.threads import RelayThread, Threads
from horus_bridge.bridge.topics.ages import Pauses, RouteContext
from horus_bridge.bridge.topics.guardian import Guardian
from horus_bridge.bridge.topics.rings import Rings, SharedRing
from horus_bridge.bridge.topics.rules import RULES
from horus_bridge.bridge.topics.sightings import Sightings
from horus_bridge.config.kinds import Kind
from horus_bridge.config.settings import RouteSettings
from horus_bridge.convert.errors import VALUE_ERRORS, ConversionError, unfit
from horus_bridge.convert.names import ShortNames
from horus_bridge.ros.clock import NodeClock
from horus_bridge.ros.errors import RefusedError
from horus_bridge.ros.graph import Graph
from horus_bridge.ros.rcl import Peer, RawNode
from horus_bridge.shm.errors import OutOfMemoryError

# How long one route moves messages before the others of its thread get a turn.
TURN_S = 0.001
# A route leaves its thread for one that may be slow when a message has this many bytes...
COSTLY_BYTES = 32 << 10
# ...or when several turns in a row have been this long.
_COSTLY_TURN_S, _COSTLY_TURNS = 0.003, 3
# History that rides out a pause of the reader. An image is megabytes, so fewer of those.
SMALL_DEPTH, BULK_DEPTH = 1000, 10


@dataclass(frozen=True)
class SharedParts:
    """What all routes of a bridge use."""

    ros: RawNode
    graph: Graph
    clock: NodeClock
    rings: Rings
    threads: Threads
    guardian: Guardian
    pauses: Pauses
    sightings: Sightings
    logger: Any
    # One for all routes, so that two long frames never get the same short form.
    short_names: ShortNames = field(default_factory=ShortNames)


class QueueFullError(ConversionError):
    reason = "queue_full"


class Relay:
    """The endpoints of a route while it is open.

    Its thread calls `run` and the supervisor the rest, all under the ring's lock.
    """

    def __init__(
        self, settings: RouteSettings, counts: RouteCounts, shared: SharedRing, parts: SharedParts
    ) -> None:
        self.settings, self.counts, self.parts = settings, counts, parts
        self.shared, self.ring, self.lock = shared, shared.ring, shared.lock
        pair, kind = settings.pair, settings.kind
        shared.has_commands |= kind.is_urgent
        self.context = RouteContext(
            replace(settings.options, is_command=kind.is_command),
            parts.clock.now,
            counts.warn,
            counts.cuts,
            pair.way_round(settings.direction),
            parts.short_names,
        )
        self.context.is_simulated = parts.clock.is_simulated
        self.convert = pair.conversion(settings.direction).convert
        self._rehearsals = self.context.aside()
        self.depth = settings.qos.depth or (BULK_DEPTH if settings.is_bulk else SMALL_DEPTH)
        if kind is Kind.STOP:
            self.depth = max(self.depth, SMALL_DEPTH)
        self.thread = parts.threads.first_for(kind.is_urgent, settings.is_bulk)
        self.is_costly = settings.is_bulk and not kind.is_urgent
        self.rule = RULES[kind](self)
        self.is_direct = self.rule.is_direct
        self.deadline = math.inf
        # Why this relay cannot go on. Its route then reopens it.
        self.fault = ""
        self._is_open = True
        self._long_turns = 0

    @property
    def burst_limit(self) -> int:
        return self.depth

    @property
    def is_busy(self) -> bool:
        """Whether `tend` has work though nothing happens in the ring."""
        return False

    @property
    def holds_engage(self) -> bool:
        """Whether it keeps an engaged stop for subscribers that start later."""
        return False

    def drain(self, until: float) -> None:
        """Take what has arrived, up to a monotonic time."""
        raise NotImplementedError

    def emit(self, message: Any) -> None:
        raise NotImplementedError

    def meet(self, peers: Sequence[Peer]) -> list[str]:
        """Adapt to the ROS peers of the right type. Returns the mismatches that remain."""
        raise NotImplementedError

    def move_to(self, thread: RelayThread) -> None:
        raise NotImplementedError

    def release(self) -> None:
        """Close the endpoints."""
        raise NotImplementedError

    def call_again(self) -> None:
        """Ask for another turn, which a ring with unread messages does by itself."""

    def may_be_unread(self, count: int) -> bool:
        return False

    def protect_newest(self, seconds: float = 0) -> None:
        pass

    def entrust(self, messages: Sequence[Any], deadline: float) -> None:
        pass

    def keep_time(self) -> float:
        """Do what is due. Returns when more will be."""
        self.rule.keep_time()
        return self.rule.deadline

    def tend(self) -> None:
        """Upkeep, up to ten times a second."""
        self.context.is_simulated = self.parts.clock.is_simulated
        self.rule.tend()

    def run(self, turn_s: float = TURN_S) -> None:
        if self.shared.is_wanted and self.is_costly:
            time.sleep(TURN_S)
            self.call_again()
            return
        with self.lock:
            if not self._is_open or self.fault:
                return
            try:
                began, cpu = time.monotonic(), self._long_turns and time.thread_time()
                self.drain(began + turn_s)
                if not self.is_direct:
                    self.deadline = self.keep_time()
                if time.monotonic() - began > _COSTLY_TURN_S:
                    self._note_long_turn(cpu)
                else:
                    self._long_turns = 0
            except Exception as error:  # The thread's other routes must go on.
                self.give_up(error)
            self.shared.are_routes_idle = False

    def note_timers(self) -> None:
        """Call after the supervisor may have changed the rule's timers."""
        if self.rule.deadline < self.deadline:
            self.deadline = self.rule.deadline
            self.thread.wake()

    def leave_for_costly_thread(self) -> None:
        self.is_costly = True
        self.counts.inform("its messages are costly, so they go by the thread for such messages")
        self.move_to(self.parts.threads.for_costly(self.settings.kind.is_urgent))

    def give_up(self, error: Exception) -> None:
        self.fault, self.deadline = str(error) or repr(error), math.inf
        self.rest("the route has failed")

    def rest(self, why: str) -> None:
        """Send what the rule owes when messages stop. It never raises."""
        try:
            self.rule.end(why)
        except Exception as error:
            self.counts.fail(f"could not send the stop: {error}")

    def halt(self, why: str) -> None:
        """Relay nothing more."""
        if self._is_open:
            self._is_open, self.deadline = False, math.inf
            self.rest(why)

    def close(self) -> None:
        self.halt("the route is closing")
        self.release()

    def deliver(self, payload: Any) -> None:
        """The whole way of a message whose rule is direct."""
        try:
            for message in self.convert(payload, self.context):
                self.emit(message)
            self.counts.relayed += 1
        except Exception as error:
            self._count_failure(error)

    def deliver_together(self, payloads: Iterable[Any], until: float) -> None:
        """Converts several and then emits them, so each half finds its code in the caches.

        It takes no more of `payloads` after a monotonic time.
        """
        converted = []
        try:
            for payload in payloads:
                try:
                    converted.append(messages := tuple(self.convert(payload, self.context)))
                    # A large message lies in a buffer that the next would overwrite.
                    if messages and type(messages[-1]) is not bytes:
                        break
                except Exception as error:
                    self._count_failure(error)
                if time.monotonic() > until:
                    break
        finally:
            for messages in converted:
                try:
                    for message in messages:
                        self.emit(message)
                    self.counts.relayed += 1
                except Exception as error:
                    self._count_failure(error)

    def rehearse(self, payload: Any) -> None:
        """Convert an earlier message again and discard it, to warm the caches for the next."""
        with contextlib.suppress(Exception):  # It was counted when it came.
            self.convert(payload, self._rehearsals)

    def attempt(self, step: Callable[..., object], *arguments: Any) -> bool:
        try:
            step(*arguments)
        except Exception as error:
            self._count_failure(error)
            return False
        return True

    def lose(self, reason: str, why: str = "", count: int = 1) -> None:
        self.counts.drop(reason, why, count)
        self.rule.note_loss(reason)

    def _count_failure(self, error: Exception) -> None:
        if isinstance(error, ConversionError):
            self.lose(error.reason, str(error))
        elif isinstance(error, OutOfMemoryError):
            self.lose("out_of_memory", str(error))
        elif isinstance(error, RefusedError):
            self.lose("refused_by_dds", str(error))
        elif isinstance(error, VALUE_ERRORS):
            self.lose(ConversionError.reason, str(unfit(error)))
        else:
            # An outer step may see the same error again.
            if not self.fault:
                self.lose("route_failed", str(error))
            self.fault = str(error) or repr(error)
            raise error

    def _note_long_turn(self, cpu_before: float) -> None:
        """After the first, it must have been our own work, and no wait for a core."""
        is_work = not cpu_before or time.thread_time() - cpu_before > _COSTLY_TURN_S
        self._long_turns = self._long_turns + 1 if is_work else 0
        is_movable = not (self.is_costly or self.settings.kind.is_urgent)
        if is_movable and self._long_turns >= _COSTLY_TURNS:
            self.leave_for_costly_thread()
