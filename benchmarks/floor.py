"""What no bridge can avoid: it moves a stamp in ready-made Odometry, and converts nothing."""

import json
import signal
import sys
import threading
import time

import horus
import rclpy
from nav_msgs.msg import Odometry
from rclpy.signals import SignalHandlerOptions

from benchmarks import traffic

POLL_S = 20e-6


def main():
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    ending = threading.Event()
    signal.signal(signal.SIGINT, lambda *_: ending.set())
    node, depth = rclpy.create_node("floor"), traffic.KINDS["odometry"].depth
    cdr, odometry = traffic.ros_bytes("odometry"), horus.Odometry(0.0, 0.0, 0.0, 0.0, 0.0)
    outward, subscriptions, topics = [], [], []
    for name, kind, to_ros in json.loads(sys.argv[1]):
        topic = traffic.wheel_topic(name, kind)
        if to_ros:
            outward.append(
                (topic.recv, node.create_publisher(Odometry, name, depth).handle.publish_raw)
            )
        else:
            subscriptions.append(node.create_subscription(Odometry, name, print, depth))
            topics.append(topic)

    def poll():
        while not ending.is_set():
            for receive, publish in outward:
                while (message := receive()) is not None:
                    publish(traffic.stamped(cdr, message.timestamp_ns))
            time.sleep(POLL_S)

    def send(index, taken):
        odometry.timestamp_ns = traffic.stamp_of(taken)
        topics[index].send(odometry)

    if outward:
        threading.Thread(target=poll).start()
    print("ready", file=sys.stderr, flush=True)
    if subscriptions:
        traffic.take_each(node, subscriptions, send, lambda: not ending.is_set())
    ending.wait()


if __name__ == "__main__":
    main()
