"""Occupancy grids and cost maps."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

from horus_bridge.convert.context import Context
from horus_bridge.convert.errors import MalformedError
from horus_bridge.convert.vias.motion import yaw_to_horus, yaw_to_ros
from horus_bridge.convert.vias.via import Values, Via, numbers
from horus_bridge.messages import CostMap

# As a byte, occupancy's -1 is the same as a cost's 255.
UNKNOWN = CostMap.COST_UNKNOWN
LETHAL: int = CostMap.lethal_cost.default
NAV2_LETHAL = 254
OCCUPIED = 100


def checked(context: Context, width: int, height: int, cells: Any) -> Values:
    if len(cells) != width * height:
        raise MalformedError(f"a grid of {width} x {height} has {len(cells)} cells")
    return width, height, cells


def origin_to_horus(context: Context, *quaternion: float) -> Values:
    (theta,) = yaw_to_horus(context, *quaternion)
    if theta:
        context.warn_once(
            "origin", "a grid's origin is rotated, which HORUS's cell look-ups ignore"
        )
    return (theta,)


@functools.cache
def _table(rule: Callable[[int, int], int], lethal: int) -> bytes:
    return bytes(UNKNOWN if value == UNKNOWN else rule(value, lethal) for value in range(256))


def _cost_as_nav2(cost: int, lethal: int) -> int:
    return NAV2_LETHAL if cost >= lethal else cost


def _nav2_as_cost(cost: int, lethal: int) -> int:
    return lethal if cost == NAV2_LETHAL else min(cost, lethal - 1)


def _nav2_as_occupancy(cost: int, lethal: int) -> int:
    return OCCUPIED if cost == NAV2_LETHAL else 0


def _cost_as_occupancy(cost: int, lethal: int) -> int:
    """Only a free cell becomes 0, and only a lethal one 100."""
    return OCCUPIED if cost >= lethal else -(-cost * (OCCUPIED - 1) // max(lethal - 1, 1))


def _occupancy_as_cost(occupancy: int, lethal: int) -> int:
    if occupancy > 127:
        return UNKNOWN
    return lethal if occupancy >= OCCUPIED else occupancy * (lethal - 1) // (OCCUPIED - 1)


def _costs_to_ros(
    rule: Callable[[int, int], int],
    context: Context,
    width: int,
    height: int,
    cells: Any,
    costs: Any,
    lethal: int,
) -> Values:
    return checked(context, width, height, bytes(costs).translate(_table(rule, lethal)))


def nav2_to_horus(context: Context, width: int, height: int, costs: Any) -> Values:
    given = bytes(checked(context, width, height, costs)[2])
    cells = given.translate(_table(_nav2_as_occupancy, LETHAL))
    return width, height, cells, given.translate(_table(_nav2_as_cost, LETHAL)), LETHAL


def occupancy_to_horus(context: Context, width: int, height: int, cells: Any) -> Values:
    costs = bytes(cells).translate(_table(_occupancy_as_cost, LETHAL))
    return *checked(context, width, height, cells), costs, LETHAL


_GRID, _COSTS = "number number i8[]", "number number i8[] u8[] number"
_to_nav2 = functools.partial(_costs_to_ros, _cost_as_nav2)
_to_occupancy = functools.partial(_costs_to_ros, _cost_as_occupancy)

VIAS = [
    Via("grid", _GRID, _GRID, checked, checked),
    Via("grid_origin", "number", numbers(4), yaw_to_ros, origin_to_horus, "roll and pitch"),
    Via("costs", _COSTS, "number number u8[]", _to_nav2, nav2_to_horus),
    Via("costs", _COSTS, _GRID, _to_occupancy, occupancy_to_horus),
]
