"""horus-bridge doctor"""

from __future__ import annotations

import argparse
import importlib.metadata
import os
import shutil
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from horus_bridge.bridge.report import TOPIC, BridgeReport
from horus_bridge.calls.survey import horus_calls, topics_of
from horus_bridge.cli import HORUS_VERSION, bridges, common, deployment, screen
from horus_bridge.cli.bridges import COLOURS, FAIL, OK, WARN
from horus_bridge.convert.catalog import Catalog, is_available
from horus_bridge.convert.wire.ros_types import is_installed
from horus_bridge.ros import distributions
from horus_bridge.ros.errors import RosError
from horus_bridge.ros.middleware import middleware_named
from horus_bridge.shm.namespace import SHM_ROOT, Namespace
from horus_bridge.shm.participants import Role
from horus_bridge.shm.pooled import exhausts_pool
from horus_bridge.shm.survey import TopicInfo, survey

# HORUS commits 64 MiB for each pool, and about as much for a fanout file.
_LEAST_SHM, _ROOMY_SHM = 64 << 20, 256 << 20
_NEEDED_PACKAGES = ("std_msgs", "diagnostic_msgs", "rosgraph_msgs", "std_srvs")


class Finding(NamedTuple):
    level: str
    subject: str
    text: str


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_json_option(parser)
    common.add_config_option(parser)
    common.add_namespace_option(parser)


def run(arguments: argparse.Namespace) -> int:
    config = common.config_at(arguments.config)
    namespace = common.namespace_for(arguments.horus_namespace, config)
    topics = list(survey(namespace).values())
    fault = namespace.fault()
    findings = [
        Finding(FAIL, "user", fault) if fault else Finding(OK, "user", f"user id {os.geteuid()}"),
        _namespace(namespace, topics),
        *_horus_version(topics),
        _space(),
        *_findings(deployment.machine_checks(namespace, topics)),
        *_rings(topics),
        *_ros(config.catalog),
        *_bridges(namespace, topics),
    ]
    if arguments.json:
        print(screen.as_json([finding._asdict() for finding in findings]))
    else:
        print("\n".join(map(_shown, findings)))
    return int(any(finding.level == FAIL for finding in findings))


def _findings(checks: Iterable[deployment.Check]) -> list[Finding]:
    return [Finding(OK if check.is_met else WARN, check.subject, check.text) for check in checks]


def _shown(finding: Finding) -> str:
    level = screen.painted(f"{finding.level:4}", COLOURS[finding.level])
    return f"{level}  {finding.subject:9}  {screen.safe(finding.text)}"


def _bridges(namespace: Namespace, topics: list[TopicInfo]) -> Iterator[Finding]:
    running = bridges.bridges_in(namespace)
    if not running:
        yield Finding(WARN, "bridge", bridges.none_running(namespace))
        return
    for bridge in running:
        yield from _bridge(bridge)
    routes = [route for bridge in running for route in bridge.routes]
    known = {route.horus_name for route in routes if route.is_listed or not route.to_ros}
    for call in horus_calls({topic.name: topic for topic in topics}):
        known.update(topics_of(call.kind, call.name, call.dialect))
    for topic in topics:
        is_fed = topic.pids(Role.PUBLISHER) or topic.has_bridge(Role.PUBLISHER)
        if topic.pids(Role.SUBSCRIBER) and not (is_fed or topic.is_plumbing or topic.name in known):
            text = (
                f"{topic.name} has a HORUS subscriber, and nothing sends to it; start its "
                "publisher, or check its name and the config's `auto` and `topics`"
            )
            yield Finding(WARN, "topic", text)


def _bridge(bridge: BridgeReport) -> Iterator[Finding]:
    found = [
        Finding(trouble.level, "bridge", f"{bridge.node}: {trouble.text}")
        for trouble in bridges.bridge_troubles(bridge)
    ]
    for route in bridge.routes:
        subject = "route" if route.kind == TOPIC else route.kind
        found += [
            Finding(trouble.level, subject, f"{route.title}: {trouble.text}")
            for trouble in bridges.route_troubles(route, bridge)
        ]
    domain = os.environ.get("ROS_DOMAIN_ID") or "0"
    if bridge.pid and domain.lstrip("0") != str(bridge.ros_domain).lstrip("0"):
        text = (
            f"{bridge.node} is in the ROS domain {bridge.ros_domain}, and this shell in {domain}; "
            "ROS nodes that you start here need the same ROS_DOMAIN_ID"
        )
        found.append(Finding(WARN, "bridge", text))
    summary = f"{bridge.node} runs with {screen.counted(len(bridge.routes), 'route')}"
    unheard = [
        route.ros_name
        for route in bridge.routes
        if route.kind == TOPIC and route.to_ros and not (route.is_listed or route.ros_nodes)
    ]
    if unheard:
        summary += f"; no ROS node subscribes to {', '.join(unheard)}"
    yield Finding(OK, "bridge", summary)
    yield from found


