"""The threads that move messages."""

from __future__ import annotations

import math
import threading
import time
from typing import Any, Protocol

from horus_bridge.shm._native import Bell, Cursor, hasten
from horus_bridge.shm.ends import make_waiter

_LONGEST_WAIT_S = 1.0


class Worker(Protocol):
    # The monotonic time at which `run` is due though nothing has arrived, or infinity.
    deadline: float
    has_timers: bool

    def run(self) -> None: ...


class RelayThread:
    """One thread for many routes. Bulk data has its own, so that no command waits behind it."""

    def __init__(self, name: str, is_urgent: bool, busy: bool = False) -> None:
        self._waiter, self._is_urgent = make_waiter(busy), is_urgent
        self._workers: dict[Cursor | Bell, Worker] = {}
        self._timed: tuple[Worker, ...] = ()
        self._running = True
        self._native = threading.Thread(target=self._run, name=name, daemon=True)
        self._native.start()

    @property
    def is_alive(self) -> bool:
        return self._native.is_alive()

    def make_bell(self) -> Bell:
        return Bell(self._waiter)

    def add(self, source: Cursor | Bell, worker: Worker) -> None:
        self._workers[source] = worker
        self._watch()

    def remove(self, source: Cursor | Bell) -> None:
        self._workers.pop(source, None)
        self._watch()

    def stop(self) -> None:
        self._running = False
        self._watch()
        self._native.join()

    def _watch(self) -> None:
        self._timed = tuple(worker for worker in self._workers.values() if worker.has_timers)
        self._waiter.watch(self._workers)

    def _run(self) -> None:
        if self._is_urgent:
            hasten(threading.get_native_id())
        wait, timeout = self._waiter.wait, _LONGEST_WAIT_S
        find: Any = self._workers.get
        while self._running:
            for source in wait(timeout):
                if worker := find(source):
                    worker.run()
            timeout = self._run_timers() if self._timed else _LONGEST_WAIT_S

    def _run_timers(self) -> float:
        now, soonest = time.monotonic(), math.inf
        for worker in self._timed:
            if worker.deadline <= now:
                worker.run()
            soonest = min(soonest, worker.deadline)
        return min(soonest - time.monotonic(), _LONGEST_WAIT_S)
