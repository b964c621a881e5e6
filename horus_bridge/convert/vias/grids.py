"""Occupancy grids and cost maps."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Annotated, Any

from horus_bridge.convert.context import Context
from horus_bridge.convert.errors import MalformedError
from horus_bridge.convert.vias.motion import TILT, Yaw, yaw_to_horus, yaw_to_ros
from horus_bridge.convert.vias.via import FieldPath, I8s, U8s, Via, can_change
from horus_bridge.messages import CostMap

# As a byte, occupancy's -1 is the same as a cost's 255.
UNKNOWN = CostMap.COST_UNKNOWN
LETHAL: int = CostMap.lethal_cost.default
NAV2_INSCRIBED, NAV2_LETHAL = 253, 254
OCCUPIED = 100
_OCCUPANCIES = bytes([*range(OCCUPIED + 1), UNKNOWN])

Grid = Annotated[tuple[int, int, I8s], "width, height, cells"]
Nav2Grid = Annotated[tuple[int, int, U8s], "width, height, costs"]
Costs = Annotated[tuple[int, int, I8s, U8s, int], "width, height, cells, costs, lethal"]


def checked(context: Context, width: int, height: int, cells: I8s) -> Grid:
    if len(cells) != width * height:
        raise MalformedError(f"a grid of {width} x {height} has {len(cells)} cells")
    return width, height, cells


@can_change({"{}": TILT})
def origin_to_horus(
    context: Context, path: FieldPath, x: float, y: float, z: float, w: float
) -> Yaw:
    theta = yaw_to_horus(context, path, x, y, z, w)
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


_COST_CHANGES = {
    "costs": "they are fitted to the ROS scale",
    "lethal_cost": "the ROS scale has its own",
    "occupancy_grid.data": "only the costs cross",
}


def _check_costs(context: Context, cells: Any, costs: Any, lethal: int, back: Costs) -> None:
    """`back` is what the grid that is being sent would come back as."""
    _width, _height, cells_back, costs_back, lethal_back = back
    if bytes(costs) != costs_back:
        context.cut("costs", "the ROS scale has no value of its own for one of them")
    if lethal != lethal_back:
        context.cut("lethal_cost", "it is {}, and ROS has no place for it", lethal)
    if len(cells) and bytes(cells) != cells_back:
        context.cut(
            "occupancy_grid.data", "it does not follow from the costs, which are what crosses"
        )


@can_change(_COST_CHANGES)
def nav2_to_ros(
    context: Context, width: int, height: int, cells: I8s, costs: U8s, lethal: int
) -> Nav2Grid:
    sent = bytes(costs).translate(_table(_cost_as_nav2, lethal))
    _check_costs(context, cells, costs, lethal, _from_nav2(context, width, height, sent))
    return width, height, sent


@can_change({"data": "the inscribed cost, 253, arrives as 252"})
def nav2_to_horus(context: Context, width: int, height: int, costs: U8s) -> Costs:
    if NAV2_INSCRIBED in (given := bytes(costs)):
        context.cut("data", "a cell is inscribed (253), which is lethal in HORUS, so it became 252")
    return _from_nav2(context, width, height, given)


def _from_nav2(context: Context, width: int, height: int, given: bytes) -> Costs:
    checked(context, width, height, given)
    cells = given.translate(_table(_nav2_as_occupancy, LETHAL))
    costs = given.translate(_table(_nav2_as_cost, LETHAL))
    return width, height, cells, costs, LETHAL


@can_change(_COST_CHANGES)
def occupancy_to_ros(
    context: Context, width: int, height: int, cells: I8s, costs: U8s, lethal: int
) -> Grid:
    sent = bytes(costs).translate(_table(_cost_as_occupancy, lethal))
    _check_costs(context, cells, costs, lethal, _from_occupancy(context, width, height, sent))
    return width, height, sent


@can_change({"data": "a cell that is not from -1 to 100 gets the cost of lethal or unknown"})
def occupancy_to_horus(context: Context, width: int, height: int, cells: I8s) -> Costs:
    if (given := bytes(cells)).translate(None, _OCCUPANCIES):
        context.cut("data", "a cell is not from -1 to 100, so no cost stands for it")
    return _from_occupancy(context, width, height, given)


def _from_occupancy(context: Context, width: int, height: int, cells: bytes) -> Costs:
    checked(context, width, height, cells)
    costs = cells.translate(_table(_occupancy_as_cost, LETHAL))
    return width, height, cells, costs, LETHAL


VIAS = [
    Via("grid", checked, checked),
    Via("grid_origin", yaw_to_ros, origin_to_horus),
    Via("costs", nav2_to_ros, nav2_to_horus),
    Via("costs", occupancy_to_ros, occupancy_to_horus),
]
