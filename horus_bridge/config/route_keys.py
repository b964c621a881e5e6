"""The keys that a listed route and a rule share, and the routes that their values make."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

from horus_bridge.config import keys
from horus_bridge.config.keys import Key
from horus_bridge.config.kinds import can_engage, can_stop
from horus_bridge.config.settings import Qos, RouteSettings
from horus_bridge.convert.catalog import Catalog
from horus_bridge.convert.context import Options
from horus_bridge.convert.errors import PairError
from horus_bridge.convert.generic.fallbacks import TRANSFORMS
from horus_bridge.convert.pair import Direction, Pair
from horus_bridge.convert.tables.reader import DIRECTIONS
from horus_bridge.convert.vias.joints import MAX_JOINTS
from horus_bridge.convert.wire.ros_types import ros_record
from horus_bridge.documents import Mistakes, Node
from horus_bridge.messages import AudioFrame, JointCommand, JointState, Odometry

DICT_SHAPES = ("ros", "horus")
_DAY_MS = 86_400_000


def _joints(node: Node, _: Mistakes) -> tuple[str, ...]:
    joints = tuple(entry.text() for entry in node.one_or_more())
    if not 0 < len(set(joints)) == len(joints) <= MAX_JOINTS:
        raise node.error(
            f"joints must list 1 to {MAX_JOINTS} different names; use a second route for more"
        )
    return joints


_QOS_KEYS = {
    "reliability": keys.word(("auto", "reliable", "best_effort"), "auto suits every peer."),
    "durability": keys.word(("auto", "volatile", "transient_local"), "auto follows the peers."),
    "depth": keys.whole(1, 5000, "The length of the ROS history."),
}
# Each is a field of Options.
OPTION_KEYS = {
    "frame_id": keys.text("The coordinate frame of a message that has none."),
    "child_frame_id": keys.text("The child frame of a message that has none."),
    "fill_stamps": keys.flag("Give a message that has no stamp the time of the node's clock."),
    "dicts": keys.word(DICT_SHAPES, "Whose field names a ROS message has on a dict topic."),
    "max_age_ms": keys.number(1, _DAY_MS, "Drop a message that is older."),
    "joints": Key("The joints to carry, in this order.", keys.TEXTS, _joints),
    "accept_loss": keys.texts("Fields, or globs of them, that may be cut with no warning."),
    "sample_rate": keys.whole(1, 1_000_000, "Of audio that comes from ROS, in Hz."),
    "channels": keys.whole(1, 255, "Of audio that comes from ROS."),
}
# Each is a field of RouteSettings.
SETTING_KEYS = {
    "max_rate_hz": keys.number(0.0001, 1_000_000, "Relay at most this often, always the newest."),
    "stop_after_ms": keys.number(1, _DAY_MS, "Send a zero velocity after this much silence."),
    "capacity": keys.whole(2, 65_536, "The slots of the HORUS topic, if the bridge creates it."),
    "subscribe": keys.flag("Register the bridge as a subscriber of the HORUS topic."),
}
ROUTE_KEYS = {
    "ros_topic": keys.text("The topic's name in ROS."),
    "horus_topic": keys.text("The topic's name in HORUS."),
    "ros_type": keys.text("A ROS message type, such as nav_msgs/msg/Odometry."),
    "horus_type": keys.text("A HORUS type, such as Odometry, or dict."),
    "direction": keys.word(DIRECTIONS, "Which way messages cross."),
    "qos": keys.group(_QOS_KEYS, dict, "The quality of service of the bridge's ROS end."),
    "publish_tf": keys.flag("Also broadcast an Odometry's transform on /tf."),
    "kind": keys.word(("command", "stop"), "The delivery rule, where the types do not show it."),
    **OPTION_KEYS,
    **SETTING_KEYS,
}


def explained(node: Node, find: Callable[[], Any]) -> Any:
    """Gives a PairError the place of the key that caused it."""
    try:
        return find()
    except PairError as error:
        raise node.error(str(error)) from None


def read_route_values(
    nodes: Mapping[str, Node], catalog: Catalog, mistakes: Mistakes
) -> dict[str, Any]:
    """With the types looked up: `horus_type` is a class, and `ros_type` a full name."""
    values = keys.read_values(nodes, ROUTE_KEYS, mistakes)
    finders: dict[str, Callable[[str], Any]] = {
        "horus_type": catalog.horus_type,
        "ros_type": lambda name: ros_record(name).name,
    }
    for key, find in finders.items():
        if key in values:
            try:
                values[key] = find(values.pop(key))
            except PairError as error:
                mistakes.add(nodes[key].error(str(error)))
    return values


def unmet_needs(
    values: Mapping[str, Any], pair: Pair, directions: Iterable[Direction]
) -> dict[str, str]:
    """The given keys that mean nothing on such a route, each with what it needs."""
    has_table = pair.ros.partition("/")[0] not in ("std_msgs", "horus_msgs")
    goes_to_ros = Direction.TO_ROS in directions
    needs = {
        "joints": (
            pair.horus in (JointState, JointCommand) and has_table,
            "JointState or JointCommand with a table",
        ),
        "sample_rate": (pair.horus is AudioFrame, "AudioFrame"),
        "channels": (pair.horus is AudioFrame, "AudioFrame"),
        "stop_after_ms": (can_stop(pair), "a velocity, such as CmdVel, or a joystick or keyboard"),
        "kind": (values.get("kind") != "stop" or can_engage(pair), "a Bool, if it is `stop`"),
        "subscribe": (goes_to_ros, "a route out of HORUS"),
        "publish_tf": (
            pair.horus is Odometry and goes_to_ros,
            "Odometry that goes from HORUS to ROS",
        ),
    }
    return {key: need for key, (is_met, need) in needs.items() if values.get(key) and not is_met}


def with_values(route: RouteSettings, values: Mapping[str, Any]) -> RouteSettings:
    """The route with the keys applied that say how it relays."""
    options: Options = replace(route.options, **_among(values, OPTION_KEYS))
    qos = Qos(**values.get("qos", {}))
    route = replace(route, declared_kind=values.get("kind", ""))
    return replace(route, options=options, qos=qos, **_among(values, SETTING_KEYS))


def _among(values: Mapping[str, Any], wanted: Iterable[str]) -> dict[str, Any]:
    return {key: values[key] for key in wanted if key in values}


def transform_route(odometry: RouteSettings, catalog: Catalog) -> RouteSettings:
    """The second route that `publish_tf` makes. Raises PairError without tf2_msgs."""
    pair = catalog.pair(Odometry, TRANSFORMS, [Direction.TO_ROS])
    return replace(odometry, ros_topic="/tf", pair=pair, qos=Qos(), is_extra=True)
