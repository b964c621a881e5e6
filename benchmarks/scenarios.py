"""Each scenario runs one contender once, and gives its figures by title."""

import functools
import json
import time

from benchmarks.rig import (
    BUSY,
    FLOOR,
    HAND,
    KEEPS_MEMORY,
    NATIVE,
    OURS,
    THRIFTY_POLL_NS,
    Rig,
    Route,
)

SECONDS = 4
WAYS = {True: "HORUS to ROS", False: "ROS to HORUS"}
# A rate counts as lossless only if no queue is hiding a backlog.
BACKLOG_US = 50_000
# The robot's topics with their rates. Each group has a publisher and a subscriber of its own.
ROBOT_OUT = {
    Route("odom", "odometry", True): 50,
    Route("imu", "imu", True): 200,
    Route("tf", "tf", True): 100,
    Route("points", "points", True): 10,
}
ROBOT_IN = {
    Route("joint_states", "joints", False): 100,
    Route("scan", "scan", False): 10,
    Route("camera", "vga", False): 30,
    Route("plan", "path", False): 1,
}
ROBOT_COMMANDS = {Route("cmd_vel", "command", False): 20}
ROBOT_SECONDS = 20
# The node that takes commands looks this often, so that its own wait does not hide the bridge's.
BASE_POLL_S = 50e-6
# Seconds at each rate, and the messages before those in which a bridge can learn the rate.
PERIODIC_SECONDS, LEAD_IN = {200: 2, 50: 3, 10: 6}, 10
BULK = {
    "image": ("1080p at 30 Hz", 30),
    "cloud": ("130,000 points at 10 Hz", 10),
    "packed": ("130,000 points at 10 Hz, packed", 10),
}
BARE_NODE = (
    "import rclpy, sys; rclpy.init(signal_handler_options=rclpy.SignalHandlerOptions.NO); "
    "n = rclpy.create_node('n'); print('ready', file=sys.stderr, flush=True); sys.stdin.read()"
)


def _delays(title, result):
    return {f"{title}: median, µs": result["median"], f"{title}: p99, µs": result["p99"]}


def _one_route(rig, contender, kind, to_ros, spins=False):
    route = Route("topic", kind, to_ros)
    rig.start_bridge(contender, [route])
    return rig.streams([route], spins=spins)[0]


def robot(contender):
    groups = (ROBOT_OUT, ROBOT_IN, ROBOT_COMMANDS)
    with Rig() as rig:
        if contender == OURS:
            rig.start_measured("-m", "horus_bridge", "run")
        else:
            rig.start_bridge(contender, [*ROBOT_OUT, *ROBOT_IN, *ROBOT_COMMANDS], THRIFTY_POLL_NS)
        streams = [rig.stream(list(group)) for group in (ROBOT_OUT, ROBOT_IN)]
        streams.append(rig.stream(list(ROBOT_COMMANDS), poll_s=BASE_POLL_S))
        rig.connect(streams)
        loads = {
            stream: {"rate": list(group.values()), "seconds": ROBOT_SECONDS}
            for stream, group in zip(streams, groups, strict=True)
        }
        outward, inward, commands = results = rig.run(loads)
        resident = rig.memory_mb("RssAnon") + rig.memory_mb("RssFile")
    return {
        "Robot: CPU, % of a core": 100 * inward["cpu"] / max(r["seconds"] for r in results),
        **_delays("Robot, commands", commands),
        **_delays("Robot, sensors to ROS", outward),
        "Robot: lost": sum(result["lost"] for result in results),
        "Robot: resident without shared memory, MB": resident,
    }


def latency(to_ros, contender):
    with Rig() as rig:
        stream = _one_route(rig, contender, "odometry", to_ros, spins=True)
        (result,) = rig.run({stream: {"rate": 1000, "seconds": SECONDS, "unevenness": 0.5}})
    return _delays(f"1 kHz uneven, {WAYS[to_ros]}", result)


