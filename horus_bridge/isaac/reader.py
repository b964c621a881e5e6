"""Reads a config's `isaac` section."""

from __future__ import annotations

import ipaddress
import math
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

from horus_bridge import documents
from horus_bridge.config import keys, names
from horus_bridge.config.isaac import (
    ISAAC_KEYS,
    ISAAC_ROUTE_KEYS,
    MEANING_KEYS,
    REQUIRED,
    IsaacRouteSettings,
    IsaacSettings,
)
from horus_bridge.config.route_keys import explained, unmet_needs, with_values
from horus_bridge.config.settings import Config
from horus_bridge.convert.catalog import Catalog
from horus_bridge.convert.errors import PairError
from horus_bridge.convert.pair import Direction, Pair
from horus_bridge.convert.wire.ros_types import STRING, ros_record
from horus_bridge.documents import DocumentError, Mistakes, Node
from horus_bridge.isaac.framing import Framing
from horus_bridge.isaac.pairs import WAYS, IsaacPair, json_pair, table_pair, tables
from horus_bridge.isaac.schemas import Schemas, Struct
from horus_bridge.isaac.vias.options import IsaacOptions
from horus_bridge.messages import GenericMessage, Tensor
from horus_bridge.shm.namespace import topic_name_fault


def read_section(node: Node, config: Config, mistakes: Mistakes) -> IsaacSettings:
    nodes = node.keys(ISAAC_KEYS, mistakes)
    values = keys.read_values(nodes, ISAAC_KEYS, mistakes)
    if "schemas" not in values:
        raise node.error("isaac needs `schemas:`, the folder of your SDK's .capnp files")
    if "address" in values:
        try:
            ipaddress.ip_address(values["address"])
        except ValueError:
            mistakes.add(nodes["address"].error("address must be numeric, such as 127.0.0.1"))
    folder = (Path(node.file).parent / documents.expanded(values.pop("schemas"))).absolute()
    schemas = explained(nodes["schemas"], lambda: Schemas(folder))
    explained(nodes["schemas"], lambda: Framing(schemas))
    routes: list[IsaacRouteSettings] = []
    for entry in values.pop("routes", []):
        with mistakes.collecting():
            if route := _read_route(entry, schemas, config, mistakes):
                _refuse_clash(entry, route, routes, config)
                routes.append(route)
    return IsaacSettings(repr((_plain(node), config.options)), schemas, tuple(routes), **values)


def _plain(node: Node) -> Any:
    if isinstance(node.value, dict):
        return {key: _plain(value) for key, value in node.value.items()}
    return list(map(_plain, node.value)) if isinstance(node.value, list) else node.value


def _read_route(
    node: Node, schemas: Schemas, config: Config, mistakes: Mistakes
) -> IsaacRouteSettings | None:
    before, nodes = len(mistakes), node.keys(ISAAC_ROUTE_KEYS, mistakes)
    values = keys.read_values(nodes, ISAAC_ROUTE_KEYS, mistakes)
    for key in (key for key in REQUIRED if key not in nodes):
        mistakes.add(node.error(f"an Isaac route needs `{key}:`. {ISAAC_ROUTE_KEYS[key].about}"))
    if len(mistakes) > before or not all(key in values for key in REQUIRED):
        return None
    way, channel, catalog = values["direction"], values["channel"], config.catalog
    has_horus, from_isaac = "horus" in way, way.startswith("isaac")
    foreign = ("horus_topic", "horus_type", "capacity", "subscribe")
    for key in nodes.keys() & (("ros_topic", "qos") if has_horus else foreign):
        raise nodes[key].error(f"{key} means nothing on a route that is {way}; remove it")
    topic = _topic(node, nodes, channel, has_horus)
    finders: dict[str, Any] = {
        "isaac_type": schemas.struct,
        "horus_type": catalog.horus_type,
        "ros_type": lambda name: ros_record(name).name,
    }
    for key in (key for key in finders if key in values):
        try:
            values[key] = finders[key](values[key])
        except PairError as error:
            raise nodes[key].error(str(error)) from None
    isaac_way = Direction.TO_ROS if from_isaac else Direction.TO_HORUS
    direction = Direction.TO_ROS if from_isaac != has_horus else Direction.TO_HORUS
    isaac_pair = explained(nodes["isaac_type"], lambda: _isaac_pair(values, isaac_way, catalog))
    pair = isaac_pair
    if has_horus:
        pair = explained(node, lambda: _horus_pair(values, isaac_pair, direction, topic, catalog))
    _check_keys(node, nodes, values, isaac_pair, isaac_way)
    for key, need in unmet_needs(values, pair, [direction]).items():
        raise nodes[key].error(f"{key} needs {need}, and this is {isaac_pair}; remove it")
    meanings = {key: values[key] for key in MEANING_KEYS if key in values}
    own_name, is_state = f"isaac:{channel}", "elements" in values
    route = IsaacRouteSettings(
        *(direction, topic if has_horus else own_name, own_name if has_horus else topic, pair),
        options=IsaacOptions(**vars(config.options), **meanings),
        way=way,
        channel=channel,
        isaac_pair=isaac_pair,
        has_buffers=bool(isaac_pair.shape and isaac_pair.shape.has_buffers) and not is_state,
    )
    route = cast(IsaacRouteSettings, with_values(route, values))
    is_command = isaac_pair.table and isaac_pair.table.is_command
    return replace(route, declared_kind="command") if is_command else route


