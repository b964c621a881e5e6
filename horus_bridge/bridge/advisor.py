"""Notices names that keep two ends apart, or join too many. It only says so."""

from __future__ import annotations

import difflib
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

from horus_bridge.bridge.notes import Notes
from horus_bridge.bridge.topics.route import Route
from horus_bridge.config import advice, names, rules
from horus_bridge.config.settings import Config
from horus_bridge.convert.errors import PairError
from horus_bridge.convert.pair import Direction
from horus_bridge.messages import GenericMessage
from horus_bridge.messages.registry import HorusType
from horus_bridge.ros.errors import RosError
from horus_bridge.ros.graph import Graph
from horus_bridge.shm.participants import Role
from horus_bridge.shm.survey import TopicInfo

# ROS nodes use these without a namespace, unless they are remapped.
_GLOBAL = ("clock", "tf", "tf_static")
_MOST_CANDIDATES = 3
_ALIKE = 0.5


@dataclass(frozen=True)
class _Loose:
    """A HORUS topic that has no ROS node at its other end."""

    topic: TopicInfo
    direction: Direction
    full_name: str
    is_listed: bool


class Advisor:
    def __init__(
        self, config: Config, graph: Graph, ros_namespace: str, warn: Callable[[str], object]
    ) -> None:
        self._config, self._graph, self._prefix = config, graph, ros_namespace.rstrip("/") + "/"
        self._standing = list(advice.warnings(config))
        self._ros_types: dict[tuple[HorusType, Direction], set[str]] = {}
        for pair in config.catalog.pairs:
            for direction in pair.directions:
                self._ros_types.setdefault((pair.horus, direction), set()).add(pair.ros)
        self._suspected: set[str] = set()
        self.notes = Notes(warn)

    def review(self, topics: Iterable[TopicInfo], routes: Sequence[Route]) -> None:
        """Call every few seconds. A hint has to hold twice running, since nodes start unevenly."""
        loose = list(self._loose_ends(topics))
        hints = [*self._hidden(loose), *self._missed(loose, routes)]
        lasting = [hint for hint in hints if hint in self._suspected]
        self._suspected = set(hints)
        with self.notes.renewed():
            for text in (*self._standing, *self._shared_commands(routes), *lasting):
                self.notes.remark(text)

    def _shared_commands(self, routes: Sequence[Route]) -> Iterator[str]:
        for route in routes:
            settings, is_outside = route.settings, not route.ros_topic.startswith(self._prefix)
            if is_outside and settings.ros_topic[0] == "/" and settings.is_command:
                yield advice.shared_command(settings)

    def _loose_ends(self, topics: Iterable[TopicInfo]) -> Iterator[_Loose]:
        listed = {r.horus_topic: r for r in self._config.routes if not r.is_extra}
        for topic in topics:
            is_published = bool(topic.pids(Role.PUBLISHER))
            if topic.is_plumbing or not (is_published or topic.pids(Role.SUBSCRIBER)):
                continue
            route = listed.get(topic.name)
            try:
                full_name = self._graph.resolve(route.ros_topic) if route else self._found(topic)
            except RosError:
                continue
            if full_name and not self._graph.peers(full_name, not is_published):
                direction = Direction.TO_ROS if is_published else Direction.TO_HORUS
                yield _Loose(topic, direction, full_name, bool(route))

    def _found(self, topic: TopicInfo) -> str:
        """The ROS name that discovery gives it, if any."""
        auto, resolve = self._config.auto, self._graph.resolve
        name = rules.ros_topic_for(self._config.rules, topic.name, resolve)
        known_as = rules.names_of(topic.name, [names.ros_name_for(topic.name), name], resolve)
        return resolve(name) if auto and auto.admits(*known_as) else ""

    def _is_hidden(self, end: _Loose) -> bool:
        return self._prefix != "/" and end.full_name.removeprefix(self._prefix) in _GLOBAL

    def _hidden(self, loose: list[_Loose]) -> Iterator[str]:
        for end in filter(self._is_hidden, loose):
            meant = "/" + end.full_name.removeprefix(self._prefix)
            yield (
                f"the ROS namespace makes {end.topic.name} {end.full_name}, which no ROS node "
                f"uses. If it should be {meant}, {_remedy(end, meant)}"
            )

    def _missed(self, loose: list[_Loose], routes: Sequence[Route]) -> Iterator[str]:
        carried = {(route.ros_topic, route.settings.direction) for route in routes}
        by_type: dict[str, list[str]] = {}
        for name, types in self._graph.topics().items() if loose else ():
            for ros_type in types:
                by_type.setdefault(ros_type, []).append(name)
        for end in loose:
            fitting = {
                name: ros_type
                for ros_type in sorted(self._fitting_types(end))
                for name in by_type.get(ros_type, ())
                if (name, end.direction) not in carried
                # A bare number or flag could mean anything.
                and (not ros_type.startswith("std_msgs/") or _likeness(name, end) >= _ALIKE)
                and self._is_waiting(name, end.direction)
            }
            if fitting and not self._is_hidden(end):
                yield self._hint(end, fitting)

    def _fitting_types(self, end: _Loose) -> set[str]:
        header, catalog = end.topic.header, self._config.catalog
        try:
            types = [catalog.type_in(header.type_name, header.carries)] if header else []
        except PairError:
            return set()
        if types == [GenericMessage]:
            # Any type fits a dict, so only a usual name says what it holds.
            last = end.topic.name.rpartition(".")[2]
            types = [type_ for type_ in catalog.types.values() if type_.wire.topic == last]
        return set().union(*(self._ros_types.get((type_, end.direction), ()) for type_ in types))

    def _is_waiting(self, full_name: str, direction: Direction) -> bool:
        """Whether a ROS topic has the end that a route in this direction would serve."""
        auto, known_as = self._config.auto, (full_name, full_name.removeprefix(self._prefix))
        if auto and auto.denies(*known_as, names.horus_name_for(known_as[1])):
            return False
        is_published = bool(self._graph.peers(full_name, True))
        if direction is Direction.TO_HORUS:
            return is_published
        return not is_published and bool(self._graph.peers(full_name, False))

    def _hint(self, end: _Loose, fitting: dict[str, str]) -> str:
        ranked = sorted(fitting, key=lambda name: (-_likeness(name, end), name))
        best, *others = ranked[:_MOST_CANDIDATES]
        if end.direction is Direction.TO_HORUS:
            text = (
                f"the HORUS subscriber of {end.topic.name} has no source, while ROS publishes "
                f"{best} ({fitting[best]}), which fits it"
            )
        else:
            text = (
                f"the ROS subscriber of {best} ({fitting[best]}) has no source, while HORUS "
                f"publishes {end.topic.name}, which fits it"
            )
        rest = f". Other topics that fit: {', '.join(others)}" if others else ""
        return (
            f"{text}. If they are one topic, {_remedy(end, best.removeprefix(self._prefix))}{rest}"
        )


def _likeness(full_name: str, end: _Loose) -> float:
    return difflib.SequenceMatcher(None, full_name, end.full_name).ratio()


def _remedy(end: _Loose, ros_topic: str) -> str:
    if end.is_listed:
        return f"set ros_topic: {ros_topic} in its route"
    return f"add the rule {{match: {end.topic.name}, ros_topic: {ros_topic}}}"
