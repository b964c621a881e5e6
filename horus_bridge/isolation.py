"""An environment in which processes cannot reach a real robot, for demos, tests and benchmarks."""

from __future__ import annotations

import contextlib
import os
import secrets
import shutil
import socket
import tempfile
from collections.abc import Iterator

from horus_bridge.shm.namespace import Namespace

# Robots tend to use low numbers, and above 101 the ports of DDS meet Linux's ephemeral ones.
_DOMAINS = range(50, 100)


@contextlib.contextmanager
def isolated(purpose: str) -> Iterator[dict[str, str]]:
    """Variables for a new HORUS namespace, and a ROS domain on this machine that is ours alone."""
    namespace = Namespace(f"{purpose}_{secrets.token_hex(6)}")
    with _free_domain() as domain, tempfile.TemporaryDirectory() as logs:
        confinement = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", "ROS_STATIC_PEERS": ""}
        if os.environ.get("ROS_DISTRO") == "humble":
            confinement["ROS_LOCALHOST_ONLY"] = "1"  # It ignores the other two.
        try:
            yield {
                **os.environ,
                **confinement,
                "HORUS_NAMESPACE": namespace.name,
                "ROS_DOMAIN_ID": str(domain),
                "ROS_LOG_DIR": logs,
            }
        finally:
            shutil.rmtree(namespace.base, ignore_errors=True)


@contextlib.contextmanager
def _free_domain() -> Iterator[int]:
    """The claim is the name of an abstract socket, which the kernel frees if we are killed."""
    with socket.socket(socket.AF_UNIX) as claim:
        for domain in secrets.SystemRandom().sample(_DOMAINS, len(_DOMAINS)):
            try:
                claim.bind(f"\0horus_bridge.domain.{domain}")
            except OSError:
                continue
            yield domain
            return
    raise RuntimeError(f"all {len(_DOMAINS)} ROS domains for isolated runs are in use")
