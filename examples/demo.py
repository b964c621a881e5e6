"""Runs the robot, the bridge and the driver, where they cannot reach a real robot."""

import contextlib
import os
import secrets
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO

HERE = Path(__file__).parent
NAMESPACE = f"demo_{secrets.token_hex(4)}"
ENVIRONMENT = os.environ | {
    "HORUS_NAMESPACE": NAMESPACE,
    "ROS_DOMAIN_ID": str(50 + secrets.randbelow(50)),
    "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
    "ROS_STATIC_PEERS": "",
}


@contextlib.contextmanager
def running(
    *arguments: str | Path, log: IO[str] | None = None
) -> Iterator[subprocess.Popen[bytes]]:
    process = subprocess.Popen(
        [sys.executable, *arguments], env=ENVIRONMENT, stdout=log, stderr=log
    )
    try:
        yield process
    finally:
        process.send_signal(signal.SIGINT)
        try:
            process.wait(5)
        except subprocess.TimeoutExpired:
            process.kill()


def main() -> int:
    with tempfile.TemporaryFile("w+") as robot_log:
        try:
            with (
                running(HERE / "robot.py", log=robot_log),
                running("-m", "horus_bridge", "run", HERE / "demo.yaml") as bridge,
                running(HERE / "driver.py") as driver,
            ):
                driver.wait()
        finally:
            shutil.rmtree(f"/dev/shm/horus_{NAMESPACE}", ignore_errors=True)
        # HORUS's scheduler is talkative, so it is heard only after a failure.
        if driver.returncode:
            robot_log.seek(0)
            print(robot_log.read(), file=sys.stderr)
    return driver.returncode or bridge.returncode


if __name__ == "__main__":
    sys.exit(main())
