"""A HORUS node with services and actions, made of the wheel's dict topics by the usual convention.

Its action server acts on a goal's `order` as the one in ros_calls.py does.
"""

import itertools
import os
import threading
import time

import horus

from support.remote import Served, serve
from support.waiting import PATIENCE_S, until

_ending = threading.Event()


def _drain(topic):
    return list(iter(topic.recv, None))


def _ids(counts_from_1):
    return itertools.count(1 if counts_from_1 else os.getpid() << 32)


class _Ticking(Served):
    """It has registered once it is made."""

    def _start(self, period):
        self._turn, has_ticked = threading.Lock(), threading.Event()

        def run():
            while not _ending.wait(period):
                with self._turn:
                    self._tick()
                has_ticked.set()

        threading.Thread(target=run, daemon=True).start()
        has_ticked.wait()


class Service(_Ticking):
    """`answer` is an expression that gives the response's keys for the request `q`, or None."""

    def __init__(self, name, answer):
        self._answer, self._seen = eval(f"lambda q: {answer}"), []
        self._requests = horus.Topic(f"{name}.request")
        self._responses = horus.Topic(f"{name}.response")
        self._start(0.001)

    def _tick(self):
        for request in _drain(self._requests):
            request_id = request.pop("request_id")
            self._seen.append(request)
            if (answer := self._answer(request)) is not None:
                self._responses.send({"request_id": request_id, "ok": True, **answer})

    def requests(self, count=0):
        until(lambda: len(self._seen) >= count)
        return self._seen


class Client(Served):
    """It reads responses only while it waits for one."""

    def __init__(self, name, counts_from_1):
        self._requests = horus.Topic(f"{name}.request")
        self._responses = horus.Topic(f"{name}.response")
        self._ids, self._unclaimed = _ids(counts_from_1), []

    def register(self):
        self._responses.recv()

    def send(self, message):
        self._requests.send(message)

    def start(self, **fields):
        self.send({"request_id": (request_id := next(self._ids)), **fields})
        return request_id

    def response(self, request_id, patience=PATIENCE_S):
        deadline = time.monotonic() + patience
        while time.monotonic() < deadline:
            self._unclaimed += _drain(self._responses)
            for response in self._unclaimed:
                if response["request_id"] == request_id:
                    self._unclaimed.remove(response)
                    return {key: value for key, value in response.items() if key != "request_id"}
            time.sleep(0.001)
        return None

    def call(self, **fields):
        return self.response(self.start(**fields))

    def call_each(self, requests):
        return [self.call(**fields) for fields in requests]


class _ActionTopics(_Ticking):
    def _open(self, name):
        self._goals, self._cancels, self._feedback, self._results = (
            horus.Topic(f"{name}.{ending}") for ending in ("goal", "cancel", "feedback", "result")
        )
        self._start(0.01)


class GoalServer(_ActionTopics):
    def __init__(self, name, preempts, reports):
        self._preempts, self._reports, self._running, self._log = preempts, reports, {}, []
        self._open(name)

    def _tick(self):
        for goal in _drain(self._goals):
            goal_id = goal.pop("goal_id")
            self._log.append(("goal", goal))
            if goal["order"] < 0:
                self._results.send({"goal_id": goal_id, "status": "rejected"})
                continue
            for older in list(self._running) if self._preempts else ():
                self._finish(older, "aborted", "abort")
            self._running[goal_id] = goal, []
        for cancel in _drain(self._cancels):
            if cancel["goal_id"] in self._running:
                self._finish(cancel["goal_id"], "canceled", "canceled")
        for goal_id, (goal, steps) in list(self._running.items()):
            if goal["order"] == len(steps) < 100:
                self._finish(
                    goal_id, *(("succeeded", "succeed") if steps else ("aborted", "abort"))
                )
            else:
                steps.extend([len(steps)] * (goal["order"] < 100 or not steps))
                if self._reports:
                    self._feedback.send({"goal_id": goal_id, "sequence": steps})

    def _finish(self, goal_id, status, event):
        goal, steps = self._running.pop(goal_id)
        self._log.append((event, goal))
        self._results.send({"goal_id": goal_id, "status": status, "sequence": steps})

    def goals(self, event="goal", count=0):
        until(lambda: sum(kind == event for kind, _ in self._log) >= count)
        return [goal for kind, goal in self._log if kind == event]


class GoalClient(_ActionTopics):
    def __init__(self, name, counts_from_1):
        self._ids, self._news, self._endings = _ids(counts_from_1), {}, {}
        self._open(name)

    def _tick(self):
        for feedback in _drain(self._feedback):
            self._news.setdefault(feedback.pop("goal_id"), []).append(feedback)
        for result in _drain(self._results):
            self._endings.setdefault(result.pop("goal_id"), (result.pop("status"), result))

    def send(self, **fields):
        self._goals.send({"goal_id": (goal_id := next(self._ids)), **fields})
        return goal_id

    def feedback(self, goal_id, count=1):
        until(lambda: len(self._news.get(goal_id, ())) >= count)
        return self._news[goal_id]

    def ending(self, goal_id):
        return until(lambda: self._endings.get(goal_id))

    def cancel(self, goal_id):
        self._cancels.send({"goal_id": goal_id})

    def cancel_all(self):
        self.cancel(None)


class Node:
    def service(self, name, answer="{}"):
        return Service(name, answer)

    def client(self, name, counts_from_1=False):
        return Client(name, counts_from_1)

    def action_server(self, name, preempts=False, reports=True):
        return GoalServer(name, preempts, reports)

    def action_client(self, name, counts_from_1=False):
        return GoalClient(name, counts_from_1)


if __name__ == "__main__":
    try:
        serve(Node())
    finally:
        _ending.set()
