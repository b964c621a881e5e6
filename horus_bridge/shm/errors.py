"""What can go wrong with a topic."""


class TopicError(RuntimeError):
    """A topic cannot be opened or used. HORUS raises RuntimeError in the same cases."""


class TypeMismatchError(TopicError):
    """The topic exists, and carries another type."""


class OutOfMemoryError(TopicError):
    """/dev/shm or a pool is full."""


class HorusTimeoutError(TimeoutError):
    """`send_blocking` found no room in time."""