def _namespace(namespace: Namespace, topics: list[TopicInfo]) -> Finding:
    if live := sum(bool(topic.peers) for topic in topics):
        return Finding(OK, "namespace", f"{namespace.name} has {live} live topics")
    others = [
        other.name
        for other in bridges.namespaces()
        if any(topic.peers for topic in survey(other).values())
    ]
    remedy = "start a HORUS node; in a container, share /dev/shm and pids (--ipc=host --pid=host)"
    if others:
        remedy = (
            f"there are some in {', '.join(others[:8])}, so set HORUS_NAMESPACE or horus_namespace"
        )
    return Finding(WARN, "namespace", f"{namespace.name} has no live topics; {remedy}")


def _horus_version(topics: list[TopicInfo]) -> Iterator[Finding]:
    yield from (Finding(FAIL, "HORUS", topic.fault) for topic in topics if topic.fault)
    try:
        version = importlib.metadata.version("horus-robotics")
    except importlib.metadata.PackageNotFoundError:
        yield Finding(OK, "HORUS", f"the bridge speaks {HORUS_VERSION}, and needs no HORUS package")
    else:
        remedy = (
            f", and the bridge speaks {HORUS_VERSION}; pip install horus-robotics=={HORUS_VERSION}"
        )
        is_known = version == HORUS_VERSION
        yield Finding(
            OK if is_known else WARN,
            "HORUS",
            f"horus-robotics is {version}{remedy * (not is_known)}",
        )


def _space() -> Finding:
    usage = shutil.disk_usage(SHM_ROOT)
    text = f"{usage.free >> 20} MiB free of {usage.total >> 20}"
    if usage.free >= _ROOMY_SHM:
        return Finding(OK, str(SHM_ROOT), text)
    remedy = "enlarge it (docker run --shm-size=1g, or mount -o remount,size=1G /dev/shm)"
    level = WARN if usage.free > _LEAST_SHM else FAIL
    return Finding(level, str(SHM_ROOT), f"{text}, and HORUS takes 64 MiB for each pool; {remedy}")


def _rings(topics: list[TopicInfo]) -> list[Finding]:
    risks = ((topic.name, exhausts_pool(topic.header)) for topic in topics if topic.header)
    found = [Finding(WARN, "rings", f"{name}: {risk}") for name, risk in risks if risk]
    return found or [Finding(OK, "rings", "none is large enough to exhaust a pool")]


def _ros(catalog: Catalog) -> Iterator[Finding]:
    if not common.has_ros():
        yield Finding(FAIL, "ROS", common.NO_ROS)
        return
    domain = os.environ.get("ROS_DOMAIN_ID") or "0"
    try:
        distributions.check_rclpy()
    except RosError as error:
        yield Finding(FAIL, "ROS", str(error))
        return
    from horus_bridge.ros.rcl import middleware  # noqa: PLC0415 (needs ROS)

    if not (domain.isascii() and domain.isdigit() and int(domain) <= 232):
        yield Finding(FAIL, "ROS", f"ROS_DOMAIN_ID is {domain!r}; set it to a number from 0 to 232")
    reach = distributions.discovery_range()
    text = f"{middleware()}, domain {domain}, discovery range {reach}"
    if reach == "OFF":
        yield Finding(
            FAIL, "ROS", f"{text}; set ROS_AUTOMATIC_DISCOVERY_RANGE to LOCALHOST or SUBNET"
        )
    else:
        yield Finding(OK, "ROS", text)
    yield from _findings(deployment.middleware_checks(middleware_named(middleware())))
    if missing := [package for package in _NEEDED_PACKAGES if not is_installed(package)]:
        yield Finding(FAIL, "ROS", f"{', '.join(missing)} must be installed; run rosdep install")
    if absent := sorted(
        {pair.ros.partition("/")[0] for pair in catalog.pairs if not is_available(pair)}
    ):
        yield Finding(OK, "ROS", f"install {', '.join(absent)} only if you need their types")
