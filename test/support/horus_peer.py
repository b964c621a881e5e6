"""A HORUS node. The argument names its library: `horus`, the wheel, or `horus_bridge`."""

import functools
import importlib
import inspect
import sys
import threading
import time
import warnings

import numpy as np

import horus_bridge

from support.inbox import Inbox
from support.remote import Served, serve

library = importlib.import_module(sys.argv[1])
wheel = importlib.import_module("horus")
_ending = threading.Event()


def shown(value):
    """Plain data. Of a message, the properties that the wheel's class of that name has."""
    if isinstance(value, list | tuple):
        return [shown(entry) for entry in value]
    if isinstance(value, np.ndarray):
        return value.copy()
    class_ = getattr(wheel, type(value).__name__, None)
    if not isinstance(class_, type):
        return value
    members = inspect.getmembers(class_, inspect.isgetsetdescriptor)
    return {name: shown(getattr(value, name)) for name, _ in members if name[0] != "_"}


NAMES = {name: getattr(library, name) for name in dir(library) if name[0].isupper()}
NAMES |= {"np": np, "shown": shown, "time": time}


def _open(type_name, name, capacity):
    if type_name == "dict":
        return library.Topic(name, capacity)
    return library.Topic(getattr(library, type_name), capacity, endpoint=name)


@functools.cache
def _tap(type_name):
    name = f"tap.{library.__name__}.{type_name}"
    reader = horus_bridge.Topic(getattr(horus_bridge, type_name), 16, name)
    reader.recv()
    return _open(type_name, name, 16), reader


def every_field(value):
    """Those that the wheel hides too, as they go on the wire."""
    if not hasattr(getattr(horus_bridge, type(value).__name__, None), "layout"):
        return None
    sender, reader = _tap(type(value).__name__)
    sender.send(value)
    return reader.recv().to_dict()


NAMES["every_field"] = every_field


def _evaluate(setup, expression):
    names = dict(NAMES)
    exec(setup, names)
    return eval(expression, names)


class _Handle(Served):
    def ask(self, method, *arguments):
        found = getattr(self._topic, method)
        return shown(found(*arguments) if callable(found) else found)

    def close(self):
        self._topic = None


class Publisher(_Handle):
    """`make` is an expression that gives the message for `n`. By default `n` is one."""

    def __init__(self, topic, make):
        self._topic, self._make = topic, eval(f"lambda n: {make}", NAMES)

    def send(self, *values):
        for value in values:
            self._topic.send(self._make(value))

    def try_send(self, value):
        return self._topic.try_send(self._make(value))

    def send_blocking(self, values):
        for value in values:
            self._topic.send_blocking(self._make(value), 30.0)

    def stream(self, values, gap):
        """Sends in the background, as a sensor does."""

        def run():
            for value in values:
                if _ending.wait(gap):
                    return
                self.send(value)

        threading.Thread(target=run).start()


class Subscriber(_Handle, Inbox):
    """It is registered once made."""

    def __init__(self, topic, keep):
        Inbox.__init__(self, keep, NAMES)
        self._topic, self._turn = topic, threading.Lock()
        registered = threading.Event()
        threading.Thread(target=self._read, args=[registered]).start()
        registered.wait()

    def ask(self, method, *arguments):
        with self._turn:
            return super().ask(method, *arguments)

    def _read(self, registered):
        while self._topic and not _ending.is_set():
            with self._turn:
                message = self._topic.recv()
            registered.set()
            if message is None:
                time.sleep(0.0005)
            else:
                self.store(message)
                del message


class SlowSubscriber(_Handle, Inbox):
    """It reads only when told to, as a node with a low rate does. It is registered once made."""

    def __init__(self, topic, keep):
        Inbox.__init__(self, keep, NAMES)
        self._topic = topic
        self.tick()

    def tick(self):
        """All that it has read so far. One empty answer of the wheel does not prove an end."""
        for _ in range(2):
            while (message := self._topic.recv()) is not None:
                self.store(message)
        return self.received()


class Node:
    def slow_subscriber(self, type_name, name, keep="shown(m)", capacity=None):
        return SlowSubscriber(_open(type_name, name, capacity), keep)

    def publisher(self, type_name, name, make="eval(n)", capacity=None):
        return Publisher(_open(type_name, name, capacity), make)

    def subscriber(self, type_name, name, keep="shown(m)", capacity=None):
        return Subscriber(_open(type_name, name, capacity), keep)

    def relay(self, type_name, source, target, capacity=16):
        """Sends on what it receives, hidden fields and all. It keeps the properties."""
        NAMES[f"send_{id(target)}"] = _open(type_name, target, capacity).send
        keep = f"(shown(m), send_{id(target)}(m))[0]"
        return self.subscriber(type_name, source, keep, capacity)

    def value(self, expression, setup=""):
        return shown(_evaluate(setup, expression))

    def outcomes(self, cases):
        """For each setup and expression, its value and `m` after it, or the error's type."""
        found = []
        for setup, expression in cases:
            try:
                values = _evaluate(setup, f"[{expression}, m]")
                found.append([*shown(values), *map(every_field, values)])
            except Exception as error:
                found.append(type(error).__name__)
        return found


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    try:
        serve(Node())
    finally:
        _ending.set()
