"""The clock and the units of time that programs use with messages."""

import time

# Seconds, as in `topic.send_blocking(message, 5 * ms)`.
us, ms = 1e-6, 1e-3


def timestamp_ns() -> int:
    """Nanoseconds since 1970, for a message's `timestamp_ns`."""
    return time.time_ns()


get_timestamp_ns = timestamp_ns
