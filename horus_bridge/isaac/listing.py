"""The Isaac pairs that `horus-bridge types` shows."""

from __future__ import annotations

import contextlib

from horus_bridge.convert.errors import PairError
from horus_bridge.convert.pair import Pair
from horus_bridge.isaac.pairs import json_pair, table_pair, tables
from horus_bridge.isaac.schemas import Schemas


def pairs_named(schemas: Schemas, name: str) -> list[Pair]:
    """Those of one struct, or for the name "isaac" every table's."""
    wanted = [s for s in schemas if name.lower() in (s.lower(), s.lower().removesuffix("proto"))]
    found: list[Pair] = []
    for entry in tables():
        if name.lower() == "isaac" or entry.struct_name in wanted:
            # Another version of the SDK may lack the struct, or give it other fields.
            with contextlib.suppress(PairError):
                found.append(table_pair(schemas.struct(entry.struct_name), entry))
    return found or [json_pair(schemas.struct(struct)) for struct in wanted]
