"""The batteries on a bus, each with the latest of its values."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from bmsdbc.protocol.decoder import Reading, Route
from bmsdbc.protocol.model import Address, Definition, Message, Signal, address_text
from bmsdbc.protocol.vocabulary import Value, is_on, number


@dataclass(eq=False)
class Device:
    """A battery, a string or a module: all that is sent from one address."""

    address: Address
    values: dict[str, Value] = field(default_factory=dict)
    routes: dict[str, Route] = field(default_factory=dict)
    """The frame that each value came in."""
    uncertain: set[str] = field(default_factory=set)
    version: int = 0
    """It rises whenever a frame differs from the one before it."""
    _last: dict[int, Reading] = field(default_factory=dict)

    @property
    def label(self) -> str:
        return label(self.address)

    def update(self, reading: Reading) -> bool:
        """Take in a frame's values, and say whether it differs from the last one of its ID."""
        route = reading.route
        last = self._last.get(route.id)
        if last is reading:
            return False
        self._last[route.id] = reading
        self.version += 1
        self.values.update(reading.signals)
        if last is None or last.route is not route or last.signals.keys() != reading.signals.keys():
            self.routes.update(dict.fromkeys(reading.signals, route))
        if self.uncertain or reading.uncertain:
            self.uncertain = self.uncertain.difference(reading.signals).union(reading.uncertain)
        return True

    def expect_news(self) -> None:
        """Take the next frame of each ID for a change, whatever it says."""
        self._last.clear()

    def signal(self, name: str) -> Signal:
        message = self.routes[name].message
        assert message
        return message.signals[name]

    def number(self, name: str) -> float | None:
        return number(self.values.get(name))

    def text(self, name: str) -> str:
        return self.signal(name).format(self.values[name])

    def charging_sign(self) -> int | None:
        """The sign of `pack_current` while charging, unless the protocol or a tie leaves that open."""
        known = "pack_current" in self.values and "pack_current" not in self.uncertain
        return self.signal("pack_current").charging_sign if known else None

    def stop(self, flow: str) -> str | None:
        """The signal by which the battery forbids to `charge` or to `discharge`, if it does."""
        if is_on(self.values.get(f"{flow}_enable")) is False:
            return f"{flow}_enable"
        return f"{flow}_forbidden" if is_on(self.values.get(f"{flow}_forbidden")) else None

    def force_charge(self) -> str | None:
        """The signal by which the battery asks for a forced charge, if it does."""
        for name in "force_charge_request", "force_charge_request_2":
            if is_on(self.values.get(name)):
                return name
        if "force_charge" not in self.values.values():
            return None
        return next(name for name, value in self.values.items() if value == "force_charge")

    def identity(self) -> dict[str, str]:
        """Names, serial number, versions and size. Texts and versions that come in parts are joined."""
        found = {name: self._joined(name) for name in ("manufacturer", "battery_name", "serial_number")}
        for name, value in self.values.items():
            if value is not None and (match := re.fullmatch(r"(\w+_version)(_major)?", name)):
                minor = self.values.get(f"{match[1]}_minor")
                found[match[1]] = f"{value}.{minor}" if match[2] and minor is not None else str(value)
        for name in "installed_capacity", "full_capacity", "module_count", "cell_count":
            found[name] = self.text(name) if self.number(name) else ""
        return {name: text for name, text in found.items() if text}

    def _joined(self, name: str) -> str:
        text = ""
        for index, part in enumerate([name, *(f"{name}_part_{n}" for n in range(2, 9))]):
            value = self.values.get(part)
            if isinstance(value, str) and value:  # a blank at the end of a part was taken for padding
                text += value.ljust(len(self.signal(part).parts)) if text or not index else f"...{value}"
        return " ".join(text.split())


def label(address: Address) -> str:
    """An address in words. That of a battery which is alone, 0, is left out."""
    return address_text(address) if any(address.values()) else ""


@dataclass(eq=False)
class System:
    """The batteries that speak to one inverter. It stays the same if detection moves to a sister dialect."""

    channel: str | None
    definition: Definition
    devices: dict[str, Device] = field(default_factory=dict)


class Systems:
    def __init__(self) -> None:
        self._systems: list[System] = []

    def __iter__(self) -> Iterator[System]:
        return iter(self._systems)

    def place(self, route: Route) -> tuple[System, Device | None]:
        """Whose frame this is. One from the inverter, or of an upgrade, belongs to no device."""
        definition, message = route.definition, route.message
        assert definition and message
        for system in self._systems:
            if system.channel == route.channel and _are_sisters(system.definition, definition):
                system.definition = definition
                break
        else:
            self._systems.append(system := System(route.channel, definition))
        if not has_device(message):
            return system, None
        return system, system.devices.setdefault(label(route.address), Device(route.address))


def has_device(message: Message) -> bool:
    return message.from_battery and message.role != "upgrade"


def _are_sisters(one: Definition, other: Definition) -> bool:
    return one is other or any(other.find((m.id, m.extended)) for m in one.messages.values() if m.required)
