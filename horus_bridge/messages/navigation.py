"""Goals, paths and moving obstacles."""

from __future__ import annotations

import enum
import math
from collections.abc import Sequence

from horus_bridge.messages.declare.base import Framed, Message
from horus_bridge.messages.declare.fields import (
    F32,
    F64,
    U8,
    U16,
    U32,
    U64,
    Array,
    Bool,
    Count,
    Flat,
    Nested,
    Text,
)
from horus_bridge.messages.geometry import Pose2D, Twist

MAX_WAYPOINTS = 256


class NavGoal(Message, command=True):
    """A pose to reach. Priority 0 is the most urgent, and a timeout of 0 never expires."""

    target_pose = Nested(Pose2D, stamped=True)
    tolerance_position = F64(0.1, unit="m")
    tolerance_angle = F64(0.1, unit="rad")
    timeout_seconds = F64(30.0, unit="s")
    priority = U8(1)
    goal_id = U32()
    timestamp_ns = U64()

    x, y, theta = (Flat(f"target_pose.{name}") for name in ("x", "y", "theta"))

    def __init__(
        self,
        x: float = 0.0,
        y: float = 0.0,
        theta: float = 0.0,
        position_tolerance: float = 0.1,
        angle_tolerance: float = 0.1,
        timeout: float = 30.0,
        timestamp_ns: int = 0,
    ) -> None:
        self._start(
            locals(),
            position_tolerance="tolerance_position",
            angle_tolerance="tolerance_angle",
            timeout="timeout_seconds",
        )

    @classmethod
    def new(cls, target_pose: Pose2D) -> NavGoal:
        return cls()._stamped(target_pose=target_pose)

    def with_timeout(self, timeout_seconds: float) -> NavGoal:
        return self.replace(timeout_seconds=timeout_seconds)

    def with_priority(self, priority: int) -> NavGoal:
        return self.replace(priority=priority)

    def is_position_reached(self, current: Pose2D) -> bool:
        return self.target_pose.distance_to(current) <= self.tolerance_position

    def is_orientation_reached(self, current: Pose2D) -> bool:
        return abs(math.remainder(self.theta - current.theta, math.tau)) <= self.tolerance_angle

    def is_reached(self, current: Pose2D) -> bool:
        return self.is_position_reached(current) and self.is_orientation_reached(current)


class GoalStatus(enum.IntEnum):
    Pending = 0
    Active = 1
    Succeeded = 2
    Aborted = 3
    Cancelled = 4
    Preempted = 5
    TimedOut = 6


class GoalResult(Message, topic="nav_result"):
    """How a goal is going. `status` is a GoalStatus."""

    STATUS_PENDING, STATUS_ACTIVE, STATUS_SUCCEEDED, STATUS_ABORTED = range(4)
    STATUS_CANCELLED, STATUS_PREEMPTED, STATUS_TIMED_OUT = range(4, 7)

    goal_id = U32()
    status = U8()
    distance_to_goal = F64(unit="m")
    eta_seconds = F64(unit="s")
    progress = F32(unit="0..1")
    error_message = Text(64)
    timestamp_ns = U64()

    def __init__(
        self, goal_id: int = 0, status: int = 0, progress: float = 0.0, timestamp_ns: int = 0
    ) -> None:
        self._start(locals())

    def with_error(self, message: str) -> GoalResult:
        return self.replace(error_message=message)


class Waypoint(Message):
    """One point of a NavPath."""

    pose = Nested(Pose2D)
    velocity = Nested(Twist)
    time_from_start = F64(unit="s")
    curvature = F32(unit="1/m")
    stop_required = Bool()

    def __init__(self, x: float = 0.0, y: float = 0.0, theta: float = 0.0) -> None:
        self._start({"pose": Pose2D(x, y, theta)})

    def with_velocity(self, velocity: Twist) -> Waypoint:
        return self.replace(velocity=velocity)

    def with_stop(self) -> Waypoint:
        return self.replace(stop_required=True, velocity=Twist.stop())


