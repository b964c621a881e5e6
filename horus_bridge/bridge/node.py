"""The life of the ROS node `horus_bridge`."""

from __future__ import annotations

import contextlib
import gc
import signal
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from typing import Any

import rclpy
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions

from horus_bridge.bridge.supervisor import TICK_S, Supervisor
from horus_bridge.config.settings import Config
from horus_bridge.ros.errors import RosError
from horus_bridge.shm.namespace import Namespace

NODE_NAME = "horus_bridge"
# How long a relay thread waits for the GIL while another computes. Python's default is 5 ms.
_SWITCH_INTERVAL_S = 0.0001


@contextlib.contextmanager
def ros_node(ros_arguments: Sequence[str]) -> Iterator[Any]:
    try:
        rclpy.init(args=[NODE_NAME, *ros_arguments], signal_handler_options=SignalHandlerOptions.NO)
        node = rclpy.create_node(NODE_NAME)
    except RuntimeError as error:
        raise RosError(f"ROS cannot start the node: {error}") from None
    try:
        yield node
    finally:
        node.destroy_node()
        rclpy.shutdown()


def text_parameter(node: Any, name: str) -> str:
    descriptor = ParameterDescriptor(read_only=True, dynamic_typing=True)
    return str(node.declare_parameter(name, "", descriptor).value)


@contextlib.contextmanager
def _serving_parameters(node: Any) -> Iterator[None]:
    """The executor has only the node's services. No route goes through it."""
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    thread = threading.Thread(target=executor.spin, name="parameters", daemon=True)
    thread.start()
    try:
        yield
    finally:
        executor.shutdown()
        thread.join(timeout=1)


def run_bridge(node: Any, config: Config, namespace: Namespace, signals: list[int]) -> None:
    """Runs until a signal is added to the list."""
    sys.setswitchinterval(_SWITCH_INTERVAL_S)
    with (
        contextlib.closing(Supervisor(node, config, namespace)) as supervisor,
        _serving_parameters(node),
    ):
        supervisor.tick()
        # What exists by now lasts, and a full collection of it would stall the threads.
        gc.freeze()
        mode = ", and following both graphs" if config.auto else ""
        node.get_logger().info(
            f"ready in the HORUS namespace {namespace.name}, "
            f"with {len(config.routes)} listed routes{mode}"
        )
        while True:
            time.sleep(TICK_S)
            if set(signals) - {signal.SIGTSTP}:
                return
            if signals:
                signals.remove(signal.SIGTSTP)
                supervisor.suspend()
            supervisor.tick()
