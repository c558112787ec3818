"""One battery over some time, as a table with a row for each cycle of its frames, so that no row mixes two cycles."""

import itertools
import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from operator import gt, le
from typing import Any

from bmsdbc.battery.arrivals import Arrivals, Column, at, shown
from bmsdbc.battery.device import FORCE_FLAGS, FORCE_LABEL, Device, force_charge_in, stop_in
from bmsdbc.battery.pace import gaps_in
from bmsdbc.battery.stream import changes
from bmsdbc.detection.trend import direction
from bmsdbc.protocol.vocabulary import Value

SAME_CYCLE = 0.25
"""Seconds. A battery sends its frames in a burst; those within this time of the first are of one cycle."""


class Cycles:
    """Its columns are the sure and current values of the battery's signals, and those that `_DERIVED` names."""

    def __init__(self, device: Device, arrivals: list[Arrivals], clock: Sequence[float]) -> None:
        """`arrivals` has one for each stream of the device; `clock` has the time of every frame in the block."""
        self.device, self.arrivals, self._clock = device, arrivals, clock
        self.timed = not math.isnan(clock[0])
        self._columns: dict[str, Column] = {}
        self._carriers: dict[str, Arrivals | None] = {}
        self._places: dict[Arrivals, Sequence[int]] = {}

    @cached_property
    def frame_numbers(self) -> list[int]:
        return sorted(itertools.chain(*(one.numbers for one in self.arrivals)))

    @cached_property
    def frame_times(self) -> list[float]:
        return list(map(self._clock.__getitem__, self.frame_numbers))

    @cached_property
    def _rows(self) -> tuple[list[float], list[int]]:
        """For each row, the time of its first frame and the number of its last."""
        numbers, times = self.frame_numbers, self.frame_times
        starts = _bursts(times) if self.timed else _rounds(numbers, self.arrivals)
        return [times[start] for start in starts], [numbers[start - 1] for start in [*starts[1:], 0]]

    @property
    def times(self) -> list[float]:
        return self._rows[0]

    @cached_property
    def limit(self) -> float:
        """The longest time between two rows that is no pause."""
        return min(one.stream.limit() for one in self.arrivals if one.readings)

    @cached_property
    def pauses(self) -> list[int]:
        """The rows that come after a pause, but for the first."""
        return rows_after_pauses(self.times, self.limit)

    def __getitem__(self, name: str) -> Column:
        if name not in self._columns:
            if name in _DERIVED:
                self._columns[name] = _DERIVED[name](self)
            else:
                self._columns[name] = self._of(name, lambda carrier: carrier.usable(name))
        return self._columns[name]

    def doubts_included(self, name: str) -> Column:
        """With the values that are uncertain too. They may not accuse, but they may excuse."""
        return self._of(name, lambda carrier: carrier.each(partial(shown, name=name)))

    def each(self, function: Callable[..., Any], *inputs: str | Column) -> Column:
        """The function of these columns in each row. It is called once for each distinct row."""
        columns = [self[one] if isinstance(one, str) else one for one in inputs]
        varying = [column for column in columns if len(column) > 1]
        if not varying:
            return [function(*(column[0] for column in columns))]
        rows = list(zip(*varying, strict=True)) if len(varying) > 1 else varying[0]
        distinct = list(set(rows))
        own = iter(zip(*distinct, strict=True) if len(varying) > 1 else [distinct])
        arguments = [next(own) if len(column) > 1 else itertools.repeat(column[0]) for column in columns]
        results = dict(zip(distinct, map(function, *arguments), strict=True))
        return [results[rows[0]]] if len(set(results.values())) == 1 else list(map(results.__getitem__, rows))

    def among(self, function: Callable[[Mapping[str, Value]], Any], names: Sequence[str]) -> Column:
        """As `each`, for a function that takes the values by name."""
        return self.each(lambda *values: function(dict(zip(names, values, strict=True))), *names)

    def carrier(self, name: str) -> Arrivals | None:
        """The frames that a value is taken from. Of several, those are best that keep coming, and then are required."""
        if name not in self._carriers:
            found = [one for one in self.arrivals if name in one.signals and one.values(name) - {None}]
            self._carriers[name] = max(found, key=partial(_merit, name), default=None)
        return self._carriers[name]

    def measured(self) -> "Cycles | None":
        """Only the rows in which the current, or else the voltage, was sent anew."""
        carrier = self.carrier("pack_current") or self.carrier("pack_voltage")
        if not carrier or not carrier.readings:
            return None
        fresh = changes([0, *self._places_in(carrier)])
        if len(fresh) == len(self.times):
            return self
        part = Cycles(self.device, self.arrivals, self._clock)
        times, lasts = self._rows
        part._rows = [times[row - 1] for row in fresh], [lasts[row - 1] for row in fresh]
        part.limit = carrier.stream.limit()
        return part

    def value_at(self, name: str, number: int) -> Any:
        """In the cycle that a frame belongs to."""
        return at(self[name], bisect_left(self._rows[1], number))

    def device_at(self, row: int) -> Device:
        """The battery as it was in one row."""
        device = Device(self.device.address, self.device.streams)
        for one in self.arrivals:
            place = bisect_right(one.numbers, self._rows[1][row])
            if reading := one.readings[place - 1] if place else one.held:
                device.take(one.stream, reading)
        return device

    def _places_in(self, carrier: Arrivals) -> Sequence[int]:
        """For each row, how many of these frames have come by its end."""
        if carrier not in self._places:
            numbers, lasts = carrier.numbers, self._rows[1]
            one_each = len(numbers) == len(lasts) and all(map(le, numbers, lasts)) and all(map(gt, numbers[1:], lasts))
            places = range(1, len(lasts) + 1) if one_each else list(map(partial(bisect_right, numbers), lasts))
            self._places[carrier] = places
        return self._places[carrier]

    def _of(self, name: str, values_of: Callable[[Arrivals], Column]) -> Column:
        if not (carrier := self.carrier(name)):
            return [None]
        values = values_of(carrier)
        column = list(map(values.__getitem__, self._places_in(carrier))) if len(values) > 1 else list(values)
        for start, stop in self._stale_rows(carrier):
            column = column * len(self.times) if len(column) == 1 else column
            column[start:stop] = [None] * (stop - start)
        return column

    def _stale_rows(self, carrier: Arrivals) -> list[tuple[int, int]]:
        stream, times = carrier.stream, self.times
        limit = stream.limit()
        gaps = [gap for gap in carrier.gaps if gap[1] - gap[0] > limit and stream.is_overdue(gap[1] - gap[0])]
        if stream.is_stale(times[-1]):
            gaps.append((stream.time, math.inf))
        rows = [(bisect_right(times, start + limit), bisect_left(times, end - SAME_CYCLE)) for start, end in gaps]
        return [(start, stop) for start, stop in rows if start < stop]

    def _force_charge(self) -> Column:
        signals = [signal for one in self.arrivals for signal in one.signals.values() if signal.kind == "enumeration"]
        states = [signal.name for signal in signals if FORCE_LABEL in signal.labels.values()]
        return self.among(force_charge_in, [*FORCE_FLAGS, *states])

    def _stop(self, flow: str) -> Column:
        return self.among(partial(stop_in, flow=flow), [f"{flow}_enable", f"{flow}_forbidden"])

    def _allowed(self, flow: str) -> Column:
        return self.each(allowed, f"{flow}_current_limit", f"on_grid_{flow}_current_limit")

    def _cell(self, name: str, pick: Callable[[list[float]], float]) -> Column:
        if self.carrier(name) or not (cells := self.device.cells()):
            return self[name]
        slots = [f"cell_voltage_{number}" for number in cells]
        return self.each(lambda *volts: pick(list(volts)) if all(volts) else None, *slots)


