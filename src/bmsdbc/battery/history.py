"""A log as blocks of frames, each sorted by battery and stream. It is `Systems.see` for many frames at once."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from bmsdbc.battery.arrivals import Arrivals
from bmsdbc.battery.cycles import Cycles
from bmsdbc.battery.device import Device
from bmsdbc.battery.pace import Interval, gaps_in
from bmsdbc.battery.stream import Stream
from bmsdbc.battery.systems import Place, System, Systems
from bmsdbc.battery.timeline import Timeline
from bmsdbc.detection.reading import AnyReading, AnyRoute, Batch, Route

BLOCK = 32768
"""Frames. Each block has a fixed cost for each battery, and its size bounds the memory."""
CUT_WITHIN = 128
"""A block ends at the longest gap among its last so many frames, and so between two cycles."""


class Readings(NamedTuple):
    """Frames in columns. A time and an origin are as in `Frame`."""

    times: Sequence[float | None]
    origins: Sequence[float | None]
    readings: Sequence[AnyReading]

    @classmethod
    def of(cls, batch: Batch) -> "Readings":
        frames = [frame for frame, _ in batch]
        return cls([f.time for f in frames], [f.origin for f in frames], [reading for _, reading in batch])


@dataclass(frozen=True)
class Block:
    """Frames that follow on from each other. Either all have a time on the `Timeline`, or all have NaN."""

    times: list[float]
    readings: Sequence[AnyReading]
    numbers: dict[AnyRoute, list[int]]
    """The places of each route's frames."""
    systems: dict[System, dict[Device, Cycles]]
    """The devices that were heard."""
    gaps: list[Interval]
    """The times in which the log has no frame of any kind."""

    @property
    def timed(self) -> bool:
        return not math.isnan(self.times[0])


class Break(NamedTuple):
    """The log breaks off at this time, and goes on at another. Nothing is known of what lies between."""

    time: float


class History:
    """Where a block ends depends only on the frames, and not on the portions in which they come."""

    def __init__(self) -> None:
        self.timeline, self.systems = Timeline(), Systems()
        self._times: list[float | None] = []
        self._origins: list[float | None] = []
        self._readings: list[AnyReading] = []

    def add(self, more: Readings) -> Iterator[Block | Break]:
        self._times += more.times
        self._origins += more.origins
        self._readings += more.readings
        while len(self._times) > BLOCK:
            yield from self._take(self._cut())

    def flush(self) -> Iterator[Block | Break]:
        """Call this at the end of each log."""
        return self._take(len(self._times))

    def _cut(self) -> int:
        def gap_before(index: int) -> float:
            return abs((self._times[index] or 0) - (self._times[index - 1] or 0))

        return max(range(BLOCK, max(BLOCK - CUT_WITHIN, 0), -1), key=gap_before)

    def _take(self, count: int) -> Iterator[Block | Break]:
        times, origins, readings = self._times[:count], self._origins[:count], self._readings[:count]
        del self._times[:count], self._origins[:count], self._readings[:count]
        timeline, start = self.timeline, 0
        before, breaks = timeline.now, timeline.breaks
        for placed in timeline.place_all(times, origins):
            if timeline.breaks > breaks and before is not None:
                yield Break(before)
                self.systems.break_off()
                before = None
            yield self._block(placed, readings[start : start + len(placed)], before)
            before, breaks, start = timeline.now, timeline.breaks, start + len(placed)

    def _block(self, times: list[float], readings: list[Any], before: float | None) -> Block:
        numbers: dict[AnyRoute, list[int]] = defaultdict(list)
        for number, reading in enumerate(readings):
            numbers[reading.route].append(number)
        places: dict[Place, list[int]] = defaultdict(list)
        for route, own in numbers.items():
            if isinstance(route, Route):
                for page in _pages(own, readings) if route.message.selectors else [own]:
                    places[self.systems.place_of(readings[page[0]])] += page
        heard: dict[Stream, Arrivals] = {}
        for (_, _, stream), own in places.items():
            own.sort()
            heard[stream] = Arrivals(stream, own, [times[n] for n in own], [readings[n] for n in own])
        systems: dict[System, dict[Device, Cycles]] = defaultdict(dict)
        for system, device in dict.fromkeys((place.system, place.device) for place in places):
            arrivals = [heard.get(stream) or Arrivals(stream, [], [], []) for stream in device.streams]
            systems[system][device] = Cycles(device, arrivals, times)
        gaps = [] if math.isnan(times[0]) else gaps_in(times if before is None else [before, *times])
        return Block(times, readings, numbers, dict(systems), gaps)


def _pages(numbers: list[int], readings: list[Any]) -> list[list[int]]:
    page_of = {reading: reading.page for reading in set(map(readings.__getitem__, numbers))}
    pages = defaultdict(list)
    for number in numbers:
        pages[page_of[readings[number]]].append(number)
    return list(pages.values())
