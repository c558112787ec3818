"""One battery, string or module: its values, their age, its alarms and the direction of its current."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from bmsdbc.battery.stream import Stream
from bmsdbc.detection.reading import Reading
from bmsdbc.protocol.model import Address, Signal, address_label
from bmsdbc.protocol.vocabulary import CELL, Value, is_on, number

FORCE_FLAGS = ("force_charge_request", "force_charge_request_2")
FORCE_LABEL = "force_charge"


@dataclass(eq=False)
class Device:
    """All that is sent from one address."""

    address: Address
    streams: list[Stream] = field(default_factory=list)
    values: dict[str, Value] = field(default_factory=dict)
    """The latest of each, however old."""
    sources: dict[str, Stream] = field(default_factory=dict)
    """The stream that each value came in."""
    uncertain: dict[str, str] = field(default_factory=dict)
    """The values that may be wrong, each with the reason."""
    _signals: dict[str, Signal] = field(default_factory=dict)

    @property
    def label(self) -> str:
        return address_label(self.address)

    @property
    def is_empty(self) -> bool:
        """Whether it has sent nothing but its address, as the slot of a module that is not there does."""
        selectors = {signal.name for stream in self.streams for signal in stream.route.message.selectors}
        return all(value in (None, "") for name, value in self.values.items() if name not in selectors)

    @property
    def is_module(self) -> bool:
        """Whether it is one module of a battery, to which the inverter does not listen."""
        return all(stream.route.message.family == "modules" for stream in self.streams)

    def take(self, stream: Stream, reading: Reading) -> None:
        """Take in the values of a stream that has changed."""
        self._signals.update(reading.route.message.signals)
        self.values.update(reading.signals)
        self.sources.update(dict.fromkeys(reading.signals, stream))
        if self.uncertain or reading.uncertain:
            self.uncertain = {name: why for name, why in self.uncertain.items() if name not in reading.signals}
            self.uncertain.update(reading.uncertain)

    def signal(self, name: str) -> Signal:
        return self._signals[name]

    def number(self, name: str) -> float | None:
        return number(self.values.get(name))

    def text(self, name: str) -> str:
        return self.signal(name).format(self.values[name])

    def is_stale(self, name: str, now: float) -> bool:
        return self.sources[name].is_stale(now)

    def alarms(self, now: float) -> dict[str, str]:
        """The active ones with their levels, errors first."""
        held = [stream.alarms for stream in self.streams if stream.lapse(now) is None]
        levels = {name: alarm.level for alarms in held for name, alarm in alarms.items()}
        return dict(sorted(levels.items(), key=lambda item: item[1] != "error"))

    def cells(self) -> dict[int, float]:
        """The voltage of each single cell, by its number. Slots beyond the cell count, and empty ones, are no cells."""
        count = self.number("cell_count") or math.inf
        slots = {int(m["number"]): m[0] for m in map(CELL.fullmatch, self.values) if m and m["quantity"] == "voltage"}
        return {slot: volts for slot in sorted(slots) if slot <= count and (volts := self.number(slots[slot]))}

    def charging_sign(self) -> int | None:
        """The sign of `pack_current` while charging, unless the protocol or a tie leaves that open."""
        known = "pack_current" in self.values and "pack_current" not in self.uncertain
        return self.signal("pack_current").charging_sign if known else None

    def charging_current(self) -> float | None:
        """Positive while charging, whatever the dialect. None if the direction is not known."""
        amperes, sign = self.number("pack_current"), self.charging_sign()
        return None if amperes is None or sign is None else amperes * sign

    def stop(self, flow: str) -> str | None:
        """The signal by which the battery forbids to `charge` or to `discharge`, if it does."""
        return stop_in(self.values, flow)

    def force_charge(self) -> str | None:
        """The signal by which the battery asks for a forced charge, if it does."""
        return force_charge_in(self.values)


def stop_in(values: Mapping[str, Value], flow: str) -> str | None:
    if is_on(values.get(f"{flow}_enable")) is False:
        return f"{flow}_enable"
    return f"{flow}_forbidden" if is_on(values.get(f"{flow}_forbidden")) else None


def force_charge_in(values: Mapping[str, Value]) -> str | None:
    for name in FORCE_FLAGS:
        if is_on(values.get(name)):
            return name
    return next((name for name, value in values.items() if value == FORCE_LABEL), None)
