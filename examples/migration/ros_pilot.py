"""Drives the base to x = 1 m, in ROS 2."""

import rclpy
from geometry_msgs.msg import Twist, Vector3
from nav_msgs.msg import Odometry

rclpy.init()
node, arrival = rclpy.create_node("pilot"), rclpy.Future()
commands = node.create_publisher(Twist, "cmd_vel", 10)


def steer(state: Odometry) -> None:
    x = state.pose.pose.position.x
    commands.publish(Twist(linear=Vector3(x=0.5 if x < 1 else 0.0)))
    if x >= 1 and state.twist.twist.linear.x == 0:
        arrival.set_result(x)


node.create_subscription(Odometry, "odom", steer, 10)
rclpy.spin_until_future_complete(node, arrival)
print(f"stopped at {arrival.result():.2f} m")
