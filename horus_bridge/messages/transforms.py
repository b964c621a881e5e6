"""The transform tree."""

from __future__ import annotations

from horus_bridge.messages.declare.base import Message
from horus_bridge.messages.declare.fields import F64, U32, U64, Array, Count, Nested, Text

MAX_TRANSFORMS = 32


class FrameTransform(Message):
    """Where a child frame lies in its parent. The rotation is x, y, z, w."""

    parent_frame = Text(64)
    child_frame = Text(64)
    timestamp_ns = U64()
    translation = Array(F64(unit="m"), 3)
    rotation = Array(F64(), 4, default=(0, 0, 0, 1))


class TFMessage(Message, topic="tf", capacity=256):
    """Up to 32 transforms, as HORUS's Rust programs publish them on `tf` and `tf_static`."""

    transforms = Array(Nested(FrameTransform), MAX_TRANSFORMS, used="count")
    count = Count(U32(), MAX_TRANSFORMS)

    def add(self, transform: FrameTransform) -> None:
        TFMessage.transforms.append(self, transform)

    def __len__(self) -> int:
        return self.count
