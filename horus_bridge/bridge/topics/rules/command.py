"""The rules for messages that make a robot act."""

from __future__ import annotations

import contextlib
import math
import time
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, NamedTuple

from horus_bridge.bridge.topics.rules.meaning import (
    MOVING,
    OTHER,
    STILL,
    Meaning,
    meaning_of_dict,
    meaning_reader,
)
from horus_bridge.bridge.topics.rules.outlet import Outlet
from horus_bridge.bridge.topics.rules.reading import (
    Converted,
    ReadingRule,
    Values,
    View,
    finite_check,
)
from horus_bridge.config.kinds import HORUS_VELOCITIES, ROS_COMMANDS, ROS_VELOCITIES, Kind
from horus_bridge.config.settings import RouteSettings
from horus_bridge.convert.errors import VALUE_ERRORS, ConversionError, StaleError
from horus_bridge.convert.generic.slots import value_in
from horus_bridge.convert.vias.times import SECOND
from horus_bridge.messages import GenericMessage, JointCommand
from horus_bridge.ros.errors import RefusedError

# Without `max_age_ms`, a velocity that has waited longer is dropped.
DEFAULT_MAX_WAIT_S = 1.0
# How long after the bridge should have sent a stop the guardian does it.
_GUARDIAN_DELAY_S = 0.5
_ENTRUST_PERIOD_S = 0.1
_RETRY_S = 0.05


class Command(NamedTuple):
    messages: Sequence[Any]
    stamp_ns: int
    meaning: Meaning


class CommandRule(ReadingRule):
    """A command is finite, and a velocity is fresh. One that stops a motor always crosses."""

    def __init__(self, relay: Outlet) -> None:
        super().__init__(relay)
        self._checks = self.finite_checks(self.settings)
        self.views = [view for view, _ in self._checks]
        self._read_meaning = meaning_reader(self.views[0].record)
        is_dict = self.settings.pair.horus is GenericMessage
        self._reads_dicts = is_dict and self.settings.kind is Kind.COMMAND
        self._was_still: dict[Hashable, bool] = {}

    @classmethod
    def finite_checks(cls, settings: RouteSettings) -> list[tuple[View, Callable[[Values], None]]]:
        # In these, NaN means "not given".
        allows_nan = settings.pair.horus is JointCommand or settings.pair.ros in ROS_COMMANDS
        views = cls.choose_views(settings)
        return [(view, finite_check(view.record, allows_nan)) for view in views]

    @staticmethod
    def choose_views(settings: RouteSettings) -> list[View]:
        """The ends whose values must be finite. The first tells what a command means."""
        pair = settings.pair
        if not pair.horus.is_command:
            return [View(settings, is_ros=True)]
        both = pair.ros in ROS_VELOCITIES
        return [View(settings, is_ros=False), *[View(settings, is_ros=True)] * both]

    def read_finite(self, payload: Any, converted: Converted) -> list[Sequence[Any]]:
        """The values that the first view shows."""
        found = [view.read(payload, converted.messages) for view in self.views]
        for entries, (_, check) in zip(found, self._checks, strict=True):
            for values in entries:
                check(values)
        return found[0]

    def yields(self, payload: Any) -> bool:
        """A stop never does. Nor does a command for one motor, as the newer may be for another."""
        entries = self.read_aside(self.views[0], payload)
        with contextlib.suppress(ConversionError, *VALUE_ERRORS):
            messages = self.convert_aside(payload) if self._reads_dicts else ()
            return self._meaning(payload, messages, entries) in (MOVING, OTHER)
        return False

    def judge(self, payload: Any, converted: Converted, sent_at: float) -> bool:
        meaning = self._meaning(payload, converted.messages, self.read_finite(payload, converted))
        is_urgent = False
        if self.settings.max_rate_hz:
            is_urgent = meaning.is_still and not self._was_still.get(meaning.address)
            self._was_still[meaning.address] = meaning.is_still
        return self.offer({meaning.address: Command(*converted, meaning)}, sent_at, is_urgent)

    def send(self, parts: Mapping[Hashable, Any]) -> None:
        for command in parts.values():
            self.require_fresh(command)
        for command in parts.values():
            self.emit_all(command.messages)
            if command.meaning.is_still:
                self.relay.protect_newest()

    def emit_all(self, messages: Sequence[Any]) -> None:
        for message in messages:
            self.relay.emit(message)

    def require_fresh(self, command: Command) -> None:
        context = self.context
        if command.meaning.is_still:
            return
        if context.options.max_age_ms:
            context.require_fresh(command.stamp_ns)
        elif command.meaning.is_moving and (waited := self._wait_of(command)) > DEFAULT_MAX_WAIT_S:
            raise StaleError(
                f"a command to move has waited {waited:.1f} s, and the limit is "
                f"{DEFAULT_MAX_WAIT_S:g} s; max_age_ms sets another"
            )

    def _meaning(self, payload: Any, messages: Sequence[Any], entries: list[Values]) -> Meaning:
        if self._reads_dicts and messages:
            slot = payload if self.settings.to_ros else messages[-1]
            if meaning := meaning_of_dict(value_in(slot)):
                return meaning
        return self._read_meaning(entries[-1]) if entries else STILL

    def _wait_of(self, command: Command) -> float:
        """A ring does not say when a message was sent, but its stamp may."""
        context = self.context
        waited = context.waited_ns / SECOND
        if self.settings.to_ros and command.stamp_ns and not context.is_simulated:
            by_stamp = (time.time_ns() - command.stamp_ns) / SECOND
            return by_stamp if 0 <= by_stamp < waited else waited
        return waited


