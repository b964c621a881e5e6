"""The bridge's HORUS topics, each opened once, and its claim to carry them."""

from __future__ import annotations

import contextlib
import os
import resource
import threading
import zlib
from dataclasses import dataclass, field
from pathlib import Path

from horus_bridge.config.kinds import Kind
from horus_bridge.config.settings import RouteSettings
from horus_bridge.shm import ends
from horus_bridge.shm._native import Memory
from horus_bridge.shm.errors import TopicError, TypeMismatchError
from horus_bridge.shm.namespace import Namespace, flatten
from horus_bridge.shm.participants import BRIDGE_TAG
from horus_bridge.shm.region import abandoned, claim_lock_file, remove_topic_file
from horus_bridge.shm.ring import Ring

_CALLS_TO_SETTLE = 3
_WANTED_FILES, _SPARE_FILES = 16_384, 32


class ClaimedError(TopicError):
    """Another bridge carries this pair of topics."""


@dataclass(eq=False)
class SharedRing:
    """Routes on one topic share a ring, which is how each knows what the others wrote."""

    ring: Ring
    lock: threading.Lock = field(default_factory=threading.Lock)
    users: int = 0
    # The supervisor is waiting for the lock, which a costly route would otherwise never leave.
    is_wanted: bool = False
    # What the supervisor has yet to look at.
    has_new_peers: bool = False
    is_check_due: bool = False
    # No route was busy when last asked, and none has had a turn or been tended since.
    are_routes_idle: bool = False
    own_subscriptions: int = 0
    # On any other quiet topic, a peer's death can wait for the next full round.
    has_commands: bool = False
    _counters: bytes = b""
    _pids: frozenset[int] = frozenset()
    _unchanged: int = 0

    def is_dormant(self) -> bool:
        """Whether for several calls nothing was sent or read, and no peer came or went."""
        ring = self.ring
        if (counters := ring.counters()) != self._counters:
            self._counters, self._unchanged = counters, 0
            return False
        self._unchanged += 1
        if self._unchanged <= _CALLS_TO_SETTLE:
            self._pids = frozenset(peer.pid for peer in ring.participants.others())
            return False
        return not self.has_commands or all(map(ring.namespace.is_alive, self._pids))


class Rings:
    def __init__(self, namespace: Namespace, domain: int) -> None:
        self.namespace, self._domain = namespace, domain
        self._open: dict[str, SharedRing] = {}
        self._claims: dict[Path, tuple[Memory, int]] = {}
        self._claim_directory = namespace.base / "horus_bridge" / "claims"
        for path in self._claim_directory.glob("*"):
            with abandoned(path) as fd:
                if fd is not None:
                    path.unlink()

    def is_in_use(self, horus_topic: str) -> bool:
        """Whether any process has the topic open, this one included."""
        with abandoned(self.namespace.topic_path(horus_topic)) as fd:
            return fd is None

    def acquire(self, settings: RouteSettings, ros_topic: str) -> SharedRing:
        _require_spare_files()
        self._claim(settings.horus_topic, ros_topic)
        try:
            shared = self._open.get(settings.horus_topic)
            if shared is None:
                shared = self._open[settings.horus_topic] = SharedRing(self._open_ring(settings))
            if shared.ring.region.is_removed():
                raise TopicError(f"{shared.ring.region.path} was removed")
            shared.ring.header.require(settings.pair.horus.wire, settings.horus_topic)
        except BaseException:
            self._unclaim(settings.horus_topic, ros_topic)
            raise
        shared.users += 1
        return shared

    def release(self, shared: SharedRing, ros_topic: str) -> None:
        ring = shared.ring
        shared.users -= 1
        self._unclaim(ring.name, ros_topic)
        if not shared.users:
            del self._open[ring.name]
            # Its peer may just have been killed, and nobody may look at this pool again.
            with contextlib.closing(ring), contextlib.suppress(TopicError):
                ring.tidy()

    def _open_ring(self, settings: RouteSettings) -> Ring:
        type_, name = settings.pair.horus, settings.horus_topic
        slots = settings.capacity or type_.wire.capacity
        if settings.kind is Kind.STOP:
            slots = max(slots, type_.wire.capacity)  # A small ring could overwrite an engage.
        capacity = None if settings.discovered else slots
        try:
            return ends.open_ring(self.namespace, name, type_, capacity, BRIDGE_TAG)
        except TypeMismatchError:
            path = self.namespace.topic_path(name)
            with abandoned(path) as fd:
                if fd is None or settings.discovered:
                    raise
                # A crash left it, and nothing else would ever remove it.
                remove_topic_file(self.namespace, path)
            return ends.open_ring(self.namespace, name, type_, capacity, BRIDGE_TAG)

    def _claim_path(self, horus_topic: str, ros_topic: str) -> Path:
        # Both names could be too long for one file name.
        digests = (f"{zlib.crc32(name.encode()):08x}" for name in (horus_topic, ros_topic))
        return self._claim_directory / ".".join(
            [str(self._domain), *digests, flatten(horus_topic)[:200]]
        )

    def _claim(self, horus_topic: str, ros_topic: str) -> None:
        """A ring does not say who sent a message, so two bridges would relay each other's."""
        path = self._claim_path(horus_topic, ros_topic)
        lock, users = self._claims.get(path) or (self._lock(path), 0)
        self._claims[path] = lock, users + 1

    def _lock(self, path: Path) -> Memory:
        """A mapping keeps the file's lock, and does not count against the limit of open files."""
        if (fd := claim_lock_file(self.namespace, path)) is None:
            raise ClaimedError(
                "another bridge carries this pair of topics, so this one stands by; "
                "for two directions, give one bridge `direction: both`"
            )
        try:
            return Memory(fd, 1)
        finally:
            os.close(fd)

    def _unclaim(self, horus_topic: str, ros_topic: str) -> None:
        path = self._claim_path(horus_topic, ros_topic)
        lock, users = self._claims.pop(path)
        if users > 1:
            self._claims[path] = lock, users - 1
        else:
            with contextlib.suppress(OSError):
                path.unlink()


def raise_file_limit() -> None:
    """Each HORUS topic takes an open file, and the usual soft limit is 1,024."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = _WANTED_FILES if hard == resource.RLIM_INFINITY else min(hard, _WANTED_FILES)
    if 0 <= soft < wanted:
        resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))


def _require_spare_files() -> None:
    """DDS, discovery and the routes that are open need some too."""
    limit = resource.getrlimit(resource.RLIMIT_NOFILE)[0]
    lowest_free = os.open("/", os.O_PATH)
    os.close(lowest_free)
    if 0 <= limit < lowest_free + _SPARE_FILES:
        raise TopicError(
            f"the bridge is near its limit of {limit} open files; raise it with `ulimit -n`, "
            "or LimitNOFILE in a systemd unit"
        )
