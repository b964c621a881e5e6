"""A simulated robot, written for HORUS. It knows nothing of ROS.

HORUS's Python has no services or actions, so it takes those two classes from horus_bridge.
"""

import math
import time

import horus

from horus_bridge import ActionServer, ServiceServer

RATE_HZ = 50
MASS_KG = 20.0
# It drives inside a round wall.
WALL_RADIUS_M = 5.0
BEAM_STEP = math.tau / 360
SPIN_RAD_S = 4.0


class Robot:
    def __init__(self) -> None:
        self.x = self.y = self.theta = self.speed = self.turn = 0.0
        self.commands = horus.Topic(horus.CmdVel)
        self.odometry = horus.Topic(horus.Odometry)
        self.scans = horus.Topic(horus.LaserScan)
        self.wrenches = horus.Topic(horus.WrenchStamped)
        self.resets = ServiceServer("reset", self.reset)
        self.spins = ActionServer("spin", accept=lambda goal: not self.is_spinning)
        self.is_spinning, self.spun = False, 0.0
        self.ticks = 0

    def reset(self, request: dict) -> dict:
        message = f"the odometry is zero again, from ({self.x:.2f}, {self.y:.2f})"
        self.x = self.y = self.theta = 0.0
        return {"success": True, "message": message}

    def follow_goal(self) -> None:
        """`order` is a number of quarter turns, and `sequence` the degrees of those made."""
        for goal in self.spins.poll()[:1]:
            quarters = int(self.spun / (math.tau / 4))
            progress = {"sequence": [90 * (done + 1) for done in range(quarters)]}
            self.is_spinning = quarters < goal.request["order"] and not goal.cancel_requested
            self.speed, self.turn = 0.0, SPIN_RAD_S * self.is_spinning
            self.spun = (self.spun + self.turn / RATE_HZ) * self.is_spinning
            if self.is_spinning:
                goal.publish_feedback(progress)
            elif goal.cancel_requested:
                goal.canceled(progress)
            else:
                goal.succeed(progress)

    def tick(self, node: horus.Node) -> None:
        before, now = self.speed, time.time_ns()
        while (command := self.commands.recv()) is not None:
            self.speed, self.turn = command.linear, command.angular
        self.resets.poll()
        self.follow_goal()
        self.x += self.speed * math.cos(self.theta) / RATE_HZ
        self.y += self.speed * math.sin(self.theta) / RATE_HZ
        self.theta += self.turn / RATE_HZ
        self.odometry.send(horus.Odometry(self.x, self.y, self.theta, self.speed, self.turn, now))
        push = MASS_KG * (self.speed - before) * RATE_HZ
        self.wrenches.send(horus.WrenchStamped(fx=push, fz=-9.81 * MASS_KG, timestamp_ns=now))
        if self.ticks % 5 == 0:
            ranges = [self.range_at(beam * BEAM_STEP) for beam in range(360)]
            self.scans.send(
                horus.LaserScan(0.0, 359 * BEAM_STEP, BEAM_STEP, 0.1, 12.0, ranges, now)
            )
        self.ticks += 1

    def range_at(self, angle: float) -> float:
        along = self.x * math.cos(self.theta + angle) + self.y * math.sin(self.theta + angle)
        return math.sqrt(max(along**2 + WALL_RADIUS_M**2 - self.x**2 - self.y**2, 0)) - along


if __name__ == "__main__":
    horus.run(horus.Node(name="robot", tick=Robot().tick, rate=RATE_HZ, compute=True))
