"""The file by which HORUS's tools list a node."""

from __future__ import annotations

import contextlib
import json
import os
import time
from collections.abc import Mapping

from horus_bridge.shm.namespace import Namespace, flatten, process_fields
from horus_bridge.shm.region import open_plain_file, write_anew

_MOST_BYTES = 1 << 20
_START_TIME_FIELD = 22 - 3


class PresenceFile:
    def __init__(self, namespace: Namespace, node_name: str) -> None:
        self._namespace, self._pid = namespace, os.getpid()
        name = flatten(node_name.strip("/"))[:200]
        # HORUS keeps these two prefixes for its own networking.
        self._name = f"ros_{name}" if name.startswith(("remote_", "bridged_")) else name
        self._directory = namespace.base / "nodes"
        if self._is_taken():
            self._name += f"_{self._pid}"
        self._path = self._directory / f"{self._name}.json"
        self._started = int(time.time())

    def write(
        self,
        publishes: Mapping[str, str],
        subscribes: Mapping[str, str],
        relayed: int,
        errors: int,
        healthy: bool,
    ) -> None:
        """The two mappings give a type name for each topic."""
        facts = {
            "name": self._name,
            "pid": self._pid,
            "scheduler": "horus_bridge",
            "publishers": [{"topic_name": t, "type_name": n} for t, n in publishes.items()],
            "subscribers": [{"topic_name": t, "type_name": n} for t, n in subscribes.items()],
            "start_time": self._started,
            "pid_start_time": int(process_fields(self._pid)[_START_TIME_FIELD]),
            "priority": 100,
            "tick_count": relayed,
            "error_count": errors,
            "health_status": "Healthy" if healthy else "Warning",
            **dict.fromkeys(("services", "actions", "rt_degradations"), ()),
            **dict.fromkeys(("memory_locked", "preempt_rt"), False),
            **dict.fromkeys(("rate_hz", "achieved_rate_hz"), 0.0),
            **dict.fromkeys(("rt_priority", "pinned_core", "budget_us", "deadline_us")),
        }
        self._namespace.make_directory(self._directory)
        draft = self._path.with_suffix(".json.tmp")
        write_anew(draft, json.dumps(facts))
        draft.replace(self._path)

    def remove(self) -> None:
        with contextlib.suppress(OSError):
            self._path.unlink()

    def _is_taken(self) -> bool:
        """Whether a live node has our name. Files of killed bridges are removed on the way."""
        taken = False
        for path in self._directory.glob(f"{self._name}*.json"):
            try:
                with open(open_plain_file(path, os.O_RDONLY), "rb") as file:
                    facts = json.loads(file.read(_MOST_BYTES))
                alive, ours = self._namespace.is_alive(int(facts["pid"])), facts["scheduler"]
            except (OSError, ValueError, KeyError, TypeError, OverflowError, RecursionError):
                continue
            taken |= alive and path.stem == self._name
            if not alive and ours == "horus_bridge":
                path.unlink(missing_ok=True)
        return taken
