"""What a delivery rule may use of its relay."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, Protocol

import numpy as np

from horus_bridge.bridge.counts import RouteCounts
from horus_bridge.bridge.topics.ages import RouteContext
from horus_bridge.config.settings import RouteSettings
from horus_bridge.convert.pair import Converter
from horus_bridge.messages import Tensor


class Outlet(Protocol):
    settings: RouteSettings
    counts: RouteCounts
    context: RouteContext
    convert: Converter

    @property
    def burst_limit(self) -> int:
        """How many messages can be sent at once with none of them overwritten."""

    def emit(self, message: Any) -> None:
        """Send what is already converted. Raises if it is not taken."""

    def attempt(self, step: Callable[..., object], *arguments: Any) -> bool:
        """Run a step of one message's way. False if it failed, and the drop was counted."""

    def lose(self, reason: str, why: str = "", count: int = 1) -> None: ...

    def may_be_unread(self, count: int) -> bool:
        """Whether a HORUS subscriber may have yet to read all of the newest so many messages."""

    def protect_newest(self, seconds: float = 0) -> None:
        """The message that was just sent must reach even a subscriber that is paused."""

    def entrust(self, messages: Sequence[Any], deadline: float) -> None:
        """Have these sent if the bridge dies, or is not heard from by then. None withdraws them."""


def own_copy(payload: Any) -> Any:
    """A payload that stays valid when the next message is taken or converted."""
    if isinstance(payload, Tensor):
        return Tensor.wrap(payload.to_numpy().copy(), payload.dtype)
    if isinstance(payload, np.ndarray):
        return payload.copy()
    if type(payload) is memoryview:
        # numpy copies a large one without holding the GIL.
        return np.array(payload).data
    return payload
