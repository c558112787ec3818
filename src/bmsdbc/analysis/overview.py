"""A few lines on each battery: what it is, and the ranges that it went through."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from bmsdbc.analysis.rule import Rule
from bmsdbc.analysis.spells import widen
from bmsdbc.battery.cells import extremes
from bmsdbc.battery.cycles import Cycles
from bmsdbc.battery.device import Device
from bmsdbc.battery.identity import identity
from bmsdbc.battery.pace import Span
from bmsdbc.battery.systems import System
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

    def heading(self, among: Sequence["Battery"]) -> str:
        channel = f"on {self.channel}" if self.channel and len({battery.channel for battery in among}) > 1 else ""
        return " ".join(filter(None, ["Battery", address_label(self.address), channel, f"({self.protocol})"]))


class Overview(Rule):
    def __init__(self, system: System, device: Device) -> None:
        super().__init__(system, device)
        self._ranges: dict[str, Span] = {}

    def watch(self, cycles: Cycles) -> None:
        for arrivals in cycles.arrivals:
            for name in arrivals.signals.keys() & RANGED if arrivals.readings else ():
                if extent := arrivals.extent(name):
                    widen(self._ranges, name, *extent)

    def battery(self) -> Battery:
        device, facts = self.device, identity(self.device)
        ranges = {name: self._ranges[name] for name in RANGED if name in self._ranges}
        rows = [*facts.items(), *((name, _span(device, name, *span)) for name, span in ranges.items())]
        rows = [(name, f"{text} (uncertain)" if name in device.uncertain else text) for name, text in rows]
        cells = extremes(device)
        if cells and all(cell.place for cell in cells):
            for name, cell in zip(("highest cell at the end", "lowest cell at the end"), cells, strict=True):
                rows.append((name, f"{cell.volts:.3f} V, {cell.place}"))
        return Battery(self.system.definition.name, self.system.channel, dict(device.address), facts, ranges, rows)


def _span(device: Device, name: str, low: float, high: float) -> str:
    signal = device.signal(name)
    text = signal.format(high) if low == high else f"{signal.format(low).split()[0]} to {signal.format(high)}"
    if signal.charging_sign and name not in device.uncertain:
        text += f" (+ is {signal.positive_current.replace('_', ' ')})"
    return text
