"""Clocks and scheduling."""

from __future__ import annotations

import time

from horus_bridge.messages.declare.base import Message
from horus_bridge.messages.declare.fields import F64, I64, U8, U64, Bool, Reserved, Text


class Clock(Message):
    """The time, in `clock_ns`, of a wall, simulated or replayed clock."""

    SOURCE_WALL, SOURCE_SIM, SOURCE_REPLAY = range(3)

    clock_ns = U64(unit="ns")
    realtime_ns = U64(unit="ns")
    sim_speed = F64(1.0)
    paused = Bool()
    source = U8()
    _pad = Reserved(6)
    timestamp_ns = U64()

    def __init__(
        self,
        clock_ns: int = 0,
        realtime_ns: int = 0,
        sim_speed: float = 1.0,
        paused: bool = False,
        source: int = 0,
        timestamp_ns: int = 0,
    ) -> None:
        self._start(locals())

    @classmethod
    def wall_clock(cls) -> Clock:
        now = time.time_ns()
        return cls(now, now, timestamp_ns=now)

    @classmethod
    def sim_time(cls, sim_ns: int, speed: float) -> Clock:
        return cls.wall_clock().replace(clock_ns=sim_ns, sim_speed=speed, source=cls.SOURCE_SIM)

    @classmethod
    def replay_time(cls, replay_ns: int, speed: float) -> Clock:
        return cls.sim_time(replay_ns, speed).replace(source=cls.SOURCE_REPLAY)

    def elapsed_since(self, earlier: Clock) -> int:
        return max(self.clock_ns - earlier.clock_ns, 0)

    def is_paused(self) -> bool:
        return self.paused


class TimeReference(Message, compare_stamp=False):
    """A time from outside. `offset_ns` is local time minus that reference."""

    time_ref_ns = U64(unit="ns")
    source = Text(32)
    offset_ns = I64(unit="ns")
    timestamp_ns = U64()

    def __init__(
        self, time_ref_ns: int = 0, source: str = "", offset_ns: int = 0, timestamp_ns: int = 0
    ) -> None:
        self._start(locals())

    def correct_timestamp(self, local_ns: int) -> int:
        return max(local_ns - self.offset_ns, 0)


class SimSync(Message):
    """Lock-step with a simulator. Only Rust programs have it."""

    STATE_IDLE, STATE_WAITING, STATE_DONE = range(3)

    step = U64()
    sim_time_ns = U64(unit="ns")
    dt_ns = U64(unit="ns")
    state = U8()
    _pad = Reserved(7)


class RateRequest(Message):
    """A wish for another publishing rate. Only Rust programs have it."""

    topic_name = Text(32)
    desired_hz = F64(unit="Hz")
    min_hz = F64(unit="Hz")
    max_hz = F64(unit="Hz")
    requester_id = U64()
    timestamp_ns = U64()
