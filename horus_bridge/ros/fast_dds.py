"""The bridge's own Fast DDS settings, and what killed processes leave of Fast DDS."""

from __future__ import annotations

import contextlib
import os
import shutil
import time
from collections.abc import Iterator
from pathlib import Path

from horus_bridge.config.settings import Config
from horus_bridge.ros.middleware import FAST_DDS_2_PROFILE, FAST_DDS_PROFILE
from horus_bridge.shm.namespace import SHM_ROOT
from horus_bridge.shm.region import abandoned

_USERS_VARIABLES = (
    FAST_DDS_PROFILE,
    FAST_DDS_2_PROFILE,
    "FASTDDS_BUILTIN_TRANSPORTS",
    "RMW_FASTRTPS_USE_QOS_FROM_XML",
)
_USERS_FILES = ("DEFAULT_FASTDDS_PROFILES.xml", "DEFAULT_FASTRTPS_PROFILES.xml")
# Users point their own nodes at these files, so they keep their place.
_PROFILES = Path(__file__).parents[1] / "bridge"
# The profile's 32 MiB, with bookkeeping that is 24 KiB in Humble's Fast DDS and over 1 MiB later.
_SEGMENT_SIZES = range(32 << 20, 34 << 20)
# A smaller /dev/shm needs its room for HORUS.
_LEAST_FREE = 256 << 20
# A process has two ports. Fast DDS tries 100 for each, and the live nodes need some of those.
_MOST_PORTS_AVOIDED = 32
# A new lock file is not held for a moment. Removing a file wants more certainty than avoiding it.
_AVOIDED_AFTER_S, _REMOVED_AFTER_S = 0.25, 1


def apply_profile(config: Config) -> bool:
    """Call before ROS starts. False where the user has Fast DDS settings, which then stand."""
    if any(map(os.environ.get, _USERS_VARIABLES)) or any(map(os.path.exists, _USERS_FILES)):
        return False
    routes = (*config.routes, *config.isaac_routes)
    has_frames = config.auto or any(route.is_bulk and route.to_ros for route in routes)
    has_room = shutil.disk_usage(SHM_ROOT).free >= _LEAST_FREE
    name = "fast_dds_frames.xml" if has_frames and has_room else "fast_dds_small.xml"
    folders = os.environ.get("LD_LIBRARY_PATH", "").split(os.pathsep)
    is_version_3 = any(os.path.exists(f"{folder}/libfastdds.so") for folder in folders)
    os.environ[FAST_DDS_PROFILE if is_version_3 else FAST_DDS_2_PROFILE] = str(_PROFILES / name)
    return True


def calm_timer_thread() -> None:
    """Each publish wakes it, and it would take the core from the thread that published."""
    for task in Path("/proc/self/task").iterdir():
        with contextlib.suppress(OSError):
            name, thread = (task / "comm").read_bytes(), int(task.name)
            if name.startswith(b"dds.ev.") and os.sched_getscheduler(thread) == os.SCHED_OTHER:
                os.sched_setscheduler(thread, os.SCHED_BATCH, os.sched_param(0))


@contextlib.contextmanager
def avoiding_dead_ports() -> Iterator[None]:
    """A node that is made within this does not get the port of a process that was killed.

    A port is the file in which a process receives. Fast DDS would replace the dead one's file,
    while publishers write on into the old one: for 3 s, or for ever if they miss the death.
    It passes over a port whose lock is held, so we hold those locks meanwhile.
    """
    locks = []
    for lock in SHM_ROOT.glob("fast*_port[0-9]*_el"):
        with contextlib.suppress(OSError):
            age = time.time() - lock.lstat().st_mtime
            if abs(age) > _AVOIDED_AFTER_S and _guarded_by(lock).exists():
                locks.append((age, lock))
    with contextlib.ExitStack() as held:
        dead = 0
        for _, lock in sorted(locks):
            if dead < _MOST_PORTS_AVOIDED:
                dead += held.enter_context(abandoned(lock)) is not None
        yield


def _guarded_by(lock: Path) -> Path:
    return lock.with_name(lock.name.removesuffix("_el"))


def remove_abandoned_segments() -> None:
    """Those of killed bridges, which Fast DDS never removes. A live one's lock file is held."""
    for lock in SHM_ROOT.glob(f"fast*_{'[0-9a-f]' * 16}_el"):
        segment = _guarded_by(lock)
        with contextlib.suppress(OSError):
            status = segment.lstat()
            is_ours = status.st_size in _SEGMENT_SIZES and status.st_uid == os.geteuid()
            if is_ours and time.time() - lock.lstat().st_mtime > _REMOVED_AFTER_S:
                with abandoned(lock) as fd:
                    if fd is not None:
                        segment.unlink()
                        lock.unlink()
