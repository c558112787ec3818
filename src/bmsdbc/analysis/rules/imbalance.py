"""`cell-imbalance`: cells that are further apart than is normal at that state of charge."""

from collections.abc import Iterator

from bmsdbc.analysis.episodes import Peak
from bmsdbc.analysis.findings import Finding
from bmsdbc.analysis.rule import Ending, Rule
from bmsdbc.analysis.rules.fullness import CELL_EMPTY, has_full_cell
from bmsdbc.battery.arrivals import Column
from bmsdbc.battery.cells import extremes
from bmsdbc.battery.cycles import Cycles
from bmsdbc.battery.derived import cell_slots
from bmsdbc.battery.snapshot import Snapshot

NORMAL_SPREADS = [(10, 400), (20, 200), (84, 100), (94, 200), (100, 280)]
"""Up to each state of charge, in mV. The curve of a cell is steep at both ends, so sound cells drift apart there."""
NEAR_THE_TOP = 0.05
"""Volts. Where even the lowest cell is so near to full, the pack is at the top, whatever its count says."""
LASTS = 15
"""Seconds. A surge of current pulls the cells apart for a moment."""
LOWEST_CELL = 0.5
"""Volts. Less is an empty slot, or a field in another unit."""


class Imbalance(Rule):
    def begin(self) -> None:
        self._apart = self.tracker(lambda episode: "warning" if episode.lasts(LASTS) else None)
        self._signal = ""

    def watch(self, cycles: Cycles) -> None:
        spreads = cell_spreads(cycles)
        apart = cycles.each(lambda spread: (spread or 0) > min(normal for _, normal in NORMAL_SPREADS), spreads)
        if any(apart):
            apart = cycles.each(_is_apart, spreads, "state_of_charge", "highest_cell", "lowest_cell")
            slots = [name for name in ("cell_voltage_max", *cell_slots(cycles.signals)) if cycles.sources(name)]
            self._signal = slots[0]
        peak = Peak(spreads, lambda row: where(cycles.snapshot(row)))
        self._apart.watch(cycles, apart, "state_of_charge", peak=peak)

    def findings(self, ending: Ending) -> Iterator[Finding]:
        for summary in self._apart.summaries(ending.time):
            spread, cells = summary.worst
            what = f"The cells were up to {spread:g} mV apart"
            if "state_of_charge" in summary.ranges:
                what += f" at a charge of {summary.quote('state_of_charge', '%')}"
            advice = f"At worst, {cells}. " if cells else ""
            advice += (
                "One cell will end each charge or discharge early. Check its connections and its sense wire, and hold "
                "the pack at its charge voltage for some hours to let it balance."
            )
            yield self.finding(summary, "cell-imbalance", what, advice, self._signal)


def cell_spreads(cycles: Cycles) -> Column:
    """In millivolts."""

    def spread(high: float | None, low: float | None) -> int | None:
        return round((high - low) * 1000) if high and low and low > LOWEST_CELL else None

    return cycles.each(spread, "highest_cell", "lowest_cell")


def where(snapshot: Snapshot) -> str:
    if not (cells := extremes(snapshot)):
        return ""
    high, low = (f"{cell.volts:.3f} V ({cell.place})" if cell.place else f"{cell.volts:.3f} V" for cell in cells)
    return f"the highest had {high} and the lowest {low}"


def _is_apart(spread: int | None, percent: float | None, highest: float, lowest: float) -> bool:
    if spread is None:
        return False
    if percent is None or highest <= CELL_EMPTY:
        percent = 0
    elif has_full_cell(percent, lowest + NEAR_THE_TOP):
        percent = 100
    return spread > next(normal for top, normal in NORMAL_SPREADS if min(percent, 100) <= top)
