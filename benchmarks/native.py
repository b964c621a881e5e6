"""Builds native.c, opens the rings for it, and leaves every message to it."""

import ctypes
import functools
import json
import math
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import numpy as np

from benchmarks import traffic
from horus_bridge import messages
from horus_bridge.convert.context import Context
from horus_bridge.convert.pair import Codec
from horus_bridge.shm import ends
from horus_bridge.shm.namespace import Namespace
from horus_bridge.shm.ring import Presence

_FRAME_STAMP_AT = 168
_POINTERS = "type ring pool slot cdr"
_SIZES = (
    "depth capacity stamps stamp_stride payloads payload_stride slot_size "
    "slot_stamp_at cdr_size cdr_stamp_at bulk_at bulk_size endpoint position"
)
# Whatever C has the address of.
_KEPT = []


class Route(ctypes.Structure):
    _fields_ = (
        ("topic", ctypes.c_char_p),
        *((name, ctypes.c_void_p) for name in _POINTERS.split()),
        *((name, ctypes.c_size_t) for name in _SIZES.split()),
    )


@functools.cache
def build():
    """The library's path."""
    prefixes = map(Path, [*os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep), sys.prefix])
    ros = next(prefix for prefix in prefixes if (prefix / "include" / "rcl").is_dir())
    _KEPT.append(folder := tempfile.TemporaryDirectory())
    library, source = f"{folder.name}/native.so", Path(__file__).with_suffix(".c")
    includes = [f"-I{path}" for path in (ros / "include").iterdir()]
    linking = [f"-L{ros}/lib", f"-Wl,-rpath,{ros}/lib", "-lrcl", "-lrcutils"]
    command = ["cc", "-O2", "-Wall", "-shared", "-fPIC", *includes, source, "-o", library, *linking]
    subprocess.run(command, check=True)
    return library


def _address(buffer):
    _KEPT.append(array := np.frombuffer(buffer, np.uint8))
    return array.ctypes.data


def _type_support(ros_type):
    package = ros_type.partition("/")[0]
    library = ctypes.CDLL(f"lib{package}__rosidl_typesupport_c.so")
    symbol = ros_type.replace("/", "__")
    function = library[f"rosidl_typesupport_c__get_message_type_support_handle__{symbol}"]
    function.restype = ctypes.c_void_p
    return function()


def _blank(type_, shape):
    if type_ is messages.Image:
        return type_.wrap(np.zeros(shape, np.uint8), "rgb8")
    if shape:
        return type_.wrap(np.zeros(shape, np.float32))
    codec = Codec.of_horus(type_)
    return codec.write(Context(), *codec.record.default)


def _open(name, kind, to_ros):
    horus, ros, depth, shape, stamp_at = traffic.KINDS[kind]
    type_, cdr = getattr(messages, horus), bytearray(traffic.ros_bytes(kind))
    namespace = Namespace(os.environ["HORUS_NAMESPACE"])
    ring = ends.open_ring(namespace, name, type_, traffic.ring_capacity(kind))
    route = Route(name.encode(), _type_support(ros), _address(ring.region.view))
    route.cdr, route.cdr_size, route.cdr_stamp_at = _address(cdr), len(cdr), stamp_at
    route.depth, route.capacity = depth, ring.capacity
    route.stamps, route.stamp_stride, *rest = ring.header.geometry()
    route.payloads, route.payload_stride, route.slot_size, _ = rest
    if shape:
        route.pool, route.slot_stamp_at = _address(ring.pool.data), _FRAME_STAMP_AT
        route.bulk_size = math.prod(shape) * (1 if len(shape) == 3 else 4)
        route.bulk_at = cdr.rindex(route.bulk_size.to_bytes(4, "little")) + 4
    else:
        route.slot_stamp_at = type_.layout.fields["timestamp_ns"].offset
    if to_ros:
        _KEPT.append(ends.open_reader(ring, type_, Presence.SUBSCRIBER))
    else:
        # Nobody hears this first message. C sends it again and again.
        _KEPT.append(writer := ends.open_writer(ring, replay=False))
        writer.send(_blank(type_, shape))
        route.slot = _address(ring.slots.peek(ring.head - 1))
    return ring, route


def main():
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    listed, library, poll_ns = json.loads(sys.argv[1]), ctypes.CDLL(sys.argv[2]), int(sys.argv[3])
    listed.sort(key=lambda route: not route[2])
    rings, opened = zip(*(_open(*route) for route in listed), strict=True)
    routes, outward = (Route * len(opened))(*opened), sum(route[2] for route in listed)
    library.start()
    for route in routes[:outward]:
        library.advertise(ctypes.byref(route))
    for route in routes[outward:]:
        library.subscribe(ctypes.byref(route))
        threading.Thread(target=library.take_all, args=[ctypes.byref(route)]).start()
    if outward:
        arguments = routes, ctypes.c_size_t(outward), ctypes.c_long(poll_ns)
        threading.Thread(target=library.poll_rings, args=arguments).start()
    print("ready", file=sys.stderr, flush=True)
    while True:
        time.sleep(2)
        for ring in rings:
            ring.renew()


if __name__ == "__main__":
    main()
