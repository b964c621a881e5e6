"""horus-bridge schema"""

from __future__ import annotations

import argparse

from horus_bridge.cli import screen
from horus_bridge.config.schema import config_schema, tables_schema

_SCHEMAS = {"config": config_schema, "tables": tables_schema}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "kind", nargs="?", choices=list(_SCHEMAS), default="config", help="the kind of file"
    )


def run(arguments: argparse.Namespace) -> int:
    print(screen.as_json(_SCHEMAS[arguments.kind]()))
    return 0
