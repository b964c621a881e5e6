"""horus-bridge gen-msgs"""

from __future__ import annotations

import argparse
from pathlib import Path

from horus_bridge.cli import common
from horus_bridge.convert.generic.interfaces import SIGNATURE, package_files
from horus_bridge.convert.wire.ros_types import GENERATED_PACKAGE
from horus_bridge.messages.registry import HORUS_TYPES


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "directory",
        metavar="DIR",
        type=Path,
        help=f"{GENERATED_PACKAGE} is made in it, such as a workspace's src",
    )
    common.add_config_option(parser)


def run(arguments: argparse.Namespace) -> int:
    catalog = common.config_at(arguments.config).catalog
    files = package_files([*HORUS_TYPES.values(), *catalog.types.values()])
    directory: Path = arguments.directory
    root = (
        directory
        if directory.resolve().name == GENERATED_PACKAGE
        else directory / GENERATED_PACKAGE
    )
    manifest = root / "package.xml"
    try:
        is_ours = manifest.is_file() and SIGNATURE.encode() in manifest.read_bytes()
        if not is_ours and root.exists() and any(root.iterdir()):
            raise common.CommandError(f"{root} holds other files; choose another folder")
        (root / "msg").mkdir(parents=True, exist_ok=True)
        for path, text in files.items():
            (root / path).write_text(text, encoding="utf-8")
    except OSError as error:
        raise common.CommandError(f"cannot write {error.filename}: {error.strerror}") from None
    print(
        f"Wrote {len(files) - 2} messages to {root}. Build it with: "
        f"colcon build --packages-select {GENERATED_PACKAGE}"
    )
    return 0
