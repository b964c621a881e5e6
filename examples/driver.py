"""A plain ROS 2 node that drives a robot, has it spin, and resets it. It knows nothing of HORUS."""

import collections
import math
import sys
import time
from typing import Any

import rclpy
from action_msgs.msg import GoalStatus
from geometry_msgs.msg import Twist, WrenchStamped
from nav_msgs.msg import Odometry
from rclpy.action import ActionClient
from rclpy.node import Node
from rclpy.task import Future
from sensor_msgs.msg import LaserScan
from std_srvs.srv import Trigger

# Any action type will do. This one is installed with ROS: a number, and a growing list.
from test_msgs.action import Fibonacci as Spin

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
        self.reports = self.create_timer(0.5, self.report)
        self.spins = ActionClient(self, Spin, "spin")
        self.resets = self.create_client(Trigger, "reset")
        self.degrees = 0
        self.counts: collections.Counter[str] = collections.Counter()
        self.x = self.y = self.wall = self.load = math.nan
        self.has_arrived = False

    def steer(self, odometry: Odometry) -> None:
        pose, command = odometry.pose.pose, Twist()
        self.x, self.y = pose.position.x, pose.position.y
        east, north = GOAL[0] - self.x, GOAL[1] - self.y
        heading = 2 * math.atan2(pose.orientation.z, pose.orientation.w)
        error = math.remainder(math.atan2(north, east) - heading, math.tau)
        if math.hypot(east, north) > TOLERANCE_M and not self.has_arrived:
            command.linear.x = min(2 * math.hypot(east, north), 0.8) * max(math.cos(error), 0.0)
            command.angular.z = 2 * error
        else:
            self.has_arrived |= odometry.twist.twist.linear.x == 0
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

    def wait_for(self, future: Future) -> Any:
        rclpy.spin_until_future_complete(self, future, timeout_sec=PATIENCE_S)
        return future.result()

    def note_turn(self, message: Any) -> None:
        if (degrees := max(message.feedback.sequence, default=0)) > self.degrees:
            self.degrees = degrees
            print(f"feedback from /spin: {degrees} degrees", flush=True)

    def spin_once_round(self) -> bool:
        if not self.spins.wait_for_server(PATIENCE_S):
            return False
        goal = self.wait_for(self.spins.send_goal_async(Spin.Goal(order=4), self.note_turn))
        ending = goal and goal.accepted and self.wait_for(goal.get_result_async())
        if not ending or ending.status != GoalStatus.STATUS_SUCCEEDED:
            return False
        print(f"The action /spin succeeded after {ending.result.sequence[-1]} degrees.")
        return True

    def reset(self) -> bool:
        if not self.resets.wait_for_service(PATIENCE_S):
            return False
        response = self.wait_for(self.resets.call_async(Trigger.Request()))
        print(f"The service /reset answered: {response.message if response else 'nothing'}.")
        return bool(response and response.success)


def main() -> int:
    rclpy.init()
    driver, deadline = Driver(), time.monotonic() + PATIENCE_S
    while not driver.has_arrived and time.monotonic() < deadline:
        rclpy.spin_once(driver, timeout_sec=0.1)
    driver.report()
    print("Crossed:", ", ".join(f"{count} on {topic}" for topic, count in driver.counts.items()))
    print(f"The robot {'reached' if driver.has_arrived else 'did NOT reach'} the goal {GOAL}.")
    driver.reports.cancel()
    is_done = driver.has_arrived and driver.spin_once_round() and driver.reset()
    driver.destroy_node()
    rclpy.shutdown()
    return 0 if is_done else 1


if __name__ == "__main__":
    sys.exit(main())
