"""Microseconds of CPU to convert one pose of a path, by its table and packed."""

import json
import time

from rclpy.serialization import serialize_message

from benchmarks import traffic
from horus_bridge.convert.catalog import Catalog
from horus_bridge.convert.context import Context
from horus_bridge.convert.generic.packed import packed_pair
from horus_bridge.convert.pair import Direction
from horus_bridge.messages import NavPath, PathPlan
from horus_bridge.messages.navigation import MAX_WAYPOINTS

PATH, REPEATS = traffic.KINDS["path"].ros, 101


def cost(pair, direction, payload):
    convert, context, times = pair.conversion(direction).convert, Context(), []
    for _ in range(REPEATS):
        start = time.process_time()
        (result,) = convert(payload, context)
        times.append(time.process_time() - start)
    return 1e6 * sorted(times)[REPEATS // 2], result


def main():
    catalog, costs = Catalog(), {}
    cdr = serialize_message(traffic.ros_message("path"))
    for name, pair, poses_back in (
        ("NavPath", catalog.pair(NavPath, PATH, list(Direction)), MAX_WAYPOINTS),
        ("PathPlan", catalog.pair(PathPlan, PATH, list(Direction)), MAX_WAYPOINTS),
        ("packed", packed_pair(PATH), traffic.POSES),
    ):
        inward, payload = cost(pair, Direction.TO_HORUS, cdr)
        costs[f"{name}, ROS to HORUS"] = inward / traffic.POSES
        costs[f"{name}, HORUS to ROS"] = cost(pair, Direction.TO_ROS, payload)[0] / poses_back
    print(json.dumps(costs))


if __name__ == "__main__":
    main()
