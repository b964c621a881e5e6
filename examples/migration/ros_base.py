"""A base that drives along a line, in ROS 2."""

import contextlib

import rclpy
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rclpy.executors import ExternalShutdownException

rclpy.init()
node, state = rclpy.create_node("base"), Odometry(child_frame_id="base_link")
odometry = node.create_publisher(Odometry, "odom", 10)


def obey(command: Twist) -> None:
    state.twist.twist = command


def tick() -> None:
    state.pose.pose.position.x += state.twist.twist.linear.x / 50
    state.header.stamp, state.header.frame_id = node.get_clock().now().to_msg(), "odom"
    odometry.publish(state)


node.create_subscription(Twist, "cmd_vel", obey, 10)
node.create_timer(1 / 50, tick)
with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
    rclpy.spin(node)
