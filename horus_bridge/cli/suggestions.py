"""The lines of the configs that `topics --yaml` and `plan --yaml` write."""

from __future__ import annotations

import sys
from collections.abc import Mapping
from typing import Any

import yaml

from horus_bridge.cli import screen

VELOCITY_GUARDS = {"max_age_ms": 200, "stop_after_ms": 500}
GUARDS_EXPLAINED = (
    "max_age_ms drops a command that comes late. stop_after_ms sends a zero velocity when the "
    "sender falls silent; remove it from a topic that is a measurement and not a command."
)


def comment(text: str, indent: str = "") -> list[str]:
    return screen.wrapped(text, f"{indent}# ", f"{indent}# ")


def one_line(value: object) -> str:
    """YAML in ASCII, whatever text it holds."""
    return yaml.safe_dump([value], default_flow_style=True, sort_keys=False, width=sys.maxsize)[
        1:-2
    ]


def entry(keys: Mapping[str, Any]) -> list[str]:
    """One entry of a list, on one line if that fits."""
    if len(line := f"  - {one_line(keys)}") <= screen.WIDTH:
        return [line]
    lines = [f"    {key}: {one_line(value)}" for key, value in keys.items()]
    return [f"  - {lines[0].lstrip()}", *lines[1:]]
