"""What a bridge has to say that belongs to no one route."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass

_REMEMBERED = 4096


@dataclass(frozen=True)
class Note:
    text: str
    # Something that should cross does not. Otherwise it is only worth knowing.
    is_problem: bool


class Notes:
    """Each is logged once, and is in `current` for as long as it holds."""

    def __init__(self, warn: Callable[[str], object]) -> None:
        self.current: list[Note] = []
        self._warn = warn
        self._logged: set[str] = set()
        self._gathered: dict[Note, None] = {}

    @contextlib.contextmanager
    def renewed(self) -> Iterator[None]:
        """The notes that are made meanwhile become the current ones."""
        self._gathered = {}
        yield
        self.current = list(self._gathered)

    def problem(self, text: str) -> None:
        self._add(Note(text, is_problem=True))

    def remark(self, text: str) -> None:
        self._add(Note(text, is_problem=False))

    def _add(self, note: Note) -> None:
        self._gathered[note] = None
        if note.text not in self._logged:
            if len(self._logged) >= _REMEMBERED:
                self._logged.clear()
            self._logged.add(note.text)
            self._warn(note.text)
