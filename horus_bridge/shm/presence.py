"""The file by which HORUS's tools list a node."""

from __future__ import annotations

import json
import os
import time
from collections.abc import Mapping

from horus_bridge.shm.namespace import Namespace, flatten, process_fields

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
        flags = os.O_WRONLY | os.O_CREAT | os.O_TRUNC | os.O_NOFOLLOW
        with open(os.open(draft, flags, 0o600), "w") as file:
            file.write(json.dumps(facts))
        draft.replace(self._path)

    def remove(self) -> None:
        self._path.unlink(missing_ok=True)

    def _is_taken(self) -> bool:
        """Whether a live node has our name. Files of killed bridges are removed on the way."""
        taken = False
        for path in self._directory.glob(f"{self._name}*.json"):
            try:
                facts = json.loads(path.read_bytes())
                alive, ours = self._namespace.is_alive(int(facts["pid"])), facts["scheduler"]
            except (OSError, ValueError, KeyError, TypeError):
                continue
            taken |= alive and path.stem == self._name
            if not alive and ours == "horus_bridge":
                path.unlink(missing_ok=True)
        return taken
