"""What a field knows of the message that holds it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, ClassVar, TypeVar

V = TypeVar("V", bound="View")


class View:
    """The bytes of one message, which start at `_at` in a buffer that others may share."""

    __slots__ = ("_at", "_buffer")
    _at: int
    _buffer: bytearray

    # A Layout, which is made of fields and so cannot be named below them.
    layout: ClassVar[Any]

    @classmethod
    def _view(cls: type[V], buffer: bytearray, at: int) -> V:
        message = object.__new__(cls)
        message._buffer, message._at = buffer, at
        return message

    @classmethod
    def blank(cls: type[V]) -> V:
        """A message with every default and no timestamps."""
        return cls._view(bytearray(cls.layout.blank), 0)

    def _fill(self: V, values: Mapping[str, Any]) -> V:
        for name, value in values.items():
            setattr(self, name, value)
        return self

    def to_bytes(self) -> bytes:
        end = self._at + self.layout.measure(self._buffer, self._at)
        return bytes(memoryview(self._buffer)[self._at : end])