class NavPath(Framed, capacity=128):
    """Up to 256 waypoints."""

    waypoints = Array(Nested(Waypoint), MAX_WAYPOINTS, used="waypoint_count")
    waypoint_count = Count(U16(), MAX_WAYPOINTS)
    total_length = F64(unit="m")
    duration_seconds = F64(unit="s")
    frame_id = Text(32)
    algorithm = Text(32)
    timestamp_ns = U64()

    def add_waypoint(self, wp: Waypoint) -> None:
        NavPath.waypoints.append(self, wp, full=OverflowError)

    def get_waypoints(self) -> list[Waypoint]:
        return [waypoint.replace() for waypoint in self.waypoints]

    def closest_waypoint_index(self, current: Pose2D) -> int | None:
        distances = [waypoint.pose.distance_to(current) for waypoint in self.waypoints]
        return distances.index(min(distances)) if distances else None

    def calculate_progress(self, current: Pose2D) -> float:
        """The share of the waypoints that come before the closest one."""
        closest = self.closest_waypoint_index(current)
        return closest / self.waypoint_count if closest else 0.0


class PathPlan(Message):
    """A compact path: up to 256 triples of x, y and theta, and a goal."""

    waypoint_data = Array(F32(), 3 * MAX_WAYPOINTS, used="waypoint_count", group=3)
    goal_pose = Array(F32(), 3)
    waypoint_count = Count(U16(), MAX_WAYPOINTS)
    timestamp_ns = U64()

    def __init__(
        self,
        goal_x: float = 0.0,
        goal_y: float = 0.0,
        goal_theta: float = 0.0,
        timestamp_ns: int = 0,
    ) -> None:
        self._start({"goal_pose": (goal_x, goal_y, goal_theta), "timestamp_ns": timestamp_ns})

    @classmethod
    def from_waypoints(
        cls,
        waypoints: Sequence[Sequence[float]],
        goal_x: float = 0.0,
        goal_y: float = 0.0,
        goal_theta: float = 0.0,
    ) -> PathPlan:
        triples = [value for x, y, theta in waypoints for value in (x, y, theta)]
        return cls(goal_x, goal_y, goal_theta)._stamped(waypoint_data=triples)

    def add_waypoint(self, x: float, y: float, theta: float) -> bool:
        if self.waypoint_count == MAX_WAYPOINTS:
            return False
        self.waypoint_data = [*self.waypoint_data, x, y, theta]
        return True

    def waypoint(self, index: int) -> tuple[float, ...] | None:
        inside = 0 <= index < self.waypoint_count
        return tuple(self.waypoint_data[3 * index : 3 * index + 3]) if inside else None

    def is_empty(self) -> bool:
        return self.waypoint_count == 0


class VelocityObstacle(Message):
    """A moving disc to avoid."""

    position = Array(F64(unit="m"), 2)
    velocity = Array(F64(unit="m/s"), 2)
    radius = F32(unit="m")
    time_horizon = F32(1.0, unit="s")
    obstacle_id = U32()

    def __init__(
        self,
        px: float = 0.0,
        py_: float = 0.0,
        vx: float = 0.0,
        vy: float = 0.0,
        radius: float = 0.0,
        time_horizon: float = 1.0,
        obstacle_id: int = 0,
    ) -> None:
        self._start({"position": (px, py_), "velocity": (vx, vy)})
        self.radius, self.time_horizon, self.obstacle_id = radius, time_horizon, obstacle_id


class VelocityObstacles(Message):
    """Up to 32 moving obstacles."""

    obstacles = Array(Nested(VelocityObstacle), 32, used="count")
    count = Count(U8(), 32)
    timestamp_ns = U64()

    def add_obstacle(self, obs: VelocityObstacle) -> None:
        VelocityObstacles.obstacles.append(self, obs, full=OverflowError)

    def get_obstacles(self) -> list[VelocityObstacle]:
        return [obstacle.replace() for obstacle in self.obstacles]
