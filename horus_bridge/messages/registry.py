"""The HORUS types by name."""

from __future__ import annotations

from horus_bridge import messages
from horus_bridge.messages.declare.base import Message
from horus_bridge.messages.tensor import Pooled

HorusType = type[Message] | type[Pooled]

HORUS_TYPES: dict[str, HorusType] = {
    name: member
    for name, member in vars(messages).items()
    if isinstance(member, type)
    and hasattr(member, "wire")
    and member is not messages.FrameTransform
}
