"""Listens to the ROS topics for a while, and tries each message on its way to HORUS."""

from __future__ import annotations

import contextlib
import math
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from horus_bridge.bridge.topics.rules import RULES
from horus_bridge.bridge.topics.rules.command import CommandRule
from horus_bridge.bridge.topics.rules.outlet import own_copy
from horus_bridge.config import names
from horus_bridge.config.settings import Config, RouteSettings
from horus_bridge.convert.context import Context
from horus_bridge.convert.errors import VALUE_ERRORS, ConversionError, PairError, unfit
from horus_bridge.convert.pair import Codec, Direction, Pair
from horus_bridge.convert.wire.call_types import call_class
from horus_bridge.ros.call_graph import CallGraph
from horus_bridge.ros.errors import RosError
from horus_bridge.ros.graph import Graph
from horus_bridge.ros.rcl import Peer, Profile, RawNode, RawSubscription
from horus_bridge.shm.namespace import topic_name_fault

_NEVER = ("/rosout", "/parameter_events")
_FRAME_FIELDS = {"frame_id": "header.frame_id", "child_frame_id": "child_frame_id"}
_DEPTH, _BATCH, _PAUSE_S = 50, 10, 0.005


@dataclass
class Sample:
    """What was heard on one ROS topic in one type."""

    ros_topic: str
    ros_type: str
    # None if it cannot cross, and `fault` then says why.
    pair: Pair | None = None
    fault: str = ""
    messages: int = 0
    # Those that were refused, by reason, and the first refusal's text.
    refused: dict[str, int] = field(default_factory=dict)
    refusal: str = ""
    # The first message's, under the route keys frame_id and child_frame_id.
    frames: dict[str, str] = field(default_factory=dict)
    context: Context = field(default_factory=Context)
    # The greatest of each: the time between two messages, and the age of a stamp when it was sent.
    gap_s: float = 0
    age_s: float = 0

    @property
    def horus_topic(self) -> str:
        return names.horus_name_for(self.ros_topic)

    @property
    def is_command(self) -> bool:
        if not self.pair:
            return False
        return RouteSettings(
            Direction.TO_HORUS, self.horus_topic, self.ros_topic, self.pair
        ).is_command


@dataclass
class CallSample:
    """A service or action that ROS serves. It is never called."""

    kind: str
    ros_name: str
    ros_type: str
    fault: str = ""

    @property
    def horus_name(self) -> str:
        return names.horus_name_for(self.ros_name)


class _Trial:
    """Fills in a sample. It writes nothing to HORUS."""

    def __init__(self, sample: Sample, pair: Pair, config: Config) -> None:
        route = RouteSettings(Direction.TO_HORUS, sample.horus_topic, sample.ros_topic, pair)
        self.sample, self._options = sample, replace(config.options, is_command=route.is_command)
        rule = RULES[route.kind]
        self._finite_checks = rule.finite_checks(route) if issubclass(rule, CommandRule) else []
        self.subscriptions: dict[Profile, RawSubscription] = {}
        self._ros, self._convert = (
            Codec.of_ros(pair.ros),
            pair.conversion(Direction.TO_HORUS).convert,
        )
        self._way_round = pair.way_round(Direction.TO_HORUS)
        self._newest_ns: dict[bytes, int] = {}

    def take(self) -> bool:
        """False if nothing was waiting."""
        before = self.sample.messages
        for subscription in self.subscriptions.values():
            for _ in range(_BATCH):
                if not (taken := subscription.take()):
                    break
                payload, sent_ns, _, publisher = taken
                # Subscriptions of two profiles can hear one publisher.
                if sent_ns > (last_ns := self._newest_ns.get(publisher, -1)):
                    self._newest_ns[publisher] = sent_ns
                    if last_ns >= 0:
                        self.sample.gap_s = max(self.sample.gap_s, (sent_ns - last_ns) / 1e9)
                    self._try(payload, sent_ns)
        return self.sample.messages > before

    def _try(self, payload: Any, sent_ns: int) -> None:
        sample = self.sample
        sample.messages += 1
        try:
            self._note_header(self._ros.read(payload), sent_ns)
            self._check_finite(payload, self._convert(payload, sample.context))
        except (ConversionError, *VALUE_ERRORS) as error:
            refusal = error if isinstance(error, ConversionError) else unfit(error)
            sample.refused[refusal.reason] = sample.refused.get(refusal.reason, 0) + 1
            sample.refusal = sample.refusal or str(refusal)

    def _check_finite(self, payload: Any, converted: Iterable[Any]) -> None:
        """As the route's delivery rule would. Only a command's messages are kept for it."""
        messages = [own_copy(message) for message in converted if self._finite_checks]
        for view, check in self._finite_checks:
            for values in view.read(payload, messages):
                check(values)

    def _note_header(self, leaves: Any, sent_ns: int) -> None:
        sample, index = self.sample, self._ros.record.index
        if "header.stamp.sec" in index and (seconds := leaves[index["header.stamp.sec"]]):
            stamp_s = seconds + leaves[index["header.stamp.nanosec"]] / 1e9
            sample.age_s = max(sample.age_s, sent_ns / 1e9 - stamp_s)
        if sample.messages == 1:
            found = {
                key: leaves[index[path]] for key, path in _FRAME_FIELDS.items() if path in index
            }
            frames: dict[str, Any] = {
                key: frame.decode(errors="replace")
                for key, frame in found.items()
                if frame and isinstance(frame, bytes) and b"\0" not in frame
            }
            # A frame that the route names comes back, so it is no loss.
            sample.frames = frames
            sample.context = Context(replace(self._options, **frames), way_round=self._way_round)


