"""Builds Rust programs with serde and bincode 1.3, offline, from the crates in Debian."""

import functools
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

CRATES = Path("/usr/share/cargo/registry")
# Kept between runs, since serde takes longer to build than any test's own program.
TARGET = Path(__file__).parents[2] / "build" / "rust"
_MANIFEST = """\
[package]
name = "{name}"
version = "0.0.0"
edition = "2021"

[dependencies]
serde = {{ version = "1", features = ["derive"] }}
bincode = "1.3"

[profile.dev]
debug = false
incremental = false

[workspace]
"""
_SOURCES = f"""\
[source.crates-io]
replace-with = "debian"

[source.debian]
directory = "{CRATES}"
"""


@functools.cache
def _version():
    if not (shutil.which("cargo") and shutil.which("rustc")):
        return None
    text = subprocess.run(
        ["rustc", "--version"], capture_output=True, text=True, check=False
    ).stdout
    found = re.match(r"rustc (\d+)\.(\d+)", text)
    return found and (int(found[1]), int(found[2]))


def require(at_least=(1, 63)):
    if not _version() or _version() < at_least:
        pytest.skip(f"needs cargo, and rustc {at_least[0]}.{at_least[1]} or later")
    if not all(any(CRATES.glob(f"{name}-1.*")) for name in ("serde", "serde_derive", "bincode")):
        pytest.skip("needs librust-serde-dev, librust-serde-derive-dev and librust-bincode-dev")


def build(directory, name, **sources):
    """The program's path. Each keyword is the text of a file, and `main` is one of them."""
    require()
    files = {"Cargo.toml": _MANIFEST.format(name=name), ".cargo/config.toml": _SOURCES}
    for path, text in (files | {f"src/{stem}.rs": text for stem, text in sources.items()}).items():
        (directory / path).parent.mkdir(parents=True, exist_ok=True)
        (directory / path).write_text(text, "utf-8")
    result = subprocess.run(
        ["nice", "cargo", "build", "--offline", "--quiet"],
        cwd=directory,
        env=os.environ | {"CARGO_TARGET_DIR": str(TARGET)},
        capture_output=True,
        text=True,
        check=False,
    )
    assert result.returncode == 0, result.stderr[:5000]
    assert "--> src/" not in result.stderr, result.stderr[:5000]
    return Path(shutil.copy(TARGET / "debug" / name, directory))


def run(program, lines=()):
    """What it prints for these lines of input."""
    given = "".join(f"{line}\n" for line in lines)
    result = subprocess.run(
        [program], input=given, capture_output=True, encoding="utf-8", check=False
    )
    assert result.returncode == 0, result.stderr[:5000]
    return result.stdout.split("\n")[:-1]
