"""Values over time, thinned so that a month fits a page and keeps its spikes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from bmsdbc.analysis.findings import Finding
from bmsdbc.analysis.overview import RANGED
from bmsdbc.analysis.pauses import Pauses
from bmsdbc.analysis.rule import Rule
from bmsdbc.battery.device import Device
from bmsdbc.battery.pace import Pace
from bmsdbc.battery.stream import Stream
from bmsdbc.battery.systems import System
from bmsdbc.protocol.model import Definition, Message
from bmsdbc.protocol.vocabulary import number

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

    def add(self, time: float, value: float) -> None:
        self._pauses.add(self._pace.last, time)
        self._pace.tick(time)
        point = time, value
        if bucket := self._buckets.get(int(time // self._width)):
            bucket.last = point
            if value < bucket.low[1]:
                bucket.low = point
            elif value > bucket.high[1]:
                bucket.high = point
        else:
            self._buckets[int(time // self._width)] = _Bucket(point, point, point, point)
            self._thin(MAX_BUCKETS)

    def _thin(self, most: int) -> None:
        while len(self._buckets) > most:
            self._width *= 2
            wider: dict[int, _Bucket] = {}
            for index, bucket in sorted(self._buckets.items()):
                kept = wider.setdefault(index // 2, bucket)
                kept.low = min(kept.low, bucket.low, key=lambda point: point[1])
                kept.high = max(kept.high, bucket.high, key=lambda point: point[1])
                kept.last = bucket.last
            self._buckets = wider

    def points(self, most_buckets: int) -> list[tuple[float, float | None]]:
        """In order, with a None in each gap."""
        self._thin(max(most_buckets, 2))
        kept = {point for b in self._buckets.values() for point in (b.first, b.low, b.high, b.last)}
        limit = self._pace.limit() if self._pace.count > 2 else 1e11  # two points are joined, however far apart
        spans = sorted(self._pauses.beyond(limit).spans, key=lambda span: span[0] - span[1])
        gaps = [((start + end) / 2, None) for start, end in spans[:most_buckets]]
        gaps += [(time, None) for time in self._breaks[:most_buckets]]
        return sorted([*kept, *gaps], key=lambda point: point[0])


class Recorder(Rule):
    """Keeps the series that the report plots. Without timestamps, the time is the number of the value."""

    def __init__(self, system: System) -> None:
        super().__init__(system)
        self.series: dict[Device, dict[str, Series]] = {}
        self._counts: dict[int, int] = {}

    def wants(self, message: Message) -> bool:
        return message.from_battery and not PLOTTED.isdisjoint(message.signals)

    def see(self, time: float, stream: Stream, device: Device) -> None:
        reading = stream.reading
        if device not in self.series and len(self.series) >= MAX_DEVICES and device.label:
            return
        if math.isnan(time):
            time = self._counts[reading.route.id] = self._counts.get(reading.route.id, 0) + 1
        series = self.series.setdefault(device, {})
        for name, value in reading.signals.items():
            if name in PLOTTED and (amount := number(value)) is not None:
                (series.get(name) or series.setdefault(name, Series())).add(time, amount)
        if "cell_voltage_max" in reading.signals:
            low, high = device.number("cell_voltage_min"), device.number("cell_voltage_max")
            if low and high:
                spread = series.get("cell_spread") or series.setdefault("cell_spread", Series())
                spread.add(time, round((high - low) * 1000))

    def pause(self, time: float) -> None:
        for own in self.series.values():
            for series in own.values():
                series.pause()

    def findings(self, end: float, candidates: Sequence[Definition]) -> list[Finding]:
        return []
