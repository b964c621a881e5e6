"""Random types, read from the same .rs file that rustc compiles."""

import random
import re
from pathlib import Path

import pytest

from horus_bridge.convert.errors import PairError
from horus_bridge.convert.structs.declarations import layout_hashes
from horus_bridge.convert.structs.resolver import Resolver
from horus_bridge.convert.structs.rust_file import read_rust_file
from horus_bridge.convert.wire.rust_layout import is_raw, place
from horus_bridge.rust import Types

from support import rustc
from support.rust_types import RandomTypes

JUDGE = Path(__file__).with_name("judge.rs").read_text("utf-8")
# Much older compilers order fields by other rules, and have no offset_of.
SAME_ORDER_SINCE = (1, 80)


def random_types(seed, count, **kinds):
    types = RandomTypes(random.Random(seed), **kinds)
    for _ in range(count):
        types.add()
    return types.declared


def program(directory, name, source, statements):
    main = "#![allow(warnings)]\nmod judge;\nmod types;\nuse types::*;\n"
    main += "".join(f"fn step{n}() {{ {text} }}\n" for n, text in enumerate(statements))
    main += f"fn main() {{ {''.join(f'step{n}(); ' for n in range(len(statements)))}}}\n"
    return rustc.build(directory, name, main=main, judge=JUDGE, types=source)


@pytest.mark.soak
def test_every_size_and_offset_is_the_compilers(tmp_path, soak):
    rustc.require(SAME_ORDER_SINCE)
    types = random_types(1, soak(600, 4000), prefix="Plain", heap=False, derive="")
    types += random_types(2, 100, prefix="Heap", heap=True, derive="")
    statements = [
        f'print!("{{}}", judge::header::<{type_.text}>());'
        + "".join(
            f'print!("\\t{{}}", std::mem::offset_of!({type_.text}, {f}));' for f in type_.fields
        )
        + "println!();"
        for type_ in types
    ]
    source = "".join(type_.source for type_ in types)
    lines = rustc.run(program(tmp_path, "offsets", source, statements))
    resolver, declared = Resolver(), read_rust_file(tmp_path / "src/types.rs").declarations
    for declaration in declared:
        resolver.scope.add(declaration)
    for type_, declaration, line in zip(types, declared, lines, strict=True):
        raw, size, align, _, *offsets = line.split("\t")
        shape = resolver.shape(declaration)
        ours = place(shape)
        assert (is_raw(shape), ours.size, ours.align) == (raw == "true", int(size), int(align)), (
            type_.source
        )
        assert [ours.offsets[name] for name in type_.fields] == list(map(int, offsets)), (
            type_.source
        )


@pytest.mark.soak
def test_values_cross_both_ways(tmp_path, soak):
    rustc.require(SAME_ORDER_SINCE)
    types = random_types(3, soak(70, 400), prefix="Plain", heap=False)
    types += random_types(4, soak(50, 300), prefix="Heap", heap=True)
    source = "".join(type_.source for type_ in types)
    (tmp_path / "types.rs").write_text(source, "utf-8")
    known, cases, refused = Types(tmp_path / "types.rs"), [], 0
    for type_ in types:
        try:
            class_ = known[type_.text]
        except PairError as error:
            assert "compilers choose different ones" in str(error)
            refused += 1
            continue
        for text, value in (type_.sample() for _ in range(3)):
            cases.append(
                (type_, class_, text, value if isinstance(value, dict) else {"data": value})
            )
    assert refused < len(types) / 3
    statements = [
        f"let value = {text};"
        f"let ours: {type_.text} = judge::decode(&judge::input().next().unwrap());"
        'println!("{}\\t{:?}\\t{:?}", judge::encode(&value), value, ours);'
        for type_, _, text, _ in cases
    ]
    ours = [class_.from_dict(value).to_bytes().hex() for _, class_, _, value in cases]
    lines = rustc.run(program(tmp_path, "values", source, statements), ours)
    for (type_, class_, _, value), sent, line in zip(cases, ours, lines, strict=True):
        theirs, expected, understood = line.split("\t")
        assert understood == expected, type_.source
        assert repr(class_.from_bytes(bytes.fromhex(theirs)).to_dict()) == repr(value)
        assert sent == theirs or not class_.wire.serialised


BARE = {
    "f32": ("1.5f32", 1.5),
    "usize": ("7usize", 7),
    "bool": ("true", True),
    "u8": ("200u8", 200),
    "String": ('"é".to_string()', "é"),
    "Vec<f64>": ("vec![1.0f64, -2.5]", [1.0, -2.5]),
    "Vec<String>": ('vec!["a".to_string()]', ["a"]),
    "[f32; 3]": ("[1f32, 2.0, 3.0]", [1.0, 2.0, 3.0]),
    "(u8, f64)": ("(1u8, 2f64)", {"item0": 1, "item1": 2.0}),
    "Option<f32>": ("Some(2f32)", 2.0),
    "std::collections::BTreeMap<String, u8>": (
        '[("k".to_string(), 1u8)].into()',
        [{"key": "k", "value": 1}],
    ),
}
SPELLINGS = """
pub const N: usize = 2 * 3;
message! {
    Tidy { x: f32, list: Vec<u8>, r#type: [f64; N], pair: (u8, Option<std::string::String>) }
    Tight { a: [f64;3], b: Vec< u8 >, c: (u8,u8), }
}
"""
# What HORUS's macro hashes.
HASHING = """
macro_rules! message {
    ($($name:ident { $($field:ident : $type:ty),* $(,)? })*) => {$(
        pub const $name: &str =
            concat!(stringify!($name), $("|", stringify!($field), ":", stringify!($type),)*);
    )*};
}
"""


def test_bare_values_their_names_and_layout_hashes(tmp_path):
    statements = [
        f"let value: {name} = {text};"
        f'println!("{{}}\\t{{}}", judge::header::<{name}>(), judge::encode(&value));'
        for name, (text, _) in BARE.items()
    ]
    statements += [f'println!("{{}}", judge::fnv1a({name}));' for name in ("Tidy", "Tight")]
    *lines, tidy, tight = rustc.run(program(tmp_path, "bare", HASHING + SPELLINGS, statements))
    for (name, (_, value)), line in zip(BARE.items(), lines, strict=True):
        raw, size, _, rust_name, payload = line.split("\t")
        class_ = Types()[name]
        assert class_.wire.name == re.sub(r"\w+::", "", rust_name)
        assert (class_.wire.serialised, class_.wire.size) == (raw == "false", int(size))
        assert class_.from_bytes(bytes.fromhex(payload)).to_dict() == {"data": value}
    declared = read_rust_file(tmp_path / "src/types.rs").declarations
    assert int(tidy) in layout_hashes(declared[0])
    assert int(tight) in layout_hashes(declared[1])
