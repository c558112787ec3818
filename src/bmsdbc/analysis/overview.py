"""A few lines on each battery: what it is, and the ranges that it went through."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from bmsdbc.analysis.episodes import widen
from bmsdbc.analysis.rule import Rule
from bmsdbc.battery.arrivals import Range
from bmsdbc.battery.cells import extremes
from bmsdbc.battery.cycles import Cycles
from bmsdbc.battery.identity import identity
from bmsdbc.battery.snapshot import Snapshot
from bmsdbc.battery.trust import as_text
from bmsdbc.detection.trend import FLOWING
from bmsdbc.protocol.model import address_label

RANGED = (
    *("state_of_charge", "state_of_health", "pack_voltage", "pack_current", "pack_temperature"),
    *("cell_voltage_min", "cell_voltage_max", "cell_temperature_min", "cell_temperature_max"),
    *("charge_voltage_limit", "discharge_voltage_limit", "charge_current_limit", "discharge_current_limit"),
)


@dataclass(frozen=True)
class Battery:
    protocol: str
    channel: str | None
    address: dict[str, int]
    identity: dict[str, str]
    ranges: dict[str, tuple[float, float]]
    rows: list[tuple[str, str]] = field(repr=False)
    """The identity and the ranges, in words."""
    kind: str = field(repr=False)

    @property
    def has_flowed(self) -> bool:
        return max(map(abs, self.ranges.get("pack_current", (0, 0)))) >= FLOWING

    def heading(self, among: Sequence["Battery"]) -> str:
        channel = f"on {self.channel}" if self.channel and len({battery.channel for battery in among}) > 1 else ""
        return " ".join(filter(None, [self.kind, address_label(self.address), channel, f"({self.protocol})"]))


class Overview(Rule):
    def begin(self) -> None:
        self._ranges: dict[str, Range] = {}

    def watch(self, cycles: Cycles) -> None:
        for name in RANGED:
            if (source := cycles.source(name)) and (extent := source.extent(name)):
                widen(self._ranges, name, *extent)

    def battery(self, end: float) -> Battery:
        device, snapshot = self.device, self.device.at(end)
        facts = identity(snapshot, uncertain_too=True)
        ranges = {name: self._ranges[name] for name in RANGED if name in self._ranges}
        rows = [*facts.items(), *((name, self._range(snapshot, name)) for name in ranges)]
        rows = [(n, f"{text} (uncertain)" if (one := snapshot.checked(n)) and one.reason else text) for n, text in rows]
        cells = extremes(snapshot)
        if cells and all(cell.place for cell in cells):
            for name, cell in zip(("highest cell at the end", "lowest cell at the end"), cells, strict=True):
                rows.append((name, f"{cell.volts:.3f} V, {cell.place}"))
        system, kind = self.system, "Module" if device.is_module else "Battery"
        return Battery(system.definition.name, system.channel, dict(device.address), facts, ranges, rows, kind)

    def _range(self, snapshot: Snapshot, name: str) -> str:
        signal = self.device.signal(name)
        low, high = (as_text(signal, value) for value in self._ranges[name])
        text = high if low == high else f"{low.split()[0]} to {high}"
        if signal.charging_sign and snapshot.charging_sign():
            text += f" (+ is {signal.positive_current.replace('_', ' ')})"
        return text
