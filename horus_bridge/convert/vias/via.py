"""What a via is."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

Values = tuple[Any, ...]


@dataclass(frozen=True)
class Via:
    """A named pair of functions, for what a table cannot say.

    Each takes a Context and one side's leaves, and returns the other side's. `horus` and `ros`
    give the kinds of those leaves. A record in a result may stop short; the rest is defaults.
    """

    name: str
    horus: str
    ros: str
    to_ros: Callable[..., Values] | None
    to_horus: Callable[..., Any] | None
    # What does not reach HORUS.
    loses: str = ""
    # `to_horus` returns a list of results, and each becomes a message.
    repeats: bool = False


def numbers(count: int) -> str:
    return " ".join(["number"] * count)


def unchanged(context: object, *values: Any) -> Values:
    return values
