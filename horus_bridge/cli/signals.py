"""Turns each signal that would end or suspend the bridge into a request, which it can finish."""

from __future__ import annotations

import signal

_ENDING = (
    *("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGUSR1", "SIGUSR2", "SIGALRM", "SIGVTALRM"),
    *("SIGPROF", "SIGXCPU", "SIGIO", "SIGPWR", "SIGABRT", "SIGSYS", "SIGTRAP"),
)
# Python 3.10 has no name for it.
_SIGSTKFLT = 16


def catch(caught: list[int]) -> None:
    """Adds each signal that comes to the list.

    SIGSEGV, SIGBUS, SIGILL and SIGFPE are left alone, since a handler that returns from a real one
    meets it again. They count as crashes.
    """
    numbers = [_SIGSTKFLT, *(getattr(signal, name) for name in _ENDING)]
    for number in (*numbers, signal.SIGTSTP, *range(signal.SIGRTMIN, signal.SIGRTMAX + 1)):
        # What nohup has told us to ignore ends nothing.
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, lambda number, frame: caught.append(number))
    # Writing the log from the background must not suspend the bridge.
    for number in (signal.SIGTTOU, signal.SIGTTIN):
        signal.signal(number, signal.SIG_IGN)
