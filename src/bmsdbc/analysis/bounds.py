"""What bounds the current in each row, and why. Where nothing does, the current is the inverter's choice."""

import itertools
from typing import Any, NamedTuple

from bmsdbc.analysis.fullness import EMPTY, FULL, NEARLY_FULL, has_high_cell, has_low_cell, is_empty, is_full
from bmsdbc.battery.arrivals import Column
from bmsdbc.battery.cycles import Cycles
from bmsdbc.battery.trust import INWARDS

NOTHING = 0.15
"""Amperes. Some emulators send 0.1 for 0, which certain inverters ignore."""
TEMPERATURES = {
    ("stop", "charge"): (5, 45),
    ("stop", "discharge"): (-10, 50),
    ("limit", "charge"): (12, 40),
    ("limit", "discharge"): (5, 45),
}
"""Degrees. At these and beyond, batteries stop or slow down with no alarm. Lithium is not charged near freezing."""
BELIEVABLE = (-25, 58)
"""Degrees. Beyond these, a sensor has failed or something is badly wrong."""
FULL_FROM, EMPTY_UP_TO = 70, 40
"""Percent. Cells that are full below the one, or empty above the other, show that the count is wrong."""
SMALL_SHARE, SMALL_WATTS = 1 / 10, 1200
"""A limit is small if it is neither more than this share of the battery's size, nor more than so many watts."""
TINY_SHARE, TINY_WATTS = 1 / 40, 300
"""Or if it is within this share alone; or, where the capacity is not known, within these watts at over 40 V."""
AT_THE_LIMIT, UNSEEN_WATTS = 0.35, 110
"""A current sits at a small limit if it is within this share of it, or within these watts."""
_SENSORS = {
    "coldest": ("cell_temperature_min", "pack_temperature", "cell_temperature_max", "bms_temperature"),
    "hottest": ("cell_temperature_max", "pack_temperature"),
}


class Bound(NamedTuple):
    flow: str
    """`charge` or `discharge`."""
    by: str
    """`stop`, or a small `limit` that the current sits at."""
    signal: str
    why: str | None
    """One of the reasons that `rules/account.py` has words for. None if nothing explains it."""


class Widest:
    """The most generous that a limit has been, up to each row."""

    def __init__(self, side: int = 1) -> None:
        self._side, self._widest = side, 0.0

    def of(self, limits: Column) -> Column:
        column: Column = []
        for limit, rows in itertools.groupby(limits):
            if limit and (not self._widest or self._side * (limit - self._widest) > 0):
                self._widest = limit
            column += [self._widest] * len(list(rows))
        return column


def widest_current_limit(cycles: Cycles, widest: Widest) -> Column:
    """It stands for the battery's size in Ah where that is not sent, as few allow more than that many amperes."""
    return widest.of(
        cycles.each(lambda *both: max(limit or 0 for limit in both), "charge_allowed", "discharge_allowed")
    )


def stopped_by(cycles: Cycles, flow: str) -> Column:
    """The open switch, the limit or the flag that forbids to `charge` or to `discharge`."""

    def means(switch: str | None, stop: str | None, allowed: float | None) -> str | None:
        return switch or (f"{flow}_current_limit" if allowed is not None and allowed < NOTHING else stop)

    def unless_flowing(switch: str | None, is_idle: bool | None, direction: int | None) -> str | None:
        """One that current flows through is not open, whatever it says. A MOSFET passes it the other way."""
        flows_back = direction == (-1 if flow == "charge" else 1) and switch != "contactor_closed"
        return switch if is_idle is not False or flows_back else None

    if any(switches := cycles[f"{flow}_switch"]):
        switches = cycles.each(unless_flowing, switches, "is_idle", "direction")
    return cycles.each(means, switches, f"{flow}_stop", f"{flow}_allowed")


def temperature(cycles: Cycles, which: str) -> Column:
    """The `coldest` or the `hottest`, by the best sensor that there is."""
    known = [cycles.uncertain_too(name) for name in _SENSORS[which] if name in cycles.signals]
    return cycles.each(lambda *values: next((value for value in values if value is not None), None), *known)