def periodic(to_ros, contender):
    figures, firsts = {}, []
    with Rig() as rig:
        stream = _one_route(rig, contender, "odometry", to_ros, spins=True)
        for rate, seconds in PERIODIC_SECONDS.items():
            load = {"rate": rate, "seconds": seconds + LEAD_IN / rate}
            (result,) = rig.run({stream: load}, skip=LEAD_IN)
            figures |= _delays(f"{rate} Hz, {WAYS[to_ros]}", result)
        for pause in (0.5, 0.2, 0.45, 0.3, 0.55, 0.25, 0.4):
            time.sleep(pause)
            firsts.append(rig.run({stream: {"rate": 1, "seconds": 1}})[0]["median"])
    after_silence = f"First after a silence, {WAYS[to_ros]}"
    return figures | {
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


def bulk(kind, to_ros, contender, peers_keep_memory=False):
    title, rate = BULK[kind]
    route = Route("topic", kind, to_ros)
    with Rig() as rig:
        rig.start_bridge(contender, [route])
        rig.environment |= KEEPS_MEMORY if peers_keep_memory else {}
        (stream,) = rig.streams([route])
        (result,) = rig.run({stream: {"rate": rate, "seconds": SECONDS}})
    title = f"{title}, {WAYS[to_ros]}{', peers keep their memory' * peers_keep_memory}"
    return {
        f"{title}: CPU a frame, ms": 1e3 * result["cpu"] / max(result["received"], 1),
        f"{title}: lost": result["lost"],
        **_delays(title, result),
    }


def highest_rate(to_ros, contender):
    with Rig() as rig:
        stream = _one_route(rig, contender, "odometry", to_ros)
        good, bad = 2000, 128_000
        while bad / good > 1.08:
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


def lists(contender):
    with Rig() as rig:
        costs = json.loads(rig.start("-m", "benchmarks.lists").stdout.readline())
    return {f"A path as {name}: CPU a pose, µs": cost for name, cost in costs.items()}


def call(to_ros, contender):
    """The floor is a call from rclpy to rclpy, with no bridge."""
    server, client = ("ros", "horus") if to_ros else ("horus", "ros")
    with Rig() as rig:
        if contender == FLOOR:
            server = client = "ros"
        else:
            route = {"ros_service": "call", "ros_type": "std_srvs/srv/SetBool", "server": server}
            rig.start_configured(auto=False, services=[route])
        rig.start("-m", "benchmarks.calls", "serve", server)
        result = json.loads(rig.start("-m", "benchmarks.calls", "call", client).stdout.readline())
    return _delays(f"Service call and answer, {WAYS[to_ros]} (floor: rclpy alone)", result)


def _each_way(name, scenario, contenders):
    return {
        f"{name}_{'out' if to_ros else 'in'}": (functools.partial(scenario, to_ros), contenders)
        for to_ros in WAYS
    }


SCENARIOS = {
    "robot": (robot, (OURS, HAND, NATIVE)),
    **_each_way("latency", latency, (OURS, HAND, FLOOR, NATIVE, BUSY)),
    **_each_way("periodic", periodic, (OURS, HAND, FLOOR, NATIVE)),
    "routes_50": (functools.partial(many_routes, 50), (OURS, HAND, FLOOR)),
    "routes_200": (functools.partial(many_routes, 200), (OURS,)),
    "bare_node": (bare_node, (FLOOR,)),
    **_each_way("beside", beside_images, (OURS, HAND)),
    **_each_way("image", functools.partial(bulk, "image"), (OURS, HAND, NATIVE)),
    "image_kept_out": (
        functools.partial(bulk, "image", True, peers_keep_memory=True),
        (OURS, HAND, NATIVE),
    ),
    **_each_way("cloud", functools.partial(bulk, "cloud"), (OURS, HAND)),
    **_each_way("packed", functools.partial(bulk, "packed"), (OURS,)),
    **_each_way("rate", highest_rate, (OURS, HAND, FLOOR, NATIVE)),
    **_each_way("call", call, (OURS, FLOOR)),
    "lists": (lists, (OURS,)),
    "library": (library, (OURS, HAND)),
}
