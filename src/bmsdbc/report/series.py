"""One value over time. It holds from its frame to the next, and is never interpolated."""

import itertools
import math
from array import array
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import IO, Any

from bmsdbc.battery.cycles import rows_after_pauses
from bmsdbc.battery.stream import changes
from bmsdbc.report.spool import Spooled

SLOT = 20
"""Seconds. Time is kept exact in slots of this length."""
MAX_BANDS = 2000
FEW = 4
"""So many steps are hardly larger than their band."""

Stretch = tuple[float, float, float, float]
"""From, until, and the lowest and highest value in that time. A step has one value, and a band has two."""


class Series:
    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._parts: list[Spooled] = []
        self.count = 0
        """Of its steps."""
        self.last: tuple[float, float | None] | None = None
        """The time and the value that the next frame follows on from."""
        self.is_uncertain = False

    def add(self, times: Sequence[float], values: Sequence[Any], limit: float) -> None:
        """The times are in order. A value is not held for over `limit` seconds, and None is no value."""
        if self.last:
            times, values = [self.last[0], *times], [self.last[1], *values]
        self.last = times[-1], values[-1]
        paused = {*rows_after_pauses(times, limit), len(times)}
        edges = itertools.pairwise(sorted({0, *paused, *changes(values)}))
        steps = [
            (times[row], times[stop - 1] if stop in paused else times[stop], values[row])
            for row, stop in edges
            if values[row] is not None
        ]
        if steps:
            columns = [array("d", column) for column in zip(*steps, strict=True)]
            self._parts.append(Spooled.write(self._file, steps[0][0], steps[-1][1], columns))
            self.count += len(steps)

    def stretches(self, slots: Sequence[int], most: int) -> list[Stretch]:
        """About `most` at most. They are steps in as many of the `slots` as fit, the first first."""
        ranks = {slot: rank for rank, slot in enumerate(slots[: most // 8])}
        grid = self._grid(min(MAX_BANDS, most // 3 + 1))
        cuts = sorted({*grid, *((slot + edge) * SLOT for slot in ranks for edge in (0, 1))})
        bands: dict[float, Stretch] = {}
        sizes: Counter[float] = Counter()
        for since, until, starts, ends, values in self._between(cuts):
            start, end, low, high = bands.get(since, (math.inf, -math.inf, math.inf, -math.inf))
            start, end = max(since, min(start, starts[0])), min(until, max(end, ends[-1]))
            bands[since] = start, end, min(low, min(values)), max(high, max(values))
            sizes[since] += len(values)
        room = most - len(bands)
        for since in sorted(bands, key=lambda since: ranks.get(int(since // SLOT), math.inf)):
            is_wanted = since // SLOT in ranks or sizes[since] <= FEW
            if self.count <= most or (is_wanted and sizes[since] - 1 <= room):
                room -= sizes[since] - 1
                del bands[since]
        steps = [
            (max(since, start), min(until, end), value, value)
            for since, until, *columns in self._between(cuts)
            if since not in bands
            for start, end, value in zip(*columns, strict=True)
        ]
        return list(_joined(sorted([*steps, *bands.values()], key=lambda stretch: stretch[:2])))

    def _grid(self, most: int) -> set[float]:
        """Even cuts through the times that the logs cover."""
        width = max(sum(part.last - part.first for part in self._parts) / most, 0.01)
        while True:
            cells = {
                n for part in self._parts for n in range(int(part.first // width) - 1, int(part.last // width) + 3)
            }
            if len(cells) <= most + 8:
                return {cell * width for cell in cells}
            width *= 2

    def _between(self, cuts: list[float]) -> Iterator[tuple[float, float, Any, Any, Any]]:
        """Two cuts, and the starts, ends and values of the steps that reach in between them."""
        for part in self._parts:
            starts, ends, values = part.read()
            own = cuts[bisect_right(cuts, part.first) - 1 : bisect_right(cuts, part.last) + 1]
            for since, until in itertools.pairwise(own):
                rows = slice(min(bisect_right(ends, since), bisect_left(starts, since)), bisect_left(starts, until))
                if rows.start < rows.stop:
                    yield since, until, starts[rows], ends[rows], values[rows]


def _joined(stretches: list[Stretch]) -> Iterator[Stretch]:
    held = stretches[0]
    for stretch in stretches[1:]:
        if stretch[0] == held[1] and stretch[2:] == held[2:]:
            held = held[0], *stretch[1:]
        else:
            yield held
            held = stretch
    yield held