def bounds(cycles: Cycles, flow: str, widest: Column, commands: Column) -> Column:
    """A `Bound` or None for each row. `commands` are the inverter's for the contactor."""

    def bound(stop: str | None, held: str | None, command: str | None, percent: float | None, *rest: Any) -> Any:
        if not stop and not held:
            return None
        by, (state, coldest, hottest) = "stop" if stop else "limit", rest
        climate = _climate(*TEMPERATURES[by, flow], coldest, hottest)
        why: str | None
        if stop == "contactor_closed" and command == "open":
            why = "asked"
        elif percent is None:
            why = state or climate or "unknown"
        else:
            why = (climate or state) if EMPTY < percent < FULL else (state or climate)
            tapers = by == "limit" and flow == "charge" and percent >= NEARLY_FULL
            why = why or ("full" if tapers else "setting" if by == "limit" and held == "modest" else None)
        return Bound(flow, by, stop or f"{flow}_current_limit", why)

    stops, held = stopped_by(cycles, flow), _at_a_small_limit(cycles, flow, widest)
    if not any(stops) and not any(held):
        return stops
    names = "state_of_charge", "highest_cell", "lowest_cell", "pack_voltage", f"{flow}_voltage_limit"
    state = cycles.each(_top, *names) if flow == "charge" else cycles.each(_bottom, "forced_by", *names)
    temperatures = [temperature(cycles, which) for which in _SENSORS]
    return cycles.each(bound, stops, held, commands, "state_of_charge", state, *temperatures)


def _climate(low: float, high: float, coldest: float | None, hottest: float | None) -> str | None:
    if coldest is not None and coldest <= low:
        return "cold" if coldest > BELIEVABLE[0] else "far-too-cold"
    if hottest is not None and hottest >= high:
        return "hot" if hottest < BELIEVABLE[1] else "far-too-hot"
    return None


def _top(percent: float | None, highest: float | None, lowest: float | None, *volts: float | None) -> str | None:
    if has_high_cell(percent, highest, lowest):
        return "high-cell"
    if not is_full(percent, highest, *volts):
        return None
    return "full" if percent is None or percent >= FULL_FROM else "full-early"


def _bottom(request: str | None, percent: float | None, highest: Any, lowest: Any, *volts: float | None) -> str | None:
    if has_low_cell(percent, highest, lowest):
        return "low-cell"
    if not is_empty(percent, lowest, *volts):
        return "wants-charge" if request else None
    return "empty" if percent is None or percent <= EMPTY_UP_TO else "empty-early"


def _at_a_small_limit(cycles: Cycles, flow: str, widest: Column) -> Column:
    """`small`; or `modest`, where it is small for the battery but still much power."""

    def if_reached(size: str | None, limit: float, volts: float, inwards: float | None) -> str | None:
        if not size or inwards is None:
            return None
        amperes = inwards if flow == "charge" else -inwards
        return size if abs(amperes - limit) <= max(AT_THE_LIMIT * limit, UNSEEN_WATTS / volts) else None

    limits, volts = cycles[f"{flow}_allowed"], cycles.each(lambda volts: volts and round(volts), "pack_voltage")
    sizes = cycles.each(_how_small, limits, volts, "capacity", widest)
    return cycles.each(if_reached, sizes, limits, volts, INWARDS) if any(sizes) else sizes


def _how_small(limit: float | None, volts: float | None, capacity: float | None, widest: float) -> str | None:
    if not limit or not volts:
        return None
    share, watts = limit / (capacity or widest), limit * volts
    is_tiny = share <= TINY_SHARE or (not capacity and volts > 40 and watts <= TINY_WATTS)
    if is_tiny or (share <= SMALL_SHARE and watts <= SMALL_WATTS):
        return "small"
    return "modest" if limit <= SMALL_SHARE * widest else None
