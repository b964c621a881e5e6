"""What a converter knows about its route, and what it reports back."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from horus_bridge.convert.errors import ConversionError, StaleError
from horus_bridge.messages.declare.fields import fit_text

LOST = "lost"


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


@dataclass
class Context:
    """One for each direction of a route. Only one thread at a time may convert with it."""

    options: Options = Options()
    now: Callable[[], int] = time.time_ns
    report: Callable[[str], object] = lambda message: None
    cuts: dict[str, int] = field(default_factory=dict)
    # How a route of these types can carry everything: `Pair.way_round`.
    way_round: str = ""
    # For each path in `cuts`, what happened to the first message that was cut there.
    reasons: dict[str, str] = field(default_factory=dict)
    # What stateful vias remember between messages.
    memory: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.max_age_ns = int(self.options.max_age_ms * 1e6)
        self.waited_ns = 0
        self._frames = {
            key: getattr(self.options, key).encode() for key in ("frame_id", "child_frame_id")
        }
        self._warned: set[str] = set()
        self._workspaces: dict[str, NDArray[np.uint8]] = {}

    def note_loss(self) -> None:
        """A message did not cross, so the state built from those before it may be wrong."""
        self.memory = {LOST: True}

    def warn_once(self, subject: str, message: str) -> None:
        if subject not in self._warned:
            self._warned.add(subject)
            self.report(message)

    def cut(self, path: str, what: str) -> None:
        self.cuts[path] = self.cuts.get(path, 0) + 1
        self.reasons.setdefault(path, what)
        self.warn_once(f"cut {path}", f"{path} was cut: {what}")

    def fit_text(self, text: bytes, limit: int, path: str) -> bytes:
        if len(text) > limit:
            shown = text[:200].decode(errors="replace")
            self.cut(path, f"it holds {limit} bytes, and {shown!r} has {len(text)}")
        return fit_text(text, limit)

    def fit_list(self, entries: Any, unit: int, limit: int, fixed: bool, path: str) -> Any:
        """A list of `unit` items for each entry, with at most, or if fixed exactly, `limit`."""
        count = len(entries) // unit
        if count > limit:
            self.cut(path, f"it holds {limit} entries, and {count} came")
        elif fixed and count < limit:
            raise ConversionError(f"{path} needs {limit} entries, and {count} came")
        return entries[: limit * unit]

    def stamp(self) -> int:
        """The time for a message that has none."""
        return self.now() if self.options.fill_stamps else 0

    def frame(self, key: str, needed: bool) -> bytes:
        """The frame for a message that has none."""
        frame: bytes = self._frames[key]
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
