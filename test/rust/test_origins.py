"""Another crate's type is never read as HORUS's or Rust's type of the same name."""

import pytest

from horus_bridge.documents import DocumentError

PRELUDE, SKIP = "use horus::prelude::*;", "// horus-bridge: skip\n"
FILES = {
    "own": "pub struct Quaternion { w: f32, x: f32 } message! { Other { a: u16 } }",
    "theirs": "pub use ext::Quaternion;",
    "common": "pub use horus::prelude::*; pub use std::time::Duration;",
    "unrelated": "const N: usize = 1; pub struct Helper;",
}


def source(start, field):
    return f"{start} message! {{ #[fixed] A {{ a: {field} }} }}"


@pytest.mark.parametrize(
    ("start", "field"),
    [
        ("use crate::ext::Quaternion;", "Quaternion"),
        ("use ext::{Vector3 as V};", "V"),
        (PRELUDE + "use chrono::Duration;", "Duration"),
        ("", "crate::ext::Point3"),
        ("", "[r2r::geometry_msgs::msg::Twist; 2]"),
        ("", "super::Vector3"),
        ("use ext::time;", "time::Duration"),
        ("use ext::*;", "Quaternion"),
        ("use super::*;", "Quaternion"),
        (PRELUDE + "use ext::*;", "Imu"),
        (PRELUDE + "use crate::own::*;", "Quaternion"),
        ("use crate::theirs::*;", "Quaternion"),
        ("", "crate::theirs::Quaternion"),
        ("", "crate::unrelated::Quaternion"),
        ("type Turn = ext::Quaternion;", "Turn"),
        ("use zerocopy::big_endian::U16;", "U16"),
        ("use ext::Vec;", "Vec<u8>"),
        ("", "ext::Option<f32>"),
        (SKIP + "struct Vector3 { x: i64 }", "Vector3"),
        (SKIP + "message! { Vector3 { x: i64 } }", "Vector3"),
        (f"message! {{ {SKIP} Vector3 {{ x: i64 }} }}", "Vector3"),
    ],
)
def test_a_foreign_type_is_an_error(load, start, field):
    with pytest.raises(DocumentError, match=r"(node.rs:[34]|theirs.rs:1): .*not from HORUS or std"):
        load(**FILES, node="\n\n" + source(start, field))


@pytest.mark.parametrize(
    ("start", "field", "size"),
    [
        (PRELUDE + "use serde::*;", "Quaternion", 32),
        (PRELUDE + "use crate::unrelated::*; enum E { X, Y } use E::*;", "Quaternion", 32),
        ("use ext::*; use horus_types::Quaternion;", "Quaternion", 32),
        ("use horus as h;", "h::Vector3", 24),
        ("use crate::common::*;", "Vector3", 24),
        ("", "crate::common::Duration", 16),
        ("use std::time::{self, Instant};", "time::Duration", 16),
        ("use ext::*;", "Option<f32>", 8),
        ("use uuid::Uuid;", "Uuid", 16),
        ("use crate::own::Quaternion;", "Quaternion", 8),
    ],
)
def test_a_type_whose_origin_is_known(load, start, field, size):
    assert load(**FILES, node=source(start, field)).horus_type("A").wire.size == size


def test_a_module_sees_the_imports_of_its_file(load):
    inner = f"mod inner {{ {source('use super::*;', 'Vector3')} }}"
    assert load(node=PRELUDE + inner).horus_type("A").wire.size == 24
    with pytest.raises(DocumentError, match="may be ext::Vector3"):
        load(node="use ext::*;" + inner)


def test_a_foreign_type_can_be_declared_in_yaml(load):
    yaml = "- {struct: Quaternion, layout: c, fields: {w: f32, x: f32}}"
    for start in ("use ext::Quaternion;", PRELUDE + "use ext::*;"):
        assert load(yaml, node=source(start, "Quaternion")).horus_type("A").wire.size == 8
