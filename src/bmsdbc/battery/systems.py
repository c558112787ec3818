"""The batteries on a bus, kept up to date reading by reading."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from bmsdbc.battery.device import Device
from bmsdbc.battery.stream import Stream
from bmsdbc.detection.reading import CACHE_SIZE, Link, Reading, Switch
from bmsdbc.detection.sisters import are_sisters
from bmsdbc.protocol.model import Definition, address_label


@dataclass(eq=False)
class System:
    """The batteries that speak to one inverter. A switch of dialect ends it; a better guess at the dialect does not."""

    channel: str | None
    definition: Definition
    begun_by: Switch | None = None
    ended_by: Switch | None = None
    devices: dict[str, Device] = field(default_factory=dict)
    inverter: Device = field(default_factory=lambda: Device({}))
    """It has all the frames that are no battery's: the inverter's, and those of an upgrade."""
    streams: dict[tuple[object, ...], Stream] = field(default_factory=dict)
    """One for each ID, and for each page of it."""

    def in_order(self) -> list[Device]:
        return sorted(self.devices.values(), key=lambda device: list(device.address.values()))

    def linked(self) -> list[Device]:
        """Those that speak to the inverter, without their modules. Whole batteries come first."""
        devices = [device for device in self.in_order() if not device.is_module and not device.is_empty]
        return sorted(devices, key=lambda device: not device.is_whole_battery)

    def batteries(self) -> list[Device]:
        """One for each. Some send a part of their frames, or all, a second time without an address."""
        whole = [device for device in self.linked() if device.is_whole_battery] or self.linked()[:1]
        return whole[:1] if len(whole) == 2 and not whole[0].label and _say_the_same(*whole) else whole


def _say_the_same(one: Device, other: Device) -> bool:
    """Only frames of the same moment are compared, as a log may end within a cycle."""
    theirs = {(stream.route.message, stream.reading.page): stream for stream in other.streams}
    pairs = [(own, theirs.get((own.route.message, own.reading.page))) for own in one.streams]
    return all(a.reading.data == b.reading.data for a, b in pairs if b and not abs(a.time - b.time) > 0.5)


class Place(NamedTuple):
    """Whose a frame is."""

    system: System
    device: Device
    stream: Stream


class Systems:
    """Those that are there at present."""

    def __init__(self) -> None:
        self._systems: list[System] = []
        self._places: dict[object, Place] = {}

    def __iter__(self) -> Iterator[System]:
        return iter(self._systems)

    def see(self, time: float, reading: Reading) -> Place:
        """`time` is on the `Timeline`, or NaN if the frame has none."""
        place = self.place_of(reading)
        place.stream.hear([time], [reading])
        return place

    def place_of(self, reading: Reading) -> Place:
        route = reading.route
        key = (route, reading.page) if route.message.selectors else route
        return self._places.get(key) or self._place(key, reading)

    def break_off(self) -> None:
        """Call this at a break in the `Timeline`."""
        for system in self._systems:
            for stream in system.streams.values():
                stream.break_off()

    def system_of(self, channel: str | None, link: Link) -> System:
        here = [system for system in self._systems if system.channel == channel and not system.ended_by]
        for system in here:
            if are_sisters(system.definition, link.definition) and link.since in (None, system.begun_by):
                system.definition = link.definition
                return system
        for system in here:
            if link.since and any(are_sisters(system.definition, d) for d in (link.since.before, link.definition)):
                system.ended_by = link.since
        self._systems = [system for system in self._systems if not system.ended_by]
        self._systems.append(System(channel, link.definition, link.since))
        self._places.clear()
        return self._systems[-1]

    def _place(self, key: object, reading: Reading) -> Place:
        route = reading.route
        system = self.system_of(route.channel, route.link)
        device = system.inverter
        if route.message.from_battery and route.message.role != "upgrade":
            device = system.devices.setdefault(address_label(reading.address), Device(reading.address))
        stream = system.streams.setdefault((route.id, route.extended, *reading.page), Stream(reading))
        if stream not in device.streams:
            device.streams.append(stream)
        if len(self._places) >= CACHE_SIZE:
            self._places.clear()
        self._places[key] = Place(system, device, stream)
        return self._places[key]
