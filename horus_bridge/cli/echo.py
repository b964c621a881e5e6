"""horus-bridge echo"""

from __future__ import annotations

import argparse
import contextlib
import sys
import time
from collections.abc import Generator
from typing import Any

import yaml

from horus_bridge.cli import common
from horus_bridge.config import names
from horus_bridge.convert.catalog import Catalog
from horus_bridge.documents import suggestion
from horus_bridge.messages import DecodeError, GenericMessage, Message
from horus_bridge.messages.generic import decode_value
from horus_bridge.messages.registry import HorusType
from horus_bridge.shm import ends
from horus_bridge.shm.namespace import Namespace
from horus_bridge.shm.ring import Presence
from horus_bridge.shm.survey import inspect, survey

_POLL_S = 0.1
_LONGEST_LIST = 32


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "topic", metavar="TOPIC", help="its HORUS name, or its ROS name with the leading /"
    )
    parser.add_argument("-n", "--count", type=int, metavar="N", help="stop after N messages")
    parser.add_argument(
        "--once", dest="count", action="store_const", const=1, help="stop after one"
    )
    parser.add_argument("--full", action="store_true", help="do not shorten long lists")
    common.add_config_option(parser)
    common.add_namespace_option(parser)


def run(arguments: argparse.Namespace) -> int:
    config = common.config_at(arguments.config)
    namespace = common.namespace_for(arguments.horus_namespace, config)
    name = (
        names.horus_name_for(arguments.topic)
        if arguments.topic.startswith("/")
        else arguments.topic
    )
    namespace.topic_path(name)
    if arguments.count is not None and arguments.count < 1:
        raise common.CommandError("--count must be 1 or more")
    with contextlib.closing(_values(namespace, name, config.catalog)) as values:
        for printed, value in enumerate(values, 1):
            shown = value if arguments.full else _shortened(value)
            text = yaml.safe_dump(
                shown, sort_keys=False, default_flow_style=None, allow_unicode=True
            )
            print(text.removesuffix("...\n") + "---", flush=True)
            if printed == arguments.count:
                break
    return 0


def _await_type(namespace: Namespace, name: str, catalog: Catalog) -> HorusType:
    if not (topic := inspect(namespace, name)):
        hint = suggestion(name, survey(namespace))
        print(f"waiting for {name} in the HORUS namespace {namespace.name}{hint}", file=sys.stderr)
    while not topic:
        time.sleep(_POLL_S)
        topic = inspect(namespace, name)
    if topic.header is None:
        raise common.CommandError(topic.fault)
    return catalog.type_in(topic.header.type_name, topic.header.carries)


def _values(namespace: Namespace, name: str, catalog: Catalog) -> Generator[Any, None, None]:
    type_ = _await_type(namespace, name, catalog)
    with (
        contextlib.closing(ends.open_ring(namespace, name, type_, None)) as ring,
        contextlib.closing(ends.open_reader(ring, type_, Presence.OBSERVER)) as reader,
    ):
        waiter, missed = ends.make_waiter(), 0
        waiter.watch([reader.cursor])
        while True:
            try:
                if (payload := reader.take()) is None:
                    waiter.wait(_POLL_S)
                    continue
                if (total := reader.lapped + reader.vanished) > missed:
                    print(f"missed {total - missed} messages", file=sys.stderr)
                    missed = total
                yield _plain(type_, payload)
            except DecodeError as error:
                print(error, file=sys.stderr)


def _plain(type_: HorusType, payload: Any) -> Any:
    if type_ is GenericMessage:
        return decode_value(payload)
    return type_.from_bytes(payload).to_dict() if issubclass(type_, Message) else repr(payload)


def _shortened(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _shortened(entry) for key, entry in value.items()}
    if isinstance(value, list):
        rest = [f"... {len(value)} in all"] * (len(value) > _LONGEST_LIST)
        return [*map(_shortened, value[:_LONGEST_LIST]), *rest]
    return value
