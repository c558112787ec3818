"""Payloads to values.

cantools parses the layouts, but the bits are taken out here: its decoder is too slow for payloads that never repeat,
and gives nothing at all for a multiplexer value that the file lacks. The tests hold the two to the same numbers.
"""

import contextlib
import math
from collections.abc import Callable, Mapping
from decimal import Decimal
from functools import lru_cache
from typing import Any

from cantools.database import can as cantools_can

from bmsdbc.protocol.bits import FLOATS, bit_positions
from bmsdbc.protocol.model import Message, Signal
from bmsdbc.protocol.pages import is_selected
from bmsdbc.protocol.text import starts_as_text, to_text
from bmsdbc.protocol.vocabulary import Value

UNFILLED = "the sender may not fill it"
_SURE_DIGITS = {16: 3, 32: 6}
"""Any decimal of so many digits survives in a float of so many bits."""
_FIRST_WITH_EXPONENT = 1e16

Reader = Callable[[bytes, int], Any]
"""It takes the payload, and the same as one little-endian integer."""


def decode(message: Message, data: bytes) -> dict[str, Value]:
    """The signals that the payload holds. It never raises, whatever the length or content."""
    if message.text_alternative and starts_as_text(data):
        return {message.text_alternative: to_text(data[: message.length])}
    word, size = int.from_bytes(data, "little"), len(data)
    plan, multiplexed = _plan(message)
    values = {name: read(data, word) for name, needed, read in plan if needed <= size}
    if multiplexed:
        raws = unpack(message, data)
        values = {n: value for n, value in values.items() if is_selected(message, message.signals[n].parts[0], raws)}
    if message.all_ones_unsupported and 0xFF in data:
        ones = int.from_bytes(bytes(0xFF * (byte == 0xFF) for byte in data).ljust(message.length, b"\xff"), "little")
        everything = not data[: message.length].strip(b"\xff")
        for name in values:
            signal = message.signals[name]
            if everything or (signal.kind in ("flag", "text") and not signal.mask & ~ones):
                values[name] = None
    return values


def unpack(message: Message, data: bytes) -> dict[str, Any]:
    """The raw value of each DBC signal that lies wholly within the payload, whatever the multiplexers say."""
    word = int.from_bytes(data, "little")
    return {name: read(data, word) for name, needed, read in _raw_plan(message) if needed <= len(data)}


def doubts(message: Message, data: bytes, values: Mapping[str, Value]) -> dict[str, str]:
    """The values that may be wrong even in the right dialect, each with the reason."""
    found = {}
    for signal in message.doubtful_signals:
        if values.get(signal.name) is None:
            continue
        if signal.zero_unfilled and not int.from_bytes(data, "little") & signal.byte_mask:
            found[signal.name] = UNFILLED
        elif signal.doubt and not signal.is_quiet(values[signal.name]):
            found[signal.name] = signal.doubt
    return found


def integer_scale(signal: Signal) -> tuple[int, int, int]:
    """Factor, offset and divisor as integers: one division of exact integers gives 56.7, and never noise."""
    divisor = 10**signal.decimals
    return int(signal.factor * divisor), int(signal.offset * divisor), divisor


def _bytes_needed(part: cantools_can.Signal) -> int:
    return max(bit_positions(part)) // 8 + 1


@lru_cache(maxsize=2048)
def _plan(message: Message) -> tuple[list[tuple[str, int, Reader]], bool]:
    plan = [(s.name, _bytes_needed(s.parts[0]), _reader(s)) for s in message.signals.values() if s.parts]
    return plan, message.source.is_multiplexed()


@lru_cache(maxsize=2048)
def _raw_plan(message: Message) -> list[tuple[str, int, Reader]]:
    return [(part.name, _bytes_needed(part), _raw_reader(part)) for part in message.source.signals]


def _raw_reader(part: cantools_can.Signal) -> Reader:
    lowest, mask = bit_positions(part)[0], (1 << part.length) - 1
    sign = 1 << (part.length - 1) if part.is_signed and not part.is_float else 0

    def little(data: bytes, word: int) -> int:
        return (((word >> lowest) & mask) ^ sign) - sign

    def big(data: bytes, word: int) -> int:
        return (((int.from_bytes(data[: lowest // 8 + 1], "big") >> (lowest % 8)) & mask) ^ sign) - sign

    integer = little if part.byte_order == "little_endian" else big
    if not part.is_float:
        return integer
    form = FLOATS[part.length]
    return lambda data, word: form.unpack(integer(data, word).to_bytes(form.size, "little"))[0]


def _reader(signal: Signal) -> Reader:
    if signal.kind == "flag":
        mask = signal.mask
        return lambda data, word: word & mask != 0
    if signal.kind == "text":
        characters = [(_bytes_needed(part), _raw_reader(part)) for part in signal.parts]
        start = characters[0][0] - 1
        whole_bytes_in_a_row = int.from_bytes(bytes(start) + b"\xff" * len(characters), "little")
        if signal.mask == whole_bytes_in_a_row:
            return lambda data, word: to_text(data[start : start + len(characters)])
        return lambda data, word: to_text(bytes(read(data, word) for size, read in characters if size <= len(data)))
    raw_of, scaled = _raw_reader(signal.parts[0]), _scale(signal)
    special: dict[int, Value] = {**signal.labels, **dict.fromkeys(signal.null_codes)}
    return lambda data, word: special[raw] if (raw := raw_of(data, word)) in special else scaled(raw)


def _scale(signal: Signal) -> Callable[[Any], Value]:
    factor, offset, divisor = integer_scale(signal)
    if signal.kind == "version":
        return lambda raw: _version(raw, signal.version_digits)
    if signal.parts[0].is_float:
        return lambda raw: _float_value(signal, raw)
    if divisor == 1:
        return lambda raw: raw * factor + offset
    return lambda raw: (raw * factor + offset) / divisor


def _float_value(signal: Signal, raw: float) -> float | None:
    if not math.isfinite(raw):
        return None
    value = _shortest(raw, signal.parts[0].length)
    if signal.factor != 1 or signal.offset:
        value = float(Decimal(str(value)) * signal.factor + signal.offset)
    return value + 0.0 if math.isfinite(value) else None


def _shortest(raw: float, bits: int) -> float:
    """The fewest digits that give the same bits: 0.1, not 0.100000001. A whole number keeps all that are printed."""
    if bits in _SURE_DIGITS and not (raw.is_integer() and abs(raw) < _FIRST_WITH_EXPONENT):
        pack = FLOATS[bits].pack
        for digits in range(_SURE_DIGITS[bits], _SURE_DIGITS[bits] + 4):
            with contextlib.suppress(OverflowError):  # rounded up, past the largest float
                if pack(short := float(f"{raw:.{digits}g}")) == pack(raw):
                    return short
    return raw


def _version(raw: int, digits: tuple[int, ...]) -> str:
    fields = []
    for count in reversed(digits[1:]):
        raw, field = divmod(raw, 10**count)
        fields.append(field)
    return ".".join(map(str, [raw, *reversed(fields)]))
