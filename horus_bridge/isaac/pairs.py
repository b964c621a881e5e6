"""The pairs of an Isaac struct and a ROS type. To the table compiler, Isaac is the HORUS side."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from horus_bridge import documents
from horus_bridge.convert.catalog import built_in_files
from horus_bridge.convert.errors import PairError
from horus_bridge.convert.pair import Codec, Direction, Pair
from horus_bridge.convert.tables.compiler import compile_table
from horus_bridge.convert.tables.reader import Table, read_table
from horus_bridge.convert.wire.ros_types import STRING
from horus_bridge.documents import Mistakes, Node
from horus_bridge.isaac.json_form import JsonForm
from horus_bridge.isaac.schemas import Struct
from horus_bridge.isaac.shapes import StructShape
from horus_bridge.isaac.vias import VIAS

WAYS = {Direction.TO_ROS: "isaac_to_ros", Direction.TO_HORUS: "ros_to_isaac"}
_OWN_KEYS = ("keys", "parallel", "command", "horus_type")


@dataclass(frozen=True)
class IsaacTable:
    table: Table
    # For each route key that it reads, when it is required: always, never, or one of WAYS.
    keys: Mapping[str, str]
    # Lists whose entries belong together.
    parallel: tuple[str, ...]
    is_command: bool
    # The HORUS type of a route that names none, where the ROS type's usual one would be wrong.
    horus_type: str

    @property
    def struct_name(self) -> str:
        return self.table.horus.text()


@functools.cache
def tables() -> list[IsaacTable]:
    mistakes = Mistakes()
    files = sorted((built_in_files()[0].parent / "isaac").glob("*.yaml"))
    if not files:
        raise PairError("the Isaac tables are missing from msg_maps; install horus_bridge again")
    entries = [node for file in files for node in documents.load(file, mistakes).entries()]
    found = [_read(node, mistakes) for node in entries]
    mistakes.raise_any()
    return found


def _read(node: Node, mistakes: Mistakes) -> IsaacTable:
    usual = {key.replace("isaac", "horus"): value for key, value in node.mapping().items()}
    own = {key: usual.pop(key, replace(node, value=None)) for key in _OWN_KEYS}
    if way := usual.get("direction"):
        usual["direction"] = replace(way, value=way.text().replace("isaac", "horus"))
    return IsaacTable(
        read_table(replace(node, value=usual), mistakes),
        {name: when.text() for name, when in own["keys"].mapping().items()},
        tuple(entry.text() for entry in own["parallel"].entries()),
        bool(own["command"].value) and own["command"].flag(),
        str(own["horus_type"].value or ""),
    )


@dataclass(frozen=True, kw_only=True)
class IsaacPair(Pair):
    """`horus` only bears the struct's name."""

    struct: Struct = field(compare=False)
    # Both are None for JSON.
    table: IsaacTable | None = field(default=None, compare=False)
    shape: StructShape | None = field(default=None, compare=False)

    @property
    def vias(self) -> Sequence[Any]:
        return VIAS

    @property
    def horus_title(self) -> str:
        return f"Isaac's {self.horus.__name__}"

    def ends(self, direction: Direction) -> tuple[Codec, Codec]:
        assert self.shape
        isaac, ros = self.shape.codec, Codec.of_ros(self.ros)
        return (isaac, ros) if direction is Direction.TO_ROS else (ros, isaac)

    def way_round(self, direction: Direction) -> str:
        return f"use `ros_type: {STRING}` (JSON)" if direction is Direction.TO_ROS else ""


def table_pair(struct: Struct, entry: IsaacTable) -> IsaacPair:
    table, shape = entry.table, StructShape(struct, entry.parallel)
    build = functools.partial(compile_table, table)
    usual = _stand_in(struct), table.ros_name, build, table.directions, table.note
    return IsaacPair(*usual, struct=struct, table=entry, shape=shape)


def json_pair(struct: Struct, is_command: bool = False) -> IsaacPair:
    form, note = JsonForm(struct, is_command), "as JSON with the schema's field names"
    return IsaacPair(
        _stand_in(struct), STRING, lambda _, way: form.conversion(way), note=note, struct=struct
    )


def _stand_in(struct: Struct) -> Any:
    return type(struct.name, (), {"is_command": False})
