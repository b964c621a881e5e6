"""The rule for /tf and /tf_static."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

from horus_bridge.bridge.topics.rules.outlet import Outlet
from horus_bridge.bridge.topics.rules.reading import Values
from horus_bridge.bridge.topics.rules.stream import StreamRule
from horus_bridge.convert.errors import OversizeError, StaleError
from horus_bridge.convert.generic.fallbacks import TRANSFORMS
from horus_bridge.convert.pair import Codec
from horus_bridge.convert.vias.times import SECOND
from horus_bridge.convert.wire.ros_types import ros_record

MAX_FRAMES = 10_000


class TransformRule(StreamRule):
    """Limits apply to each coordinate frame, since many nodes share the topic.

    Static transforms are sent once and hold for good, so no limit applies to them. A late joiner
    gets only the last message, so each one has the whole static tree.
    """

    def __init__(self, relay: Outlet) -> None:
        super().__init__(relay)
        self._codec = Codec.of_ros(TRANSFORMS)
        index = ros_record("geometry_msgs/msg/TransformStamped").index
        self._child = index["child_frame_id"]
        self._sec, self._nanosec = index["header.stamp.sec"], index["header.stamp.nanosec"]
        self._is_static = self.settings.is_static_tf
        self._tree: dict[bytes, Values] = {}
        self.context.refuses_stale = False
        if self._is_static:
            self._pacer = None

    @property
    def is_direct(self) -> bool:
        return not (self._is_static or self._pacer or self.settings.options.max_age_ms)

    def receive(self, payload: Any, sent_at: float) -> bool:
        transforms: list[Values] = []
        self.note_wait(sent_at)
        if not self.relay.attempt(self._read_into, transforms, payload):
            return False
        if self._pacer:
            return self.offer({entry[self._child]: entry for entry in transforms}, sent_at)
        return self.offer(dict(enumerate(transforms)), sent_at)

    def send(self, parts: Mapping[Hashable, Any]) -> None:
        transforms = list(parts.values())
        if self._is_static:
            tree = self._tree | {entry[self._child]: entry for entry in transforms}
            if len(tree) > MAX_FRAMES:
                raise OversizeError(f"there are over {MAX_FRAMES} static frames")
            self._tree, transforms = tree, list(tree.values())
        elif self.settings.options.max_age_ms:
            transforms = self._fresh(transforms)
        payload = self._write(transforms)
        if self.settings.to_ros:
            self.relay.emit(payload)
        else:
            super().send({None: payload})

    def whole_state(self) -> Any:
        return self._write(list(self._tree.values())) if self._is_static else None

    def _write(self, transforms: Sequence[Values]) -> bytes:
        return bytes(self._codec.write(self.context, transforms))

    def _read_into(self, transforms: list[Values], payload: Any) -> None:
        to_ros = self.settings.to_ros
        for message in self.relay.convert(payload, self.context) if to_ros else [payload]:
            transforms += self._codec.read(message)[0]

    def _fresh(self, transforms: list[Values]) -> list[Values]:
        fresh, stale = [], None
        for entry in transforms:
            try:
                self.context.require_fresh(entry[self._sec] * SECOND + entry[self._nanosec])
                fresh.append(entry)
            except StaleError as error:
                stale = StaleError(f"{entry[self._child].decode(errors='replace')}: {error}")
        if stale and not fresh:
            raise stale
        if stale:
            self.context.cut("transforms", str(stale))
        return fresh
