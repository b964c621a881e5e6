"""horus-bridge types"""

from __future__ import annotations

import argparse
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from horus_bridge.cli import common, screen
from horus_bridge.convert.catalog import Catalog, is_available
from horus_bridge.convert.pair import BOTH, Conversion, Direction, Pair, horus_name
from horus_bridge.convert.wire.code import source_of
from horus_bridge.convert.wire.ros_types import install_hint, is_installed
from horus_bridge.documents import suggestion
from horus_bridge.messages import GenericMessage
from horus_bridge.messages.generic import MAX_PAYLOAD

_HEADINGS = {Direction.TO_ROS: "To ROS", Direction.TO_HORUS: "To HORUS"}
_PAGE_START = """\
# Types

<!-- Written by `horus-bridge types --markdown`. Edit the tables in msg_maps/ instead. -->

This page lists each HORUS type and ROS type that a table pairs, and what happens to a message in
each direction. `horus-bridge types NAME` prints the same for one type, and also answers for
types that have no table.

| It | Meaning |
|---|---|
| loses | The other type has no place for these fields. |
| limits | Longer text or lists are shortened. |
| can change | Some values arrive altered. |
| refuses | Such a message is dropped, because the robot would act differently without the field. |
| fills | The message does not give these fields, so the bridge does. |
| uses defaults | The message does not give these fields, so they keep their defaults, such as 0. |

The bridge counts and warns only when a message really loses a value. [Tables](tables.md#losses)
says how to carry such a message whole, or accept the loss.

A HORUS type in **bold** is the one that a route gets if it names only the ROS type, and the other
way round.
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "name", nargs="?", metavar="NAME", help="a HORUS type, a ROS type or a ROS package"
    )
    form = parser.add_mutually_exclusive_group()
    form.add_argument("--code", action="store_true", help="print what NAME's tables compile to")
    common.add_json_option(form)
    form.add_argument("--markdown", action="store_true", help="print the page docs/types.md")
    common.add_config_option(parser)


def run(arguments: argparse.Namespace) -> int:
    catalog = common.config_at(arguments.config).catalog
    if arguments.markdown:
        print("\n".join(_page(catalog)))
        return 0
    if arguments.code and not arguments.name:
        raise common.CommandError("--code needs a type, as in `horus-bridge types Imu --code`")
    pairs = _named(catalog, arguments.name) if arguments.name else catalog.pairs
    if arguments.json:
        print(screen.as_json([_as_data(pair, pair in catalog.pairs) for pair in pairs]))
        return 0
    for pair in pairs:
        if arguments.code:
            print("\n".join(_compiled(pair)))
        else:
            print("\n".join(_described(pair) if pair in catalog.pairs else _without_table(pair)))
    if not arguments.name:
        print(
            f"\n{len(catalog.pairs)} pairs. Any other HORUS type crosses as JSON, "
            "and any other ROS type as a dict."
        )
    return 0


def _installed_ros_types() -> Iterator[str]:
    """Read from each package's list, since importing them all would take seconds."""
    lists = (path for entry in sys.path for path in Path(entry).glob("*/msg/__init__.py"))
    for path in sorted(lists):
        if (package := path.parents[1].name).isidentifier() and is_installed(package):
            for name in re.findall(r" import ([A-Z]\w*)", path.read_text("utf-8", "replace")):
                yield f"{package}/msg/{name}"


def _named(catalog: Catalog, name: str) -> list[Pair]:
    def names_of(pair: Pair) -> tuple[str, ...]:
        package, _, short = pair.ros.split("/")
        return horus_name(pair.horus), pair.ros, f"{package}/{short}", package, short

    if pairs := [pair for pair in catalog.pairs if name.lower() in map(str.lower, names_of(pair))]:
        return pairs
    if "/" in name:
        return [catalog.first_for_ros(name, BOTH)]
    if name.lower() in ("dict", *map(str.lower, catalog.types)):
        return [catalog.first_for_horus(catalog.horus_type(name), BOTH)]
    installed = {ros: ros.split("/") for ros in _installed_ros_types()}
    if found := [
        ros
        for ros, (package, _, short) in installed.items()
        if name.lower() in (package, short.lower())
    ]:
        return [catalog.first_for_ros(ros, BOTH) for ros in found]
    known = [*catalog.types, *(known for pair in catalog.pairs for known in names_of(pair))]
    known += [short for _package, _, short in installed.values()]
    raise common.CommandError(f"there is no type {name!r}{suggestion(name, known)}")


def _wrapped(text: str, indent: int = 2) -> str:
    first, rest = " " * indent, " " * (indent + 4 * (indent > 2))
    return "\n".join(screen.wrapped(" ".join(text.split()), first, rest))


def _described(pair: Pair) -> Iterator[str]:
    yield str(pair)
    if not is_available(pair):
        yield _wrapped(f"not installed: {install_hint(pair.ros.partition('/')[0])}")
        return
    for direction in pair.directions:
        yield f"  {direction.value}:"
        yield from (_wrapped(line, 4) for line in pair.conversion(direction).summary())
    if pair.note:
        yield _wrapped(pair.note)


def _without_table(pair: Pair) -> Iterator[str]:
    yield str(pair)
    yield _wrapped(f"It has no table, so it crosses {pair.note}.")
    if pair.horus is GenericMessage:
        way_round = pair.way_round(Direction.TO_HORUS)
        yield _wrapped(f"A dict holds {MAX_PAYLOAD:,} bytes. For larger messages, {way_round}.")


def _as_data(pair: Pair, has_table: bool) -> dict[str, Any]:
    def effects(conversion: Conversion) -> dict[str, Any]:
        return {
            "loses": conversion.lost,
            "refuses": conversion.refused,
            "limits": conversion.limits,
            "can_change": conversion.changed,
            "fills": conversion.filled,
            "uses_defaults": conversion.defaults,
        }

    return {
        "horus_type": horus_name(pair.horus),
        "ros_type": pair.ros,
        "has_table": has_table,
        "installed": is_available(pair),
        "note": pair.note,
        "directions": {
            way.value: effects(pair.conversion(way)) if is_available(pair) else None
            for way in pair.directions
        },
    }


def _compiled(pair: Pair) -> Iterator[str]:
    if not is_available(pair):
        yield f"# {pair}: not installed\n"
        return
    for direction in pair.directions:
        yield f"# {pair}, {direction.value}"
        yield source_of(pair.conversion(direction).convert) or "# It crosses without a table.\n"


def _page(catalog: Catalog) -> Iterator[str]:
    if absent := {pair.ros.partition("/")[0] for pair in catalog.pairs if not is_available(pair)}:
        raise common.CommandError(
            f"the page needs every table's package; install {', '.join(sorted(absent))}"
        )
    yield _PAGE_START.rstrip()
    package = ""
    for pair in catalog.pairs:
        pair_package, _, short = pair.ros.split("/")
        if pair_package != package:
            package = pair_package
            yield (
                f"\n## {package}\n\n| HORUS | ROS | {' | '.join(_HEADINGS.values())} | Note "
                "|\n|---|---|---|---|---|"
            )
        bold_horus = "**" * (catalog.first_for_ros(pair.ros, BOTH) == pair)
        bold_ros = "**" * (catalog.first_for_horus(pair.horus, BOTH) == pair)
        ways = (
            "<br>".join(pair.conversion(way).summary()) if way in pair.directions else "no"
            for way in _HEADINGS
        )
        cells = (
            f"{bold_horus}{horus_name(pair.horus)}{bold_horus}",
            f"{bold_ros}{short}{bold_ros}",
            *ways,
            pair.note,
        )
        yield f"| {' | '.join(cells)} |"
