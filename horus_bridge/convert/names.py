"""Names that are too long for their field, kept apart from each other."""

from __future__ import annotations

import functools
import re
import zlib

from horus_bridge.messages.declare.fields import fit_text

MAX_NAMES = 10_000
_NAME_FIELD = re.compile(r"(frame|frame_id|names?|component|key)$")


@functools.lru_cache(1024)
def holds_a_name(path: str) -> bool:
    """Whether the field says which thing a message is about, such as a frame or a status."""
    return bool(_NAME_FIELD.search(path))


class ShortNames:
    """Gives each name its own short form. Routes on any thread can share one."""

    def __init__(self) -> None:
        self._owners: dict[bytes, bytes] = {}

    def shorten(self, name: bytes, limit: int) -> bytes:
        """The name's start, as HORUS would cut it, or with a checksum if that is another's."""
        start, digest = fit_text(name, limit), b"~%08x" % zlib.crc32(name)
        if len(self._owners) < MAX_NAMES:
            self._owners.setdefault(start, digest)
        if self._owners.get(start, digest if start == name else None) == digest:
            return start
        return (fit_text(name, max(limit - len(digest), 0)) + digest)[-limit:] if limit else b""
