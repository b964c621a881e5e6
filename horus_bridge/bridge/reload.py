"""The node's ~/reload service."""

from __future__ import annotations

import queue
from collections.abc import Callable
from concurrent import futures
from typing import Any, NamedTuple

from std_srvs.srv import Trigger  # type: ignore[import-untyped,unused-ignore]

from horus_bridge.bridge.counts import printable
from horus_bridge.config import changes
from horus_bridge.config.reader import load_config
from horus_bridge.config.settings import Config
from horus_bridge.convert.errors import PairError
from horus_bridge.documents import DocumentError
from horus_bridge.ros.errors import RosError


class ReloadError(Exception):
    """The file is not taken, for a reason that the user can put right."""


_REFUSALS = (DocumentError, PairError, ReloadError, RosError)


class _Request(NamedTuple):
    config: Config
    outcome: futures.Future[str]


class ReloadService:
    """The executor's thread reads the file, which is slow. The supervisor's then applies it."""

    def __init__(
        self, node: Any, config: Config, dicts: str | None, on_change: Callable[[Config], None]
    ) -> None:
        self._logger, self._config = node.get_logger(), config
        self._dicts, self._on_change = dicts, on_change
        self._requests: queue.SimpleQueue[_Request] = queue.SimpleQueue()
        self._is_closed = False
        node.create_service(Trigger, "~/reload", self._answer)

    def serve(self, apply: Callable[[Config], str]) -> None:
        """`apply` says what it changed. If it raises RosError, it has changed nothing."""
        if self._requests.empty():
            return
        config, outcome = self._requests.get()
        try:
            if config.table_entries == self._config.table_entries:
                # Again with the catalog in use, which only this thread may touch.
                config = self._next_version(self._config)
            summary = apply(config)
        except _REFUSALS as error:
            outcome.set_exception(error)
        else:
            self._config = config
            outcome.set_result(summary)

    def close(self) -> None:
        self._is_closed = True

    def _next_version(self, earlier: Config | None = None) -> Config:
        current = self._config
        if current.path is None:
            raise ReloadError("it was started with no config file; restart it with one")
        config = load_config(current.path, self._dicts, earlier)
        if config.is_empty and not current.is_empty:
            raise ReloadError(
                f"{current.path} has no keys, which would let every topic cross with no guards; "
                "if that is what you want, write `auto: true` in it"
            )
        if keys := " and ".join(changes.needing_a_restart(current, config)):
            raise ReloadError(f"{keys} cannot change while it runs; restart it, or undo that")
        return config

    def _reload(self) -> str:
        request = _Request(self._next_version(), futures.Future())
        self._requests.put(request)
        while not futures.wait([request.outcome], 0.1).done:
            if self._is_closed:
                raise ReloadError("it is ending")
        summary = request.outcome.result()
        self._on_change(self._config)
        return f"reloaded {self._config.path}: {summary}"

    def _answer(self, _: Any, response: Any) -> Any:
        try:
            response.message, response.success = printable(self._reload()), True
            self._logger.info(response.message)
        except _REFUSALS as error:
            mistakes = "\n".join(map(printable, str(error).splitlines()))
            response.message = f"the bridge keeps its old config: {mistakes}"
            self._logger.error(response.message)
        return response
