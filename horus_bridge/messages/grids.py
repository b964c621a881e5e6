"""Occupancy grids and cost maps."""

from __future__ import annotations

import math

import numpy as np

from horus_bridge.messages.declare.base import BULK_CAPACITY, Framed, Message, all_finite
from horus_bridge.messages.declare.fields import F32, I8, U8, U32, Bytes, Nested, Now, Text, Vector
from horus_bridge.messages.geometry import Pose2D

OCCUPIED_FROM = 50
LETHAL_FROM = 65


class OccupancyGrid(Framed, rust_size=176, capacity=BULK_CAPACITY):
    """Cell x, y is `data[y * width + x]`: -1 unknown, 0 free, up to 100 occupied.

    As in HORUS, the look-ups by position ignore the origin's `theta`.
    """

    resolution = F32(0.05, unit="m per cell")
    width = U32()
    height = U32()
    origin = Nested(Pose2D, stamped=True)
    data = Vector(I8())
    frame_id = Text(32)
    metadata = Text(64)
    timestamp_ns = Now()

    def __init__(self, width: int = 0, height: int = 0, resolution: float = 0.05) -> None:
        self._start({**locals(), "data": [-1] * (width * height)})

    def occupancy(self, grid_x: int, grid_y: int) -> int | None:
        if not self._contains(grid_x, grid_y):
            return None
        return OccupancyGrid.data.read_entry(self, grid_y * self.width + grid_x)

    def set_occupancy(self, grid_x: int, grid_y: int, value: int) -> bool:
        return self._contains(grid_x, grid_y) and OccupancyGrid.data.write_entry(
            self, grid_y * self.width + grid_x, min(max(value, -1), 100)
        )

    def world_to_grid(self, x: float, y: float) -> tuple[int, int] | None:
        if not self.resolution or not all_finite(x, y):
            return None
        # The margin keeps a point on a cell's edge in that cell, despite the f32 resolution.
        grid_x = math.floor((x - self.origin.x) / self.resolution + 1e-6)
        grid_y = math.floor((y - self.origin.y) / self.resolution + 1e-6)
        return (grid_x, grid_y) if self._contains(grid_x, grid_y) else None

    def grid_to_world(self, grid_x: int, grid_y: int) -> tuple[float, float] | None:
        """The centre of a cell."""
        if not self._contains(grid_x, grid_y):
            return None
        step = self.resolution
        return self.origin.x + (grid_x + 0.5) * step, self.origin.y + (grid_y + 0.5) * step

    def is_free(self, x: float, y: float) -> bool:
        return 0 <= self._occupancy_at(x, y) < OCCUPIED_FROM

    def is_occupied(self, x: float, y: float) -> bool:
        return self._occupancy_at(x, y) >= OCCUPIED_FROM

    def _contains(self, grid_x: int, grid_y: int) -> bool:
        return 0 <= grid_x < self.width and 0 <= grid_y < self.height

    def _occupancy_at(self, x: float, y: float) -> int:
        cell = self.world_to_grid(x, y)
        value = self.occupancy(*cell) if cell else None
        return -1 if value is None else value


class CostMap(Message, rust_size=216, capacity=BULK_CAPACITY):
    """A cost for each cell of a grid: `lethal_cost` for an obstacle, 255 for unknown."""

    COST_UNKNOWN = 255

    occupancy_grid = Nested(OccupancyGrid)
    costs = Bytes(Vector(U8()))
    inflation_radius = F32(0.55, unit="m")
    cost_scaling_factor = F32(10.0)
    lethal_cost = U8(253)

    def __init__(self, grid: OccupancyGrid | None = None, inflation_radius: float = 0.55) -> None:
        self._start(locals(), grid="occupancy_grid")
        self.compute_costs()

    def cost(self, x: float, y: float) -> int:
        """The cost at a position; outside the map it is lethal."""
        cell = self.occupancy_grid.world_to_grid(x, y)
        at, length = self.layout.fields["costs"].extent(self)  # type: ignore[attr-defined]
        index = cell[1] * self.occupancy_grid.width + cell[0] if cell else length
        return int(self._buffer[at + index]) if index < length else self.lethal_cost

    def compute_costs(self) -> None:
        """Derive the costs from the grid, and inflate around lethal and unknown cells."""
        grid = self.occupancy_grid
        cells = np.array(grid.data, np.int16).reshape(grid.height, grid.width)
        costs = np.where(cells >= LETHAL_FROM, self.lethal_cost, 2 * cells)
        costs[cells < 0] = self.COST_UNKNOWN
        radius = np.float32(self.inflation_radius)
        reach = math.ceil(radius / grid.resolution) if cells.size else 0
        blocked = np.pad(costs >= self.lethal_cost, reach)
        for row, column in np.ndindex(2 * reach + 1, 2 * reach + 1):
            distance = np.float32(math.hypot(row - reach, column - reach) * grid.resolution)
            if 0 < distance <= radius:
                share = (np.float32(1) - distance / radius) ** np.float32(self.cost_scaling_factor)
                near = blocked[row : row + grid.height, column : column + grid.width]
                costs = np.maximum(costs, near * int(np.float32(self.lethal_cost - 1) * share))
        self.costs = costs.astype(np.uint8).tobytes()
