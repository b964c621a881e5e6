"""One delivery rule for each kind of message. docs/safety.md states them for users."""

from __future__ import annotations

from horus_bridge.bridge.topics.rules.command import CommandRule, VelocityRule
from horus_bridge.bridge.topics.rules.inputs import InputRule
from horus_bridge.bridge.topics.rules.stop import StopRule
from horus_bridge.bridge.topics.rules.stream import StreamRule
from horus_bridge.bridge.topics.rules.transforms import TransformRule
from horus_bridge.config.kinds import Kind

RULES: dict[Kind, type[StreamRule]] = {
    Kind.STREAM: StreamRule,
    Kind.COMMAND: CommandRule,
    Kind.VELOCITY: VelocityRule,
    Kind.STOP: StopRule,
    Kind.INPUT: InputRule,
    Kind.TRANSFORMS: TransformRule,
}
