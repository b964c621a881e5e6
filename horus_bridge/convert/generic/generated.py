"""A HORUS type and its `horus_msgs` message, field for field."""

from __future__ import annotations

from typing import Any

from horus_bridge.convert.errors import PairError
from horus_bridge.convert.generic.interfaces import carried_leaves
from horus_bridge.convert.generic.stamps import checked_reader
from horus_bridge.convert.pair import Conversion, Direction, Pair
from horus_bridge.convert.wire.code import Code
from horus_bridge.convert.wire.ros_types import GENERATED_PACKAGE, install_hint
from horus_bridge.convert.wire.shapes import Record, describe


def _signature(record: Record) -> list[Any]:
    return [
        (
            leaf.path,
            describe(leaf.shape),
            _signature(item)
            if isinstance(item := getattr(leaf.shape, "item", None), Record)
            else None,
        )
        for leaf in carried_leaves(record)
    ]


def as_generated(pair: Pair, direction: Direction) -> Conversion:
    source, target = pair.ends(direction)
    if _signature(source.record) != _signature(target.record):
        raise PairError(
            f"{pair.ros} has other fields than the HORUS type: {install_hint(GENERATED_PACKAGE)}"
        )
    code = Code("payload, context")
    names = code.unpack(
        code.call(checked_reader(source), "payload", "context"), len(source.record.leaves)
    )
    leaves = _copied(code, source.record, target.record, names)
    code.line(f"return ({code.call(target.write, 'context', *leaves)},)")
    return Conversion(code.build(f"{pair} {direction.value}"))


def _copied(code: Code, source: Record, target: Record, names: list[str]) -> list[str]:
    """The target's leaves. The two differ only in HORUS's count fields."""
    leaves = []
    for leaf in target.leaves:
        position = source.index.get(leaf.path)
        if position is None:
            leaves.append("0")
            continue
        given, wanted = (
            getattr(shape, "item", None) for shape in (source.leaves[position].shape, leaf.shape)
        )
        if isinstance(given, Record) and isinstance(wanted, Record):
            inner = [code.variable() for _ in given.leaves]
            entry = ", ".join(_copied(code, given, wanted, inner))
            leaves.append(f"[({entry},) for {', '.join(inner)}, in {names[position]}]")
        else:
            leaves.append(names[position])
    return leaves
