"""What follows from a battery's trusted values, in the same words for every dialect."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from bmsdbc.battery.trust import INWARDS
from bmsdbc.detection.trend import FLOWING, direction
from bmsdbc.protocol.model import Signal
from bmsdbc.protocol.vocabulary import CELL

FORCE_FLAGS = ("force_charge_request", "force_charge_request_2")
FORCE_LABEL = "force_charge"
_ENERGIES = ("full_energy", "rated_energy")

Values = Mapping[str, Any]
Formula = tuple[Callable[[Values], Any], Sequence[str]]
"""A function, and the names of the values that it takes."""


def formula(name: str, signals: Mapping[str, Signal]) -> Formula | None:
    """For a battery that has these signals. None if the name is not that of a derived value."""
    if name == "forced_by":
        return _forced_by, force_signals(signals)
    if name in ("cells", "highest_cell", "lowest_cell"):
        reported = "cell_voltage_max" if name == "highest_cell" else "cell_voltage_min"
        if name == "cells":
            return _cells, ["cell_count", *cell_slots(signals)]
        if reported in signals:
            return (lambda values: values[reported]), [reported]
        return partial(_extreme, max if name == "highest_cell" else min), ["cells"]
    if name == "capacity":
        energies = [one for one in _ENERGIES if one in signals and signals[one].unit == "kWh"]
        return _capacity, ["full_capacity", "installed_capacity", *energies, *["pack_voltage"] * bool(energies)]
    return _FORMULAS.get(name)


def force_signals(signals: Mapping[str, Signal]) -> list[str]:
    """The flags and the states by which a battery can ask for a forced charge."""
    return [*FORCE_FLAGS, *(name for name, signal in signals.items() if FORCE_LABEL in signal.labels.values())]


def cell_slots(signals: Mapping[str, Signal]) -> list[str]:
    return [name for name in signals if name.startswith("cell_voltage") and CELL.fullmatch(name)]


def _forced_by(values: Values) -> str | None:
    return next((name for name, value in values.items() if value is True or value == FORCE_LABEL), None)


def _cells(values: Values) -> tuple[tuple[int, float], ...]:
    """Each single cell's number and voltage. Slots beyond the cell count, and empty ones, are no cells."""
    count = values["cell_count"]
    slots = [(int(name.rpartition("_")[2]), volts) for name, volts in values.items() if volts and name != "cell_count"]
    return tuple(sorted(slot for slot in slots if not count or slot[0] <= count))


def _extreme(pick: Callable[..., float | None], values: Values) -> float | None:
    return pick((volts for _, volts in values["cells"]), default=None)


def _capacity(values: Values) -> float | None:
    """In Ah. The pack's voltage turns an energy into about as many."""
    energy, volts = next(filter(None, map(values.get, _ENERGIES)), None), values.get("pack_voltage")
    estimate = round(1000 * energy / volts) if energy and volts else None
    return values["full_capacity"] or values["installed_capacity"] or estimate


def _stop(values: Values) -> str | None:
    """The flag or the switch by which the battery forbids it."""
    return next((name for name, is_on in values.items() if is_on is name.endswith("_forbidden")), None)


def _allowed(values: Values) -> float | None:
    """The higher of a limit and its twin for the grid."""
    limit, on_grid = values.values()
    return None if limit is None else max(limit, on_grid or 0)


def _of(function: Callable[..., Any], *names: str) -> Formula:
    """None where one of the values is."""
    return (lambda values: None if None in values.values() else function(*values.values())), names


_FORMULAS: dict[str, Formula] = {
    "amperes": _of(abs, "pack_current"),
    "is_idle": _of(lambda amperes: abs(amperes) < FLOWING, "pack_current"),
    "direction": _of(direction, INWARDS),
    "power": _of(lambda volts, amperes: volts * amperes, "pack_voltage", INWARDS),
    "charge_stop": (_stop, ["charge_enable", "charge_forbidden"]),
    "discharge_stop": (_stop, ["discharge_enable", "discharge_forbidden"]),
    "charge_switch": (_stop, ["contactor_closed", "charge_mosfet_on", "charge_output_on"]),
    "discharge_switch": (_stop, ["contactor_closed", "discharge_mosfet_on", "discharge_output_on"]),
    "charge_allowed": (_allowed, ["charge_current_limit", "on_grid_charge_current_limit"]),
    "discharge_allowed": (_allowed, ["discharge_current_limit", "on_grid_discharge_current_limit"]),
}
