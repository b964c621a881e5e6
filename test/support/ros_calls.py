"""A plain rclpy node with services and actions.

An action server here, as in horus_calls.py, acts on a goal's `order`: it rejects one below 0,
aborts 0, runs from 100 until it is canceled or preempted, and otherwise counts up to it.
"""

import contextlib
import importlib
import os
import threading

import rclpy
from action_msgs.msg import GoalStatusArray
from action_msgs.srv import CancelGoal
from rclpy.action import ActionClient, ActionServer, CancelResponse, GoalResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import QoSProfile, qos_profile_action_status_default
from rclpy.task import Future

from support.remote import Served, serve
from support.waiting import PATIENCE_S, until

STATUSES = dict(enumerate(["unknown", "accepted", "executing", "canceling"]))
STATUSES |= {4: "succeeded", 5: "canceled", 6: "aborted"}


def _class(type_name):
    package, folder, name = type_name.split("/")
    return getattr(importlib.import_module(f"{package}.{folder}"), name)


def plain(value):
    if hasattr(value, "get_fields_and_field_types"):
        return {name: plain(getattr(value, name)) for name in value.get_fields_and_field_types()}
    if isinstance(value, bytes):
        return value[0]
    if hasattr(value, "tolist"):
        return value.tolist()
    return [plain(entry) for entry in value] if isinstance(value, list) else value


def filled(message, fields):
    for name, value in fields.items():
        if isinstance(value, dict):
            filled(getattr(message, name), value)
        else:
            setattr(message, name, value)
    return message


def _outcome(future, patience=PATIENCE_S):
    done = threading.Event()
    future.add_done_callback(lambda _: done.set())
    return future.result() if future.done() or done.wait(patience) else None


class Service(Served):
    """`answer` is an expression that gives the response's fields for the request `q`."""

    def __init__(self, node, type_name, name, answer):
        self._requests, self._answer = [], eval(f"lambda q: {answer}")
        self._gate = threading.Event()
        self._gate.set()
        self._node, self._service = node, node.create_service(_class(type_name), name, self._serve)

    def _serve(self, request, response):
        self._requests.append(plain(request))
        self._gate.wait()
        return filled(response, self._answer(request))

    def requests(self, count=0):
        until(lambda: len(self._requests) >= count)
        return self._requests

    def hold(self, wanted=True):
        self._gate.clear() if wanted else self._gate.set()

    def close(self):
        self._node.destroy_service(self._service)


class Client(Served):
    def __init__(self, node, type_name, name):
        self._class, self._futures = _class(type_name), []
        # In Fast DDS other clients' responses pass through this queue, and can push ours out.
        self._client = node.create_client(self._class, name, qos_profile=QoSProfile(depth=2000))

    def is_ready(self):
        return self._client.service_is_ready()

    def await_server(self, wanted=True):
        until(lambda: self.is_ready() == wanted)

    def start(self, **fields):
        self._futures.append(self._client.call_async(filled(self._class.Request(), fields)))
        return len(self._futures) - 1

    def response(self, index, patience=PATIENCE_S):
        return plain(_outcome(self._futures[index], patience))

    def call(self, **fields):
        return self.response(self.start(**fields))

    def call_each(self, requests):
        return [self.call(**fields) for fields in requests]


class GoalServer(Served):
    def __init__(self, node, type_name, name, preempts):
        self._class, self._preempts = _class(type_name), preempts
        self._running, self._log = {}, []
        self._server = ActionServer(
            node,
            self._class,
            name,
            self._execute,
            callback_group=ReentrantCallbackGroup(),
            goal_callback=self._consider,
            cancel_callback=lambda _: CancelResponse.ACCEPT,
        )
        node.create_timer(0.02, self._step)

    def _consider(self, goal):
        self._log.append(("goal", plain(goal)))
        return GoalResponse.REJECT if getattr(goal, "order", 1) < 0 else GoalResponse.ACCEPT

    async def _execute(self, handle):
        for older in list(self._running.values()) if self._preempts else ():
            self._finish(older, "abort")
        ended = Future()
        self._running[id(handle)] = {"handle": handle, "ended": ended, "steps": []}
        return await ended

    def _step(self):
        for goal in list(self._running.values()):
            handle, steps = goal["handle"], goal["steps"]
            order = getattr(handle.request, "order", 3)
            if handle.is_cancel_requested:
                self._finish(goal, "canceled")
            elif order == len(steps) < 100:
                self._finish(goal, "succeed" if order else "abort")
            else:
                steps += [len(steps)] * (order < 100 or not steps)
                handle.publish_feedback(self._message(self._class.Feedback, steps))

    def _finish(self, goal, how):
        handle = self._running.pop(id(goal["handle"]))["handle"]
        self._log.append((how, plain(handle.request)))
        getattr(handle, how)()
        goal["ended"].set_result(self._message(self._class.Result, goal["steps"]))

    @staticmethod
    def _message(class_, steps):
        fields = {"sequence": steps, "distance_remaining": 3.0 - len(steps)}
        fields |= {"load": 0.5, "height": float(len(steps))}
        return filled(class_(), {k: v for k, v in fields.items() if hasattr(class_, k)})

    def goals(self, event="goal", count=0):
        """Those that came, or that ended with this method."""
        until(lambda: sum(kind == event for kind, _ in self._log) >= count)
        return [goal for kind, goal in self._log if kind == event]

    def close(self):
        self._server.destroy()


