"""The threads that move messages."""

from __future__ import annotations

import math
import threading
import time
from typing import Any, Protocol

from horus_bridge.shm._native import Bell, Cursor, hasten
from horus_bridge.shm.ends import make_waiter

_LONGEST_WAIT_S = 1.0
# The first of these that has rings to watch polls for the later ones too, and never the reverse.
_SENIORITY = ("commands", "small", "bulk")


class Worker(Protocol):
    # The monotonic time at which `run` is due though nothing has arrived, or infinity.
    deadline: float

    def run(self) -> None: ...


class RelayThread:
    """One thread for many routes, which take turns."""

    def __init__(self, name: str, is_urgent: bool, busy: bool = False) -> None:
        self.waiter, self._is_urgent = make_waiter(busy), is_urgent
        self._workers: dict[Cursor | Bell, Worker] = {}
        self._with_timers: dict[Cursor | Bell, Worker] = {}
        self._timed: tuple[Worker, ...] = ()
        self._changing = threading.RLock()
        self._running = True
        self._thread = threading.Thread(target=self._run, name=name, daemon=True)
        self._thread.start()

    @property
    def is_alive(self) -> bool:
        return self._thread.is_alive()

    def make_bell(self) -> Bell:
        return Bell(self.waiter)

    def add(self, source: Cursor | Bell, worker: Worker, has_timers: bool = True) -> None:
        with self._changing:
            self._workers[source] = worker
            if has_timers:
                self._with_timers[source] = worker
            self.wake()

    def remove(self, source: Cursor | Bell) -> None:
        with self._changing:
            self._workers.pop(source, None)
            self._with_timers.pop(source, None)
            self.wake()

    def wake(self) -> None:
        with self._changing:
            self._timed = tuple(self._with_timers.values())
            self.waiter.watch(self._workers)

    def stop(self) -> None:
        self._running = False
        self.wake()
        self._thread.join()
        self.waiter.team_up((), ())

    def _run(self) -> None:
        if self._is_urgent:
            hasten(threading.get_native_id())
        wait, timeout = self.waiter.wait, _LONGEST_WAIT_S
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


class Threads:
    """Work is placed by its cost, so that no message delays a command. Each starts when needed."""

    def __init__(self, busy_poll: bool) -> None:
        self._busy_poll = busy_poll
        self._started: dict[str, RelayThread] = {}
        self._starting = threading.Lock()

    @property
    def are_alive(self) -> bool:
        return all(thread.is_alive for thread in list(self._started.values()))

    def first_for(self, is_urgent: bool, is_bulk: bool) -> RelayThread:
        if is_bulk and not is_urgent:
            return self.for_costly(is_urgent=False)
        # One core is all that `busy_poll` spends, so the two then share a thread.
        name = "commands" if is_urgent and not self._busy_poll else "small"
        return self._named(name, is_urgent=True, busy=self._busy_poll)

    def for_costly(self, is_urgent: bool) -> RelayThread:
        return self._named("large commands" if is_urgent else "bulk", is_urgent=False)

    def stop(self) -> None:
        while self._started:
            self._started.popitem()[1].stop()

    def _named(self, name: str, is_urgent: bool, busy: bool = False) -> RelayThread:
        with self._starting:
            if name not in self._started:
                self._started[name] = RelayThread(name, is_urgent, busy)
                self._team_up()
            return self._started[name]

    def _team_up(self) -> None:
        team = tuple(self._started[name].waiter for name in _SENIORITY if name in self._started)
        for rank, waiter in enumerate(team):
            waiter.team_up(team[:rank], team[rank + 1 :])
