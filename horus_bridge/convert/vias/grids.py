"""Occupancy grids and cost maps."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Annotated

from horus_bridge.convert.context import Context
from horus_bridge.convert.errors import MalformedError
from horus_bridge.convert.vias.motion import Yaw, yaw_to_horus, yaw_to_ros
from horus_bridge.convert.vias.via import I8s, U8s, Via
from horus_bridge.messages import CostMap

# As a byte, occupancy's -1 is the same as a cost's 255.
UNKNOWN = CostMap.COST_UNKNOWN
LETHAL: int = CostMap.lethal_cost.default
NAV2_LETHAL = 254
OCCUPIED = 100

Grid = Annotated[tuple[int, int, I8s], "width, height, cells"]
Nav2Grid = Annotated[tuple[int, int, U8s], "width, height, costs"]
Costs = Annotated[tuple[int, int, I8s, U8s, int], "width, height, cells, costs, lethal"]


def checked(context: Context, width: int, height: int, cells: I8s) -> Grid:
    if len(cells) != width * height:
        raise MalformedError(f"a grid of {width} x {height} has {len(cells)} cells")
    return width, height, cells


def origin_to_horus(context: Context, x: float, y: float, z: float, w: float) -> Yaw:
    theta = yaw_to_horus(context, x, y, z, w)
    if theta:
        context.warn_once(
            "origin", "a grid's origin is rotated, which HORUS's cell look-ups ignore"
        )
    return theta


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


def nav2_to_ros(
    context: Context, width: int, height: int, cells: I8s, costs: U8s, lethal: int
) -> Nav2Grid:
    return checked(context, width, height, bytes(costs).translate(_table(_cost_as_nav2, lethal)))


def nav2_to_horus(context: Context, width: int, height: int, costs: U8s) -> Costs:
    checked(context, width, height, given := bytes(costs))
    cells = given.translate(_table(_nav2_as_occupancy, LETHAL))
    costs = given.translate(_table(_nav2_as_cost, LETHAL))
    return width, height, cells, costs, LETHAL


def occupancy_to_ros(
    context: Context, width: int, height: int, cells: I8s, costs: U8s, lethal: int
) -> Grid:
    occupancy = bytes(costs).translate(_table(_cost_as_occupancy, lethal))
    return checked(context, width, height, occupancy)


def occupancy_to_horus(context: Context, width: int, height: int, cells: I8s) -> Costs:
    checked(context, width, height, cells)
    costs = bytes(cells).translate(_table(_occupancy_as_cost, LETHAL))
    return width, height, cells, costs, LETHAL


VIAS = [
    Via("grid", checked, checked),
    Via("grid_origin", yaw_to_ros, origin_to_horus, "roll and pitch"),
    Via("costs", nav2_to_ros, nav2_to_horus),
    Via("costs", occupancy_to_ros, occupancy_to_horus),
]
