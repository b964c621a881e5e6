"""An Isaac application: pycapnp and the example's forwarder. Its argument is the bridge's port."""

import runpy
import socket
import sys
import time
from pathlib import Path

import pytest

from support.remote import serve
from support.waiting import until

ROOT = Path(__file__).parents[2]
SCHEMAS = ROOT / "test" / "isaac" / "schemas"
FORWARDER = ROOT / "examples" / "isaac_forwarder.py"
capnp = pytest.importorskip("capnp", reason="needs pycapnp: pip install pycapnp")
_parser = capnp.SchemaParser()
STRUCTS = {
    name.removesuffix("Proto"): struct
    for path in sorted(SCHEMAS.glob("*.capnp"))
    for name, struct in vars(_parser.load(str(path))).items()
    if hasattr(struct, "new_message")
}


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def pose2(x, y, cos, sin):
    return {"translation": {"x": x, "y": y}, "rotation": {"q": {"x": cos, "y": sin}}}


def built(type_name, value):
    message = STRUCTS[type_name].new_message()
    message.from_dict(value)
    return message


class Application:
    def __init__(self, port):
        self._inbox = {}
        # Its clock starts with it, as an application's may.
        started = time.monotonic_ns() - 5_000_000_000
        self._clock = lambda: time.monotonic_ns() - started
        forwarder = runpy.run_path(str(FORWARDER))["Forwarder"]
        self._link = forwarder(STRUCTS["MessageHeader"], ("127.0.0.1", port), self._clock, 1000)

    def await_connected(self, wanted=True):
        until(lambda: self._link.is_connected == wanted)

    def send(self, channel, type_name, value, buffers=(), age=0):
        message, acqtime = built(type_name, value), self._clock() - int(age * 1e9)
        return self._link.send(channel, STRUCTS[type_name], message, buffers, acqtime)

    def received(self, channel, type_name):
        inbox = self._inbox.setdefault(channel, [])
        for header, message, buffers in self._link.receive(channel, STRUCTS[type_name]):
            inbox.append({**message.to_dict(), "acqtime": header.acqtime, "buffers": buffers})
        return inbox

    def latest(self, channel, type_name, max_age):
        found = self._link.latest(channel, STRUCTS[type_name], max_age)
        return found and found.message.to_dict()


if __name__ == "__main__":
    serve(Application(int(sys.argv[1])))
