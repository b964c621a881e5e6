"""A plain ROS 2 node that drives a robot to a goal. It knows nothing of HORUS."""

import collections
import math
import sys
import time

import rclpy
from geometry_msgs.msg import Twist, WrenchStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from sensor_msgs.msg import LaserScan

GOAL = (2.0, 1.0)
TOLERANCE_M = 0.05
PATIENCE_S = 40


class Driver(Node):
    def __init__(self) -> None:
        super().__init__("driver")
        self.commands = self.create_publisher(Twist, "cmd_vel", 10)
        self.create_subscription(Odometry, "odom", self.steer, 10)
        self.create_subscription(LaserScan, "scan", self.note_scan, 10)
        self.create_subscription(WrenchStamped, "wrench", self.note_wrench, 10)
        self.create_timer(0.5, self.report)
        self.counts: collections.Counter[str] = collections.Counter()
        self.x = self.y = self.wall = self.load = math.nan
        self.has_arrived = False

    def steer(self, odometry: Odometry) -> None:
        pose, command = odometry.pose.pose, Twist()
        self.x, self.y = pose.position.x, pose.position.y
        east, north = GOAL[0] - self.x, GOAL[1] - self.y
        heading = 2 * math.atan2(pose.orientation.z, pose.orientation.w)
        error = math.remainder(math.atan2(north, east) - heading, math.tau)
        if math.hypot(east, north) > TOLERANCE_M:
            command.linear.x = min(2 * math.hypot(east, north), 0.8) * max(math.cos(error), 0.0)
            command.angular.z = 2 * error
        else:
            self.has_arrived = odometry.twist.twist.linear.x == 0
        self.commands.publish(command)
        self.counts.update(["/odom", "/cmd_vel"])

    def note_scan(self, scan: LaserScan) -> None:
        self.wall = min(scan.ranges)
        self.counts["/scan"] += 1

    def note_wrench(self, wrench: WrenchStamped) -> None:
        self.load = wrench.wrench.force.z
        self.counts["/wrench"] += 1

    def report(self) -> None:
        if self.counts:
            place = f"at ({self.x:.2f}, {self.y:.2f})"
            print(f"{place}, nearest wall {self.wall:.2f} m, load {self.load:.1f} N", flush=True)


def main() -> int:
    rclpy.init()
    driver, deadline = Driver(), time.monotonic() + PATIENCE_S
    while not driver.has_arrived and time.monotonic() < deadline:
        rclpy.spin_once(driver, timeout_sec=0.1)
    driver.report()
    print("Crossed:", ", ".join(f"{count} on {topic}" for topic, count in driver.counts.items()))
    print(f"The robot {'reached' if driver.has_arrived else 'did NOT reach'} the goal {GOAL}.")
    driver.destroy_node()
    rclpy.shutdown()
    return 0 if driver.has_arrived else 1


if __name__ == "__main__":
    sys.exit(main())
