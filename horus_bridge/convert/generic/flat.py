"""A dict in the shape of a HORUS type: its field names, and flat properties such as `x`."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from horus_bridge.convert.errors import ConversionError
from horus_bridge.convert.generic.forms import Form
from horus_bridge.convert.generic.plain import fits, member_leaves, to_plain, wrong
from horus_bridge.convert.tables.reader import Table
from horus_bridge.convert.wire.horus_types import horus_record
from horus_bridge.convert.wire.shapes import Many, Number, Record, Shape
from horus_bridge.messages import Detection, JointCommand, LaserScan, Message
from horus_bridge.messages.declare import fields

# Arguments of the Python constructors that are neither a field nor a flat property.
_ARGUMENTS: dict[type[Message], dict[str, str]] = {
    Detection: {name: f"bbox.{name}" for name in ("x", "y", "width", "height")},
    JointCommand: {"names": "joint_names"},
}
_HEADER = ("timestamp_ns", "timestamp_ms", "frame_id", "child_frame_id")


class _Key(NamedTuple):
    """What one key of the dict sets."""

    shape: Shape
    leaves: range


class FlatForm(Form):
    """It goes by the type's table, and never through its struct, which would round and cut."""

    def __init__(self, type_: type[Message], table: Table) -> None:
        super().__init__(type_, horus_record(type_), table)
        self._type = type_
        members = {name: value for owner in type_.__mro__ for name, value in vars(owner).items()}
        paths = {name: flat.path for name, flat in members.items() if isinstance(flat, fields.Flat)}
        paths |= _ARGUMENTS.get(type_, {})
        self._flats = {name: self._leaf_key(path) for name, path in paths.items()}
        self._fields = dict(self._field_keys())
        self._keys = self._fields | self._flats
        # The wheel adds these when it turns a message into a dict.
        self._computed = {
            name for name, member in members.items() if isinstance(member, property)
        } - self._keys.keys()
        self._counted: dict[str, list[fields.Array[Any]]] = {}
        # A Rust type that serde writes has no layout, and no counts.
        for field in type_.layout.fields.values() if hasattr(type_, "layout") else ():
            if isinstance(field, fields.Array) and field.used:
                self._counted.setdefault(field.used, []).append(field)
        self._only_in_fields = self._leaves_without_flats()

    @property
    def keys(self) -> list[str]:
        return [*self._keys, *self._computed]

    def fits(self, value: Any) -> bool:
        """Stamps and frames alone say nothing: the rest would all be defaults."""
        return (
            type(value) is dict
            and all(
                fits(self._keys[name].shape, entry)
                if name in self._keys
                else name in self._computed
                for name, entry in value.items()
            )
            and any(name not in _HEADER and self._crosses(name) for name in value)
        )

    def leaves(self, value: Any) -> list[Any]:
        leaves, given = list(self.record.default), {}
        for name, entry in value.items():
            if name in self._computed:
                continue
            key = self._keys[name]
            if type(entry) is not float:
                self._refuse_doubtful(key.shape, entry, name)
            found = member_leaves(key.shape, entry, name)
            leaves[key.leaves.start : key.leaves.stop] = found
            if self._flats:
                given[name] = found
        for name, found in given.items():
            where = self._keys[name].leaves
            if not _same(leaves[where.start : where.stop], found):
                raise self._contradiction(name, value)
        if self._counted:
            self._count_lists(leaves, value)
        if self._computed:
            self._check_computed(value)
        return leaves

    def value(self, leaves: Sequence[Any]) -> Any:
        """A field that has flat properties shows only when it holds something more than they do."""
        default = self.record.default
        shown = self._flats | {
            name: self._fields[name]
            for name, rest in self._only_in_fields.items()
            if rest is None or any(leaves[at] != default[at] for at in rest)
        }
        return {
            name: to_plain(key.shape, iter(leaves[key.leaves.start : key.leaves.stop]), None)
            for name, key in shown.items()
        }

    def _leaf_key(self, path: str) -> _Key:
        at = self.record.index[path]
        return _Key(self.record.leaves[at].shape, range(at, at + 1))

    def _field_keys(self) -> Iterator[tuple[str, _Key]]:
        start = 0
        for name, shape in self.record.members.items():
            count = len(Record("", {name: shape}).leaves)
            is_scan = self._type is LaserScan and isinstance(shape, Many)
            # A scan's angles say how many beams it has.
            form = replace(shape, fixed=False) if is_scan and isinstance(shape, Many) else shape
            yield name, _Key(form, range(start, start + count))
            start += count

    def _leaves_without_flats(self) -> dict[str, list[int] | None]:
        """For each field but the counts. None where it has no flat properties at all."""
        flat = {key.leaves.start for key in self._flats.values()}
        stamps = {at for path, at in self.record.index.items() if path.endswith(".timestamp_ns")}
        return {
            name: sorted(set(key.leaves) - flat - stamps) if flat & set(key.leaves) else None
            for name, key in self._fields.items()
            if name not in self._counted
        }

    def _crosses(self, name: str) -> bool:
        leaves = self._keys[name].leaves if name in self._keys else ()
        return any(
            f"{self.record.leaves[at].path}.".startswith((f"{path}.", f"{path}["))
            for at in leaves
            for rule in self.table.rules
            for path in rule.horus
        )

    def _refuse_doubtful(self, shape: Shape, entry: Any, path: str) -> None:
        if not self._type.is_command:
            return
        if isinstance(shape, Record) and type(entry) is dict:
            for name in entry.keys() & shape.members.keys():
                self._refuse_doubtful(shape.members[name], entry[name], f"{path}.{name}")
        elif isinstance(shape, Many) and type(entry) is list:
            for item in entry:
                self._refuse_doubtful(shape.item, item, path)
        elif isinstance(shape, Number) and shape.is_float:
            # The wheel writes None for a limit that was left at infinity.
            is_unset_limit = entry is None and not math.isfinite(shape.default)
            if type(entry) is bool or (entry in (None, "nan") and not is_unset_limit):
                raise wrong(path, "a number in a command (a dict carries NaN as None)", entry)

    def _contradiction(self, name: str, value: Any) -> ConversionError:
        ours = set(self._keys[name].leaves)
        both = [key for key in value if key in self._keys and ours & set(self._keys[key].leaves)]
        return ConversionError(
            f"the keys {' and '.join(both)} set one field of a {self.name} to different values; "
            "send only one of them"
        )

    def _count_lists(self, leaves: list[Any], value: Any) -> None:
        index = self.record.index
        for count, arrays in self._counted.items():
            lengths = [_length(array, leaves[index[array.name]]) for array in arrays]
            for array, length in zip(arrays, lengths, strict=True):
                if length and length != lengths[0]:
                    raise ConversionError(
                        f"{array.name} has {length} entries, and {arrays[0].name} {lengths[0]}"
                    )
            leaves[index[count]], rest = divmod(lengths[0], arrays[0].group)
            if rest or value.get(count, leaves[index[count]]) != leaves[index[count]]:
                raise ConversionError(
                    f"{arrays[0].name} has {lengths[0]} entries, which does not agree with {count}"
                )
        if self._type is JointCommand:
            _complete_joint_command(leaves, index)

    def _check_computed(self, value: Any) -> None:
        """Such a key sets nothing, so it must only repeat what the fields say."""
        if computed := self._computed & value.keys():
            given = {name: value[name] for name in value.keys() & self._fields.keys()}
            message = self._type.from_dict(given)
            for name in computed:
                ours, theirs = getattr(message, name), value[name]
                is_number = isinstance(ours, float) and isinstance(theirs, int | float)
                if not (
                    math.isclose(ours, theirs, rel_tol=1e-4, abs_tol=1e-6)
                    if is_number
                    else theirs == (list(ours) if isinstance(ours, tuple) else ours)
                ):
                    raise ConversionError(
                        f"a {self.name}'s {name} follows from its fields, which give {ours}; "
                        "send the fields"
                    )


def _same(ours: list[Any], theirs: list[Any]) -> bool:
    return ours == theirs or all(
        a == b or (a != a and b != b) for a, b in zip(ours, theirs, strict=True)
    )


def _length(array: fields.Array[Any], leaf: Any) -> int:
    return len(leaf) // (array.item.size if isinstance(array.item, fields.Scalar) else 1)


def _complete_joint_command(leaves: list[Any], index: dict[str, int]) -> None:
    """The default mode and target would send a joint that was given a velocity to position 0."""
    columns, joints = ("positions", "velocities", "efforts"), leaves[index["joint_count"]]
    given = [mode for mode, column in enumerate(columns) if len(leaves[index[column]])]
    modes = leaves[index["modes"]] = bytes(leaves[index["modes"]]) or bytes(given[:1]) * joints
    if len(modes) != joints or not set(modes) <= set(given):
        raise ConversionError(
            "a JointCommand lacks the positions, velocities or efforts that its modes call for"
        )
    for column in columns:
        leaves[index[column]] = leaves[index[column]] or bytes(8 * joints)
