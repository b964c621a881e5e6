"""What the #[...] before a Rust item or field mean for its bytes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

from horus_bridge.convert.structs.tokens import NOTE, Token, spelling, split, words_in
from horus_bridge.convert.wire.rust_shapes import Order
from horus_bridge.documents import suggestion
from horus_bridge.messages.declare.fields import SCALARS

_NOTES = ("command", "skip")
# bincode sends no names, and never leaves a field out.
_HARMLESS = (
    *("rename", "rename_all", "rename_all_fields", "alias", "default"),
    *("deny_unknown_fields", "crate", "bound", "transparent", "expecting"),
)
# They write an array of over 32 entries as serde writes a shorter one.
_ARRAY_HELPERS = ("serde_arrays", "BigArray", "long_array")
_INTEGERS = {"usize": "u64", "isize": "i64", **{kind: kind for kind in SCALARS if kind[0] in "ui"}}


@dataclass
class Attributes:
    entries: list[Sequence[Token]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def take(self, tokens: Sequence[Token], at: int) -> int:
        """Collects those that start at `at`, and skips `pub`. Gives the position after them."""
        while at < len(tokens):
            token, following = tokens[at], tokens[at + 1 : at + 2]
            texts = [token.text, *(other.text for other in following)]
            if token.text == NOTE:
                if (note := token.inner[0].text) not in _NOTES:
                    raise token.error(f"unknown note {note[:40]!r}{suggestion(note, _NOTES)}")
                self.notes.append(note)
            elif texts == ["#", "["]:
                self._add(following[0].inner)
                at += 1
            elif texts == ["#", "!"]:  # It is about the file.
                at += 2
            elif token.text != "pub":
                break
            elif texts == ["pub", "("] and _is_scope(following[0].inner):
                at += 1
            at += 1
        return at

    def _add(self, entry: Sequence[Token]) -> None:
        if len(entry) == 2 and entry[0].text == "cfg_attr":
            conditional = split(entry[1].inner)[1:]
            self.entries += [entry if _is(part, "repr") else part for part in conditional]
        else:
            self.entries.append(entry)

    def _arguments(self, name: str) -> list[list[Token]]:
        found = (entry for entry in self.entries if len(entry) == 2 and entry[0].text == name)
        return [argument for entry in found for argument in split(entry[1].inner) if argument]

    @property
    def is_left_out(self) -> bool:
        return "skip" in self.notes or "test" in map(spelling, self._arguments("cfg"))

    @property
    def marks_message(self) -> bool:
        derived = {word for argument in self._arguments("derive") for word in words_in(argument)}
        return bool(derived & {"Serialize", "Deserialize"} or self.notes)

    def representation(self) -> tuple[Order, str]:
        """The order of a struct's fields, and the integer type of an enum."""
        for condition in self._arguments("cfg_attr"):
            raise condition[0].error("a repr under cfg_attr may or may not apply; write it plainly")
        arguments = {spelling(argument): argument[0] for argument in self._arguments("repr")}
        is_c = "C" in arguments or any(_is(entry, "fixed") for entry in self.entries)
        is_packed = bool(arguments.keys() & {"packed", "packed(1)"})
        known = ["C", "Rust", "transparent", *_INTEGERS, *["packed", "packed(1)"] * is_c]
        for text, token in arguments.items():
            if text not in known:
                raise token.error(
                    f"repr({text[:40]}) is not read; use repr(C), repr(C, packed) or none"
                )
        kinds = [_INTEGERS[text] for text in arguments if text in _INTEGERS] + ["i32"] * is_c
        return "packed" if is_packed else "c" if is_c else "rust", next(iter(kinds), "")

    def check_serde(self, written_type: str = "") -> None:
        for argument in self._arguments("serde"):
            key, helper = argument[0].text, argument[-1].text.strip('"').rpartition("::")[2]
            helpers = _ARRAY_HELPERS if written_type.startswith("[") else ("serde_bytes",)
            if key not in _HARMLESS and not (key == "with" and helper in helpers):
                raise argument[0].error(
                    f"serde({spelling(argument)[:60]}) changes the bytes in a way that is not "
                    "read; remove it, or declare in YAML what is sent"
                )
        for entry in self.entries:
            if _is(entry, "serde_as"):
                raise entry[0].error("serde_as is not read; declare in YAML what is sent")

    def check_unconditional(self) -> None:
        for argument in self._arguments("cfg"):
            raise argument[0].error(
                "what is under #[cfg] may or may not be in the type; declare the type in YAML"
            )


def _is(entry: Sequence[Token], name: str) -> bool:
    return bool(entry) and entry[0].text == name


def _is_scope(tokens: Sequence[Token]) -> bool:
    """As in pub(crate), and not a public field that is a tuple."""
    return _is(tokens, "in") or spelling(tokens) in ("crate", "super", "self")
