"""A file of a route's open goals, by which the next bridge cancels those of one that was killed."""

from __future__ import annotations

import contextlib
import os
import re
from collections.abc import Hashable, Iterable
from pathlib import Path

from horus_bridge.shm.namespace import Namespace

_LARGEST = 1 << 20
# A key is a UUID in hex, or a u64.
_KEY = re.compile(rb"^(?:uuid ([0-9a-f]{32})|id (\d{1,19}))$", re.MULTILINE)


class GoalJournal:
    """Open it only while holding the route's claim."""

    def __init__(self, namespace: Namespace, file: str) -> None:
        self._path: Path = namespace.base / "horus_bridge" / "goals" / file
        namespace.make_directory(self._path.parent)
        self._fd = os.open(self._path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o600)
        found = _KEY.findall(os.pread(self._fd, _LARGEST, 0))
        self.orphans: list[Hashable] = [
            bytes.fromhex(uuid.decode()) if uuid else int(number) for uuid, number in found
        ]
        self._keys = self.orphans.copy()

    def note(self, open_goals: Iterable[Hashable]) -> None:
        if (keys := [*self.orphans, *open_goals]) != self._keys:
            self._keys = keys
            lines = (f"uuid {k.hex()}\n" if isinstance(k, bytes) else f"id {k}\n" for k in keys)
            with contextlib.suppress(OSError):  # A full /dev/shm is no reason to stop a goal.
                os.ftruncate(self._fd, os.pwrite(self._fd, "".join(lines).encode(), 0))

    def close(self) -> None:
        if not self.orphans:
            self._path.unlink(missing_ok=True)
        os.close(self._fd)
