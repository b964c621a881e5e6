"""What docs/deploying.md asks of the machine, for `doctor`."""

from __future__ import annotations

import contextlib
import os
import pwd
import resource
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from horus_bridge.ros.middleware import Middleware
from horus_bridge.shm.namespace import SHM_ROOT, Namespace
from horus_bridge.shm.survey import TopicInfo

# A topic has a ring and may have a fanout file and a pool. ROS takes the rest.
_FILES_PER_TOPIC, _OTHER_FILES = 3, 128
# logind leaves the files of system users alone.
_LAST_SYSTEM_USER = 999
# In rising order of precedence.
_SYSTEMD_FOLDERS = ("usr/lib/systemd", "usr/local/lib/systemd", "run/systemd", "etc/systemd")
_FALSE_WORDS = ("0", "no", "n", "false", "f", "off")
# What Cyclone DDS asks for when it opens a socket.
_LEAST_RECEIVE_BUFFER = 1 << 20


class Check(NamedTuple):
    is_met: bool
    subject: str
    text: str


def machine_checks(
    namespace: Namespace, topics: Sequence[TopicInfo], root: Path = Path("/")
) -> Iterator[Check]:
    yield open_files(len(topics))
    if (root / "run/systemd/system").is_dir():
        yield removal_at_logout(os.geteuid(), root)
    yield from _hidden_processes(namespace, topics)
    yield from private_shared_memory(root)


def middleware_checks(middleware: Middleware, root: Path = Path("/")) -> Iterator[Check]:
    limit = _read(root / "proc/sys/net/core/rmem_max").strip()
    if middleware.is_local_by_udp and limit.isdecimal() and int(limit) < _LEAST_RECEIVE_BUFFER:
        text = (
            f"a socket may buffer only {int(limit) >> 10} KiB, and {middleware.name} sends frames "
            "through sockets, so they come late or not at all; "
            "run sysctl -w net.core.rmem_max=16777216"
        )
        yield Check(False, "sockets", text)


def open_files(topics: int) -> Check:
    limit = resource.getrlimit(resource.RLIMIT_NOFILE)[0]
    needed = _OTHER_FILES + _FILES_PER_TOPIC * topics
    if limit >= needed:
        return Check(True, "files", f"a process may open {limit}")
    text = (
        f"a process may open {limit}, and the bridge can need {needed} for {topics} topics; raise "
        "the limit (ulimit -n 65536, LimitNOFILE=65536 or docker run --ulimit nofile=65536)"
    )
    return Check(False, "files", text)


def removal_at_logout(user_id: int, root: Path) -> Check:
    name = str(user_id)
    with contextlib.suppress(KeyError):
        name = pwd.getpwuid(user_id).pw_name
    is_spared = user_id <= _LAST_SYSTEM_USER or (root / "var/lib/systemd/linger" / name).exists()
    if is_spared or not _logind_removes_ipc(root):
        return Check(True, "logout", f"systemd keeps this user's files in {SHM_ROOT}")
    text = (
        f"when {name} logs out, systemd deletes HORUS's topics from {SHM_ROOT}, even those in use; "
        f"set RemoveIPC=no in logind.conf, or run loginctl enable-linger {name}"
    )
    return Check(False, "logout", text)


def _logind_removes_ipc(root: Path) -> bool:
    """As logind.conf(5) orders its files. The last setting stands, and the default is yes."""
    folders = [root / folder for folder in _SYSTEMD_FOLDERS]
    main = [folder / "logind.conf" for folder in folders if (folder / "logind.conf").exists()]
    drop_ins = {
        path.name: path for folder in folders for path in folder.glob("logind.conf.d/*.conf")
    }
    removes = True
    for path in [*main[-1:], *(drop_ins[name] for name in sorted(drop_ins))]:
        for line in _read(path).splitlines():
            key, _, value = line.partition("=")
            if key.strip() == "RemoveIPC":
                removes = value.strip().lower() not in _FALSE_WORDS
    return removes


def _hidden_processes(namespace: Namespace, topics: Sequence[TopicInfo]) -> Iterator[Check]:
    """A peer that renews its lease and has no process here is in another pid namespace."""
    hidden = {
        peer.pid
        for topic in topics
        for peer in topic.peers
        if not peer.remote and not namespace.is_alive(peer.pid)
    }
    if hidden:
        text = (
            f"HORUS's topics list the processes {', '.join(map(str, sorted(hidden)[:8]))}, which "
            "cannot be seen from here; unless they have just been killed, they are in another "
            "container, so start each container with --pid=host"
        )
        yield Check(False, "processes", text)


def private_shared_memory(root: Path) -> Iterator[Check]:
    """Docker and Podman give the name `shm` to the one that they make for a container."""
    mounts = [line.split() for line in _read(root / "proc/self/mounts").splitlines()]
    sources = [fields[0] for fields in mounts if fields[1:2] == [str(SHM_ROOT)]]
    if sources[-1:] == ["shm"]:
        text = (
            f"{SHM_ROOT} belongs to this container, so HORUS nodes outside it cannot be reached; "
            "if there are any, start it with --ipc=host"
        )
        yield Check(False, "container", text)


def _read(path: Path) -> str:
    try:
        return path.read_text(errors="replace")
    except OSError:
        return ""
