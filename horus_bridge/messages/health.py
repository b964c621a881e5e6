"""Heartbeats, diagnostics and safety."""

from __future__ import annotations

import builtins
import enum
import time
from typing import Any

from horus_bridge.messages.declare.base import Message
from horus_bridge.messages.declare.fields import (
    F32,
    F64,
    U8,
    U32,
    U64,
    Array,
    Bool,
    Count,
    Nested,
    Now,
    Text,
)


class StatusLevel(enum.IntEnum):
    Ok = 0
    Warn = 1
    Error = 2
    Fatal = 3


class _AlwaysStamped(Message):
    def _start_stamped(self, arguments: dict[str, Any]) -> None:
        """These types take the clock's time in place of a stamp of 0."""
        self._start({**arguments, "timestamp_ns": arguments["timestamp_ns"] or None})


class Heartbeat(_AlwaysStamped):
    """A node's sign of life."""

    node_name = Text(32)
    node_id = U32()
    sequence = U64()
    alive = Bool(True)
    uptime = F64(unit="s")
    timestamp_ns = Now()

    def __init__(self, node_name: str = "", node_id: int = 0, timestamp_ns: int = 0) -> None:
        self._start_stamped(locals())

    def update(self, uptime: float) -> None:
        self._stamped(sequence=self.sequence + 1, uptime=uptime)


class DiagnosticStatus(_AlwaysStamped, topic="diagnostics"):
    """One component's state. `level` is a StatusLevel."""

    LEVEL_OK, LEVEL_WARN, LEVEL_ERROR, LEVEL_FATAL = range(4)

    level = U8()
    code = U32()
    message = Text(128)
    component = Text(32)
    timestamp_ns = Now()

    def __init__(
        self,
        level: int = 0,
        code: int = 0,
        message: str = "",
        component: str = "",
        timestamp_ns: int = 0,
    ) -> None:
        self._start_stamped(locals())

    @classmethod
    def ok(cls, message: str) -> DiagnosticStatus:
        return cls(cls.LEVEL_OK, 0, message)

    @classmethod
    def warn(cls, code: int, message: str) -> DiagnosticStatus:
        return cls(cls.LEVEL_WARN, code, message)

    @classmethod
    def error(cls, code: int, message: str) -> DiagnosticStatus:
        return cls(cls.LEVEL_ERROR, code, message)

    @classmethod
    def fatal(cls, code: int, message: str) -> DiagnosticStatus:
        return cls(cls.LEVEL_FATAL, code, message)

    def with_component(self, component: str) -> DiagnosticStatus:
        return self.replace(component=component)

    def message_str(self) -> str:
        return self.message

    def component_str(self) -> str:
        return self.component


class DiagnosticValue(Message):
    """A key and a value. The value is always text; `value_type` says what it stands for."""

    TYPE_STRING, TYPE_INT, TYPE_FLOAT, TYPE_BOOL = range(4)

    key = Text(32)
    value = Text(64)
    value_type = U8()

    def __init__(self, key: str = "", value: str = "") -> None:
        self._start(locals())

    @classmethod
    def string(cls, key: str, value: str) -> DiagnosticValue:
        return cls(key, value)

    @classmethod
    def int(cls, key: str, value: builtins.int) -> DiagnosticValue:
        return cls(key, f"{value:d}").replace(value_type=cls.TYPE_INT)

    @classmethod
    def float(cls, key: str, value: builtins.float) -> DiagnosticValue:
        """Three decimals, as in HORUS."""
        return cls(key, f"{value:.3f}".replace("nan", "NaN")).replace(value_type=cls.TYPE_FLOAT)

    @classmethod
    def boolean(cls, key: str, value: builtins.bool) -> DiagnosticValue:
        return cls(key, "true" if value else "false").replace(value_type=cls.TYPE_BOOL)

    bool = boolean


