"""Joysticks, keyboards and microphones."""

from __future__ import annotations

from collections.abc import Sequence

from horus_bridge.messages.declare.base import Framed, Message
from horus_bridge.messages.declare.fields import (
    F32,
    U8,
    U32,
    U64,
    Array,
    Bool,
    Count,
    Now,
    Reserved,
    Text,
)

MAX_SAMPLES = 4800


class JoystickInput(Message, topic="joystick", command=True):
    """One change of one control."""

    EVENT_BUTTON, EVENT_AXIS, EVENT_HAT, EVENT_CONNECTION = "button", "axis", "hat", "connection"

    joystick_id = U32()
    event_type = Text(16, EVENT_AXIS)
    element_id = U32()
    element_name = Text(32)
    value = F32()
    pressed = Bool()
    timestamp_ms = Now("ms")

    def __init__(
        self, joystick_id: int = 0, element_id: int = 0, value: float = 0.0, pressed: bool = False
    ) -> None:
        self._start(locals())

    @classmethod
    def new_button(
        cls, joystick_id: int, button_id: int, name: str, pressed: bool
    ) -> JoystickInput:
        event = cls(joystick_id, button_id, float(pressed), pressed)
        return event.replace(event_type=cls.EVENT_BUTTON, element_name=name)

    @classmethod
    def new_axis(cls, joystick_id: int, axis_id: int, name: str, value: float) -> JoystickInput:
        return cls(joystick_id, axis_id, value).replace(element_name=name)

    @classmethod
    def new_hat(cls, joystick_id: int, hat_id: int, name: str, value: float) -> JoystickInput:
        return cls.new_axis(joystick_id, hat_id, name, value).replace(event_type=cls.EVENT_HAT)

    @classmethod
    def new_connection(cls, joystick_id: int, connected: bool) -> JoystickInput:
        name = "Connected" if connected else "Disconnected"
        event = cls.new_axis(joystick_id, 0, name, float(connected))
        return event.replace(event_type=cls.EVENT_CONNECTION)

    def is_button(self) -> bool:
        return self.event_type == self.EVENT_BUTTON

    def is_axis(self) -> bool:
        return self.event_type == self.EVENT_AXIS

    def is_hat(self) -> bool:
        return self.event_type == self.EVENT_HAT

    def is_connection_event(self) -> bool:
        return self.event_type == self.EVENT_CONNECTION

    def is_connected(self) -> bool:
        return self.is_connection_event() and self.value > 0


class KeyboardInput(Message, topic="keyboard", command=True):
    """A key going down or up. `modifier_flags` is a set of the MODIFIER bits."""

    MODIFIER_CTRL, MODIFIER_ALT, MODIFIER_SHIFT = 1, 2, 4
    MODIFIER_SUPER, MODIFIER_HYPER, MODIFIER_META = 8, 16, 32

    key_name = Text(32)
    code = U32()
    modifier_flags = U32()
    pressed = Bool(True)
    timestamp_ms = Now("ms")
    _padding = Reserved(16)

    def __init__(
        self, key_name: str = "", code: int = 0, pressed: bool = True, modifiers: int = 0
    ) -> None:
        self._start(locals(), modifiers="modifier_flags")

    def is_ctrl(self) -> bool:
        return bool(self.modifier_flags & self.MODIFIER_CTRL)

    def is_shift(self) -> bool:
        return bool(self.modifier_flags & self.MODIFIER_SHIFT)

    def is_alt(self) -> bool:
        return bool(self.modifier_flags & self.MODIFIER_ALT)


class AudioFrame(Framed, topic="audioframe", capacity=128):
    """Up to 4,800 samples over all channels, interleaved."""

    ENCODING_F32, ENCODING_I16 = range(2)

    samples = Array(F32(unit="-1..1"), MAX_SAMPLES, used="num_samples")
    num_samples = Count(U32(), MAX_SAMPLES)
    sample_rate = U32(16000, unit="Hz")
    channels = U8(1)
    encoding = U8()
    _pad = Reserved(2)
    timestamp_ns = U64()
    frame_id = Text(32)

    def __init__(
        self,
        sample_rate: int = 16000,
        channels: int = 1,
        samples: Sequence[float] | None = None,
        timestamp_ns: int = 0,
        frame_id: str = "",
    ) -> None:
        self._start(locals())

    @classmethod
    def mono(cls, sample_rate: int, samples: Sequence[float]) -> AudioFrame:
        return cls(sample_rate, 1, samples)

    @classmethod
    def stereo(cls, sample_rate: int, samples: Sequence[float]) -> AudioFrame:
        return cls(sample_rate, 2, samples)

    @classmethod
    def multi_channel(cls, sample_rate: int, channels: int, samples: Sequence[float]) -> AudioFrame:
        return cls(sample_rate, channels, samples)

    @property
    def frame_count(self) -> int:
        return self.num_samples // self.channels if self.channels else 0

    @property
    def duration_ms(self) -> float:
        per_second = self.sample_rate * self.channels
        return 1000 * self.num_samples / per_second if per_second else 0.0
