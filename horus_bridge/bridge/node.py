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
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions

from horus_bridge.bridge import parameters
from horus_bridge.bridge.reload import ReloadService
from horus_bridge.bridge.supervisor import TICK_S, Supervisor
from horus_bridge.bridge.systemd import ServiceManager
from horus_bridge.config.settings import Config
from horus_bridge.ros import fast_dds
from horus_bridge.ros.errors import RosError
from horus_bridge.shm.namespace import Namespace

NODE_NAME = "horus_bridge"
# How long a relay thread waits for the GIL while another computes. Python's default is 5 ms.
_SWITCH_INTERVAL_S = 0.0001


@contextlib.contextmanager
def ros_node(ros_arguments: Sequence[str]) -> Iterator[Any]:
    try:
        rclpy.init(args=[NODE_NAME, *ros_arguments], signal_handler_options=SignalHandlerOptions.NO)
        with fast_dds.avoiding_dead_ports():
            node = rclpy.create_node(NODE_NAME)
    except RuntimeError as error:
        is_file = "params file" in str(error)
        remedy = f". A parameter file cannot hold routes; {parameters.USE_A_CONFIG}" * is_file
        raise RosError(f"ROS cannot start the node: {error}{remedy}") from None
    try:
        yield node
    finally:
        node.destroy_node()
        rclpy.shutdown()


@contextlib.contextmanager
def _serving(node: Any) -> Iterator[None]:
    """The executor has only the node's services. No route goes through it."""
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    thread = threading.Thread(target=executor.spin, name="services", daemon=True)
    thread.start()
    try:
        yield
    finally:
        executor.shutdown()
        thread.join(timeout=1)


def run_bridge(
    node: Any, config: Config, namespace: Namespace, signals: list[int], dicts: str | None = None
) -> None:
    """Runs until a signal is added to the list. `dicts` overrides each version of the config."""
    sys.setswitchinterval(_SWITCH_INTERVAL_S)
    parameters.show(node, config, namespace)
    reloads = ReloadService(node, config, dicts, lambda new: parameters.show(node, new, namespace))
    with (
        contextlib.closing(Supervisor(node, config, namespace)) as supervisor,
        _serving(node),
        contextlib.closing(reloads),
    ):
        supervisor.tick()
        # What exists by now lasts, and a full collection of it would stall the threads.
        gc.freeze()
        mode = ", and following both graphs" if config.auto else ""
        ready = (
            f"ready in the HORUS namespace {namespace.name}, "
            f"with {len((*config.routes, *config.calls, *config.isaac_routes))} listed routes{mode}"
        )
        node.get_logger().info(ready)
        service = ServiceManager()
        service.ready(ready)
        while True:
            time.sleep(TICK_S)
            if set(signals) - {signal.SIGTSTP}:
                service.stopping()
                return
            if signals:
                signals.remove(signal.SIGTSTP)
                supervisor.suspend()
            reloads.serve(supervisor.reconfigure)
            supervisor.tick()
            service.alive()
