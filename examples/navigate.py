"""A HORUS node that sends Nav2 a goal. Run it beside Nav2 and a bridge with no config."""

import horus

from horus_bridge import ActionClient

POSE = {"header": {"frame_id": "map"}, "pose": {"position": {"x": 2.0, "y": 1.0}}}

nav2 = ActionClient("navigate_to_pose")
goal = nav2.send_goal({"pose": POSE}, timeout=30)


def tick(node):
    is_done = goal.done()
    for feedback in goal.feedback():
        print(f"{feedback['distance_remaining']:.1f} m to go")
    if is_done:
        print(f"The goal {goal.status}. {goal.error}")
        node.request_stop()


horus.run(horus.Node(name="errand", tick=tick, rate=10, compute=True))
