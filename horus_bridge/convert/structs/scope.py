"""Finds what a type's name stands for, among everything that the user's files declare."""

from __future__ import annotations

from dataclasses import dataclass, field

from horus_bridge.convert.structs.declarations import Declaration, TypeName

_STANDARD = ("std", "core", "alloc")


def is_from_horus(name: TypeName) -> bool:
    return len(name.path) > 1 and name.path[0].partition("_")[0] == "horus"


@dataclass
class Scope:
    by_name: dict[str, list[Declaration]] = field(default_factory=dict)

    def add(self, declared: Declaration) -> None:
        self.by_name.setdefault(declared.name, []).append(declared)

    def candidates(self, name: TypeName, user: Declaration | None) -> list[Declaration]:
        """The nearest to the declaration that uses the name. Several may be equally near."""
        if is_from_horus(name) or (len(name.path) > 1 and name.path[0] in _STANDARD):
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
        # Another module's import says nothing about this one.
        local, found = (
            [other for other in group if not (other.alias and other.alias.name == other.name)]
            for group in (local, found)
        )
        return local or [other for other in found if other.is_message or other.alias]
