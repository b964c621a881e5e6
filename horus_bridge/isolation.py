"""An environment in which processes cannot reach a real robot, for demos, tests and benchmarks."""

from __future__ import annotations

import contextlib
import os
import secrets
import shutil
import socket
import tempfile
from collections.abc import Iterator, Mapping

from horus_bridge.ros import distributions, middleware
from horus_bridge.shm.namespace import Namespace

# Robots tend to use low numbers, and above 101 the ports of DDS meet Linux's ephemeral ones.
_DOMAINS = range(50, 100)


@contextlib.contextmanager
def isolated(purpose: str) -> Iterator[dict[str, str]]:
    """Variables for a new HORUS namespace, and a ROS domain on this machine that is ours alone."""
    namespace = Namespace(f"{purpose}_{secrets.token_hex(6)}")
    with _free_domain() as domain, tempfile.TemporaryDirectory() as logs:
        try:
            yield {
                **_confined(os.environ),
                "HORUS_NAMESPACE": namespace.name,
                "ROS_DOMAIN_ID": str(domain),
                "ROS_LOG_DIR": logs,
            }
        finally:
            shutil.rmtree(namespace.base, ignore_errors=True)


def _confined(variables: Mapping[str, str]) -> dict[str, str]:
    """The user's middleware settings are left out, since they can name the robot's address."""
    unwanted = {name for known in middleware.KNOWN.values() for name in known.variables}
    kept = {name: value for name, value in variables.items() if name not in unwanted}
    kept.pop(distributions.LOCALHOST_ONLY, None)
    return kept | distributions.localhost_variables()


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
