"""The `horus-bridge` command. Each subcommand is a module with `add_arguments` and `run`."""

from __future__ import annotations

import argparse
import importlib
import io
import os
import sys
from collections.abc import Sequence
from types import ModuleType

from horus_bridge.cli import signals

HORUS_VERSION = "0.4.1"
COMMANDS = {
    "run": "run the bridge",
    "status": "show what the running bridges carry, drop and cut",
    "doctor": "check this machine and the running bridges, and give remedies",
    "plan": "listen to ROS, and say what each topic would lose in HORUS",
    "check": "validate a config, and print each route with what it loses",
    "types": "list the pairs of types, and what each loses or fills in",
    "topics": "show the live HORUS topics",
    "echo": "print a HORUS topic without disturbing it",
    "gen-msgs": "write the horus_msgs interface package",
    "gen-rust": "write Rust structs that hold ROS types whole",
    "schema": "print the JSON Schema of a config or of a table file, for editors",
    "completion": "print a script that completes this command in bash or zsh",
}


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib import metadata  # noqa: PLC0415 (slow to import)

        try:
            version = metadata.version("horus_bridge")
        except metadata.PackageNotFoundError:
            version = "(not installed)"
        print(f"horus-bridge {version}, for HORUS {HORUS_VERSION}")
        parser.exit()


def module_of(command: str) -> ModuleType:
    return importlib.import_module(f"{__name__}.{command.replace('-', '_')}")


def main(argv: Sequence[str] | None = None) -> int:
    given = list(sys.argv[1:] if argv is None else argv)
    split = (
        given.index("--ros-args") if given[:1] == ["run"] and "--ros-args" in given else len(given)
    )
    parser = argparse.ArgumentParser(
        "horus-bridge", description="A bridge between ROS 2 and HORUS."
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="print the version")
    parser.set_defaults(ros_arguments=given[split:], stop_signals=[])
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    if given[:1] == ["run"]:
        # Caught before the slow imports, so that an early stop is a clean one too.
        signals.catch(parser.get_default("stop_signals"))
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary)
        if given[:1] == [name]:
            module = module_of(name)
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return _run(parser.parse_args(given[:split]))


def _run(arguments: argparse.Namespace) -> int:
    from horus_bridge.cli.common import USER_ERRORS  # noqa: PLC0415 (see the signals above)

    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        status: int = arguments.run(arguments)
        sys.stdout.flush()
    except KeyboardInterrupt:
        return 0
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except USER_ERRORS as error:
        print(error, file=sys.stderr)
        return 1
    return status
