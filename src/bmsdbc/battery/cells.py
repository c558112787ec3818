"""Which cell of a battery is highest, and which is lowest."""

from typing import NamedTuple

from bmsdbc.battery.device import Device


class Cell(NamedTuple):
    volts: float
    place: str
    """Such as `cell 7` or `module 2 cell 5`; empty if the battery does not say."""


def extremes(device: Device) -> tuple[Cell, Cell] | None:
    """The highest and the lowest: as reported if the battery says where they are, or else of its single cells."""
    high, low = _reported(device, "cell_voltage_max"), _reported(device, "cell_voltage_min")
    cells = device.cells()
    if cells and not (high and low and high.place and low.place):
        top, bottom = max(cells, key=cells.__getitem__), min(cells, key=cells.__getitem__)
        return Cell(cells[top], f"cell {top}"), Cell(cells[bottom], f"cell {bottom}")
    return (high, low) if high and low else None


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
