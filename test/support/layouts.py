"""What was measured of the wheel: its layouts, and bytes that it wrote."""

import base64
import json
import math
import zlib
from pathlib import Path

import yaml

DATA = Path(__file__).parents[1] / "data"
LAYOUTS = yaml.safe_load((DATA / "layouts.yaml").read_text())["types"]
VECTORS = json.loads((DATA / "vectors.json").read_text())["types"]


def payload_of(name, sample):
    """With zeros in the padding, where HORUS leaves anything."""
    raw = (
        bytearray.fromhex(sample["hex"])
        if "hex" in sample
        else bytearray(zlib.decompress(base64.b64decode(sample["zlib_base64"])))
    )
    return without_padding(name, raw)


def without_padding(name, payload):
    raw = bytearray(payload)
    for offset, length in VECTORS[name].get("padding", []):
        raw[offset : offset + length] = bytes(length)
    return bytes(raw)


def full_sample(name):
    """The sample that has every field filled."""
    return next(payload_of(name, s) for s in VECTORS[name]["samples"] if s["kind"] == "relayed")


def trimmed(value):
    """In the notation of the samples, with each list's trailing zeros left out."""
    if isinstance(value, dict):
        return {key: trimmed(entry) for key, entry in value.items()}
    if isinstance(value, list):
        entries = [trimmed(entry) for entry in value]
        while entries and _is_zero(entries[-1]):
            entries.pop()
        return entries
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def _is_zero(value):
    return all(map(_is_zero, value.values())) if isinstance(value, dict) else not value
