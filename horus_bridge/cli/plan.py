"""horus-bridge plan"""

from __future__ import annotations

import argparse
import contextlib
import math
import os
import signal
import sys
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from horus_bridge.cli import common, screen, suggestions
from horus_bridge.config.kinds import ROS_VELOCITIES
from horus_bridge.config.settings import Config
from horus_bridge.convert.pair import Direction, Pair, horus_name
from horus_bridge.ros.output import reserve_stdout

if TYPE_CHECKING:
    from horus_bridge.bridge.sampling import CallSample, Sample

_COLOURS = {
    "whole": screen.GREEN,
    "cut": screen.YELLOW,
    "silent": screen.DIM,
    "refused": screen.RED,
    "blocked": screen.RED,
}
_INDENT = " " * 9
# A goal or a trajectory stays good for longer than a velocity.
_COMMAND_GUARDS = {"max_age_ms": 1000}
_GAPS_TO_STOP = 3


def _seconds(text: str) -> float:
    with contextlib.suppress(ValueError):
        if 0 < float(text) < math.inf:
            return float(text)
    raise argparse.ArgumentTypeError(f"{text!r} is not a number of seconds above 0")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--seconds", type=_seconds, default=5, help="how long to listen; Ctrl-C ends it sooner"
    )
    form = parser.add_mutually_exclusive_group()
    form.add_argument("--yaml", action="store_true", help="print a config for these topics")
    common.add_json_option(form)
    parser.add_argument("--config", metavar="FILE", help="take the tables from this config")


def run(arguments: argparse.Namespace) -> int:
    common.require_ros()
    config = common.config_at(arguments.config)
    reserve_stdout()
    samples, calls = _listen(config, arguments.seconds)
    if not (samples or calls):
        raise common.CommandError(
            f"nothing is published in the ROS domain {os.environ.get('ROS_DOMAIN_ID') or 0}; "
            "start the robot or `ros2 bag play`, or listen for longer with --seconds"
        )
    if arguments.json:
        served = [{**vars(call), "horus_name": call.horus_name} for call in calls]
        print(screen.as_json({"topics": list(map(_as_data, samples)), "calls": served}))
    elif arguments.yaml:
        print("\n".join(_as_config(samples, config)).rstrip())
    else:
        print("\n".join(_lines(samples, calls)))
    return 0


def _listen(config: Config, seconds: float) -> tuple[list[Sample], list[CallSample]]:
    from horus_bridge.bridge.node import ros_node  # noqa: PLC0415 (needs ROS)
    from horus_bridge.bridge.sampling import Sampler  # noqa: PLC0415

    interrupts: list[int] = []
    signal.signal(signal.SIGINT, lambda number, frame: interrupts.append(number))
    with (
        ros_node(["--ros-args", "-r", f"__node:=horus_bridge_plan_{os.getpid()}"]) as node,
        contextlib.closing(Sampler(node, config)) as sampler,
    ):
        print(f"Listening to ROS for {seconds:g} s...", file=sys.stderr, flush=True)
        return sampler.listen(seconds, lambda: bool(interrupts)), sampler.served_calls()


def _verdict(sample: Sample) -> str:
    if not sample.pair:
        return "blocked"
    if not sample.messages:
        return "silent"
    return "refused" if sample.refused else "cut" if sample.context.cuts else "whole"


def _findings(sample: Sample) -> Iterator[str]:
    if not (pair := sample.pair):
        yield f"It cannot cross: {sample.fault}."
        return
    heard, context = screen.counted(sample.messages, "message"), sample.context
    if sample.refused:
        yield f"{sum(sample.refused.values())} of {heard} would be dropped: {sample.refusal}."
    for path, count in context.cuts.items():
        share = f"{min(count, sample.messages)} of {heard}"
        yield f"{path} is cut in {share}: {context.reasons.get(path, 'it does not fit')}."
    if not sample.messages:
        yield f"No message came. In general this pair {'; '.join(_possible_losses(pair))}."
    if (way_round := _way_round(sample)) and way_round not in sample.refusal:
        yield f"To carry everything, {way_round}."


def _possible_losses(pair: Pair) -> list[str]:
    return replace(pair.conversion(Direction.TO_HORUS), filled=(), defaults=()).summary()


