from pathlib import Path

import pytest

from support import rustc


class Wire:
    """The program in wire.rs."""

    def __init__(self, program):
        self._program = program

    def make(self, name, data, number=0):
        return bytes.fromhex(*rustc.run(self._program, [f"make {name} {number} {data.hex()}"]))

    def read(self, name, data):
        return rustc.run(self._program, [f"read {name} {data.hex()}"])[0]


@pytest.fixture(scope="session")
def wire(tmp_path_factory):
    # Older compilers order a struct's fields in another way than HORUS's does.
    rustc.require((1, 90))
    source = Path(__file__).with_name("wire.rs").read_text("utf-8")
    return Wire(rustc.build(tmp_path_factory.mktemp("wire"), "call_wire", main=source))
