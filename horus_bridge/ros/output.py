"""Keeps a middleware's own messages out of output that a program will read."""

from __future__ import annotations

import os
import sys


def reserve_stdout() -> None:
    """From now on only `print` reaches the standard output. Fast DDS 2 logs errors there."""
    sys.stdout.flush()
    sys.stdout = os.fdopen(os.dup(1), "w", encoding=sys.stdout.encoding, errors=sys.stdout.errors)
    os.dup2(2, 1)
