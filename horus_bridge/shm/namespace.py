"""Names and directories under /dev/shm."""

from __future__ import annotations

import os
import re
import stat
import time
from pathlib import Path

from horus_bridge.shm.errors import TopicError

SHM_ROOT = Path("/dev/shm")
LIVENESS_CACHE_S = 0.05


def flatten(name: str) -> str:
    return re.sub(r"[^A-Za-z0-9_]", "_", name)


def topic_name_fault(name: str) -> str | None:
    """Why HORUS or we would refuse this topic name, if so."""
    if not re.fullmatch(r"[A-Za-z0-9_./-]{1,255}", name):
        return "a HORUS topic name is 1 to 255 letters, digits and _ - . /"
    if {"", ".", ".."} & set(name.split("/")):
        return "it would leave the HORUS namespace: no part between slashes may be empty, . or .."
    if name.endswith((".meta", "_fanout")):
        return "HORUS uses the endings .meta and _fanout for files of its own"
    return None


def process_fields(pid: int) -> list[bytes]:
    """/proc/PID/stat from its third field on; empty if there is no such process."""
    try:
        with open(f"/proc/{pid}/stat", "rb", buffering=0) as file:
            return file.read(1024).rpartition(b")")[2].split()
    except (FileNotFoundError, ProcessLookupError):
        return []


class Namespace:
    """One HORUS namespace: `name`, else $HORUS_NAMESPACE, else "default"."""

    def __init__(self, name: str | None = None) -> None:
        flat = flatten(name or os.environ.get("HORUS_NAMESPACE", ""))
        self.name = flat if flat.strip("_") else "default"
        self.base = SHM_ROOT / f"horus_{self.name}"
        self.topics = self.base / "topics"
        self._checked_at = 0.0
        self._alive: dict[int, bool] = {}
        self._ever_alive: dict[int, None] = {}

    def topic_path(self, name: str) -> Path:
        if fault := topic_name_fault(name):
            raise TopicError(f"{name!r} cannot be a topic: {fault}")
        return self.topics / name

    def fault(self) -> str | None:
        """Why this user cannot share the namespace, if so."""
        try:
            status = self.base.lstat()
        except FileNotFoundError:
            return None
        if not stat.S_ISDIR(status.st_mode):
            return f"{self.base} is not a directory; remove it"
        if status.st_uid != os.geteuid():
            return (
                f"{self.base} belongs to user {status.st_uid} and this is user {os.geteuid()}; "
                "run as the same user as HORUS"
            )
        return None

    def make_directory(self, directory: Path) -> None:
        """Create a directory inside the namespace, each level private and none a link."""
        level = SHM_ROOT
        for part in directory.relative_to(SHM_ROOT).parts:
            level /= part
            try:
                level.mkdir(0o700)
            except FileExistsError:
                if level == self.base and (fault := self.fault()):
                    raise TopicError(fault) from None
                if not stat.S_ISDIR(level.lstat().st_mode):
                    raise TopicError(f"{level} is in the way: it is not a directory") from None

    def is_alive(self, pid: int) -> bool:
        """Cached for a moment, since the same few processes appear on many topics."""
        now = time.monotonic()
        if now - self._checked_at > LIVENESS_CACHE_S:
            self._checked_at, self._alive = now, {}
        alive = self._alive.get(pid)
        if alive is None:
            fields = process_fields(pid)
            alive = self._alive[pid] = bool(fields) and fields[0] not in b"ZX"
            if alive and pid not in self._ever_alive:
                self._ever_alive = dict.fromkeys([*self._ever_alive, pid][-1024:])
        return alive

    def has_died(self, pid: int) -> bool:
        """True for a process that we saw alive, so not merely one in another pid namespace."""
        return not self.is_alive(pid) and pid in self._ever_alive
