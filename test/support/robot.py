"""One test's processes, in a HORUS namespace and a ROS domain that no real robot uses."""

import contextlib
import itertools
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from horus_bridge.isolation import isolated
from horus_bridge.shm.namespace import Namespace, process_fields
from horus_bridge.shm.pool import Pool
from horus_bridge.shm.survey import inspect

from support import remote
from support.waiting import PATIENCE_S, until

COMMAND = (sys.executable, "-m", "horus_bridge")


class Bridge:
    def __init__(self, command, environment, log):
        self._log = log
        with log.open("w") as file:
            self.process = subprocess.Popen(command, env=environment, stdout=file, stderr=file)

    def log(self):
        return self._log.read_text()

    def logs(self, text):
        """The log, once it has this text."""
        with contextlib.suppress(TimeoutError):
            until(lambda: text in self.log() or self.process.poll() is not None)
        assert text in self.log(), self.log()
        return self.log()

    def stop(self, number=signal.SIGINT):
        self.process.send_signal(number)
        return self.process.wait(PATIENCE_S)

    @contextlib.contextmanager
    def paused(self):
        self.process.send_signal(signal.SIGSTOP)
        threads = [int(path.name) for path in Path(f"/proc/{self.process.pid}/task").iterdir()]
        try:
            until(lambda: all(process_fields(thread)[0] == b"T" for thread in threads))
            yield
        finally:
            self.process.send_signal(signal.SIGCONT)

    def kill(self):
        self.stop(signal.SIGKILL)

    def resident_kb(self):
        return int(
            re.search(r"VmRSS:\s*(\d+)", Path(f"/proc/{self.process.pid}/status").read_text())[1]
        )

    def finish(self):
        try:
            assert self.process.poll() == -signal.SIGKILL or self.stop() == 0, self.log()
            assert "Traceback" not in self.log(), self.log()
        finally:
            self.process.kill()
            print(self.log())


class Robot(contextlib.ExitStack):
    def __init__(self, directory):
        super().__init__()
        self.directory, self._numbers = directory, itertools.count()
        self.environment = self.enter_context(isolated("test")) | {"HORUS_SHM_PREFAULT": "0"}
        self.namespace = Namespace(self.environment["HORUS_NAMESPACE"])
        # What runs each process, such as `ip netns exec NAME`.
        self.prefix = ()

    def _peer(self, *arguments):
        peer = remote.start(*arguments, environment=self.environment, prefix=self.prefix)
        self.callback(peer.kill)
        self.callback(lambda: peer.process.poll() is None and peer.stop())
        return peer

    def horus(self, library="horus"):
        pytest.importorskip("horus", reason="needs the wheel: pip install horus-robotics==0.4.1")
        return self._peer("support.horus_peer", library)

    def ros(self, name=None):
        return self._peer("support.ros_peer", name or f"peer_{next(self._numbers)}")

    def file(self, content, name=None):
        path = self.directory / (name or f"config_{next(self._numbers)}.yaml")
        path.write_text(content if isinstance(content, str) else yaml.safe_dump(content), "utf-8")
        return path

    def bridge(self, *routes, arguments=(), **config):
        config = {"topics": list(routes), **config} if routes else config
        command = [
            *self.prefix,
            *COMMAND,
            "run",
            *([self.file(config)] if config else []),
            *arguments,
        ]
        bridge = Bridge(
            command, self.environment, self.directory / f"bridge_{next(self._numbers)}.log"
        )
        self.callback(bridge.finish)
        bridge.logs("ready in")
        return bridge

    def command(self, *arguments, **environment):
        return subprocess.run(
            [*self.prefix, *COMMAND, *arguments],
            env=self.environment | environment,
            capture_output=True,
            text=True,
            timeout=PATIENCE_S,
            check=False,
        )

    def topic(self, name):
        return inspect(self.namespace, name)

    def pool(self, name):
        return Pool.shared(self.namespace, name)

    def files(self):
        """What is left in the namespace, but for the pools and locks that HORUS never removes."""
        found = (
            path.relative_to(self.namespace.base)
            for path in self.namespace.base.rglob("*")
            if path.is_file()
        )
        return sorted(
            str(path) for path in found if path.parts[0] not in ("tensors", "fanout_locks")
        )
