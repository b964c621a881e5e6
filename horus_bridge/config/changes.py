"""What differs between a config and the next version of its file."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from horus_bridge import documents
from horus_bridge.config.settings import Config, RouteSettings, TableEntry
from horus_bridge.convert.errors import PairError
from horus_bridge.convert.wire.ros_types import full_name
from horus_bridge.documents import DocumentError, Mistakes, Node


def table_entries(files: Iterable[Path]) -> tuple[TableEntry, ...]:
    """What the user's table files say now, whatever their comments and layout."""
    entries: list[TableEntry] = []
    for path in files:
        try:
            mistakes = Mistakes()
            found = list(map(_entry, documents.load(path, mistakes).entries()))
            mistakes.raise_any()
        except DocumentError:
            found = [TableEntry("", _whole(path))]  # Rust source, or a file with a mistake.
        entries += found
    return tuple(entries)


def _whole(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return repr(file.read(documents.MAX_BYTES + 1))
    except OSError as error:
        return str(error)


def _entry(node: Node) -> TableEntry:
    ros_type = ""
    for key, value in node.mapping().items():
        if key.lower() == "ros":
            with contextlib.suppress(PairError):
                ros_type = full_name(value.text())
    return TableEntry(ros_type, repr(_plain(node)))


def _plain(node: Node) -> Any:
    if isinstance(node.value, dict):
        return {key: _plain(value) for key, value in node.value.items()}
    return list(map(_plain, node.value)) if isinstance(node.value, list) else node.value


def converts_alike(route: RouteSettings, old: Config, new: Config) -> bool:
    """Equal settings name the same types, but a table between them may have been edited."""

    def tables(config: Config) -> list[TableEntry]:
        return [entry for entry in config.table_entries if entry.ros_type == route.pair.ros]

    def structs(config: Config) -> list[TableEntry]:
        return [entry for entry in config.table_entries if not entry.ros_type]

    # A dict can stand for a user's struct, through that struct's table.
    return tables(old) == tables(new) and (not tables(new) or structs(old) == structs(new))


def needing_a_restart(old: Config, new: Config) -> Iterator[str]:
    """The keys that differ, and that a running bridge cannot change."""
    fixed = ("horus_namespace", "busy_poll", "isaac")
    return (key for key in fixed if getattr(old, key) != getattr(new, key))
