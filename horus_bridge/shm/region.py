"""A shared file: created without a race, locked while in use, removed by its last user."""

from __future__ import annotations

import contextlib
import errno
import fcntl
import json
import os
import stat
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from horus_bridge.shm._native import Memory
from horus_bridge.shm.errors import OutOfMemoryError, TopicError
from horus_bridge.shm.namespace import Namespace, flatten

CREATOR_PATIENCE_S = 2.0


@dataclass(frozen=True)
class Blueprint:
    """A new file: its length and its first bytes. `commit` reserves memory for all of it."""

    size: int
    start: bytes
    commit: bool = False


def try_lock(fd: int, kind: int = fcntl.LOCK_EX) -> bool:
    try:
        fcntl.flock(fd, kind | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


def open_plain_file(path: Path, flags: int) -> int:
    """Raises OSError for a link, a pipe or a folder, and never waits for one."""
    fd = os.open(path, flags | os.O_NOFOLLOW | os.O_NONBLOCK, 0o600)
    if not stat.S_ISREG(os.fstat(fd).st_mode):
        os.close(fd)
        raise OSError(errno.EINVAL, "it is not a plain file; remove it", str(path))
    return fd


def write_anew(path: Path, text: str) -> None:
    """Whatever has that name is replaced, and never opened."""
    path.unlink(missing_ok=True)
    with open(open_plain_file(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL), "w") as file:
        file.write(text)


def claim_lock_file(namespace: Namespace, path: Path) -> int | None:
    """The descriptor that now holds this lock file, or None if another does."""
    namespace.make_directory(path.parent)
    while True:
        try:
            fd = open_plain_file(path, os.O_RDWR | os.O_CREAT)
        except OSError as error:
            raise TopicError(f"cannot open {path}: {error.strerror}") from None
        locked = try_lock(fd)
        if locked and os.fstat(fd).st_nlink:
            return fd
        os.close(fd)
        if not locked:
            return None


@contextlib.contextmanager
def abandoned(path: Path) -> Iterator[int | None]:
    """The file, locked, if it is a plain one that no process has in use."""
    try:
        fd = open_plain_file(path, os.O_RDONLY)
    except OSError:
        yield None
        return
    try:
        yield fd if try_lock(fd) and os.fstat(fd).st_nlink else None
    finally:
        os.close(fd)


class Region:
    """Opens `path`, or creates it from the blueprint. Without one, a missing file is an error."""

    def __init__(
        self,
        namespace: Namespace,
        path: Path,
        magic: bytes,
        blueprint: Callable[[], Blueprint] | None,
        magic_at: int = 0,
    ) -> None:
        self.path, self._namespace, self._pid, self._fd = path, namespace, os.getpid(), -1
        try:
            if blueprint:
                namespace.make_directory(path.parent)
            self._open(blueprint)
            self._await_magic(magic, magic_at)
            self.remap()
        except OSError as error:
            self.detach()
            raise self._explain(error) from None
        except BaseException:
            self.detach()
            raise

    def remap(self) -> None:
        self.memory = Memory(self._fd, os.fstat(self._fd).st_size)
        self.view = memoryview(self.memory)

    def read(self, offset: int, size: int) -> bytes:
        """Unlike the mapping, this cannot fault on a page that has no memory behind it."""
        return os.pread(self._fd, size, offset)

    def commit(self, offset: int, size: int) -> None:
        """Reserve memory now: touching a mapped page of a full /dev/shm would raise SIGBUS."""
        try:
            if size:
                os.posix_fallocate(self._fd, offset, size)
        except OSError as error:
            raise self._explain(error) from None

    def is_removed(self) -> bool:
        return os.fstat(self._fd).st_nlink == 0

    @contextlib.contextmanager
    def alone(self) -> Iterator[bool]:
        """Whether no other handle has the file. While true, none can open it."""
        try:
            yield try_lock(self._fd)
        finally:
            fcntl.flock(self._fd, fcntl.LOCK_SH)

    def detach(self) -> None:
        """Let go, and leave the file."""
        if self._fd >= 0:
            if self._pid == os.getpid():
                # The mapping would keep the lock for as long as any view of it lives.
                fcntl.flock(self._fd, fcntl.LOCK_UN)
            os.close(self._fd)
            self._fd = -1

    def close(self, before_removal: Callable[[], None] | None = None) -> None:
        """Let go, and remove the file if this was its last user."""
        try:
            ours = self._fd >= 0 and self._pid == os.getpid()
            if ours and try_lock(self._fd) and not self.is_removed():
                if before_removal:
                    before_removal()
                remove_topic_file(self._namespace, self.path)
        finally:
            self.detach()

    def _open(self, blueprint: Callable[[], Blueprint] | None) -> None:
        while True:
            try:
                self._fd = open_plain_file(self.path, os.O_RDWR)
            except FileNotFoundError:
                if blueprint is None:
                    raise
                with contextlib.suppress(FileExistsError):
                    return self._create(blueprint())
            else:
                self._share()
                if not self.is_removed():
                    return None
            self.detach()

    def _share(self) -> None:
        deadline = time.monotonic() + CREATOR_PATIENCE_S / 4
        while not try_lock(self._fd, fcntl.LOCK_SH):
            if time.monotonic() > deadline:
                raise TopicError(f"{self.path} is locked by a process that does not let go of it")
            time.sleep(0.0005)

    def _create(self, blueprint: Blueprint) -> None:
        # Built unnamed, so that nobody ever sees it half made.
        self._fd = os.open(self.path.parent, os.O_TMPFILE | os.O_RDWR, 0o600)
        fcntl.flock(self._fd, fcntl.LOCK_SH)
        os.ftruncate(self._fd, blueprint.size)
        self.commit(0, blueprint.size if blueprint.commit else len(blueprint.start))
        os.pwrite(self._fd, blueprint.start, 0)
        directory = os.open(self.path.parent, os.O_PATH)
        try:
            os.link(f"/proc/self/fd/{self._fd}", self.path.name, dst_dir_fd=directory)
        finally:
            os.close(directory)
        if meta := _meta_path(self._namespace, self.path):
            name = str(self.path.relative_to(self._namespace.topics))
            facts = {"name": name, "size": blueprint.size, "creator_pid": self._pid}
            # Only a description: HORUS itself does without it when it cannot be written.
            with contextlib.suppress(OSError):
                write_anew(meta, json.dumps({**facts, "created_at": int(time.time())}))

    def _await_magic(self, magic: bytes, offset: int) -> None:
        age = max(time.time() - os.fstat(self._fd).st_ctime, 0)
        deadline = time.monotonic() + CREATOR_PATIENCE_S - age
        while (found := self.read(offset, len(magic))) != magic:
            if found.strip(b"\0") or time.monotonic() > deadline:
                raise TopicError(
                    f"{self.path} is corrupt or not a HORUS file: its magic number is wrong; "
                    "stop its users and remove it"
                )
            time.sleep(0.002)

    def _explain(self, error: OSError) -> TopicError:
        if error.errno == errno.ENOSPC:
            return OutOfMemoryError(
                f"/dev/shm is full, so {self.path} has no room; enlarge it "
                "(docker run --shm-size=1g, or mount -o remount,size=1G /dev/shm) "
                "or give topics a smaller capacity"
            )
        return TopicError(f"cannot open {self.path}: {error.strerror}")


def remove_topic_file(namespace: Namespace, path: Path) -> None:
    """Call only while holding the file's exclusive lock."""
    if meta := _meta_path(namespace, path):
        with contextlib.suppress(OSError):
            meta.unlink()
    path.unlink(missing_ok=True)


def _meta_path(namespace: Namespace, path: Path) -> Path | None:
    if not path.is_relative_to(namespace.topics):
        return None
    return namespace.topics / f"{flatten(str(path.relative_to(namespace.topics)))}.meta"
