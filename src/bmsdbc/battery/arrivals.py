"""Many frames of one stream, in columns."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

from bmsdbc.battery.pace import Span
from bmsdbc.battery.stream import AlarmChange, Stream
from bmsdbc.detection.reading import TIE, Reading, Route
from bmsdbc.protocol.decode import UNFILLED
from bmsdbc.protocol.model import Signal
from bmsdbc.protocol.vocabulary import Value, number

Column = Sequence[Any]
"""A value for each row, or a single one that holds in all rows. None is no value."""


def at(column: Column, row: int) -> Any:
    return column[row if len(column) > 1 else 0]


class Arrivals:
    """Making one tells the stream of the frames. There may be none, and then it has only what is still held."""

    def __init__(self, stream: Stream, numbers: list[int], times: list[float], readings: list[Reading]) -> None:
        self.stream, self.times, self.readings = stream, times, readings
        self.numbers = numbers
        """The place of each frame in its block."""
        self.held = stream.held
        self.since = stream.time if self.held else math.nan
        """The time of the frame that was held."""
        self.gaps: list[Span] = []
        self.alarm_changes: list[AlarmChange] = []
        if readings:
            self.gaps, self.alarm_changes = stream.hear_all(times, readings)
        self.distinct = list(dict.fromkeys(readings))
        self._known = [self.held, *self.distinct] if self.held else self.distinct
        self._values: dict[str, set[Value]] = {}
        self._usable: dict[str, Column] = {}

    @cached_property
    def routes(self) -> list[Route]:
        """There are several where detection has changed its mind."""
        return list(dict.fromkeys([reading.route for reading in self._known]))

    @cached_property
    def signals(self) -> dict[str, Signal]:
        return {name: signal for route in self.routes for name, signal in route.message.signals.items()}

    @cached_property
    def marked(self) -> set[str]:
        """The signals that are uncertain in some frame."""
        return {name for reading in self._known if reading.uncertain for name in reading.uncertain}

    def values(self, name: str) -> set[Value]:
        """All that a signal has had, the held one too, but for the zeros of a sender that may not fill it."""
        if name not in self._values:
            known = self._known
            if name in self.marked:
                known = [reading for reading in known if reading.uncertain.get(name) != UNFILLED]
            self._values[name] = {reading.signals.get(name) for reading in known}
        return self._values[name]

    def extent(self, name: str) -> Span | None:
        """The lowest and the highest of the `values` that are numbers."""
        values: set[Any] = self.values(name)
        if not set(map(type, values)) <= {int, float}:
            values = {value for value in values if number(value) is not None}
        return (min(values), max(values)) if values else None

    def usable(self, name: str) -> Column:
        """The held value, and then that of each frame. One that is uncertain or out of its range is None."""
        if name not in self._usable:
            if name in self.marked or len(self.routes) > 1 or not self._is_sound(name):
                self._usable[name] = self.each(lambda reading: usable(reading, name))
            elif len(self.values(name)) == 1 and self.held:
                self._usable[name] = list(self.values(name))
            else:
                held = self.held.signals.get(name) if self.held else None
                self._usable[name] = [held, *[reading.signals.get(name) for reading in self.readings]]
        return self._usable[name]

    def shown(self, name: str) -> Sequence[Any]:
        """For each frame, as a plot has it."""
        if name in self.marked or not self._is_sound(name):
            return [shown(reading, name) for reading in self.readings]
        values = self.usable(name)
        return values[1:] or list(values) * len(self.readings)

    def each(self, function: Callable[[Reading], Value]) -> Column:
        """For the held reading, and then for each frame."""
        results: dict[Reading | None, Value] = {reading: function(reading) for reading in self._known}
        if self.held and len(set(results.values())) == 1:
            return [results[self.held]]
        return [results.get(self.held), *map(results.__getitem__, self.readings)]

    def _is_sound(self, name: str) -> bool:
        signal = self.signals[name]
        return signal.kind != "number" or (not signal.labels and all(map(signal.in_range, self.extent(name) or ())))

    def charging_current(self) -> Column:
        """As `usable`: positive while charging, whatever the dialect. None where the direction is not known."""
        signs = {_sign(route) for route in self.routes}
        if signs == {1}:
            return self.usable("pack_current")
        return self.each(_charging_current)

    def amperes(self) -> Column:
        """As `usable`: the size of the current, which is sure even where a tie leaves its sign open."""
        if "pack_current" in self.marked:
            return self.each(_amperes)
        return [value and abs(value) for value in self.usable("pack_current")]


def usable(reading: Reading, name: str) -> Value:
    """A value on which a rule may act."""
    value = reading.signals.get(name)
    if value is None or name in reading.uncertain:
        return None
    signal = reading.route.message.signals[name]
    if signal.kind != "number":
        return value
    return number(value) if signal.in_range(value) else None


def shown(reading: Reading, name: str) -> float | None:
    """A number, right or wrong; but not a zero that may be unfilled."""
    return None if reading.uncertain.get(name) == UNFILLED else number(reading.signals.get(name))


def _sign(route: Route) -> int | None:
    signal = route.message.signals.get("pack_current")
    return signal.charging_sign if signal else None


def _charging_current(reading: Reading) -> float | None:
    amperes, sign = number(usable(reading, "pack_current")), _sign(reading.route)
    return None if amperes is None or sign is None else amperes * sign


def _amperes(reading: Reading) -> float | None:
    value, route = usable(reading, "pack_current"), reading.route
    if reading.uncertain.get("pack_current") == TIE:
        ours = route.message.signals["pack_current"]
        theirs = [rival.signals.get("pack_current") if rival else None for rival in route.rivals]
        alike = all(s and (s.mask, s.factor, s.offset) == (ours.mask, ours.factor, ours.offset) for s in theirs)
        value = reading.signals["pack_current"] if alike and ours.in_range(reading.signals["pack_current"]) else None
    return None if (amperes := number(value)) is None else abs(amperes)
