"""Losses as a user of a running bridge sees them."""

from support.numbers import TO_HORUS, cross
from support.ros_messages import build

ODOMETRY, POSE = "nav_msgs/Odometry", "geometry_msgs/PoseStamped"


def test_a_loss_is_logged_once_and_counted_unless_it_is_accepted(robot):
    keys = {"horus_type": "Odometry", "direction": TO_HORUS, "accept_loss": ["*.orientation"]}
    bridge, ros = robot.bridge({"ros_topic": "/odom", **keys}), robot.ros()
    flying = build(
        ODOMETRY,
        pose__pose__position__x=2.0,
        pose__pose__position__z=19.7,
        pose__pose__orientation__x=0.1,
    )
    sender = ros.publisher(ODOMETRY, "/odom")
    assert cross(sender, robot.horus().subscriber("Odometry", "odom", "m.x"), flying) == 2
    sender.stream([flying] * 3000, 0.01)
    status = ros.status("/odom -> odom", "int(relayed) > 2")
    assert status["cut.pose.pose.position.z"] == status["cut"] > 1
    assert bridge.logs("horus-bridge gen-rust nav_msgs/msg/Odometry").count("was cut") == 1


def test_long_frames_on_two_topics_stay_two(robot):
    sides = ("left", "right")
    robot.bridge(
        *(
            {"ros_topic": f"/{side}", "horus_type": "PoseStamped", "direction": TO_HORUS}
            for side in sides
        )
    )
    ros, horus = robot.ros(), robot.horus()
    frames = {
        cross(
            ros.publisher(POSE, f"/{side}"),
            horus.subscriber("PoseStamped", side, "m.frame_id"),
            build(POSE, header__frame_id=f"robot/stereo_camera/optical_frame_{side}"),
        )
        for side in sides
    }
    assert len(frames) == 2
