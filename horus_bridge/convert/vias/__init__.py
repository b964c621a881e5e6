"""The functions that tables name with `via`."""

from horus_bridge.convert.vias import (
    clouds,
    grids,
    images,
    inputs,
    joints,
    motion,
    paths,
    perception,
    scans,
    sensors,
    status,
    times,
)
from horus_bridge.convert.vias.via import Via

_FAMILIES = (
    *(times, motion, paths, scans, sensors, joints),
    *(grids, images, clouds, perception, status, inputs),
)

# Several can share a name, each for other kinds of field.
ALL_VIAS: list[Via] = [via for family in _FAMILIES for via in family.VIAS]
