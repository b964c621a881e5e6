"""Runs the robot, the bridge and the driver, where they cannot reach a real robot."""

import contextlib
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from horus_bridge.isolation import isolated

HERE = Path(__file__).parent


@contextlib.contextmanager
def running(
    environment: dict[str, str], *arguments: str | Path, log: IO[str] | None = None
) -> Iterator[subprocess.Popen[bytes]]:
    process = subprocess.Popen(
        [sys.executable, *arguments], env=environment, stdout=log, stderr=log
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
        with (
            isolated("demo") as environment,
            running(environment, HERE / "robot.py", log=robot_log),
            running(environment, "-m", "horus_bridge", "run", HERE / "demo.yaml") as bridge,
            running(environment, HERE / "driver.py") as driver,
        ):
            driver.wait()
        # HORUS's scheduler is talkative, so it is heard only after a failure.
        if driver.returncode:
            robot_log.seek(0)
            print(robot_log.read(), file=sys.stderr)
    return driver.returncode or bridge.returncode


if __name__ == "__main__":
    sys.exit(main())
