"""Forces, contact and touch."""

from __future__ import annotations

import enum
import time
from collections.abc import Sequence

from horus_bridge.messages.declare.base import Framed, Message
from horus_bridge.messages.declare.fields import (
    F32,
    F64,
    U8,
    U32,
    U64,
    Array,
    Bool,
    Flat,
    Nested,
    Now,
    Text,
    Vector,
)
from horus_bridge.messages.geometry import Point3, Vector3


def _six_axes(linear: float, angular: float) -> tuple[float, ...]:
    return (linear,) * 3 + (angular,) * 3


class WrenchStamped(Framed, topic="wrench"):
    """A force (N) and a torque (Nm)."""

    force = Nested(Vector3)
    torque = Nested(Vector3)
    point_of_application = Nested(Point3)
    frame_id = Text(32)
    timestamp_ns = U64()

    fx, fy, fz = (Flat(f"force.{axis}") for axis in "xyz")
    tx, ty, tz = (Flat(f"torque.{axis}") for axis in "xyz")

    def __init__(
        self,
        fx: float = 0.0,
        fy: float = 0.0,
        fz: float = 0.0,
        tx: float = 0.0,
        ty: float = 0.0,
        tz: float = 0.0,
        timestamp_ns: int = 0,
    ) -> None:
        self._start(locals())

    @classmethod
    def new(cls, force: Vector3, torque: Vector3) -> WrenchStamped:
        return cls()._stamped(force=force, torque=torque)

    @classmethod
    def force_only(cls, force: Vector3) -> WrenchStamped:
        return cls.new(force, Vector3())

    @classmethod
    def torque_only(cls, torque: Vector3) -> WrenchStamped:
        return cls.new(Vector3(), torque)

    def with_frame_id(self, frame_id: str) -> WrenchStamped:
        return self.replace(frame_id=frame_id)

    def force_magnitude(self) -> float:
        return self.force.magnitude()

    def torque_magnitude(self) -> float:
        return self.torque.magnitude()

    def exceeds_limits(self, max_force: float, max_torque: float) -> bool:
        return self.force_magnitude() > max_force or self.torque_magnitude() > max_torque

    def filter(self, prev: WrenchStamped, alpha: float) -> None:
        """Low-pass in place: `alpha` is this reading's weight against the previous one."""
        alpha = min(max(alpha, 0.0), 1.0)
        for axis in ("fx", "fy", "fz", "tx", "ty", "tz"):
            setattr(self, axis, alpha * getattr(self, axis) + (1 - alpha) * getattr(prev, axis))


class ImpedanceParameters(Message):
    """Compliance along x, y and z, then about them."""

    stiffness = Array(F64(unit="N/m, Nm/rad"), 6, default=_six_axes(1000, 100))
    damping = Array(F64(unit="Ns/m, Nms/rad"), 6, default=_six_axes(50, 5))
    inertia = Array(F64(unit="kg, kg m^2"), 6, default=_six_axes(1, 0.1))
    force_limits = Array(F64(unit="N, Nm"), 6, default=_six_axes(50, 5))
    enabled = Bool()
    timestamp_ns = Now()

    @classmethod
    def compliant(cls) -> ImpedanceParameters:
        return cls(stiffness=_six_axes(100, 10), damping=_six_axes(20, 2))

    @classmethod
    def stiff(cls) -> ImpedanceParameters:
        return cls(stiffness=_six_axes(5000, 500), damping=_six_axes(100, 10))

    def enable(self) -> None:
        self._stamped(enabled=True)

    def disable(self) -> None:
        self._stamped(enabled=False)


class ForceCommand(Framed, topic="force_cmd", command=True):
    """Hybrid control: `force_mode` is 1 on an axis under force control, 0 under position."""

    target_force = Nested(Vector3)
    target_torque = Nested(Vector3)
    force_mode = Array(U8(), 6, default=(1, 1, 1, 0, 0, 0))
    position_setpoint = Nested(Vector3)
    orientation_setpoint = Nested(Vector3)
    max_deviation = Nested(Vector3, x=0.01, y=0.01, z=0.01)
    gains = Array(F64(), 6, default=(1,) * 6)
    timeout_seconds = F64(unit="s")
    frame_id = Text(32)
    timestamp_ns = U64()

    fx, fy, fz = (Flat(f"target_force.{axis}") for axis in "xyz")
    tx, ty, tz = (Flat(f"target_torque.{axis}") for axis in "xyz")

    def __init__(
        self,
        fx: float = 0.0,
        fy: float = 0.0,
        fz: float = 0.0,
        tx: float = 0.0,
        ty: float = 0.0,
        tz: float = 0.0,
        timeout: float = 0.0,
        timestamp_ns: int = 0,
    ) -> None:
        self._start(locals(), timeout="timeout_seconds")

    @classmethod
    def force_only(cls, target: Vector3) -> ForceCommand:
        return cls()._stamped(target_force=target)

    @classmethod
    def hybrid(
        cls, force_axes: Sequence[int], target_force: Vector3, target_position: Vector3
    ) -> ForceCommand:
        return cls.force_only(target_force).replace(
            force_mode=force_axes, position_setpoint=target_position
        )

    @classmethod
    def surface_contact(cls, normal_force: float, normal: Vector3) -> ForceCommand:
        """On a level surface only z is under force control, and otherwise x and y too."""
        unit = normal.normalized()
        force = Vector3(*(normal_force * axis for axis in (unit.x, unit.y, unit.z)))
        is_steep = abs(unit.z) <= 0.8
        return cls.hybrid((is_steep, is_steep, 1, 0, 0, 0), force, Vector3())

    def with_timeout(self, timeout_seconds: float) -> ForceCommand:
        return self.replace(timeout_seconds=timeout_seconds)


