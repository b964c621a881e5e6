"""Compiles a rule that names a via."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from horus_bridge.convert.tables.draft import Draft
from horus_bridge.convert.tables.sides import FoundField, common_path
from horus_bridge.convert.vias import ALL_VIAS
from horus_bridge.convert.vias.via import FieldPath, Signature, Value, Via, signature_of
from horus_bridge.convert.wire.code import tuple_of
from horus_bridge.convert.wire.columns import Columns
from horus_bridge.convert.wire.shapes import Number, Record, describe
from horus_bridge.documents import Node, suggestion


def find_via(draft: Draft, node: Node, horus: list[FoundField], ros: list[FoundField]) -> Via:
    name = node.text().lower()
    named = [via for via in (*draft.pair.vias, *ALL_VIAS) if via.name == name]
    if not named:
        hint = suggestion(name, (via.name for via in ALL_VIAS))
        raise node.error(f"unknown via {node.value!r}{hint or '; docs/tables.md lists them'}")
    for via in named:
        if _fit(via.horus, horus) and _fit(via.ros, ros):
            return via
    raise node.error(
        f"via {name} goes between ({_declared(named[0].horus)}) in HORUS and "
        f"({_declared(named[0].ros)}) in ROS, and these fields are ({_found(horus)}) and "
        f"({_found(ros)}); check both paths"
    )


def takes_columns(draft: Draft, node: Node) -> bool:
    named = [via for via in ALL_VIAS if via.name == str(node.value).lower()]
    return all(via.takes_columns for via in named)


def _fit(declared: list[Value], fields: list[FoundField]) -> bool:
    kinds = [describe(field.leaf.shape) for field in fields]
    return len(declared) == len(kinds) and all(map(Value.takes, declared, kinds))


def _declared(declared: list[Value]) -> str:
    return ", ".join(f"{value.name}: {value.kind}" for value in declared)


def _found(fields: list[FoundField]) -> str:
    return ", ".join(f"{field.leaf.path}: {describe(field.leaf.shape)}" for field in fields)


def call_via(draft: Draft, node: Node, given: list[FoundField], wanted: list[FoundField]) -> None:
    code, (horus, ros) = draft.code, draft.horus_and_ros(given, wanted)
    via = find_via(draft, node, horus, ros)
    function = via.to_ros if draft.to_ros else via.to_horus
    if function is None:
        raise node.error(f"via {via.name} works one way; add `only: ros_to_horus`")
    inputs = [field.read(carries=via.to_ros is not None) for field in given]
    call = _call(draft, via, function, inputs, given, ros)
    results = [code.variable(field.hint) for field in wanted]
    _assign(draft, node, signature_of(function), results, call, given)
    for result, field in zip(results, wanted, strict=True):
        if shape := field.list_of(Record):
            default = code.constant(shape.item.default, f"default {field.leaf.path}")
            code.line(f"{result} = {code.call(_with_defaults, result, default)}")
        field.write(node, result)
    path = common_path(given)
    draft.lost += [] if draft.to_ros else via.loses
    for key, how in getattr(function, "changes", {}).items():
        draft.changed[key.replace("{}", path)] = how


def _call(
    draft: Draft,
    via: Via,
    function: Callable[..., Any],
    inputs: list[str],
    given: list[FoundField],
    ros: list[FoundField],
) -> str:
    code, names, arguments = draft.code, iter(inputs), []
    for parameter in signature_of(function).parameters:
        if isinstance(parameter, Value):
            arguments.append(_grouped(parameter, names))
        elif parameter is FieldPath:
            arguments.append(code.constant(path := common_path(given), f"path {path}"))
        else:
            arguments.append(code.constant(_item_type(via, ros), "item type"))
    return code.call(function, "context", *arguments)


def worked_out_again(
    draft: Draft, node: Node, horus: list[FoundField], ros: list[FoundField]
) -> str:
    """What a via that works one way would make of the ROS fields being sent. Empty for others."""
    via = find_via(draft, node, horus, ros)
    inputs = [field.message.values.get(field.position, "") for field in ros]
    return (
        "" if via.to_ros or not all(inputs) else _call(draft, via, via.to_horus, inputs, ros, ros)
    )


def _assign(
    draft: Draft,
    node: Node,
    signature: Signature,
    results: list[str],
    call: str,
    given: list[FoundField],
) -> None:
    names = _grouped(signature.result, iter(results))
    if not signature.repeats:
        draft.code.line(f"{names} = {call}")
        return
    if given[0].message.prefix.endswith("[]"):
        raise node.error(
            f"via {node.text().lower()} makes several messages, so it cannot be under `fields:`"
        )
    draft.code.enter(f"for {names} in {call}:")
    draft.repeats = True


def _grouped(value: Value, names: Iterator[str]) -> str:
    """The next names, in the tuples that the via declares."""
    return next(names) if value.kind else tuple_of(_grouped(part, names) for part in value.parts)


def _item_type(via: Via, ros: list[FoundField]) -> Any:
    field = next(f for value, f in zip(via.ros, ros, strict=True) if value.kind == "number[]")
    shape = field.list_of(Number)
    assert shape and isinstance(shape.item, Number)
    return shape.item.dtype


def _with_defaults(entries: Any, default: tuple[Any, ...]) -> Sequence[Any]:
    if type(entries) is Columns:
        return Columns(entries.length, entries.values + default[len(entries.values) :])
    return [entry + default[len(entry) :] for entry in entries]
