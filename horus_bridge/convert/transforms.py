"""Static transforms, gathered from every broadcaster."""

from __future__ import annotations

from typing import Any

from horus_bridge.convert.context import Context
from horus_bridge.convert.errors import OversizeError
from horus_bridge.convert.generic.fallbacks import TRANSFORMS
from horus_bridge.convert.pair import Codec

MAX_FRAMES = 10_000
# In a flat TransformStamped, after the header.
_CHILD_FRAME = 3


class StaticTransforms:
    """A late joiner gets only the last message, so that one must hold the whole tree."""

    def __init__(self) -> None:
        self._end = Codec.of_ros(TRANSFORMS)
        self._by_child: dict[bytes, Any] = {}

    def merge(self, payload: Any, context: Context) -> bytes:
        """Takes and gives a tf2_msgs/TFMessage."""
        (transforms,) = self._end.read(payload)
        merged = self._by_child | {entry[_CHILD_FRAME]: entry for entry in transforms}
        if len(merged) > MAX_FRAMES:
            raise OversizeError(f"there are over {MAX_FRAMES} static frames")
        self._by_child = merged
        return bytes(self._end.write(context, list(merged.values())))
