"""A ROS node that asks the bridge's own services."""

import sys

import rclpy
from rcl_interfaces.srv import GetParameters, SetParameters
from rclpy.parameter import Parameter
from std_srvs.srv import Trigger

from support.remote import serve
from support.waiting import PATIENCE_S


class Caller:
    def __init__(self, node):
        self._node, self._clients = node, {}

    def _call(self, type_, name, **fields):
        if name not in self._clients:
            self._clients[name] = self._node.create_client(type_, f"/horus_bridge/{name}")
        assert self._clients[name].wait_for_service(PATIENCE_S)
        answer = self._clients[name].call_async(type_.Request(**fields))
        rclpy.spin_until_future_complete(self._node, answer, timeout_sec=PATIENCE_S)
        return answer.result()

    def reload(self):
        answer = self._call(Trigger, "reload")
        return answer.success, answer.message

    def parameters(self, *names):
        answer = self._call(GetParameters, "get_parameters", names=names)
        return [value.string_value for value in answer.values]

    def can_set(self, name, text):
        wanted = [Parameter(name, value=text).to_parameter_msg()]
        return self._call(SetParameters, "set_parameters", parameters=wanted).results[0].successful


if __name__ == "__main__":
    rclpy.init()
    node = rclpy.create_node("caller")
    if "serve" in sys.argv:  # Only to be seen in the graph.
        node.create_service(Trigger, "/arm/reset", lambda request, response: response)
    serve(Caller(node))
