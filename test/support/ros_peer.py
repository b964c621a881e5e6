"""A plain rclpy node. The argument is its name."""

import contextlib
import importlib
import sys
import threading
import time

import rclpy
from rclpy.duration import Duration
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from support.inbox import Inbox
from support.remote import Served, serve
from support.waiting import until

NAMES = {"time": time}
for package in ("builtin_interfaces", "std_msgs", "geometry_msgs", "nav_msgs", "rosgraph_msgs"):
    NAMES |= vars(importlib.import_module(f"{package}.msg"))

NAMES["Joy"] = importlib.import_module("sensor_msgs.msg").Joy
NAMES |= vars(importlib.import_module("trajectory_msgs.msg"))


def _class(type_name):
    package, *_, name = type_name.split("/")
    return getattr(importlib.import_module(f"{package}.msg"), name)


def _qos(reliable=True, latched=False, depth=1000, deadline=0):
    return QoSProfile(
        depth=depth,
        reliability=ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT,
        durability=DurabilityPolicy.TRANSIENT_LOCAL if latched else DurabilityPolicy.VOLATILE,
        deadline=Duration(seconds=deadline),
    )


class Publisher(Served):
    """`make` is an expression that gives the message, or its bytes, for `n`."""

    def __init__(self, node, type_name, topic, make, qos):
        self._node, self._make = node, eval(f"lambda n: {make}", NAMES)
        self._publisher = node.create_publisher(_class(type_name), topic, qos)

    def send(self, *values):
        for value in values:
            self._publisher.publish(self._make(value))

    def stream(self, values, gap):
        def run():
            with contextlib.suppress(Exception):  # The node may end first.
                for value in values:
                    time.sleep(gap)
                    self.send(value)

        threading.Thread(target=run, daemon=True).start()

    def await_match(self, count=1):
        until(lambda: self._publisher.get_subscription_count() >= count)

    def close(self):
        self._node.destroy_publisher(self._publisher)


class Subscriber(Inbox):
    def __init__(self, node, type_name, topic, keep, qos, raw):
        super().__init__(keep, NAMES)
        self._node = node
        self._subscription = node.create_subscription(
            _class(type_name), topic, self.store, qos, raw=raw
        )

    def close(self):
        self._node.destroy_subscription(self._subscription)


class Node:
    def __init__(self, node):
        self._node, self._statuses = node, None

    def publisher(self, type_name, topic, make="n", **qos):
        return Publisher(self._node, type_name, topic, make, _qos(**qos))

    def subscriber(self, type_name, topic, keep="m", raw=False, **qos):
        return Subscriber(self._node, type_name, topic, keep, _qos(**qos), raw)

    def endpoints(self, topic):
        """The types of the other nodes' publishers, and of their subscriptions."""
        node = self._node
        return tuple(
            [info.topic_type for info in query(topic) if info.node_name != node.get_name()]
            for query in (node.get_publishers_info_by_topic, node.get_subscriptions_info_by_topic)
        )

    def status(self, title, condition="True"):
        """A route's values on /diagnostics, in the first new report where `condition` holds."""
        self._statuses = self._statuses or self.subscriber(
            "diagnostic_msgs/DiagnosticArray", "/diagnostics", "m.status"
        )
        self._statuses.clear()
        seen = {}

        def find():
            for status in (status for report in self._statuses.received() for status in report):
                if status.name.endswith(f": {title}"):
                    seen.update(
                        {
                            v.key: int(v.value) if v.value.isdigit() else v.value
                            for v in status.values
                        }
                    )
                    seen.update(level=status.level[0], message=status.message)
                    if eval(condition, {}, seen):
                        return seen
            return None

        try:
            return until(find)
        except TimeoutError:
            raise TimeoutError(f"{title}: {condition} is false of {seen}") from None


def _spin(executor):
    while rclpy.ok():
        # An entity that is closed meanwhile makes one wait fail.
        with contextlib.suppress(
            rclpy.executors.InvalidHandle, rclpy.executors.ExternalShutdownException
        ):
            executor.spin_once(0.05)


if __name__ == "__main__":
    rclpy.init()
    node, executor = rclpy.create_node(sys.argv[1]), SingleThreadedExecutor()
    executor.add_node(node)
    spinning = threading.Thread(target=_spin, args=[executor])
    spinning.start()
    try:
        serve(Node(node))
    finally:
        rclpy.shutdown()
        spinning.join()
        node.destroy_node()
