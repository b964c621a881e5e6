"""The text that `gen-rust` writes: a module for each ROS package, and a struct for each type."""

from __future__ import annotations

import inspect
import math
import os
import re
import textwrap
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from horus_bridge.convert.generic.rust_structs import struct_name
from horus_bridge.convert.wire.ros_types import message_class
from horus_bridge.convert.wire.rust_layout import owns_heap
from horus_bridge.convert.wire.shapes import Many, Number, Record, Shape, Text

SIGNATURE = "// Written by horus-bridge gen-rust."
_HEADING = f"""\
{SIGNATURE} It needs the crate serde, with the feature "derive".
// Do not edit it: the bridge knows each struct by its name, which stands for its fields.
"""
# serde itself stops at this length.
_LONGEST_ARRAY = 32
_LONG_ARRAY = """\
/// Writes an array of any length as serde writes a short one.
mod long_array {
    use serde::de::{Deserialize, Deserializer, Error, SeqAccess, Visitor};
    use serde::ser::{Serialize, SerializeTuple, Serializer};
    use std::{convert::TryInto, fmt, marker::PhantomData};

    pub fn serialize<S: Serializer, T: Serialize, const N: usize>(
        entries: &[T; N],
        serializer: S,
    ) -> Result<S::Ok, S::Error> {
        let mut tuple = serializer.serialize_tuple(N)?;
        entries.iter().try_for_each(|entry| tuple.serialize_element(entry))?;
        tuple.end()
    }

    pub fn deserialize<'de, D: Deserializer<'de>, T: Deserialize<'de>, const N: usize>(
        deserializer: D,
    ) -> Result<[T; N], D::Error> {
        deserializer.deserialize_tuple(N, Entries(PhantomData))
    }

    struct Entries<T, const N: usize>(PhantomData<T>);

    impl<'de, T: Deserialize<'de>, const N: usize> Visitor<'de> for Entries<T, N> {
        type Value = [T; N];

        fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
            write!(formatter, "{} entries", N)
        }

        fn visit_seq<A: SeqAccess<'de>>(self, mut given: A) -> Result<[T; N], A::Error> {
            let mut entries = Vec::with_capacity(N);
            while let Some(entry) = given.next_element()? {
                entries.push(entry);
            }
            let count = entries.len();
            entries.try_into().map_err(|_| A::Error::invalid_length(count, &self))
        }
    }
}
"""
_KEYWORDS = re.compile(
    "abstract|as|async|await|become|box|break|const|continue|do|dyn|else|enum|extern|false|final|"
    "fn|for|gen|if|impl|in|let|loop|macro|match|mod|move|mut|override|priv|pub|ref|return|static|"
    "struct|trait|true|try|type|typeof|unsafe|unsized|use|virtual|where|while|yield"
)
_NEVER_NAMES = ("self", "Self", "super", "crate", "std", "serde", "long_array")
_PRELUDE = {"String": "std::string::", "Vec": "std::vec::", "Default": "std::default::"}
_MSG_KINDS = {"bool": "bool", "byte": "u8", "char": "u8", "float32": "f32", "float64": "f64"}
_MSG_KINDS |= {f"{u}int{n}": f"{u or 'i'}{n}" for u in ("", "u") for n in (8, 16, 32, 64)}
_CONSTANT = re.compile(r"^\s*(\w+)\s+([A-Z]\w*)\s*=", re.MULTILINE)


def rust_source(records: Iterable[Record]) -> str:
    """With every type that these hold."""
    packages: dict[str, dict[str, Record]] = {}
    for record in (inner for outer in records for inner in _with_parts(outer)):
        package, _, name = record.name.split("/")
        packages.setdefault(package, {})[name] = record
    modules = [_Module(package, types).text() for package, types in sorted(packages.items())]
    is_needed = any('"super::long_array"' in module for module in modules)
    return "\n".join([_HEADING, *modules, *[_LONG_ARRAY] * is_needed])


def _with_parts(record: Record) -> Iterator[Record]:
    yield record
    for shape in record.members.values():
        if isinstance(item := shape.item if isinstance(shape, Many) else shape, Record):
            yield from _with_parts(item)


def _identifier(name: str) -> str:
    return (
        f"{name}_" if name in _NEVER_NAMES else f"r#{name}" if _KEYWORDS.fullmatch(name) else name
    )


def _text_literal(text: str) -> str:
    escaped = (c if " " <= c <= "~" and c not in '"\\' else f"\\u{{{ord(c):x}}}" for c in text)
    return f'"{"".join(escaped)}"'


