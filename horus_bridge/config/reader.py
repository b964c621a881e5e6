"""Reads a config file, and reports every mistake in it. It opens no topic."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

from horus_bridge import documents
from horus_bridge.calls.survey import Kind
from horus_bridge.config import changes, foreign, isaac, keys
from horus_bridge.config.calls import CALL_KEYS, MAX_CALLS, REQUIRED, read_calls
from horus_bridge.config.keys import Key
from horus_bridge.config.names import namespace_fault
from horus_bridge.config.route_keys import ROUTE_KEYS
from horus_bridge.config.routes import read_routes
from horus_bridge.config.rules import RULE_KEYS, read_rules
from horus_bridge.config.settings import Auto, Config
from horus_bridge.convert.catalog import Catalog
from horus_bridge.documents import Mistakes, Node

MAX_ROUTES = 2000
MAX_RULES = 500


def _namespace(node: Node, _: Mistakes) -> str:
    if fault := namespace_fault(node.text()):
        raise node.error(fault)
    return node.text()


_GLOB_LISTS = keys.group(
    {
        "allow": keys.texts("Globs. Only names that fit one cross."),
        "deny": keys.texts("Globs. Names that fit one do not cross."),
    },
    Auto,
    "",
)


def _auto(node: Node, mistakes: Mistakes) -> Auto | None:
    if isinstance(node.value, dict):
        auto: Auto = _GLOB_LISTS.read(node, mistakes)
        return auto
    return Auto() if node.flag() else None


def _table_files(node: Node, mistakes: Mistakes) -> list[Path]:
    files = []
    for entry in node.one_or_more():
        with mistakes.collecting():
            file = Path(node.file).parent / documents.expanded(entry.text())
            try:
                is_file = file.is_file()
            except OSError:
                is_file = False
            if not is_file:
                raise entry.error(
                    f"there is no file {file}; a path starts from the config's folder"
                )
            files.append(file.resolve())
    return files


TOP_KEYS = {
    "horus_namespace": Key("In place of $HORUS_NAMESPACE.", keys.TEXT, _namespace),
    "auto": Key(
        "Find routes by watching both sides. It is true unless the file has topics.",
        {"anyOf": [{"type": "boolean"}, _GLOB_LISTS.shape]},
        _auto,
    ),
    "rules": keys.entries(RULE_KEYS, ["match"], MAX_RULES, "Route keys for discovered routes."),
    "topics": keys.entries(ROUTE_KEYS, ["direction"], MAX_ROUTES, "Routes that are always open."),
    **{
        f"{kind}s": keys.entries(CALL_KEYS[kind], REQUIRED, MAX_CALLS, f"{kind.title()}s to carry.")
        for kind in Kind
    },
    "isaac": isaac.SECTION,
    "msg_maps": Key("Files with your own tables and structs.", keys.TEXTS, _table_files),
    "dicts": ROUTE_KEYS["dicts"],
    "fill_stamps": ROUTE_KEYS["fill_stamps"],
    "busy_poll": keys.flag("Spend a core on the lowest delay."),
}


def load_config(
    path: Path | None, dicts: str | None = None, earlier: Config | None = None
) -> Config:
    """Raises DocumentError. With no file, the bridge follows both graphs.

    `dicts` takes the place of the file's top-level key. The types and pairs of an `earlier`
    config are kept if the tables are unchanged, so that unchanged routes compare equal.
    """
    overrides: dict[str, Any] = {"dicts": dicts} if dicts else {}
    if path is None:
        return Config(Catalog(), **overrides)
    path, mistakes = documents.expanded(path), Mistakes()
    document = documents.load(path, mistakes)
    foreign.refuse(document)
    nodes = document.keys(TOP_KEYS, mistakes)
    values = {
        "auto": None if "topics" in nodes else Auto(),
        **keys.read_values(nodes, TOP_KEYS, mistakes),
        **overrides,
    }
    routes, rules = values.pop("topics", []), values.pop("rules", [])
    calls = {kind: values.pop(f"{kind}s", []) for kind in Kind}
    isaac_section = values.pop("isaac", None)
    files = tuple(values.pop("msg_maps", ()))
    tables = changes.table_entries(files)
    is_same = earlier and earlier.table_entries == tables
    catalog = earlier.catalog if earlier and is_same else Catalog(files, mistakes)
    source: dict[str, Any] = {
        "path": path.absolute(),
        "table_files": files,
        "table_entries": tables,
    }
    config = Config(catalog, is_empty=not nodes, **source, **values)
    if rules and not config.auto:
        why = "`auto` is false" if "auto" in nodes else "a file with `topics` discovers none"
        mistakes.add(
            nodes["rules"].error(
                f"rules apply to discovered routes, and {why}; "
                "set `auto: true`, or move these keys into the listed routes"
            )
        )
    config = replace(
        config,
        routes=read_routes(routes, config, mistakes),
        rules=read_rules(rules, catalog, mistakes),
    )
    topics = [route.horus_topic for route in config.routes]
    config = replace(config, calls=read_calls(calls, config.options, topics, mistakes))
    if isaac_section:
        config = replace(config, isaac=isaac.read_isaac(isaac_section, config, mistakes))
    mistakes.raise_any()
    return config
