"""One battery over some time, as a table with a row for each cycle of its frames, so that no row mixes two cycles."""

import itertools
import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from operator import gt, le
from typing import Any

from bmsdbc.battery.arrivals import Arrivals, Column
from bmsdbc.battery.derived import formula
from bmsdbc.battery.device import Device
from bmsdbc.battery.pace import gaps_in
from bmsdbc.battery.snapshot import Snapshot
from bmsdbc.battery.stream import changes, is_constant
from bmsdbc.battery.trust import INWARDS, Checked, preference
from bmsdbc.detection.plausibility import GROUPS, conflicts
from bmsdbc.protocol.model import Signal

SAME_CYCLE = 0.25
"""Seconds. A battery sends its frames in a burst; those within this time of the first are of one cycle."""
_GROUP_OF = {name: group for group in GROUPS for name in group}


class Cycles:
    """Each row has what a `Snapshot` would give at the end of that cycle."""

    def __init__(self, device: Device, arrivals: list[Arrivals], clock: Sequence[float]) -> None:
        """`arrivals` has one for each stream of the device; `clock` has the time of every frame in the block."""
        self.device, self._clock = device, clock
        self.arrivals = sorted(arrivals, key=lambda one: preference(one.stream.route))
        self.timed = not math.isnan(clock[0])
        self._columns: dict[object, Column] = {}
        self._places: dict[Arrivals, Sequence[int]] = {}

    @cached_property
    def signals(self) -> dict[str, Signal]:
        return {name: signal for one in reversed(self.arrivals) for name, signal in one.signals.items()}

    @cached_property
    def _rows(self) -> tuple[list[float], list[int]]:
        """For each row, the time of its first frame and the number of its last."""
        numbers = sorted(itertools.chain(*(one.numbers for one in self.arrivals)))
        times = list(map(self._clock.__getitem__, numbers))
        starts = _bursts(times) if self.timed else _rounds(numbers, self.arrivals)
        return [times[start] for start in starts], [numbers[start - 1] for start in [*starts[1:], 0]]

    @property
    def times(self) -> list[float]:
        return self._rows[0]

    @property
    def last_frames(self) -> list[int]:
        return self._rows[1]

    @cached_property
    def limit(self) -> float:
        """The longest time between two rows that is no pause."""
        return min(one.stream.limit() for one in self.arrivals if one.readings)

    @cached_property
    def pauses(self) -> list[int]:
        """The rows that come after a pause, but for the first."""
        return rows_after_pauses(self.times, self.limit)

    def __getitem__(self, name: str) -> Column:
        """The values that may be used, derived ones too."""
        if name not in self._columns:
            if derived := formula(name, self.signals):
                column = self.among(*derived)
            elif name in _GROUP_OF and any(found := self.conflicts(_GROUP_OF[name])):
                is_blamed = self.each(lambda own: any(conflict.blamed == name for conflict in own), found)
                column = self.each(lambda value, is_so: None if is_so else value, self.alone(name), is_blamed)
            else:
                column = self.alone(name)
            self._columns[name] = column
        return self._columns[name]

    def alone(self, name: str) -> Column:
        """With the values that only another one contradicts."""
        if ("alone", name) not in self._columns:
            self._columns["alone", name] = self._first(self.sources(name), lambda source: source.trusted(name))
        return self._columns["alone", name]

    def conflicts(self, names: tuple[str, ...]) -> Column:
        """Those among one of the `GROUPS`."""
        if names not in self._columns:
            self._columns[names] = self.each(
                lambda *values: tuple(conflicts(dict(zip(names, values, strict=True)))), *map(self.alone, names)
            )
        return self._columns[names]

    def copy(self, name: str, place: int) -> Column:
        """From a later one of the frames that give it."""
        return self._first(self.sources(name)[place : place + 1], lambda source: source.trusted(name))

    def inputs(self, name: str) -> list[str]:
        """The signals that a value comes from, of those that the battery sends."""
        if derived := formula(name, self.signals):
            return [signal for one in derived[1] if one != "cell_count" for signal in self.inputs(one)]
        return [name] if name in self.signals else []

    def sent_at(self, source: Arrivals) -> Column:
        """The time of the last of these frames, in each row."""
        times = [source.since if source.held else -math.inf, *source.times]
        return [times[place] for place in self._places_in(source)]

    def beside(self, device: Device, arrivals: list[Arrivals]) -> "Cycles":
        """Another device of the same block, in these rows."""
        other = Cycles(device, arrivals, self._clock)
        other._rows = self._rows
        return other

    def uncertain_too(self, name: str) -> Column:
        """With the values on which dialects or makers differ. They may excuse, though they may not accuse."""
        return self._first(self.sources(name), lambda source: source.each(name, _unless_wrong))

    def each(self, function: Callable[..., Any], *inputs: str | Column) -> Column:
        """The function of these columns in each row. For speed, it is called once for each distinct row."""
        columns = [self[one] if isinstance(one, str) else one for one in inputs]
        varies = [not is_constant(column) for column in columns]
        if not (varying := list(itertools.compress(columns, varies))):
            return [function(*(column[0] for column in columns))] * len(self.times)
        rows = list(zip(*varying, strict=True)) if len(varying) > 1 else varying[0]
        distinct = list(set(rows))
        own = iter(zip(*distinct, strict=True) if len(varying) > 1 else [distinct])
        arguments = [next(own) if is_so else itertools.repeat(c[0]) for c, is_so in zip(columns, varies, strict=True)]
        results = dict(zip(distinct, map(function, *arguments), strict=True))
        return [results[rows[0]]] * len(rows) if len(set(results.values())) == 1 else list(map(results.get, rows))

    def among(self, function: Callable[[Mapping[str, Any]], Any], names: Sequence[str]) -> Column:
        """As `each`, for a function that takes the values by name."""
        return self.each(lambda *values: function(dict(zip(names, values, strict=True))), *names)

    def sources(self, name: str) -> list[Arrivals]:
        """The frames that give a value, in the order of `preference`. Those with none to be trusted come last."""
        name = "pack_current" if name == INWARDS else name
        found = [one for one in self.arrivals if name in one.signals and one.checked(name)]
        if len(found) > 1:
            found.sort(key=lambda one: all(value.reason for value in one.checked(name)))
        if found:
            self.device.routes[name] = found[0].routes[name]
        return found

    def source(self, name: str) -> Arrivals | None:
        """The first of them that came in this block."""
        return next((one for one in self.sources(name) if one.readings), None)

    def measured(self) -> "Cycles | None":
        """Only the rows in which the current, or else the voltage, was sent anew."""
        source = self.source("pack_current") or self.source("pack_voltage")
        if not source:
            return None
        fresh = changes([0, *self._places_in(source)])
        if len(fresh) == len(self.times):
            return self
        part = Cycles(self.device, self.arrivals, self._clock)
        times, lasts = self._rows
        part._rows = [times[row - 1] for row in fresh], [lasts[row - 1] for row in fresh]
        part.limit = source.stream.limit()
        return part

    def value_at(self, name: str, number: int) -> Any:
        """In the cycle that a frame belongs to."""
        return self[name][self.row_of(number)]

    def row_of(self, number: int) -> int:
        return bisect_left(self._rows[1], number)

    def snapshot(self, row: int) -> Snapshot:
        """Row -1 is what was held before the block."""
        frames = []
        for one in self.arrivals:
            place = self._places_in(one)[row] if row >= 0 else 0
            if reading := one.readings[place - 1] if place else one.held:
                frames.append((reading, any(start <= row < stop for start, stop in self._stale_rows(one))))
        return Snapshot(frames)

    def _places_in(self, source: Arrivals) -> Sequence[int]:
        """For each row, how many of these frames have come by its end."""
        if source not in self._places:
            numbers, lasts = source.numbers, self._rows[1]
            one_each = len(numbers) == len(lasts) and all(map(le, numbers, lasts)) and all(map(gt, numbers[1:], lasts))
            places = range(1, len(lasts) + 1) if one_each else list(map(partial(bisect_right, numbers), lasts))
            self._places[source] = places
        return self._places[source]

    def _first(self, sources: list[Arrivals], values_of: Callable[[Arrivals], Column]) -> Column:
        """In each row, the value of the first source that has one and is not stale."""
        column: Column = []
        for source in sources:
            if column and None not in column:
                break
            values = values_of(source)
            own = values[:1] * len(self.times) if is_constant(values) else [values[n] for n in self._places_in(source)]
            for start, stop in self._stale_rows(source):
                own[start:stop] = [None] * (stop - start)
            column = [b if a is None else a for a, b in zip(column, own, strict=True)] if column else own
        return column or [None] * len(self.times)

    def _stale_rows(self, source: Arrivals) -> list[tuple[int, int]]:
        stream, times = source.stream, self.times
        limit = stream.limit()
        gaps = [gap for gap in source.gaps if gap[1] - gap[0] > limit and stream.is_overdue(gap[1] - gap[0])]
        if stream.is_stale(times[-1]):
            gaps.append((stream.time, math.inf))
        rows = [(bisect_right(times, start + limit), bisect_left(times, end - SAME_CYCLE)) for start, end in gaps]
        return [(start, stop) for start, stop in rows if start < stop]


def rows_after_pauses(times: Sequence[float], limit: float) -> list[int]:
    return [bisect_left(times, end) for start, end in gaps_in(times) if end - start > limit]


def _unless_wrong(found: Checked) -> Any:
    is_in_range = found.reason and found.reason.kind == "uncertain" and found.signal.in_range(found.value)
    return found.value if is_in_range else found.trusted


def _bursts(times: list[float]) -> list[int]:
    starts, start, count = [], 0, len(times)
    while start < count:
        starts.append(start)
        # Most bursts are short, and a search of the whole would cost as much as all the rules.
        until, near = times[start] + SAME_CYCLE, start + 16
        start = bisect_right(times, until, start, near if near < count and times[near] > until else count)
    return starts


def _rounds(numbers: list[int], arrivals: list[Arrivals]) -> list[int]:
    """Without times, a cycle ends where a frame comes again."""
    owners = {number: one for one in arrivals for number in one.numbers}
    starts, seen = [0], set[Arrivals]()
    for index, number in enumerate(numbers):
        if owners[number] in seen:
            starts.append(index)
            seen.clear()
        seen.add(owners[number])
    return starts
