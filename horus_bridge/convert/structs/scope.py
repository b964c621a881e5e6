"""Finds what a type's name stands for, among everything that the user's files declare."""

from __future__ import annotations

from dataclasses import dataclass, field

from horus_bridge.convert.structs.declarations import GLOB, Declaration, TypeName
from horus_bridge.messages.registry import HORUS_TYPES

STANDARD_CRATES = ("std", "core", "alloc")
HORUS_CRATES = (
    "horus",
    "horus_core",
    "horus_types",
    "horus_robotics",
    "horus_library",
    "horus_tf",
)


def is_from_horus(name: TypeName) -> bool:
    return len(name.path) > 1 and name.path[0] in HORUS_CRATES


@dataclass
class Scope:
    by_name: dict[str, list[Declaration]] = field(default_factory=dict)
    # Those under `// horus-bridge: skip`. Only their names are known.
    skipped: dict[str, list[Declaration]] = field(default_factory=dict)
    # The file and the name of each Rust module, in the order of the files.
    modules: dict[tuple[str, str], None] = field(default_factory=dict)

    def add(self, declared: Declaration, is_skipped: bool = False) -> None:
        (self.skipped if is_skipped else self.by_name).setdefault(declared.name, []).append(
            declared
        )
        if not declared.is_yaml:
            self.modules[declared.place.file, declared.module] = None

    def _is_in_reach(self, name: str, user: Declaration | None) -> bool:
        """Whether Rust has this name with no import, or through `use horus::prelude::*`."""
        if user is None or user.is_yaml:
            return name in ("String", "Duration")
        globs = [
            other for other in self.by_name.get(GLOB, []) if other.place.file == user.place.file
        ]
        has_prelude = any(glob.alias and is_from_horus(glob.alias) for glob in globs)
        return name == "String" or (has_prelude and name in (*HORUS_TYPES, "Duration"))

    def candidates(self, name: TypeName, user: Declaration | None) -> list[Declaration]:
        """The nearest to the declaration that uses the name. Several may be equally near."""
        if is_from_horus(name) or (len(name.path) > 1 and name.path[0] in STANDARD_CRATES):
            return []
        found = [other for other in self.by_name.get(name.name, []) if other is not user]
        if user and user.name == name.name and len(name.path) == 1:
            return [user]
        if len(name.path) > 1 and (named := [d for d in found if d.module == name.path[-2]]):
            return named
        local = [other for other in found if user and other.place.file == user.place.file]
        beside = [other for other in local if user and other.module == user.module]
        if len(name.path) == 1 and beside:
            return beside
        if len(name.path) == 1 and self._is_in_reach(name.name, user):
            # Users declare in YAML a built-in type whose bincode we do not know.
            return [other for other in found if other.is_yaml]
        # Another module's import says nothing about this one.
        local, found = (
            [other for other in group if not (other.alias and other.alias.name == other.name)]
            for group in (local, found)
        )
        return local or [other for other in found if other.is_message or other.alias]
