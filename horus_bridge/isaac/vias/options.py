"""The route keys that say what Isaac's messages do not."""

from __future__ import annotations

from dataclasses import dataclass
from typing import cast

from horus_bridge.convert.context import Context, Options


@dataclass(frozen=True)
class IsaacOptions(Options):
    elements: tuple[str, ...] = ()
    pack: tuple[int, ...] = ()
    state_schema: str = ""
    speed_frame: str = ""
    tolerance: float = 0
    angles: str = ""
    phi: str = ""
    box_x: str = ""
    flip_axes: tuple[int, ...] = ()
    encoding: str = ""
    pinhole: tuple[float, ...] = ()
    depth_range: tuple[float, ...] = ()


def options_of(context: Context) -> IsaacOptions:
    return cast(IsaacOptions, context.options)
