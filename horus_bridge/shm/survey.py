"""Looks at a namespace's topics without opening them as a peer."""

from __future__ import annotations

import os
import time
from collections.abc import Iterable
from dataclasses import dataclass, field

from horus_bridge.shm import header
from horus_bridge.shm.errors import TopicError
from horus_bridge.shm.header import Header, Mode
from horus_bridge.shm.namespace import Namespace, topic_name_fault
from horus_bridge.shm.participants import BRIDGE_TAG, Participant, Role, read_participants

# The headers of these rings often say that they hold data.
_CALL_TYPES = (
    *("ServiceRequest<", "ServiceResponse<", "GoalRequest<"),
    *("ActionFeedback<", "ActionResult<", "JsonWireMessage"),
)
_GATEWAY_FOLDER = ".service_gateway"
_IMPORT_ENDS_AFTER_S = 30.0


@dataclass(frozen=True)
class TopicInfo:
    """A topic file at one moment. It has either a header or a fault."""

    name: str
    header: Header | None = None
    fault: str = ""
    mode: Mode = Mode.Unknown
    total: int = 0
    peers: list[Participant] = field(default_factory=list)
    # It tells a file that was made anew from the one before.
    inode: int = 0
    # The messages that have reached the ring. `total` also counts the sends that it refused.
    head: int = 0

    @property
    def is_plumbing(self) -> bool:
        """Part of a HORUS service, action or scheduler, and so no topic to carry."""
        if self.name.startswith("horus.ctl."):
            return True
        found = self.header
        return bool(found and (not found.is_data or found.type_name.startswith(_CALL_TYPES)))

    def pids(self, role: Role) -> list[int]:
        """The live HORUS processes in a role. Bridges are left out."""
        return [p.pid for p in self.peers if p.roles & role and p.tag != BRIDGE_TAG]

    def has_bridge(self, role: Role) -> bool:
        return any(p.roles & role and p.tag == BRIDGE_TAG for p in self.peers)


def inspect(namespace: Namespace, name: str) -> TopicInfo | None:
    """None if there is no such topic, or its creator has not finished it."""
    path = f"{namespace.topics}/{name}"
    try:
        fd = os.open(path, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK)
        try:
            raw, status = os.pread(fd, header.SIZE, 0), os.fstat(fd)
        finally:
            os.close(fd)
    except OSError:
        return None
    if not raw.startswith(header.MAGIC):
        return None
    try:
        found = Header.parse(raw, status.st_size, path)
    except TopicError as error:
        return TopicInfo(name, fault=str(error))
    peers = [p for p in read_participants(raw) if not p.is_gone(namespace)]
    total, head = (int.from_bytes(raw[at : at + 8], "little") for at in (header.TOTAL, header.HEAD))
    return TopicInfo(name, found, "", Mode(raw[header.MODE]), total, peers, status.st_ino, head)


def survey(namespace: Namespace) -> dict[str, TopicInfo]:
    """Every topic, by name. The .meta files are no guide: several names can share one."""
    topics = {}
    for directory, folders, files in os.walk(namespace.topics):
        if _GATEWAY_FOLDER in folders:
            folders.remove(_GATEWAY_FOLDER)
        prefix = f"{directory}/"[len(str(namespace.topics)) + 1 :]
        for name in sorted(prefix + file for file in files if not file.endswith(".meta")):
            if not topic_name_fault(name) and (info := inspect(namespace, name)):
                topics[name] = info
    return topics


class Imports:
    """The topics that HORUS's networking writes to. It never registers as their publisher."""

    def __init__(self) -> None:
        self._unclaimed_totals: dict[str, int] = {}
        self._written_at: dict[str, float] = {}

    def __contains__(self, name: str) -> bool:
        return name in self._written_at

    def update(self, topics: Iterable[TopicInfo]) -> None:
        """Call with each survey. A total that grows with no publisher gives one away."""
        now, before, written_at = time.monotonic(), self._unclaimed_totals, self._written_at
        self._unclaimed_totals, self._written_at = {}, {}
        for topic in topics:
            if topic.pids(Role.PUBLISHER):
                continue
            last = written_at.get(topic.name)
            if not topic.has_bridge(Role.PUBLISHER):
                self._unclaimed_totals[topic.name] = topic.total
                last = now if topic.total > before.get(topic.name, topic.total) else last
            elif last is not None:
                last = now  # Its messages cannot be told from the bridge's.
            if last is not None and now - last < _IMPORT_ENDS_AFTER_S:
                self._written_at[topic.name] = last
