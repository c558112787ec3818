"""One frame as it comes again and again: what it last said, how old that is, and the alarms that it holds."""

import math
from typing import NamedTuple

from bmsdbc.battery.pace import SHORTEST_PAUSE, Pace
from bmsdbc.detection.reading import Reading


class Alarm(NamedTuple):
    level: str
    state: str
    """`active`, or the label of an alarm that has degrees."""


class Stream:
    def __init__(self, reading: Reading) -> None:
        self.reading = reading
        self.route = reading.route
        self.time = math.nan
        """Of the last frame. NaN is no time."""
        self.pace = Pace()
        self.changed = True
        """Whether the last frame may say something other than the one before it."""
        self.alarms: dict[str, Alarm] = {}
        self.lapsed: float | None = None
        """When the earlier alarms ended, if the last frame came too late to keep them up."""
        self._is_fresh = True

    def hear(self, time: float, reading: Reading) -> None:
        self.lapsed = self.lapse(time) if self.alarms else None
        self.time = time
        if not math.isnan(time):
            self.pace.tick(time)
        self.changed = reading is not self.reading or self._is_fresh or self.lapsed is not None
        if self.changed:
            self.reading, self.route, self._is_fresh = reading, reading.route, False
            self._hold_alarms()

    def _hold_alarms(self) -> None:
        if self.lapsed is not None:
            self.alarms = {}
        for signal in self.route.message.alarm_signals:
            value = self.reading.signals.get(signal.name)
            if level := signal.alarm_level(value):
                self.alarms[signal.name] = Alarm(level, value if isinstance(value, str) else "active")
            elif level is not None and value is not None:  # a pair that says nothing leaves its alarm as it is
                self.alarms.pop(signal.name, None)

    def break_off(self) -> None:
        """The log goes on at another time, and nothing is known of what lies between."""
        self.pace.last, self.alarms, self._is_fresh = None, {}, True

    def lapse(self, now: float) -> float | None:
        """When its alarms ended because the frame stopped coming, as that is how some batteries clear them."""
        message = self.route.message
        if not 0 < message.timeout < now - self.time:
            return None
        return self.time + (message.cycle_time if message.role == "event" else message.timeout)

    def limit(self) -> float:
        """The longest gap that is no pause."""
        return min(self.pace.limit(), self.route.message.timeout or math.inf)

    def is_overdue(self, gap: float) -> bool:
        """Whether so long a gap is a pause. A frame that comes only on occasion has none."""
        message = self.route.message
        recurs = message.cycle_time or message.required or self.pace.count > 1
        return gap > SHORTEST_PAUSE and bool(recurs) and message.role in ("status", "keepalive") and gap > self.limit()

    def is_stale(self, now: float) -> bool:
        return self.is_overdue(now - self.time)
