"""horus-bridge check"""

from __future__ import annotations

import argparse
from pathlib import Path

from horus_bridge.cli import common
from horus_bridge.config.reader import load_config


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="the config")


def run(arguments: argparse.Namespace) -> int:
    common.require_ros()
    config = load_config(Path(arguments.file))
    for route in config.routes:
        print(f"{route.title()}  ({route.types})")
        for line in common.losses(route.pair, route.direction):
            print(f"  {line}")
    print(f"{len(config.routes)} listed routes; auto is {'on' if config.auto else 'off'}")
    return 0
