"""The Rust types that a bridge knows beside HORUS's own: declared, generated and bare values."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path

from horus_bridge import documents
from horus_bridge.convert.errors import PairError
from horus_bridge.convert.generic import rust_structs
from horus_bridge.convert.structs import doubts
from horus_bridge.convert.structs.declarations import (
    Declaration,
    TypeName,
    layout_hashes,
    type_name,
)
from horus_bridge.convert.structs.fixed import fixed_class
from horus_bridge.convert.structs.reader import declares_type, read_declaration
from horus_bridge.convert.structs.resolver import Resolver
from horus_bridge.convert.structs.rust_file import read_rust_file
from horus_bridge.convert.structs.scope import is_from_horus
from horus_bridge.convert.structs.shaped import (
    RESERVED,
    note_rust_shape,
    rust_shape,
    shaped_class,
    shaped_reader,
)
from horus_bridge.convert.structs.tokens import tokenise
from horus_bridge.convert.wire.rust_shapes import DATA, Bare, Struct
from horus_bridge.convert.wire.shapes import Many, Record, Shape
from horus_bridge.documents import DocumentError, Mistakes, Node
from horus_bridge.messages import Message
from horus_bridge.messages.declare.base import NAME_BYTES, WireType
from horus_bridge.messages.registry import HORUS_TYPES, HorusType

_BUILT_IN = {name.lower(): type_ for name, type_ in HORUS_TYPES.items()}
_NOWHERE = Node(None, "", 0)


class RustTypes:
    """Reads the user's files. Their mistakes go to `mistakes`, and their other entries to `tables`.

    A user's type hides a built-in one of its name, which stays within reach as `horus::Name`.
    """

    def __init__(self, files: Iterable[Path], mistakes: Mistakes) -> None:
        self.tables: list[Node] = []
        self.declared: dict[str, type[Message]] = {}
        self.warnings: list[str] = []
        self._resolver = Resolver()
        self._by_name: dict[str, list[Declaration]] = {}
        self._classes: dict[Record, type[Message]] = {}
        self._fixed: dict[Record, type[Message]] = {}
        self._bare: dict[str, type[Message]] = {}
        for path in dict.fromkeys(files):
            with mistakes.collecting():
                self._read(path, mistakes)
        for group in self._by_name.values():
            with mistakes.collecting():
                self._declare([declared for declared in group if declared.is_message])

    def names(self) -> list[str]:
        return [group[0].name for group in self._by_name.values()]

    def named(self, name: str) -> HorusType | None:
        """None for a name that is left to the built-in types. Raises PairError."""
        if "/" in name:
            return rust_structs.generated_type(name)
        if found := rust_structs.installed_as(name):
            return found
        try:
            return self._spelt(name)
        except DocumentError as error:
            reason = str(error).splitlines()[0].removeprefix(":0: ")
            raise PairError(f"the type {name[:100]!r} cannot be used: {reason}") from None

    def on_ring(self, name: str, carries: Callable[[WireType], bool]) -> HorusType | None:
        """The type of a live topic, unless it is built in or unknown. Raises PairError."""
        is_cut = len(name) >= NAME_BYTES
        longer = [key for key in self._by_name if is_cut and key.startswith(name.lower())]
        if len(longer) > 1:
            raise PairError(
                f"HORUS cuts its type's name to {name!r}, which fits several types; "
                "list the topic with its horus_type"
            )
        built_in = _BUILT_IN.get(name.lower())
        if "/" in name or "::" in name or (built_in and name.lower() not in self._by_name):
            return None
        found = self.named(next(iter(longer), name))
        if found is None and (fault := rust_structs.stale_name_fault(name)):
            raise PairError(fault)
        if found is None or carries(found.wire):
            return found
        if built_in and carries(built_in.wire):
            return None
        form = "bincode" if found.wire.serialised else f"{found.wire.size} bytes of raw memory"
        raise PairError(
            f"its type {name!r} has another size or encoding than the one known here ({form}); "
            "compare the declaration and its `layout:` with the Rust source"
        )

    def _read(self, path: Path, mistakes: Mistakes) -> None:
        found: list[Declaration] = []
        if path.suffix.lower() == ".rs":
            source = read_rust_file(path)
            found = source.declarations
            for declared in source.skipped:
                self._resolver.scope.add(declared, is_skipped=True)
            for name, expressions in source.constants.items():
                self._resolver.constants.expressions.setdefault(name, []).extend(expressions)
        else:
            for node in documents.load(path, mistakes).entries():
                with mistakes.collecting():
                    if declares_type(node):
                        found.append(read_declaration(node, mistakes))
                    else:
                        self.tables.append(node)
        for declared in found:
            self._resolver.scope.add(declared)
            if declared.is_message or not (declared.alias or declared.name.lower() in _BUILT_IN):
                self._by_name.setdefault(declared.name.lower(), []).append(declared)

    def _declare(self, group: list[Declaration]) -> None:
        if not group:
            return
        declared = self._resolver.only(group)
        if declared.name.lower() in ("dict", "genericmessage"):
            raise declared.place.error(f"the name {declared.name} is taken; choose another")
        shape = self._resolver.shape(declared)
        declared.is_command = any(other.is_command for other in group)
        # One that cannot cross alone may still be part of another. A route that needs it says why.
        with contextlib.suppress(PairError):
            type_ = self._class_of(declared)
            if not rust_structs.is_generated_name(declared.name):
                self.declared[declared.name] = type_
            self.warnings += doubts.warnings_for(
                declared, shape, type_.wire, _BUILT_IN.get(declared.name.lower())
            )

    def _spelt(self, name: str) -> HorusType | None:
        if group := self._by_name.get(name.lower()):
            messages = [declared for declared in group if declared.is_message]
            return self._class_of(self._resolver.only(messages or group))
        if name not in self._bare:
            is_known = Resolver.is_standard(name) or name in self._resolver.scope.by_name
            if name.lower() in _BUILT_IN or (name.isidentifier() and not is_known):
                return None
            parsed = type_name(tokenise(name[:1000], "", 0), _NOWHERE)
            if is_from_horus(parsed) and parsed.name in HORUS_TYPES:
                return HORUS_TYPES[parsed.name]
            if not parsed.arguments and (found := self._resolver.target(parsed)):
                return self._class_of(found)
            self._bare[name] = self._bare_class(parsed)
        return self._bare[name]

    def _bare_class(self, parsed: TypeName) -> type[Message]:
        title = self._resolver.ring_name(parsed, _NOWHERE)
        if title not in self._bare:
            shape = self._resolver.lookup(parsed, _NOWHERE, "Value", None)
            self._bare[title] = _shaped(Bare(title, {DATA: shape}))
        return self._bare[title]

    def _class_of(self, declared: Declaration) -> type[Message]:
        shape = self._resolver.shape(declared)
        record = shape if isinstance(shape, Record) else None
        if record in self._classes:
            return self._classes[record]
        if record is None and declared.name in self._bare:
            return self._bare[declared.name]
        if record and (taken := record.members.keys() & set(RESERVED)):
            raise declared.place.error(f"the field name {taken.pop()} is taken; use another")
        try:
            type_ = self._fixed_class(declared, shape) or _shaped(
                record or Bare(declared.name, {DATA: shape})
            )
        except PairError as error:
            raise PairError(f"{declared.name} ({declared.where}) cannot cross: {error}") from None
        type_.wire = replace(type_.wire, layout_hashes=layout_hashes(declared))
        hidden = _BUILT_IN.get(declared.name.lower())
        type_.is_command = declared.is_command or bool(hidden and hidden.is_command)
        if record:
            self._classes[record] = type_
        else:
            self._bare[declared.name] = type_
        return type_

    def _fixed_class(self, declared: Declaration, shape: Shape) -> type[Message] | None:
        if not declared.is_yaml or type(shape) is not Struct:
            return None
        for member in shape.members.values():
            item = member.item if isinstance(member, Many) else member
            if isinstance(item, Struct) and item.is_built_in:
                built_in = HORUS_TYPES[item.name]
                assert issubclass(built_in, Message)
                self._fixed[rust_shape(built_in)] = built_in
            elif isinstance(item, Struct):
                for inner in self._by_name.get(item.name.lower(), []):
                    if inner.is_yaml and self._resolver.shape(inner) is item:
                        with contextlib.suppress(PairError):
                            self._class_of(inner)
        if made := fixed_class(declared, shape, self._fixed):
            doubts.refuse_unknown_bytes(shape)
            self._fixed[shape] = made
            note_rust_shape(made, shape)
        return made


def _shaped(record: Record) -> type[Message]:
    doubts.refuse_unknown_bytes(record)
    type_ = shaped_class(record)
    if not type_.wire.serialised:
        shaped_reader(type_)  # It refuses memory that differs between compilers.
    return type_
