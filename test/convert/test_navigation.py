"""The traps of paths, maps, goals, commands and transforms."""

import math

import pytest

import horus_bridge as hb
from horus_bridge.convert.errors import ConversionError, MalformedError

from support.codec import Codec
from support.ros_messages import build

PATH, GRID, TRAJECTORY, TF = (
    "nav_msgs/Path",
    "nav_msgs/OccupancyGrid",
    "trajectory_msgs/JointTrajectory",
    "tf2_msgs/TFMessage",
)


def straight_path(count):
    poses = [
        build("geometry_msgs/PoseStamped", pose__position__x=float(n), pose__position__y=2.0)
        for n in range(count)
    ]
    return build(PATH, poses=poses, header__frame_id="map")


def test_a_long_path_is_thinned_keeping_both_ends():
    codec = Codec("NavPath", PATH)
    arrived = codec.to_horus(straight_path(1021))
    assert [waypoint.pose.x for waypoint in arrived.waypoints] == list(range(0, 1021, 4))
    assert (arrived.total_length, codec.context.cuts) == (1020, {"waypoints": 1})
    assert {pose.header.frame_id for pose in codec.to_ros(arrived).poses} == {"map"}


def test_a_plan_ends_at_its_goal():
    codec = Codec("PathPlan", PATH)
    arrived = codec.to_horus(straight_path(511))
    assert (arrived.waypoint_count, arrived.waypoint(1), arrived.goal_pose) == (
        256,
        (2, 2, 0),
        [510, 2, 0],
    )
    (pose,) = codec.to_ros(hb.PathPlan.from_waypoints([(1, 2, math.pi)])).poses
    assert (pose.pose.position.x, pose.pose.position.y, pose.pose.orientation.z) == pytest.approx(
        (1, 2, 1)
    )


def test_a_grid_keeps_its_cells_and_checks_their_number():
    codec = Codec("OccupancyGrid", GRID)
    arrived = codec.to_horus(
        build(GRID, info__width=3, info__height=2, data=[-1, 0, 0, 0, 50, 100])
    )
    assert (arrived.occupancy(0, 0), arrived.occupancy(2, 1)) == (-1, 100)
    with pytest.raises(MalformedError, match="3 x 2 has 5 cells"):
        codec.to_horus(build(GRID, info__width=3, info__height=2, data=[0] * 5))


def test_costs():
    costs = hb.CostMap(hb.OccupancyGrid(5, 1)).replace(costs=bytes([0, 1, 252, 253, 255]))
    assert list(Codec("CostMap", GRID).to_ros(costs).data) == [0, 1, 99, 100, -1]
    assert list(
        Codec("CostMap", GRID)
        .to_horus(build(GRID, info__width=3, info__height=1, data=[0, 100, -1]))
        .costs
    ) == [0, 253, 255]
    nav2 = Codec("CostMap", "nav2_msgs/Costmap")
    assert list(nav2.to_ros(costs).data) == [0, 1, 252, 254, 255]
    arrived = nav2.to_horus(
        build("nav2_msgs/Costmap", metadata__size_x=4, metadata__size_y=1, data=[7, 253, 254, 255])
    )
    assert list(arrived.costs) == [7, 252, 253, 255]


def test_a_goal_gets_usable_tolerances():
    goal = Codec("NavGoal", "geometry_msgs/PoseStamped").to_horus(
        build("geometry_msgs/PoseStamped")
    )
    assert (goal.tolerance_position, goal.tolerance_angle, goal.timeout_seconds) == (0.1, 0.1, 30)


def test_goal_status_numbers():
    codec = Codec("GoalResult", "action_msgs/GoalStatus")
    assert [codec.to_ros(hb.GoalResult(status=n)).status for n in range(7)] == [1, 2, 4, 6, 5, 5, 6]
    assert [codec.to_horus(build("action_msgs/GoalStatus", status=n)).status for n in range(7)] == [
        0,
        0,
        1,
        1,
        2,
        4,
        3,
    ]
    assert list(codec.to_ros(hb.GoalResult(goal_id=258)).goal_info.goal_id.uuid[:3]) == [2, 1, 0]


def test_a_wrench_asks_for_force_control():
    assert (
        Codec("ForceCommand", "geometry_msgs/Wrench")
        .to_horus(build("geometry_msgs/Wrench"))
        .force_mode
        == [1] * 6
    )


def test_an_emergency_stop_is_released_only_by_false():
    codec = Codec("EmergencyStop", "std_msgs/Bool")
    assert [
        codec.to_horus(build("std_msgs/Bool", data=value)).engaged for value in (True, False)
    ] == [True, False]


def test_a_velocity_command_is_never_taken_for_position_zero():
    codec = Codec("JointCommand", TRAJECTORY)
    sent = codec.to_ros(hb.JointCommand(["wheel"], velocities=[2.0], modes=[1], timestamp_ns=5))
    assert (
        list(sent.points[0].positions),
        list(sent.points[0].velocities),
        sent.header.stamp.nanosec,
    ) == ([], [2], 0)
    point = build(
        "trajectory_msgs/JointTrajectoryPoint", positions=[0.5, math.nan], velocities=[0.0, 2.0]
    )
    arrived = codec.to_horus(build(TRAJECTORY, joint_names=["arm", "wheel"], points=[point]))
    assert (list(arrived.modes), arrived.positions, arrived.velocities) == (
        [0, 1],
        [0.5, 0],
        [0, 2],
    )
    state = Codec("JointCommand", "sensor_msgs/JointState").to_ros(arrived)
    assert list(state.position) == pytest.approx([0.5, math.nan], nan_ok=True)


@pytest.mark.parametrize("points", [0, 2])
def test_a_trajectory_that_is_not_one_point_is_refused(points):
    point = build("trajectory_msgs/JointTrajectoryPoint", positions=[0.5])
    with pytest.raises(ConversionError, match="points"):
        Codec("JointCommand", TRAJECTORY).to_horus(
            build(TRAJECTORY, joint_names=["arm"], points=[point] * points)
        )


def test_feedback_that_is_no_rumble_is_refused():
    with pytest.raises(ConversionError, match="not a rumble"):
        Codec("HapticFeedback", "sensor_msgs/JoyFeedback").to_horus(
            build("sensor_msgs/JoyFeedback", type=0)
        )


def many_transforms(count):
    return build(
        TF,
        transforms=[
            build(
                "geometry_msgs/TransformStamped", header__frame_id="base", child_frame_id=f"link{n}"
            )
            for n in range(count)
        ],
    )


def test_transforms_are_split_above_32():
    arrived = Codec("TFMessage", TF).to_horus_all(many_transforms(70))
    assert [message.count for message in arrived] == [32, 32, 6]
    assert [t.child_frame for message in arrived for t in message.transforms] == [
        f"link{n}" for n in range(70)
    ]
    raw = arrived[2].to_bytes()
    assert (len(raw), raw[:5], raw[64:71], raw[6144]) == (6152, b"base\0", b"link64\0", 6)


def test_transforms_as_dicts_are_split_to_fit():
    arrived = Codec("dict", TF).to_horus_all(many_transforms(70))
    assert [t["child_frame_id"] for value in arrived for t in value["transforms"]] == [
        f"link{n}" for n in range(70)
    ]
