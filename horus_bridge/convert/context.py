"""What a converter knows about its route, and what it reports back."""

from __future__ import annotations

import json
import re
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from horus_bridge.convert.errors import ConversionError, StaleError
from horus_bridge.convert.names import ShortNames, holds_a_name
from horus_bridge.messages.declare.fields import fit_text

LOST = "lost"
# In bytes of UTF-8.
LONGEST_CHARACTER = 4


@dataclass(frozen=True)
class Options:
    """The route keys that converters read."""

    frame_id: str = ""
    child_frame_id: str = ""
    fill_stamps: bool = True
    max_age_ms: float = 0
    joints: tuple[str, ...] = ()
    sample_rate: int = 0
    channels: int = 0
    # The shape in which ROS messages reach a dict topic: "ros" or "horus".
    dicts: str = "ros"
    # Field paths or globs whose loss is neither counted nor warned about.
    accept_loss: tuple[str, ...] = ()
    # False once a route knows that its messages make no robot act. True can then stand for 1.0.
    is_command: bool = True


def covers(globs: Iterable[str], path: str) -> bool:
    """Whether a glob names the field or one that holds it. Only * is special: [0] is an entry."""
    patterns = (".*".join(map(re.escape, re.split(r"\*+", glob))) for glob in globs)
    return any(re.match(rf"{pattern}($|[.\[])", path) for pattern in patterns)


def _shown(value: Any) -> Any:
    if isinstance(value, bytes):
        return json.dumps(value[:200].decode(errors="replace"), ensure_ascii=False)
    return f"{value:g}" if isinstance(value, float) else value


def _filled_in(template: str, values: Sequence[Any]) -> str:
    return template.format(*map(_shown, values)) if values else template


@dataclass
class Context:
    """One for each direction of a route. Only one thread at a time may convert with it."""

    options: Options = Options()
    now: Callable[[], int] = time.time_ns
    report: Callable[[str], object] = lambda message: None
    cuts: dict[str, int] = field(default_factory=dict)
    # How a route of these types can carry everything: `Pair.way_round`.
    way_round: str = ""
    # Share one between routes, so that a long frame has the same short form on each.
    names: ShortNames = field(default_factory=ShortNames)
    # For each path in `cuts`, what happened to the first message that was cut there.
    reasons: dict[str, str] = field(default_factory=dict)
    # What stateful vias remember between messages.
    memory: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.max_age_ns = int(self.options.max_age_ms * 1e6)
        self.waited_ns = 0
        self.frames = {
            key: getattr(self.options, key).encode() for key in ("frame_id", "child_frame_id")
        }
        self._accepted: dict[str, bool] = {}
        self._warned: set[str] = set()
        self._workspaces: dict[str, NDArray[np.uint8]] = {}

    def note_loss(self) -> None:
        """A message did not cross, so the state built from those before it may be wrong."""
        self.memory = {LOST: True}

    def warn_once(self, subject: str, message: str) -> None:
        if subject not in self._warned:
            self._warned.add(subject)
            self.report(message)

    def accepts(self, path: str) -> bool:
        if path not in self._accepted:
            self._accepted[path] = covers(self.options.accept_loss, path)
        return self._accepted[path]

    def cut(self, path: str, what: str, *values: Any, remedy: str = "") -> None:
        """Count a value that would not come back from the other side, and warn of the first.

        Any `values` fill the {} of `what` and `remedy`, but only for that warning.
        """
        if path in self.reasons:
            self.cuts[path] = self.cuts.get(path, 0) + 1
        elif not (self._accepted.get(path) or self.accepts(path)):
            self.cuts[path] = self.cuts.get(path, 0) + 1
            self.reasons[path] = _filled_in(what, values)
            advice = self.advice(path, _filled_in(remedy, values))
            self.report(f"{path} was cut: {self.reasons[path]}{advice}")

    def cut_times(self, times: int, path: str, what: str, *values: Any, remedy: str = "") -> None:
        """The same cut in several entries of a list."""
        if times:
            self.cut(path, what, *values, remedy=remedy)
            if path in self.reasons:
                self.cuts[path] += times - 1

    def refuse(self, path: str, what: str, *values: Any) -> None:
        """For a loss that changes what a robot does: the message crosses only if it is accepted."""
        if not self.accepts(path):
            raise ConversionError(
                f"without {path} the robot would act differently: "
                f"{_filled_in(what, values)}{self.advice(path)}"
            )

    def advice(self, path: str = "", remedy: str = "") -> str:
        """The sentences that follow the report of a loss."""
        sentences = (
            remedy,
            self.way_round and f"To carry everything, {self.way_round}",
            path and f"To accept the loss, give the route `accept_loss: [{json.dumps(path)}]`",
        )
        return "".join(f". {sentence}" for sentence in sentences if sentence)

    def fit_text(self, text: bytes, limit: int, path: str) -> bytes:
        # A name that just fits can be what a longer one was cut to, less a part of a character.
        if len(text) <= limit - LONGEST_CHARACTER:
            return text
        is_name = holds_a_name(path)
        short = self.names.shorten(text, limit) if is_name else fit_text(text, limit)
        if short != text:
            if is_name and not text.startswith(short):
                self.warn_once(
                    f"names {path}",
                    f"two names in {path} start with the same {limit} bytes, so {_shown(text)} "
                    f"arrives as {_shown(short)}; shorten them",
                )
            self.cut(path, "it holds {} bytes, so {} became {}", limit, text, short)
        return short

    def fit_list(self, entries: Any, unit: int, limit: int, fixed: bool, path: str) -> Any:
        """A list of `unit` items for each entry, with at most, or if fixed exactly, `limit`."""
        count = len(entries) // unit
        if count > limit:
            self.cut(path, "it holds {} entries, and {} came", limit, count)
        elif fixed and count < limit:
            raise ConversionError(f"{path} needs {limit} entries, and {count} came")
        return entries[: limit * unit]

    def stamp(self) -> int:
        """The time for a message that has none."""
        return self.now() if self.options.fill_stamps else 0

    def frame(self, key: str, needed: bool) -> bytes:
        """The frame for a message that has none."""
        frame: bytes = self.frames[key]
        if needed and not frame and key not in self._warned:
            self.warn_once(key, f"a message has no {key}; give the route one with `{key}:`")
        return frame

    def check_age(self, stamp_ns: int) -> None:
        """Call only with a `max_age_ns`. A message with no stamp is as old as its wait."""
        age = self.now() - stamp_ns if stamp_ns else self.waited_ns
        if age > self.max_age_ns:
            limit = self.options.max_age_ms
            raise StaleError(f"a message is {age / 1e6:.0f} ms old, and max_age_ms is {limit:g}")

    def workspace(self, size: int, purpose: str = "via") -> NDArray[np.uint8]:
        """Valid until the next message. Fresh pages would cost more than the copy."""
        space = self._workspaces.get(purpose)
        if space is None or len(space) < size:
            space = self._workspaces[purpose] = np.empty(size + size // 8, np.uint8)
        return space[:size]

    def join(self, parts: Sequence[Any], size: int) -> NDArray[np.uint8]:
        """A large message. numpy copies it without holding the GIL."""
        arrays = [np.frombuffer(part, np.uint8) for part in parts]
        return np.concatenate(arrays, out=self.workspace(size, "message"))
