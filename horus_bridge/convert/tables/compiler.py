"""Compiles one direction of a table into a function."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from horus_bridge.convert.pair import Conversion, Direction, Pair
from horus_bridge.convert.tables import headers, values
from horus_bridge.convert.tables.reader import Rule, Table
from horus_bridge.convert.tables.sides import Place, Source, Target
from horus_bridge.convert.vias import ALL_VIAS
from horus_bridge.convert.vias.motion import thin
from horus_bridge.convert.vias.via import Via
from horus_bridge.convert.wire.code import Code, tuple_of
from horus_bridge.convert.wire.shapes import Many, Number, Record, describe
from horus_bridge.documents import Mistakes, Node, suggestion


def compile_table(table: Table, pair: Pair, direction: Direction) -> Conversion:
    """Raises DocumentError with every mistake in the table."""
    return _Compiler(table, pair, direction).conversion()


def _chunks(entries: list[Any], size: int, keep_empty: bool) -> Iterator[list[Any]]:
    for start in range(0, len(entries) or keep_empty, size):
        yield entries[start : start + size]


def _padded(records: list[tuple[Any, ...]], default: tuple[Any, ...]) -> list[tuple[Any, ...]]:
    return [record + default[len(record) :] for record in records]


def _list_at(places: list[Place], item: type) -> Many | None:
    shape = places[0].leaf.shape
    return (
        shape
        if len(places) == 1 and isinstance(shape, Many) and isinstance(shape.item, item)
        else None
    )


def _kinds(places: list[Place]) -> str:
    return " ".join(describe(place.leaf.shape) for place in places)


class _Compiler:
    def __init__(self, table: Table, pair: Pair, direction: Direction) -> None:
        self._table, self._pair, self._direction = table, pair, direction
        self._to_ros = direction is Direction.TO_ROS
        self._code, self._mistakes = Code("payload, context"), Mistakes()
        self._lost: list[str] = []
        self._filled: list[str] = []
        self._repeats = False

    def conversion(self) -> Conversion:
        code, (reads, writes) = self._code, self._pair.ends(self._direction)
        names = code.unpack(code.call(reads.read, "payload"), len(reads.record.leaves))
        headers.check_age(code, reads.record, names)
        source, target = Source(code, reads.record, names), Target(code, writes.record)
        if self._table.split and not self._to_ros:
            with self._mistakes.collecting():
                self._split(self._table.split, source, target)
        for path, node in self._table.constants[self._direction].items():
            with self._mistakes.collecting():
                self._constant(node, target.find(path, node))
        result = self._message(self._table.rules, source, target, headers.Header())
        self._mistakes.raise_any()
        payload = code.call(writes.write, "context", *result)
        code.line(f"yield {payload}" if self._repeats else f"return ({payload},)")
        function = code.build(f"{self._pair} {self._direction.value}")
        return Conversion(
            function, *(tuple(dict.fromkeys(found)) for found in (self._lost, self._filled))
        )

    def _message(
        self, rules: Sequence[Rule], source: Source, target: Target, outer: headers.Header
    ) -> list[str]:
        rules = [rule for rule in rules if self._direction in rule.directions]
        for rule in rules:
            with self._mistakes.collecting():
                if rule.fields is None:
                    self._apply(rule, *self._places(rule, source, target))
        # Lists come last, since their entries inherit the header.
        header = headers.complete(target, self._to_ros, self._table.frameless, outer)
        for rule in rules:
            with self._mistakes.collecting():
                if rule.fields is not None:
                    self._each_entry(rule, *self._places(rule, source, target), header)
        source.guard_surplus(self._pair.horus.is_command)
        self._lost[:0], self._filled[:0] = source.lost(), target.filled()
        return target.expressions()

    def _places(
        self, rule: Rule, source: Source, target: Target
    ) -> tuple[list[Place], list[Place]]:
        ours, theirs = (rule.horus, rule.ros) if self._to_ros else (rule.ros, rule.horus)
        return (
            [place for path in ours for place in source.find(path, rule.node, rule.optional)],
            [place for path in theirs for place in target.find(path, rule.node)],
        )

    def _read(self, place: Place) -> str:
        assert isinstance(place.side, Source)
        place.side.used.add(place.position)
        return place.side.values[place.position]

    def _write(self, node: Node, place: Place, expression: str) -> None:
        side, leaf = place.side, place.leaf
        if isinstance(leaf.shape, Number) and leaf.shape.derived:
            raise node.error(
                f"{leaf.path} follows from its array; leave it out, or add `only: horus_to_ros`"
            )
        if place.position in side.values or place.position in side.entries:
            raise node.error(f"{leaf.path} is set twice; remove one, or limit it with `only:`")
        side.values[place.position] = (
            expression if expression.isidentifier() else self._code.let(expression)
        )

    def _constant(self, node: Node, places: list[Place]) -> None:
        given = [node] * len(places)
        if len(places) > 1 and isinstance(node.value, list):
            given = node.entries()
        if len(given) != len(places):
            raise node.error(f"{node.key} has {len(places)} values, not {len(given)}")
        for entry, place in zip(given, places, strict=True):
            self._write(node, place, self._code.constant(values.literal(entry, place.leaf)))
            assert isinstance(place.side, Target)
            place.side.fills[place.position] = (
                entry.value if isinstance(entry.value, str) else "constant"
            )

    def _split(self, node: Node, source: Source, target: Target) -> None:
        """Run the rest once for each piece of a ROS list that one HORUS message can hold."""
        places = source.find(node.text(), node)
        if not _list_at(places, Record) or places[0].side is not source:
            raise node.error(f"split needs a list of messages, and {node.value} is not one")
        whole = next((r for r in self._table.rules if r.ros == (node.text(),) and r.fields), None)
        room = _list_at(target.find(whole.horus[0], whole.node), Record) if whole else None
        sizes = "*" + self._code.constant((room.limit, True) if room else (1, False))
        entries = source.values[places[0].position]
        self._code.enter(f"for {entries} in {self._code.call(_chunks, entries, sizes)}:")
        self._repeats = True

    def _apply(self, rule: Rule, given: list[Place], wanted: list[Place]) -> None:
        if rule.via:
            return self._call_via(rule.via, given, wanted)
        if (
            len(rule.horus) == len(rule.ros) == 1
            and given[0].suffix[:1] == wanted[0].suffix[:1] == "."
        ):
            given, wanted = self._matched_by_name(rule, given, wanted)
        if len(given) == len(wanted) and (
            len(given) > 1 or rule.enum or not self._is_gathered(given, wanted)
        ):
            for source, target in zip(given, wanted, strict=True):
                self._write(
                    rule.node,
                    target,
                    self._moved(rule, self._read(source), source.leaf, target.leaf),
                )
        else:
            self._regroup(rule, given, wanted)

    @staticmethod
    def _is_gathered(given: list[Place], wanted: list[Place]) -> bool:
        return "[0]" in (given[0].suffix, wanted[0].suffix) and bool(
            _list_at(given, Number) or _list_at(wanted, Number)
        )

    @staticmethod
    def _matched_by_name(
        rule: Rule, given: list[Place], wanted: list[Place]
    ) -> tuple[list[Place], list[Place]]:
        ours, theirs = ({place.suffix: place for place in side} for side in (given, wanted))
        if not (ours.keys() <= theirs.keys() or theirs.keys() <= ours.keys()):
            odd = ", ".join(sorted(name[1:] for name in ours.keys() ^ theirs.keys())[:6])
            raise rule.node.error(
                f"{rule.horus[0]} and {rule.ros[0]} differ in {odd}; map their fields one by one"
            )
        shared = [name for name in ours if name in theirs]
        return [ours[name] for name in shared], [theirs[name] for name in shared]

    def _moved(self, rule: Rule, value: str, source: Any, target: Any) -> str:
        code = self._code
        if rule.enum:
            horus, ros = (source, target) if self._to_ros else (target, source)
            table = code.constant(values.enum_map(rule.enum, horus, ros, self._to_ros))
            return code.call(values.look_up, table, value, code.constant(source.path))
        scale, offset = rule.scale, rule.offset
        if not self._to_ros:
            scale, offset = 1 / scale, -offset / scale
        if (expression := values.moved(code, value, source, target, scale, offset)) is None:
            first, second = (source, target) if self._to_ros else (target, source)
            hint = (
                "`fields:`"
                if "records" in (describe(source.shape), describe(target.shape))
                else "`via:` or `enum:`"
            )
            raise rule.node.error(
                f"{first.path} ({describe(first.shape)}) cannot be mapped to {second.path} "
                f"({describe(second.shape)}) like this; pick another field, or use {hint}"
            )
        return expression

    def _regroup(self, rule: Rule, given: list[Place], wanted: list[Place]) -> None:
        """Between several numbers and one list of them."""
        code = self._code
        gathered, spread = _list_at(wanted, Number), _list_at(given, Number)
        shape, count = gathered or spread, len(given if gathered else wanted)
        if (
            not shape
            or not isinstance(shape.item, Number)
            or (shape.fixed and shape.limit != count)
        ):
            counts = (len(given), len(wanted))[:: 1 if self._to_ros else -1]
            raise rule.node.error(
                f"the HORUS side has {counts[0]} fields and the ROS side {counts[1]}; "
                "map them one by one, or use a `via:` such as time or yaw"
            )
        packer = values.packer(shape.item, count)
        if gathered:
            entry = wanted[0].leaf._replace(shape=shape.item)
            numbers = [self._moved(rule, self._read(place), place.leaf, entry) for place in given]
            return self._write(rule.node, wanted[0], code.call(packer.pack, *numbers))
        entry = given[0].leaf._replace(shape=shape.item)
        limits = code.constant((shape.item.size, count, True, entry.path))
        names = code.unpack(
            code.call(packer.unpack, f"context.fit_list({self._read(given[0])}, *{limits})"), count
        )
        for name, place in zip(names, wanted, strict=True):
            self._write(rule.node, place, self._moved(rule, name, entry, place.leaf))

    def _find_via(self, node: Node, given: list[Place], wanted: list[Place]) -> Via:
        name = node.text().lower()
        named = [via for via in ALL_VIAS if via.name == name]
        if not named:
            hint = suggestion(name, (via.name for via in ALL_VIAS))
            raise node.error(f"unknown via {node.value!r}{hint or '; docs/tables.md lists them'}")
        kinds = (_kinds(given), _kinds(wanted))[:: 1 if self._to_ros else -1]
        for via in named:
            if (via.horus, via.ros) == kinds:
                return via
        raise node.error(
            f"via {name} goes between ({named[0].horus}) in HORUS and ({named[0].ros}) in ROS, "
            f"and these fields are ({kinds[0]}) and ({kinds[1]}); check both paths"
        )

    def _call_via(self, node: Node, given: list[Place], wanted: list[Place]) -> None:
        code, via = self._code, self._find_via(node, given, wanted)
        function = via.to_ros if self._to_ros else via.to_horus
        if function is None:
            raise node.error(f"via {via.name} works one way; add `only: ros_to_horus`")
        call = code.call(function, "context", *map(self._read, given))
        if via.repeats and not self._to_ros:
            if given[0].side.prefix.endswith("[]"):
                raise node.error(
                    f"via {via.name} makes several messages, so it cannot be under `fields:`"
                )
            names = [code.variable() for _ in wanted]
            code.enter(f"for {tuple_of(names)} in {call}:")
            self._repeats = True
        else:
            names = code.unpack(call, len(wanted))
        for name, place in zip(names, wanted, strict=True):
            shape = _list_at([place], Record)
            self._write(
                node,
                place,
                code.call(_padded, name, code.constant(shape.item.default)) if shape else name,
            )
        if via.loses and not self._to_ros:
            self._lost.append(via.loses)

    def _each_entry(
        self, rule: Rule, given: list[Place], wanted: list[Place], header: headers.Header
    ) -> None:
        code, reads, writes = self._code, _list_at(given, Record), _list_at(wanted, Record)
        if not (
            reads and writes and isinstance(reads.item, Record) and isinstance(writes.item, Record)
        ):
            raise rule.node.error(
                "`fields:` needs a list of messages on each side; for one message, "
                "write dotted paths"
            )
        entries, result = self._read(given[0]), code.let("[]")
        if rule.thin and writes.limit:
            entries = code.call(
                thin, "context", entries, "*" + code.constant((writes.limit, wanted[0].leaf.path))
            )
        names = [code.variable() for _ in reads.item.leaves]
        with code.block(f"for {tuple_of(names)} in {entries}:"):
            source = Source(code, reads.item, names, given[0].leaf.path + "[]")
            target = Target(code, writes.item, wanted[0].leaf.path + "[]")
            entry = self._message(rule.fields or (), source, target, header)
            code.line(f"{result}.append({tuple_of(entry)})")
        self._write(rule.node, wanted[0], result)
