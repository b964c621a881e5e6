"""Reads a config's `services` and `actions`."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

from horus_bridge.calls.survey import Dialect, Kind, topics_of
from horus_bridge.config import keys, names
from horus_bridge.config.keys import Key
from horus_bridge.convert.context import Options
from horus_bridge.convert.errors import PairError
from horus_bridge.convert.wire.call_types import call_class, full_call_name
from horus_bridge.documents import Mistakes, Node
from horus_bridge.shm.namespace import topic_name_fault

MAX_CALLS = 500
REQUIRED = ("ros_type", "server")
FOLDERS = {Kind.SERVICE: "srv", Kind.ACTION: "action"}
# What the longest names add: a Rust client's reply topic, and an action's service in DDS.
_HORUS_ENDING, _ROS_ENDING = f".response.{1 << 63}", "/_action/cancel_goalRequest"


@dataclass(frozen=True)
class CallSettings:
    """A service or action. `ros_name` is as written, before namespace and remapping."""

    kind: Kind
    horus_name: str
    ros_name: str
    ros_type: str
    # The side that runs the calls: "ros" or "horus".
    server: str
    dialect: Dialect = Dialect.PYTHON
    options: Options = field(default_factory=Options)
    timeout_ms: float = 10_000
    max_in_flight: int = 64
    concurrent: int = 1
    discovered: bool = False

    @property
    def to_ros(self) -> bool:
        """Whether requests go that way."""
        return self.server == "ros"

    @property
    def horus_topics(self) -> list[str]:
        return topics_of(self.kind, self.horus_name, self.dialect)

    def title(self, ros_name: str = "") -> str:
        ends = (self.horus_name, ros_name or "/" * (self.ros_name[0] not in "/~") + self.ros_name)
        return f"{self.kind} {' -> '.join(ends if self.to_ros else ends[::-1])}"


def options_for(dialect: Dialect, usual: Options) -> Options:
    """A config's top-level `dicts` is about Python programs."""
    return usual if dialect is Dialect.PYTHON else replace(usual, dicts="ros")


def name_faults(horus_name: str, ros_name: str, dialect: Dialect) -> dict[str, str]:
    """Why a name cannot be used, for each side where one cannot."""
    horus_fault = topic_name_fault(horus_name) or topic_name_fault(horus_name + _HORUS_ENDING)
    if dialect is Dialect.RUST and "/" in horus_name:
        horus_fault = "HORUS's gateway for Rust takes no name with a slash"
    ros_fault = names.ros_name_fault(ros_name) or names.ros_name_fault(ros_name + _ROS_ENDING)
    return {side: why for side, why in {"horus": horus_fault, "ros": ros_fault}.items() if why}


_OPTION_KEYS = {
    "frame_id": keys.text("The coordinate frame of a field that has none."),
    "dicts": keys.word(("ros", "horus"), "Whose field names a nested ROS message has in HORUS."),
}
_LIMIT_KEYS = {
    "timeout_ms": keys.number(1, 86_400_000, "The longest wait for an answer or an acceptance."),
    "max_in_flight": keys.whole(1, 1000, "The most calls that may be open. More are refused."),
    "concurrent": keys.whole(1, 1000, "How many requests a ROS server is given at a time."),
}


def _keys_of(kind: Kind) -> dict[str, Key]:
    return {
        f"ros_{kind}": keys.text(f"The {kind}'s name in ROS."),
        f"horus_{kind}": keys.text(f"The {kind}'s name in HORUS."),
        "ros_type": keys.text(f"A ROS type, as package/{FOLDERS[kind]}/Type."),
        "server": keys.word(("ros", "horus"), "The side that has the server."),
        "dialect": keys.word(map(str, Dialect), "The language of the HORUS nodes."),
        **{n: key for n, key in _LIMIT_KEYS.items() if n != "concurrent" or kind is Kind.SERVICE},
        **_OPTION_KEYS,
    }


CALL_KEYS = {kind: _keys_of(kind) for kind in Kind}


def read_calls(
    entries: Mapping[Kind, Iterable[Node]],
    usual: Options,
    listed_topics: Iterable[str],
    mistakes: Mistakes,
) -> tuple[CallSettings, ...]:
    calls, topics = [], set(listed_topics)
    seen: dict[tuple[Kind, str], Node] = {}
    for kind, node in ((kind, node) for kind, nodes in entries.items() for node in nodes):
        with mistakes.collecting():
            if (call := _read_call(kind, node, usual, mistakes)) is None:
                continue
            for name in (call.horus_name, "/" + call.ros_name.lstrip("/")):
                if (first := seen.setdefault((kind, name), node)) is not node:
                    raise node.error(
                        f"the {kind} {name} is already a route at line {first.line}; "
                        "change or remove one"
                    )
            if shared := topics.intersection(call.horus_topics):
                raise node.error(
                    f"this {kind} uses the HORUS topic {min(shared)}, which is also listed "
                    "under `topics`; remove one"
                )
            calls.append(call)
    return tuple(calls)


def _read_call(kind: Kind, node: Node, usual: Options, mistakes: Mistakes) -> CallSettings | None:
    nodes, before = node.keys(CALL_KEYS[kind], mistakes), len(mistakes)
    values = keys.read_values(nodes, CALL_KEYS[kind], mistakes)
    needs = {
        "`ros_type:`": "ros_type" in nodes,
        "`server:` with ros or horus": "server" in nodes,
        f"`ros_{kind}:` or `horus_{kind}:`": f"ros_{kind}" in nodes or f"horus_{kind}" in nodes,
    }
    for need in (need for need, is_met in needs.items() if not is_met):
        mistakes.add(node.error(f"this {kind} is incomplete; add {need}"))
    if "ros_type" in values:
        try:
            values["ros_type"] = full_call_name(values["ros_type"], FOLDERS[kind])
            call_class(values["ros_type"])
        except PairError as error:
            mistakes.add(nodes["ros_type"].error(str(error)))
    if "concurrent" in values and values.get("server") == "horus":
        mistakes.add(nodes["concurrent"].error("concurrent needs `server: ros`; remove it"))
    if len(mistakes) > before or not all(needs.values()):
        return None
    ros, horus = values.pop(f"ros_{kind}", None), values.pop(f"horus_{kind}", None)
    horus = names.horus_name_for(ros) if horus is None else horus
    ros = names.ros_name_for(horus) if ros is None else ros
    dialect = Dialect(values.pop("dialect", "python"))
    faults = name_faults(horus, ros, dialect)
    for side in sorted(faults, key=lambda side: f"{side}_{kind}" not in nodes):
        name, key = horus if side == "horus" else ros, f"{side}_{kind}"
        raise nodes.get(key, node).error(f"{name!r} cannot be a {key}: {faults[side]}")
    own = {key: values.pop(key) for key in _OPTION_KEYS if key in values}
    options = replace(options_for(dialect, usual), **own)
    return CallSettings(kind, horus, ros, dialect=dialect, options=options, **values)
