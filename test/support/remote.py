"""Objects that live in another process, and are called as if they were here."""

import functools
import os
import pickle
import select
import subprocess
import sys
import traceback
from pathlib import Path

from support.waiting import PATIENCE_S

_ANSWERS = "ANSWERS_FD"


class RemoteError(Exception):
    """Its text is the traceback from the other process."""


class _Reference(int):
    """Stands for a result that cannot leave its process."""


class Served:
    """A result of this kind stays where it is, and the caller gets a Proxy."""


class Proxy:
    def __init__(self, process, answers, key=0):
        self.process, self._answers, self._key = process, answers, key

    def __getattr__(self, method):
        if method.startswith("_"):
            raise AttributeError(method)
        return functools.partial(self._call, method)

    def _call(self, method, /, *arguments, **named):
        return self.begin(method, *arguments, **named)()

    def begin(self, method, /, *arguments, **named):
        """Starts a call. Returns a function that waits for its result."""
        pickle.dump((self._key, method, arguments, named), self.process.stdin)
        self.process.stdin.flush()
        return self._result

    def _result(self, patience=4 * PATIENCE_S):
        if not select.select([self._answers], [], [], patience)[0]:
            raise TimeoutError("a peer does not answer")
        result = pickle.load(self._answers)
        if isinstance(result, RemoteError):
            raise result
        if isinstance(result, _Reference):
            return Proxy(self.process, self._answers, int(result))
        return result

    def kill(self):
        self.process.kill()
        self.process.wait()

    def stop(self):
        self.process.communicate(timeout=PATIENCE_S)


def start(module, *arguments, environment, prefix=()):
    """Answers have a pipe of their own, since Fast DDS writes its errors to the standard output."""
    paths = [str(Path(__file__).parents[1]), *filter(None, [environment.get("PYTHONPATH")])]
    reading, writing = os.pipe()
    process = subprocess.Popen(
        [*prefix, sys.executable, "-m", module, *arguments],
        stdin=subprocess.PIPE,
        pass_fds=[writing],
        env=environment | {"PYTHONPATH": os.pathsep.join(paths), _ANSWERS: str(writing)},
    )
    os.close(writing)
    return Proxy(process, os.fdopen(reading, "rb"))


def serve(root):
    """Answers calls until the input ends."""
    answers, objects = os.fdopen(int(os.environ[_ANSWERS]), "wb"), [root]
    while sys.stdin.buffer.peek():
        key, method, arguments, named = pickle.load(sys.stdin.buffer)
        try:
            result = getattr(objects[key], method)(*arguments, **named)
            if isinstance(result, Served):
                objects.append(result)
                result = _Reference(len(objects) - 1)
            answer = pickle.dumps(result)
        except BaseException:  # A Rust panic is no Exception.
            answer = pickle.dumps(RemoteError(traceback.format_exc()))
        answers.write(answer)
        answers.flush()
