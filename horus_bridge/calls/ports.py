"""The two ends of a service or an action, whatever their dialect.

A `Callers` port stands where a server would, and takes what clients send. A `Server` port stands
where a client would. Every payload passes as a dict of fields by name.
"""

from __future__ import annotations

import abc
import contextlib
import enum
import math
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from horus_bridge.shm._native import Cursor

Fields = dict[str, Any]


class CallError(RuntimeError):
    """A call gave no answer. `reason` is the word that it is counted under."""

    def __init__(self, text: str, reason: str = "failed") -> None:
        super().__init__(text)
        self.reason = reason


class Outcome(enum.Enum):
    SUCCEEDED = "succeeded"
    ABORTED = "aborted"
    CANCELED = "canceled"
    REJECTED = "rejected"


@dataclass
class Request:
    """A service request or a goal. Its port knows the caller by `token`, which is None if lost."""

    token: Any
    fields: Fields | CallError
    # The longest that it may have waited, in seconds.
    age: float = 0


@dataclass
class Cancel:
    token: Any


@dataclass
class CancelAll:
    """It follows a Cancel for each goal of the port, and is meant for other clients' goals."""


@dataclass
class Answer:
    key: Hashable
    fields: Fields | CallError


@dataclass
class Accepted:
    key: Hashable
    # The server has said nothing, and its dialect has no word for acceptance.
    is_assumed: bool = False


@dataclass
class Feedback:
    key: Hashable
    fields: Fields | CallError


@dataclass
class Ended:
    key: Hashable
    outcome: Outcome
    result: Fields | None = None
    error: str = ""


GoalOrder = Request | Cancel | CancelAll
GoalNews = Accepted | Feedback | Ended


class Port:
    """Only one thread at a time may use it. What it opens goes on `owned`."""

    def __init__(self) -> None:
        self.owned = contextlib.ExitStack()
        # The monotonic time at which `take` is due though no cursor is ready.
        self.due_at = math.inf

    @contextlib.contextmanager
    def opening(self) -> Iterator[None]:
        """Closes what is open so far, if the rest fails."""
        try:
            yield
        except BaseException:
            self.owned.close()
            raise

    def cursors(self) -> Iterable[Cursor]:
        """`take` is due when one of these is ready."""
        return ()

    def tend(self) -> None:
        """Call several times a second."""

    def close(self) -> None:
        self.owned.close()


class Callers(Port, abc.ABC):
    @abc.abstractmethod
    def offer(self, wanted: bool) -> None:
        """Show clients a server, or none."""

    def has_rival(self) -> bool:
        """Whether another server takes the same requests, so that this port leaves them."""
        return False


class Server(Port, abc.ABC):
    # What to tell the user of a call that was sent and got no answer.
    timeout_hint = "unless the server has begun it, it will not run"

    @abc.abstractmethod
    def servers(self) -> frozenset[Hashable]:
        """An identity for each live server."""

    def fault(self) -> str:
        """Why nothing may be sent now, if so."""
        count = len(self.servers())
        if count > 1:
            return f"{count} processes serve this name, and each would run the call; keep one"
        return "" if count else "no server is running"

    @abc.abstractmethod
    def send(self, fields: Fields) -> Hashable | None:
        """The key of the call, or None if there is no room yet. Raises CallError."""

    @abc.abstractmethod
    def withdraw(self, key: Hashable) -> None:
        """Forget a call. If the server has not taken it yet, it never will."""


class ServiceCallers(Callers):
    # Whether `fail` reaches the caller.
    has_errors = True

    @abc.abstractmethod
    def take(self) -> Iterable[Request]: ...

    @abc.abstractmethod
    def answer(self, token: Any, fields: Fields) -> None:
        """Raises CallError if the fields cannot go, and the call is then still open."""

    @abc.abstractmethod
    def fail(self, token: Any, text: str) -> None: ...


class ServiceServerPort(Server):
    @abc.abstractmethod
    def take(self) -> Iterable[Answer]: ...


class GoalCallers(Callers):
    @abc.abstractmethod
    def take(self) -> Iterable[GoalOrder]: ...

    @abc.abstractmethod
    def accept(self, token: Any) -> None: ...

    @abc.abstractmethod
    def feedback(self, token: Any, fields: Fields) -> None:
        """Raises CallError if the fields cannot go."""

    @abc.abstractmethod
    def finish(self, token: Any, outcome: Outcome, result: Fields | None, error: str) -> None:
        """Raises CallError if the result cannot go, and the goal is then still open."""

    def is_abandoned(self, token: Any) -> bool:
        """Whether the goal's client is gone."""
        return False


class GoalServerPort(Server):
    @abc.abstractmethod
    def take(self) -> Iterable[GoalNews]: ...

    @abc.abstractmethod
    def cancel(self, key: Hashable) -> None: ...

    def cancel_all(self) -> None:
        """Also the goals of other clients, where the dialect can."""
