"""How long a message has waited, also when its sender's clock is not ours."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass

from horus_bridge.convert.context import Context
from horus_bridge.convert.errors import StaleError

# A message that has waited this long may be older than something that took another way.
LATE_S = 0.25
# What has queued up in this process during a pause is read within this time after it.
_RECOVERY_S = 0.5
# A publisher's first message is believed to have waited this long, whether or not we paused.
_PLAUSIBLE_WAIT_S = 0.9
# A backlog arrives in a burst. Delays that stay the same for this long are a clock's error.
_STEADY_S = 0.5
# Far more than clocks drift apart, and far less than a backlog grows.
_DRIFT = 0.001
_REMEMBERED_PUBLISHERS = 1024


class RouteContext(Context):
    """Stamps a message with the time at which it was sent, and judges its wait beside its stamp."""

    is_simulated = False
    # False where a rule first looks at what the message says, and then calls `require_fresh`.
    refuses_stale = True
    # That of the message that was converted last, or 0.
    stamp_ns = 0

    def stamp(self) -> int:
        now = super().stamp()
        return now - self.waited_ns if now and not self.is_simulated else now

    def aside(self) -> Context:
        """For a message that is not the route's own: it is not counted, and leaves no state."""
        context = Context(self.options, self.now, names=self.names)
        context.max_age_ns = 0
        context.note_loss()
        return context

    def check_age(self, stamp_ns: int) -> None:
        self.stamp_ns = stamp_ns
        if self.refuses_stale:
            self.require_fresh(stamp_ns)

    def require_fresh(self, stamp_ns: int) -> None:
        """Call only on a route with `max_age_ms`."""
        limit = self.options.max_age_ms
        by_stamp = (self.now() - stamp_ns) / 1e6 if stamp_ns else 0
        if by_stamp < -limit:
            self.warn_once(
                "skew",
                f"a stamp is {-by_stamp:.0f} ms ahead of this node's clock, so only a message's "
                "wait shows its age; synchronise the machines' clocks, or set use_sim_time",
            )
        if (age := max(by_stamp, self.waited_ns / 1e6)) > limit:
            raise StaleError(f"a message is {age:.0f} ms old, and max_age_ms is {limit:g}")


class Pauses:
    """When the whole process last stood still, from the gaps between the supervisor's ticks."""

    def __init__(self) -> None:
        self.started_at = self._ticked_at = time.monotonic()
        self._began_at = self._ended_at = -math.inf

    def note_tick(self) -> None:
        now = time.monotonic()
        if now - self._ticked_at > LATE_S:
            self._began_at, self._ended_at = self._ticked_at, now
        self._ticked_at = now

    def covers(self, moment: float) -> bool:
        """Whether a message that was sent then had to wait for this process."""
        is_in_last = self._began_at - LATE_S <= moment <= self._ended_at
        return is_in_last or moment >= self._ticked_at - LATE_S

    def longest_wait(self) -> float:
        """How long a message that has just come can have waited in this process."""
        now = time.monotonic()
        return now - (self._began_at if now - self._ended_at < _RECOVERY_S else self._ticked_at)


@dataclass
class _Sender:
    # Our clock less the sender's, for a message that has not waited.
    offset: float
    heard_at: float
    # The delay, and the time, from which its messages have been equally late.
    late_delay: float = 0
    late_since: float = 0


class SendTimes:
    """Turns the time that a ROS publisher's machine gave a message into our monotonic time.

    The clocks need not agree: the least delay seen from a publisher counts as none.
    """

    def __init__(self, pauses: Pauses, context: Context) -> None:
        self._pauses, self._context = pauses, context
        self._senders: dict[bytes, _Sender] = {}

    def sent_at(self, publisher: bytes, sent_ns: int) -> float:
        now = time.monotonic()
        delay, sender = now - sent_ns / 1e9, self._senders.get(publisher)
        if sender is None:
            if len(self._senders) >= _REMEMBERED_PUBLISHERS:
                del self._senders[next(iter(self._senders))]
            sender = self._senders[publisher] = _Sender(delay - self._first_wait(sent_ns), now)
        sender.offset = min(sender.offset + _DRIFT * (now - sender.heard_at), delay)
        sender.heard_at = now
        if delay - sender.offset > LATE_S:
            self._follow_step(sender, delay, now)
        else:
            sender.late_since = 0
        return now - (delay - sender.offset)

    def _first_wait(self, sent_ns: int) -> float:
        by_clock = (time.time_ns() - sent_ns) / 1e9
        is_explained = by_clock <= _PLAUSIBLE_WAIT_S or self._pauses.covers(by_wall_clock(sent_ns))
        if by_clock >= -LATE_S and is_explained:
            return max(by_clock, 0)
        self._warn_of_skew(by_clock)
        return self._pauses.longest_wait()

    def _follow_step(self, sender: _Sender, delay: float, now: float) -> None:
        is_our_pause = self._pauses.covers(now - (delay - sender.offset))
        if not sender.late_since or abs(delay - sender.late_delay) > LATE_S / 2:
            sender.late_delay, sender.late_since = delay, now
        elif now - sender.late_since >= _STEADY_S and not is_our_pause:
            self._warn_of_skew(delay - sender.offset)
            sender.offset, sender.late_since = delay, 0

    def _warn_of_skew(self, seconds: float) -> None:
        self._context.warn_once(
            "sender's clock",
            f"a publisher's clock seems to be {abs(seconds):.1f} s "
            f"{'behind' if seconds > 0 else 'ahead of'} this machine's; "
            "synchronise them, for example with chrony",
        )


def by_wall_clock(sent_ns: int) -> float:
    """The monotonic time of a wall-clock time, if both machines agree."""
    return time.monotonic() - (time.time_ns() - sent_ns) / 1e9
