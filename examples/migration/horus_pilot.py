"""The pilot, moved to HORUS."""

import horus

commands, odometry = horus.Topic(horus.CmdVel), horus.Topic(horus.Odometry)


def tick(node: horus.Node) -> None:
    while (state := odometry.recv()) is not None:
        commands.send(horus.CmdVel(0.5 if state.x < 1 else 0.0, 0.0))
        if state.x >= 1 and state.linear_velocity == 0:
            print(f"stopped at {state.x:.2f} m")
            node.request_stop()
            return


horus.run(horus.Node(name="pilot", tick=tick, rate=100, compute=True))
