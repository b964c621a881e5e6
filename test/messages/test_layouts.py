"""Our types against the layouts and bytes that were measured of the wheel."""

import pytest

import horus_bridge
from horus_bridge import Topic

from support.layouts import LAYOUTS, VECTORS, full_sample, payload_of, trimmed, without_padding

SAMPLES = [
    pytest.param(name, sample, id=f"{name}-{sample['kind']}")
    for name, entry in VECTORS.items()
    for sample in entry["samples"]
]


def test_there_are_150_samples_of_75_types():
    assert (len(VECTORS), len(SAMPLES)) == (75, 150)


@pytest.mark.parametrize("name", LAYOUTS)
def test_layout(name):
    type_, measured = getattr(horus_bridge, name), LAYOUTS[name]
    wire = type_.wire
    assert (wire.name, wire.size, wire.align) == (
        measured["wire_name"],
        measured["size"],
        measured["align"],
    )
    assert wire.serialised == (measured["encoding"] == "bincode")
    assert wire.topic == (measured["topic"] or wire.topic)
    fields = [field for field in measured["fields"] if not field.get("reserved")]
    assert list(type_.layout.fields) == [field["name"] for field in fields]
    if not wire.serialised:
        assert [f.offset for f in type_.layout.fields.values()] == [f["offset"] for f in fields]


@pytest.mark.parametrize(
    "name", [name for name, layout in LAYOUTS.items() if "constants" in layout]
)
def test_constants(name):
    ours = {
        key: getattr(getattr(horus_bridge, name), key)
        for key in dir(getattr(horus_bridge, name))
        if key.isupper()
    }
    for group in LAYOUTS[name]["constants"].values():
        for key, value in group.items():
            assert any(our.endswith(key.upper()) and ours[our] == value for our in ours), key


@pytest.mark.parametrize(("name", "sample"), SAMPLES)
def test_golden_sample_decodes_and_encodes(name, sample):
    type_, payload = getattr(horus_bridge, name), payload_of(name, sample)
    values = type_.from_bytes(payload).to_dict()
    assert trimmed(values) == trimmed(sample["values"])
    assert type_.from_dict(values).to_bytes() == payload


@pytest.mark.parametrize("name", VECTORS)
def test_every_field_crosses_to_the_wheel_and_back(name, shared_robot, wheel):
    type_, namespace = getattr(horus_bridge, name), shared_robot.namespace.name
    message = type_.from_bytes(full_sample(name))
    with (
        Topic(type_, 16, f"to.{name}", namespace=namespace) as there,
        Topic(type_, 16, f"from.{name}", namespace=namespace) as back,
    ):
        relay = wheel.relay(name, there.name, back.name)
        there.send(message)
        returned = back.recv(timeout=30)
        (seen,) = relay.expect(1)
        relay.close()
    assert returned == message
    assert without_padding(name, returned.to_bytes()) == full_sample(name)
    for key, value in seen.items():
        if isinstance(value, int | float | str):
            expected = pytest.approx(value) if isinstance(value, float) else value
            assert getattr(message, key) == expected, key
