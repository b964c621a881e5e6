"""What a YAML or Rust file says about a type, before its names are looked up."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from horus_bridge.convert.structs.tokens import Token, spelling, split
from horus_bridge.convert.wire.rust_shapes import Order
from horus_bridge.documents import DocumentError, Node

MAX_NESTING = 16
ARRAY, TUPLE, BUFFER, GLOB = "[]", "()", "str<>", "*"


@dataclass(frozen=True)
class TypeName:
    """A path such as std::vec::Vec with its arguments, or an ARRAY, a TUPLE or a text BUFFER."""

    path: tuple[str, ...]
    arguments: tuple[TypeName, ...] = ()
    length: tuple[Token, ...] = ()

    @property
    def name(self) -> str:
        return self.path[-1]

    def __str__(self) -> str:
        """As rustfmt writes it."""
        arguments = ", ".join(map(str, self.arguments))
        if self.name in (ARRAY, BUFFER):
            return f"[{arguments or 'u8'}; {spelling(self.length)}]"
        if self.name == TUPLE:
            return f"({arguments}{',' * (len(self.arguments) == 1)})"
        return "::".join(self.path) + (f"<{arguments}>" if arguments else "")


@dataclass(frozen=True)
class Member:
    name: str
    type: TypeName
    place: Node
    # `name:Type` as the source has it, where that is known.
    written: str = ""
    default: Node | None = None
    used: str = ""


@dataclass(frozen=True)
class Variant:
    name: str
    place: Node
    members: tuple[Member, ...] = ()
    value: tuple[Token, ...] = ()


@dataclass(eq=False)
class Declaration:
    """A struct; with `variants` an enum; with `alias` another name for a type."""

    name: str
    place: Node
    members: tuple[Member, ...] = ()
    variants: tuple[Variant, ...] = ()
    alias: TypeName | None = None
    # None where YAML does not say.
    order: Order | None = None
    # The integer type in an enum's repr.
    tag_kind: str = ""
    module: str = ""
    constants: Mapping[str, int] = field(default_factory=dict)
    is_command: bool = False
    # False for what a Rust file holds beside its messages. Its faults count only if it is used.
    is_message: bool = True
    is_yaml: bool = False
    layout_hash: int = 0
    fault: DocumentError | None = None

    @property
    def where(self) -> str:
        return f"{self.place.file}:{self.place.line}"


def positional(index: int) -> str:
    """The name of a tuple's field."""
    return f"item{index}"


def type_name(tokens: Sequence[Token], place: Node, depth: int = 0) -> TypeName:
    """Rust's syntax, and our own `f64[3]` and `str<32>`."""
    if depth > MAX_NESTING:
        raise place.error(f"a type nests past the limit of {MAX_NESTING} levels")
    texts = [token.text for token in tokens]

    def inner(part: Sequence[Token]) -> TypeName:
        return type_name(part, place, depth + 1)

    if len(texts) > 1 and texts[-1] == "[" and texts[0] != "&":
        return TypeName((ARRAY,), (inner(tokens[:-1]),), tokens[-1].inner)
    if texts == ["["] and len(parts := split(tokens[0].inner, ";", angles=False)) == 2:
        return TypeName((ARRAY,), (inner(parts[0]),), tuple(parts[1]))
    if texts == ["("]:
        entries = tuple(map(inner, split(tokens[0].inner)))
        is_grouping = len(entries) == 1 and tokens[0].inner[-1].text != ","
        return entries[0] if is_grouping else TypeName((TUPLE,), entries)
    if len(texts) == 4 and (texts[0].lower(), texts[1], texts[3]) == ("str", "<", ">"):
        return TypeName((BUFFER,), length=(tokens[2],))
    end = texts.index("<") if "<" in texts and texts[-1] == ">" else len(texts)
    segments = [part for part in split(tokens[:end], "::") if part]
    if not segments or not all(len(part) == 1 and part[0].is_name for part in segments):
        raise place.error(
            f"cannot read the type {spelling(tokens)[:60]!r}; "
            "use one such as f32, [f64; 3], String, Vec<u8>, Option<u32> or Pose2D"
        )
    path = tuple(part[0].name for part in segments)
    return TypeName(path, tuple(map(inner, split(tokens[end + 1 : -1]))))


def layout_hashes(declaration: Declaration) -> tuple[int, ...]:
    """What HORUS's `Name::topic` may have stored: a hash of the fields' names and spellings."""
    if declaration.variants:
        return ()
    tidy = [f"{member.name}:{member.type}" for member in declaration.members]
    written = [m.written or text for m, text in zip(declaration.members, tidy, strict=True)]
    found = [_fnv1a("|".join([declaration.name, *fields])) for fields in (written, tidy)]
    return tuple(filter(None, dict.fromkeys([*found, declaration.layout_hash])))


def _fnv1a(text: str) -> int:
    value = 0x811C9DC5
    for byte in text.encode():
        value = (value ^ byte) * 0x01000193 & 0xFFFFFFFF
    return value
