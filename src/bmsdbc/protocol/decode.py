"""Payloads to values: cantools unpacks the raw ones, and they are scaled and labelled here, without rounding noise."""

import contextlib
import math
import struct
from collections.abc import Callable, Mapping
from decimal import Decimal
from functools import lru_cache
from typing import Any, Literal

from bmsdbc.protocol.model import Message, Signal
from bmsdbc.protocol.packing import Layers, layers, unpack
from bmsdbc.protocol.pages import is_selected
from bmsdbc.protocol.text import starts_as_text, to_text
from bmsdbc.protocol.vocabulary import Value

UNFILLED = "the sender may not fill it"
OUT_OF_RANGE = "outside its range"
SWAPPED = "the frame seems to have its bytes in the wrong order"
_SHORT_FLOATS = {16: (struct.Struct("e"), 3), 32: (struct.Struct("f"), 6)}
"""By the number of bits: the float, and the digits of a decimal that always survive in it."""
_FIRST_WITH_EXPONENT = 1e16

Raws = Mapping[str, Any]
_Plan = tuple[Layers, list[tuple[str, Callable[[Raws], Value]]]]


def decode(message: Message, data: bytes) -> dict[str, Value]:
    """The signals that the payload holds. It never raises, whatever the length or content."""
    if message.text_alternative and starts_as_text(data):
        return {message.text_alternative: to_text(data[: message.length])}
    if 0 < message.pad_from <= len(data):
        data = data.ljust(message.length, b"\0")
    page = tuple(unpack(layers(message.multiplexers, len(data)), data).items()) if message.multiplexers else ()
    own, readers = _plan(message, len(data), page)
    raws = unpack(own, data)
    values = {name: read(raws) for name, read in readers}
    if message.all_ones_unsupported and 0xFF in data:
        ones = int.from_bytes(bytes(0xFF * (byte == 0xFF) for byte in data).ljust(message.length, b"\xff"), "little")
        everything = not data[: message.length].strip(b"\xff")
        for name in values:
            signal = message.signals[name]
            if everything or (signal.kind in ("flag", "text") and not signal.mask & ~ones):
                values[name] = None
    return values


def uncertain_values(message: Message, data: bytes, values: Mapping[str, Value]) -> dict[str, str]:
    """Those that may be wrong even in the right dialect, each with the reason."""
    found = {}
    for name, low, high in message.ranges:
        if (value := values.get(name)) is not None and not isinstance(value, str) and not low <= value <= high:
            found[name] = OUT_OF_RANGE
    if 1 < len(found) < len(values) and all(_fits_if_swapped(message.signals[name], data) for name in found):
        found |= {name: SWAPPED for name in values if name not in found and message.signals[name].wide_bytes}
    for signal in message.uncertain_signals:
        if values.get(signal.name) is None:
            continue
        if signal.zero_unfilled and not int.from_bytes(data, "little") & signal.byte_mask:
            found[signal.name] = UNFILLED
        elif signal.uncertainty and not signal.is_quiet(values[signal.name]):
            found[signal.name] = signal.uncertainty
    return found


def _fits_if_swapped(signal: Signal, data: bytes) -> bool:
    order: Literal["big", "little"] = "big" if signal.parts[0].byte_order == "little_endian" else "little"
    raw = signal.wide_bytes and int.from_bytes(data[signal.wide_bytes], order, signed=signal.parts[0].is_signed)
    return raw is not None and signal.in_range(raw * signal.parts[0].scale + signal.parts[0].offset)


def integer_scale(signal: Signal) -> tuple[int, int, int]:
    """Factor, offset and divisor as integers: one division of exact integers gives 56.7, and never noise."""
    divisor = 10**signal.decimals
    return int(signal.factor * divisor), int(signal.offset * divisor), divisor


@lru_cache(maxsize=8192)
def _plan(message: Message, length: int, page: tuple[tuple[str, int], ...]) -> _Plan:
    """How to read the frames of one length and page. A text counts from its first character on."""
    signals = [s for s in message.signals.values() if s.parts and is_selected(message, s.parts[0], dict(page))]
    own = layers(tuple(part for signal in signals for part in signal.parts), length)
    held = {part.name for layer in own for part in layer.signals}
    return own, [(signal.name, _reader(signal)) for signal in signals if signal.parts[0].name in held]


def _reader(signal: Signal) -> Callable[[Raws], Value]:
    name, (factor, offset, divisor) = signal.name, integer_scale(signal)
    if signal.kind == "flag":
        return lambda raws: raws[name] != 0
    if signal.kind == "text":
        return lambda raws: to_text(bytes([raws[part.name] for part in signal.parts if part.name in raws]))
    special: dict[int, Value] = {**signal.labels, **dict.fromkeys(signal.null_codes)}
    if signal.kind == "version" or signal.parts[0].is_float:
        convert = _version if signal.kind == "version" else _float_value
        return lambda raws: special[raw] if (raw := raws[name]) in special else convert(signal, raw)
    if divisor == 1:
        return lambda raws: special[raw] if (raw := raws[name]) in special else raw * factor + offset
    return lambda raws: special[raw] if (raw := raws[name]) in special else (raw * factor + offset) / divisor


def _float_value(signal: Signal, raw: float) -> float | None:
    if not math.isfinite(raw):
        return None
    value = _shortest(raw, signal.parts[0].length)
    if signal.factor != 1 or signal.offset:
        value = float(Decimal(str(value)) * signal.factor + signal.offset)
    return value + 0.0 if math.isfinite(value) else None


def _shortest(raw: float, bits: int) -> float:
    """The fewest digits that give the same bits: 0.1, not 0.100000001. A whole number keeps all that are printed."""
    if bits in _SHORT_FLOATS and not (raw.is_integer() and abs(raw) < _FIRST_WITH_EXPONENT):
        form, sure = _SHORT_FLOATS[bits]
        for digits in range(sure, sure + 4):
            with contextlib.suppress(OverflowError):  # rounded up, past the largest float
                if form.pack(short := float(f"{raw:.{digits}g}")) == form.pack(raw):
                    return short
    return raw


def _version(signal: Signal, raw: int) -> str:
    fields = []
    for count in reversed(signal.version_digits[1:]):
        raw, field = divmod(raw, 10**count)
        fields.append(field)
    return ".".join(map(str, [raw, *reversed(fields)]))
