"""Whether the values of a signal in two logs are further apart than those of a healthy battery at two times."""

import re

from bmsdbc.analysis.fullness import EMPTY, FULL
from bmsdbc.analysis.profile import Profile, numbers_in
from bmsdbc.protocol.model import Signal
from bmsdbc.protocol.vocabulary import VOCABULARY, Value, number

FAR_APART = {
    # The factor between the largest values of the two logs.
    "voltage_limit": 1.1,  # more than one cell in sixteen, and than the step to a float voltage
    "current_limit": 5,  # a warm pack may allow a quarter
    "voltage": 1.35,  # from empty to full
    "state_of_health|(installed|full)_capacity|(module|cell)_count": 8,
}
DEGREES_APART = 45
COLD = 10
"""Degrees. A battery that is colder, or full or empty, may well stop or lower a limit."""
_PASSING = "balanc|heat|_flag|_present|recalibration|_location|end_stop|_stage|float_|full_charge|remaining"
"""States that come and go in a day's work."""

Excuses = tuple[set[str], set[str]]
"""For each log, whether it has a reason to hold back `charge` or `discharge`."""


def excuses_of(profile: Profile) -> set[str]:
    def numbers(name: str) -> list[float]:
        own = (values for sent in profile.ids.values() for signal, values in sent.values.items() if signal.name == name)
        return numbers_in(value for values in own for value in values) or [FULL / 2]

    percent, degrees = numbers("state_of_charge"), numbers("pack_temperature")
    reasons = {"charge": FULL <= percent[0] <= 100 or degrees[-1] < COLD, "discharge": percent[-1] <= EMPTY}
    return {way for way, is_so in reasons.items() if is_so}


def is_name(signal: Signal) -> bool:
    """Unlike a serial number or a version, it is the same in every battery of a kind."""
    return signal.kind == "text" and bool(re.search("manufacturer|name|product", signal.name))


def level_between(signal: Signal, a: set[Value], b: set[Value], excuses: Excuses) -> str | None:
    """None for ordinary drift."""
    way = "discharge" if re.search("discharge|force_charge", signal.name) else "charge" * ("charge" in signal.name)
    is_excused = way in excuses[0], way in excuses[1]
    if signal.severity:
        ours, theirs = ({not signal.is_quiet(value) for value in own} for own in (a, b))
        is_serious = signal.severity == "error" or (signal.severity == "warning" and {True} in (ours, theirs))
        return None if any(ours) == any(theirs) else "warning" if is_serious else "info"
    if signal.kind == "number":
        return _of_numbers(signal, a, b, is_excused)
    a, b = ({"standby" if value in ("charging", "discharging") else value for value in own} for own in (a, b))
    if not a.isdisjoint(b) or re.search(_PASSING, signal.name):
        return None
    if signal.kind in ("text", "version"):
        return "warning" if is_name(signal) else "info"
    stop = bool(re.search("forbidden|request", signal.name))
    return "info" if is_excused[stop in map(signal.is_on, b)] else "warning"


def _of_numbers(signal: Signal, a: set[Value], b: set[Value], is_excused: tuple[bool, bool]) -> str | None:
    name, ours, theirs = signal.name, numbers_in(a), numbers_in(b)
    if any(map(signal.in_range, a)) != any(map(signal.in_range, b)):
        return "error" if name in VOCABULARY else "warning"
    if name not in VOCABULARY and not name.endswith("_limit"):
        return None
    if not (ours and theirs):
        return "warning" if ours or theirs else None
    one, other = max(ours, key=abs), max(theirs, key=abs)
    if "temperature" in name:
        return "warning" if abs(one - other) > DEGREES_APART else None
    factor = next((factor for pattern, factor in FAR_APART.items() if re.search(pattern, name)), None)
    if not factor or one == other or (one * other > 0 and 1 / factor < one / other < factor):
        return None
    return "info" if "current" in name and one * other >= 0 and is_excused[abs(other) < abs(one)] else "error"


def shown(signal: Signal, values: set[Value]) -> str:
    words = sorted(repr(v) if signal.kind == "text" else signal.format(v) for v in values if number(v) is None)
    return " or ".join(filter(None, [" to ".join(map(signal.format, numbers_in(values))), *words[:3]]))
