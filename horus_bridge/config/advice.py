"""What a correct config may still not mean."""

from __future__ import annotations

from collections.abc import Iterator

from horus_bridge.config import rules
from horus_bridge.config.settings import Config, RouteSettings, any_fits
from horus_bridge.messages import GenericMessage
from horus_bridge.messages.registry import HORUS_TYPES


def warnings(config: Config) -> Iterator[str]:
    """Those that hold wherever the config is used."""
    if config.is_empty:
        yield (
            f"{config.path} has no keys, so every topic crosses, with no guards; "
            "if that is what you want, write `auto: true` in it"
        )
    yield from config.catalog.rust.warnings
    listed = {route.horus_topic: route for route in config.routes if not route.is_extra}
    for name, route in listed.items():
        known_as = rules.names_of(name, [route.ros_topic], str)
        for rule in config.rules:
            if any_fits(rule.globs, known_as) and (guards := _lacking(route, set(rule.values))):
                yield (
                    f"{name} is listed under `topics`, so it does not get {' and '.join(guards)} "
                    f"from the rule at line {rule.line}; add that to its route"
                )


def _lacking(route: RouteSettings, keys: set[str]) -> list[str]:
    own = {"max_age_ms": route.options.max_age_ms, "stop_after_ms": route.stop_after_ms}
    return [key for key, value in own.items() if key in keys and not value]


def shared_command(route: RouteSettings) -> str:
    """For a command whose ROS name starts with a slash."""
    effect = "sends its commands to" if route.to_ros else "obeys"
    return (
        f"{route.ros_topic} is an absolute name, which no ROS namespace changes, so every robot "
        f"with this config {effect} the same topic; write ros_topic: {route.ros_topic[1:]}"
    )


def created_types(config: Config) -> Iterator[str]:
    """HORUS's own error, in the node that starts second, does not mention the bridge."""
    # A user's own Rust type has no Python node to clash with.
    built_in = set(HORUS_TYPES.values()) - {GenericMessage}
    typed = [route for route in config.routes if route.pair.horus in built_in]
    if typed:
        route = next((route for route in typed if not route.to_ros), typed[0])
        name, type_name = route.horus_topic, route.pair.horus.__name__
        yield (
            f"a listed route creates its HORUS topic if the bridge starts first: {name} as "
            f'{type_name}, for example. A later Node(subs=["{name}"]) then fails, since a bare '
            f"name asks for a dict topic; give that node the type horus.{type_name}, or replace "
            "the route with one of `rules`, which create nothing"
        )
