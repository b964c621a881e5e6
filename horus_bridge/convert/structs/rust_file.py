"""Finds the types in a Rust source file: message! blocks, structs, enums, aliases, constants."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from horus_bridge.convert.structs.attributes import Attributes
from horus_bridge.convert.structs.declarations import (
    GLOB,
    Declaration,
    Member,
    TypeName,
    Variant,
    positional,
    type_name,
)
from horus_bridge.convert.structs.origins import module_of
from horus_bridge.convert.structs.tokens import Token, spelling, split, tokenise
from horus_bridge.documents import DocumentError, read_bytes

_BY_HAND = {
    "Drop": "HORUS sends it as bincode whatever its fields are",
    "Serialize": "its bytes are unknown",
}


@dataclass
class RustFile:
    declarations: list[Declaration] = field(default_factory=list)
    skipped: list[Declaration] = field(default_factory=list)
    # The expression of each constant. One within `impl Name` is `Name::CONSTANT`.
    constants: dict[str, list[Sequence[Token]]] = field(default_factory=dict)


def read_rust_file(path: Path) -> RustFile:
    raw = read_bytes(path)
    try:
        text = raw.decode("utf-8-sig")
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise DocumentError(f"{path}:{line}: Rust source is UTF-8, and this is not") from None
    scanner = _Scanner()
    scanner.scan(tokenise(text, str(path)), module_of(path))
    for declared in scanner.found.declarations:
        declared.fault = declared.fault or scanner.by_hand.get(declared.name)
    if not scanner.has_messages:
        # Then its plain structs are what it was listed for.
        for declared in scanner.plain:
            declared.is_message = True
    return scanner.found


class _Scanner:
    """Passes over code, and so needs no grammar of expressions."""

    def __init__(self) -> None:
        self.found = RustFile()
        self.by_hand: dict[str, DocumentError] = {}
        self.plain: list[Declaration] = []
        self.has_messages = False

    def scan(self, tokens: Sequence[Token], module: str, owner: str = "") -> None:
        at = 0
        while at < len(tokens):
            attributes = Attributes()
            start = attributes.take(tokens, at)
            ends = (n for n in range(start, len(tokens)) if tokens[n].text in (";", "{"))
            at = next(ends, len(tokens)) + 1
            item = tokens[start:at]
            if item and not attributes.is_left_out:
                self._item(item, attributes, module, owner)
            elif macro := item and _macro_in(item):
                for name in macro[2].inner:
                    self._skip(name, attributes, module)
            elif len(item) > 1 and item[0].text in ("struct", "enum", "type"):
                self._skip(item[1], attributes, module)

    def _skip(self, name: Token, attributes: Attributes, module: str) -> None:
        if name.is_name and "skip" in attributes.notes:
            self.found.skipped.append(Declaration(name.name, name.place, module=module))

    def _item(self, item: Sequence[Token], attributes: Attributes, module: str, owner: str) -> None:
        texts = [token.text for token in item]
        is_named = len(item) > 1 and item[1].is_name
        if texts[0] in ("struct", "enum"):
            if not is_named:
                raise item[0].error(f"this {texts[0]} has no name")
            fill = _struct if texts[0] == "struct" else _enum
            self.plain.append(self._declare(item[1], item[2:], attributes, module, fill))
            self.has_messages |= attributes.marks_message
        elif macro := _macro_in(item):
            self._macro(macro, attributes, module)
            self.has_messages = True
        elif texts[0] == "type" and is_named and not owner:
            self._declare(item[1], item[2:], attributes, module, _alias)
        elif texts[0] == "use":
            self._imports([token for token in item[1:] if token.text != ";"], (), module)
        elif texts[0] == "const" and is_named and "=" in texts:
            name = f"{owner}::{texts[1]}" if owner else texts[1]
            self.found.constants.setdefault(name, []).append(item[texts.index("=") + 1 : -1])
        elif texts[0] in ("impl", "trait") and len(item) > 2:
            if texts[-3] == "for" and (why := _BY_HAND.get(texts[-4])):
                self.by_hand[texts[-2]] = item[0].error(
                    f"{texts[-2]} has its own {texts[-4]}, so {why}; send a plain struct"
                )
            self.scan(item[-1].inner, module, texts[-2])
        elif texts[-1] == "{" and texts[0] != "macro_rules":
            self.scan(item[-1].inner, texts[1] if texts[0] == "mod" else module)

    def _declare(
        self,
        name: Token,
        body: Sequence[Token],
        attributes: Attributes,
        module: str,
        fill: Callable[[Declaration, Sequence[Token]], None],
    ) -> Declaration:
        declared = Declaration(name.name, name.place, module=module)
        declared.is_command = "command" in attributes.notes
        declared.is_message = attributes.marks_message
        try:
            declared.order, declared.tag_kind = attributes.representation()
            attributes.check_serde()
            if body and body[0].text == "<":
                declared.is_message = False
                raise name.error(f"{name.name} is generic; declare the type that is sent in YAML")
            fill(declared, body)
        except DocumentError as error:
            declared.fault = error
        self.found.declarations.append(declared)
        return declared

    def _macro(self, call: Sequence[Token], outer: Attributes, module: str) -> None:
        kind, tokens, at = call[0].text, call[2].inner, 0
        while at < len(tokens):
            attributes = Attributes(notes=list(outer.notes))
            start = attributes.take(tokens, at)
            item, at = tokens[start : start + 2], start + 2
            if len(item) < 2 or not item[0].is_name or item[1].text != "{":
                raise (item or tokens[-1:])[0].error(
                    f"cannot read this {kind}!; each entry is Name {{ ... }}"
                )
            if attributes.is_left_out:
                self._skip(item[0], attributes, module)
                continue
            if kind == "message":
                self._declare(item[0], item[1:], attributes, module, _struct).is_message = True
                continue
            # Such as NameRequest. A node's topics should not depend on its services being read.
            parts = item[1].inner
            for part, body in zip(parts[::2], parts[1::2], strict=False):
                name = replace(part, text=item[0].name + part.text.title())
                self._declare(name, [body], Attributes(), module, _struct)

    def _imports(self, tokens: Sequence[Token], prefix: tuple[str, ...], module: str) -> None:
        words = [token for token in tokens if token.text != "::"]
        path = (*prefix, *(token.name for token in words))
        if words and words[-1].text == "{":
            for part in split(words[-1].inner):
                self._imports(part, path[:-1], module)
        elif words and (words[-1].is_name or words[-1].text == GLOB) and len(path) > 1:
            is_renamed = path[-2] == "as" and len(path) > 2
            steps = path[:-2] if is_renamed else path
            target = TypeName(steps[:-1] if steps[-1] == "self" and len(steps) > 1 else steps)
            name = path[-1] if is_renamed else target.name
            self.found.declarations.append(
                Declaration(name, words[-1].place, alias=target, module=module, is_message=False)
            )


def _macro_in(item: Sequence[Token]) -> Sequence[Token]:
    """The name, the ! and the brackets of one of HORUS's macros."""
    call = item[-4:-1] if item[-1].text == ";" else item[-3:]
    is_ours = len(call) == 3 and call[0].text in ("message", "service", "action")
    return call if is_ours and call[1].text == "!" else ()