class DiagnosticReport(Message):
    """Up to 16 values about one component. `level` is a StatusLevel."""

    LEVEL_OK, LEVEL_WARN, LEVEL_ERROR, LEVEL_FATAL = range(4)

    component = Text(32)
    values = Array(Nested(DiagnosticValue), 16, used="value_count")
    value_count = Count(U8(), 16)
    level = U8()
    timestamp_ns = U64()

    def __init__(self, component: str = "", level: int = 0) -> None:
        self._start(locals())

    def add_value(self, val: DiagnosticValue) -> None:
        DiagnosticReport.values.append(self, val)

    def add_string(self, key: str, value: str) -> None:
        self.add_value(DiagnosticValue(key, value))

    def add_int(self, key: str, value: int) -> None:
        self.add_value(DiagnosticValue.int(key, value))

    def add_float(self, key: str, value: float) -> None:
        self.add_value(DiagnosticValue.float(key, value))

    def add_bool(self, key: str, value: bool) -> None:
        self.add_value(DiagnosticValue.boolean(key, value))

    def get_values(self) -> list[DiagnosticValue]:
        return [value.replace() for value in self.values]

    def set_level(self, level: int) -> None:
        self.level = level


class EmergencyStop(_AlwaysStamped, topic="estop"):
    """An emergency stop. A new one is engaged."""

    engaged = Bool(True)
    reason = Text(64)
    source = Text(32)
    auto_reset = Bool()
    timestamp_ns = Now()

    def __init__(self, engaged: bool = True, reason: str = "", timestamp_ns: int = 0) -> None:
        self._start_stamped(locals())

    @classmethod
    def engage(cls, reason: str) -> EmergencyStop:
        return cls(True, reason)

    @classmethod
    def release(cls) -> EmergencyStop:
        return cls(False)

    def with_source(self, source: str) -> EmergencyStop:
        return self.replace(source=source)

    def reason_str(self) -> str:
        return self.reason


class ResourceUsage(_AlwaysStamped, topic="resources"):
    """A computer's load."""

    cpu_percent = F32(unit="0..100")
    memory_bytes = U64()
    memory_percent = F32(unit="0..100")
    disk_bytes = U64()
    disk_percent = F32(unit="0..100")
    network_tx_bytes = U64()
    network_rx_bytes = U64()
    temperature = F32(unit="degC")
    thread_count = U32()
    timestamp_ns = Now()

    def __init__(
        self,
        cpu_percent: float = 0.0,
        memory_bytes: int = 0,
        memory_percent: float = 0.0,
        timestamp_ns: int = 0,
    ) -> None:
        self._start_stamped(locals())

    def is_cpu_high(self, threshold: float) -> bool:
        return self.cpu_percent > threshold

    def is_memory_high(self, threshold: float) -> bool:
        return self.memory_percent > threshold

    def is_temperature_high(self, threshold: float) -> bool:
        return self.temperature > threshold


class NodeHeartbeat(Message):
    """A scheduler's view of a node. Its two times are Unix seconds."""

    STATE_IDLE, STATE_INITIALIZING, STATE_RUNNING = range(3)
    STATE_PAUSED, STATE_STOPPED, STATE_ERROR = range(3, 6)
    HEALTH_HEALTHY, HEALTH_WARNING, HEALTH_ERROR, HEALTH_CRITICAL, HEALTH_UNKNOWN = range(5)

    state = U8()
    health = U8()
    tick_count = U64()
    target_rate_hz = U32()
    actual_rate_hz = U32()
    error_count = U32()
    last_tick_timestamp = U64(unit="s")
    heartbeat_timestamp = U64(unit="s")

    def __init__(self, state: int = 0, health: int = 0) -> None:
        self._start(locals())

    def update_timestamp(self) -> None:
        self.heartbeat_timestamp = int(time.time())

    def is_fresh(self, max_age_secs: int) -> bool:
        return int(time.time()) - self.heartbeat_timestamp <= max_age_secs


class SafetyStatus(Message):
    """The state of a safety system."""

    MODE_NORMAL, MODE_REDUCED, MODE_SAFE_STOP = range(3)

    enabled = Bool(True)
    estop_engaged = Bool()
    watchdog_ok = Bool(True)
    limits_ok = Bool(True)
    comms_ok = Bool(True)
    mode = U8()
    fault_code = U32()
    timestamp_ns = Now()

    def is_safe(self) -> bool:
        checks = (self.enabled, self.watchdog_ok, self.limits_ok, self.comms_ok)
        return all(checks) and not self.estop_engaged and self.fault_code == 0

    def set_fault(self, code: int) -> None:
        self.fault_code, self.mode = code, self.MODE_SAFE_STOP

    def clear_faults(self) -> None:
        self.fault_code, self.mode = 0, self.MODE_NORMAL
