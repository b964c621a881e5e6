"""A service's server, which answers at once, or its client: calls.py serve|call ros|horus."""

import itertools
import json
import os
import random
import sys
import threading
import time

import numpy as np

from benchmarks.peer import ros_node

WARM_UP, CALLS = 200, 1500
# The pause before each call is up to twice this.
GAP_S = 0.002


def serve_ros():
    import rclpy
    from std_srvs.srv import SetBool

    node = ros_node()
    node.create_service(SetBool, "call", lambda request, _: SetBool.Response(success=request.data))
    rclpy.spin(node)


def serve_horus():
    import horus

    requests, responses = horus.Topic("call.request"), horus.Topic("call.response")
    while True:
        if (request := requests.recv()) is None:
            os.sched_yield()
        else:
            answer = {"request_id": request["request_id"], "ok": True, "success": request["data"]}
            responses.send(answer)


def ros_caller():
    from rclpy.executors import SingleThreadedExecutor
    from std_srvs.srv import SetBool

    node, executor = ros_node(), SingleThreadedExecutor()
    client = node.create_client(SetBool, "call")
    executor.add_node(node)
    client.wait_for_service()

    def call():
        future = client.call_async(SetBool.Request(data=True))
        executor.spin_until_future_complete(future, timeout_sec=5)
        return future.done() and future.result().success

    return call


def horus_caller():
    import horus

    requests, responses = horus.Topic("call.request"), horus.Topic("call.response")
    ids = itertools.count(os.getpid() << 32)
    while not requests.sub_count():
        time.sleep(0.01)

    def call():
        requests.send({"request_id": next(ids), "data": True})
        while (response := responses.recv()) is None:
            os.sched_yield()
        return response["ok"] and response["success"]

    return call


def measure(call):
    chance, delays = random.Random(1), []
    for _ in range(WARM_UP + CALLS):
        time.sleep(chance.uniform(0, 2 * GAP_S))
        start = time.perf_counter()
        if not call():
            sys.exit("a call failed")
        delays.append(time.perf_counter() - start)
    median, p99 = 1e6 * np.percentile(delays[WARM_UP:], [50, 99])
    print(json.dumps({"median": median, "p99": p99}), flush=True)


if __name__ == "__main__":
    role, side = sys.argv[1:]
    if role == "serve":
        threading.Thread(target=serve_ros if side == "ros" else serve_horus, daemon=True).start()
    else:
        measure(ros_caller() if side == "ros" else horus_caller())
    sys.stdin.read()
    os._exit(0)
