"""A publisher or subscriber on one side. It answers each line of JSON with one."""

import json
import os
import random
import sys
import threading
import time

import numpy as np

from benchmarks import traffic
from horus_bridge.shm._native import hasten

ENDING = threading.Event()


def ros_node():
    import rclpy

    rclpy.init()
    return rclpy.create_node(f"peer_{os.getpid()}")


def horus_sender(name, kind):
    import horus

    topic = traffic.wheel_topic(name, kind)
    if kind == "odometry":
        message = horus.Odometry(1.0, 2.0, 0.5, 0.25, 0.1)
        message.set_frames("odom", "base_link")

        def send_odometry():
            message.timestamp_ns = time.time_ns()
            topic.send(message)

        return send_odometry
    is_image = kind == "image"
    shape = (traffic.HEIGHT, traffic.WIDTH, 3) if is_image else (traffic.POINTS, 3)
    data = np.ones(shape, np.uint8 if is_image else np.float32)

    def send_frame():
        frame = (horus.Image if is_image else horus.PointCloud).from_numpy(data)
        frame.set_frame_id("odom")
        frame.set_timestamp_ns(time.time_ns())
        topic.send(frame)

    return send_frame


def ros_sender(node, name, kind):
    publisher = node.create_publisher(traffic.ros_class(kind), name, traffic.KINDS[kind][2])
    cdr, publish = traffic.ros_bytes(kind), publisher.handle.publish_raw

    def send():
        try:  # noqa: SIM105 (suppress costs a microsecond)
            publish(traffic.stamped(cdr, time.time_ns()))
        except RuntimeError:
            pass  # An overloaded DDS refuses some, which then count as lost.

    return send


def publisher(side, names, kind):
    node = ros_node() if side == "ros" else None
    senders = [ros_sender(node, name, kind) if node else horus_sender(name, kind) for name in names]
    chance = random.Random(1)

    def publish(rate, seconds, unevenness=0.0):
        """`rate` is for each topic. The topics take turns, so that no two are in step."""
        gap, start = 1 / rate / len(senders), time.monotonic()
        due, count = start, round(rate * seconds) * len(senders)
        for index in range(count):
            if (wait := due - time.monotonic()) > 0:
                time.sleep(wait)
            senders[index % len(senders)]()
            due += gap * chance.uniform(1 - unevenness, 1 + unevenness)
        return {"sent": count, "seconds": time.monotonic() - start}

    return publish


def subscriber(side, names, kind, spins):
    delays = []

    def poll_horus():
        receivers = [traffic.wheel_topic(name, kind).recv for name in names]
        while not ENDING.is_set():
            for receive in receivers:
                while (message := receive()) is not None:
                    delays.append(time.time_ns() - message.timestamp_ns)
            os.sched_yield() if spins else time.sleep(0.002)

    def take_ros():
        node, depth = ros_node(), traffic.KINDS[kind][2]
        class_ = traffic.ros_class(kind)
        subscriptions = [node.create_subscription(class_, name, print, depth) for name in names]
        traffic.take_each(
            node,
            subscriptions,
            lambda _, cdr: delays.append(time.time_ns() - traffic.stamp_of(cdr)),
            lambda: not ENDING.is_set(),
        )

    threading.Thread(target=take_ros if side == "ros" else poll_horus).start()

    def collect(expected):
        """Waits until all have come, or none has for a while."""
        before = -1
        while before < len(delays) < expected:
            before = len(delays)
            time.sleep(0.3)
        taken = delays[:]
        del delays[: len(taken)]
        median, p99, worst = (
            np.percentile(taken or [np.inf], [50, 99, 100], method="nearest") / 1000
        )
        return {"received": len(taken), "median": median, "p99": p99, "worst": worst}

    return collect


def main():
    role, settings = sys.argv[1], json.loads(sys.argv[2])
    # On few cores, a small topic's delay would otherwise be its peers' wait for one.
    if settings["kind"] == "odometry":
        hasten(0)
    else:
        os.nice(19)
    act = {"publisher": publisher, "subscriber": subscriber}[role](**settings)
    for line in sys.stdin:
        print(json.dumps(act(**json.loads(line))), flush=True)
    ENDING.set()


if __name__ == "__main__":
    main()
