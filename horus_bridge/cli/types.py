"""horus-bridge types"""

from __future__ import annotations

import argparse
import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from horus_bridge.cli import common, screen
from horus_bridge.config.isaac import isaac_pairs
from horus_bridge.config.settings import Config
from horus_bridge.convert.catalog import Catalog, is_available
from horus_bridge.convert.pair import BOTH, Conversion, Direction, Pair, horus_name
from horus_bridge.convert.wire.code import source_of
from horus_bridge.convert.wire.ros_types import STRING, install_hint, is_installed
from horus_bridge.documents import suggestion
from horus_bridge.messages import GenericMessage
from horus_bridge.messages.generic import MAX_PAYLOAD

_HEADINGS = {Direction.TO_ROS: "To ROS", Direction.TO_HORUS: "To HORUS"}
_PAGE_START = """\
# Types

<!-- Written by `horus-bridge types --markdown`. Edit the tables in msg_maps/ instead. -->

This page lists each HORUS type and ROS type that a table pairs, and what happens to a message in
each direction. `horus-bridge types NAME` prints the same for one type, and also answers for
types that have no table. Those cross [as a dict or as JSON](dicts.md), and any ROS type crosses
whole with `horus_type: packed`. With `--config FILE` it also lists your own tables, and those
for [Isaac](isaac.md).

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


_OTHER_TYPES = """\
Any other HORUS type crosses as JSON, and any other ROS type as a dict.
With `horus_type: packed`, any ROS type crosses whole and at any size."""


@dataclass(frozen=True)
class _Entry:
    """A pair as it is shown."""

    pair: Pair
    name: str
    note: str
    has_table: bool = True
    # The HORUS topics that a table for dicts serves.
    topics: tuple[str, ...] = ()
    # What is on the other side from ROS.
    side: str = "horus"

    def way(self, direction: Direction) -> str:
        return direction.value.replace("horus", self.side)

    def __str__(self) -> str:
        return f"{self.name} <-> {self.pair.ros}"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "name",
        nargs="?",
        metavar="NAME",
        help="a HORUS, ROS or Isaac type, a ROS package, or isaac",
    )
    form = parser.add_mutually_exclusive_group()
    form.add_argument("--code", action="store_true", help="print what NAME's tables compile to")
    common.add_json_option(form)
    form.add_argument("--markdown", action="store_true", help="print the page docs/types.md")
    common.add_config_option(parser)


def run(arguments: argparse.Namespace) -> int:
    config, name = common.config_at(arguments.config), arguments.name
    if arguments.markdown:
        print("\n".join(_page(config.catalog)))
        return 0
    if arguments.code and not name:
        raise common.CommandError("--code needs a type, as in `horus-bridge types Imu --code`")
    entries = _named(config, name) if name else _with_tables(config.catalog)
    entries += _of_isaac(config, "isaac") if not name else []
    if arguments.json:
        print(screen.as_json(list(map(_as_data, entries))))
        return 0
    for entry in entries:
        show = _compiled if arguments.code else _described if entry.has_table else _without_table
        print("\n".join(show(entry)))
    if not name:
        print(f"\n{len(entries)} pairs. {_OTHER_TYPES}")
    return 0


def _with_tables(catalog: Catalog) -> list[_Entry]:
    dicts = [
        _Entry(pair, "dict", declared.table.note, topics=declared.topics or ("*",))
        for declared, pair in catalog.dict_tables.items()
    ]
    return dicts + [_Entry(pair, horus_name(pair.horus), pair.note) for pair in catalog.pairs]


def _of_isaac(config: Config, name: str) -> list[_Entry]:
    return [
        _Entry(pair, horus_name(pair.horus), pair.note, pair.ros != STRING, side="isaac")
        for pair in isaac_pairs(config, name)
    ]


def _fallback(pair: Pair) -> _Entry:
    return _Entry(pair, horus_name(pair.horus), pair.note, has_table=False)


def _installed_ros_types() -> Iterator[str]:
    """Read from each package's list, since importing them all would take seconds."""
    lists = (path for entry in sys.path for path in Path(entry).glob("*/msg/__init__.py"))
    for path in sorted(lists):
        if (package := path.parents[1].name).isidentifier() and is_installed(package):
            for name in re.findall(r" import ([A-Z]\w*)", path.read_text("utf-8", "replace")):
                yield f"{package}/msg/{name}"


