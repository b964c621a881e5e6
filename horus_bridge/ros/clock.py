"""The node's clock."""

from __future__ import annotations

import threading
import time

from horus_bridge.config.settings import CLOCK
from horus_bridge.convert.pair import Codec
from horus_bridge.convert.vias.times import SECOND
from horus_bridge.ros.rcl import Profile, RawNode, RawSubscription


class NodeClock:
    """Wall time, or with use_sim_time the newest /clock, which is read only when it is needed."""

    def __init__(self, ros: RawNode) -> None:
        self._ros, self._lock = ros, threading.Lock()
        self._subscription: RawSubscription | None = None
        self._simulated_ns = 0

    @property
    def is_simulated(self) -> bool:
        return self._subscription is not None

    def use_simulation(self, wanted: bool) -> None:
        with self._lock:
            if wanted and not self._subscription:
                self._read = Codec.of_ros(CLOCK).read
                self._subscription = self._ros.subscription(
                    CLOCK, "/clock", Profile(False, False), 1, None
                )
            elif self._subscription and not wanted:
                self._subscription.close()
                self._subscription = None

    def now(self) -> int:
        if self._subscription is None:
            return time.time_ns()
        with self._lock:
            if self._subscription and (taken := self._subscription.take()):
                sec, nanosec = self._read(taken[0])
                self._simulated_ns = max(sec * SECOND + nanosec, 0)
            return self._simulated_ns
