"""The rule for joysticks and keyboards."""

from __future__ import annotations

import collections
import math
import time
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from horus_bridge.bridge.topics.rules.command import Command, RestingRule
from horus_bridge.bridge.topics.rules.meaning import MOVING, STILL
from horus_bridge.bridge.topics.rules.outlet import Outlet
from horus_bridge.bridge.topics.rules.reading import Converted, Values, View
from horus_bridge.config.kinds import HORUS_INPUTS, JOY
from horus_bridge.config.settings import RouteSettings
from horus_bridge.convert.generic.slots import value_in
from horus_bridge.convert.vias.times import MILLISECOND, SECOND
from horus_bridge.messages import GenericMessage, JoystickInput

# The time that a subscriber gets to read half a ring of events, before the next half is sent.
SLICE_GAP_S = 0.05
_MOST_CONTROLS = 4096
_CONTROL_FIELDS = ("joystick_id", "event_type", "element_id", "code", "key_name")


class InputRule(RestingRule):
    """No control stays held: all are released when the source goes, or a message is lost.

    ROS's Joy is the state of every control. HORUS sends an event for each control that changes.
    """

    rest_name = "released every control"

    def __init__(self, relay: Outlet) -> None:
        super().__init__(relay)
        self._view, pair = self.views[0], self.settings.pair
        self._is_state = pair.ros == JOY
        self._events = (
            View(self.settings, is_ros=False)
            if pair.horus in HORUS_INPUTS and not self.settings.to_ros
            else None
        )
        self._makes_dicts = pair.horus is GenericMessage and not self.settings.to_ros
        # The most bytes of axes and of buttons in a state, and its last buttons.
        self._axes = self._buttons = 0
        self._pressed = b""
        self._is_moving = False
        # The event that releases each control that is held.
        self._held: dict[Hashable, list[Any]] = {}
        self._unsent: collections.deque[Any] = collections.deque()
        self._slice_at = math.inf
        # The first message then gives every control, and not only those that it changes.
        self.context.note_loss()

    @property
    def deadline(self) -> float:
        return min(super().deadline, self._slice_at)

    @staticmethod
    def choose_views(settings: RouteSettings) -> list[View]:
        return [View(settings, is_ros=settings.pair.ros == JOY)]

    def yields(self, payload: Any) -> bool:
        return False

    def judge(self, payload: Any, converted: Converted, sent_at: float) -> bool:
        entries = self.read_finite(payload, converted)
        follow = self._follow_state if self._is_state else self._follow_event
        changes = [follow(values) for values in entries]
        meaning = MOVING if self._is_moving else STILL
        parts: dict[Hashable, Command] = {
            self._control_of(message, entries[-1]): Command([message], converted.stamp_ns, meaning)
            for message in converted.messages
        }
        if not parts:
            # Nothing has changed, but a stale message must not keep a control held.
            parts = {(): Command([], converted.stamp_ns, meaning)}
        return self.offer(parts, sent_at, any(changes))

    def send(self, parts: Mapping[Hashable, Any]) -> None:
        commands = list(parts.values())
        self.require_fresh(commands[0])
        self.emit_all([message for command in commands for message in command.messages])
        self.owe_rest(self._is_moving or self.is_holding)

    def emit_all(self, messages: Sequence[Any]) -> None:
        """A whole state can be more events than a small ring holds."""
        self._unsent += messages
        if self._slice_at == math.inf:
            self._emit_slice()

    def keep_time(self) -> None:
        if time.monotonic() >= self._slice_at:
            self._emit_slice()
        super().keep_time()

    def note_loss(self, reason: str) -> None:
        if reason != "rate_limit":
            super().note_loss(reason)
            self.rest_soon(f"a message was dropped as {reason}")

    def note_new_subscriber(self) -> None:
        if not self.settings.to_ros:
            self.context.note_loss()

    def note_source_gone(self) -> None:
        self.rest_soon("its source has gone")

    def end(self, why: str) -> None:
        super().end(why)
        while self._unsent:
            time.sleep(SLICE_GAP_S)
            self._emit_slice()

    def send_rest(self) -> None:
        super().send_rest()
        self.context.note_loss()
        self._held, self._pressed, self._is_moving = {}, b"", False

    def at_rest(self) -> Sequence[Any]:
        view, context = self._view, self.context
        if self._is_state:
            stamp, frame = divmod(context.stamp(), SECOND), context.frame("frame_id", False)
            entries = [[*stamp, frame, bytes(self._axes), bytes(self._buttons)]]
        else:
            entries = list(self._held.values())
            for values in entries:
                values[view.index["timestamp_ms"]] = context.stamp() // MILLISECOND
        payloads = [view.codec.write(context, *values) for values in entries]
        if view.is_source:
            return [message for payload in payloads for message in self.convert_aside(payload)]
        return payloads

    def _emit_slice(self) -> None:
        self._slice_at = math.inf
        for _ in range(min(len(self._unsent), self.relay.burst_limit)):
            self.relay.emit(self._unsent.popleft())
        if self._unsent:
            self._slice_at = time.monotonic() + SLICE_GAP_S

    def _follow_state(self, values: Values) -> bool:
        """True if it must not be delayed: a button has changed, or all has come to rest."""
        axes, buttons = (bytes(values[self._view.index[name]]) for name in ("axes", "buttons"))
        self._axes, self._buttons = max(self._axes, len(axes)), max(self._buttons, len(buttons))
        was_moving, before, self._pressed = self._is_moving, self._pressed, buttons.rstrip(b"\0")
        self._is_moving = bool(self._pressed) or bool(np.frombuffer(axes, "<f4").any())
        return self._pressed != before or (was_moving and not self._is_moving)

    def _follow_event(self, values: Values) -> bool:
        index, released = self._view.index, list(values)
        control, is_held = self._control(self._view, values), False
        event_type = values[index["event_type"]].decode() if "event_type" in index else ""
        if event_type == JoystickInput.EVENT_CONNECTION:
            return True
        for name in index.keys() & {"value", "pressed"}:
            is_held, released[index[name]] = is_held or bool(values[index[name]]), 0
        self._held.pop(control, None)
        if is_held and len(self._held) < _MOST_CONTROLS:
            self._held[control] = released
        self._is_moving = bool(self._held)
        return not is_held or event_type != JoystickInput.EVENT_AXIS

    def _control_of(self, message: Any, values: Values) -> Hashable:
        """The control that a converted message is about. None for one that is about all."""
        if self._events:
            return self._control(self._events, self._events.codec.read(message))
        if self._makes_dicts and type(event := value_in(message)) is dict:
            return tuple(repr(event.get(name)) for name in _CONTROL_FIELDS)
        return None if self._is_state else self._control(self._view, values)

    @staticmethod
    def _control(view: View, values: Values) -> Hashable:
        return tuple(values[view.index[name]] for name in _CONTROL_FIELDS if name in view.index)