class RestingRule(CommandRule):
    """For commands that have an "at rest", which the bridge sends when their source cannot."""

    # What the log calls it.
    rest_name = ""

    def __init__(self, relay: Outlet) -> None:
        super().__init__(relay)
        self._is_owed = False
        self._rest_at, self._why = math.inf, ""
        self._entrusted_at = -math.inf

    @property
    def deadline(self) -> float:
        return min(super().deadline, self._rest_at)

    def at_rest(self) -> Sequence[Any]:
        """The messages for the route's target."""
        raise NotImplementedError

    def owe_rest(self, is_owed: bool) -> None:
        """Call after each command that crossed."""
        now, silence = time.monotonic(), self.settings.stop_after_ms
        was_owed, self._is_owed = self._is_owed, is_owed
        self._rest_at = now + silence / 1000 if is_owed and silence else math.inf
        self._why = ""
        if was_owed != is_owed or (is_owed and now - self._entrusted_at > _ENTRUST_PERIOD_S):
            self._entrust()

    def rest_soon(self, why: str) -> None:
        """Unless another command crosses first."""
        if self._is_owed:
            self._rest_at, self._why = 0, why

    def keep_time(self) -> None:
        super().keep_time()
        if time.monotonic() >= self._rest_at:
            silence = self.settings.stop_after_ms
            if self._why or not self.is_holding:
                self._rest(self._why or f"its source has been silent for {silence:g} ms")
            else:
                self._rest_at = time.monotonic() + _RETRY_S

    def tend(self) -> None:
        if self._is_owed:
            self._entrust()

    def end(self, why: str) -> None:
        super().end(why)
        if self._is_owed:
            self._rest(why)

    def _rest(self, why: str) -> None:
        super().end(why)
        try:
            self.send_rest()
        except RefusedError:
            self._rest_at, self._why = time.monotonic() + _RETRY_S, why
            return
        self._was_still.clear()
        self.owe_rest(False)
        self.relay.counts.stops += 1
        self.relay.counts.inform(f"{self.rest_name}, since {why}")

    def send_rest(self) -> None:
        self.emit_all(self.at_rest())
        self.relay.protect_newest()

    def _entrust(self) -> None:
        if not self.settings.to_ros:
            self._entrusted_at = time.monotonic()
            deadline = max(self._rest_at, self._entrusted_at) + _GUARDIAN_DELAY_S
            if self._pacer:
                deadline = max(deadline, self._entrusted_at + 1 / self.settings.max_rate_hz)
            self.relay.entrust(self.at_rest() if self._is_owed else (), deadline)


class VelocityRule(RestingRule):
    """With `stop_after_ms`, silence and every ending of the route send a zero velocity."""

    rest_name = "sent a zero command"

    @staticmethod
    def choose_views(settings: RouteSettings) -> list[View]:
        pair = settings.pair
        ends = {False: pair.horus in HORUS_VELOCITIES, True: pair.ros in ROS_VELOCITIES}
        return [View(settings, is_ros) for is_ros, is_velocity in ends.items() if is_velocity]

    def send(self, parts: Mapping[Hashable, Any]) -> None:
        super().send(parts)
        if self.settings.stop_after_ms:
            self.owe_rest(True)

    def at_rest(self) -> Sequence[Any]:
        view = max(self.views, key=lambda view: view.is_source)
        context, index = self.context, view.index
        values, stamp = list(view.record.default), context.stamp()
        if "header.frame_id" in index:
            values[index["header.stamp.sec"]], values[index["header.stamp.nanosec"]] = divmod(
                stamp, SECOND
            )
            values[index["header.frame_id"]] = context.frame("frame_id", False)
        elif "timestamp_ns" in index:
            values[index["timestamp_ns"]] = stamp
        zero = view.codec.write(context, *values)
        return self.convert_aside(zero) if view.is_source else [zero]
