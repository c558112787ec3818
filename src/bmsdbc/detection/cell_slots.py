"""Slots beyond the cell count. They may hold the bytes of the frame before, and look like cells."""

from functools import lru_cache

from bmsdbc.detection.reading import Reading
from bmsdbc.protocol.model import Definition, Message, Signal
from bmsdbc.protocol.vocabulary import CELL, number

BEYOND = "beyond the cell count"


@lru_cache(256)
def slot_signals(definition: Definition) -> dict[Message, list[Signal]]:
    """For each frame with the cell count or with single cells, those signals. Empty unless the protocol has both."""
    messages = definition.messages.values()
    counts = {m: [m.signals["cell_count"]] for m in messages if "cell_count" in m.signals}
    slots = {m: [signal for name, signal in m.signals.items() if _slot(name)] for m in messages}
    if not counts or not any(slots.values()):
        return {}
    return {m: own for m in messages if (own := counts.get(m, []) + slots[m])}


def _slot(name: str) -> int:
    cell = CELL.fullmatch(name)
    return int(cell["number"]) if cell and cell["quantity"] == "voltage" else 0


class CellCounts:
    def __init__(self) -> None:
        self._counts: dict[tuple[object, ...], float] = {}

    def mark(self, reading: Reading, learn: bool = True) -> bool:
        """Mark its slots that are no cells. True if it brings a new count, which outdates the earlier readings."""
        route = reading.route
        battery = route.channel, route.definition, *route.address.values()
        before = self._counts.get(battery, 0)
        count = self._counts[battery] = (number(reading.signals.get("cell_count")) if learn else None) or before
        if beyond := [name for name, value in reading.signals.items() if value and 0 < count < _slot(name)]:
            reading.uncertain = {**reading.uncertain, **dict.fromkeys(beyond, BEYOND)}
        return count != before