def _topic(node: Node, nodes: Mapping[str, Node], channel: str, has_horus: bool) -> str:
    key = "horus_topic" if has_horus else "ros_topic"
    usual = names.horus_name_for(channel) if has_horus else channel
    name = nodes[key].text() if key in nodes else usual
    if not 0 < len(channel) <= 200:
        raise nodes["channel"].error("a channel's name has 1 to 200 characters")
    if fault := (topic_name_fault if has_horus else names.ros_name_fault)(name):
        raise nodes.get(key, node).error(f"{name!r} cannot be the {key}: {fault}; set `{key}:`")
    return name


def _isaac_pair(values: Mapping[str, Any], way: Direction, catalog: Catalog) -> IsaacPair:
    struct: Struct = values["isaac_type"]
    own = [t for t in tables() if t.struct_name == struct.name and way in t.table.directions]
    ros, horus = values.get("ros_type"), values.get("horus_type")
    if not ros:
        reached = {pair.ros for pair in catalog.pairs if pair.horus is horus}
        candidates = [entry.table.ros_name for entry in own]
        ros = next(iter([name for name in candidates if name in reached] + candidates), STRING)
    if ros == STRING:
        return json_pair(struct, is_command=values.get("kind") == "command")
    entry = next((entry for entry in own if entry.table.ros_name == ros), None)
    if entry is None:
        choices = " or ".join([*(entry.table.ros_name for entry in own), f"{STRING} (JSON)"])
        raise PairError(f"no table takes {struct.name} this way as {ros}; use ros_type {choices}")
    pair = table_pair(struct, entry)
    try:
        pair.conversion(way)
    except DocumentError as error:
        raise PairError(
            f"the table for {pair} does not fit your schemas, so use ros_type: {STRING} (JSON): "
            f"{error}"
        ) from None
    return pair


def _horus_pair(
    values: Mapping[str, Any], isaac: IsaacPair, direction: Direction, topic: str, catalog: Catalog
) -> Pair:
    usual = isaac.table.horus_type if isaac.table else "dict"
    horus = values.get("horus_type") or (catalog.horus_type(usual) if usual else None)
    if horus is None:
        return catalog.first_for_ros(isaac.ros, [direction], topic)
    if not (isaac.table or horus is GenericMessage or issubclass(horus, Tensor)):
        raise PairError(f"{isaac.struct.name} crosses as JSON here, so use horus_type: dict")
    return catalog.pair(horus, isaac.ros, [direction], topic)


def _check_keys(
    node: Node,
    nodes: Mapping[str, Node],
    values: Mapping[str, Any],
    pair: IsaacPair,
    way: Direction,
) -> None:
    taken = pair.table.keys if pair.table else {}
    for key in (key for key in MEANING_KEYS if key in values and key not in taken):
        raise nodes[key].error(f"{key} means nothing for {pair}; remove it")
    needed = [key for key, when in taken.items() if when in ("always", WAYS[way])]
    if missing := [f"`{key}:`. {MEANING_KEYS[key].about}" for key in needed if key not in values]:
        raise node.error(
            f"the messages of this route do not say all that is needed, so add "
            f"{' Also add '.join(missing)}"
        )
    if (sizes := values.get("pack")) and not max(sizes) == math.prod(sizes) == len(
        values["elements"]
    ):
        raise nodes["pack"].error("one of pack's sizes must count the elements, and the rest be 1")


def _refuse_clash(
    node: Node, route: IsaacRouteSettings, earlier: list[IsaacRouteSettings], config: Config
) -> None:
    for other in earlier:
        if (other.way, other.title()) == (route.way, route.title()) and (
            other.pair.ros == route.pair.ros
        ):
            raise node.error(f"{route.title()} is already a route; remove one")
        theirs = other.isaac_pair.horus.__name__
        if other.channel == route.channel and theirs != route.isaac_pair.horus.__name__:
            raise node.error(f"the channel {route.channel} already has the type {theirs}")
    for listed in (*config.routes, *earlier):
        if route.has_horus:
            is_same = listed.horus_topic == route.horus_topic
            clashes = is_same and listed.pair.horus is not route.pair.horus
        else:
            is_same = listed.ros_topic.lstrip("/") == route.ros_topic.lstrip("/")
            clashes = is_same and listed.pair.ros != route.pair.ros
        if clashes:
            raise node.error(f"{listed.title()} gives this topic another type; rename one")
