"""The user's Cap'n Proto schemas, as types that can be walked by name."""

from __future__ import annotations

import functools
import re
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import capnp

from horus_bridge.convert.errors import PairError
from horus_bridge.documents import suggestion

_MAX_FILES, _PATIENCE_S = 1000, 60
# pycapnp aborts its process on some mistakes in a schema, so another process reads them first.
_TRIAL = """
import sys, capnp
parser = capnp.SchemaParser()
for file in sys.argv[4:]:
    parser.load(file, imports=sys.argv[1:4])
    print(flush=True)
"""


@dataclass(eq=False)
class Type:
    """`kind` is Cap'n Proto's word for it, such as float32, text, enum, list or struct."""

    kind: str
    schema: Any = None
    item: Type | None = None
    default: Any = 0

    @functools.cached_property
    def name(self) -> str:
        return str(self.schema.node.displayName).rpartition(":")[2]

    @functools.cached_property
    def enumerants(self) -> dict[int, str]:
        return {number: name for name, number in self.schema.enumerants.items()}

    @functools.cached_property
    def choices(self) -> tuple[str, ...]:
        """The fields of its union, of which a message has one."""
        return tuple(self.schema.union_fields)

    @functools.cached_property
    def fields(self) -> dict[str, Type]:
        found = {}
        for field in self.schema.fields_list:
            proto = field.proto
            if proto.which() == "group":
                found[proto.name] = Type("struct", field.schema)
                continue
            type_ = found[proto.name] = _type_of(proto.slot.type, field, "schema")
            if type_.kind.startswith(("bool", "int", "uint", "float", "enum", "text")):
                type_.default = getattr(proto.slot.defaultValue, type_.kind)
        return found


def _type_of(declared: Any, owner: Any, attribute: str) -> Type:
    """pycapnp gives a schema only for a list, a struct or an enum, and raises for the rest."""
    kind = str(declared.which())
    if kind == "list":
        schema = getattr(owner, attribute)
        return Type(kind, item=_type_of(declared.list.elementType, schema, "elementType"))
    return Type(kind, getattr(owner, attribute) if kind in ("struct", "enum") else None)


class Struct:
    """A struct that can be a whole message."""

    def __init__(self, module: Any) -> None:
        self.module, self.type = module, Type("struct", module.schema)
        self.name = self.type.name
        # The header holds it as a signed number.
        self.id = (int(module.schema.node.id) + (1 << 63)) % (1 << 64) - (1 << 63)


class Schemas:
    """Every struct in a folder. A file that does not compile costs only its own."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.faults = folder, dict[str, str]()
        files = sorted(str(path) for path in folder.glob("*.capnp"))
        if not 0 < len(files) <= _MAX_FILES:
            raise PairError(
                f"{folder} has {len(files)} .capnp files; name the messages folder of your SDK, "
                "by a path that starts from the config's folder"
            )
        imports = [str(path) for path in (folder, folder.parent, Path(capnp.__file__).parents[1])]
        self._parser, self._structs = capnp.SchemaParser(), dict[str, list[Struct]]()
        for file in list(self._sound_files(files, imports)):
            for struct in _structs_in(self._parser.load(file, imports=imports)):
                self._structs.setdefault(struct.name, []).append(struct)

    def __iter__(self) -> Iterator[str]:
        return iter(self._structs)

    def struct(self, name: str) -> Struct:
        """The ending Proto may be left out."""
        found = self._structs.get(name) or self._structs.get(f"{name}Proto")
        if not found:
            faults = [f"; {file} does not compile: {why}" for file, why in self.faults.items()]
            hint = "".join(faults[:3]) or suggestion(name, self._structs)
            raise PairError(f"the schemas in {self.folder} have no struct {name}{hint}")
        if len(found) > 1:
            raise PairError(f"several files in {self.folder} declare {name}; keep one of them")
        return found[0]

    def _sound_files(self, files: list[str], imports: list[str]) -> Iterator[str]:
        while files:
            try:
                trial = subprocess.run(
                    [sys.executable, "-c", _TRIAL, *imports, *files],
                    capture_output=True,
                    # It must import nothing from the working directory.
                    cwd="/",
                    timeout=_PATIENCE_S,
                    check=False,
                )
            except subprocess.TimeoutExpired:
                raise PairError(f"compiling {self.folder} takes over {_PATIENCE_S} s") from None
            sound = trial.stdout.count(b"\n")
            yield from files[:sound]
            if sound < len(files):
                errors = trial.stderr.decode(errors="replace")
                causes = re.findall(r"([^/\s]+):\d+: failed: (.*)", errors)
                why = f"{causes[0][1]} (in {causes[0][0]})" if causes else errors.strip()[-200:]
                self.faults[Path(files[sound]).name] = why
            files = files[sound + 1 :]


def _structs_in(module: Any) -> Iterator[Struct]:
    for nested in module.schema.node.nestedNodes:
        member = getattr(module, nested.name, None)
        if hasattr(member, "new_message"):
            yield Struct(member)
            yield from _structs_in(member)
