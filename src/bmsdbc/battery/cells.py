"""Which cell of a battery is highest, and which is lowest."""

from typing import NamedTuple

from bmsdbc.battery.snapshot import Snapshot

SAME_CELL = 0.02
"""Volts. A reported extreme that is further from that of the single cells is of a cell that was not heard."""


class Cell(NamedTuple):
    volts: float
    place: str
    """Such as `cell 7` or `module 2 cell 5`; empty if the battery does not say."""


def extremes(snapshot: Snapshot) -> tuple[Cell, Cell] | None:
    """The highest and the lowest, of the single cells if the battery sends them, or else as it reports them."""
    cells = dict(snapshot["cells"])
    high, low = (
        _best_known(cells, pick(cells, key=cells.__getitem__, default=None), _reported(snapshot, name))
        for pick, name in ((max, "cell_voltage_max"), (min, "cell_voltage_min"))
    )
    return (high, low) if high and low else None


def _best_known(cells: dict[int, float], number: int | None, reported: Cell | None) -> Cell | None:
    if number is None or (reported and abs(cells[number] - reported.volts) > SAME_CELL):
        return reported
    return Cell(cells[number], f"cell {number}")


def _reported(snapshot: Snapshot, name: str) -> Cell | None:
    if not (volts := snapshot[name]):
        return None
    sure = {part: snapshot[f"{name}_{part}"] for part in ("location", "group", "module", "position")}
    if isinstance(location := sure["location"], str):
        return Cell(volts, location)
    words = [f"{part} {sure[part]}" for part in ("group", "module") if sure[part]]
    if (position := sure["position"]) is not None:
        words.append(f"cell {position}")
    return Cell(volts, " ".join(words))
