"""Each scenario runs one contender once, and gives its figures by title."""

import functools
import json
import time

from benchmarks.rig import BUSY, FLOOR, HAND, OURS, Rig, Route

SECONDS = 4
WAYS = {True: "HORUS to ROS", False: "ROS to HORUS"}
# A rate counts as lossless only if no queue is hiding a backlog.
BACKLOG_US = 50_000
BARE_NODE = (
    "import rclpy, sys; rclpy.init(); n = rclpy.create_node('n'); print('ready', "
    "file=sys.stderr, flush=True); sys.stdin.read()"
)


def _delays(title, result):
    return {f"{title}: median, µs": result["median"], f"{title}: p99, µs": result["p99"]}


def _one_route(rig, contender, kind, to_ros, spins=False):
    route = Route("topic", kind, to_ros)
    rig.start_bridge(contender, [route])
    return rig.streams([route], spins=spins)[0]


def latency(to_ros, contender):
    with Rig() as rig:
        stream = _one_route(rig, contender, "odometry", to_ros, spins=True)
        (result,) = rig.run({stream: {"rate": 1000, "seconds": SECONDS, "unevenness": 0.5}})
    return _delays(f"1 kHz uneven, {WAYS[to_ros]}", result)


def rare(to_ros, contender):
    with Rig() as rig:
        stream = _one_route(rig, contender, "odometry", to_ros, spins=True)
        (steady,) = rig.run({stream: {"rate": 10, "seconds": 5}})
        firsts = []
        for _ in range(10):
            time.sleep(0.5)
            firsts.append(rig.run({stream: {"rate": 1, "seconds": 1}})[0]["median"])
    after_silence = f"First after a silence, {WAYS[to_ros]}"
    return _delays(f"10 Hz, {WAYS[to_ros]}", steady) | {
        f"{after_silence}: median, µs": sorted(firsts)[len(firsts) // 2],
        f"{after_silence}: worst, µs": max(firsts),
    }


def many_routes(count, contender):
    routes = [Route(f"topic{index}", "odometry", index % 2 == 0) for index in range(count)]
    with Rig() as rig:
        start_up = rig.start_bridge(contender, routes)
        at_start = rig.memory_mb("VmRSS")
        streams = rig.streams(routes[0:10:2], routes[1:10:2])
        results = rig.run({stream: {"rate": 500, "seconds": SECONDS} for stream in streams})
        resident, shared = rig.memory_mb("VmRSS"), rig.memory_mb("RssShmem")
        time.sleep(0.5)
        before = rig.cpu_seconds()
        time.sleep(SECONDS)
        idle = (rig.cpu_seconds() - before) / SECONDS
    title = f"{count} routes"
    return {
        f"{title}, 10 at 500 Hz: CPU a message, µs": 1e6
        * results[0]["cpu"]
        / sum(r["received"] for r in results),
        f"{title}, 10 at 500 Hz: lost": sum(result["lost"] for result in results),
        **_delays(f"{title}, 10 at 500 Hz, {WAYS[True]}", results[0]),
        f"{title}: idle, % of a core": 100 * idle,
        f"{title}: start-up, s": start_up,
        f"{title}: resident once open, MB": at_start,
        f"{title}: resident after traffic, MB": resident,
        f"{title}: of that shared with peers, MB": shared,
    }


def bare_node(contender):
    with Rig() as rig:
        rig.start_measured("-c", BARE_NODE)
        return {"A bare rclpy node: resident, MB": rig.memory_mb("VmRSS")}


def beside_images(to_ros, contender):
    routes = [Route("small", "odometry", to_ros), Route("camera", "image", to_ros)]
    load = {"rate": 500, "seconds": SECONDS}
    with Rig() as rig:
        rig.start_bridge(contender, routes)
        small, camera = rig.streams(routes[:1], routes[1:], spins=True)
        (alone,) = rig.run({small: load})
        beside, frames = rig.run({small: load, camera: {"rate": 15, "seconds": SECONDS}})
    return {
        **_delays(f"500 Hz alone, {WAYS[to_ros]}", alone),
        **_delays(f"500 Hz beside 1080p at 15 Hz, {WAYS[to_ros]}", beside),
        f"500 Hz beside 1080p at 15 Hz, {WAYS[to_ros]}: frames lost": frames["lost"],
    }


def bulk(kind, to_ros, contender):
    title, rate = {"image": ("1080p at 30 Hz", 30), "cloud": ("130,000 points at 10 Hz", 10)}[kind]
    with Rig() as rig:
        stream = _one_route(rig, contender, kind, to_ros)
        (result,) = rig.run({stream: {"rate": rate, "seconds": SECONDS}})
    title = f"{title}, {WAYS[to_ros]}"
    return {
        f"{title}: CPU a frame, ms": 1e3 * result["cpu"] / max(result["received"], 1),
        f"{title}: lost": result["lost"],
        **_delays(title, result),
    }


def highest_rate(to_ros, contender):
    with Rig() as rig:
        stream = _one_route(rig, contender, "odometry", to_ros)
        good, bad = 1000, 256_000
        while bad / good > 1.1:
            rate = round((good * bad) ** 0.5)
            (result,) = rig.run({stream: {"rate": rate, "seconds": 1.5}})
            is_kept_up = (
                not result["lost"] and result["p99"] < BACKLOG_US and result["seconds"] < 1.55
            )
            good, bad = (rate, bad) if is_kept_up else (good, rate)
    return {f"Highest lossless rate, {WAYS[to_ros]}, Hz": good}


def library(contender):
    with Rig() as rig:
        process = rig.start("-m", "benchmarks.library", "horus" if contender == HAND else OURS)
        costs = json.loads(process.stdout.readline())
    return {f"Topic send and receive, {name}, µs": cost for name, cost in costs.items()}


def _each_way(name, scenario, contenders):
    return {
        f"{name}_{'out' if to_ros else 'in'}": (functools.partial(scenario, to_ros), contenders)
        for to_ros in WAYS
    }


SCENARIOS = {
    **_each_way("latency", latency, (OURS, HAND, FLOOR, BUSY)),
    **_each_way("rare", rare, (OURS, HAND, FLOOR)),
    "routes_50": (functools.partial(many_routes, 50), (OURS, HAND, FLOOR)),
    "routes_20": (functools.partial(many_routes, 20), (OURS,)),
    "routes_200": (functools.partial(many_routes, 200), (OURS,)),
    "bare_node": (bare_node, (FLOOR,)),
    **_each_way("beside", beside_images, (OURS, HAND)),
    **_each_way("image", functools.partial(bulk, "image"), (OURS, HAND)),
    **_each_way("cloud", functools.partial(bulk, "cloud"), (OURS, HAND)),
    **_each_way("rate", highest_rate, (OURS, HAND, FLOOR)),
    "library": (library, (OURS, HAND)),
}
