"""`cell-imbalance`: cells that are further apart than is normal at that state of charge."""

from collections.abc import Iterator

from bmsdbc.analysis.episodes import Episode, Peak
from bmsdbc.analysis.findings import Finding
from bmsdbc.analysis.fullness import CELL_EMPTY, is_at_the_top
from bmsdbc.analysis.rule import Ending, Rule
from bmsdbc.battery.arrivals import Column
from bmsdbc.battery.cells import extremes
from bmsdbc.battery.cycles import Cycles
from bmsdbc.battery.derived import cell_slots
from bmsdbc.battery.snapshot import Snapshot

NORMAL_SPREADS = [(10, 400), (20, 200), (84, 100), (94, 200), (100, 280)]
"""Up to each state of charge, in mV. The curve of a cell is steep at both ends, so sound cells drift apart there."""
LASTS = 15
"""Seconds. A surge of current pulls the cells apart for a moment."""
STRAY = 40
"""Seconds. One stray reading of a cell comes and goes, and a BMS may send it until it reads its cells again."""
LOWEST_CELL = 0.5
"""Volts. Less is an empty slot, or a field in another unit."""


class Imbalance(Rule):
    def begin(self) -> None:
        self._apart = self.tracker(_grade)
        self._signal = ""

    def watch(self, cycles: Cycles) -> None:
        spreads = cell_spreads(cycles)
        apart = cycles.each(lambda spread: (spread or 0) > min(normal for _, normal in NORMAL_SPREADS), spreads)
        percents = cycles["state_of_charge"]
        if any(apart):
            if not cycles.sources("state_of_charge") and len(packs := self.system.batteries()) == 1:  # a module's
                percents = self.beside(cycles, packs[0])["state_of_charge"]
            apart = cycles.each(_is_apart, spreads, percents, "highest_cell", "lowest_cell")
            slots = [name for name in ("cell_voltage_max", *cell_slots(cycles.signals)) if cycles.sources(name)]
            self._signal = slots[0]
        peak = Peak(spreads, lambda row: where(cycles.snapshot(row)))
        self._apart.watch(cycles, apart, more={"state_of_charge": percents}, peak=peak)

    def findings(self, ending: Ending) -> Iterator[Finding]:
        for summary in self._apart.summaries(ending.time):
            spread, cells = summary.worst
            what = f"The cells were up to {spread:g} mV apart"
            if "state_of_charge" in summary.ranges:
                what += f" at a charge of {summary.quote('state_of_charge', '%')},"
            advice = f"At worst, {cells}. " if cells else ""
            advice += (
                "One cell will end each charge or discharge early. Check its connections and its sense wire, and hold "
                "the pack at its charge voltage for some hours to let it balance."
            )
            yield self.finding(summary, "cell-imbalance", what, advice, self._signal)


def _grade(episode: Episode) -> str | None:
    has_passed = not (episode.from_the_start or episode.unfinished)
    return "warning" if episode.lasts(STRAY if has_passed else LASTS) else None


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
    elif is_at_the_top(percent, lowest):
        percent = 100
    return spread > next(normal for top, normal in NORMAL_SPREADS if min(percent, 100) <= top)
