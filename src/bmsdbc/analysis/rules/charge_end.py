"""Who sets the voltage at which a charge ends; and `held-back`, where the inverter ends it well below the limit.

An inverter that has reached its target holds the voltage while the current dies away, quickly at first and then slowly.
As the sun sets, the voltage falls with the current.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

from bmsdbc.analysis.bounds import Widest, stopped_by, widest_current_limit
from bmsdbc.analysis.episodes import Summary, widen
from bmsdbc.analysis.findings import Finding
from bmsdbc.analysis.fullness import NEARLY_FULL, is_full
from bmsdbc.analysis.rule import Ending, Rule
from bmsdbc.battery.cycles import Cycles
from bmsdbc.battery.trust import INWARDS

STEADY, SAGS, SMOOTHED = 0.002, 0.0005, 15
"""A voltage is held within the one share, and falls by less than the other, on average over so many seconds."""
AT_THE_LIMIT = 0.2
"""Within this share of its limit, the current is the battery's doing."""
WELL_BELOW = 0.015
"""The share of the limit. Less may be lost in the cables, or between two voltmeters."""
REAL_CHARGE = 1 / 20
"""Of the battery's size. A smaller current moves the voltage too little to tell anything."""
TAIL, HELD_FOR = 1 / 5, 60
"""The current has died away below this share of its peak. It must fall, and then stay down, each for so long."""
FILLED = 98
"""Percent. A charge that gets so far has lost nothing."""
DRAWING = -0.5
"""Amperes inwards, below which the charge is over."""


@dataclass
class _Hold:
    """A time in which the voltage stays where it is."""

    start: float
    end: float
    volts: float
    limit: float
    percent: float | None = None
    peak: float = 0
    at_peak: float = 0
    latest: float = 0
    """The voltage as the current was highest, and at the end."""
    is_real_charge: bool = False
    falling: float = 0
    tail: float = 0
    """The seconds for which the current fell, and for which it has been down since."""
    steps: set[int] = field(default_factory=set)
    """The tenths of its peak at which it was seen falling. One that is switched off has one."""

    def take(self, time: float, amperes: float, volts: float, size: float) -> None:
        seconds, self.end, self.latest = time - self.end, time, volts
        if amperes > self.peak:
            self.peak, self.is_real_charge, self.falling = amperes, amperes >= REAL_CHARGE * size > 0, 0
            self.steps.clear()
        if amperes <= TAIL * self.peak:
            self.tail += seconds
        elif amperes < (1 - TAIL) * self.peak:
            self.falling, self.tail = self.falling + seconds, 0
        else:
            self.tail, self.at_peak = 0, volts
            return
        self.steps.add(round(10 * amperes / self.peak))

    @property
    def ends_a_charge(self) -> bool:
        is_gradual = len(self.steps) > 2 and self.falling >= HELD_FOR and self.tail >= max(HELD_FOR, self.falling / 2)
        return self.is_real_charge and is_gradual and self.latest >= self.at_peak * (1 - SAGS)


class ChargeEnd(Rule):
    def begin(self) -> None:
        self.sentence = ""
        """On the last charge that ended, for the answer."""
        self._hold: _Hold | None = None
        self._top = 0.0
        """The highest voltage of this charge."""
        self._last = math.nan
        self._volts = 0.0
        self._widest = Widest()
        self._early: dict[str, Summary] = {}

    def watch(self, cycles: Cycles) -> None:
        if self.device.is_module or not cycles.timed or not cycles.sources("charge_voltage_limit"):
            return
        sizes = cycles.each(lambda *both: both[0] or both[1], "capacity", widest_current_limit(cycles, self._widest))
        limits = cycles.each(
            lambda stop, allowed: 0 if stop else allowed, stopped_by(cycles, "charge"), "charge_allowed"
        )
        columns = (cycles[name] for name in (INWARDS, "pack_voltage", "charge_voltage_limit", "state_of_charge"))
        for time, size, allowed, amperes, volts, limit, percent in zip(
            cycles.times, sizes, limits, *columns, strict=True
        ):
            if amperes is None or amperes < DRAWING or not volts or not limit or time - self._last > cycles.limit:
                if self._hold or self._top:
                    self.pause(time)
            elif allowed is not None and amperes >= (1 - AT_THE_LIMIT) * allowed + DRAWING:
                if self._top and allowed < REAL_CHARGE * size and is_full(percent, None, volts, limit):
                    self.sentence = f"The battery ends a charge itself, by allowing less current, at {volts:g} V."
                    self._top = 0
                self._close()
                self._top = max(self._top, volts) if allowed >= REAL_CHARGE * size else self._top
            else:
                weight = min((time - self._last) / SMOOTHED, 1) if self._hold else 1
                volts = self._volts = self._volts + (volts - self._volts) * weight
                if self._hold and (abs(volts - self._hold.volts) > STEADY * volts or limit != self._hold.limit):
                    self._close()
                if not self._hold and amperes > -DRAWING and volts >= self._top * (1 - STEADY / 2):
                    self._hold = _Hold(time, time, volts, limit)
                if hold := self._hold:
                    hold.take(time, amperes, volts, size)
                    hold.percent, self._top = percent, max(self._top, volts)
            self._last = time

    def pause(self, time: float) -> None:
        self._top = 0
        self._close()

    def _close(self, unfinished: bool = False) -> None:
        hold, self._hold = self._hold, None
        if not hold:
            return
        if hold.volts >= hold.limit * (1 - WELL_BELOW):
            if hold.ends_a_charge or (
                hold.end - hold.start >= HELD_FOR and hold.volts >= hold.limit * (1 - 2 * STEADY)
            ):
                self.sentence = f"The battery sets the voltage at which a charge ends: its limit of {hold.limit:g} V."
        elif hold.ends_a_charge:
            self.sentence = f"The inverter sets the voltage at which a charge ends: {hold.volts:.1f} V, where the "
            self.sentence += f"battery allows {hold.limit:g} V."
            if hold.percent is not None and hold.percent < FILLED:
                # Lower down, the cells' voltage is so flat that a dull day looks much the same.
                level = "warning" if hold.percent >= NEARLY_FULL else "info"
                summary = self._early.setdefault(level, Summary(level=level)).add(hold.start, hold.end, unfinished)
                values = {
                    "pack_voltage": hold.volts,
                    "charge_voltage_limit": hold.limit,
                    "state_of_charge": hold.percent,
                }
                for name, value in values.items():
                    widen(summary.ranges, name, round(value, 1), round(value, 1))

    def findings(self, ending: Ending) -> Iterator[Finding]:
        self._close(unfinished=not ending.time - self._last > HELD_FOR)
        for summary in self._early.values():
            what = f"The inverter ended the charge at {summary.quote('pack_voltage', 'V')} and "
            what += f"{summary.quote('state_of_charge', '%')}, although the battery allows "
            what += f"{summary.quote('charge_voltage_limit', 'V')},"
            advice = (
                "The battery does not get full, and may not balance its cells. Raise the charge voltage that is set in "
                "the inverter, or set it to follow the BMS. If it shows a higher voltage than this, check the cables."
            )
            yield self.finding(summary, "held-back", what, advice, "charge_voltage_limit", "ends-early")
