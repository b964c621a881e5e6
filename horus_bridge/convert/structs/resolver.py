"""Turns declarations into shapes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

from horus_bridge.convert.errors import PairError
from horus_bridge.convert.generic.rust_structs import generated_type
from horus_bridge.convert.structs.constants import Constants
from horus_bridge.convert.structs.declarations import (
    ARRAY,
    BUFFER,
    TUPLE,
    Declaration,
    Member,
    TypeName,
    positional,
)
from horus_bridge.convert.structs.limits import MAX_DEPTH, Limits, too_deep
from horus_bridge.convert.structs.origins import require_known
from horus_bridge.convert.structs.scope import Scope, is_from_horus
from horus_bridge.convert.structs.shaped import rust_shape, snake_case
from horus_bridge.convert.tables.values import literal
from horus_bridge.convert.wire import rust_shapes as rust
from horus_bridge.convert.wire.ros_types import is_installed
from horus_bridge.convert.wire.shapes import FlatField, Many, Number, Record, Shape, Text
from horus_bridge.documents import DocumentError, Mistakes, Node, suggestion
from horus_bridge.messages import Message
from horus_bridge.messages.declare.fields import SCALARS
from horus_bridge.messages.registry import HORUS_TYPES

_NUMBERS = {"usize": "u64", "isize": "i64", **{kind: kind for kind in SCALARS}}
_STANDARD: dict[str, Shape] = {
    "String": Text(),
    "Duration": rust.DURATION,
    "Uuid": rust.UUID,
}
_LISTS, _MAPS = ("Vec", "VecDeque"), ("HashMap", "BTreeMap")
_OTHER_SPELLINGS = {
    **{f"{sign}int{n}": f"{sign or 'i'}{n}" for sign in ("", "u") for n in (8, 16, 32, 64)},
    "float32": "f32",
    "float64": "f64",
    "float": "f32",
    "double": "f64",
    "int": "i32",
    "byte": "u8",
    "char": "u8",
    "boolean": "bool",
    "string": "String",
    "str": "String",
}


def _title(owner: str, member: str) -> str:
    """A name for a tuple or a list within a list, which a horus_msgs message needs."""
    return owner + member.title().replace("_", "")


class Resolver:
    def __init__(self) -> None:
        self.scope, self.constants, self._limits = Scope(), Constants(), Limits()
        self._shapes: dict[Declaration, Shape | DocumentError] = {}
        self._open: list[Declaration] = []
        self._arguments_deep = 0

    def shape(self, declared: Declaration) -> Shape:
        """Raises DocumentError with its mistakes, or those of a type that it holds."""
        if declared in self._open:
            raise declared.place.error(f"{declared.name} holds itself, which no ROS type can")
        if len(self._open) + self._arguments_deep > MAX_DEPTH:
            raise too_deep(declared.place)
        if declared not in self._shapes:
            self._open.append(declared)
            try:
                self._shapes[declared] = declared.fault or self._build(declared)
            except DocumentError as error:
                self._shapes[declared] = error
            finally:
                self._open.pop()
        if isinstance(found := self._shapes[declared], DocumentError):
            raise found.with_traceback(None)
        return found

    def only(self, candidates: Sequence[Declaration]) -> Declaration:
        """Nodes often repeat a message in each of their files."""
        first = candidates[0]
        for other in candidates[1:]:
            if first.is_yaml or other.is_yaml or not self._are_alike(first, other):
                raise other.place.error(
                    f"there is already a type {first.name} at {first.where}; keep one"
                )
        return first

    def _are_alike(self, first: Declaration, other: Declaration) -> bool:
        return bool(rust.outline(self.shape(first)) == rust.outline(self.shape(other)))

    def _build(self, declared: Declaration) -> Shape:
        if declared.alias:
            return self.lookup(declared.alias, declared.place, declared.name, declared)
        shape: Shape
        if declared.variants:
            shape = self._enum(declared)
        else:
            constants = declared.constants or self.constants.of_type(declared.name, declared.place)
            members = self._members(declared.name, declared.members, declared, constants)
            shape = rust.Struct(declared.name, members, constants, declared.order or "c")
        self._limits.check(shape, declared.name, declared.place)
        return shape

    def _members(
        self, owner: str, members: Sequence[Member], user: Declaration, constants: Mapping[str, int]
    ) -> dict[str, Shape]:
        shapes: dict[str, Shape] = {}
        mistakes = Mistakes()
        for member in members:
            with mistakes.collecting():
                if member.name in shapes:
                    raise member.place.error(f"{owner} has two fields {member.name}; keep one")
                shape = self.lookup(member.type, member.place, _title(owner, member.name), user)
                shapes[member.name] = _with_default(shape, member, constants)
        mistakes.raise_any()
        return shapes

    def _enum(self, declared: Declaration) -> Shape:
        values: dict[str, int] = {}
        value, (least, most) = -1, Number(declared.tag_kind or "i64").bounds
        for variant in declared.variants:
            value = (
                self.constants.value(variant.value, variant.place) if variant.value else value + 1
            )
            if variant.name in values or value in values.values() or not least <= value <= most:
                raise variant.place.error(
                    f"{variant.name} needs a name of its own, and a value of its own "
                    f"from {least} to {most}"
                )
            values[variant.name] = value
            self._limits.check_count(len(values), declared.name, declared.place)
        # With one variant and no repr, an enum takes no memory.
        if not any(v.members for v in declared.variants) and (len(values) > 1 or declared.tag_kind):
            return rust.enum_of(declared.name, values, declared.tag_kind)
        tag = rust.enum_of(declared.name, {name: index for index, name in enumerate(values)})
        members: dict[str, Shape] = {rust.VARIANT: tag}
        cases = [snake_case(v.name) if v.members else None for v in declared.variants]
        for variant, case in zip(declared.variants, cases, strict=True):
            if case in members:
                raise variant.place.error(f"the field {case} is taken; rename {variant.name}")
            if case:
                title = declared.name + variant.name
                members[case] = rust.Struct(
                    title, self._members(title, variant.members, declared, {})
                )
        order: rust.Order = "c" if declared.tag_kind else "rust"
        return rust.Choice(declared.name, members, order=order, cases=tuple(cases))

    def lookup(self, name: TypeName, place: Node, title: str, user: Declaration | None) -> Shape:
        if not name.arguments and name.name not in (BUFFER, TUPLE):
            return self._named(name, place, user)
        self._arguments_deep += 1
        try:
            inner = [
                self.lookup(argument, place, f"{title}{index or ''}Item", user)
                for index, argument in enumerate(name.arguments)
            ]
        finally:
            self._arguments_deep -= 1
        shape = self._compound(name, inner, place, title)
        if name.name not in (ARRAY, BUFFER, TUPLE):
            require_known(self.scope, name, place, user)
        self._limits.check(shape, str(name)[:60], place)
        return shape

    @staticmethod
    def is_standard(name: str) -> bool:
        return name.lower() in _NUMBERS or name in _STANDARD

    def target(self, name: TypeName) -> Declaration | None:
        """The struct or enum that a path or an alias leads to."""
        user = None
        while not name.arguments and (candidates := self.scope.candidates(name, user)):
            user = self.only(candidates)
            if not user.alias:
                return user
            self.shape(user)  # It refuses a circle.
            name = user.alias
        return None

    def ring_name(self, name: TypeName, place: Node, user: Declaration | None = None) -> str:
        """As Rust gives it: with no modules, aliases or constants."""
        inner = tuple(
            TypeName((self.ring_name(argument, place, user),)) for argument in name.arguments
        )
        if name.name in (ARRAY, BUFFER):
            return f"[{inner[0] if inner else 'u8'}; {self.constants.value(name.length, place)}]"
        if inner or name.name == TUPLE:
            return str(TypeName((name.name,), inner))
        shape, candidates = self._named(name, place, user), self.scope.candidates(name, user)
        if candidates and (alias := candidates[0].alias):
            return self.ring_name(alias, place, candidates[0])
        return getattr(shape, "name", name.name.lower() if isinstance(shape, Number) else name.name)

    def _compound(self, name: TypeName, inner: list[Shape], place: Node, title: str) -> Shape:
        if name.name == TUPLE:
            members = {positional(index): shape for index, shape in enumerate(inner)}
            return rust.Struct(title, members, order="tuple")
        if name.name in (ARRAY, BUFFER):
            length = self.constants.value(name.length, place)
            if length < 1:
                raise place.error(f"{name} has no entries; give it a length of 1 or more")
            if name.name == BUFFER:
                return rust.TextBuffer(length - 1)
            item = inner[0]
            if type(item) is Many and item.fixed:  # The rows of a matrix lie end to end.
                length, item = length * len(item.initial), item.item
            self._limits.spend(length, str(name)[:60], place)
            return rust.array_of(rust.item_of(item, title), length)
        if name.name in _LISTS and len(inner) == 1:
            return Many(rust.item_of(inner[0], title))
        if name.name == "Option" and len(inner) == 1:
            return rust.Option(rust.item_of(inner[0], title))
        if name.name in _MAPS and len(inner) == 2:
            return Many(rust.Struct(title, {"key": inner[0], "value": inner[1]}))
        hint = suggestion(name.name, [*_LISTS, "Option", *_MAPS])
        raise place.error(f"the type {str(name)[:60]} is not read{hint}")

    def _named(self, name: TypeName, place: Node, user: Declaration | None) -> Shape:
        candidates = self.scope.candidates(name, user)
        package = name.path[-2] if len(name.path) > 1 and not is_from_horus(name) else ""
        is_declared_there = any(other.module == package for other in candidates)
        if package and not is_declared_there and is_installed(package):
            try:
                return rust_shape(generated_type(f"{package}/{name.name}"))
            except PairError as error:
                raise place.error(str(error)) from None
        if candidates:
            return self.shape(self.only(candidates))
        if self.is_standard(name.name) or name.name in HORUS_TYPES:
            require_known(self.scope, name, place, user)
        if name.name.lower() in _NUMBERS:
            return Number(_NUMBERS[name.name.lower()])
        if name.name in _STANDARD:
            return _STANDARD[name.name]
        if built_in := HORUS_TYPES.get(name.name):
            if not issubclass(built_in, Message) or built_in.wire.serialised:
                raise place.error(f"{name.name} has no fixed size, so it cannot be in a struct")
            return rust_shape(built_in)
        raise place.error(f"unknown type {name.name[:60]!r}{self._hint(name.name, user)}")

    def _hint(self, name: str, user: Declaration | None) -> str:
        if user and not user.is_yaml:
            return (
                "; list the file that defines it under msg_maps, "
                "or put `// horus-bridge: skip` above a struct that is no message"
            )
        if name.lower() in _OTHER_SPELLINGS:
            return f"; did you mean {_OTHER_SPELLINGS[name.lower()]!r}?"
        known = [*SCALARS, *_STANDARD, *self.scope.by_name, *HORUS_TYPES]
        return suggestion(name, known) or "; use f32, String or a HORUS type"


def _with_default(shape: Shape, member: Member, constants: Mapping[str, int]) -> Shape:
    if member.default is None:
        return shape
    if isinstance(shape, Many | Record):
        raise member.default.error("only a single number or text can have a default")
    names = {**constants, **dict(getattr(shape, "variants", ()))}
    return replace(shape, default=literal(member.default, FlatField(member.name, shape, names)))
