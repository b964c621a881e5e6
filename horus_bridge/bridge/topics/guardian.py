"""The bridge's end of the process that stops HORUS bases when the bridge itself cannot."""

from __future__ import annotations

import contextlib
import os
import select
import socket
import subprocess
import sys
from collections.abc import Sequence
from typing import Any

from horus_bridge.shm import guardian
from horus_bridge.shm.errors import TopicError
from horus_bridge.shm.namespace import Namespace
from horus_bridge.shm.ring import Ring

_START_PATIENCE_S = 20


class Guardian:
    """It starts with the first route that needs it."""

    def __init__(self, namespace: Namespace) -> None:
        self._namespace = namespace
        self._process: subprocess.Popen[bytes] | None = None
        self._line: socket.socket | None = None

    @property
    def has_died(self) -> bool:
        return self._process is not None and self._process.poll() is not None

    def start(self) -> None:
        """Returns once it is running. Routes renew their orders within a second."""
        if self._process and not self.has_died:
            return
        ours, theirs = socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-m", guardian.__name__, self._namespace.name],
                stdin=theirs.fileno(),
                stdout=subprocess.DEVNULL,
                # It must import what we have, and nothing from the working directory.
                cwd="/",
                env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
                # So that a signal to the terminal's processes does not end it with the bridge.
                start_new_session=True,
            )
        poll = select.poll()
        poll.register(ours, select.POLLIN)
        if not (poll.poll(_START_PATIENCE_S * 1000) and ours.recv(1)):
            self._process.kill()
            ours.close()
            raise TopicError("the process that stops the base if the bridge dies did not start")
        ours.setblocking(False)
        self._line = ours

    def entrust(self, route: int, ring: Ring, messages: Sequence[Any], deadline: float) -> None:
        # A full or broken line costs one renewal, and must not cost a command.
        with contextlib.suppress(OSError):
            if self._line:
                self._line.send(guardian.encode_order(route, ring, messages, deadline))

    def close(self) -> None:
        if self._line and self._process:
            self._line.close()
            with contextlib.suppress(subprocess.TimeoutExpired):
                self._process.wait(1)