def _named(config: Config, name: str) -> list[_Entry]:
    def names_of(entry: _Entry) -> tuple[str, ...]:
        package, _, short = entry.pair.ros.split("/")
        return entry.name, entry.pair.ros, f"{package}/{short}", package, short

    catalog, tabled = config.catalog, _with_tables(config.catalog)
    entries = [entry for entry in tabled if name.lower() in map(str.lower, names_of(entry))]
    if entries := entries + _of_isaac(config, name):
        return entries
    if name.lower() == "isaac" or (name.endswith("Proto") and not config.isaac):
        raise common.CommandError(
            "Isaac's types come from your schemas; add --config with a file that has `isaac:`"
        )
    if name.lower() == "packed":
        note = "packed, as any ROS type can: whole, at any size, and with the ROS field names"
        pair = catalog.pair(catalog.horus_type(name), STRING, BOTH)
        return [_Entry(pair, "packed", note, has_table=False)]
    if "/" in name:
        return [_fallback(catalog.first_for_ros(name, BOTH))]
    if name.lower() in ("dict", *map(str.lower, catalog.types)):
        return [_fallback(catalog.first_for_horus(catalog.horus_type(name), BOTH))]
    installed = {ros: ros.split("/") for ros in _installed_ros_types()}
    if found := [
        ros
        for ros, (package, _, short) in installed.items()
        if name.lower() in (package, short.lower())
    ]:
        return [_fallback(catalog.first_for_ros(ros, BOTH)) for ros in found]
    known = ["packed", *catalog.types, *(known for entry in tabled for known in names_of(entry))]
    known += [short for _package, _, short in installed.values()]
    raise common.CommandError(f"there is no type {name!r}{suggestion(name, known)}")


def _wrapped(text: str, indent: int = 2) -> str:
    first, rest = " " * indent, " " * (indent + 4 * (indent > 2))
    return "\n".join(screen.wrapped(" ".join(text.split()), first, rest))


def _described(entry: _Entry) -> Iterator[str]:
    pair = entry.pair
    yield str(entry)
    if entry.topics:
        yield _wrapped(f"Your table, for the HORUS topics {', '.join(entry.topics)}.")
    if not is_available(pair):
        yield _wrapped(f"not installed: {install_hint(pair.ros.partition('/')[0])}")
        return
    for direction in pair.directions:
        yield f"  {entry.way(direction)}:"
        yield from (_wrapped(line, 4) for line in pair.conversion(direction).summary())
    if entry.note:
        yield _wrapped(entry.note)


def _without_table(entry: _Entry) -> Iterator[str]:
    pair = entry.pair
    yield str(entry)
    yield _wrapped(f"It has no table, so it crosses {entry.note}.")
    if pair.horus is GenericMessage:
        way_round = pair.way_round(Direction.TO_HORUS)
        yield _wrapped(f"A dict holds {MAX_PAYLOAD:,} bytes. For larger messages, {way_round}.")


def _as_data(entry: _Entry) -> dict[str, Any]:
    def effects(conversion: Conversion) -> dict[str, Any]:
        return {
            "loses": conversion.lost,
            "refuses": conversion.refused,
            "limits": conversion.limits,
            "can_change": conversion.changed,
            "fills": conversion.filled,
            "uses_defaults": conversion.defaults,
        }

    pair = entry.pair
    return {
        f"{entry.side}_type": entry.name,
        "ros_type": pair.ros,
        "has_table": entry.has_table,
        "installed": is_available(pair),
        "note": entry.note,
        **({"topics": entry.topics} if entry.topics else {}),
        "directions": {
            entry.way(way): effects(pair.conversion(way)) if is_available(pair) else None
            for way in pair.directions
        },
    }


def _compiled(entry: _Entry) -> Iterator[str]:
    pair = entry.pair
    if not is_available(pair):
        yield f"# {entry}: not installed\n"
        return
    for direction in pair.directions:
        yield f"# {entry}, {entry.way(direction)}"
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
