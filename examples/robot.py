"""A simulated robot, written for HORUS alone. It knows nothing of ROS or of the bridge."""

import math
import time

import horus

RATE_HZ = 50
MASS_KG = 20.0
# It drives inside a round wall.
WALL_RADIUS_M = 5.0
BEAM_STEP = math.tau / 360


class Robot:
    def __init__(self) -> None:
        self.x = self.y = self.theta = self.speed = self.turn = 0.0
        self.commands = horus.Topic(horus.CmdVel)
        self.odometry = horus.Topic(horus.Odometry)
        self.scans = horus.Topic(horus.LaserScan)
        self.wrenches = horus.Topic(horus.WrenchStamped)
        self.ticks = 0

    def tick(self, node: horus.Node) -> None:
        before, now = self.speed, time.time_ns()
        while (command := self.commands.recv()) is not None:
            self.speed, self.turn = command.linear, command.angular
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
