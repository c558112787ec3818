"""Where a DBC signal's bits lie, and what they can hold."""

import sys
from decimal import Decimal

from cantools.database import can as cantools_can

LARGEST_FLOAT = {16: 65504.0, 32: 3.4028235e38, 64: sys.float_info.max}  # by the number of bits


def bit_positions(part: cantools_can.Signal) -> list[int]:
    """The payload bits of a DBC signal, least significant first. Bit 8 is the lowest of byte 1."""
    if part.byte_order == "little_endian":
        return list(range(part.start, part.start + part.length))
    top = part.start ^ 7  # counted from the first bit on the wire, big-endian bits are consecutive
    return [bit ^ 7 for bit in reversed(range(top, top + part.length))]


def bit_mask(part: cantools_can.Signal) -> int:
    """A DBC signal's bits in the payload, read as one little-endian integer."""
    if part.byte_order == "little_endian":
        return ((1 << part.length) - 1) << part.start
    return sum(1 << bit for bit in bit_positions(part))


def raw_limits(part: cantools_can.Signal) -> tuple[int, int]:
    """The lowest and highest integer that a DBC signal's bits hold."""
    low = -(1 << part.length - 1) if part.is_signed else 0
    return low, low + (1 << part.length) - 1


def value_limits(part: cantools_can.Signal) -> tuple[Decimal, Decimal]:
    """The lowest and highest value that a DBC signal's bits hold, whatever its range."""
    ends = (-LARGEST_FLOAT[part.length], LARGEST_FLOAT[part.length]) if part.is_float else raw_limits(part)
    low, high = sorted(Decimal(str(raw)) * Decimal(str(part.scale)) + Decimal(str(part.offset)) for raw in ends)
    return low, high
