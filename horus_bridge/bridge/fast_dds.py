"""Gives Fast DDS room for frames.

All of a process's topics share one 512 KiB segment. A frame overflows it, and a small message
that is lost beside it waits until it is sent again.
"""

from __future__ import annotations

import contextlib
import os
import shutil
import time
from pathlib import Path

from horus_bridge.bridge.spec import Config
from horus_bridge.shm.namespace import SHM_ROOT
from horus_bridge.shm.region import abandoned

_PROFILE = Path(__file__).with_suffix(".xml")
_VARIABLE, _OLD_VARIABLE = "FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE"
_USERS_VARIABLES = (_VARIABLE, _OLD_VARIABLE, "FASTDDS_BUILTIN_TRANSPORTS")
_USERS_FILES = ("DEFAULT_FASTDDS_PROFILES.xml", "DEFAULT_FASTRTPS_PROFILES.xml")
# The profile's 32 MiB, with Fast DDS's bookkeeping.
_SEGMENT_SIZES = range(33 << 20, 34 << 20)
# A smaller /dev/shm needs its room for HORUS.
_LEAST_FREE = 256 << 20


def profile_variables(config: Config) -> dict[str, str]:
    """What to add to the environment. Nothing where the user has settings, or no frame leaves."""
    is_needed = config.auto or any(route.is_bulk and route.to_ros for route in config.routes)
    is_users = any(map(os.environ.get, _USERS_VARIABLES)) or any(map(os.path.exists, _USERS_FILES))
    if is_users or not is_needed or shutil.disk_usage(SHM_ROOT).free < _LEAST_FREE:
        return {}
    folders = os.environ.get("LD_LIBRARY_PATH", "").split(os.pathsep)
    is_version_3 = any(os.path.exists(f"{folder}/libfastdds.so") for folder in folders)
    return {_VARIABLE if is_version_3 else _OLD_VARIABLE: str(_PROFILE)}


def remove_abandoned_segments() -> None:
    """Those of killed bridges, which Fast DDS never removes. A live one's lock file is held."""
    for lock in SHM_ROOT.glob(f"fast*_{'[0-9a-f]' * 16}_el"):
        segment = lock.with_name(lock.name.removesuffix("_el"))
        with contextlib.suppress(OSError):
            status = segment.lstat()
            is_ours = status.st_size in _SEGMENT_SIZES and status.st_uid == os.geteuid()
            # A new lock file is not held for a moment.
            if is_ours and time.time() - lock.lstat().st_mtime > 1:
                with abandoned(lock) as fd:
                    if fd is not None:
                        segment.unlink()
                        lock.unlink()
