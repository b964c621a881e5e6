"""Waiting for a condition."""

import time

PATIENCE_S = 30


def let_pass(seconds):
    """For the tests that are about a time, such as that of a command which has gone stale."""
    end = time.monotonic() + seconds
    until(lambda: time.monotonic() > end, seconds + PATIENCE_S)


def until(condition, patience=PATIENCE_S):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + patience
    while not (value := condition()):
        if time.monotonic() > deadline:
            code = condition.__code__
            raise TimeoutError(f"still false: {code.co_filename}:{code.co_firstlineno}")
        time.sleep(0.005)
    return value
