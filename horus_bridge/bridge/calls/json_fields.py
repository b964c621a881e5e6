"""Fields as JSON text, for C++'s rings and Rust's gateway."""

from __future__ import annotations

import json
from typing import Any

from horus_bridge.calls.ports import CallError, Fields


def to_json(value: Any) -> bytes:
    return json.dumps(value, ensure_ascii=False, separators=(",", ":")).encode(errors="replace")


def from_json(text: bytes | bytearray) -> Any:
    """Raises CallError."""
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise CallError(f"the text is not JSON: {error}", "malformed") from None


def as_fields(value: Any) -> Fields | CallError:
    if isinstance(value, dict):
        return value
    return CallError(f"the JSON must be an object, and is {repr(value)[:60]}", "malformed")
