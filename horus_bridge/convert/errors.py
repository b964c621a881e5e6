"""What can go wrong in converting."""

from __future__ import annotations

import struct


class ConversionError(Exception):
    """One message cannot cross. `reason` is the name that its drop is counted under."""

    reason = "unconvertible"


class MalformedError(ConversionError):
    reason = "malformed"


class OversizeError(ConversionError):
    reason = "too_large"


class StaleError(ConversionError):
    reason = "too_old"


class PairError(ValueError):
    """A type is unknown or not installed, or two types have no table."""


# What struct, numpy and math raise for values that they cannot take.
VALUE_ERRORS = (struct.error, ArithmeticError, ValueError, TypeError, IndexError)


def unfit(error: Exception) -> ConversionError:
    return ConversionError(f"a value does not fit its field: {error}")
