"""The files in which running bridges describe themselves, for `horus-bridge status`.

A bridge holds a lock on its file, so the kernel tells a reader whether it is alive.
"""

from __future__ import annotations

import contextlib
import fcntl
import os
import stat
from collections.abc import Iterator

from horus_bridge.shm.namespace import Namespace

MAX_BYTES = 32 << 20
_FOLDERS = ("horus_bridge", "reports")
_ENDING = ".json"
_SAFELY = os.O_NOFOLLOW | os.O_NONBLOCK | os.O_CLOEXEC
# A file can be replaced between opening it and asking for its lock.
_TRIES = 5


class ReportFile:
    def __init__(self, namespace: Namespace) -> None:
        self._namespace, self._fd = namespace, -1
        self._name = f"{os.getpid()}_{os.urandom(4).hex()}{_ENDING}"
        with contextlib.suppress(OSError), _folder(namespace) as folder:
            for name in os.listdir(folder):
                with contextlib.suppress(OSError):
                    if _read_if_held(folder, name) is None:
                        os.unlink(name, dir_fd=folder)

    def write(self, content: bytes) -> None:
        """Raises OSError or TopicError, and then leaves the earlier content."""
        self._namespace.make_directory(self._namespace.base.joinpath(*_FOLDERS))
        with _folder(self._namespace) as folder:
            # It has no name until it is whole and locked.
            fd = os.open(".", os.O_TMPFILE | os.O_WRONLY, 0o600, dir_fd=folder)
            try:
                fcntl.flock(fd, fcntl.LOCK_EX)
                with open(fd, "wb", closefd=False) as file:
                    file.write(content)
                draft = f"{self._name}.new"
                os.link(f"/proc/self/fd/{fd}", draft, dst_dir_fd=folder)
                os.replace(draft, self._name, src_dir_fd=folder, dst_dir_fd=folder)
                fd, self._fd = self._fd, fd
            finally:
                if fd >= 0:
                    os.close(fd)

    def remove(self) -> None:
        if self._fd >= 0:
            with contextlib.suppress(OSError), _folder(self._namespace) as folder:
                os.unlink(self._name, dir_fd=folder)
            os.close(self._fd)
            self._fd = -1


def read_all(namespace: Namespace) -> dict[str, bytes]:
    """The content of each living bridge's file, by its name."""
    found = {}
    with contextlib.suppress(OSError), _folder(namespace) as folder:
        for name in sorted(os.listdir(folder)):
            with contextlib.suppress(OSError):
                if name.endswith(_ENDING) and (content := _read_if_held(folder, name)) is not None:
                    found[name] = content
    return found


@contextlib.contextmanager
def _folder(namespace: Namespace) -> Iterator[int]:
    """Raises OSError unless each level is a real folder of this user."""
    with contextlib.ExitStack() as opened:
        parent = None
        for part in (str(namespace.base), *_FOLDERS):
            parent = os.open(part, os.O_RDONLY | os.O_DIRECTORY | _SAFELY, dir_fd=parent)
            opened.callback(os.close, parent)
            if os.fstat(parent).st_uid != os.geteuid():
                raise PermissionError(f"{part} belongs to another user")
        assert parent is not None
        yield parent


def _read_if_held(folder: int, name: str) -> bytes | None:
    for _ in range(_TRIES):
        fd = os.open(name, os.O_RDONLY | _SAFELY, dir_fd=folder)
        try:
            if not stat.S_ISREG(os.fstat(fd).st_mode):
                return None
            try:
                fcntl.flock(fd, fcntl.LOCK_SH | fcntl.LOCK_NB)
            except BlockingIOError:
                return os.pread(fd, min(os.fstat(fd).st_size, MAX_BYTES), 0)
            if os.fstat(fd).st_nlink:
                return None
        finally:
            os.close(fd)
    return None
