"""One battery, string or module."""

from dataclasses import dataclass, field

from bmsdbc.battery.snapshot import Snapshot
from bmsdbc.battery.stream import Stream
from bmsdbc.battery.trust import Reason
from bmsdbc.detection.reading import Route
from bmsdbc.protocol.model import Address, Signal, address_label


@dataclass(eq=False)
class Device:
    """All that is sent from one address."""

    address: Address
    streams: list[Stream] = field(default_factory=list)
    routes: dict[str, Route] = field(default_factory=dict)
    """The frame from which the rules last took each value."""

    @property
    def label(self) -> str:
        return address_label(self.address)

    @property
    def is_empty(self) -> bool:
        """Whether it has sent nothing but its address, as the slot of a module that is not there does."""
        selectors = {signal.name for stream in self.streams for signal in stream.route.message.selectors}
        sent = (item for stream in self.streams for item in stream.reading.signals.items())
        return all(value in (None, "") for name, value in sent if name not in selectors)

    @property
    def is_module(self) -> bool:
        """Whether it is a part of a battery, to which the inverter does not listen."""
        link = [stream.route.message for stream in self.streams if stream.route.message.family != "modules"]
        return not link or all(message.payload_addresses and not message.address_fields for message in link)

    @property
    def is_whole_battery(self) -> bool:
        """Neither a module nor a charger, which may report the voltage too, tells the inverter the state of charge."""
        link = (stream.reading for stream in self.streams if stream.route.message.family == "link")
        return any(reading.signals.get("state_of_charge") is not None for reading in link)

    @property
    def last_heard(self) -> float:
        return max(stream.time for stream in self.streams)

    def is_silent(self, now: float) -> bool:
        """Whether nothing at all has come from it for longer than its measurements may pause."""
        measured = [s for s in self.streams if s.reading.signals.keys() & {"pack_voltage", "state_of_charge"}]
        return now - self.last_heard > min(stream.limit() for stream in measured or self.streams)

    def at(self, now: float, stated_sign: int | None = None) -> Snapshot:
        return Snapshot(((stream.reading, stream.is_stale(now)) for stream in self.streams), stated_sign)

    def signal(self, name: str) -> Signal:
        return self.routes[name].message.signals[name]

    def alarms(self, now: float) -> dict[str, str]:
        """The active ones with their levels, errors first."""
        held = [stream.alarms for stream in self.streams if stream.lapse(now) is None]
        levels = {name: alarm.level for alarms in held for name, alarm in alarms.items()}
        return dict(sorted(levels.items(), key=lambda item: item[1] != "error"))

    def why_alarms_unknown(self, now: float) -> Reason | None:
        """Why it may have an alarm that is not known. None if it has said whether it has one."""
        snapshot, holding = self.at(now), [stream for stream in self.streams if stream.lapse(now) is None]
        conditions = [s for stream in holding for s in stream.route.message.conditions if s.severity != "info"]
        for name in [*self.alarms(now), *(signal.name for signal in conditions)]:
            if reason := snapshot.why_not(name):
                return reason._replace(text=f"{name} is {reason.text}")
        if any(snapshot[signal.name] is not None for signal in conditions):
            return None
        messages = {message for stream in self.streams for message in stream.route.definition.messages.values()}
        if not (defined := [message for message in messages if message.conditions]):
            return Reason("no-alarm-bits", "no alarm bit is known in its dialect")
        if any(message.role == "event" for message in defined):
            return None  # its alarm frame comes only while there is an alarm
        return Reason("no-alarm-frame", "no frame has said whether there is an alarm")
