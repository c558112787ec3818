"""`alarm`: the episodes of each protection, alarm, warning and fault."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from bmsdbc.analysis.bounds import temperature
from bmsdbc.analysis.episodes import Summary, widen
from bmsdbc.analysis.findings import LEVELS, Finding, tagged
from bmsdbc.analysis.rule import Ending, Rule
from bmsdbc.analysis.rules.imbalance import cell_spreads
from bmsdbc.battery.arrivals import Arrivals
from bmsdbc.battery.cycles import Cycles
from bmsdbc.battery.stream import AlarmChange, Stream
from bmsdbc.detection.reading import Route
from bmsdbc.protocol.vocabulary import SEVERITY_BY_PREFIX

TRIPS_NEAR = 0.04
"""A pack within this share of its voltage limit was being charged to that limit as it tripped."""


class _Cause(NamedTuple):
    words: str
    value: str
    """The one that shows it."""
    unit: str
    is_too_high: bool
    advice: str


_LESS_CHARGE = "Lower the charge voltage, and see whether one cell runs ahead of the others."
_MORE_CHARGE = "Charge it, raise the inverter's lower limit, and see whether one cell lags behind the others."
_CAUSES = {
    # By the end of the signal's name.
    "overtemp": _Cause("it was too hot", "hottest", "degC", True, "Let it cool, and check the air and the terminals."),
    "undertemp": _Cause("it was too cold", "coldest", "degC", False, "Warm the room, or wait."),
    "cell_overvoltage": _Cause("a cell's voltage was too high", "highest_cell", "V", True, _LESS_CHARGE),
    "cell_undervoltage": _Cause("a cell's voltage was too low", "lowest_cell", "V", False, _MORE_CHARGE),
    "overvoltage": _Cause("its voltage was too high", "pack_voltage", "V", True, _LESS_CHARGE),
    "undervoltage": _Cause("its voltage was too low", "pack_voltage", "V", False, _MORE_CHARGE),
    "overcurrent": _Cause("the current was too high", "amperes", "A", True, "Lower the inverter's limit, or the load."),
    "cell_imbalance": _Cause("its cells were too far apart", "spread", "mV", True, "Let it balance at full charge."),
    "low_state_of_charge": _Cause("its charge was low", "state_of_charge", "%", False, "Charge it."),
}
_OF_WHAT = re.compile(rf"[a-z]+_(?:(?:cell|pack|charge|discharge)_)??({'|'.join(_CAUSES)})(?:_\d)?")


@dataclass(kw_only=True)
class _Alarm(Summary):
    route: Route
    states: dict[str, None] = field(default_factory=dict)
    uncertainty: str = ""
    at_the_limit: tuple[float, float] | None = None
    """The pack's voltage and its limit, if it tripped on overvoltage without having passed that."""


