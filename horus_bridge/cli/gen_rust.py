"""horus-bridge gen-rust"""

from __future__ import annotations

import argparse
from pathlib import Path

from horus_bridge.cli import common
from horus_bridge.convert.generic.rust_source import SIGNATURE, rust_source
from horus_bridge.convert.wire.ros_types import full_name, ros_record


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "types", metavar="TYPE", nargs="+", help="a ROS message type, such as nav_msgs/Odometry"
    )
    parser.add_argument(
        "-o", "--output", type=Path, metavar="FILE", help="write to FILE, and not to the terminal"
    )


def run(arguments: argparse.Namespace) -> int:
    source = rust_source([ros_record(full_name(name)) for name in arguments.types])
    file: Path | None = arguments.output
    if file is None:
        print(source, end="")
        return 0
    try:
        before = file.read_bytes() if file.is_file() else b""
        if before and not before.startswith(SIGNATURE.encode()):
            raise common.CommandError(f"{file} was not written by gen-rust; choose another file")
        file.write_text(source, encoding="utf-8")
    except OSError as error:
        raise common.CommandError(f"cannot write {file}: {error.strerror}") from None
    print(f"Wrote {file}. Add it to your crate with: mod {file.stem};")
    return 0
