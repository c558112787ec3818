"""The form of a frame: the little of it that can give a change of dialect away, and that is cheap to compare."""

from functools import lru_cache
from typing import NamedTuple

from bmsdbc.detection.index import messages_at
from bmsdbc.frame import FrameKey
from bmsdbc.protocol.bits import bit_positions


class Form(NamedTuple):
    key: FrameKey
    length: int
    bits: int


@lru_cache(8192)
def telltale(key: FrameKey) -> int | None:
    """The bits that tell the dialects of a link frame apart: markers, and the top of a voltage whose scale differs."""
    links = [message for message in messages_at(key).values() if message.family == "link"]
    if not links:
        return None
    signals = [signal for message in links for signal in message.signals.values()]
    parts = [part for signal in signals for part in signal.parts if part.name in signal.constants]
    bits = {bit for part in parts for bit in bit_positions(part)}
    voltages = [signal for signal in signals if signal.name == "pack_voltage"]
    if len({signal.factor for signal in voltages}) > 1:
        bits |= {bit for signal in voltages for bit in bit_positions(signal.parts[0])[8:]}
    return sum(1 << bit for bit in bits if bit < 64)


def form_of(key: FrameKey, data: bytes) -> Form:
    mask = telltale(key)
    return Form(key, 0, 0) if mask is None else Form(key, len(data), int.from_bytes(data, "little") & mask)
