"""Says why a dict cannot cross, and writes the table that would map it."""

from __future__ import annotations

import difflib
import json
import math
import re
from collections.abc import Sequence
from typing import Any

from horus_bridge.convert.context import Context, Options
from horus_bridge.convert.errors import VALUE_ERRORS, ConversionError
from horus_bridge.convert.generic.dict_tables import TableForm
from horus_bridge.convert.generic.forms import Form
from horus_bridge.convert.generic.ros_names import takes_bare_value
from horus_bridge.convert.wire import cdr
from horus_bridge.convert.wire.shapes import Record

_BLANK = "ROS_FIELD"
_MOST_KEYS = 24
_PROBE = 0.5


def unmapped(value: Any, ros: Record, forms: Sequence[Form]) -> str:
    """For a value that neither the ROS names nor any of the forms can read."""
    extra = ""
    if type(value) is dict:
        known = [list(ros.members), *(form.keys for form in forms)]
        nearest = max(known, key=lambda keys: len(value.keys() & set(keys)))
        unknown = [key for key in value if key not in nearest] or list(value)
        what = f"{ros.name} has no field for the key {_listed(unknown)}"
        if near := difflib.get_close_matches(unknown[0][:100], nearest, 1, 0.75):
            what += f"; did you mean {near[0]!r}?" * (near[0] not in value)
        targets = {key: _target(key, ros, forms) for key in list(value)[:_MOST_KEYS]}
    elif type(value) is list:
        what = f"a list does not say which field of {ros.name} each entry is"
        targets = dict.fromkeys((f"entry_{at}" for at in range(len(value))[:_MOST_KEYS]), _BLANK)
        extra = f", order: [{', '.join(targets)}]"
    else:
        what = f"a bare value does not say which field of {ros.name} it is"
        targets, extra = {"value": _BLANK}, ", bare: true"
    fields = ", ".join(f"{_quoted(key)}: {target}" for key, target in targets.items())
    fill_in = f", with a field of the ROS type for each {_BLANK}" * (_BLANK in targets.values())
    stop = "" if what.endswith("?") else "."
    return (
        f"{what}{stop} To map it, put this table in a file under msg_maps{fill_in}: "
        f"- {{horus: dict, ros: {ros.name}{extra}, fields: {{{fields}}}}}"
    )


def unmapped_by(table: TableForm, value: dict[str, Any], ros: Record, forms: Sequence[Form]) -> str:
    unknown = [key for key in value if key not in table.keys][:_MOST_KEYS]
    fields = ", ".join(f"{_quoted(key)}: {_target(key, ros, forms)}" for key in unknown)
    return (
        f"the table at {table.declared.place} does not map the key {_listed(unknown)}. "
        f"Add `{fields}` to its fields, or `ignore: [{', '.join(map(_quoted, unknown))}]`"
    )


def _listed(keys: list[str]) -> str:
    return " or ".join(repr(key[:60]) for key in keys[:_MOST_KEYS])


def _quoted(key: str) -> str:
    return key if re.fullmatch(r"\w{1,60}", key, re.ASCII) else json.dumps(key[:60])


def _target(key: str, ros: Record, forms: Sequence[Form]) -> str:
    """Where the key goes under its own name, or else under the only name that it abbreviates."""
    names = {name for form in forms for name in form.keys} | ros.members.keys()
    longer = [name for name in names if len(key) > 3 and name.startswith(key)]
    name = key if key in names else longer[0] if len(longer) == 1 else ""
    if name in ("timestamp_ns", "frame_id") and "header.frame_id" in ros.index:
        return "header.frame_id" if name == "frame_id" else "{ros: header.stamp, via: time}"
    for form in forms:
        if name in form.keys and (found := _probed(form, name, ros)):
            return found
    if name in ros.members:
        return name
    return "data" if takes_bare_value(ros) else _BLANK


def _probed(form: Form, key: str, ros: Record) -> str:
    """Sends a number through the form, and sees where it comes out."""
    try:
        before, after = (_ros_leaves(form, {key: number}, ros) for number in (0.0, _PROBE))
    except (ConversionError, KeyError, *VALUE_ERRORS):
        return ""
    moved = {
        leaf.path: new
        for leaf, old, new in zip(ros.leaves, before, after, strict=True)
        if isinstance(new, float) and new != old and not math.isnan(new)
    }
    if [path[-2:] for path in moved] == [".z", ".w"]:
        return f"{{ros: {_path(next(iter(moved))[:-2])}, via: yaw}}"
    if len(moved) != 1:
        return ""
    ((path, number),) = moved.items()
    return (
        _path(path) if number == _PROBE else f"{{ros: {_path(path)}, scale: {number / _PROBE:g}}}"
    )


def _path(path: str) -> str:
    return json.dumps(path) if "[" in path else path


def _ros_leaves(form: Form, value: Any, ros: Record) -> tuple[Any, ...]:
    (payload,) = form.to_ros(value, Context(Options(fill_stamps=False)))
    return cdr.reader(ros)(payload)
