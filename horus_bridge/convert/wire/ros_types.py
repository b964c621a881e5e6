"""Finds installed ROS message types, and takes their shape from rosidl's own description."""

from __future__ import annotations

import difflib
import functools
import importlib
import importlib.util
import re
import sys
from pathlib import Path
from typing import Any

from horus_bridge.convert.errors import PairError
from horus_bridge.convert.wire.shapes import Many, Number, Record, Shape, Text
from horus_bridge.documents import suggestion
from horus_bridge.messages.declare.base import constants_of

GENERATED_PACKAGE = "horus_msgs"
STRING = "std_msgs/msg/String"
TRANSFORMS = "tf2_msgs/msg/TFMessage"

_NAME = re.compile(r"([A-Za-z]\w{0,99})/(?:(?i:msg)/)?([A-Za-z]\w{0,99})", re.ASCII)
_KINDS = {"boolean": "bool", "octet": "u8", "char": "u8", "float": "f32", "double": "f64"}
_KINDS |= {
    f"{sign}int{bits}": f"{sign or 'i'}{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}


class NotInstalledError(PairError):
    """The name is well formed, and its package is absent."""

    is_near_miss = False


def full_name(name: str) -> str:
    """`pkg/msg/Type`, also for `pkg/Type`."""
    if not (parts := _NAME.fullmatch(name)):
        raise PairError(f"{name!r} is not a ROS message type; write it as nav_msgs/msg/Odometry")
    return f"{parts[1]}/msg/{parts[2]}"


def _is_interface_package(directory: Path) -> bool:
    has_interfaces = any((directory / kind).is_dir() for kind in ("msg", "srv", "action"))
    return has_interfaces and any(directory.glob("*_s__rosidl_typesupport_c*"))


@functools.cache
def is_installed(package: str) -> bool:
    """Decided without importing, so that a name in a config cannot run any other package."""
    try:
        spec = importlib.util.find_spec(package)
    except ValueError:
        return False
    locations = spec.submodule_search_locations if spec else None
    return any(_is_interface_package(Path(location)) for location in locations or ())


def install_hint(package: str) -> str:
    if package == GENERATED_PACKAGE:
        return "write it with `horus-bridge gen-msgs DIR`, build it with colcon and source it"
    debian = f"ros-$ROS_DISTRO-{package.replace('_', '-')}"
    return f"install it (apt install {debian}), or build it and source its workspace"


def _installed_packages() -> dict[str, Path]:
    found = (path.parent for entry in sys.path for path in Path(entry).glob("*/msg"))
    return {path.name: path for path in found if _is_interface_package(path)}


def _in_other_package(type_name: str) -> str:
    """The end of an error message. It goes by rosidl's file names, and imports nothing."""
    packages = _installed_packages()
    for package in sorted(packages, key=lambda name: (name == GENERATED_PACKAGE, name)):
        for module in packages[package].glob("msg/_*.py"):
            if module.stem.replace("_", "") == type_name.lower():
                return f"; did you mean '{package}/msg/{type_name}'?"
    return ""


@functools.cache
def message_class(name: str) -> Any:
    package, _, type_name = full_name(name).split("/")
    if not is_installed(package):
        # Most packages end in _msgs, so only a very close name is a likely slip.
        near = difflib.get_close_matches(package.lower(), _installed_packages(), 1, 0.86)
        absent = NotInstalledError(
            f"the ROS package {package} is not installed: {install_hint(package)}"
            + (f"; did you mean {near[0]!r}?" if near else "")
        )
        absent.is_near_miss = bool(near)
        raise absent
    try:
        members = vars(importlib.import_module(f"{package}.msg"))
    except ImportError as error:
        raise NotInstalledError(f"the ROS package {package} does not load: {error}") from None
    types = {key: value for key, value in members.items() if hasattr(value, "SLOT_TYPES")}
    if type_name not in types:
        is_case_slip = type_name.lower() in map(str.lower, types)
        hint = (not is_case_slip and _in_other_package(type_name)) or suggestion(type_name, types)
        raise PairError(f"{package} has no message {type_name}{hint}")
    return types[type_name]


@functools.cache
def ros_record(name: str) -> Record:
    return record_of(message_class(name))


@functools.cache
def record_of(class_: Any) -> Record:
    fresh, names = class_(), class_.get_fields_and_field_types()
    members = {
        name: _shape_of(slot, getattr(fresh, name))
        for name, slot in zip(names, class_.SLOT_TYPES, strict=True)
    }
    package = class_.__module__.partition(".")[0]
    return Record(f"{package}/msg/{class_.__name__}", members, constants_of(class_))


def _shape_of(slot: Any, default: Any) -> Shape:
    if not hasattr(slot, "value_type"):
        return _item_of(slot, default)
    item, fixed = _item_of(slot.value_type, None), hasattr(slot, "size")
    initial = tuple(
        item.default if isinstance(item, Record) else _plain(entry) for entry in default
    )
    return Many(item, slot.size if fixed else getattr(slot, "maximum_size", None), fixed, initial)


def _item_of(slot: Any, default: Any) -> Number | Text | Record:
    if hasattr(slot, "namespaces"):
        return record_of(getattr(importlib.import_module(".".join(slot.namespaces)), slot.name))
    if not hasattr(slot, "typename"):
        wide = "WString" in type(slot).__name__
        return Text(getattr(slot, "maximum_size", None), _plain(default or ""), wide)
    if slot.typename not in _KINDS:
        raise PairError(f"fields of the IDL type {slot.typename} are not carried")
    if isinstance(default, str):
        default = ord(default)
    return Number(_KINDS[slot.typename], _plain(default or 0))


def _plain(value: Any) -> Any:
    if isinstance(value, str):
        return value.encode()
    if isinstance(value, bytes):
        return value[0]
    return value.item() if hasattr(value, "item") else value
