"""Joysticks and sound."""

from __future__ import annotations

from typing import Annotated

import numpy as np

from horus_bridge.convert.context import LOST, Context
from horus_bridge.convert.errors import ConversionError, MalformedError
from horus_bridge.convert.vias.via import F32s, I32s, U8s, Via, can_change
from horus_bridge.messages import AudioFrame, JoystickInput

AXIS, BUTTON = JoystickInput.EVENT_AXIS.encode(), JoystickInput.EVENT_BUTTON.encode()
HAT, CONNECTION = JoystickInput.EVENT_HAT.encode(), JoystickInput.EVENT_CONNECTION.encode()
# Those of a common gamepad, so that a consumer can index a control that has not moved yet.
LEAST_AXES, LEAST_BUTTONS, FIRST_HAT_AXIS = 8, 16, 6
MAX_CONTROLS = 256
RUMBLE = 1
FULL_SCALE = 32768

Joy = Annotated[tuple[F32s, I32s], "axes, buttons"]
Event = Annotated[tuple[int, bytes, int, float, bool], "joystick, kind, element, value, pressed"]
Feedback = Annotated[tuple[int, float], "kind, intensity"]
Rumble = Annotated[tuple[float, bool], "intensity, enabled"]
Sound = Annotated[tuple[F32s, int, int], "samples, rate, channels"]


@can_change(
    {
        "joystick_id": "a Joy does not say which joystick it is from",
        "event_type": "a hat arrives as an axis, and a connection as every control at rest",
        "value": "a button is only pressed or not, and an axis only has a value",
    }
)
def joy_to_ros(
    context: Context, joystick: int, kind: bytes, element: int, value: float, pressed: bool
) -> Joy:
    """HORUS sends one change at a time, and ROS the whole state."""
    if kind not in (AXIS, BUTTON, HAT, CONNECTION):
        raise ConversionError(f"a joystick event has the unknown type {kind.decode()!r}")
    if max(element, joystick) >= MAX_CONTROLS:
        raise ConversionError(
            f"element {element} of joystick {joystick} is past {MAX_CONTROLS - 1}"
        )
    if joystick:
        context.cut("joystick_id", "it is {}, and a Joy has no place for it", joystick)
    if kind in (HAT, CONNECTION):
        context.cut("event_type", "it is {}, and a Joy has only axes and buttons", kind)
    elif pressed != (value if kind == BUTTON else False):
        context.cut("value", "a Joy has one number for a control, not `value` and `pressed`")
    at_rest = ([0.0] * LEAST_AXES, [0] * LEAST_BUTTONS)
    axes, buttons = context.memory.setdefault(f"joystick {joystick}", at_rest)
    if kind == CONNECTION:
        axes[:], buttons[:] = [0.0] * len(axes), [0] * len(buttons)
    else:
        controls, at = buttons if kind == BUTTON else axes, element + FIRST_HAT_AXIS * (kind == HAT)
        controls += [0] * (at + 1 - len(controls))
        controls[at] = pressed if kind == BUTTON else value
    return np.array(axes, "<f4").tobytes(), np.array(buttons, "<i4").tobytes()


def joy_to_horus(context: Context, axes: F32s, buttons: I32s) -> list[Event]:
    """An event for each control that changed. After a loss, for each control."""
    state = {
        AXIS: np.frombuffer(axes, "<f4").tolist(),
        BUTTON: np.frombuffer(buttons, "<i4").tolist(),
    }
    if max(map(len, state.values())) > MAX_CONTROLS:
        raise ConversionError(f"a Joy has more than {MAX_CONTROLS} axes or buttons")
    resend = context.memory.pop(LOST, False)
    now = {(kind, at): value for kind, values in state.items() for at, value in enumerate(values)}
    before, context.memory["controls"] = context.memory.get("controls", {}), now
    return [
        (0, kind, at, float(value), kind == BUTTON and bool(value))
        for (kind, at), value in (dict.fromkeys(before, 0) | now).items()
        if resend or value != before.get((kind, at), 0)
    ]


@can_change({"enabled": "false arrives as an intensity of 0"})
def rumble_to_ros(context: Context, intensity: float, enabled: bool) -> Feedback:
    if not enabled:
        context.cut("enabled", "it is false, which arrives as an intensity of 0")
    return RUMBLE, intensity if enabled else 0.0


def rumble_to_horus(context: Context, kind: int, intensity: float) -> Rumble:
    if kind != RUMBLE:
        raise ConversionError(f"feedback of type {kind} is not a rumble, which is all HORUS has")
    return intensity, True


def _sound_format(context: Context) -> tuple[int, int]:
    options = context.options
    return options.sample_rate or AudioFrame.sample_rate.default, options.channels or 1


@can_change(
    {
        "samples": "levels beyond -1 and 1 are clipped",
        "sample_rate": "ROS is told neither the rate nor the number of channels",
    }
)
def audio_to_ros(
    context: Context, samples: F32s, rate: int, channels: int
) -> Annotated[U8s, "data"]:
    if (rate, channels) != _sound_format(context):
        context.cut(
            "sample_rate",
            "ROS is not told that this sound has {0} Hz and {1} channels",
            rate,
            channels,
            remedy="If they never change, give the route `sample_rate: {0}` and `channels: {1}`",
        )
    levels = np.frombuffer(samples, "<f4")
    if not np.abs(levels).max(initial=0) <= 1:
        context.cut("samples", "a level is not from -1 to 1, so it was clipped")
        levels = np.nan_to_num(levels)
    levels = levels.clip(-1, 1 - 1 / FULL_SCALE)
    return (levels * FULL_SCALE).round().astype("<i2").tobytes()


def audio_to_horus(context: Context, data: U8s) -> list[Sound]:
    rate, channels = _sound_format(context)
    if len(data) % (2 * channels):
        raise MalformedError(f"{len(data)} bytes are not 16-bit samples of {channels} channels")
    samples = np.frombuffer(data, "<i2") / np.float32(FULL_SCALE)
    most = AudioFrame.samples.capacity // channels * channels
    starts = range(0, len(samples) or 1, most)
    return [(samples[at : at + most].tobytes(), rate, channels) for at in starts]


VIAS = [
    Via("joy", joy_to_ros, joy_to_horus),
    Via("rumble", rumble_to_ros, rumble_to_horus),
    Via("audio", audio_to_ros, audio_to_horus),
]
