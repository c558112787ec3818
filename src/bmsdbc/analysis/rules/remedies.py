"""The usual mistakes in encoding a frame, each as the change that would undo it, and the test of whether it does."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import NamedTuple

from bmsdbc.analysis.rules.values import VITAL
from bmsdbc.battery.trust import fault_of
from bmsdbc.detection.plausibility import LOWEST_PACK_VOLTAGE, VOLTAGES, conflicts, goes_with
from bmsdbc.protocol.decode import OUT_OF_RANGE, SWAPPED, decode, uncertain_values
from bmsdbc.protocol.model import Message, Signal
from bmsdbc.protocol.vocabulary import number, unit_of

TYPICAL = {"%": (0, 100), "degC": (-20, 60), "A": (-1000, 1000), "V": (10, 1000), "Ah": (5, 2000)}
"""What a working battery reports. A remedy must lead here, and not merely into the range of the DBC."""
TYPICAL_CELL = (2.0, 4.5)
USUAL_OFFSETS = {"A": (3000, 3276.8), "degC": (100, 273.15)}
"""Those that other dialects add, to send a value without a sign."""
JUST_OVER = {"%": 130, "degC": 150}
"""Up to here a value is too high, and not ten times too high: a count that overshoots, or a broken sensor."""

Field = tuple[Message, Signal]
Values = dict[Field, list[float]]
"""For each signal with a unit of `TYPICAL`, its value in each payload sampled."""


class Remedy(NamedTuple):
    fault: str
    """As in `pack_voltage is ...`."""
    change: Callable[[Signal, float], float | None]


def values_in(frames: Mapping[Message, list[bytes]]) -> Values:
    found: Values = {}
    for message, payloads in frames.items():
        for data in payloads:
            values = decode(message, data)
            marks = uncertain_values(message, data, values)
            for name, value in values.items():
                is_usable = unit_of(name) in TYPICAL and marks.get(name) in (None, OUT_OF_RANGE, SWAPPED)
                if is_usable and (amount := number(value)) is not None:
                    found.setdefault((message, message.signals[name]), []).append(amount)
    return found


def swapped(message: Message, data: bytes) -> bytes:
    """With the bytes of each number in the other order."""
    result = bytearray(data)
    for place in (signal.wide_bytes for signal in message.signals.values()):
        if place and place.stop <= len(data):
            result[place] = data[place][::-1]
    return bytes(result)


def impossible(values: Values) -> list[Field]:
    """Those that mostly are, alone or beside the charge voltage limit."""
    limit = _limit(values)
    highest = max((v for (_, s), own in values.items() if s.name == "cell_voltage_max" for v in own), default=0)

    def cannot_be(signal: Signal, value: float) -> bool:
        if signal.name.startswith("cell_voltage") and value and 0 < highest < 1:  # one cell may be dead, but not all
            return True
        if signal.name in VOLTAGES and value:
            is_apart = bool(limit and signal.name == "pack_voltage" and not goes_with(value, limit))
            if is_apart or 1 <= value < LOWEST_PACK_VOLTAGE:
                return True
        return fault_of(signal, value) is not None

    return [field for field, own in values.items() if 2 * sum(cannot_be(field[1], v) for v in own) > len(own)]


def atypical(values: Values) -> list[Field]:
    limit = _limit(values)
    amperes = [abs(v) for (_, s), own in values.items() if s.name.endswith("current_limit") for v in own]

    def is_typical(signal: Signal, value: float) -> bool:
        low, high = TYPICAL_CELL if signal.name.startswith("cell_voltage") else TYPICAL[unit_of(signal.name) or ""]
        if limit and signal.name in ("pack_voltage", "discharge_voltage_limit"):
            low, high = 0.6 * limit, 1.15 * limit
        elif signal.name == "pack_current" and any(amperes):
            low, high = -min(2 * max(amperes), high), min(2 * max(amperes), high)
        return low <= value <= high and not fault_of(signal, value)

    return [field for field, own in values.items() if not all(is_typical(field[1], value) for value in own if value)]


def is_coherent(values: Values) -> bool:
    """Whether they are those of one working battery."""
    frames = ({s.name: own[-1] for (m, s), own in values.items() if m is message} for message in {m for m, _ in values})
    is_amiss = any(signal.name in VITAL for _, signal in atypical(values))
    return not (is_amiss or impossible(values) or any(any(conflicts(frame)) for frame in frames))


def _limit(values: Values) -> float | None:
    """The charge voltage limit, if it can serve as a measure of the pack."""
    limits = [(s, max(own)) for (_, s), own in values.items() if s.name == "charge_voltage_limit"]
    return next((volts for signal, volts in limits if volts >= TYPICAL["V"][0] and signal.in_range(volts)), None)


def remedies() -> Iterator[Remedy]:
    """The likelier ones first."""
    yield Remedy("sent without the offset", _without_offset)
    yield Remedy("ten times too high", lambda s, value: _scaled(s, value, 10))
    yield Remedy("a tenth of the right value", lambda s, value: _scaled(s, value, 0.1))
    yield from offsets()
    yield Remedy("a hundred times too high", lambda s, value: _scaled(s, value, 100))
    yield Remedy("a hundredth of the right value", lambda s, value: _scaled(s, value, 0.01))


def offsets() -> Iterator[Remedy]:
    for unit, amounts in USUAL_OFFSETS.items():
        for offset in amounts:
            yield Remedy(f"sent with an offset of {offset:g} {unit}", partial(_shifted, unit, offset))


def _raw(signal: Signal, value: float) -> int:
    return round((value - float(signal.offset)) / float(signal.factor))


def _without_offset(signal: Signal, value: float) -> float | None:
    """Such a sender gives a negative number in two's complement."""
    raw, span = _raw(signal, value), 1 << signal.mask.bit_count()
    return (raw - span if raw >= span // 2 else raw) * float(signal.factor) if signal.offset else None


def _scaled(signal: Signal, value: float, factor: float) -> float | None:
    raw = _raw(signal, value)
    is_filler = raw in (0xFF, 0x7FFF, -0x8000, 0xFFFF)
    is_just_over = factor > 1 and 100 < abs(value) <= JUST_OVER.get(signal.unit, 0)
    if raw < 0 and signal.unit == "V":  # so high that it ran into the sign bit
        raw += 1 << signal.mask.bit_count()
    return None if is_filler or is_just_over else raw / factor * float(signal.factor) + float(signal.offset)


def _shifted(unit: str, offset: float, signal: Signal, value: float) -> float | None:
    raw = _raw(signal, value)
    if signal.unit != unit or signal.offset or raw in (0x7FFF, 0xFFFF):
        return None
    return raw % (1 << signal.mask.bit_count()) * float(signal.factor) - offset  # it may have run into the sign bit
