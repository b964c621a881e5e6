"""The files of `horus_msgs`, an interface package with a message for each HORUS type."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable

from horus_bridge.convert.errors import PairError
from horus_bridge.convert.generic.rust_structs import is_generated_name
from horus_bridge.convert.structs.shaped import snake_case
from horus_bridge.convert.wire.horus_types import horus_record
from horus_bridge.convert.wire.ros_types import GENERATED_PACKAGE
from horus_bridge.convert.wire.rust_shapes import Enum
from horus_bridge.convert.wire.shapes import FlatField, Many, Number, Record, Shape, Text
from horus_bridge.messages import GenericMessage
from horus_bridge.messages.registry import HORUS_TYPES, HorusType

SIGNATURE = "Written by horus-bridge gen-msgs."
_PACKAGE_XML = f"""\
<?xml version="1.0"?>
<package format="3">
  <name>{GENERATED_PACKAGE}</name>
  <version>0.4.1</version>
  <description>A ROS 2 message for each HORUS type. {SIGNATURE}</description>
  <maintainer email="maintainers@horus-bridge.invalid">horus_bridge maintainers</maintainer>
  <license>Apache-2.0</license>
  <buildtool_depend>ament_cmake</buildtool_depend>
  <buildtool_depend>rosidl_default_generators</buildtool_depend>
  <exec_depend>rosidl_default_runtime</exec_depend>
  <member_of_group>rosidl_interface_packages</member_of_group>
  <export><build_type>ament_cmake</build_type></export>
</package>
"""
_CMAKE = """\
cmake_minimum_required(VERSION 3.16)
project({package})
find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
rosidl_generate_interfaces(${{PROJECT_NAME}}
{files})
ament_package()
"""
_KIND_NAMES = {"u": "uint", "i": "int", "f": "float"}
_ROS_TYPE_NAME = re.compile(r"[A-Z][A-Za-z0-9]*")
_ROS_FIELD_NAME = re.compile(r"[a-z](_?[a-z0-9])*")


def generated_name(type_: HorusType) -> str:
    is_users = type_.__name__ in HORUS_TYPES and type_ is not HORUS_TYPES[type_.__name__]
    name = _name_of(horus_record(type_)) if is_users else type_.__name__
    return f"{GENERATED_PACKAGE}/msg/{name}"


def _name_of(record: Record) -> str:
    """The messages of HORUS's own types never change, whatever a user calls theirs."""
    built_in = HORUS_TYPES.get(record.name)
    if built_in and _fields_of(record) != _fields_of(horus_record(built_in)):
        return f"Custom{record.name}"
    return record.name.replace("_", "") if is_generated_name(record.name) else record.name


def _fields_of(record: Record) -> list[tuple[str, str]]:
    members = record.members.items()
    return [(name, _type_of(shape)) for name, shape in members if not _is_count(shape)]


def _is_count(shape: Shape) -> bool:
    return isinstance(shape, Number) and shape.derived


def carried_leaves(record: Record) -> list[FlatField]:
    """A ROS list knows its own length, so counts stay behind."""
    return [leaf for leaf in record.leaves if not _is_count(leaf.shape)]


def package_files(types: Iterable[HorusType]) -> dict[str, str]:
    """The text of each file, by its path in the package."""
    messages = {GenericMessage.__name__: "# The value of a dict topic, as JSON.\nstring data\n"}
    for type_ in types:
        _add_message(horus_record(type_), messages)
    files = {f"msg/{name}.msg": text for name, text in sorted(messages.items())}
    cmake = _CMAKE.format(package=GENERATED_PACKAGE, files="".join(f"  {path}\n" for path in files))
    return {"package.xml": _PACKAGE_XML, "CMakeLists.txt": cmake, **files}


def _add_message(record: Record, messages: dict[str, str]) -> None:
    if (title := _name_of(record)) in messages:
        return
    odd = [name for name in record.members if not _ROS_FIELD_NAME.fullmatch(name)]
    if odd or not _ROS_TYPE_NAME.fullmatch(title):
        raise PairError(
            f"ROS does not allow the name {(odd or [title])[0]!r}; write TypeName and field_name"
        )
    lines = [f"# HORUS's {record.name}."]
    constants = {**_variants_of(record), **record.constants}
    lines += [f"{_constant_type(value)} {name}={value}" for name, value in constants.items()]
    for name, shape in record.members.items():
        item = shape.item if isinstance(shape, Many) else shape
        if isinstance(item, Record):
            _add_message(item, messages)
        if not _is_count(shape):
            unit = f"  # {item.unit}" if isinstance(item, Number) and item.unit else ""
            lines.append(f"{_type_of(shape)} {name}{_default_of(shape)}{unit}")
    messages[title] = "\n".join(lines) + "\n"


def _variants_of(record: Record) -> dict[str, int]:
    """Such as MODE_IDLE, for the variant Idle of the field mode."""
    items = {name: getattr(shape, "item", shape) for name, shape in record.members.items()}
    return {
        f"{name}_{snake_case(variant)}".upper(): value
        for name, item in items.items()
        if isinstance(item, Enum)
        for variant, value in item.variants
    }


def _constant_type(value: int | str) -> str:
    if isinstance(value, str):
        return "string"
    return "uint8" if 0 <= value < 256 else "int64" if value < 0 else "uint64"


def _type_of(shape: Shape) -> str:
    if isinstance(shape, Many):
        bound = "" if shape.limit is None else shape.limit if shape.fixed else f"<={shape.limit}"
        return f"{_type_of(shape.item)}[{bound}]"
    if isinstance(shape, Text):
        return "string" if shape.limit is None else f"string<={shape.limit}"
    if isinstance(shape, Number):
        return "bool" if shape.kind == "bool" else _KIND_NAMES[shape.kind[0]] + shape.kind[1:]
    return _name_of(shape)


def _default_of(shape: Shape) -> str:
    """A .msg file cannot give infinity or NaN as a default."""
    if isinstance(shape, Number) and shape.default and math.isfinite(shape.default):
        return f" {shape.default}".lower()
    if isinstance(shape, Many) and shape.is_spread and any(shape.initial):
        return f" {list(shape.initial)}"
    return ""
