"""Which forms of dict a route takes: the catalog's part for dict topics."""

from __future__ import annotations

from collections.abc import Callable, Iterable

from horus_bridge.convert.generic.dict_tables import DictTable, TableForm
from horus_bridge.convert.generic.dicts import Forms, dict_pair
from horus_bridge.convert.generic.flat import FlatForm
from horus_bridge.convert.pair import Direction, Pair
from horus_bridge.convert.tables.reader import Table
from horus_bridge.convert.wire.code import once
from horus_bridge.convert.wire.ros_types import TRANSFORMS
from horus_bridge.messages import CmdVel, Message, TFMessage, Twist
from horus_bridge.messages.registry import HORUS_TYPES, HorusType


class DictPairs:
    def __init__(self, tables_for: Callable[[str], Iterable[tuple[HorusType, Table]]]) -> None:
        """`tables_for` gives the typed tables of a ROS type, the first choice first."""
        self._tables_for = tables_for
        self.declared: list[DictTable] = []
        self._pair, self._flat_forms = once(dict_pair), once(self._make_flat_forms)
        self.form_of = once(self._make_table_form)

    def add(self, declared: DictTable) -> None:
        table = declared.table
        for other in self.declared:
            if other.table.ros_name == table.ros_name and (
                set(other.topics) & set(declared.topics) or other.topics == declared.topics
            ):
                raise table.horus.error(
                    f"a dict and {table.ros_name} already have a table at {other.place}; "
                    "say with `topics:` which HORUS topics each is for"
                )
        self.declared.append(declared)
        self.declared.sort(key=lambda entry: not entry.topics)

    def pair(self, ros: str, horus_topic: str = "", shape: HorusType | None = None) -> Pair:
        """`shape` is the HORUS type that the route lists."""
        known = self._flat_forms(ros)
        tables = (d for d in self.declared if d.table.ros_name == ros and d.serves(horus_topic))
        declared = next(tables, None)
        listed = next((form for form in known if form.pair.horus is shape), None)
        own = self.form_of(declared) if declared else listed
        return self._pair(ros, Forms(own, known, _first_choice(known, ros, horus_topic), shape))

    def _make_flat_forms(self, ros: str) -> tuple[FlatForm, ...]:
        # HORUS's Python has no TFMessage, so no program expects its shape.
        return tuple(
            FlatForm(type_, table)
            for type_, table in self._tables_for(ros)
            if issubclass(type_, Message) and type_ is not TFMessage
        )

    def _make_table_form(self, declared: DictTable) -> TableForm:
        types = (type_ for type_, _ in self._tables_for(declared.table.ros_name))
        return TableForm(declared, any(type_.is_command for type_ in types))


def _first_choice(forms: Iterable[FlatForm], ros: str, horus_topic: str) -> FlatForm | None:
    """What `dicts: horus` gives: a shape that HORUS's own programs use, whatever a user's tables.

    Those send std_msgs' values bare, and velocities as {"linear", "angular"}.
    """
    name = horus_topic.rpartition(".")[2]
    chosen = [
        form
        for form in forms
        if "ros" in form.table.default_for
        and Direction.TO_HORUS in form.table.directions
        and form.pair.horus in HORUS_TYPES.values()
    ]
    if not chosen or ros.startswith("std_msgs/") or ros == TRANSFORMS:
        return None
    named = [form for form in chosen if form.pair.horus.wire.topic == name]
    planar = [f for f in chosen if f.pair.horus is CmdVel and chosen[0].pair.horus is Twist]
    return (named or planar or chosen)[0]
