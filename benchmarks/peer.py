"""A publisher or subscriber on one side. It answers each line of JSON with one."""

import json
import os
import random
import sys
import threading
import time

import msgpack
import numpy as np

from benchmarks import traffic
from benchmarks.traffic import KINDS
from horus_bridge.ros.output import reserve_stdout
from horus_bridge.shm._native import hasten

ENDING = threading.Event()


def ros_node():
    import rclpy

    reserve_stdout()
    rclpy.init()
    return rclpy.create_node(f"peer_{os.getpid()}")


def _small_message(kind):
    import horus

    if kind == "imu":
        return horus.Imu(0.0, 0.1, 9.8, 0.0, 0.0, 0.1)
    if kind == "tf":
        return horus.TransformStamped(1.0, 2.0)
    message = horus.Odometry(1.0, 2.0, 0.5, 0.25, 0.1)
    message.set_frames("odom", "base_link")
    return message


def _packed_cloud(points):
    import horus

    sec, nanosec = divmod(time.time_ns(), traffic.SECOND)
    cloud = {
        "header": {"stamp": {"sec": sec, "nanosec": nanosec}, "frame_id": "odom"},
        "height": 1,
        "width": len(points),
        "fields": [
            {"name": name, "offset": 4 * index, "datatype": 7, "count": 1}
            for index, name in enumerate("xyz")
        ],
        "is_bigendian": False,
        "point_step": 12,
        "row_step": points.nbytes,
        "data": points.reshape(-1).view(np.uint8).data,
        "is_dense": True,
    }
    return horus.Tensor.from_numpy(np.frombuffer(msgpack.packb(cloud), np.uint8))


def _packed_stamp(tensor):
    start = msgpack.Unpacker()
    start.feed(tensor.numpy()[:100].tobytes())
    start.read_map_header()
    start.skip()
    stamp = start.unpack()["stamp"]
    return stamp["sec"] * traffic.SECOND + stamp["nanosec"]


def horus_sender(name, kind):
    import horus

    topic, shape = traffic.wheel_topic(name, kind), KINDS[kind].shape
    if not shape:
        message = _small_message(kind)

        def send_small():
            message.timestamp_ns = time.time_ns()
            topic.send(message)

        return send_small
    is_image = len(shape) == 3
    data = np.ones(shape, np.uint8 if is_image else np.float32)

    def send_frame():
        frame = (horus.Image if is_image else horus.PointCloud).from_numpy(data)
        frame.set_frame_id("odom")
        frame.set_timestamp_ns(time.time_ns())
        topic.send(frame)

    return (lambda: topic.send(_packed_cloud(data))) if kind == "packed" else send_frame


def ros_sender(node, name, kind):
    publisher = node.create_publisher(traffic.ros_class(kind), name, KINDS[kind].depth)
    cdr, publish = traffic.ros_bytes(kind), publisher.handle.publish_raw

    def send():
        try:  # noqa: SIM105 (suppress costs a microsecond)
            publish(traffic.stamped(cdr, time.time_ns()))
        except RuntimeError:
            pass  # An overloaded DDS refuses some, which then count as lost.

    return send


def publisher(side, topics):
    node = ros_node() if side == "ros" else None
    senders = [ros_sender(node, *topic) if node else horus_sender(*topic) for topic in topics]
    chance = random.Random(f"{side} {topics[0][1]}" if len(set(dict(topics).values())) > 1 else 1)

    def in_turn(rate, seconds, unevenness):
        """The topics take turns, so that no two are in step."""
        gap, due = 1 / rate / len(senders), 0.0
        for index in range(round(rate * seconds) * len(senders)):
            yield due, index % len(senders)
            due += gap * chance.uniform(1 - unevenness, 1 + unevenness)

    def by_own_clocks(rates, seconds):
        """Each sensor's clock runs a little off, so that all phases come to meet."""
        schedule = []
        for index, rate in enumerate(rates):
            gap, phase = chance.uniform(0.995, 1.005) / rate, chance.random()
            schedule += [((phase + n) * gap, index) for n in range(round(rate * seconds))]
        return sorted(schedule)

    def publish(rate, seconds, unevenness=0.0):
        """`rate` is for each topic, or is a list with one for each."""
        is_mixed = isinstance(rate, list)
        schedule = by_own_clocks(rate, seconds) if is_mixed else in_turn(rate, seconds, unevenness)
        start, count = time.monotonic(), 0
        for due, index in schedule:
            if (wait := start + due - time.monotonic()) > 0:
                time.sleep(wait)
            senders[index]()
            count += 1
        return {"sent": count, "seconds": time.monotonic() - start}

    return publish


def subscriber(side, topics, poll_s):
    delays = []

    def poll_horus():
        receivers = [(traffic.wheel_topic(*topic).recv, topic[1] == "packed") for topic in topics]
        while not ENDING.is_set():
            for receive, is_packed in receivers:
                while (message := receive()) is not None:
                    stamp = _packed_stamp(message) if is_packed else message.timestamp_ns
                    delays.append(time.time_ns() - stamp)
            time.sleep(poll_s) if poll_s else os.sched_yield()

    def take_ros():
        node, places = ros_node(), [KINDS[kind].stamp_at for _, kind in topics]
        subscriptions = [
            node.create_subscription(traffic.ros_class(kind), name, print, KINDS[kind].depth)
            for name, kind in topics
        ]
        traffic.take_each(
            node,
            subscriptions,
            lambda index, cdr: delays.append(time.time_ns() - traffic.stamp_of(cdr, places[index])),
            lambda: not ENDING.is_set(),
        )

    threading.Thread(target=take_ros if side == "ros" else poll_horus).start()

    def collect(expected, skip=0):
        """Waits until all have come, or none has for a while. The first `skip` are not timed."""
        before, quiet_at = -1, 0.0
        while len(delays) < expected and (before < len(delays) or time.monotonic() < quiet_at):
            if before < len(delays):
                before, quiet_at = len(delays), time.monotonic() + 0.3
            time.sleep(0.02)
        taken = delays[:]
        del delays[: len(taken)]
        timed = sorted(taken[skip:]) or [float("inf")]
        median, p99 = (timed[round(share * (len(timed) - 1))] / 1000 for share in (0.5, 0.99))
        return {"received": len(taken), "median": median, "p99": p99}

    return collect


def main():
    role, settings = sys.argv[1], json.loads(sys.argv[2])
    priority = settings.pop("priority")
    if priority == "high":
        hasten(0)
    elif priority == "low":
        os.nice(19)
    act = {"publisher": publisher, "subscriber": subscriber}[role](**settings)
    for line in sys.stdin:
        print(json.dumps(act(**json.loads(line))), flush=True)
    ENDING.set()


if __name__ == "__main__":
    main()
