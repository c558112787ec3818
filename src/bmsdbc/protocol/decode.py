"""Payloads to values. cantools unpacks the raw integers; labels, scales and texts are applied here."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any

from cantools.database import DecodeError
from cantools.database import can as cantools_can

from bmsdbc.protocol.model import Message, Signal
from bmsdbc.protocol.text import starts_as_text, to_text
from bmsdbc.protocol.vocabulary import Value

Converter = Callable[[Any], Value]


def decode(message: Message, data: bytes) -> dict[str, Value]:
    """The signals that the payload holds. It never raises, whatever the length or content."""
    if message.text_alternative and starts_as_text(data):
        return {message.text_alternative: to_text(data[: message.length])}
    raws = unpack(message, data)
    values = {
        name: convert(bytes([raws[c] for c in characters if c in raws]) if characters else raws[first])
        for name, first, characters, convert in _plan(message)
        if first in raws
    }
    if message.all_ones_unsupported and 0xFF in data:
        ones = int.from_bytes(bytes(0xFF * (byte == 0xFF) for byte in data).ljust(message.length, b"\xff"), "little")
        everything = not data[: message.length].strip(b"\xff")
        for name in values:
            signal = message.signals[name]
            if everything or (signal.kind in ("flag", "text") and not signal.mask & ~ones):
                values[name] = None
    return values


def unpack(message: Message, data: bytes) -> dict[str, Any]:
    """The raw value of each DBC signal that lies wholly within the payload."""
    try:
        raws = message.source.decode_simple(data, False, False, True)
    except DecodeError:
        # The multiplexer has a value that the file does not define. The signals that do not depend on it still hold.
        raws = {}
        for part, alone in _parts_alone(message):
            if is_selected(message, part, raws):
                raws |= alone.decode_simple(data, False, False, True)
        raws = {part.name: raws[part.name] for part in message.source.signals if part.name in raws}
    return raws


def is_selected(message: Message, part: cantools_can.Signal, raws: dict[str, Any]) -> bool:
    """Whether the multiplexers above a DBC signal, if any, put it in the frame."""
    if part.multiplexer_signal is None:
        return True
    switch = message.source.get_signal_by_name(part.multiplexer_signal)
    return raws.get(switch.name) in (part.multiplexer_ids or ()) and is_selected(message, switch, raws)


def multiplexer_depth(message: Message, part: cantools_can.Signal) -> int:
    above = part.multiplexer_signal
    return 0 if above is None else 1 + multiplexer_depth(message, message.source.get_signal_by_name(above))


@lru_cache(maxsize=256)
def _parts_alone(message: Message) -> list[tuple[cantools_can.Signal, cantools_can.Message]]:
    """Each DBC signal in a message of its own, multiplexers first."""
    alone = []
    for part in sorted(message.source.signals, key=lambda part: multiplexer_depth(message, part)):
        plain = cantools_can.Signal(
            part.name, part.start, part.length, part.byte_order, part.is_signed, conversion=part.conversion
        )
        alone.append((part, cantools_can.Message(0, part.name, message.length, [plain])))
    return alone


@lru_cache(maxsize=2048)
def _plan(message: Message) -> list[tuple[str, str, list[str], Converter]]:
    return [
        (s.name, s.parts[0].name, [part.name for part in s.parts if s.kind == "text"], converter(s))
        for s in message.signals.values()
        if s.parts
    ]


def integer_scale(signal: Signal) -> tuple[int, int, int]:
    """Factor, offset and divisor as integers: one division of exact integers gives 56.7, and never noise."""
    divisor = 10**signal.decimals
    return int(signal.factor * divisor), int(signal.offset * divisor), divisor


def converter(signal: Signal) -> Converter:
    """The function from a signal's raw value, or a text's bytes, to its decoded value."""
    if signal.kind == "text":
        return to_text
    if signal.kind == "flag":
        return bool
    special: dict[int, Value] = dict(signal.labels)
    if signal.not_supported is not None:
        special[signal.not_supported] = None
    plain = _plain_converter(signal)
    return (lambda raw: special[raw] if raw in special else plain(raw)) if special else plain


def _plain_converter(signal: Signal) -> Converter:
    factor, offset, divisor = integer_scale(signal)
    if signal.kind == "version":
        return lambda raw: _version(raw, signal.version_digits)
    if signal.parts[0].is_float:
        digits = 7 if signal.parts[0].length == 32 else 15
        return lambda raw: _finite(float(f"{(raw * factor + offset) / divisor:.{digits}g}"))
    if divisor == 1:
        return lambda raw: raw * factor + offset
    return lambda raw: (raw * factor + offset) / divisor


def _finite(value: float) -> float | None:
    return value + 0.0 if math.isfinite(value) else None


def _version(raw: int, digits: tuple[int, ...]) -> str:
    fields = []
    for count in reversed(digits[1:]):
        raw, field = divmod(raw, 10**count)
        fields.append(field)
    return ".".join(map(str, [raw, *reversed(fields)]))