class ContactState(enum.IntEnum):
    NoContact = 0
    InitialContact = 1
    StableContact = 2
    ContactLoss = 3
    Sliding = 4
    Impact = 5


class ContactInfo(Framed, topic="contact"):
    """What is known about a contact. `state` is a ContactState."""

    STATE_NO_CONTACT, STATE_INITIAL_CONTACT, STATE_STABLE_CONTACT = range(3)
    STATE_CONTACT_LOSS, STATE_SLIDING, STATE_IMPACT = range(3, 6)

    state = U8()
    contact_force = F64(unit="N")
    contact_normal = Nested(Vector3, z=1.0)
    contact_point = Nested(Point3)
    stiffness = F64(unit="N/m")
    damping = F64(unit="Ns/m")
    confidence = F32(unit="0..1")
    contact_start_time = U64(unit="ns")
    frame_id = Text(32)
    timestamp_ns = U64()

    def __init__(
        self,
        state: int = 0,
        contact_force: float = 0.0,
        confidence: float = 0.0,
        timestamp_ns: int = 0,
    ) -> None:
        self._start(locals())

    @classmethod
    def new(cls, state: int, force_magnitude: float) -> ContactInfo:
        return cls(state, force_magnitude)._stamped(contact_start_time=time.time_ns())

    def is_in_contact(self) -> bool:
        touching = (ContactState.InitialContact, ContactState.StableContact, ContactState.Sliding)
        return self.state in touching

    def contact_duration_seconds(self) -> float:
        started = self.contact_start_time
        return max(self.timestamp_ns - started, 0) / 1e9 if started else 0.0


class HapticFeedback(Message, command=True):
    """A vibration or force for a handheld device."""

    PATTERN_CONSTANT, PATTERN_PULSE, PATTERN_RAMP = range(3)

    vibration_intensity = F32(unit="0..1")
    vibration_frequency = F32(unit="Hz")
    duration_seconds = F32(unit="s")
    force_feedback = Nested(Vector3)
    pattern_type = U8()
    enabled = Bool(True)
    timestamp_ns = U64()

    def __init__(
        self,
        vibration_intensity: float = 0.0,
        vibration_frequency: float = 0.0,
        duration_seconds: float = 0.0,
        pattern_type: int = 0,
    ) -> None:
        self._start(locals())

    @classmethod
    def vibration(cls, intensity: float, frequency: float, duration: float) -> HapticFeedback:
        return cls(min(max(intensity, 0.0), 1.0), frequency, duration)._stamped()

    @classmethod
    def force(cls, force: Vector3, duration: float) -> HapticFeedback:
        return cls(duration_seconds=duration)._stamped(force_feedback=force)

    @classmethod
    def pulse(cls, intensity: float, frequency: float, duration: float) -> HapticFeedback:
        return cls.vibration(intensity, frequency, duration).replace(pattern_type=cls.PATTERN_PULSE)


class TactileArray(Message, rust_size=72, capacity=256):
    """A grid of taxel forces, row after row."""

    rows = U32()
    cols = U32()
    forces = Vector(F32(unit="N"))
    total_force = Array(F32(unit="N"), 3)
    center_of_pressure = Array(F32(unit="0..1"), 2)
    in_contact = Bool()
    physical_size = Array(F32(unit="m"), 2)
    timestamp_ns = U64()

    def __init__(self, rows: int = 0, cols: int = 0) -> None:
        self._start({**locals(), "forces": [0.0] * (rows * cols)})

    def get_force(self, row: int, col: int) -> float | None:
        inside = 0 <= row < self.rows and 0 <= col < self.cols
        return TactileArray.forces.read_entry(self, row * self.cols + col) if inside else None

    def set_force(self, row: int, col: int, force: float) -> None:
        if self.get_force(row, col) is not None:
            TactileArray.forces.write_entry(self, row * self.cols + col, force)
