"""Many frames of one stream, in columns."""

import math
from collections.abc import Callable
from functools import cached_property
from operator import attrgetter, sub
from typing import Any

from bmsdbc.battery.pace import Interval
from bmsdbc.battery.stream import AlarmChange, Stream
from bmsdbc.battery.trust import INWARDS, Checked, check
from bmsdbc.detection.reading import Reading, Route
from bmsdbc.protocol.model import Signal

Column = list[Any]
"""A value for each row. None is no value."""
Range = tuple[float, float]
"""The lowest and the highest."""
_TRUSTED, _SHOWN = attrgetter("trusted"), attrgetter("shown")


class Arrivals:
    """Making one tells the stream of the frames. There may be none, and then it has only what is still held."""

    def __init__(self, stream: Stream, numbers: list[int], times: list[float], readings: list[Reading]) -> None:
        self.stream, self.times, self.readings = stream, times, readings
        self.numbers = numbers
        """The place of each frame in its block."""
        self.held = stream.held
        self.since = stream.time if self.held else math.nan
        """The time of the frame that was held."""
        self.gaps: list[Interval] = []
        self.alarm_changes: list[AlarmChange] = []
        self.alarms_before = set(stream.alarms)
        if readings:
            self.gaps, self.alarm_changes = stream.hear(times, readings)
        self.distinct = list(dict.fromkeys(readings))
        self._known = [self.held, *self.distinct] if self.held else self.distinct
        self._checked: dict[str, dict[object, Checked | None]] = {}
        self._trusted: dict[str, Column] = {}

    @cached_property
    def routes(self) -> dict[str, Route]:
        """For each signal that came. They differ where detection has changed its mind."""
        kinds = {(reading.route, len(reading.signals)): reading for reading in self._known}
        return {name: reading.route for reading in kinds.values() for name in reading.signals}

    @cached_property
    def signals(self) -> dict[str, Signal]:
        return {name: route.message.signals[name] for name, route in self.routes.items()}

    @cached_property
    def marked(self) -> set[str]:
        """The signals of which the value alone does not decide whether it may be used."""
        if len({reading.route for reading in self._known}) > 1:
            return set(self.signals)
        return {name for reading in self._known if reading.uncertain for name in reading.uncertain}

    @cached_property
    def spacing(self) -> Range:
        """The shortest and the longest time from one frame to the next, the held one too."""
        times = [self.since, *self.times] if self.held else self.times
        gaps = sorted(set(map(sub, times[1:], times))) or [math.nan]
        return gaps[0], gaps[-1]

    def checked(self, name: str) -> list[Checked]:
        """All the values that a signal has had, the held one too."""
        return list(filter(None, self._by_key(name).values()))

    def extent(self, name: str) -> Range | None:
        """Of the numbers that are `shown`."""
        values = [value for one in self.checked(name) if type(value := one.shown) in (int, float)]
        return (min(values), max(values)) if values else None

    def trusted(self, name: str) -> Column:
        """The held value, and then that of each frame."""
        if name not in self._trusted:
            self._trusted[name] = self.each(name, _TRUSTED)
        return self._trusted[name]

    def shown(self, name: str) -> Column:
        return self.each(name, _SHOWN)

    def each(self, name: str, function: Callable[[Checked], Any]) -> Column:
        """For the held value, and then for that of each frame."""
        results = {key: found and function(found) for key, found in self._by_key(name).items()}
        held = results[self._keys(name, [self.held])[0]] if self.held else None
        if len(set(results.values())) == 1:
            return [held, *[next(iter(results.values()))] * len(self.readings)]
        return [held, *map(results.__getitem__, self._keys(name, self.readings))]

    def _by_key(self, name: str) -> dict[object, Checked | None]:
        if name not in self._checked:
            examples = dict(zip(self._keys(name, self._known), self._known, strict=True))
            self._checked[name] = {key: check(reading, name) for key, reading in examples.items()}
        return self._checked[name]

    def _keys(self, name: str, readings: list[Reading]) -> list[object]:
        """Readings with the same key say the same of it, so that one is checked for all."""
        name = "pack_current" if name == INWARDS else name
        if name in self.marked:
            return [(r.route, r.signals.get(name), r.uncertain.get(name)) for r in readings]
        return [reading.signals.get(name) for reading in readings]
