"""Each built-in pair returns a message equal, or counts a cut. support/sameness.py defines equal.

A random message nearly always loses something, which would hide a second loss. So each is first
sent round until it no longer changes, and then one value at a time is altered.
"""

import math
import random

import numpy as np
import pytest
from rclpy.serialization import serialize_message

import horus_bridge as hb
from horus_bridge.convert.context import Context, Options, covers
from horus_bridge.convert.errors import VALUE_ERRORS, ConversionError
from horus_bridge.convert.pair import Direction
from horus_bridge.convert.wire.shapes import Many, Number, Record, Text

from support.codec import NOW, Codec
from support.sameness import differences
from support.table_samples import TABLES, random_horus, random_ros

# A Joy is a state and a JoystickInput an event, so test_sensors.py follows that pair by hand.
PAIRS = [t for t in TABLES if "direction" not in t and t["horus"] != "JoystickInput"]
ROUTE = Options(frame_id="route", child_frame_id="child", fill_stamps=False)


def as_values(record, leaves):
    def value_of(shape, leaf):
        if isinstance(shape, Record):
            return as_values(shape, leaf)
        if not isinstance(shape, Many):
            return float(leaf) if isinstance(shape, Number) and shape.is_float else leaf
        if isinstance(shape.item, Number):
            return np.frombuffer(leaf, shape.item.dtype).tolist()
        return [value_of(shape.item, entry) for entry in leaf]

    return {f.path: value_of(f.shape, leaf) for f, leaf in zip(record.leaves, leaves, strict=True)}


def as_leaves(record, values):
    def leaf_of(shape, value):
        if isinstance(shape, Record):
            return as_leaves(shape, value)
        if not isinstance(shape, Many):
            return value
        if isinstance(shape.item, Number):
            return np.array(value, shape.item.dtype).tobytes()
        return [leaf_of(shape.item, entry) for entry in value]

    return tuple(leaf_of(field.shape, values[field.path]) for field in record.leaves)


def altered(shape, value, chance):
    """Copies of the value, each with one thing changed."""
    if isinstance(shape, Record):
        for field in shape.leaves:
            for other in altered(field.shape, value[field.path], chance):
                yield value | {field.path: other}
    elif isinstance(shape, Many):
        item = shape.item
        blank = as_values(item, item.default) if isinstance(item, Record) else item.default
        for at in sorted({0, len(value) - 1}) if value else ():
            for other in altered(item, value[at], chance):
                yield [*value[:at], other, *value[at + 1 :]]
        if not shape.fixed:
            yield from ([], value[:-1], [*value, blank], value * 2, (value or [blank]) * 400)
    elif isinstance(shape, Text):
        yield from (b"", b"0", b"007", b"a; b", b"route", "é".encode() * 200)
    elif shape.is_float:
        yield from (0.0, -1.0, 25.0, math.nan, -math.inf, chance.randint(-999, 999) / 256)
    else:
        least, most = shape.bounds
        numbers = (0, 1, 3, 4, -2, 253, most, chance.randint(least, min(most, 10**9 - 1)))
        yield from sorted({number for number in numbers if least <= number <= most})


class Trip:
    """From one side to the other and back."""

    def __init__(self, table, side):
        pair = Codec(table["horus"], table["ros"]).pair
        self.table, self.side = table | {"is_command": pair.horus.is_command}, side
        ways = [Direction.TO_HORUS, Direction.TO_ROS][:: 1 if side == "ros" else -1]
        self.legs = [pair.conversion(way) for way in ways]
        self.end, _ = pair.ends(ways[0])

    def sample(self, chance):
        if self.side == "ros":
            return self.read(serialize_message(random_ros(self.table, chance)))
        message = random_horus(self.table, chance)
        return self.read(message.to_bytes() if isinstance(message, hb.Message) else message)

    def read(self, payload):
        return as_values(self.end.record, self.end.read(payload))

    def write(self, values):
        written = self.end.write(Context(), *as_leaves(self.end.record, values))
        # A large message is written as an array, and comes from DDS as a memoryview.
        return memoryview(written) if self.side == "ros" else written

    def run(self, values):
        """What comes back, with split messages joined again, and the cuts of each leg."""
        there, back = (Context(ROUTE, lambda: NOW) for _ in self.legs)
        returned = [
            self.read(payload)
            for arrived in self.legs[0].convert(self.write(values), there)
            for payload in self.legs[1].convert(
                arrived if self.side == "ros" else memoryview(arrived), back
            )
        ]
        if len(returned) > 1:
            audio = next((path for path in values if path.endswith("data")), None)
            path = self.table.get("split", audio)
            returned = [returned[0] | {path: [x for part in returned for x in part[path]]}]
        return (returned or [None])[0], there.cuts, back.cuts

    def differences(self, sent, back):
        return differences(sent, back, self.table, self.side) if back else ["everything"]


def is_announced(conversion, path):
    """Whether `horus-bridge types` tells of it. Limits are counted under the innermost name."""
    told = [*conversion.lost, *conversion.changed]
    is_limited = any(path in limit for limit in conversion.limits)
    return is_limited or covers(told, path) or any(covers([path], other) for other in told)


@pytest.mark.parametrize("side", ["ros", "horus"])
@pytest.mark.parametrize("table", PAIRS, ids=lambda table: f"{table['horus']}-{table['ros']}")
@np.errstate(all="ignore")
def test_a_message_returns_equal_or_a_cut_is_counted(table, side):
    trip, chance = Trip(table, side), random.Random(f"{table['horus']} {table['ros']} {side}")
    for _ in range(5):
        sent = trip.sample(chance)
        back, *cuts = trip.run(sent)
        assert any(cuts) or not trip.differences(sent, back)
    settled = trip.run(back)[0]
    back, *cuts = trip.run(settled)
    assert not trip.differences(settled, back)
    assert not any(cuts), cuts

    crossed, silent, needless = 0, {}, {}
    for values in altered(trip.end.record, settled, chance):
        try:
            sent = trip.read(trip.write(values))
            back, cuts_there, cuts_back = trip.run(sent)
        except (ConversionError, *VALUE_ERRORS):
            continue
        crossed += 1
        change = {path: sent[path] for path in sent if str(sent[path]) != str(settled[path])}
        if not (cuts_there or cuts_back):
            if differing := trip.differences(sent, back):
                silent[str(differing)] = str(change)[:300]
        elif sent == back:
            needless[str(cuts_there | cuts_back)] = str(change)[:300]
        assert [path for path in cuts_there if not is_announced(trip.legs[0], path)] == []
    assert not silent, silent
    assert not needless, needless
    assert crossed >= 2
