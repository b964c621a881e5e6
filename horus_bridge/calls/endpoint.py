"""What the library's clients and servers have in common."""

from __future__ import annotations

import abc
import math
import threading
import time
import weakref
from collections.abc import Callable
from typing import Any, Generic, TypeVar

from horus_bridge.calls.pace import Pace
from horus_bridge.calls.ports import Port
from horus_bridge.shm import ends
from horus_bridge.shm.errors import TopicError

P = TypeVar("P", bound=Port)

TEND_PERIOD_S = 0.02


class Endpoint(abc.ABC, Generic[P]):
    """It has no thread: it works whenever one of its methods is called, from any thread."""

    def __init__(self, name: str, port: P) -> None:
        self.name, self._port = name, port
        self._lock, self._pace, self._waiter = threading.RLock(), Pace(), ends.make_waiter()
        self._waiter.watch(port.cursors())
        self._close_port = weakref.finalize(self, port.close)
        self._tended_at = 0.0

    def close(self) -> None:
        with self._lock:
            if self._close_port.alive:
                self._end_calls()
                self._waiter.watch(())
                self._close_port()

    def __enter__(self) -> Any:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.name!r})"

    @abc.abstractmethod
    def _work(self) -> None:
        """Deal with whatever has come."""

    def _check_peers(self) -> None:
        """End the calls whose other party is gone."""

    def _end_calls(self) -> None:
        """Before closing."""

    def _require_open(self) -> None:
        if not self._close_port.alive:
            raise TopicError(f"{self!r} is closed")

    def _step(self) -> None:
        with self._lock:
            self._require_open()
            self._work()
            if (now := time.monotonic()) - self._tended_at > TEND_PERIOD_S:
                self._tended_at = now
                self._port.tend()
                self._check_peers()

    def _work_until(self, condition: Callable[[], object], timeout: float | None) -> bool:
        deadline = math.inf if timeout is None else time.monotonic() + timeout
        while True:
            self._step()
            now = time.monotonic()
            if (is_met := bool(condition())) or now >= deadline:
                return is_met
            left = min(deadline, self._port.due_at) - now
            self._waiter.wait(min(left, self._pace.pause(), TEND_PERIOD_S))
