"""The services and actions that a namespace's topics show."""

from __future__ import annotations

import enum
import re
from collections.abc import Mapping
from dataclasses import dataclass

from horus_bridge.shm.participants import Role
from horus_bridge.shm.survey import TopicInfo

CPP_TYPE = "JsonWireMessage"


class Kind(str, enum.Enum):
    SERVICE = "service"
    ACTION = "action"

    def __str__(self) -> str:
        return self.value


class Dialect(str, enum.Enum):
    PYTHON = "python"
    RUST = "rust"
    CPP = "cpp"

    def __str__(self) -> str:
        return self.value


# The first of each is the topic that the server reads.
ENDINGS = {
    Kind.SERVICE: (".request", ".response"),
    Kind.ACTION: (".goal", ".cancel", ".accepted", ".feedback", ".result", ".status"),
}
_DIALECTS = {
    Dialect.PYTHON: re.compile("GenericMessage"),
    Dialect.CPP: re.compile(CPP_TYPE),
    Dialect.RUST: re.compile("(ServiceRequest|GoalRequest)<.*"),
}


@dataclass(frozen=True)
class HorusCall:
    """`servers` and `clients` are live pids. A Rust or C++ client shows only once it has called."""

    kind: Kind
    name: str
    dialect: Dialect
    servers: frozenset[int]
    clients: frozenset[int]


def topics_of(kind: Kind, name: str, dialect: Dialect) -> list[str]:
    unused = ".status" if dialect is Dialect.PYTHON else ".accepted"
    return [name + ending for ending in ENDINGS[kind] if ending != unused]


def horus_calls(topics: Mapping[str, TopicInfo]) -> list[HorusCall]:
    """In Python's dialect, that is any pair of dict topics with a call's names."""
    found = []
    for topic in topics.values():
        kind = next((k for k, ends in ENDINGS.items() if topic.name.endswith(ends[0])), None)
        if kind is None or topic.header is None:
            continue
        name, type_name = topic.name.rpartition(".")[0], topic.header.type_name
        dialect = next(
            (d for d, pattern in _DIALECTS.items() if pattern.fullmatch(type_name)), None
        )
        replies = name + (".response" if kind is Kind.SERVICE else ".result")
        if name and dialect and (dialect is not Dialect.PYTHON or replies in topics):
            servers, clients = (
                frozenset(topic.pids(role)) for role in (Role.SUBSCRIBER, Role.PUBLISHER)
            )
            found.append(HorusCall(kind, name, dialect, servers, clients))
    return found
