"""A bridge and its peers, each a process, in a HORUS namespace and ROS domain of their own."""

import contextlib
import json
import re
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from benchmarks import traffic
from horus_bridge.isolation import isolated

OURS, BUSY, HAND, FLOOR = "horus_bridge", "busy_poll", "hand-written", "floor"
PATIENCE_S = 60
PACKAGE = Path(__file__).parents[1] / "horus_bridge"
# What a competent user gives any process that sends frames. horus_bridge finds it by itself.
ROOM_FOR_FRAMES = {"FASTDDS_DEFAULT_PROFILES_FILE": str(PACKAGE / "bridge" / "fast_dds_frames.xml")}


class Route(NamedTuple):
    name: str
    kind: str
    to_ros: bool


class Stream(NamedTuple):
    publisher: subprocess.Popen
    subscriber: subprocess.Popen


def _tell(process, **command):
    print(json.dumps(command), file=process.stdin, flush=True)


def _answer(process):
    return json.loads(process.stdout.readline())


class Rig(contextlib.ExitStack):
    def __init__(self):
        super().__init__()
        self._directory = Path(self.enter_context(tempfile.TemporaryDirectory()))
        self.environment = self.enter_context(isolated("bench"))

    def start(self, *arguments, sends_frames=False, **streams):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, **streams}
        process = subprocess.Popen(
            [sys.executable, *arguments],
            env=self.environment | (ROOM_FOR_FRAMES if sends_frames else {}),
            text=True,
            **pipes,
        )
        self.callback(
            self._stop,
            process,
            arguments[0] == "-c" or arguments[1] in ("benchmarks.peer", "benchmarks.library"),
        )
        return process

    @staticmethod
    def _stop(process, ends_with_input):
        if not ends_with_input:
            process.send_signal(signal.SIGINT)
        try:
            process.communicate(timeout=5)
        except subprocess.TimeoutExpired:
            process.kill()
            process.communicate()

    def start_bridge(self, contender, routes):
        """Returns the seconds until it was ready."""
        if contender in (OURS, BUSY):
            topics = [
                {
                    "horus_topic": name,
                    "horus_type": traffic.KINDS[kind][0],
                    "direction": "horus_to_ros" if to_ros else "ros_to_horus",
                }
                for name, kind, to_ros in routes
            ]
            config = self._directory / "config.yaml"
            config.write_text(json.dumps({"topics": topics, "busy_poll": contender == BUSY}))
            return self.start_measured("-m", "horus_bridge", "run", str(config))
        module = "benchmarks.handwritten" if contender == HAND else "benchmarks.floor"
        sends_frames = any(route.to_ros and route.kind != "odometry" for route in routes)
        return self.start_measured("-m", module, json.dumps(routes), sends_frames=sends_frames)

    def start_measured(self, *arguments, sends_frames=False):
        log, start = self._directory / "bridge.log", time.monotonic()
        self.bridge = self.start(
            *arguments, sends_frames=sends_frames, stderr=self.enter_context(log.open("w"))
        )
        while "ready" not in log.read_text():
            if self.bridge.poll() is not None or time.monotonic() - start > PATIENCE_S:
                raise RuntimeError(f"{arguments} did not start:\n{log.read_text()}")
            time.sleep(0.005)
        return time.monotonic() - start

    def streams(self, *groups, spins=False):
        """A publisher and a subscriber for each group of like routes, once all are connected."""
        found = []
        for routes in groups:
            settings = {"names": [route.name for route in routes], "kind": routes[0].kind}
            source, target = ("horus", "ros") if routes[0].to_ros else ("ros", "horus")
            listening = {"side": target, "spins": spins and routes[0].kind == "odometry"}
            publisher = self.start(
                "-m",
                "benchmarks.peer",
                "publisher",
                json.dumps({**settings, "side": source}),
                sends_frames=routes[0].kind != "odometry",
            )
            subscriber = self.start(
                "-m", "benchmarks.peer", "subscriber", json.dumps(settings | listening)
            )
            found.append(Stream(publisher, subscriber))
        deadline = time.monotonic() + PATIENCE_S
        for stream in found:
            # Long enough to touch every page of the queues and pools on the way.
            while self.run({stream: {"rate": 30, "seconds": 0.7}})[0]["lost"]:
                if time.monotonic() > deadline:
                    raise RuntimeError("the peers did not connect through the bridge")
        return found

    def run(self, loads):
        """Publishes on several streams at once. Each result has the bridge's CPU for them all."""
        before = self.cpu_seconds()
        for stream, load in loads.items():
            _tell(stream.publisher, **load)
        sent = [_answer(stream.publisher) for stream in loads]
        cpu, results = self.cpu_seconds() - before, []
        for stream, result in zip(loads, sent, strict=True):
            _tell(stream.subscriber, expected=result["sent"])
            heard = _answer(stream.subscriber)
            results.append(
                {**result, **heard, "cpu": cpu, "lost": result["sent"] - heard["received"]}
            )
        return results

    def cpu_seconds(self):
        # The id that clock_getcpuclockid would give.
        return time.clock_gettime(~self.bridge.pid << 3 | 2)

    def memory_mb(self, kind):
        status = Path(f"/proc/{self.bridge.pid}/status").read_text()
        return int(re.search(rf"{kind}:\s*(\d+)", status)[1]) / 1024
