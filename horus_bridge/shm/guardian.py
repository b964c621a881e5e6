"""A process that sends a bridge's stop commands if that bridge is killed, crashes or hangs.

It takes orders on its standard input, and opens no topic until it carries one out.
"""

from __future__ import annotations

import contextlib
import dataclasses
import math
import signal
import socket
import sys
import time
from collections.abc import Sequence
from typing import Any, NamedTuple

import msgpack
import numpy as np

from horus_bridge.messages import Tensor
from horus_bridge.messages.declare.base import WireType
from horus_bridge.shm import ends
from horus_bridge.shm.namespace import Namespace
from horus_bridge.shm.participants import BRIDGE_TAG
from horus_bridge.shm.pooled import PooledRing
from horus_bridge.shm.ring import Ring
from horus_bridge.shm.serial import SerialRing

_LONGEST_ORDER = 1 << 20
# The time that a subscriber gets for half a ring of messages.
_READING_S = 0.05
# A pooled message lives only as long as its publisher.
_POOLED_S = 2.0


class Order(NamedTuple):
    """Send these at this monotonic time, or when the bridge has gone, unless it says otherwise."""

    route: int
    topic: str
    wire: Sequence[Any]
    is_pooled: bool
    payloads: Sequence[bytes]
    deadline: float


def encode_order(route: int, ring: Ring, messages: Sequence[Any], deadline: float) -> bytes:
    payloads = [bytes(m.to_numpy() if isinstance(m, Tensor) else m) for m in messages]
    wire, is_pooled = dataclasses.astuple(ring.wire), isinstance(ring, PooledRing)
    return bytes(msgpack.packb(Order(route, ring.name, wire, is_pooled, payloads, deadline)))


def _carry_out(namespace: Namespace, order: Order, stack: contextlib.ExitStack) -> None:
    wire, messages = WireType(*order.wire), list[Any](order.payloads)
    kind = SerialRing if wire.serialised else Ring
    if order.is_pooled:
        kind, wire = PooledRing, Tensor.wire
        messages = [Tensor.wrap(np.frombuffer(data, np.uint8), "uint8") for data in messages]
    ring = stack.enter_context(
        contextlib.closing(kind(namespace, order.topic, wire, None, BRIDGE_TAG))
    )
    writer = stack.enter_context(contextlib.closing(ends.open_writer(ring, replay=False)))
    writer.is_forceful = True
    ring.backlog.protect(ring.head, math.inf)
    for number, message in enumerate(messages, 1):
        writer.send(message)
        if number % max(ring.capacity // 2, 1) == 0:
            time.sleep(_READING_S)
    if kind is PooledRing:
        stack.callback(time.sleep, _POOLED_S)


def _carry_out_all(namespace: Namespace, orders: Sequence[Order], why: str) -> None:
    reports = []
    with contextlib.ExitStack() as stack:
        for order in orders:
            try:
                _carry_out(namespace, order, stack)
                reports.append(f"horus_bridge {why}, so its guardian stopped {order.topic}")
            except Exception as error:  # The other bases must still be stopped.
                reports.append(f"horus_bridge {why}, and {order.topic} was not stopped: {error}")
    # The terminal may have gone with the bridge.
    with contextlib.suppress(OSError):
        print("\n".join(reports), file=sys.stderr, flush=True)


def guard(namespace: Namespace, line: socket.socket) -> None:
    orders: dict[int, Order] = {}
    line.send(b"\1")
    while True:
        soonest = min((order.deadline for order in orders.values()), default=math.inf)
        line.settimeout(min(max(soonest - time.monotonic(), 0.001), 3600))
        try:
            data = line.recv(_LONGEST_ORDER)
        except TimeoutError:
            now = time.monotonic()
            due = [orders.pop(o.route) for o in list(orders.values()) if o.deadline <= now]
            if due:
                _carry_out_all(namespace, due, "is not responding")
            continue
        except OSError:
            data = b""
        if not data:
            break
        order = Order(*msgpack.unpackb(data, use_list=False))
        orders.pop(order.route, None)
        if order.payloads:
            orders[order.route] = order
    if orders:
        _carry_out_all(namespace, list(orders.values()), "has died")


if __name__ == "__main__":
    # A service manager signals every process of the bridge, and this one ends with the bridge.
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT, signal.SIGABRT):
        signal.signal(number, signal.SIG_IGN)
    guard(Namespace(sys.argv[1]), socket.socket(fileno=sys.stdin.fileno()))
