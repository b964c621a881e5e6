"""horus-bridge types"""

from __future__ import annotations

import argparse
import textwrap
from collections.abc import Iterator

from horus_bridge.cli import common
from horus_bridge.convert.catalog import Catalog, is_available
from horus_bridge.convert.pair import BOTH, Direction, Pair, horus_name
from horus_bridge.convert.wire.code import source_of
from horus_bridge.convert.wire.ros_types import install_hint
from horus_bridge.documents import suggestion

_HEADINGS = {Direction.TO_ROS: "To ROS", Direction.TO_HORUS: "To HORUS"}
_PAGE_START = """\
# Types

<!-- Written by `horus-bridge types --markdown`. Edit the tables in msg_maps/ instead. -->

Each pair, with what it loses and fills in. `(clock)` is the node's clock and `(route)` the route's
`frame_id` or `child_frame_id`. A HORUS type in **bold** is the first choice for a route that gives
only the ROS type, and the other way round. [Tables](tables.md) says how the other types cross.
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "name", nargs="?", metavar="NAME", help="a HORUS type, a ROS type or a ROS package"
    )
    form = parser.add_mutually_exclusive_group()
    form.add_argument("--code", action="store_true", help="print what NAME's tables compile to")
    form.add_argument("--markdown", action="store_true", help="print the page docs/types.md")
    common.add_config_option(parser)


def run(arguments: argparse.Namespace) -> int:
    catalog = common.config_at(arguments.config).catalog
    if arguments.markdown:
        print("\n".join(_page(catalog)))
        return 0
    if arguments.code and not arguments.name:
        raise common.CommandError("--code needs a type, as in `horus-bridge types Imu --code`")
    for pair in _named(catalog, arguments.name) if arguments.name else catalog.pairs:
        print("\n".join(_compiled(pair) if arguments.code else _described(pair)))
    if not arguments.name:
        print(
            f"\n{len(catalog.pairs)} pairs. Any other HORUS type crosses as JSON, "
            "and any other ROS type as a dict."
        )
    return 0


def _named(catalog: Catalog, name: str) -> list[Pair]:
    def names_of(pair: Pair) -> tuple[str, ...]:
        package, _, short = pair.ros.split("/")
        return horus_name(pair.horus), pair.ros, f"{package}/{short}", package, short

    if pairs := [pair for pair in catalog.pairs if name.lower() in map(str.lower, names_of(pair))]:
        return pairs
    if "/" in name:
        return [catalog.first_for_ros(name, BOTH)]
    if name.lower() not in ("dict", *map(str.lower, catalog.types)):
        known = [*catalog.types, *(known for pair in catalog.pairs for known in names_of(pair))]
        raise common.CommandError(f"there is no type {name!r}{suggestion(name, known)}")
    return [catalog.first_for_horus(catalog.horus_type(name), BOTH)]


def _described(pair: Pair) -> Iterator[str]:
    def wrapped(text: str, indent: int = 2) -> str:
        return textwrap.fill(text, 100, initial_indent=" " * indent, subsequent_indent=" " * 8)

    yield str(pair)
    if not is_available(pair):
        yield wrapped(f"not installed: {install_hint(pair.ros.partition('/')[0])}")
        return
    for direction in pair.directions:
        yield f"  {direction.value}:"
        yield from (wrapped(line, 4) for line in pair.conversion(direction).summary())
    if pair.note:
        yield wrapped(pair.note)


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
            "; ".join(pair.conversion(way).summary()) if way in pair.directions else "no"
            for way in _HEADINGS
        )
        cells = (
            f"{bold_horus}{horus_name(pair.horus)}{bold_horus}",
            f"{bold_ros}{short}{bold_ros}",
            *ways,
            pair.note,
        )
        yield f"| {' | '.join(cells)} |"
