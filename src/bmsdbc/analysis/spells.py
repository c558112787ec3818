"""From a column that says what is the case in each row, to episodes and the numbers that hold for them."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from bmsdbc.analysis.episodes import Episodes
from bmsdbc.battery.arrivals import Column, at
from bmsdbc.battery.cycles import Cycles, rows_after_pauses
from bmsdbc.battery.pace import Span
from bmsdbc.battery.stream import changes

FIRST_ROWS = 2
"""A log may begin within a cycle, so what holds from its second row on has held from the start."""
STARTS_WITHIN = 60
"""Seconds. A battery that has just been switched on sends zeros until it has closed its contactor."""


@dataclass
class Spell:
    """Rows in a run, in which the same is the case."""

    kind: Any
    start: float
    end: float
    from_the_start: bool
    unfinished: bool = False
    rows: int = 0
    ranges: dict[str, Span] = field(default_factory=dict)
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
        return self.from_the_start and not self.lasts(STARTS_WITHIN)


Grade = Callable[[Spell], str | None]
"""The level of a spell that has ended, or None if it does not count."""


class Peak(NamedTuple):
    """How bad each row is, and a function that describes a row. The description of the worst is kept."""

    sizes: Column
    describe: Callable[[int], str]


@dataclass
class Told:
    """All the spells of one kind and level."""

    kind: Any
    level: str
    episodes: Episodes = field(default_factory=Episodes)
    ranges: dict[str, Span] = field(default_factory=dict)
    """The lowest and highest of each quoted value, within the spells."""
    worst: tuple[float, str] = (-math.inf, "")

    def quote(self, name: str, unit: str) -> str:
        low, high = self.ranges[name]
        return f"{high:g} {unit}".rstrip() if low == high else f"{low:g} to {high:g} {unit}".rstrip()


class Spells:
    def __init__(self, grade: Grade) -> None:
        self._grade = grade
        self._open: Spell | None = None
        self._told: dict[tuple[object, str], Told] = {}
        self._rows = 0
        self._limit = math.inf

    def watch(self, cycles: Cycles, kinds: Column, *quoted: str, peak: Peak | None = None) -> None:
        """`kinds` is None or False where nothing is the case."""
        columns = {name: cycles[name] for name in quoted} if any(kinds) else {}
        self.see(cycles.times, cycles.limit, kinds, columns, peak)

    def see(
        self,
        times: Sequence[float],
        limit: float,
        kinds: Column,
        quoted: Mapping[str, Column],
        peak: Peak | None = None,
    ) -> None:
        """No spell spans more than `limit` seconds between two rows."""
        self._limit = limit
        pauses = rows_after_pauses(times, limit) if any(kinds) else []
        starts = sorted({0, *pauses, *changes(kinds)})
        for start, stop in zip(starts, [*starts[1:], len(times)], strict=True):
            kind, spell = at(kinds, start), self._open
            if spell and times[start] - spell.end > limit:
                self.close()
            elif spell and spell.kind != kind:
                spell.end = times[start]
                self.close()
            if kind:
                spell = self._open = self._open or Spell(kind, times[start], 0, self._rows + start < FIRST_ROWS)
                spell.end, spell.rows = times[stop - 1], spell.rows + stop - start
                for name, column in quoted.items():
                    if values := set(column[start:stop] if len(column) > 1 else column) - {None}:
                        widen(spell.ranges, name, min(values), max(values))
                if peak:
                    row = max(range(start, stop), key=peak.sizes.__getitem__) if len(peak.sizes) > 1 else start
                    if (size := at(peak.sizes, row)) > spell.worst[0]:
                        spell.worst = size, peak.describe(row)
        self._rows += len(times)

    def close(self) -> None:
        spell, self._open = self._open, None
        if spell and (level := self._grade(spell)):
            told = self._told.setdefault((spell.kind, level), Told(spell.kind, level))
            told.episodes.add(spell.start, spell.end, spell.unfinished)
            told.worst = max(told.worst, spell.worst, key=lambda worst: worst[0])
            for name, (low, high) in spell.ranges.items():
                widen(told.ranges, name, low, high)

    def told(self, end: float) -> Iterator[Told]:
        """Call this at the end of the log."""
        if self._open:
            self._open.unfinished = not end - self._open.end > self._limit
        self.close()
        return iter(self._told.values())


def widen(ranges: dict[str, Span], name: str, low: float, high: float) -> None:
    lowest, highest = ranges.get(name, (low, high))
    ranges[name] = min(lowest, low), max(highest, high)
