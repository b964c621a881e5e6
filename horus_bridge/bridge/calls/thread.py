"""The thread that moves calls."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Iterable
from typing import Protocol

from horus_bridge.calls.pace import Pace
from horus_bridge.shm._native import Bell, Cursor, Waiter, hasten
from horus_bridge.shm.ends import SHORTEST_SLEEP_NS

# It bounds the delay of a HORUS client's first call after a silence, and sets the cost of idling.
_LONGEST_SLEEP_NS = 5_000_000
_LONGEST_WAIT_S = 1.0


class Worker(Protocol):
    # The monotonic time at which `run` is due though nothing has arrived.
    due_at: float

    def run(self) -> None: ...


class CallThread:
    """One for all call routes. Nothing that it does waits for a server."""

    def __init__(self) -> None:
        self._waiter, self._pace = Waiter(SHORTEST_SLEEP_NS, _LONGEST_SLEEP_NS, 0), Pace()
        self.expect = self._pace.expect
        self._lock = threading.Lock()
        self._owners: dict[Cursor | Bell, Worker] = {}
        self._workers: tuple[Worker, ...] = ()
        self._running = True
        self._native = threading.Thread(target=self._run, name="calls", daemon=True)
        self._native.start()

    @property
    def is_alive(self) -> bool:
        return self._native.is_alive()

    def make_bell(self) -> Bell:
        return Bell(self._waiter)

    def watch(self, worker: Worker, sources: Iterable[Cursor | Bell]) -> None:
        """Replaces the worker's sources."""
        with self._lock:
            kept = {source: owner for source, owner in self._owners.items() if owner is not worker}
            self._owners = kept | dict.fromkeys(sources, worker)
            self._workers = tuple(dict.fromkeys(self._owners.values()))
            self._waiter.watch(self._owners)

    def stop(self) -> None:
        self._running = False
        self._waiter.watch(())
        self._native.join()

    def _run(self) -> None:
        hasten(threading.get_native_id())
        timeout = _LONGEST_WAIT_S
        while self._running:
            sources = self._waiter.wait(timeout)
            ready = [self._owners.get(source) for source in sources]
            now, soonest = time.monotonic(), math.inf
            for worker in self._workers:
                if worker in ready or worker.due_at <= now:
                    worker.run()
                soonest = min(soonest, worker.due_at)
            pause = self._pace.pause()
            pause = pause if pause < _LONGEST_SLEEP_NS / 1e9 else _LONGEST_WAIT_S
            timeout = min(soonest - time.monotonic(), pause)
