"""Microseconds to send and receive one message with a Topic: `horus` or `horus_bridge`."""

import importlib
import json
import sys
import time

BATCH, BATCHES = 200, 200


def cost(open_topic, message):
    sender, receiver = open_topic(), open_topic()
    receiver.recv()
    send, receive, times = sender.send, receiver.recv, []
    for _ in range(BATCHES):
        start = time.perf_counter()
        for _ in range(BATCH):
            send(message)
            received = receive()
        times.append((time.perf_counter() - start) / BATCH * 1e6)
        assert received == message
    return sorted(times)[BATCHES // 2]


def main():
    library = importlib.import_module(sys.argv[1])
    costs = {
        "CmdVel": cost(lambda: library.Topic(library.CmdVel), library.CmdVel(0.5, 0.25)),
        "dict": cost(lambda: library.Topic("status"), {"mode": "auto", "speed": 0.5, "count": 3}),
    }
    print(json.dumps(costs))


if __name__ == "__main__":
    main()
