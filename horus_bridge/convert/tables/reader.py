"""Reads the entries of a table file. docs/tables.md describes the format."""

from __future__ import annotations

from dataclasses import dataclass

from horus_bridge.convert.errors import PairError
from horus_bridge.convert.pair import BOTH, Direction
from horus_bridge.convert.wire.ros_types import full_name
from horus_bridge.documents import Mistakes, Node

DIRECTIONS = {"both": BOTH, **{direction.value: (direction,) for direction in Direction}}
TABLE_KEYS = (
    *("horus", "ros", "fields", "ros_constants", "horus_constants"),
    *("split", "direction", "default_for", "frameless", "note", "ignore", "refuse_loss"),
)
RULE_KEYS = ("ros", "via", "scale", "offset", "enum", "fields", "thin", "only", "optional")
DEFAULT_FOR = {"both": ("horus", "ros"), "horus": ("horus",), "ros": ("ros",), "neither": ()}


@dataclass(frozen=True)
class Rule:
    """One entry under `fields`."""

    node: Node
    horus: tuple[str, ...]
    ros: tuple[str, ...]
    via: Node | None = None
    scale: float = 1
    offset: float = 0
    enum: Node | None = None
    fields: tuple[Rule, ...] | None = None
    thin: bool = False
    optional: bool = False
    directions: tuple[Direction, ...] = BOTH


@dataclass(frozen=True)
class Table:
    horus: Node
    ros: Node
    ros_name: str
    rules: tuple[Rule, ...]
    constants: dict[Direction, dict[str, Node]]
    split: Node | None
    directions: tuple[Direction, ...]
    default_for: tuple[str, ...]
    frameless: bool
    note: str
    # Fields that are left out on purpose, and those that a message must not lose.
    ignore: tuple[str, ...] = ()
    refuse_loss: tuple[Node, ...] = ()


def read_table(node: Node, mistakes: Mistakes) -> Table:
    keys = node.keys(TABLE_KEYS, mistakes)
    if missing := [key for key in ("horus", "ros", "fields") if key not in keys]:
        raise node.error(f"a table needs {' and '.join(missing)}; add `{missing[0]}:`")
    rules = _read_rules(keys["fields"], mistakes)
    try:
        ros_name = full_name(keys["ros"].text())
    except PairError as error:
        raise keys["ros"].error(str(error)) from None
    constants = {Direction.TO_ROS: "ros_constants", Direction.TO_HORUS: "horus_constants"}
    return Table(
        horus=keys["horus"],
        ros=keys["ros"],
        ros_name=ros_name,
        rules=rules,
        constants={
            way: keys[key].mapping() if key in keys else {} for way, key in constants.items()
        },
        split=keys.get("split"),
        directions=DIRECTIONS[keys["direction"].keyword(DIRECTIONS)]
        if "direction" in keys
        else BOTH,
        default_for=DEFAULT_FOR[
            keys["default_for"].keyword(DEFAULT_FOR) if "default_for" in keys else "both"
        ],
        frameless="frameless" in keys and keys["frameless"].flag(),
        note=keys["note"].text().strip() if "note" in keys else "",
        ignore=tuple(path.text() for path in keys["ignore"].one_or_more())
        if "ignore" in keys
        else (),
        refuse_loss=tuple(keys["refuse_loss"].one_or_more()) if "refuse_loss" in keys else (),
    )


def _read_rules(node: Node, mistakes: Mistakes) -> tuple[Rule, ...]:
    rules = []
    for entry in node.mapping().values():
        with mistakes.collecting():
            rules.append(_read_rule(entry, mistakes))
    return tuple(rules)


def _paths(*texts: str) -> tuple[str, ...]:
    return tuple(path.strip() for text in texts for path in text.split(","))


def _read_rule(node: Node, mistakes: Mistakes) -> Rule:
    keys = node.keys(RULE_KEYS, mistakes) if isinstance(node.value, dict) else {"ros": node}
    if "ros" not in keys or not keys["ros"].value:
        raise node.error(f"{node.key} needs its ROS field; write `{node.key}: {{ros: PATH}}`")
    ways: list[str] = [key for key in ("via", "enum", "fields") if key in keys]
    ways += [key for key in ("scale", "offset") if key in keys][:1]
    if len(ways) > 1:
        raise node.error(f"{' and '.join(ways)} cannot be combined; keep one")
    scale = keys["scale"].within(-1e30, 1e30) if "scale" in keys else 1
    if not scale:
        raise keys["scale"].error("a scale of 0 cannot be undone; use ros_constants")
    return Rule(
        node=node,
        horus=_paths(node.key),
        ros=_paths(*(path.text() for path in keys["ros"].one_or_more())),
        via=keys.get("via"),
        scale=scale,
        offset=keys["offset"].within(-1e30, 1e30) if "offset" in keys else 0,
        enum=keys.get("enum"),
        fields=_read_rules(keys["fields"], mistakes) if "fields" in keys else None,
        thin="thin" in keys and keys["thin"].flag(),
        optional="optional" in keys and keys["optional"].flag(),
        directions=DIRECTIONS[keys["only"].keyword(DIRECTIONS)] if "only" in keys else BOTH,
    )