def _way_round(sample: Sample) -> str:
    if not sample.pair:
        return ""
    conversion = sample.pair.conversion(Direction.TO_HORUS)
    may_lose = not sample.messages and (conversion.lost or conversion.limits or conversion.changed)
    is_lossy = sample.refused or sample.context.cuts or may_lose
    return sample.pair.way_round(Direction.TO_HORUS) if is_lossy else ""


def _heading(sample: Sample) -> str:
    if not sample.pair:
        return f"{sample.ros_topic} ({sample.ros_type})"
    types = f"{sample.ros_type} -> {horus_name(sample.pair.horus)}"
    return f"{sample.ros_topic} -> {sample.horus_topic} ({types})"


def _judged(verdict: str, heading: str) -> list[str]:
    first, *rest = screen.wrapped(heading, _INDENT)
    word = screen.painted(f"{verdict:{len(_INDENT)}}", _COLOURS.get(verdict, screen.GREEN))
    return [word + first.lstrip(), *rest]


def _lines(samples: list[Sample], calls: list[CallSample]) -> Iterator[str]:
    for sample in samples:
        yield from _judged(_verdict(sample), _heading(sample))
        if sample.frames:
            frames = ", ".join(f"{key}: {frame}" for key, frame in sample.frames.items())
            yield from screen.wrapped(f"Tried with {frames} on its route.", _INDENT)
        for text in _findings(sample):
            yield from screen.wrapped(text, _INDENT, _INDENT + "  ")
    for call in calls:
        heading = f"{call.ros_name} is {call.horus_name} to HORUS clients ({call.ros_type})"
        yield from _judged("blocked" if call.fault else call.kind, heading)
        if call.fault:
            yield from screen.wrapped(f"It cannot cross: {call.fault}.", _INDENT, _INDENT + "  ")
    verdicts = list(map(_verdict, samples))
    totals = ", ".join(f"{verdicts.count(word)} {word}" for word in _COLOURS if word in verdicts)
    yield ""
    topics = screen.counted(len(samples), "topic")
    yield f"{topics}{': ' * bool(totals)}{totals}. Add --yaml for a config."


def _as_data(sample: Sample) -> dict[str, Any]:
    context = sample.context
    return {
        "ros_topic": sample.ros_topic,
        "ros_type": sample.ros_type,
        "horus_topic": sample.horus_topic,
        "horus_type": horus_name(sample.pair.horus) if sample.pair else None,
        "verdict": _verdict(sample),
        "messages": sample.messages,
        "frames": sample.frames,
        "cuts": {
            path: {"count": count, "reason": context.reasons.get(path, "")}
            for path, count in context.cuts.items()
        },
        "refused": sample.refused,
        "error": sample.fault or sample.refusal,
        "way_round": _way_round(sample),
    }


def _guards(sample: Sample, pair: Pair) -> dict[str, int]:
    if pair.ros in ROS_VELOCITIES:
        guards = dict(suggestions.VELOCITY_GUARDS)
        # A slow sender must not be stopped between its commands. A pause is no rate, though.
        needed_ms = math.ceil(_GAPS_TO_STOP * sample.gap_s * 10) * 100
        if guards["stop_after_ms"] < needed_ms <= 1600:
            guards["stop_after_ms"] = needed_ms
        return guards
    return _COMMAND_GUARDS if sample.is_command else {}


def _as_config(samples: list[Sample], config: Config) -> Iterator[str]:
    yield from suggestions.comment(
        "Written by `horus-bridge plan`. Every topic crosses once a HORUS node uses it, in that "
        f"node's type. The rules add frames and guards: {suggestions.GUARDS_EXPLAINED}"
    )
    yield "auto: true"
    if config.table_files:
        yield f"msg_maps: {suggestions.one_line(list(map(str, config.table_files)))}"
    yield "rules:"
    for sample in samples:
        guards = _guards(sample, sample.pair) if sample.pair else {}
        remarks = [f"{_heading(sample)}: {_verdict(sample)}.", *_findings(sample)]
        if sample.age_s * 1000 > guards.get("max_age_ms", math.inf):
            remarks.append(
                f"Its stamps were up to {sample.age_s:.1f} s old, so max_age_ms would drop it. "
                "With a bag or a simulator, start the bridge with use_sim_time:=true."
            )
        for remark in remarks:
            yield from suggestions.comment(remark, "  ")
        if keys := {**sample.frames, **guards}:
            yield from suggestions.entry({"match": sample.ros_topic.lstrip("/"), **keys})
        yield ""
