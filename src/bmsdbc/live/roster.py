"""The ID of each device. Users store these, so they depend neither on the dialect nor on who was heard first.

The battery is `main`, whatever its address. The others go by their address, as `module_2`, and all that belong to a
second battery on the bus have the ID of its measurements in front, as `link_2f4`. An ID that was published before
stays with its owner, so that the second battery does not become the first while that is switched off.
"""

import re
from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

from bmsdbc.battery.device import Device
from bmsdbc.battery.systems import System

MAIN = "main"
SETTLE = 2.0
"""Seconds for which a newcomer waits for its ID: two usual cycles, in which the rest of the bus is heard too."""


class Member(NamedTuple):
    id: str
    parent: str | None
    """The ID of the battery that it is a part of."""
    system: System
    device: Device


class Roster:
    def __init__(self, known: Collection[str]) -> None:
        """`known` are the IDs published so far, in this run or an earlier one. The caller keeps it up to date."""
        self._known = known
        self._since: dict[System | Device, float] = {}
        """When each of those that are there was first seen."""
        self._prefixes: dict[System, str] = {}
        self._addresses: dict[Device, str] = {}
        """As in the ID, and so empty for the battery itself."""
        self._now = 0.0
        self._patience = SETTLE

    def members(self, systems: Iterable[System], now: float, at_once: bool = False) -> list[Member]:
        """The devices that are being heard and have an ID, each battery before its parts."""
        self._now, self._patience = now, 0 if at_once else SETTLE
        devices = {system: [d for d in system.in_order() if not d.is_silent(now)] for system in systems}
        present = sorted((system for system in devices if devices[system]), key=_precedence)
        heard: list[System | Device] = [*present, *(device for system in present for device in devices[system])]
        self._since = {one: self._since.get(one, now) for one in heard}
        # Whoever falls silent gives up its place, and gets it back unless another has taken it.
        self._prefixes = {system: text for system, text in self._prefixes.items() if system in self._since}
        self._addresses = {device: text for device, text in self._addresses.items() if device in self._since}
        for system in present:
            if system not in self._prefixes and (prefix := self._prefix(system, present)) is not None:
                self._prefixes[system] = prefix
        return [member for system in self._prefixes for member in self._members(system, devices[system])]

    def _prefix(self, system: System, present: list[System]) -> str | None:
        plain = f"link_{_link_id(system):x}"
        with_channel = _joined(plain, "on", system.channel or "bus")
        published = {prefix for prefix in (plain, with_channel) if any(_has_prefix(one, prefix) for one in self._known)}
        if vacant := published.difference(self._prefixes.values()):
            return max(vacant, key=len)
        first = next((other for other, prefix in self._prefixes.items() if not prefix), None)
        if first is None:  # those that came meanwhile have their turn too, in the order of precedence
            waiting = [other for other in present if other not in self._prefixes]
            return "" if any(self._has_waited(other, self._now) for other in waiting) else None
        if not self._has_waited(system, max(device.last_heard for device in first.devices.values())):
            return None
        return plain if all(other.channel == system.channel for other in present) else with_channel

    def _members(self, system: System, devices: list[Device]) -> Iterator[Member]:
        prefix = self._prefixes[system]
        for device in devices:
            taken_over = self._addresses.get(device) == "" and device.label and "" in system.devices
            if device not in self._addresses or taken_over:
                self._addresses.pop(device, None)
                if (address := self._address(system, device, prefix)) is not None:
                    self._addresses[device] = address
        head = prefix or MAIN
        for device in sorted(filter(self._addresses.__contains__, devices), key=lambda d: bool(self._addresses[d])):
            if address := self._addresses[device]:
                yield Member(_joined(prefix, address), head, system, device)
            else:
                yield Member(head, None, system, device)

    def _address(self, system: System, device: Device, prefix: str) -> str | None:
        own = _address_words(device)
        if not own or _joined(prefix, own) in self._known:
            return own
        if "" in system.devices or not device.is_whole_battery:
            return own if self._has_waited(device, self._now) else None
        first = next((other for other in system.devices.values() if self._addresses.get(other) == ""), None)
        if first is None:
            return ""
        return own if self._has_waited(device, first.last_heard) else None

    def _has_waited(self, newcomer: System | Device, until: float) -> bool:
        """Beside a rival, only the time up to that one's last frame counts: the two may be one battery that changed."""
        return not self._patience or until - self._since[newcomer] >= self._patience


def _precedence(system: System) -> tuple[str, bool, int]:
    """Of two batteries on one channel, the first is the one that tells an inverter how to charge it."""
    has_limits = any("charge_voltage_limit" in stream.reading.signals for stream in system.streams.values())
    return system.channel or "", not has_limits, _link_id(system)


def _link_id(system: System) -> int:
    """Sister dialects have their measurements on the same ID."""
    messages = system.definition.messages.values()
    return min(messages, key=lambda m: (m.family != "link", "pack_voltage" not in m.signals, m.id)).id


def _has_prefix(device_id: str, prefix: str) -> bool:
    """`link_356_on_can1` is another battery than `link_356`, and no part of it."""
    return bool(re.match(f"{prefix}($|_(?!on_))", device_id))


def _address_words(device: Device) -> str:
    """The first group is left out, so that a module keeps its ID in a dialect that has no groups."""
    if not device.label:
        return ""
    firsts = {field.name: field.first for field in device.streams[0].route.message.address_fields}
    *outer, last = device.address.items()
    fields = [(name, value) for name, value in outer if value != firsts.get(name)]
    return _joined(*(f"{name}_{value}" for name, value in [*fields, last]))


def _joined(*words: str) -> str:
    """With only such characters as Home Assistant takes in a topic."""
    return re.sub(r"[^a-z0-9]+", "_", " ".join(words).lower()).strip("_")