def _alias(declared: Declaration, body: Sequence[Token]) -> None:
    declared.is_message = False
    declared.alias = type_name(body[1:-1], declared.place)


def _struct(declared: Declaration, body: Sequence[Token]) -> None:
    texts = [token.text for token in body]
    if texts not in (["{"], ["(", ";"], [";"]):
        raise declared.place.error(f"cannot read the struct {declared.name}: no fields follow it")
    declared.members = tuple(_members(body[0]))


def _members(group: Token) -> Iterator[Member]:
    for index, part in enumerate(split(group.inner)):
        attributes = Attributes()
        tokens = part[attributes.take(part, 0) :]
        first = (tokens or part or [group])[0]
        name, written = positional(index), ""
        if group.text == "{":
            if len(tokens) < 3 or not first.is_name or tokens[1].text != ":":
                raise first.error("cannot read this field; write it as name: Type,")
            # A goal's field may end in `= default`.
            name, tokens = first.name, split(tokens[2:], "=")[0]
            written = f"{first.text}:{spelling(tokens)}"
        if "skip" in attributes.notes:
            raise first.error("a field cannot be skipped, since it is among the type's bytes")
        attributes.check_unconditional()
        attributes.check_serde(spelling(tokens))
        yield Member(name, type_name(tokens, first.place), first.place, written)


def _enum(declared: Declaration, body: Sequence[Token]) -> None:
    if len(body) != 1 or not body[0].inner:
        raise declared.place.error(f"cannot read the enum {declared.name}: it has no variants")
    variants = []
    for part in split(body[0].inner, angles=False):
        attributes = Attributes()
        tokens = part[attributes.take(part, 0) :]
        rest = [token.text for token in tokens[1:]]
        is_known = rest in ([], ["("], ["{"]) or (rest[0] == "=" and len(rest) > 1)
        if not (tokens and tokens[0].is_name and is_known):
            raise (tokens or body)[0].error("cannot read this variant; check the commas")
        attributes.check_unconditional()
        attributes.check_serde()
        members = tuple(_members(tokens[1])) if len(rest) == 1 else ()
        variants.append(Variant(tokens[0].name, tokens[0].place, members, tuple(tokens[2:])))
    declared.variants = tuple(variants)
