"""Reads a config's `rules`, and works out what they say of one discovered topic."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from typing import Any

from horus_bridge.config import keys, names
from horus_bridge.config.route_keys import ROUTE_KEYS, explained, read_route_values, unmet_needs
from horus_bridge.config.settings import Rule, any_fits
from horus_bridge.convert.catalog import Catalog
from horus_bridge.convert.generic.fallbacks import TRANSFORMS
from horus_bridge.convert.pair import BOTH
from horus_bridge.convert.tables.reader import DIRECTIONS
from horus_bridge.convert.wire.ros_types import ros_record
from horus_bridge.documents import Mistakes, Node
from horus_bridge.shm.namespace import topic_name_fault

RULE_KEYS = {
    "match": keys.texts("Globs. The rule applies to a topic if one fits any of its names."),
    **{name: key for name, key in ROUTE_KEYS.items() if name != "capacity"},
}
_GLOB = re.compile(r"[\w./~*?\[\]!-]{1,255}", re.ASCII)


def read_rules(entries: Iterable[Node], catalog: Catalog, mistakes: Mistakes) -> tuple[Rule, ...]:
    rules = []
    for node in entries:
        with mistakes.collecting():
            rules.append(_read_rule(node, catalog, mistakes))
    return tuple(rules)


def _read_rule(node: Node, catalog: Catalog, mistakes: Mistakes) -> Rule:
    nodes = node.keys({**RULE_KEYS, **ROUTE_KEYS}, mistakes)
    if "capacity" in nodes:
        raise nodes["capacity"].error(
            "a rule creates no HORUS topic, so it cannot set its capacity; "
            "set it in the HORUS node, or list the route under `topics`"
        )
    values = read_route_values(nodes, catalog, mistakes)
    if "match" not in nodes or not nodes["match"].value:
        raise node.error('a rule needs the topics that it is for; add `match:`, such as "*cmd_vel"')
    globs = tuple(map(_glob, nodes["match"].one_or_more()))
    if len(node.mapping()) == 1:
        raise node.error(
            "this rule sets nothing; add a route key, or choose topics with `auto: {allow: [...]}`"
        )
    if "ros_topic" in values and (fault := names.ros_name_fault(values["ros_topic"])):
        raise nodes["ros_topic"].error(f"{values['ros_topic']!r} cannot be a ros_topic: {fault}")
    if "horus_topic" in values:
        values["ros_topic"] = _renamed_ros_topic(nodes, globs)
        globs = (values.pop("horus_topic"),)
    _check_types(nodes, values, catalog, mistakes)
    return Rule(globs, values, node.line)


def _glob(node: Node) -> str:
    if not _GLOB.fullmatch(node.text()):
        raise node.error(
            f"no topic can match {node.text()!r}; write a name, in which * stands for any text, "
            "or a list of them in [ ]"
        )
    return node.text()


def _renamed_ros_topic(nodes: dict[str, Node], globs: tuple[str, ...]) -> str:
    """`{match: joy, horus_topic: joystick}` means `{match: joystick, ros_topic: joy}`."""
    node = nodes["horus_topic"]
    if fault := topic_name_fault(node.text()):
        raise node.error(f"{node.text()!r} cannot be a horus_topic: {fault}")
    if "ros_topic" in nodes:
        raise node.error("a rule renames one side; put the name on the other side in `match`")
    if len(globs) > 1 or names.ros_name_fault(globs[0]):
        raise node.error("horus_topic renames one topic, so `match` must be one whole ROS name")
    return globs[0]


def _check_types(
    nodes: dict[str, Node], values: dict[str, Any], catalog: Catalog, mistakes: Mistakes
) -> None:
    if values.get("publish_tf"):
        explained(nodes["publish_tf"], lambda: ros_record(TRANSFORMS))
    if "horus_type" in values and "ros_type" in values:
        directions = DIRECTIONS.get(values.get("direction", ""), ())
        pair = explained(
            nodes["ros_type"],
            lambda: catalog.pair(values["horus_type"], values["ros_type"], directions),
        )
        for key, need in unmet_needs(values, pair, directions or BOTH).items():
            mistakes.add(nodes[key].error(f"{key} needs {need}, and this is {pair}; remove it"))


def ros_topic_for(rules: Iterable[Rule], horus_topic: str, resolve: Callable[[str], str]) -> str:
    """The ROS name as written: the last that a matching rule gives, or else the usual one."""
    usual = names.ros_name_for(horus_topic)
    if renaming := [rule for rule in rules if "ros_topic" in rule.values]:
        known_as = names_of(horus_topic, [usual], resolve)
        for rule in reversed(renaming):
            if any_fits(rule.globs, known_as):
                return str(rule.values["ros_topic"])
    return usual


def names_of(
    horus_topic: str, ros_topics: Iterable[str], resolve: Callable[[str], str]
) -> list[str]:
    """Every name that a glob may fit. `resolve` applies the node's namespace and remapping."""
    found = [horus_topic]
    for name in ros_topics:
        for form in (name, name if names.ros_name_fault(name) else resolve(name)):
            found += [form.lstrip("/"), f"/{form.lstrip('/')}"]
    return found


def values_for(rules: Iterable[Rule], known_as: Iterable[str]) -> dict[str, Any]:
    """The route keys of every rule that matches. Of two values for one key, the later wins."""
    values: dict[str, Any] = {}
    for rule in rules:
        if any_fits(rule.globs, known_as):
            qos = {**values.get("qos", {}), **rule.values.get("qos", {})}
            values |= {**rule.values, "qos": qos}
    return values