class Alarms(Rule):
    def begin(self) -> None:
        self._alarms: dict[Stream, dict[str, _Alarm]] = {}

    def watch(self, cycles: Cycles) -> None:
        for arrivals in cycles.arrivals:
            for change in arrivals.alarm_changes:
                self._change(arrivals.stream, change)
            for name, alarm in self._alarms.get(arrivals.stream, {}).items():
                if cause := _OF_WHAT.fullmatch(name):
                    _measure(cycles, arrivals, name, alarm, _CAUSES[cause[1]].value)

    def _change(self, stream: Stream, change: AlarmChange) -> None:
        alarms = self._alarms.setdefault(stream, {})
        # When within a pause an alarm ended, nobody knows.
        ended = change.previous if stream.is_overdue(change.time - change.previous) else change.time
        for name, alarm in alarms.items():
            if change.lapsed is not None:
                alarm.close(change.lapsed)
            elif name not in change.alarms:
                alarm.close(ended)
        for name, (level, state) in change.alarms.items():
            alarm = alarms.setdefault(name, _Alarm(route=change.reading.route))
            alarm.open(change.time)
            alarm.uncertainty = change.reading.uncertain.get(name, alarm.uncertainty)
            alarm.level, alarm.states[state] = min(level, alarm.level, key=LEVELS.index), None

    def pause(self, time: float, unfinished: bool = False) -> None:
        for stream, alarms in self._alarms.items():
            lapsed = stream.lapse(time)
            for alarm in alarms.values():
                if lapsed is not None:
                    alarm.close(lapsed)
                alarm.close(time, unfinished=unfinished)

    def findings(self, ending: Ending) -> Iterator[Finding]:
        self.pause(ending.time, unfinished=True)
        firsts: dict[str, Summary] = {}
        for _, alarms in sorted(self._alarms.items(), key=lambda item: item[0].route.id):
            for name, alarm in alarms.items():
                if (first := firsts.setdefault(name, alarm)) is not alarm and first.is_like(alarm):
                    continue  # the same alarm again in a second frame
                yield from self._findings(name, alarm)

    def _findings(self, name: str, alarm: _Alarm) -> Iterator[Finding]:
        prefix, _, rest = name.partition("_")
        is_condition, states = prefix in SEVERITY_BY_PREFIX, " or ".join(alarm.states).replace("_", " ")
        what = f"The battery reported {(rest if is_condition else name).replace('_', ' ')}"
        what += f" as {'a fault' if alarm.level == 'error' else 'a warning'}" if is_condition else ""
        what += "" if states == "active" else f" ({states})"
        tags = ["protection"] if alarm.level == "error" else []
        advice = "Look in the BMS's own app or log for more."
        if cause := _OF_WHAT.fullmatch(name):
            words, value, unit, is_too_high, advice = _CAUSES[cause[1]]
            what = f"The battery {'tripped because' if alarm.level == 'error' else 'warned that'} {words}"
            what += f" ({alarm.ranges[value][is_too_high]:g} {unit})" if value in alarm.ranges else ""
            tags.append(cause[1].removeprefix("cell_"))
        advice = f"{advice} The signal is {name}. {alarm.route.message.signals[name].comment}".strip()
        advice += f" This is uncertain: {alarm.uncertainty}." if alarm.uncertainty else ""
        yield tagged(alarm.finding("alarm", alarm.level, what, advice, alarm.route, name), *tags)
        if alarm.at_the_limit and alarm.level == "error":
            volts, limit = alarm.at_the_limit
            what = f"The battery tripped on overvoltage at {volts:g} V, although it asks for {limit:g} V,"
            advice = (
                "The inverter only does as it is told. Lower the charge voltage in the BMS until its highest cell "
                "stays below the protection, and let the cells balance there."
            )
            yield self.finding(alarm, "voltage-limit", what, advice, "charge_voltage_limit", "trips-below-limit")


def _measure(cycles: Cycles, arrivals: Arrivals, name: str, alarm: _Alarm, value: str) -> None:
    """While the alarm is on, and in the cycle before: a trip takes the current and the voltage away."""
    moments = [(-1, name in arrivals.alarms_before)] + [(c.place, name in c.alarms) for c in arrivals.alarm_changes]
    rows = [(cycles.row_of(arrivals.numbers[number]) if number >= 0 else -1, is_on) for number, is_on in moments]
    if not any(is_on for _, is_on in rows):
        return
    if value in ("hottest", "coldest"):
        column = temperature(cycles, value)
    else:
        column = cell_spreads(cycles) if value == "spread" else cycles[value]
    was_on = False
    for (start, is_on), (stop, _) in zip(rows, [*rows[1:], (len(column), False)], strict=True):
        if is_on and (values := set(column[max(start - 1, 0) : stop]) - {None}):
            widen(alarm.ranges, value, min(values), max(values))
        if is_on and not was_on and start >= 0 and "overvoltage" in name and not alarm.at_the_limit:
            before, now = cycles.snapshot(start - 1), cycles.snapshot(start)
            volts, limit = max(before["pack_voltage"] or 0, now["pack_voltage"] or 0), before["charge_voltage_limit"]
            if limit and limit * (1 - TRIPS_NEAR) <= volts <= limit and before["direction"] != -1:
                alarm.at_the_limit = volts, limit
        was_on = is_on