def rows_after_pauses(times: Sequence[float], limit: float) -> list[int]:
    return [bisect_left(times, end) for start, end in gaps_in(times) if end - start > limit]


def allowed(limit: float | None, on_grid: float | None) -> float | None:
    """The current that a limit and its twin for the grid allow, in whichever sign they are sent."""
    return None if limit is None else max(abs(limit), abs(on_grid or 0))


def _direction(charging_current: float | None) -> int | None:
    return None if charging_current is None else direction(charging_current)


_DERIVED: dict[str, Callable[[Cycles], Column]] = {
    "amperes": lambda cycles: cycles._of("pack_current", Arrivals.amperes),
    "charging_current": lambda cycles: cycles._of("pack_current", Arrivals.charging_current),
    "direction": lambda cycles: cycles.each(_direction, "charging_current"),
    "charge_stop": lambda cycles: cycles._stop("charge"),
    "discharge_stop": lambda cycles: cycles._stop("discharge"),
    "charge_allowed": lambda cycles: cycles._allowed("charge"),
    "discharge_allowed": lambda cycles: cycles._allowed("discharge"),
    "forced_by": Cycles._force_charge,
    "highest_cell": lambda cycles: cycles._cell("cell_voltage_max", max),
    "lowest_cell": lambda cycles: cycles._cell("cell_voltage_min", min),
}


def _merit(name: str, carrier: Arrivals) -> tuple[bool, ...]:
    return bool(carrier.readings), carrier.stream.route.message.required, name not in carrier.marked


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
