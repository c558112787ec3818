"""Values over time, thinned so that a month fits a page and keeps its spikes."""

import math
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from bmsdbc.analysis.overview import RANGED
from bmsdbc.analysis.pauses import Pauses
from bmsdbc.analysis.rule import Rule
from bmsdbc.analysis.rules.imbalance import cell_spreads
from bmsdbc.battery.cycles import Cycles
from bmsdbc.battery.device import Device
from bmsdbc.battery.pace import Pace
from bmsdbc.battery.systems import System

MAX_BUCKETS = 3000
MAX_DEVICES = 17
PLOTTED = frozenset([*RANGED, "bms_temperature"]) - {"state_of_health"}

Point = tuple[float, float]


@dataclass(slots=True)
class _Bucket:
    first: Point
    low: Point
    high: Point
    last: Point


def _put(buckets: dict[int, _Bucket], index: int, later: _Bucket) -> None:
    if (kept := buckets.setdefault(index, later)) is not later:
        kept.last = later.last
        if later.low[1] < kept.low[1]:
            kept.low = later.low
        if later.high[1] > kept.high[1]:
            kept.high = later.high


class Series:
    """Each stretch of time keeps its first, lowest, highest and last point. The stretches double as the log grows."""

    def __init__(self) -> None:
        self._pace, self._pauses = Pace(), Pauses()
        self._width = 1 / 64
        self._buckets: dict[int, _Bucket] = {}
        self._breaks: list[float] = []

    def pause(self) -> None:
        """The next point is of another log, which may be an earlier one."""
        if self._pace.last is not None:
            self._breaks.append(self._pace.last + 0.001)
            del self._breaks[MAX_BUCKETS:]
        self._pace.last = None

    def add(self, times: Sequence[float], values: Sequence[float]) -> None:
        """The times are in order."""
        for start, end in self._pace.tick(times):
            self._pauses.add(start, end)
        while min(len(times), (times[-1] - times[0]) / self._width) > MAX_BUCKETS:
            self._widen()
        start = 0
        while start < len(times):
            index = int(times[start] // self._width)
            stop = bisect_left(times, (index + 1) * self._width, start + 1)
            own = values[start:stop]
            low, high = min(own), max(own)
            extremes = (times[start + own.index(low)], low), (times[start + own.index(high)], high)
            _put(self._buckets, index, _Bucket((times[start], own[0]), *extremes, (times[stop - 1], own[-1])))
            start = stop
        self._thin(MAX_BUCKETS)

    def _thin(self, most: int) -> None:
        while len(self._buckets) > most:
            self._widen()

    def _widen(self) -> None:
        self._width *= 2
        wider: dict[int, _Bucket] = {}
        for index in sorted(self._buckets):
            _put(wider, index // 2, self._buckets[index])
        self._buckets = wider

    def points(self, most_buckets: int) -> list[tuple[float, float | None]]:
        """In order, with a None in each gap."""
        self._thin(max(most_buckets, 2))
        kept = {point for b in self._buckets.values() for point in (b.first, b.low, b.high, b.last)}
        limit = self._pace.limit() if self._pace.count > 2 else 1e11  # two points are joined, however far apart
        spans = sorted(self._pauses.beyond(limit).times, key=lambda span: span[0] - span[1])
        gaps = [((start + end) / 2, None) for start, end in spans[:most_buckets]]
        gaps += [(time, None) for time in self._breaks[:most_buckets]]
        return sorted([*kept, *gaps], key=lambda point: point[0])


class Recorder(Rule):
    """Keeps the series that the report plots. Without timestamps, the time is the number of the value."""

    def __init__(self, system: System, device: Device) -> None:
        super().__init__(system, device)
        self.series: dict[str, Series] = defaultdict(Series)
        self.is_plotted = not device.label or list(system.devices.values()).index(device) < MAX_DEVICES
        self._counts: Counter[str] = Counter()

    def watch(self, cycles: Cycles) -> None:
        if not self.is_plotted:
            return
        for name in PLOTTED:
            if source := cycles.source(name):
                self._add(name, source.times, source.shown(name)[1:])
        self._add("cell_spread", cycles.times, cell_spreads(cycles))

    def _add(self, name: str, times: Sequence[float], values: Sequence[Any]) -> None:
        if math.isnan(times[0]):
            times = range(self._counts[name] + 1, self._counts[name] + 1 + len(times))
            self._counts[name] += len(times)
        if None in values:
            times = [time for time, value in zip(times, values, strict=True) if value is not None]
            values = [value for value in values if value is not None]
        if values:
            self.series[name].add(times, values)

    def pause(self, time: float) -> None:
        for series in self.series.values():
            series.pause()
