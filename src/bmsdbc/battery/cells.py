"""Which cell of a battery is highest, and which is lowest."""

from typing import NamedTuple

from bmsdbc.battery.device import Device

SAME_CELL = 0.02
"""Volts. A reported extreme that is further from that of the single cells is of a cell that was not heard."""


class Cell(NamedTuple):
    volts: float
    place: str
    """Such as `cell 7` or `module 2 cell 5`; empty if the battery does not say."""


def extremes(device: Device) -> tuple[Cell, Cell] | None:
    """The highest and the lowest, of the single cells if the battery sends them, or else as it reports them."""
    cells = device.cells()
    high, low = (
        _best_known(cells, pick(cells, key=cells.__getitem__, default=None), _reported(device, name))
        for pick, name in ((max, "cell_voltage_max"), (min, "cell_voltage_min"))
    )
    return (high, low) if high and low else None


def _best_known(cells: dict[int, float], number: int | None, reported: Cell | None) -> Cell | None:
    if number is None or (reported and abs(cells[number] - reported.volts) > SAME_CELL):
        return reported
    return Cell(cells[number], f"cell {number}")


def _reported(device: Device, name: str) -> Cell | None:
    volts = device.number(name)
    if not volts or name in device.uncertain:
        return None
    sure = {part: device.values.get(f"{name}_{part}") for part in ("location", "group", "module", "position")}
    sure = {part: value for part, value in sure.items() if f"{name}_{part}" not in device.uncertain}
    if isinstance(location := sure.get("location"), str):
        return Cell(volts, location)
    words = [f"{part} {sure[part]}" for part in ("group", "module") if sure.get(part)]
    if (position := sure.get("position")) is not None:
        words.append(f"cell {position}")
    return Cell(volts, " ".join(words))
