"""A dict topic and a ROS type. To ROS, the keys of each dict choose how it is read."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from horus_bridge.convert.context import Context, Options
from horus_bridge.convert.errors import ConversionError
from horus_bridge.convert.generic import advice
from horus_bridge.convert.generic.dict_tables import TableForm
from horus_bridge.convert.generic.forms import Form
from horus_bridge.convert.generic.interfaces import generated_name
from horus_bridge.convert.generic.json_text import DictAsText
from horus_bridge.convert.generic.plain import BoolForFloatError, bools_as_numbers, fits
from horus_bridge.convert.generic.ros_names import RosNames, takes_bare_value
from horus_bridge.convert.generic.slots import value_in
from horus_bridge.convert.pair import BOTH, Conversion, Converter, Direction, Pair
from horus_bridge.convert.wire.ros_types import STRING, ros_record
from horus_bridge.messages import GenericMessage
from horus_bridge.messages.registry import HorusType

_REMEMBERED_OUTLINES = 256
_TEXT_TYPES = (STRING, generated_name(GenericMessage))

_Reader = Callable[[Any, Context], Iterable[Any]]


@dataclass(frozen=True)
class Forms:
    """The forms, beside the ROS field names, that a dict may have on one route."""

    # The route's own: its dict table, or the HORUS type that it lists.
    own: Form | None = None
    # Those of the HORUS types that have a table for the ROS type.
    known: tuple[Form, ...] = ()
    # What `dicts: horus` gives.
    flat: Form | None = None
    # The HORUS type that the route lists, which may have no table for the ROS type.
    listed: HorusType | None = None


@dataclass(frozen=True)
class _DictPair(Pair):
    forms: Forms = field(default=Forms(), compare=False)

    @property
    def stands_for(self) -> HorusType:
        return self.forms.listed or (self.forms.own.pair.horus if self.forms.own else self.horus)

    def way_round(self, direction: Direction) -> str:
        if direction is Direction.TO_ROS:
            return f"use `ros_type: {STRING}` (JSON)"
        return super().way_round(direction)


def conversion_with(pair: Pair, direction: Direction, options: Options) -> Conversion:
    """Says what a route with these options loses and fills in, which `dicts: horus` changes."""
    conversion = pair.conversion(direction)
    if isinstance(pair, _DictPair) and direction is Direction.TO_HORUS and options.dicts == "horus":
        flat = _own_form(pair.forms, direction) or pair.forms.flat
        if flat:
            return replace(flat.pair.conversion(direction), convert=conversion.convert)
    return conversion


def _own_form(forms: Forms, direction: Direction) -> Form | None:
    return forms.own if forms.own and direction in forms.own.pair.directions else None


def dict_pair(ros: str, forms: Forms) -> Pair:
    if isinstance(forms.own, TableForm):
        note = forms.own.table.note or f"by the table at {forms.own.declared.place}"
    elif forms.own:
        note = f"as a dict in the shape of {forms.own.name}"
    elif ros in _TEXT_TYPES:
        note = 'as JSON; other text is {"data": text}'
    else:
        note = "as a dict with the ROS field names"
    return _DictPair(GenericMessage, ros, functools.partial(_build, forms), BOTH, note, forms=forms)


def _build(forms: Forms, pair: Pair, direction: Direction) -> Conversion:
    usual = DictAsText(pair.ros) if pair.ros in _TEXT_TYPES else RosNames(pair.ros)
    own = _own_form(forms, direction)
    convert: Converter
    if direction is Direction.TO_ROS:
        known = [form for form in forms.known if direction in form.pair.directions]
        convert = _Chooser(pair.ros, usual, own, known).convert
    elif own:
        convert = own.to_horus
    else:
        convert = _by_option(usual.to_horus, forms.flat)
    return replace(own.pair.conversion(direction), convert=convert) if own else Conversion(convert)


def _by_option(usual: Converter, flat: Form | None) -> Converter:
    def convert(payload: Any, context: Context) -> Iterable[Any]:
        if flat and context.options.dicts == "horus":
            return flat.to_horus(payload, context)
        return usual(payload, context)

    return convert if flat else usual


def _outline(value: Any) -> Any:
    """All that `fits` looks at."""
    kind = type(value)
    if kind is dict:
        return (*value, *map(_outline, value.values()))
    return (list, _outline(value[0])) if kind is list and value else kind


class _Chooser:
    """It decides once for each outline. A dict that one form refuses is offered to no other."""

    def __init__(
        self, ros: str, usual: DictAsText | RosNames, own: Form | None, known: Sequence[Form]
    ) -> None:
        self._ros, self._usual, self._own, self._known = ros_record(ros), usual, own, known
        self._chosen: dict[Any, _Reader] = {}

    def convert(self, payload: Any, context: Context) -> Iterable[Any]:
        value = value_in(payload)
        if not self._own and isinstance(self._usual, DictAsText):
            return self._usual.to_ros(value, context)
        try:
            case = context.options.dicts, _outline(value)
        except RecursionError:
            raise ConversionError("a dict is nested too deeply to be a ROS message") from None
        if (reader := self._chosen.get(case)) is None:
            if len(self._chosen) >= _REMEMBERED_OUTLINES:
                self._chosen.clear()
            reader = self._chosen[case] = self._choose(value, context.options.dicts == "horus")
        try:
            return reader(value, context)
        except BoolForFloatError:
            if context.options.is_command:
                raise
            return reader(bools_as_numbers(value), context)

    def _choose(self, value: Any, prefers_horus: bool) -> _Reader:
        own, usual, ros = self._own, self._usual, self._ros
        if own and own.fits(value):
            if isinstance(own, TableForm) and type(value) is dict and value.keys() - set(own.keys):
                return _refusal(advice.unmapped_by(own, value, ros, self._known))
            return own.to_ros
        if isinstance(usual, DictAsText):
            return usual.to_ros
        if type(value) is not dict:
            is_taken = takes_bare_value(ros)
            return usual.bare_to_ros if is_taken else _refusal(advice.unmapped(value, ros, ()))
        # A listed type may have its own units for keys that another type shares.
        known = [own] if own and not value.keys().isdisjoint(own.keys) else self._known
        fitting = [form for form in known if form.fits(value)]
        fitting = [form for form in fitting if form.table.default_for] or fitting
        if fits(ros, value) and not (fitting and prefers_horus):
            return _with_caution(usual.to_ros, fitting, value)
        if fitting:
            return fitting[0].to_ros if len(fitting) == 1 else functools.partial(_agreed, fitting)
        return self._failing(value, known, usual)

    def _failing(self, value: dict[str, Any], known: Sequence[Form], usual: RosNames) -> _Reader:
        if value.keys() <= self._ros.members.keys():
            return usual.to_ros  # It names the value that is wrong.
        for form in known:
            if value.keys() <= set(form.keys):
                return functools.partial(_misfit, form)
        return _refusal(advice.unmapped(value, self._ros, known))


def _refusal(why: str) -> _Reader:
    def refuse(value: Any, context: Context) -> Iterable[Any]:
        raise ConversionError(why)

    return refuse


def _misfit(form: Form, value: Any, context: Context) -> Iterable[Any]:
    form.leaves(value)  # It names a value that is wrong.
    raise ConversionError(
        f"a dict with only {', '.join(value)} has no field of a {form.name} "
        f"that {form.pair.ros} carries"
    )


def _with_caution(reader: _Reader, others: Sequence[Form], value: dict[str, Any]) -> _Reader:
    """Warns where a key is a ROS name, and also a HORUS name with another unit or meaning."""
    clashes = [
        (rule.horus[0], form.name)
        for form in others
        for rule in form.table.rules
        if rule.horus[0] in value
        and not rule.via
        and ((rule.scale, rule.offset) != (1, 0) or rule.enum or rule.ros != rule.horus)
    ]
    if not clashes:
        return reader
    key, name = clashes[0]
    caution = (
        f"the key {key!r} is read as ROS defines it, and HORUS's {name} defines it otherwise; "
        "if your dicts follow HORUS, set `dicts: horus`"
    )

    def read(value: Any, context: Context) -> Iterable[Any]:
        context.warn_once(f"meaning of {key}", caution)
        return reader(value, context)

    return read


def _agreed(forms: Sequence[Form], value: Any, context: Context) -> Iterable[Any]:
    """A dict that several types could be crosses only if they all make the same message of it."""
    trial = Context(replace(context.options, fill_stamps=False, max_age_ms=0))
    if len({tuple(map(bytes, form.to_ros(value, trial))) for form in forms}) > 1:
        names = [form.name for form in forms]
        raise ConversionError(
            f"a dict with {', '.join(value)} could be a {' or a '.join(names)}, which give "
            f"different messages; say which with `horus_type: {names[0]}`"
        )
    return forms[0].to_ros(value, context)
