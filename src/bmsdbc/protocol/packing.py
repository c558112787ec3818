"""Raw values to bytes and back, by cantools.

It refuses signals that overlap, a short frame and a page that the file lacks. So it is handed just the signals that
are wanted, in layers within which none overlap.
"""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from cantools.database import can as cantools_can
from cantools.database.conversion import BaseConversion

from bmsdbc.protocol.bits import bit_mask

Layers = list[cantools_can.Message]


@lru_cache(maxsize=4096)
def layers(parts: tuple[cantools_can.Signal, ...], length: int) -> Layers:
    """For those of the DBC signals that lie wholly within so many bytes."""
    groups: list[dict[cantools_can.Signal, int]] = []
    for part in parts:
        if not (mask := bit_mask(part)) >> 8 * length:
            if not (group := next((group for group in groups if not sum(group.values()) & mask), {})):
                groups.append(group)
            group[part] = mask
    return [cantools_can.Message(0, "layer", length, list(map(_plain, group)), strict=False) for group in groups]


def _plain(part: cantools_can.Signal) -> cantools_can.Signal:
    """Its place and its type alone."""
    conversion = BaseConversion.factory(is_float=part.is_float)
    return cantools_can.Signal(
        part.name, part.start, part.length, part.byte_order, part.is_signed, conversion=conversion
    )


def unpack(own: Layers, data: bytes) -> dict[str, Any]:
    """`own` are the `layers` for the length of the data."""
    raws = own[0].decode_simple(data, False, False) if own else {}  # neither labels nor scaling
    for layer in own[1:]:
        raws |= layer.decode_simple(data, False, False)
    return raws


def pack(raws: Mapping[cantools_can.Signal, float], length: int) -> int:
    """The payload as one little-endian integer. Where signals overlap, a bit is set if any of them sets it."""
    named, word = {part.name: raw for part, raw in raws.items()}, 0
    for layer in layers(tuple(raws), length):
        word |= int.from_bytes(layer.encode(named, scaling=False, strict=False), "little")
    return word