class Sampler:
    def __init__(self, node: Any, config: Config) -> None:
        self._ros, self._config = RawNode(node), config
        self._graph = Graph(self._ros)
        self._samples: dict[tuple[str, str], Sample] = {}
        self._trials: dict[str, _Trial] = {}

    def listen(self, seconds: float, should_stop: Callable[[], bool]) -> list[Sample]:
        deadline, look_at = time.monotonic() + seconds, -math.inf
        while (now := time.monotonic()) < deadline and not should_stop():
            if now >= look_at and self._graph.refresh():
                look_at = now + 0.1
                self._subscribe()
            if not [trial for trial in self._trials.values() if trial.take()]:
                time.sleep(_PAUSE_S)
        found = [*self._samples.values(), *self._awaited_commands()]
        return sorted(found, key=lambda sample: (sample.ros_topic, sample.ros_type))

    def served_calls(self) -> list[CallSample]:
        found = []
        for call in CallGraph(self._ros.node).served():
            if not (call.is_housekeeping or "/_" in call.name):
                found.append(CallSample(call.kind.value, call.name, call.type))
                try:
                    call_class(call.type)
                except PairError as error:
                    found[-1].fault = str(error)
        return found

    def close(self) -> None:
        for trial in self._trials.values():
            for subscription in trial.subscriptions.values():
                subscription.close()
        self._ros.close()

    def _ends(self, publishers: bool) -> Iterator[tuple[str, Peer]]:
        for topic in self._graph.topics():
            if "/_" not in topic and topic not in _NEVER:
                yield from ((topic, peer) for peer in self._graph.peers(topic, publishers))

    def _awaited_commands(self) -> Iterator[Sample]:
        """Nobody sends commands to a robot at rest, and they need their guards all the same."""
        published = {topic for topic, _ in self._samples}
        for topic, peer in dict(self._ends(publishers=False)).items():
            sample = Sample(topic, peer.type)
            with contextlib.suppress(PairError):
                sample.pair = None if topic in published else self._pair(sample)
            if sample.is_command:
                yield sample

    def _pair(self, sample: Sample) -> Pair:
        if fault := topic_name_fault(sample.horus_topic):
            raise PairError(f"{fault}; give it a rule with another horus_topic")
        return self._config.catalog.first_for_ros(
            sample.ros_type, [Direction.TO_HORUS], sample.horus_topic
        )

    def _subscribe(self) -> None:
        for topic, peer in self._ends(publishers=True):
            ros_type, profile = peer.type, peer.profile
            sample = self._samples.setdefault((topic, ros_type), Sample(topic, ros_type))
            try:
                if not sample.fault:
                    trial = self._trial(sample)
                    if profile not in trial.subscriptions:
                        trial.subscriptions[profile] = self._ros.subscription(
                            ros_type, topic, profile, _DEPTH, None
                        )
            except (PairError, RosError) as error:
                sample.pair, sample.fault = None, str(error)

    def _trial(self, sample: Sample) -> _Trial:
        if not (trial := self._trials.get(sample.ros_topic)):
            sample.pair = self._pair(sample)
            trial = self._trials[sample.ros_topic] = _Trial(sample, sample.pair, self._config)
        if trial.sample is not sample:
            raise PairError(
                f"another node publishes this topic as {trial.sample.ros_type}, and a route has "
                "one type; remap one of them"
            )
        return trial
