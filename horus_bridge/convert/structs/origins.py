"""Follows a Rust name through its imports, lest another crate's type be taken for HORUS's."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from horus_bridge.convert.structs.declarations import GLOB, Declaration, TypeName
from horus_bridge.convert.structs.scope import HORUS_CRATES, STANDARD_CRATES, Scope
from horus_bridge.documents import Node
from horus_bridge.messages.declare.fields import SCALARS

RustPath = tuple[str, ...]

# A glob is not taken to hide these.
_NEEDS_NO_IMPORT = ("String", "Vec", "Option", "usize", "isize", *SCALARS)
_KNOWN_CRATES = (*HORUS_CRATES, *STANDARD_CRATES, "serde", "uuid")
_LONGEST_PATH, _MOST_STEPS = 32, 200


class _Module(NamedTuple):
    file: str
    name: str


def module_of(file: str | Path) -> str:
    path = Path(file)
    return path.parent.name if path.stem == "mod" else path.stem


def require_known(scope: Scope, name: TypeName, place: Node, user: Declaration | None) -> None:
    """For a name that no listed file defines, before it is read as HORUS's or Rust's own type."""
    if user is None or user.is_yaml:
        return
    origins = list(_Search(scope).origins(name.path, _Module(user.place.file, user.module)))
    foreign = [path for path in origins if len(path) == 1 or path[0] not in _KNOWN_CRATES]
    if len(name.path) > 1 and (foreign or not origins):
        what = f"{'::'.join(name.path)[:100]} is not from HORUS or std"
    elif foreign:
        what = f"{name.name} may be {'::'.join(foreign[0])[:100]}, which is not from HORUS or std"
    else:
        return
    raise place.error(
        f"{what}, so its fields are unknown; list the file that defines it under msg_maps and "
        "import it by name, or declare it in YAML. If it is HORUS's or std's, import it from there"
    )


class _Search:
    def __init__(self, scope: Scope) -> None:
        self._scope = scope
        self._seen: set[tuple[RustPath, _Module]] = set()

    def origins(self, path: RustPath, module: _Module) -> Iterator[RustPath]:
        """Everywhere that the path may end. Nowhere, if the listed files do not mention it."""
        if (path, module) in self._seen:
            return
        self._seen.add((path, module))
        if len(path) > _LONGEST_PATH or len(self._seen) > _MOST_STEPS:
            yield ("crate", path[-1])
        elif len(path) == 1:
            yield from self._of_name(path[0], module)
        elif imports := self._imports(module, path[0]):
            for start in imports:
                yield from self.origins(start + path[1:], module)
        elif path[0] not in _KNOWN_CRATES and (listed := self._modules(path[-2], module)):
            for other in listed:
                yield from self.origins(path[-1:], other)
        elif not any(other.variants for other in self._scope.by_name.get(path[-2], [])):
            yield path

    def _of_name(self, name: str, module: _Module) -> Iterator[RustPath]:
        named = self._in(module, name)
        for declared in named:
            if declared.alias:
                yield from self.origins(declared.alias.path, module)
            else:
                yield ("crate", module.name, name)
        if not named and name not in _NEEDS_NO_IMPORT:
            for glob in self._imports(module, GLOB):
                yield from self.origins((*glob[:-1], name), module)

    def _imports(self, module: _Module, name: str) -> list[RustPath]:
        """`use horus::{self}` leaves the name as it is."""
        paths = (other.alias.path for other in self._in(module, name) if other.alias)
        return [path for path in paths if path != (name,)]

    def _in(self, module: _Module, name: str) -> list[Declaration]:
        found = self._scope.by_name.get(name, []) + self._scope.skipped.get(name, [])
        return [other for other in found if (other.place.file, other.module) == module]

    def _modules(self, name: str, user: _Module) -> list[_Module]:
        """Those of the listed files that the last module of a path can be."""
        listed = [_Module(*module) for module in self._scope.modules]
        if name == "self":
            return [user]
        if name == "super":
            is_inline = user.name != module_of(user.file)
            return [m for m in listed if is_inline and m.file == user.file and m != user]
        return [m for m in listed if m.name in (("lib", "main") if name == "crate" else (name,))]
