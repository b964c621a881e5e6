from collections.abc import Iterable

from typing_extensions import Buffer

RING_BELL: int
"""Address of a C function (void *bell, size_t) that rings the Bell whose id() it is given."""

class Memory(Buffer):
    """A shared mapping of a file. The atomics take a byte offset and a width of 1, 4 or 8."""

    size: int
    def __init__(self, fd: int, size: int, /) -> None: ...
    def __buffer__(self, flags: int, /) -> memoryview: ...
    def load(self, offset: int, width: int, /) -> int: ...
    def store(self, offset: int, width: int, value: int, /) -> int: ...
    def add(self, offset: int, width: int, amount: int, /) -> int: ...
    def set_bits(self, offset: int, width: int, bits: int, /) -> int: ...
    def clear_bits(self, offset: int, width: int, bits: int, /) -> int: ...
    def swap_if(self, offset: int, width: int, expected: int, value: int, /) -> int: ...

class Slots:
    """The slots of one ring. `slot_size` is 0 for a fixed-size type."""

    fresh_only: bool
    """Raise the tail after each put while there is no subscriber."""
    lease_at: int
    """Offset of the lease that puts and takes renew, or 0."""
    written: int
    """One more than the last position put."""
    sent: int
    """How much this handle has added to the ring's total of sends."""
    keep_from: int
    """Puts and commits leave the tail at this position, for up to half a ring."""
    only_after: int
    """Unless it is 0, a put must find the head here, and then moves this along."""
    def __init__(
        self,
        memory: Memory,
        own: bytearray,
        capacity: int,
        stamps: int,
        stamp_stride: int,
        payloads: int,
        payload_stride: int,
        room: int,
        slot_size: int,
        /,
    ) -> None: ...
    def put(self, payload: Buffer, start: int = 0, /) -> int:
        """1: sent. 0: the queue is full. -1: it has grown or gone to fanout. -2: `only_after`."""
    def peek(self, position: int, /) -> bytearray | None: ...

class Cursor:
    """One reader's place in a ring."""

    position: int
    missed: int
    seen_empty: int
    """Monotonic nanoseconds at which a waiter last found nothing to read."""
    tail_owner_up_to: int
    """The most subscribers beside which this reader moves the tail; -1 for never."""
    hold_back: int
    """How many messages to leave above the tail."""
    skip_own: bool
    auto_commit: bool
    needs_fanout: bool
    """Be ready as soon as the ring is in fanout mode."""
    lazy: bool
    """Nobody is waiting for this topic, so poll it at the idle pace."""
    rehearses: bool
    """Also be ready just before a message is due, if the waiter has little else to do."""
    is_rehearsal: bool
    """Whether that is why it was last ready."""
    def __init__(self, slots: Slots, position: int, /) -> None: ...
    def take(self) -> bytearray | None: ...
    def commit(self) -> None: ...
    def rewind_to(self, position: int, /) -> None:
        """Go back to a position. It never goes forward."""
    def owns_tail(self) -> bool: ...
    def rebind(self, slots: Slots, /) -> None: ...
    def watch_channel(self, memory: Memory, offset: int, /) -> None: ...

class Waiter:
    """Sleeps are in nanoseconds. A `longest` of 0 never sleeps."""

    def __init__(self, shortest: int, longest: int, crowding: int, /) -> None: ...
    def watch(self, sources: Iterable[Cursor | Bell], /) -> None:
        """Replace the sources, and end the current or next wait."""
    def team_up(self, seniors: tuple[Waiter, ...], juniors: tuple[Waiter, ...], /) -> None:
        """It polls for its juniors, and leaves its own idle polling to any senior that polls.

        A team keeps its members alive, so give each an empty one in the end.
        """
    def wait(self, timeout: float, /) -> list[Cursor | Bell]: ...

class Bell:
    def __init__(self, waiter: Waiter, /) -> None: ...
    events: int
    """The messages that the middleware has announced through it."""
    rehearses: bool
    is_rehearsal: bool
    """Both as for a Cursor."""
    def ring(self) -> None: ...
    def move_to(self, waiter: Waiter, /) -> None: ...
    def watch(self, memory: Memory, offset: int, wanted: bool, /) -> None:
        """Also ring when a 64-bit word changes, which the waiter then polls at its idle pace."""

def hasten(native_thread_id: int, /) -> None:
    """Ask the kernel to run a thread as soon as it wakes. Where it cannot, nothing changes."""
