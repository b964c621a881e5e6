"""How a HORUS type crosses with a ROS type that it has no table for."""

from __future__ import annotations

from horus_bridge.convert.generic.generated import as_generated
from horus_bridge.convert.generic.interfaces import generated_name
from horus_bridge.convert.generic.json_text import horus_as_json
from horus_bridge.convert.generic.packed import Packed, packed_pair, tensor_as_text
from horus_bridge.convert.pair import Pair
from horus_bridge.convert.wire.ros_types import STRING, TRANSFORMS
from horus_bridge.messages import Tensor
from horus_bridge.messages.registry import HorusType

__all__ = ["STRING", "TRANSFORMS", "fallback_pair"]


def fallback_pair(horus: HorusType, ros: str) -> Pair | None:
    if horus is Packed:
        return packed_pair(ros)
    if ros == generated_name(horus):
        return Pair(horus, ros, as_generated, note="field for field")
    if horus is Tensor:
        return tensor_as_text() if ros == STRING else packed_pair(ros)
    if ros == STRING:
        return Pair(horus, ros, horus_as_json, note="as JSON with the HORUS field names")
    return None
