"""A bridge and its peers, each a process, in a HORUS namespace and ROS domain of their own."""

import contextlib
import json
import os
import re
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from benchmarks import native
from benchmarks.traffic import KINDS
from horus_bridge.isolation import isolated
from horus_bridge.ros.fast_dds import remove_abandoned_segments
from horus_bridge.ros.middleware import FAST_DDS_2_PROFILE, FAST_DDS_PROFILE

OURS, BUSY, HAND, FLOOR, NATIVE = "horus_bridge", "busy_poll", "hand-written", "floor", "native"
PATIENCE_S = 60
PACKAGE = Path(__file__).parents[1] / "horus_bridge"
# What a competent user gives any process that sends frames. horus_bridge finds it by itself.
_IS_FAST_DDS_2 = os.environ.get("ROS_DISTRO") in ("humble", "jazzy")
ROOM_FOR_FRAMES = {
    FAST_DDS_2_PROFILE if _IS_FAST_DDS_2 else FAST_DDS_PROFILE: str(
        PACKAGE / "bridge" / "fast_dds_frames.xml"
    )
}
# The native relay's sleep between polls: as short as the floor's, or as long as the timer's.
KEEN_POLL_NS, THRIFTY_POLL_NS = 20_000, 1_000_000
_IDLE_POLL_S = 0.002
# By default glibc returns each frame's memory, and rclpy then spends 10 ms a frame on page faults.
KEEPS_MEMORY = dict.fromkeys(("MALLOC_TRIM_THRESHOLD_", "MALLOC_TOP_PAD_"), str(256 << 20)) | {
    "MALLOC_MMAP_THRESHOLD_": str(32 << 20)
}


class Route(NamedTuple):
    name: str
    kind: str
    to_ros: bool

    @property
    def has_frames(self):
        return bool(KINDS[self.kind].shape)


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
        self._processes, self.bridge = [], None
        self.callback(remove_abandoned_segments)
        self.callback(self._stop_all)

    def start(self, *arguments, sends_frames=False, **streams):
        """Any process but the bridge ends when its input does."""
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, **streams}
        environment = self.environment | (ROOM_FOR_FRAMES if sends_frames else {})
        process = subprocess.Popen(
            [sys.executable, *arguments], env=environment, text=True, **pipes
        )
        self._processes.append(process)
        return process

    def _stop_all(self):
        for process in self._processes:
            with contextlib.suppress(BrokenPipeError):
                process.stdin.close()
        if self.bridge:
            self.bridge.send_signal(signal.SIGINT)
        for process in self._processes:
            try:
                process.wait(timeout=5)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()

    def start_bridge(self, contender, routes, poll_ns=KEEN_POLL_NS):
        """Returns the seconds until it was ready."""
        if contender in (OURS, BUSY):
            topics = [
                {
                    "horus_topic": name,
                    "horus_type": "packed" if kind == "packed" else KINDS[kind].horus,
                    "ros_type": KINDS[kind].ros,
                    "direction": "horus_to_ros" if to_ros else "ros_to_horus",
                }
                for name, kind, to_ros in routes
            ]
            return self.start_configured(topics=topics, busy_poll=contender == BUSY)
        module = "benchmarks.handwritten" if contender == HAND else f"benchmarks.{contender}"
        more = (native.build(), str(poll_ns)) if contender == NATIVE else ()
        sends_frames = any(route.to_ros and route.has_frames for route in routes)
        return self.start_measured(
            "-m", module, json.dumps(routes), *more, sends_frames=sends_frames
        )

    def start_configured(self, **keys):
        config = self._directory / "config.yaml"
        config.write_text(json.dumps(keys))
        return self.start_measured("-m", "horus_bridge", "run", str(config))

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

    def stream(self, routes, priority="", poll_s=_IDLE_POLL_S):
        """A publisher and a subscriber for routes of one direction. A `poll_s` of 0 spins."""
        source, target = ("horus", "ros") if routes[0].to_ros else ("ros", "horus")
        both = {"topics": [[route.name, route.kind] for route in routes], "priority": priority}
        sending, listening = both | {"side": source}, both | {"side": target, "poll_s": poll_s}
        peer, has_frames = ("-m", "benchmarks.peer"), any(route.has_frames for route in routes)
        return Stream(
            self.start(*peer, "publisher", json.dumps(sending), sends_frames=has_frames),
            self.start(*peer, "subscriber", json.dumps(listening)),
        )

    def streams(self, *groups, spins=False):
        """A connected stream for each group of like routes.

        On few cores a small topic's delay would be its peers' wait for one, so those go first.
        """
        found = [
            self.stream(routes, "low")
            if routes[0].has_frames
            else self.stream(routes, "high", 0 if spins else _IDLE_POLL_S)
            for routes in groups
        ]
        self.connect(found)
        return found

    def connect(self, streams):
        deadline = time.monotonic() + PATIENCE_S
        # The second is long enough to touch every page of the queues and pools on the way.
        for seconds in (0.1, 0.7):
            loads = {stream: {"rate": 30, "seconds": seconds} for stream in streams}
            while any(result["lost"] > 0 for result in self.run(loads)):
                if time.monotonic() > deadline:
                    log = (self._directory / "bridge.log").read_text()
                    raise RuntimeError(f"the peers did not connect through the bridge:\n{log}")

    def run(self, loads, skip=0):
        """Publishes on several streams at once. Each result has the bridge's CPU for them all."""
        before = self.cpu_seconds()
        for stream, load in loads.items():
            _tell(stream.publisher, **load)
        sent = [_answer(stream.publisher) for stream in loads]
        cpu, results = self.cpu_seconds() - before, []
        for stream, result in zip(loads, sent, strict=True):
            _tell(stream.subscriber, expected=result["sent"], skip=skip)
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