def _number_literal(kind: str, value: Any) -> str:
    if kind == "bool":
        return str(bool(value)).lower()
    if kind[0] != "f":
        return str(int(value))
    if math.isfinite(value):
        return repr(float(value))
    return f"{kind}::{'NAN' if math.isnan(value) else 'NEG_' * (value < 0) + 'INFINITY'}"


def _constant_kinds(ros_name: str) -> dict[str, str]:
    """Only the .msg file has them."""
    beside_module = Path(inspect.getfile(message_class(ros_name))).parents
    sourced = map(Path, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep))
    for prefix in (*beside_module, *sourced):
        if (file := Path(prefix, "share", f"{ros_name}.msg")).is_file():
            declared = _CONSTANT.findall(file.read_text("utf-8", "replace"))
            return {name: _MSG_KINDS[kind] for kind, name in declared if kind in _MSG_KINDS}
    return {}


def _constants(record: Record) -> Iterator[str]:
    class_, kinds = message_class(record.name), _constant_kinds(record.name)
    values = {**{name: getattr(class_, name) for name in kinds}, **record.constants}
    for name, value in values.items():
        if name.endswith("__DEFAULT"):
            continue
        if isinstance(value, str) and name not in kinds:
            yield f"pub const {name}: &'static str = {_text_literal(value)};"
        else:
            number = ord(value) if isinstance(value, str) else value
            kind = kinds.get(name) or ("i64" if number < 0 else "u64")
            yield f"pub const {name}: {kind} = {_number_literal(kind, number)};"


def _block(heading: str, lines: Iterable[str]) -> str:
    body = textwrap.indent("\n".join(lines), "    ")
    return f"{heading} {{\n{body}\n}}" if body else f"{heading} {{}}"


class _Module:
    def __init__(self, package: str, types: dict[str, Record]) -> None:
        self._package, self._types = package, types

    def text(self) -> str:
        items = [item for name in sorted(self._types) for item in self._items(name)]
        return (
            "#[allow(dead_code, non_camel_case_types, clippy::all)]\n"
            + _block(f"pub mod {_identifier(self._package)}", ["\n\n".join(items)])
            + "\n"
        )

    def _standard(self, name: str) -> str:
        """std_msgs has a String of its own."""
        return _PRELUDE[name] * (name in self._types) + name

    def _items(self, name: str) -> Iterator[str]:
        record = self._types[name]
        struct = struct_name(record)
        yield f"/// {record.name}\npub type {_identifier(name)} = {struct};"
        traits = f"Clone, {'Copy, ' * (not owns_heap(record))}Debug, PartialEq"
        yield (
            f"#[derive({traits}, serde::Serialize, serde::Deserialize)]\n#[repr(C)]\n"
            + _block(f"pub struct {struct}", self._fields(record))
        )
        members = record.members.items()
        fresh = _block("Self", (f"{_identifier(k)}: {self._default(v)}," for k, v in members))
        method = _block("fn default() -> Self", [fresh])
        yield _block(f"impl {self._standard('Default')} for {struct}", [method])
        if constants := list(_constants(record)):
            yield _block(f"impl {struct}", constants)

    def _fields(self, record: Record) -> Iterator[str]:
        for name, shape in record.members.items():
            if isinstance(shape, Many) and shape.fixed and len(shape.initial) > _LONGEST_ARRAY:
                yield '#[serde(with = "super::long_array")]'
            elif isinstance(shape, Many | Text) and shape.limit and not getattr(shape, "fixed", 0):
                yield f"/// ROS takes a length of at most {shape.limit}."
            yield f"pub {_identifier(name)}: {self._type(shape)},"

    def _type(self, shape: Shape) -> str:
        if isinstance(shape, Number):
            return shape.kind
        if isinstance(shape, Text):
            return self._standard("String")
        if isinstance(shape, Many):
            item = self._type(shape.item)
            return f"[{item}; {shape.limit}]" if shape.fixed else f"{self._standard('Vec')}<{item}>"
        package, _, name = shape.name.split("/")
        return f"super::{_identifier(package)}::" * (package != self._package) + _identifier(name)

    def _default(self, shape: Shape, given: Any = None) -> str:
        if isinstance(shape, Number):
            return _number_literal(shape.kind, shape.default if given is None else given)
        if isinstance(shape, Text):
            return f"{_text_literal((shape.default if given is None else given).decode())}.into()"
        if isinstance(shape, Record):
            return f"{self._standard('Default')}::default()"
        entries = [self._default(shape.item, entry) for entry in shape.initial]
        if not shape.fixed:
            return f"vec![{', '.join(entries)}]"
        if len(set(entries)) > 1:
            return f"[{', '.join(entries)}]"
        if isinstance(shape.item, Number):
            return f"[{entries[0]}; {shape.limit}]"
        return f"[(); {shape.limit}].map(|_| {entries[0]})"
