"""Seeded random Rust types, as source text, with values both as Rust and as plain Python."""

from collections.abc import Callable
from dataclasses import dataclass, field

DERIVE = "#[derive(Debug, serde::Serialize, serde::Deserialize)]\n"
NUMBERS = ["u8", "i8", "u16", "i16", "u32", "i32", "u64", "i64", "f32", "f64", "bool", "bool"]


@dataclass
class Type:
    text: str
    # Gives a value as a Rust expression, and as `to_dict` shows it.
    sample: Callable
    source: str = ""
    fields: list = field(default_factory=list)
    is_array: bool = False
    weight: int = 1


class RandomTypes:
    def __init__(self, chance, prefix, heap, derive=DERIVE):
        self.chance, self.declared = chance, []
        self._prefix, self._heap, self._derive = prefix, heap, derive

    def add(self):
        name = f"{self._prefix}{len(self.declared)}"
        makers = [self._struct] * 7 + [self._plain_enum, self._data_enum, self._data_enum]
        self.declared.append(self.chance.choice(makers)(name))

    def _number(self):
        kind, chance = self.chance.choice(NUMBERS), self.chance

        def sample():
            if kind == "bool":
                return chance.choice([("true", True), ("false", False)])
            if kind[0] == "f":
                value = chance.randint(-4000, 4000) / 16
            else:
                bits = int(kind[1:])
                value = chance.getrandbits(bits) - (kind[0] == "i") * (1 << bits - 1)
            return f"{value}{kind}", value

        return Type(kind, sample)

    def _any(self, depth=0):
        chance = self.chance
        kinds = ["number"] * 6 + ["declared"] * 3 + ["duration"] * (chance.random() < 0.3)
        kinds += ["array", "array", "option", "tuple"] * (depth < 2)
        kind = chance.choice(kinds + ["string", "vec", "vec"] * (self._heap and depth < 3))
        light = [type_ for type_ in self.declared if type_.weight < 30]
        if kind == "declared" and light:
            return chance.choice(light)
        if kind in ("number", "declared"):
            return self._number()
        if kind == "string":
            return Type("String", self._text)
        if kind == "duration":
            value = {"secs": chance.getrandbits(40), "nanos": chance.randrange(10**9)}
            text = "std::time::Duration"
            return Type(text, lambda: (f"{text}::new({value['secs']}, {value['nanos']})", value))
        if kind == "tuple":
            members = self._members(chance.randint(2, 4), depth + 1)
            text = f"({', '.join(member.text for member in members.values())})"
            return Type(text, lambda: _tuple_value("", members), weight=_weight(members))
        return getattr(self, f"_{kind}")(self._any(depth + 1))

    def _text(self):
        text = "".join(self.chance.choices("ab é€🙂", k=self.chance.randint(0, 5)))
        return f'"{text}".to_string()', text

    def _array(self, item):
        length = self.chance.choice([1, 2, 3, 4, 8, 17] if item.weight == 1 else [1, 2])

        def sample():
            texts, values = zip(*(item.sample() for _ in range(length)), strict=True)
            flat = [entry for row in values for entry in row] if item.is_array else list(values)
            return f"[{', '.join(texts)}]", flat

        return Type(f"[{item.text}; {length}]", sample, is_array=True, weight=item.weight * length)

    def _vec(self, item):
        def sample():
            entries = [item.sample() for _ in range(self.chance.randint(0, 3))]
            return f"vec![{', '.join(text for text, _ in entries)}]", [v for _, v in entries]

        return Type(f"Vec<{item.text}>", sample, weight=item.weight + 1)

    def _option(self, item):
        def sample():
            text, value = item.sample()
            is_none = value is None or self.chance.random() < 0.3
            return ("None", None) if is_none else (f"Some({text})", value)

        return Type(f"Option<{item.text}>", sample, weight=item.weight + 1)

    def _members(self, count, depth=0):
        return {f"item{index}": self._any(depth) for index in range(count)}

    def _struct(self, name):
        members = self._members(self.chance.choice([0, 1, 1, 2, 2, 3, 3, 4, 4, 5, 6]))
        reprs = [""] * 6 + ["#[repr(C)]\n"] * 2 + ["#[repr(C, packed)]\n"] * (not self._derive)
        body = "".join(f"    pub {key}: {member.text},\n" for key, member in members.items())
        source = f"{self._derive}{self.chance.choice(reprs)}pub struct {name} {{\n{body}}}\n"

        def sample():
            samples = {key: member.sample() for key, member in members.items()}
            text = ", ".join(f"{key}: {text}" for key, (text, _) in samples.items())
            return f"{name} {{ {text} }}", {key: value for key, (_, value) in samples.items()}

        return Type(name, sample, source, list(members), weight=_weight(members))

    def _plain_enum(self, name):
        chance, count = self.chance, self.chance.randint(2, 5)
        representation = chance.choice(["", "", "u8", "i16", "C"])
        span = range(250) if representation == "u8" else chance.choice([range(9), range(-5, 900)])
        values = chance.choice([[""] * count, [f" = {n}" for n in chance.sample(span, count)]])
        body = ", ".join(f"V{index}{value}" for index, value in enumerate(values))
        source = self._derive + f"#[repr({representation})]\n" * bool(representation)

        def sample():
            variant = f"V{chance.randrange(count)}"
            return f"{name}::{variant}", variant

        return Type(name, sample, f"{source}pub enum {name} {{ {body} }}\n")

    def _data_enum(self, name):
        counts = [self.chance.randint(0, 3) for _ in range(self.chance.randint(0, 3))] + [1]
        self.chance.shuffle(counts)
        variants = [self._members(count, 1) for count in counts]
        body = ", ".join(
            f"V{index}" + f"({', '.join(m.text for m in members.values())})" * bool(members)
            for index, members in enumerate(variants)
        )

        def sample():
            index = self.chance.randrange(len(variants))
            if not variants[index]:
                return f"{name}::V{index}", {"variant": f"V{index}"}
            text, value = _tuple_value(f"{name}::V{index}", variants[index])
            return text, {"variant": f"V{index}", f"v{index}": value}

        source = f"{self._derive}pub enum {name} {{ {body} }}\n"
        return Type(name, sample, source, weight=sum(map(_weight, variants)))


def _weight(members):
    return 1 + sum(member.weight for member in members.values())


def _tuple_value(start, members):
    texts, values = zip(*(member.sample() for member in members.values()), strict=True)
    return f"{start}({', '.join(texts)})", dict(zip(members, values, strict=True))
