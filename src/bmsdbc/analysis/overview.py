"""A few lines on each battery: what it is, and the ranges that it went through."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from bmsdbc.analysis.findings import Finding
from bmsdbc.analysis.rule import Rule
from bmsdbc.battery.device import Device
from bmsdbc.battery.identity import identity
from bmsdbc.battery.stream import Stream
from bmsdbc.battery.systems import System
from bmsdbc.protocol.model import Definition, Message, address_label
from bmsdbc.protocol.vocabulary import number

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
        channel = f"on {self.channel}" if len({battery.channel for battery in among}) > 1 else ""
        return " ".join(filter(None, ["Battery", address_label(self.address), channel, f"({self.protocol})"]))


class Overview(Rule):
    changes_only = True

    def __init__(self, system: System) -> None:
        super().__init__(system)
        self._ranges: dict[Device, dict[str, tuple[float, float]]] = {}

    def wants(self, message: Message) -> bool:
        return message.from_battery and not message.signals.keys().isdisjoint(RANGED)

    def see(self, time: float, stream: Stream, device: Device) -> None:
        ranges = self._ranges.setdefault(device, {})
        for name, value in stream.reading.signals.items():
            if name in RANGED and (amount := number(value)) is not None:
                low, high = ranges.get(name) or ranges.setdefault(name, (amount, amount))
                if not low <= amount <= high:
                    ranges[name] = min(low, amount), max(high, amount)

    def findings(self, end: float, candidates: Sequence[Definition]) -> list[Finding]:
        return []

    def batteries(self) -> Iterator[Battery]:
        for device in self.system.in_order():
            ranges, facts = self._ranges.get(device, {}), identity(device)
            rows = [
                *facts.items(),
                *((name, _span(device, name, *ranges[name])) for name in RANGED if name in ranges),
            ]
            rows = [(name, f"{text} (uncertain)" if name in device.uncertain else text) for name, text in rows]
            yield Battery(self.system.definition.name, self.system.channel, dict(device.address), facts, ranges, rows)


def _span(device: Device, name: str, low: float, high: float) -> str:
    signal = device.signal(name)
    text = signal.format(high) if low == high else f"{signal.format(low).split()[0]} to {signal.format(high)}"
    if signal.charging_sign and name not in device.uncertain:
        text += f" (+ is {signal.positive_current.replace('_', ' ')})"
    return text
