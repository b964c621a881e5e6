"""Tells systemd that the bridge is ready, alive or stopping, as sd_notify(3) describes."""

from __future__ import annotations

import contextlib
import os
import socket
import time

# A report can be late or lost, so several are sent in each of the watchdog's periods.
_REPORTS_PER_PERIOD = 4


class ServiceManager:
    """It does nothing unless systemd started the bridge, and never blocks or raises."""

    def __init__(self) -> None:
        address = os.environ.get("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        self._gap_s = _watchdog_period_s() / _REPORTS_PER_PERIOD
        self._due_at = 0.0

    def ready(self, status: str) -> None:
        self._send(f"READY=1\nSTATUS={' '.join(status.split())}")

    def alive(self) -> None:
        """Call it as often as the bridge has shown that it works."""
        if self._gap_s and (now := time.monotonic()) >= self._due_at:
            self._due_at = now + self._gap_s
            self._send("WATCHDOG=1")

    def stopping(self) -> None:
        self._send("STOPPING=1")

    def _send(self, text: str) -> None:
        if not self._address:
            return
        with (
            contextlib.suppress(OSError),
            socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender,
        ):
            sender.sendto(text.encode(errors="replace"), socket.MSG_DONTWAIT, self._address)


def _watchdog_period_s() -> float:
    """0 if there is none. WATCHDOG_PID is not compared, since under `ros2 launch` it names the
    launcher, and NotifyAccess=all then lets the bridge answer for it."""
    microseconds = os.environ.get("WATCHDOG_USEC", "")
    return int(microseconds) / 1e6 if microseconds.isascii() and microseconds.isdigit() else 0.0
