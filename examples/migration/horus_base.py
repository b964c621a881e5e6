"""The base, moved to HORUS."""

import time

import horus

commands, odometry = horus.Topic(horus.CmdVel), horus.Topic(horus.Odometry)
state = horus.Odometry()
state.set_frames("odom", "base_link")


def tick(node: horus.Node) -> None:
    while (command := commands.recv()) is not None:
        state.linear_velocity = command.linear
    state.x += state.linear_velocity / 50
    state.timestamp_ns = time.time_ns()
    odometry.send(state)


horus.run(horus.Node(name="base", tick=tick, rate=50, compute=True))