class GoalClient(Served):
    def __init__(self, node, type_name, name):
        self._class, self._goals, self._statuses = _class(type_name), [], []
        self._client = ActionClient(node, self._class, name)
        self._cancels = node.create_client(CancelGoal, f"{name}/_action/cancel_goal")
        node.create_subscription(
            GoalStatusArray,
            f"{name}/_action/status",
            self._statuses.append,
            qos_profile_action_status_default,
        )

    def is_ready(self):
        return self._client.server_is_ready()

    def await_server(self, wanted=True):
        until(lambda: self.is_ready() == wanted)

    def send(self, asks_result=True, **fields):
        goal = {"feedback": []}
        sent = self._client.send_goal_async(
            filled(self._class.Goal(), fields),
            lambda message: goal["feedback"].append(plain(message.feedback)),
        )
        handle = goal["handle"] = _outcome(sent)
        goal["result"] = handle.get_result_async() if handle.accepted and asks_result else None
        self._goals.append(goal)
        return len(self._goals) - 1

    def feedback(self, index, count=1):
        until(lambda: len(self._goals[index]["feedback"]) >= count)
        return self._goals[index]["feedback"]

    def ending(self, index):
        goal = self._goals[index]
        if not goal["handle"].accepted:
            return "rejected", None
        response = _outcome(goal["result"] or goal["handle"].get_result_async())
        return STATUSES[response.status], plain(response.result)

    def cancel(self, index):
        response = _outcome(self._goals[index]["handle"].cancel_goal_async())
        return response.return_code, len(response.goals_canceling)

    def cancel_all(self, accepted_up_to=None):
        request = CancelGoal.Request()
        if accepted_up_to is not None:
            request.goal_info.stamp = self._goals[accepted_up_to]["handle"].stamp
        until(self._cancels.service_is_ready)
        return len(_outcome(self._cancels.call_async(request)).goals_canceling)

    def await_status(self, index, wanted):
        """On the status topic."""
        goal_id = self._goals[index]["handle"].goal_id
        until(
            lambda: any(
                entry.goal_info.goal_id == goal_id and STATUSES[entry.status] == wanted
                for message in self._statuses[-1:]
                for entry in message.status_list
            )
        )


class Node:
    def __init__(self, node):
        self._node = node

    def service(self, type_name, name, answer="{}"):
        return Service(self._node, type_name, name, answer)

    def client(self, type_name, name):
        return Client(self._node, type_name, name)

    def action_server(self, type_name, name, preempts=False):
        return GoalServer(self._node, type_name, name, preempts)

    def action_client(self, type_name, name):
        return GoalClient(self._node, type_name, name)


def _spin(executor):
    while rclpy.ok():
        # An entity that is closed meanwhile makes one wait fail.
        with contextlib.suppress(
            rclpy.executors.InvalidHandle, rclpy.executors.ExternalShutdownException
        ):
            executor.spin_once(0.05)


if __name__ == "__main__":
    rclpy.init()
    node, executor = rclpy.create_node(f"calls_{os.getpid()}"), SingleThreadedExecutor()
    executor.add_node(node)
    spinning = threading.Thread(target=_spin, args=[executor], daemon=True)
    spinning.start()
    try:
        serve(Node(node))
    finally:
        rclpy.shutdown()
        spinning.join(1)
        node.destroy_node()
