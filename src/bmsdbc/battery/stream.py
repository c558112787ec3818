"""One frame as it comes again and again: what it last said, how old that is, and the alarms that it holds."""

import itertools
import math
from collections.abc import Sequence
from operator import ne
from typing import NamedTuple

from bmsdbc.battery.alarms import alarm_level, alarm_signals
from bmsdbc.battery.pace import SHORTEST_PAUSE, Interval, Pace
from bmsdbc.detection.reading import Reading

CYCLES_FORGIVEN = 3
"""A frame is not late within so many of its documented periods, however fast it has been."""


class Alarm(NamedTuple):
    level: str
    state: str
    """`active`, or the label of an alarm that has degrees."""


class AlarmChange(NamedTuple):
    """A frame after which other alarms are active than before."""

    place: int
    """Among the frames that were heard at once."""
    previous: float
    """The time of the frame before it."""
    time: float
    lapsed: float | None
    alarms: dict[str, Alarm]
    reading: Reading


def is_constant(values: Sequence[object]) -> bool:
    return values == [*values[:1]] * len(values)


def changes(values: Sequence[object]) -> list[int]:
    """The places at which a value differs from the one before it."""
    if is_constant(values):
        return []
    return list(itertools.compress(itertools.count(1), map(ne, values[1:], values)))


class Stream:
    def __init__(self, reading: Reading) -> None:
        self.reading = reading
        self.route = reading.route
        self.time = math.nan
        """Of the last frame. NaN is no time."""
        self.pace = Pace()
        self.alarms: dict[str, Alarm] = {}
        self.lapsed: float | None = None
        """When the earlier alarms ended, if the last frame came too late to keep them up."""
        self._broke_off = True

    @property
    def held(self) -> Reading | None:
        """What it last said, unless the log has broken off since."""
        return None if self._broke_off else self.reading

    def hear(self, times: Sequence[float], readings: Sequence[Reading]) -> tuple[list[Interval], list[AlarmChange]]:
        """The gaps before these frames, and the changes of alarms. Only frames that may bring one are looked at."""
        gaps = [] if math.isnan(times[0]) else self.pace.tick(times)
        turns = {0, len(times) - 1}
        if any(alarm_signals(route.message) for route in (readings[0].route, readings[-1].route)):
            turns.update(changes(readings))
            if timeout := readings[-1].route.message.timeout:
                turns.update(index for index in range(1, len(times)) if times[index] - times[index - 1] > timeout)
        found = []
        for index in sorted(turns):
            self.time = previous = times[index - 1] if index else self.time
            before, time, reading = dict(self.alarms), times[index], readings[index]
            self._take(time, reading)
            if self.alarms != before or self.lapsed is not None:
                found.append(AlarmChange(index, previous, time, self.lapsed, dict(self.alarms), reading))
        return gaps, found

    def _take(self, time: float, reading: Reading) -> None:
        self.lapsed = self.lapse(time) if self.alarms else None
        self.time = time
        if reading is not self.held or self.lapsed is not None:
            self.reading, self.route, self._broke_off = reading, reading.route, False
            self._hold_alarms()

    def _hold_alarms(self) -> None:
        if self.lapsed is not None:
            self.alarms = {}
        for signal in alarm_signals(self.route.message):
            value = self.reading.signals.get(signal.name)
            if level := alarm_level(signal, value):
                self.alarms[signal.name] = Alarm(level, value if isinstance(value, str) else "active")
            elif level is not None and value is not None:  # a pair that says nothing leaves its alarm as it is
                self.alarms.pop(signal.name, None)

    def break_off(self) -> None:
        """The log goes on at another time, and nothing is known of what lies between."""
        self.pace.last, self.alarms, self._broke_off = None, {}, True

    def lapse(self, now: float) -> float | None:
        """When its alarms ended because the frame stopped coming, as that is how some batteries clear them."""
        message = self.route.message
        if not 0 < message.timeout < now - self.time:
            return None
        return self.time + (message.cycle_time if message.role == "event" else message.timeout)

    def limit(self) -> float:
        """The longest gap that is no pause."""
        message = self.route.message
        return min(max(self.pace.limit(), CYCLES_FORGIVEN * message.cycle_time), message.timeout or math.inf)

    def is_overdue(self, gap: float) -> bool:
        """Whether so long a gap is a pause. A frame that comes only on occasion has none."""
        message = self.route.message
        recurs = message.cycle_time or message.required or self.pace.count > 2  # one gap shows no pace
        return gap > SHORTEST_PAUSE and bool(recurs) and message.role in ("status", "keepalive") and gap > self.limit()

    def is_stale(self, now: float) -> bool:
        return not self.held or self.is_overdue(now - self.time)
