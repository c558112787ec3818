"""What the monitor knows: each battery's values and alarms, and when each frame last came."""

from dataclasses import dataclass

from bmsdbc.protocol.decoder import Reading, Route
from bmsdbc.protocol.devices import Device, System, Systems

STALE_AFTER = 3.0
SLOWEST_PACE = 10.0
"""Seconds, as with old Pylontech packs. A slower pace is believed only when it has been seen twice."""


@dataclass
class Seen:
    route: Route
    system: System
    device: Device | None
    time: float
    gaps: tuple[float, ...] = ()
    """The last two. The shorter is its pace, so that one pause does not count."""

    def is_stale(self, now: float) -> bool:
        """A frame is overdue after three of its own gaps. A reply that came once has no pace."""
        message = self.route.message
        assert message
        pace = max(message.cycle_time, min(self.gaps, default=0), message.required * 1.0)
        return bool(pace) and message.role in ("status", "keepalive") and now - self.time > max(STALE_AFTER, 3 * pace)


class Watch:
    def __init__(self) -> None:
        self.systems = Systems()
        self.frames: dict[tuple[str | None, int, bool], Seen] = {}
        self._alarms: dict[tuple[str | None, int, bool], dict[str, str]] = {}

    def see(self, time: float, reading: Reading) -> None:
        route = reading.route
        if route.message is None:
            return
        key = route.channel, route.id, route.extended
        seen = self.frames.get(key)
        if seen is None or seen.route is not route:
            gaps = seen.gaps if seen else ()
            seen = self.frames[key] = Seen(route, *self.systems.place(route), time, gaps)
        else:
            first = [SLOWEST_PACE] * bool(route.message.cycle_time or route.message.required)
            seen.gaps, seen.time = (*(seen.gaps[-1:] or first), time - seen.time), time
        if seen.device and seen.device.update(reading):
            alarms = self._alarms.setdefault(key, {})
            for name, value in reading.signals.items():
                if level := route.message.signals[name].alarm_level(value):
                    alarms[name] = level
                elif level is not None:  # a pair that says nothing leaves its alarm as it is
                    alarms.pop(name, None)

    def alarms(self, device: Device, now: float) -> dict[str, str]:
        """The active ones with their levels, errors first."""
        active: dict[str, str] = {}
        for key, seen in self.frames.items():
            timeout = seen.route.message.timeout if seen.route.message else 0
            if seen.device is device and not 0 < timeout < now - seen.time:
                active |= self._alarms.get(key, {})
        return dict(sorted(active.items(), key=lambda item: item[1] != "error"))

    def is_stale(self, device: Device, name: str, now: float) -> bool:
        route = device.routes[name]
        return self.frames[route.channel, route.id, route.extended].is_stale(now)
