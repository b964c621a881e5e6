"""Every known type and pair, and which one a route gets."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from horus_bridge import documents
from horus_bridge.convert.errors import PairError
from horus_bridge.convert.generic.dict_pairs import DictPairs
from horus_bridge.convert.generic.dict_tables import DictTable, is_dict_table, read_dict_table
from horus_bridge.convert.generic.fallbacks import STRING, fallback_pair
from horus_bridge.convert.generic.packed import Packed
from horus_bridge.convert.pair import Direction, Pair, horus_name
from horus_bridge.convert.structs.known import RustTypes
from horus_bridge.convert.structs.pairs import rust_pair, usual_ros_type
from horus_bridge.convert.tables.compiler import compile_table
from horus_bridge.convert.tables.reader import Table, read_table
from horus_bridge.convert.wire.code import once
from horus_bridge.convert.wire.ros_types import (
    NotInstalledError,
    full_name,
    is_installed,
    ros_record,
)
from horus_bridge.documents import Mistakes, Node, suggestion
from horus_bridge.messages import GenericMessage
from horus_bridge.messages.declare.base import WireType
from horus_bridge.messages.registry import HORUS_TYPES, HorusType


def built_in_files() -> list[Path]:
    """msg_maps lies beside the package in a checkout, and under share/ once installed."""
    package = Path(__file__).parents[1]
    for start in (package.resolve(), package):
        places = [start.parent / "msg_maps"]
        places += [prefix / "share" / package.name / "msg_maps" for prefix in start.parents]
        for directory in places:
            if files := sorted(directory.glob("*.yaml")):
                return files
    raise PairError(f"the converter tables are missing near {package}; install horus_bridge again")


def is_available(pair: Pair) -> bool:
    return is_installed(pair.ros.partition("/")[0])


class Catalog:
    """The built-in tables and a user's own, which come first. Their mistakes go to `mistakes`."""

    def __init__(self, user_files: Iterable[Path] = (), mistakes: Mistakes | None = None) -> None:
        self._mistakes = Mistakes() if mistakes is None else mistakes
        self.rust = RustTypes(user_files, self._mistakes)
        self.types: dict[str, HorusType] = {**HORUS_TYPES, **self.rust.declared}
        self._tables: dict[tuple[HorusType, str], tuple[Pair, Table]] = {}
        self._fallback = once(fallback_pair)
        self._dicts = DictPairs(self._tables_for)
        self._load(self.rust.tables, is_users=True)
        for path in built_in_files():
            self._load(documents.load(path, self._mistakes).entries(), is_users=False)
        for declared in self._dicts.declared:
            with self._mistakes.collecting():
                if self._is_checkable(declared.table):
                    self._compile(self._dicts.form_of(declared).pair)
        if mistakes is None:
            self._mistakes.raise_any()

    @property
    def pairs(self) -> list[Pair]:
        """Those with a table, whether or not their ROS package is installed."""
        return [pair for pair, _ in self._tables.values()]

    @property
    def dict_tables(self) -> dict[DictTable, Pair]:
        """A user's tables with `horus: dict`. Each pair only describes its table."""
        found = {}
        for declared in self._dicts.declared:
            table = declared.table
            pair = Pair(GenericMessage, table.ros_name, functools.partial(compile_table, table))
            found[declared] = self._dicts.form_of(declared).pair if is_available(pair) else pair
        return found

    def horus_type(self, name: str, is_users: bool = True) -> HorusType:
        """A user's own type hides HORUS's of that name, except from the built-in tables."""
        if is_users and (own := self.rust.named(name)):
            return own
        known = {"dict": GenericMessage, "packed": Packed, **self.types, **HORUS_TYPES}
        found = next((type_ for key, type_ in known.items() if key.lower() == name.lower()), None)
        if found is None:
            hint = suggestion(name, known) or "; `horus-bridge types` lists them"
            raise PairError(f"HORUS has no type {name!r}{hint}")
        return found

    def type_in(self, name: str, carries: Callable[[WireType], bool]) -> HorusType:
        """The type of a live topic, from its header."""
        if own := self.rust.on_ring(name, carries):
            return own
        for type_ in HORUS_TYPES.values():
            if type_.wire.name.lower() == name.lower() and carries(type_.wire):
                return type_
        raise PairError(
            f"its type {name!r} is unknown, or has another size; "
            "list the .rs file that defines it under msg_maps"
        )

    def pair(
        self, horus: HorusType, ros: str, directions: Iterable[Direction], horus_topic: str = ""
    ) -> Pair:
        """The pair of two types, compiled. Raises PairError if they have none."""
        ros = ros_record(full_name(ros)).name
        if horus is GenericMessage:
            return self._compiled(self._dicts.pair(ros, horus_topic), directions)
        pair = (
            self._tables[horus, ros][0]
            if (horus, ros) in self._tables
            else rust_pair(horus, ros) or self._fallback(horus, ros)
        )
        if pair is None:
            others = [pair.ros for pair in self.pairs if pair.horus is horus]
            others += filter(None, [usual_ros_type(horus)])
            raise PairError(
                f"no table pairs {horus_name(horus)} with {ros}; use ros_type "
                f"{' or '.join([*others, STRING + ' (JSON)'])}, or write one under msg_maps"
            )
        return self._compiled(pair, directions)

    def dict_pair(
        self, shape: HorusType, ros: str, directions: Iterable[Direction], horus_topic: str = ""
    ) -> Pair:
        """For a dict topic whose dicts stand for messages of the type `shape`."""
        ros = ros_record(full_name(ros)).name
        return self._compiled(self._dicts.pair(ros, horus_topic, shape), directions)

    @staticmethod
    def _compiled(pair: Pair, directions: Iterable[Direction]) -> Pair:
        for direction in directions:
            if direction not in pair.directions:
                raise PairError(f"{pair} works one way; use direction: {pair.directions[0].value}")
            try:
                pair.conversion(direction)
            except documents.DocumentError as error:
                raise PairError(
                    f"the table for {pair} does not fit the installed type: {error}"
                ) from None
        return pair

    def first_for_horus(self, horus: HorusType, directions: Iterable[Direction]) -> Pair:
        chosen = (pair.ros for pair in self._choices("horus", directions) if pair.horus is horus)
        return self.pair(horus, next(chosen, usual_ros_type(horus) or STRING), directions)

    def first_for_ros(
        self, ros: str, directions: Iterable[Direction], horus_topic: str = ""
    ) -> Pair:
        """A type whose usual topic has this name comes first, so that cmd_vel is a CmdVel."""
        ros, name = full_name(ros), horus_topic.rpartition(".")[2]
        chosen = [pair.horus for pair in self._choices("ros", directions) if pair.ros == ros]
        chosen.sort(key=lambda type_: type_.wire.topic != name)
        return self.pair(chosen[0] if chosen else GenericMessage, ros, directions, horus_topic)

    def _tables_for(self, ros: str) -> list[tuple[HorusType, Table]]:
        return [(pair.horus, table) for pair, table in self._tables.values() if pair.ros == ros]

    def _choices(self, side: str, directions: Iterable[Direction]) -> Iterator[Pair]:
        for pair, table in self._tables.values():
            if (
                side in table.default_for
                and set(directions) <= set(pair.directions)
                and is_available(pair)
            ):
                yield pair

    def _load(self, entries: list[Node], is_users: bool) -> None:
        for node in entries:
            with self._mistakes.collecting():
                self._add(node, is_users)

    def _add(self, node: Node, is_users: bool) -> None:
        if is_dict_table(node):
            self._dicts.add(read_dict_table(node, self._mistakes))
            return
        table = read_table(node, self._mistakes)
        try:
            horus = self.horus_type(table.horus.text(), is_users)
        except PairError as error:
            raise table.horus.error(str(error)) from None
        if horus is Packed:
            raise table.horus.error("a packed message has the ROS field names, and needs no table")
        pair = Pair(
            horus,
            table.ros_name,
            functools.partial(compile_table, table),
            table.directions,
            table.note,
        )
        _, first = self._tables.setdefault((horus, pair.ros), (pair, table))
        if is_users:
            if first is not table:
                raise node.error(
                    f"{pair} already has a table at {first.horus.file}:{first.horus.line}; keep one"
                )
            if self._is_checkable(table):
                self._compile(pair)

    @staticmethod
    def _is_checkable(table: Table) -> bool:
        try:
            ros_record(table.ros_name)
        except NotInstalledError as error:
            # A table for an absent package stays out of the way, unless the name looks misspelt.
            is_known = any(table.ros_name.startswith(f"{path.stem}/") for path in built_in_files())
            if error.is_near_miss and not is_known:
                raise table.ros.error(str(error)) from None
            return False
        except PairError as error:
            raise table.ros.error(str(error)) from None
        return True

    def _compile(self, pair: Pair) -> None:
        for direction in pair.directions:
            with self._mistakes.collecting():
                pair.conversion(direction)
