"""`out-of-range`, `limit-sign` and `inconsistent`: values that cannot be."""

import re
from collections.abc import Iterator, Mapping
from functools import partial

from bmsdbc.analysis.findings import Finding
from bmsdbc.analysis.rule import Ending, Rule
from bmsdbc.analysis.spells import Spell, Spells
from bmsdbc.battery.arrivals import Arrivals
from bmsdbc.battery.cycles import Cycles
from bmsdbc.battery.device import Device
from bmsdbc.battery.stream import Stream
from bmsdbc.battery.systems import System
from bmsdbc.detection.reading import Reading
from bmsdbc.protocol.model import Signal
from bmsdbc.protocol.plausibility import PAIRS, contradictions
from bmsdbc.protocol.vocabulary import VOCABULARY, Value, number

SETTLES_WITHIN = 3
"""Seconds. Values that come in different frames may disagree for a cycle, and an inverter outlasts a glitch."""
VOLTAGES = ("pack_voltage", "charge_voltage_limit", "discharge_voltage_limit")
VITAL = (*VOLTAGES, "state_of_charge", "pack_current", "charge_current_limit", "discharge_current_limit")
"""No inverter can work with a battery that has one of these wrong."""
_COMPARED = [VOLTAGES, ("state_of_charge", "state_of_charge_precise"), *PAIRS]
_QUOTED = re.compile(r"(\w+) -?\d[\d.e+-]* \S+")

_DIALECT = "The sender has a fault, or speaks another dialect; `bmsdbc detect` shows which fit."
_NEGATIVE = "Real batteries send both limits positive, and an inverter may read this as 0 or as no limit."


def fault_of(signal: Signal, value: Value) -> str | None:
    """The rule that a value breaks all by itself."""
    if (number(value) or 0) < 0 and signal.name.endswith("charge_current_limit") and not signal.either_sign:
        return "limit-sign"
    return None if signal.in_range(value) else "out-of-range"


class Ranges(Rule):
    def __init__(self, system: System, device: Device) -> None:
        super().__init__(system, device)
        self._faults: dict[tuple[Stream, str], Spells] = {}

    def watch(self, cycles: Cycles) -> None:
        for arrivals in cycles.arrivals:
            if arrivals.readings and arrivals.stream.route.message.role != "upgrade":
                for signal in arrivals.signals.values():
                    if signal.kind == "number":
                        self._check(arrivals, signal)

    def _check(self, arrivals: Arrivals, signal: Signal) -> None:
        name, key = signal.name, (arrivals.stream, signal.name)
        is_wrong = any(fault_of(signal, value) for value in arrivals.extent(name) or ())
        if is_wrong and key not in self._faults:
            is_vital = name in VITAL and arrivals.stream.route.message.family == "link"
            self._faults[key] = self.spells(partial(_grade_fault, is_vital))
        if spells := self._faults.get(key):
            kinds = [_fault(reading, name) for reading in arrivals.readings] if is_wrong else [None]
            values = [reading.signals.get(name) for reading in arrivals.readings] if is_wrong else [None]
            spells.see(arrivals.times, arrivals.stream.limit(), kinds, {name: values})

    def findings(self, ending: Ending) -> Iterator[Finding]:
        for (stream, name), spells in self._faults.items():
            signal = self.device.signal(name)
            for told in spells.told(ending.time):
                value = told.quote(name, signal.unit)
                if told.kind == "limit-sign":
                    what, advice = f"{name} was negative ({value})", _NEGATIVE
                else:
                    what, advice = f"{name} was {value}, outside {signal.range_text},", _DIALECT
                yield told.episodes.finding(told.kind, told.level, what, advice, stream.route, name)


def _fault(reading: Reading, name: str) -> str | None:
    if name not in reading.signals or name in reading.uncertain:
        return None
    return fault_of(reading.route.message.signals[name], reading.signals[name])


def _grade_fault(is_vital: bool, spell: Spell) -> str:
    stays = spell.seconds > SETTLES_WITHIN or spell.unfinished
    return "error" if is_vital and stays and spell.kind == "out-of-range" else "warning"


class Contradictions(Rule):
    def __init__(self, system: System, device: Device) -> None:
        super().__init__(system, device)
        self._groups = {names: self.spells(self._grade) for names in _COMPARED}
        # One that falls to 0 later is a `jump`.
        self._dead = self.spells(lambda spell: "error" if spell.from_the_start and not spell.is_start_up else None)

    def watch(self, cycles: Cycles) -> None:
        for names, spells in self._groups.items():
            if sum(cycles.carrier(name) is not None for name in names) > (names != VOLTAGES):
                spells.watch(cycles, cycles.among(_contradiction, names), *names)
        if (carrier := cycles.carrier("pack_voltage")) and carrier.stream.route.message.required:
            self._dead.watch(cycles, cycles.each(lambda volts: volts == 0, "pack_voltage"))

    def _grade(self, spell: Spell) -> str | None:
        if not spell.lasts(SETTLES_WITHIN) or (spell.kind[0] == "pack_voltage" and spell.is_start_up):
            return None
        return "error" if spell.kind[0] in VITAL and not self.device.is_module else "warning"

    def findings(self, ending: Ending) -> Iterator[Finding]:
        for spells in self._groups.values():
            for told in spells.told(ending.time):
                name, sentence = told.kind
                what = sentence.format_map({n: f"{n} {told.quote(n, VOCABULARY[n])}" for n in told.ranges})
                yield told.episodes.finding("inconsistent", told.level, f"{what},", _DIALECT, self.route(name), name)
        for told in self._dead.told(ending.time):
            advice = "The BMS does not read its cells, or its contactor is open. An inverter sees no battery."
            route = self.route("pack_voltage")
            yield told.episodes.finding(
                "inconsistent", told.level, "pack_voltage was 0 V", advice, route, "pack_voltage"
            )


def _contradiction(values: Mapping[str, Value]) -> tuple[str, str] | None:
    """The signal to blame, and the sentence with places for its numbers, which change as it goes on."""
    return next(((name, _QUOTED.sub(r"{\1}", why)) for name, why in contradictions(values)), None)
