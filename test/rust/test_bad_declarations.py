"""Mistakes and damage in .rs files and in YAML declarations."""

import contextlib
import random
import re
import struct
import tracemalloc
from pathlib import Path

import pytest

from horus_bridge.convert.errors import MalformedError, PairError
from horus_bridge.convert.pair import BOTH
from horus_bridge.convert.structs.known import RustTypes
from horus_bridge.documents import DocumentError, Mistakes

from support.codec import Codec

NODE = Path(__file__).with_name("node.rs").read_text("utf-8")


SERDE = "#[derive(Serialize)] "


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("message! { A { x: PathBuf } }", "unknown type 'PathBuf'.*horus-bridge: skip"),
        ("message! { A { x: Box<u8> } }", "Box<u8> is not read"),
        ("message! { A { x: &'static str } }", "cannot read the type"),
        ("message! { A { x: u8 y: u8 } }", "cannot read the type"),
        ("message! { A { x } }", "cannot read this field"),
        ("message! { A(f32) }", "cannot read this message!"),
        ("message! { A { x: u8, x: u8 } }", "two fields x"),
        ("message! { A { x: [u8; SIZE] } }", "cannot work out 'SIZE'"),
        ("const N: usize = N + 1; message! { A { x: [u8; N] } }", "cannot work out"),
        ("message! { A { x: [u8; 1 / 0] } }", "cannot work out"),
        ("message! { A { x: [[u8; 99999]; 99999] } }", "over the limit"),
        ("message! { A { x: [[(); 999]; 1 << 60] } }", "over the limit"),
        ("message! { A { x: Vec<A> } }", "holds itself"),
        ("type B = C; type C = B; message! { A { x: B } }", "holds itself"),
        ("message! { A { x: " + "Vec<" * 99 + "u8" + ">" * 99 + " } }", "past the limit"),
        ("message! { A { x: u8 } } impl Drop for A { }", "its own Drop"),
        (SERDE + "struct A { #[serde(skip)] x: u8 }", r"serde\(skip\) changes the bytes"),
        (SERDE + '#[serde(tag = "t")] enum A { X }', "changes the bytes"),
        (SERDE + 'struct A { #[cfg(feature = "f")] x: u8 }', "may or may not"),
        (SERDE + "#[repr(C, align(64))] struct A { x: u8 }", r"repr\(align\(64\)\) is not read"),
        (SERDE + "#[repr(u8)] enum A { X = 255, Y }", "from 0 to 255"),
        ("struct A { x: u128 }", "unknown type 'u128'"),
        ("// horus-bridge: comand\nstruct A;", "did you mean 'command'"),
        ("struct A { x: u8", "never closed"),
        ("struct A { x: u8 )", "closes nothing"),
        ("/* struct", "never ends"),
        ('const A: &str = "a;', "never ends"),
        ("(" * 9999, "past the limit"),
        ("struct \udcff", "UTF-8"),
    ],
)
def test_what_cannot_be_read_is_an_error_with_its_line(load, text, message):
    with pytest.raises(DocumentError, match=rf"node.rs:3: .*{message}"):
        load(node=f"\n\n{text}".encode(errors="surrogateescape"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{struct: A, fields: {a: u8}, layout: go}", "use one of c, rust"),
        ("{struct: A, fields: {a: u8}, layout: rust, packed: true}", "remove `layout: rust`"),
        ("{struct: A, fields: {a: string}}", "did you mean 'String'"),
        ("{struct: A, fields: {a: 'Vec<float32>'}}", "did you mean 'f32'"),
        ("{struct: A, fields: {a: 'vec<f32>'}}", "did you mean 'Vec'"),
        ("{struct: A, fields: {s: String, n: u8, a: {type: 'u8[2]', used: n}}}", "make a a Vec"),
        ("{struct: A, fields: {a: u8}, layout_hash: 12}", "0x"),
        ("{enum: A}", "has no variants"),
        ("{enum: A, variants: [X, X]}", "a name of its own"),
        ("{enum: A, variants: {X: 1, Y: 1}}", "a value of its own"),
    ],
)
def test_a_mistake_in_yaml_has_its_line(load, text, message):
    with pytest.raises(DocumentError, match=rf"maps.yaml:2: .*{message}"):
        load(f"\n- {text}")


def test_types_that_double_at_each_step_stop_at_the_limit(load):
    steps = "".join(f"S{n + 1} {{ a: S{n}, b: S{n} }}\n" for n in range(40))
    with pytest.raises(DocumentError, match="over the limit"):
        load(node=f"message! {{ S0 {{}} {steps} }}")


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize("wrapping", [0, 15])
def test_a_long_chain_of_types_stops_at_the_limit(load, step, wrapping):
    links = [f"S{n + 1} {{ a: {'(' * wrapping}S{n}{',)' * wrapping} }}" for n in range(200)]
    with pytest.raises(DocumentError, match="past the limit of 64"):
        load(node="#![a] " * 2000 + f"message! {{ S0 {{ a: u16 }} {' '.join(links[::step])} }}")


@pytest.mark.parametrize("name", ["", "a\nb", "<", "\ufffd", "[u8; 99999999999]", "Vec<Vec", "a/b"])
def test_a_strange_name_on_a_ring_is_an_error_of_one_line(load, name):
    with pytest.raises(PairError) as error:
        load().type_in(name, lambda wire: True)
    assert str(error.value).isprintable()


def test_a_damaged_file_is_read_or_refused_and_allocates_little(tmp_path, soak):
    chance, file, refused = random.Random(0), tmp_path / "node.rs", 0
    words = re.findall(r"\w+|\s+|.", NODE)
    tracemalloc.start()
    for _ in range(soak(120, 20_000)):
        damaged = list(words)
        for _ in range(chance.randint(1, 3)):
            damaged[chance.randrange(len(words))] = chance.choice([*words, "", "99999999999"])
        file.write_text("".join(damaged), "utf-8")
        mistakes = Mistakes()
        known = RustTypes([file], mistakes)
        refused += bool(mistakes)
        for name in ("Report", "Drive", "DockGoal", "Speeds", "Span", "Vec<Mode>"):
            with contextlib.suppress(PairError):
                if type_ := known.named(name):
                    assert type_.from_bytes(type_().to_bytes()) == type_()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert refused > 10
    assert peak < soak(50, 5000) << 20


def test_a_list_of_empty_structs_cannot_ask_for_a_long_loop(load):
    codec = Codec("Vec<()>", "std_msgs/String", load())
    convert = codec.pair.conversion(BOTH[0]).convert
    with pytest.raises(MalformedError):
        convert(struct.pack("<Q", 1 << 40), codec.context)
