"""A file of a route's open goals, by which those that a bridge lost track of are canceled."""

from __future__ import annotations

import contextlib
import os
import re
from collections.abc import Hashable, Iterable
from pathlib import Path
from typing import NamedTuple

from horus_bridge.calls.survey import Dialect
from horus_bridge.config.calls import CallSettings
from horus_bridge.shm.namespace import Namespace

_LARGEST = 1 << 20
# A key is a UUID in hex, or a u64.
_KEY = re.compile(rb"^(?:uuid ([0-9a-f]{32})|id (\d{1,19}))$", re.MULTILINE)
_ROUTE = re.compile(rb"route (python|rust|cpp) ([\w/]+) ([\w./-]+)\n(?:uuid|id) ")
_LONGEST_START = 1024


class UnfinishedAction(NamedTuple):
    dialect: Dialect
    ros_type: str
    horus_name: str


def _folder(namespace: Namespace) -> Path:
    return namespace.base / "horus_bridge" / "goals"


def unfinished_actions(namespace: Namespace, domain: int) -> list[UnfinishedAction]:
    """Those with goals that may be running, which need a route even if their clients have gone."""
    found = []
    for path in _folder(namespace).glob(f"{domain}.*"):
        with contextlib.suppress(OSError):
            with open(os.open(path, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK), "rb") as file:
                route = _ROUTE.match(file.read(_LONGEST_START) or b"")
            if route:
                dialect, ros_type, name = (part.decode() for part in route.groups())
                found.append(UnfinishedAction(Dialect(dialect), ros_type, name))
    return found


class GoalJournal:
    """Open it only while holding the route's claim."""

    def __init__(self, namespace: Namespace, file: str, settings: CallSettings) -> None:
        self._path = _folder(namespace) / file
        self._title = f"route {settings.dialect} {settings.ros_type} {settings.horus_name}\n"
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
            text = self._title + "".join(lines)
            with contextlib.suppress(OSError):  # A full /dev/shm is no reason to stop a goal.
                os.ftruncate(self._fd, os.pwrite(self._fd, text.encode(), 0))

    def close(self) -> None:
        if not self.orphans:
            self._path.unlink(missing_ok=True)
        os.close(self._fd)
