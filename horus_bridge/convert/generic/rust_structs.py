"""The Rust types that `gen-rust` writes, each of which holds one ROS type whole.

A ring shows only the first 31 bytes of its type's name, so the name must say everything. It is
the ROS name, cut if need be, and a digest of the package, the name and every field. Two types
never share one, and a struct written from another version of the message is not taken for ours.
"""

from __future__ import annotations

import contextlib
import functools
import hashlib
import re
import sys
from dataclasses import replace
from pathlib import Path

from horus_bridge.convert.errors import PairError
from horus_bridge.convert.structs.shaped import Shaped, shaped_class, snake_case
from horus_bridge.convert.wire.ros_types import full_name, is_installed, ros_record
from horus_bridge.convert.wire.rust_shapes import Struct
from horus_bridge.convert.wire.shapes import Many, Number, Record, Shape, Text
from horus_bridge.messages.declare.base import NAME_BYTES
from horus_bridge.messages.registry import HorusType

_DIGITS = 8
_STEM = NAME_BYTES - _DIGITS - 1
_NAME = re.compile(rf"([A-Za-z]\w{{0,{_STEM - 1}}})_[0-9a-f]{{{_DIGITS}}}", re.ASCII)
_IMPORT = re.compile(r"^from \w+\.msg\._\w+ import (\w+)", re.MULTILINE)
_ROS_NAMES: dict[HorusType, str] = {}


def _definition(shape: Shape) -> str:
    """All that decides the bytes and their meaning. Users' programs hold its digest."""
    if isinstance(shape, Number):
        return shape.kind
    if isinstance(shape, Text):
        return "String"
    if isinstance(shape, Many):
        return f"{_definition(shape.item)}[{shape.limit if shape.fixed else ''}]"
    members = ",".join(f"{name}:{_definition(member)}" for name, member in shape.members.items())
    return f"{shape.name}{{{members}}}"


@functools.cache
def struct_name(ros: Record) -> str:
    digest = hashlib.sha256(_definition(ros).encode()).hexdigest()
    return f"{ros.name.rpartition('/')[2][:_STEM]}_{digest[:_DIGITS]}"


@functools.cache
def _struct_of(ros: Record) -> Struct:
    members: dict[str, Shape] = {}
    for name, shape in ros.members.items():
        if isinstance(shape, Many) and isinstance(shape.item, Record):
            members[name] = replace(shape, item=_struct_of(shape.item))
        else:
            members[name] = _struct_of(shape) if isinstance(shape, Record) else shape
    return Struct(struct_name(ros), members, ros.constants, "c")


def generated_type(ros_name: str) -> type[Shaped]:
    """Raises PairError unless the ROS type is installed."""
    ros = ros_record(full_name(ros_name))
    type_ = shaped_class(_struct_of(ros))
    if type_ not in _ROS_NAMES:
        type_.wire = replace(type_.wire, topic=snake_case(ros.name.rpartition("/")[2]))
        _ROS_NAMES[type_] = ros.name
    return type_


def ros_type_of(horus: HorusType) -> str | None:
    return _ROS_NAMES.get(horus)


def is_generated_name(name: str) -> bool:
    return bool(_NAME.fullmatch(name))


@functools.cache
def installed_messages() -> list[str]:
    """Found without importing any."""
    found = set()
    for listing in (file for entry in sys.path for file in Path(entry).glob("*/msg/__init__.py")):
        package = listing.parents[1].name
        if package.isidentifier() and is_installed(package):
            with contextlib.suppress(OSError):
                names = _IMPORT.findall(listing.read_text("utf-8", "replace"))
                found |= {f"{package}/msg/{name}" for name in names}
    return sorted(found)


def _with_stem(name: str) -> list[str]:
    parts = _NAME.fullmatch(name)
    messages = installed_messages() if parts else []
    return [ros for ros in messages if parts and ros.rpartition("/")[2][:_STEM] == parts[1]]


def installed_as(name: str) -> type[Shaped] | None:
    """The generated type that has this name on a ring."""
    for ros in _with_stem(name):
        with contextlib.suppress(PairError):
            if struct_name(ros_record(ros)) == name:
                return generated_type(ros)
    return None


def stale_name_fault(name: str) -> str | None:
    """Why a name that looks generated fits no installed type."""
    if not is_generated_name(name):
        return None
    if near := _with_stem(name):
        return (
            f"its type {name} was written from another definition than that of "
            f"{' or '.join(near)}; run `horus-bridge gen-rust` again here, and rebuild the node"
        )
    return f"its type {name} is from a ROS package that is not installed; source its workspace"
