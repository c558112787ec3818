"""An episode is a time in which something held. A summary of episodes becomes a finding."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from bmsdbc.analysis.findings import Finding
from bmsdbc.battery.arrivals import Column, Range
from bmsdbc.battery.cycles import Cycles, rows_after_pauses
from bmsdbc.battery.pace import Interval
from bmsdbc.battery.stream import changes
from bmsdbc.detection.reading import Route
from bmsdbc.frame import DAY, is_date
from bmsdbc.protocol.vocabulary import VOCABULARY
from bmsdbc.wording import duration, how_often, moment

TIMES_KEPT = 200
FIRST_ROWS = 2
"""A log may begin within a cycle, so what holds from its second row on has held from the start."""
STARTS_WITHIN = 60
"""Seconds. A battery that has just been switched on sends zeros until it has closed its contactor."""
_SIGNAL_OF = {
    "charge_allowed": "charge_current_limit",
    "discharge_allowed": "discharge_current_limit",
    "highest_cell": "cell_voltage_max",
    "lowest_cell": "cell_voltage_min",
    "hottest": "cell_temperature_max",
    "coldest": "cell_temperature_min",
    "amperes": "pack_current",
}


@dataclass
class Episode:
    """Rows on end, in which the same is the case. NaN is no time."""

    kind: Any
    start: float
    end: float
    from_the_start: bool
    woke: float | None = None
    """When the battery was first heard, or heard again, if something has been the case ever since."""
    unfinished: bool = False
    rows: int = 0
    ranges: dict[str, Range] = field(default_factory=dict)
    worst: tuple[float, str] = (-math.inf, "")

    @property
    def seconds(self) -> float:
        """Without times, a row counts as a second, which is what most cycles take."""
        return self.rows if math.isnan(self.start) else self.end - self.start

    def lasts(self, seconds: float) -> bool:
        """Whether it is longer than that, or all that the log shows."""
        return self.seconds > seconds or (self.from_the_start and self.unfinished)

    @property
    def is_start_up(self) -> bool:
        if self.from_the_start or self.woke is None:
            return self.from_the_start and not self.lasts(STARTS_WITHIN)
        return not self.unfinished and self.end - self.woke <= STARTS_WITHIN


@dataclass
class Summary:
    """Of the episodes of one kind. Only the times of the first few are kept."""

    kind: Any = None
    level: str = "info"
    count: int = 0
    total: float = 0.0
    start: float | None = None
    end: float | None = None
    unfinished: bool = False
    times: list[Interval] = field(default_factory=list)
    ranges: dict[str, Range] = field(default_factory=dict)
    worst: tuple[float, str] = (-math.inf, "")
    since: float | None = None
    """The start of an episode that has not ended yet."""

    def open(self, time: float) -> None:
        self.since = time if self.since is None else self.since

    def close(self, time: float, longer_than: float | None = None, unfinished: bool = False) -> None:
        since, self.since = self.since, None
        if since is not None and (longer_than is None or time - since > longer_than):
            self.add(since, time, unfinished)

    def add(self, start: float, end: float, unfinished: bool = False, joined: bool = False) -> "Summary":
        """If `joined`, one that begins where the last ended goes on with that."""
        if joined and self.times and self.times[-1][0] <= start <= self.times[-1][1] and self.count == len(self.times):
            start, before = self.times.pop()
            self.count, self.total = self.count - 1, self.total - (before - start)
        self.count += 1
        self.unfinished = unfinished
        if not math.isnan(end - start):
            self.total += end - start
            self.start = start if self.start is None else min(self.start, start)
            self.end = end if self.end is None else max(self.end, end)
            if len(self.times) < TIMES_KEPT:
                self.times.append((start, end))
        return self

    @classmethod
    def merged(cls, several: Iterable["Summary"]) -> "Summary":
        whole = cls()
        for part in sorted(several, key=lambda part: part.end or 0):
            whole.count, whole.total = whole.count + part.count, whole.total + part.total
            whole.times = sorted(whole.times + part.times)
            whole.start, whole.end, whole.unfinished = whole.times[0][0], part.end, part.unfinished
        return whole

    def is_like(self, other: "Summary") -> bool:
        """Whether they are of the same episodes, give or take a cycle."""
        ends = zip(itertools.chain(*self.times), itertools.chain(*other.times), strict=False)
        return self.count == other.count and all(abs(one - two) < 3 for one, two in ends)

    def quote(self, name: str, unit: str) -> str:
        low, high = self.ranges[name]
        return f"{high:g} {unit}".rstrip() if low == high else f"{low:g} to {high:g} {unit}".rstrip()

    def when(self) -> str:
        if self.start is None or self.end is None:
            return f" {how_often(self.count)}" if self.count > 1 else ""
        if self.count > 1:
            return f" {how_often(self.count)}{self.between()}, for {duration(self.total)} in all"
        return f" from {moment(self.start)} to {self._until(self.start, self.end)} ({duration(self.total)})"

    def between(self) -> str:
        if self.start is None or self.end is None:
            return ""
        return f" between {moment(self.start)} and {self._until(self.start, self.end)}"

    def _until(self, start: float, end: float) -> str:
        is_same_day = is_date(start) and start // DAY == end // DAY
        return "the end of the log" if self.unfinished else moment(end).split()[1] if is_same_day else moment(end)

    def finding(
        self, rule: str, level: str, what: str, advice: str, route: Route, signal: str | None = None
    ) -> Finding:
        """`what` is a sentence without its full stop; the times follow it."""
        return Finding(
            rule=rule,
            level=level,
            start=self.start,
            end=None if self.unfinished else self.end,
            id=route.id,
            signal=signal,
            address=dict(route.address) or None,
            channel=route.channel,
            count=self.count,
            headline=f"{what}{self.when()}".removesuffix(",") + ".",
            advice=advice,
            values=_public(self.ranges, signal),
            _times=tuple(self.times),
            _tags=frozenset([] if signal else [route.message.name]),
        )


def _public(ranges: Mapping[str, Range], signal: str | None) -> dict[str, Range]:
    """Under the names of signals."""
    named = {_SIGNAL_OF.get(name, name): ends for name, ends in ranges.items() if type(ends[0]) in (int, float)}
    return {name: ends for name, ends in named.items() if name in VOCABULARY or name == signal}


Grade = Callable[[Episode], str | None]
"""The level of an episode that has ended, or None if it does not count."""


class Peak(NamedTuple):
    """How bad each row is, and a function that describes a row. The description of the worst is kept."""

    sizes: Column
    describe: Callable[[int], str]


class Tracker:
    """From a column that says what is the case in each row, to a summary for each kind and level."""

    def __init__(self, grade: Grade, bridge: float = 0) -> None:
        """An episode goes on across up to `bridge` seconds in which nothing is the case."""
        self._grade, self._bridge = grade, bridge
        self._open: Episode | None = None
        self._summaries: dict[tuple[object, str], Summary] = {}
        self._rows = 0
        self._limit = self._last = math.inf
        self._woke: float | None = None

    def watch(
        self, cycles: Cycles, kinds: Column, *quoted: str, more: Mapping[str, Column] = {}, peak: Peak | None = None
    ) -> None:
        """`kinds` is None or False where nothing is the case. The ranges of `quoted` and of `more` are kept."""
        columns = {**more, **{name: cycles[name] for name in quoted}} if any(kinds) else {}
        self.see(cycles.times, cycles.limit, kinds, columns, peak)

    def see(
        self,
        times: Sequence[float],
        limit: float,
        kinds: Column,
        quoted: Mapping[str, Column],
        peak: Peak | None = None,
    ) -> None:
        """No episode spans more than `limit` seconds between two rows."""
        self._limit = limit
        starts = sorted({0, *(rows_after_pauses(times, limit) if any(kinds) else []), *changes(kinds)})
        for start, stop in zip(starts, [*starts[1:], len(times)], strict=True):
            kind, episode = kinds[start], self._open
            before, is_first = times[start - 1] if start else self._last, self._rows + start < FIRST_ROWS
            if is_first or (times[start] - before > limit and not episode):
                self._woke = times[start]
            elif not episode and not times[start] - (self._woke or 0) < 2:
                self._woke = None
            if episode and times[start] - episode.end > max(limit, self._bridge):
                self.close()
            elif episode and episode.kind != kind and (kind or not self._bridge):
                episode.end = times[start]
                self.close()
            if kind:
                episode = self._open = self._open or Episode(kind, times[start], 0, is_first, self._woke)
                episode.end, episode.rows = times[stop - 1], episode.rows + stop - start
                for name, column in quoted.items():
                    if values := set(column[start:stop]) - {None}:
                        widen(episode.ranges, name, min(values), max(values))
                if peak and peak.sizes[row := max(range(start, stop), key=peak.sizes.__getitem__)] > episode.worst[0]:
                    episode.worst = peak.sizes[row], peak.describe(row)
        self._rows, self._last = self._rows + len(times), times[-1]

    def close(self) -> None:
        episode, self._open = self._open, None
        if episode and (level := self._grade(episode)):
            summary = self._summaries.setdefault((episode.kind, level), Summary(episode.kind, level))
            summary.add(episode.start, episode.end, episode.unfinished)
            summary.worst = max(summary.worst, episode.worst, key=lambda worst: worst[0])
            for name, (low, high) in episode.ranges.items():
                widen(summary.ranges, name, low, high)

    def summaries(self, end: float) -> Iterator[Summary]:
        """Call this at the end of the log."""
        if self._open:
            self._open.unfinished = not end - self._open.end > max(self._limit, self._bridge)
        self.close()
        return iter(self._summaries.values())


def widen(ranges: dict[str, Range], name: str, low: Any, high: Any) -> None:
    lowest, highest = ranges.get(name, (low, high))
    ranges[name] = min(lowest, low), max(highest, high)
