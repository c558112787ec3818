"""`charge-mismatch`: the state of charge moves much further, or much less, than the counted ampere-hours allow."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from operator import mul, sub
from typing import Any

from bmsdbc.analysis.bounds import Widest, widest_current_limit
from bmsdbc.analysis.episodes import Summary, widen
from bmsdbc.analysis.findings import Finding
from bmsdbc.analysis.fullness import EMPTY, FULL
from bmsdbc.analysis.pairs import Pair, Side
from bmsdbc.analysis.rule import Ending, Rule
from bmsdbc.analysis.rules.physics import CHARGE_STEP
from bmsdbc.battery.cycles import Cycles
from bmsdbc.battery.stream import changes
from bmsdbc.battery.trust import INWARDS

ENOUGH, ENOUGH_AT_THE_ENDS = 10, 20
"""Percent, moved or counted, after which the two are compared: between `EMPTY` and `FULL`, and beyond those."""
OFFSET, GAIN = 0.5, 0.05
"""What a BMS's count and its current may differ by: these amperes all the time, and this share of all that flows."""
LOOK_EVERY = 60
"""Seconds, while the state of charge stands still."""
SMALLEST_AH, SMALLEST_WH, FASTEST, SLOWEST = 10, 500, 10, 1 / 20
"""Without a capacity, a battery has at least the less of the first two, and its widest limit is within these rates."""
_PAIR = Pair(
    Side("the state of charge moved by", ("state_of_charge",)),
    Side("the current brought", ("pack_current",)),
    "%",
    slack=0,
    share=0.5,
    advice="The inverter believes the state of charge, and will stop too early or too late. Check the capacity and the "
    "shunt that are set in the BMS, and charge it fully once. If those are right, it has lost modules or capacity; "
    "or, as some emulators do, it sends a fixed capacity.",
)


@dataclass
class _Stretch:
    start: float
    percent: float
    """At its start."""
    net: float = 0
    doubt: float = 0
    """The ampere-hours that were counted, and those that may have gone uncounted."""
    is_middling: bool = True


class ChargeCount(Rule):
    def begin(self) -> None:
        self._stretch: _Stretch | None = None
        self._last: tuple[Any, Any, Any] = math.nan, None, None
        """The time, the current and the state of charge of the last row."""
        self._widest, self._found = Widest(), {sign: Summary(level="warning") for sign in (1, -1)}
        self._totals = {sign: [0.0, 0.0] for sign in (1, -1)}
        """The percent moved, and the ampere-hours counted, in all that was found."""

    def watch(self, cycles: Cycles) -> None:
        if not cycles.timed or not cycles.sources("state_of_charge") or not cycles.sources("pack_current"):
            self.pause(math.nan)
            return
        columns = zip(self._last, (cycles.times, cycles["pack_current"], cycles["state_of_charge"]), strict=True)
        times, currents, percents = ([last, *column] for last, column in columns)
        self._last = times[-1], currents[-1], percents[-1]
        hours = [seconds / 3600 if seconds <= cycles.limit else 0 for seconds in map(sub, times[1:], times)]
        flows = list(map(mul, hours, [amperes or 0 for amperes in currents]))
        breaks = {*(row + 1 for row in cycles.pauses), *([] if times[1] - times[0] <= cycles.limit else [1])}
        breaks.update(changes([amperes is None for amperes in currents]))
        looks = {*breaks, *changes(percents), *changes([0, *(time // LOOK_EVERY for time in cycles.times)])[1:]}
        if times[1] // LOOK_EVERY != times[0] // LOOK_EVERY:
            looks.add(1)
        widest = widest_current_limit(cycles, self._widest)
        for start, stop in itertools.pairwise([0, *sorted(looks), len(times)]):
            if stretch := self._stretch:
                stretch.net += sum(flows[start:stop])
                stretch.doubt += OFFSET * sum(hours[start:stop]) + GAIN * sum(map(abs, flows[start:stop]))
            if stop < len(times):
                before, now = percents[stop - 1], percents[stop]
                if stop in breaks or before is None or now is None or abs(now - before) > CHARGE_STEP:
                    self._stretch = None
                if now is not None and currents[stop] is not None:
                    self._look(cycles, stop - 1, now, widest[stop - 1])

    def _look(self, cycles: Cycles, row: int, percent: float, widest: float) -> None:
        stretch, time = self._stretch, cycles.times[row]
        least, most = _capacities(cycles, row, widest)
        # The top of a charge is not counted: a sound BMS waits there, and then leaps.
        is_topping = percent > FULL and not (
            (cycles[INWARDS][row] or 0) < 0 and (not stretch or percent <= stretch.percent)
        )
        if stretch and not is_topping and stretch.doubt <= least * ENOUGH / 100:
            stretch.is_middling &= EMPTY <= min(percent, stretch.percent) <= max(percent, stretch.percent) <= FULL
            moved, counted = abs(percent - stretch.percent), abs(stretch.net)
            # Of all that the count may come to, the nearest to what the battery says.
            allowed = min(max(moved, 100 * (counted - stretch.doubt) / most), 100 * (counted + stretch.doubt) / least)
            if max(moved, allowed) < (ENOUGH if stretch.is_middling else ENOUGH_AT_THE_ENDS):
                return
            if sign := _PAIR.difference(0, moved, allowed):
                self._keep(sign, stretch, time, percent, cycles["capacity"][row])
        self._stretch = _Stretch(time, percent)

    def _keep(self, sign: int, stretch: _Stretch, time: float, percent: float, capacity: float | None) -> None:
        found, totals = self._found[sign], self._totals[sign]
        found.add(stretch.start, time, joined=True)
        totals[:] = totals[0] + abs(percent - stretch.percent), totals[1] + abs(stretch.net)
        widen(found.ranges, "state_of_charge", *sorted([percent, stretch.percent]))
        if capacity:
            widen(found.ranges, "capacity", round(capacity), round(capacity))

    def pause(self, time: float) -> None:
        self._stretch, self._last = None, (math.nan, None, None)

    def findings(self, ending: Ending) -> Iterator[Finding]:
        for sign, found in self._found.items():
            if found.count:
                moved, counted = self._totals[sign]
                how = f"moved too {'fast' if sign > 0 else 'slowly'}: by {moved:.0f} %"
                how = how if moved else f"stayed at {found.quote('state_of_charge', '%')}"
                what = f"The state of charge {how} while {counted:.{1 if counted < 100 else 0}f} Ah flowed"
                if "capacity" in found.ranges:
                    capacity = found.ranges["capacity"][1]
                    what += f", which is {100 * counted / capacity:.1f} % of the battery's {capacity:g} Ah"
                yield self.finding(found, "charge-mismatch", f"{what},", _PAIR.advice, "state_of_charge")


def _capacities(cycles: Cycles, row: int, widest: float) -> tuple[float, float]:
    """The least and the most ampere-hours that the battery may hold."""
    if capacity := cycles["capacity"][row]:
        return capacity * min(cycles["state_of_health"][row] or 100, 100) / 100, capacity
    smallest = min(SMALLEST_AH, SMALLEST_WH / (cycles["pack_voltage"][row] or math.inf) or 1)
    return max(smallest, widest / FASTEST), max(widest / SLOWEST, 1000) if widest else math.inf
