"""The running bridges, and what is wrong with their routes."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from horus_bridge.bridge.report import (
    SILENT_AFTER_S,
    TOPIC,
    BridgeReport,
    RouteReport,
    running_bridges,
)
from horus_bridge.calls.survey import ENDINGS
from horus_bridge.cli import screen
from horus_bridge.shm import reports
from horus_bridge.shm.namespace import SHM_ROOT, Namespace, topic_name_fault
from horus_bridge.shm.participants import Role
from horus_bridge.shm.survey import inspect

OK, WARN, FAIL = "ok", "warn", "FAIL"
COLOURS = {OK: screen.GREEN, WARN: screen.YELLOW, FAIL: screen.RED}
# For each reason under which a message is dropped without the user's asking.
REMEDIES = {
    "too_old": "check that the clocks agree and use_sim_time is right, or raise max_age_ms",
    "malformed": "check that both ends were built with the same definition of the type",
    "unconvertible": "correct the sender's value, or give the route a type that can hold it",
    "not_finite": "make the sender keep NaN and infinity out of its commands",
    "superseded": "see what delays the sender or the bridge",
    "overloaded": "lower the topic's rate or size, for example with max_rate_hz",
    "too_large": "carry it packed, with horus_type: Tensor",
    "overwritten": "raise the topic's capacity",
    "freed": "give the route subscribe: true",
    "publisher_blocked": "make the HORUS subscriber keep up, or give the route subscribe: true",
    "queue_full": "make the HORUS subscriber keep up, or give the route a max_rate_hz",
    "lost_in_dds": "publish reliably, or raise the depth of the publisher's QoS and the route's",
    "refused_by_dds": "lower the load on ROS, for example with max_rate_hz",
    "out_of_memory": "enlarge /dev/shm, or lower the topic's capacity",
    "route_failed": "see the bridge's log for the cause",
    "timed_out": "see why the server is slow, or raise timeout_ms",
    "busy": "call less often, or raise max_in_flight",
    "no_server": "start the server",
    "server_died": "see why the server ended",
    "id_clash": "give each call an id of its own, such as os.getpid() << 32 | count",
    "failed": "see the server's log",
    "refused": "check that the ROS client is still there, and that ROS is not overloaded",
}
_CALL_REMEDIES = {**REMEDIES, "too_large": "send bulk data on a topic"}


class Trouble(NamedTuple):
    level: str
    # One word, for the table of `status`.
    state: str
    text: str


def bridges_in(namespace: Namespace) -> list[BridgeReport]:
    """With the HORUS peers of their topics, as they are now."""
    bridges = running_bridges(namespace)
    for route in (route for bridge in bridges for route in bridge.routes):
        if not topic_name_fault(name := horus_topics(route)[0]):
            topic = inspect(namespace, name)
            role = Role.PUBLISHER if route.to_ros else Role.SUBSCRIBER
            route.horus_pids = topic.pids(role) if topic else []
    return bridges


def horus_topics(route: RouteReport) -> list[str]:
    """The first is where a call's requests go."""
    endings = next((ends for kind, ends in ENDINGS.items() if kind.value == route.kind), ("",))
    return [route.horus_name + ending for ending in endings]


def namespaces() -> list[Namespace]:
    return [
        Namespace(path.name.removeprefix("horus_")) for path in sorted(SHM_ROOT.glob("horus_*"))
    ]


def none_running(namespace: Namespace) -> str:
    remedy = "start one with `ros2 launch horus_bridge bridge.launch.py`"
    if others := [other.name for other in namespaces() if reports.read_all(other)]:
        remedy = f"there is one in {', '.join(others[:8])}, so add --horus-namespace {others[0]}"
    return f"no bridge is running in the HORUS namespace {namespace.name}; {remedy}"


def bridge_troubles(bridge: BridgeReport) -> Iterator[Trouble]:
    if bridge.age_s > SILENT_AFTER_S:
        yield Trouble(
            FAIL,
            "silent",
            f"it has not reported for {bridge.age_s:.0f} s, so it is paused or stuck, and these "
            f"figures are old; resume or restart the process {bridge.pid}",
        )
    for note in bridge.notes:
        yield Trouble(FAIL, "problem", note.text) if note.is_problem else _remark(note.text)


def _remark(text: str) -> Trouble:
    return Trouble(WARN, "note", text)


def route_troubles(route: RouteReport, bridge: BridgeReport) -> Iterator[Trouble]:
    """The worst comes first."""
    if route.lacks_server:
        side = "ROS" if route.to_ros else "HORUS"
        text = f"{route.fault}; start it in {side}, or correct the route's name"
        yield (
            Trouble(FAIL, "waiting", text) if route.is_listed else Trouble(OK, "idle", route.fault)
        )
        return
    if route.stands_by:
        yield Trouble(WARN, "standby", route.fault)
        return
    if route.fault:
        yield Trouble(FAIL, "failed", f"it cannot open: {route.fault}")
        return
    if route.dropping:
        reasons = " and ".join(route.dropping)
        known, what = (REMEDIES, "messages") if route.kind == TOPIC else (_CALL_REMEDIES, "calls")
        remedies = [known[reason] for reason in route.dropping if reason in known]
        parts = [f"it is dropping {what} as {reasons}: {route.last_error}", *remedies]
        yield Trouble(FAIL, "dropping", "; ".join(parts))
    yield from (Trouble(FAIL, "mismatch", text) for text in route.mismatches)
    # With `direction: both`, one way may well be unused.
    names = (route.kind, route.horus_name, route.ros_name)
    ways = (way for way in bridge.routes if (way.kind, way.horus_name, way.ros_name) == names)
    if route.is_listed and route.kind == TOPIC and not any(map(has_both_ends, ways)):
        yield Trouble(FAIL, "waiting", _missing_ends(route, bridge))


def has_both_ends(route: RouteReport) -> bool:
    if route.isaac_name:
        is_met = route.ros_nodes or route.horus_pids or route.rate_hz or not route.isaac_type
        return bool(route.isaac_peers and is_met)
    # HORUS's network importer publishes without registering.
    return bool(route.ros_nodes and (route.horus_pids or route.rate_hz))


def _missing_ends(route: RouteReport, bridge: BridgeReport) -> str:
    horus, ros = ("publishes", "subscribes to") if route.to_ros else ("subscribes to", "publishes")
    missing = []
    if route.isaac_name and not route.isaac_peers:
        missing.append("no Isaac application is connected; start it, or correct its port")
    if route.horus_name and not route.horus_pids:
        missing.append(
            f"no HORUS node {horus} {route.horus_name}; start it in the HORUS namespace "
            f"{bridge.horus_namespace}, or correct horus_topic"
        )
    if route.ros_name and not route.ros_nodes:
        missing.append(
            f"no ROS node {ros} {route.ros_name}; start it in the ROS domain "
            f"{bridge.ros_domain}, or correct ros_topic"
        )
    return ". Also, ".join(missing)
