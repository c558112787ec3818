"""Whether a value may be used, and which frame it comes from. Every rule and every command asks here."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

from bmsdbc.detection.reading import CACHE_SIZE, TIE, Reading, Route
from bmsdbc.protocol.decode import OUT_OF_RANGE, UNFILLED
from bmsdbc.protocol.model import Signal
from bmsdbc.protocol.vocabulary import SILENT_LABELS, SWITCHES, Value, number, unit_of

INWARDS = "charging_current"
"""`pack_current` under this name is positive while charging, whatever the dialect."""
_UNITS: Mapping[str, Mapping[str, tuple[float, float]]] = {
    # For each of ours, those that a user's file may have, in lower case: the factor and the offset that lead to ours.
    "V": {"v": (1, 0), "volt": (1, 0), "volts": (1, 0), "vdc": (1, 0), "mv": (0.001, 0)},
    "A": {"a": (1, 0), "amp": (1, 0), "amps": (1, 0), "ma": (0.001, 0)},
    "Ah": {"ah": (1, 0), "mah": (0.001, 0)},
    "degC": {"degc": (1, 0), "c": (1, 0), "\u2103": (1, 0), "k": (1, -273.15), "degf": (5 / 9, -160 / 9)},
    "%": {"%": (1, 0), "percent": (1, 0), "\u2030": (0.1, 0)},
}


class Reason(NamedTuple):
    """Why a value may not be used."""

    kind: str
    text: str


STALE = Reason("stale", "stale")
NO_DIRECTION = Reason("no-direction", "the direction of the current is not known; state it with --positive-current")


class Checked(NamedTuple):
    signal: Signal
    value: Value
    """In the vocabulary's type and unit, unless it is `unreadable`."""
    reason: Reason | None = None
    is_stale: bool = False

    @property
    def why_not(self) -> Reason | None:
        return STALE if self.is_stale else self.reason

    @property
    def trusted(self) -> Any:
        return None if self.why_not else self.value

    @property
    def shown(self) -> Any:
        """What the battery says, right or wrong, for a plot or a range."""
        return None if self.reason and self.reason.kind in ("unfilled", "unreadable") else self.value

    @property
    def text(self) -> str:
        return self.signal.format(self.value) if self.shown is None else as_text(self.signal, self.value)


def check(reading: Reading, name: str, stated_sign: int | None = None) -> Checked | None:
    """None if the frame says nothing of it. `stated_sign` is the user's word on the sign of charging."""
    if name == INWARDS:
        current, sign = check(reading, "pack_current"), charging_sign(reading, stated_sign)
        if not current or current.reason:
            return current
        return current._replace(value=current.trusted * sign + 0) if sign else current._replace(reason=NO_DIRECTION)
    if (sent := reading.signals.get(name)) is None or sent in SILENT_LABELS:
        return None
    signal, mark = reading.route.message.signals[name], reading.uncertain.get(name, OUT_OF_RANGE)
    value = _converted(signal, sent)
    if name in SWITCHES and UNFILLED in reading.uncertain.values() and not any(reading.data):
        mark = UNFILLED  # like the rest of its frame
    if mark == UNFILLED:
        return Checked(signal, sent, Reason("unfilled", f"uncertain: {mark}"))
    if value is None:
        why = "the value has no known meaning" if _unit(signal) not in _UNITS or isinstance(sent, str) else ""
        why = why or f"its definition does not give it in {_unit(signal)}"
        return Checked(signal, sent, Reason("unreadable", f"uncertain: {why}"))
    if mark != OUT_OF_RANGE and not (mark == TIE and name == "pack_current" and _agree_on_amperes(reading.route)):
        return Checked(signal, value, Reason("uncertain", f"uncertain: {mark}"))
    if fault := fault_of(signal, sent):
        return Checked(signal, value, fault)
    return Checked(signal, abs(value) if signal.either_sign and isinstance(value, int | float) else value)


def fault_of(signal: Signal, sent: Value) -> Reason | None:
    """What is wrong with a value all by itself. The kind is the name of a rule."""
    if (number(sent) or 0) < 0 and signal.name.endswith("_current_limit") and not signal.either_sign:
        return Reason("limit-sign", "implausible: a negative limit")
    return None if signal.in_range(sent) else Reason("out-of-range", f"implausible: outside {signal.range_text}")


def preference(route: Route) -> tuple[bool, bool, int]:
    """A value comes from the first frame in this order that gives one to be trusted."""
    return not route.message.required, route.message.family != "link", route.id


def charging_sign(reading: Reading, stated: int | None = None) -> int | None:
    """The sign that its current has while charging. The user speaks of the link: modules often count the other way."""
    own = reading.route.message.signals["pack_current"].charging_sign
    if stated and (reading.route.message.family == "link" or own is None):
        return stated
    return None if "pack_current" in reading.uncertain else own


def as_text(signal: Signal, value: Value) -> str:
    """A value that is in the vocabulary's type and unit."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    return signal.format(value) if _conversion(signal) in (None, (1, 0)) else f"{value:g} {_unit(signal)}"


def step(signal: Signal) -> float:
    """The resolution of its checked values."""
    return abs(float(signal.factor)) * (_conversion(signal) or (1, 0))[0]


def unit(signal: Signal) -> str:
    """That of its checked values."""
    return _unit(signal) if _unit(signal) in _UNITS else signal.unit


@lru_cache(CACHE_SIZE)
def _unit(signal: Signal) -> str:
    return unit_of(signal.name.removeprefix("on_grid_").removeprefix("inverter_")) or ""


@lru_cache(CACHE_SIZE)
def _conversion(signal: Signal) -> tuple[float, float] | None:
    return _UNITS.get(_unit(signal), {}).get(signal.unit.lower().replace("\u00b0", "deg").replace(" ", ""))


def _converted(signal: Signal, sent: Value) -> Value:
    """None if it cannot be had in the vocabulary's type and unit. A signal of another name stays as it is."""
    wanted, amount = _unit(signal), number(sent)
    if wanted == "flag" or signal.name in SWITCHES or (not wanted and signal.kind == "flag"):
        return signal.is_on(sent)
    if wanted == "text":
        return sent if isinstance(sent, str) else None
    if wanted not in _UNITS:
        return amount if wanted else sent
    if amount is None or not (conversion := _conversion(signal)):
        return None
    return amount if conversion == (1, 0) else round(amount * conversion[0] + conversion[1], 6)


@lru_cache(CACHE_SIZE)
def _agree_on_amperes(route: Route) -> bool:
    """Whether the dialects that tie give the same number, and so differ only in what its sign means."""
    signals = [message.signals.get("pack_current") if message else None for message in (route.message, *route.rivals)]
    return len({s and (s.mask, s.factor, s.offset, s.parts[0].byte_order, s.parts[0].is_signed) for s in signals}) == 1
