"""`jump` and `current-sign`: changes that no battery can make."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from operator import sub

from bmsdbc.analysis.episodes import Summary
from bmsdbc.analysis.findings import Finding
from bmsdbc.analysis.fullness import EMPTY, NEARLY_FULL, is_empty
from bmsdbc.analysis.rule import Ending, Rule
from bmsdbc.battery.arrivals import Arrivals
from bmsdbc.battery.cycles import Cycles
from bmsdbc.battery.pace import Interval
from bmsdbc.battery.stream import changes
from bmsdbc.detection.trend import ChargeTrend
from bmsdbc.protocol.vocabulary import VOCABULARY
from bmsdbc.wording import capitalised, how_often, in_words, moment

CHARGE_STEP = 8
"""Percent. A BMS corrects its count by less, except at the two ends."""
FASTEST = 100 / 1200
"""Percent a second: from empty to full in twenty minutes, which no home battery does."""
RECALIBRATED_FROM = NEARLY_FULL - 10
VOLTAGE_STEP = 0.15
"""The share of its voltage that a pack does not lose or gain in one cycle, under any load."""
SUNK = 0.82
"""Below this share of its charge voltage, a pack of either kind is empty."""
MOVED_ENOUGH = 3
"""Percent against the current. It takes more to accuse than to settle a tie."""
_ADVICE = {
    "state_of_charge": "The BMS has restarted or lost its count, or a module has joined or left. The inverter believes "
    "it, and may charge from the grid or stop.",
    "empty": "It had run empty while it showed a charge. Charge it fully so that it can correct its count; if that "
    "comes again, check the capacity that is set in the BMS, and look for a weak cell.",
    "pack_voltage": "The BMS has lost its cells' readings for a moment, or a contactor has opened. Check the links "
    "within the battery; an inverter may trip on this.",
}


def _is_charge_jump(before: float, after: float, seconds: float, is_pause: bool) -> bool:
    at_the_top = after >= 99 and RECALIBRATED_FROM <= before < after
    at_the_bottom = after < before <= EMPTY
    return abs(after - before) > CHARGE_STEP + FASTEST * seconds and not at_the_top and not at_the_bottom


def _is_voltage_jump(before: float, after: float, seconds: float, is_pause: bool) -> bool:
    return abs(after - before) > VOLTAGE_STEP * max(before, after) and not is_pause


@dataclass
class _Jumps(Summary):
    level: str = "warning"
    largest: tuple[float, float, float] = (0, 0, 0)
    """From, to, and when."""
    ran_empty: float | None = None
    """The pack's voltage, if that had collapsed as the charge fell."""
    is_awake: bool = False
    """A battery that starts up sends 0, and then rises to its first true value."""


class Jumps(Rule):
    def begin(self) -> None:
        self._jumps = {"state_of_charge": _Jumps(), "pack_voltage": _Jumps()}

    def watch(self, cycles: Cycles) -> None:
        for name in self._jumps:
            if cycles.timed and (source := cycles.source(name)):
                self._look(name, source, cycles)

    def _look(self, name: str, source: Arrivals, cycles: Cycles) -> None:
        jumps, values = self._jumps[name], source.trusted(name)
        is_jump = _is_charge_jump if name == "state_of_charge" else _is_voltage_jump
        low, high = source.extent(name) or (0, 0)
        if low > 0 and high - low <= (CHARGE_STEP if name == "state_of_charge" else VOLTAGE_STEP * high):
            jumps.is_awake = True
            return
        times = [source.since, *source.times]
        jumps.is_awake |= bool(values[0]) and values[0] == values[1]
        for index in changes(values) if jumps.is_awake else range(1, len(values)):
            before, after, seconds = values[index - 1], values[index], times[index] - times[index - 1]
            if before is None or after is None:
                continue
            if not is_jump(before, after, seconds, source.stream.is_overdue(seconds)):
                jumps.is_awake |= before > 0
            elif jumps.is_awake or after < before:
                jumps.add(times[index], times[index])
                if abs(after - before) > abs(sub(*jumps.largest[:2])):
                    jumps.largest = before, after, times[index]
                    names = "lowest_cell", "pack_voltage", "discharge_voltage_limit", "charge_voltage_limit"
                    lowest, volts, floor, top = (cycles.value_at(one, source.numbers[index - 1]) for one in names)
                    has_sunk = is_empty(None, lowest, volts, floor) or bool(volts and top and volts < SUNK * top)
                    jumps.ran_empty = volts if has_sunk and name == "state_of_charge" and after < before else None

    def pause(self, time: float) -> None:
        for jumps in self._jumps.values():
            jumps.is_awake = False

    def findings(self, ending: Ending) -> Iterator[Finding]:
        for name, jumps in self._jumps.items():
            if jumps.count:
                (before, after, time), unit, volts = jumps.largest, VOCABULARY[name], jumps.ran_empty
                step = f"from {before:g} to {after:g} {unit} at {moment(time)}"
                if jumps.count > 1:
                    step = f"{how_often(jumps.count)}, most of all {step}"
                finding = self.finding(jumps, "jump", "", _ADVICE["empty" if volts else name], name)
                how = f"as the voltage sank to {volts:g} V" if volts else "faster than a battery can"
                yield replace(finding, headline=f"{capitalised(in_words(name))} jumped {step}, {how}.")


class CurrentSign(Rule):
    def begin(self) -> None:
        self._trend = ChargeTrend()
        self._last = math.nan
        self._time: Interval | None = None
        """From the first to the last step of the charge against the current."""

    def watch(self, cycles: Cycles) -> None:
        if not cycles.source("state_of_charge") or not cycles.source("pack_current"):
            return
        times, percents, directions = cycles.times, cycles["state_of_charge"], cycles["direction"]
        pauses = {0} if times[0] - self._last > cycles.limit else set()
        pauses.update(cycles.pauses)
        starts = sorted({0, *pauses, *changes(percents)})
        for start, stop in zip(starts, [*starts[1:], len(times)], strict=True):
            percent = percents[start]
            if start in pauses or percent is None:
                self._trend.break_off()
            if percent is not None:
                self._step(times[start], percent)
            self._trend.see_directions(directions[start:stop])
        self._last = times[-1]

    def _step(self, time: float, percent: float) -> None:
        against = self._trend.moved(-1)
        self._trend.see_charge(percent)
        if self._trend.moved(-1) > against:
            self._time = self._time[0] if self._time else time, time

    def pause(self, time: float) -> None:
        self._trend.break_off()

    def findings(self, ending: Ending) -> Iterator[Finding]:
        percent = self._trend.moved(-1)
        if self._time and self._trend.charging_sign == -1 and percent >= MOVED_ENOUGH:
            what = f"The charge moved by {percent:g} % against the direction that the current claims,"
            advice = (
                "The inverter sees charging as discharging. Reverse the current's sign in the BMS or its shunt, or set "
                "the protocol that is meant for this inverter."
            )
            if self.device.signal("pack_current").sign_is_guessed:
                advice += " The direction of this protocol's current is not confirmed, so the error may be ours."
            yield self.finding(Summary(level="warning").add(*self._time), "current-sign", what, advice, "pack_current")
