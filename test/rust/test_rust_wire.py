"""Bytes and offsets that HORUS's own Rust code gave for its service and action messages."""

import pytest

from horus_bridge.convert.context import Context
from horus_bridge.convert.errors import ConversionError, MalformedError
from horus_bridge.convert.wire import bincode, raw
from horus_bridge.convert.wire.rust_layout import place
from horus_bridge.convert.wire.rust_shapes import DURATION, UUID, array_of, enum_of, option_of
from horus_bridge.convert.wire.shapes import Number, Record, Text

F32, F64, BOOL = Number("f32"), Number("f64"), Number("bool")
STATUS = enum_of("Status", {f"S{number}": number for number in range(7)})


def struct_of(*members):
    return Record("Test", {f"f{index}": member for index, member in enumerate(members)})


@pytest.mark.parametrize(
    ("record", "size", "offsets"),
    [
        (struct_of(UUID, DURATION), 32, [0, 16]),
        (struct_of(UUID, STATUS, DURATION), 40, [16, 32, 0]),
        (struct_of(UUID, struct_of(F64, F64), Number("u8"), DURATION), 56, [16, 32, 48, 0]),
        (struct_of(UUID, struct_of(F32), DURATION), 40, [16, 32, 0]),
        (struct_of(UUID, struct_of(F64, F64), DURATION), 48, [0, 16, 32]),
        (struct_of(UUID, struct_of(array_of(F64, 4)), DURATION), 64, [32, 0, 48]),
        (struct_of(UUID, STATUS, struct_of(BOOL), DURATION), 40, [16, 33, 32, 0]),
        (struct_of(UUID, STATUS, struct_of(BOOL, F64), DURATION), 56, [32, 48, 16, 0]),
    ],
)
def test_action_envelopes_lie_where_horus_put_them(record, size, offsets):
    placement = place(record)
    assert (placement.size, [placement.offsets[name] for name in record.members]) == (size, offsets)


REPLY = struct_of(Number("u64"), BOOL, option_of(struct_of(Number("i64"))), option_of(Text()))
GOAL_ID = bytes.fromhex("9f6e6b4f1f934779999fa09f659d52c8")


@pytest.mark.parametrize(
    ("record", "sample", "leaves"),
    [
        (REPLY, "01000000a1350000 01 01 0700000000000000 00", (0x35A100000001, True, [(7,)], [])),
        (
            REPLY,
            "02000000a1350000 00 00 01 0800000000000000 6e65676174697665",
            (0x35A100000002, False, [], [b"negative"]),
        ),
        (
            struct_of(UUID, STATUS, struct_of(Text()), DURATION),
            f"1000000000000000 {GOAL_ID.hex()} 02000000 0200000000000000 6869 "
            "261e286b00000000 90b42014",
            (GOAL_ID, 2, b"hi", 0x6B281E26, 0x1420B490),
        ),
    ],
)
def test_bincode_is_what_horus_sent(record, sample, leaves):
    assert bincode.reader(record)(bytes.fromhex(sample)) == leaves
    assert bincode.writer(record)(Context(), *leaves) == bytes.fromhex(sample)


@pytest.mark.parametrize("codec", [raw, bincode])
@pytest.mark.parametrize("leaves", [(7, 0, 0), (0, 0, 10**9)])
def test_a_value_that_rust_cannot_hold_is_never_sent(codec, leaves):
    with pytest.raises(ConversionError, match=r"no variant|at most"):
        codec.writer(struct_of(STATUS, DURATION))(Context(), *leaves)


def test_raw_memory_follows_the_compilers_order():
    record = struct_of(UUID, STATUS, DURATION)
    memory = bytes([5, *[0] * 7, 6, *[0] * 7]) + GOAL_ID + bytes([2, *[0] * 7])
    assert raw.reader(record)(memory) == (GOAL_ID, 2, 5, 6)
    assert raw.writer(record)(Context(), GOAL_ID, 2, 5, 6) == memory
    with pytest.raises(MalformedError, match="no variant of Status"):
        raw.reader(record)(memory[:32] + b"\7" + memory[33:])
