"""One time axis through several logs, and through a clock that starts again or is set."""

import itertools
import math
from collections.abc import Iterator, Sequence
from operator import sub
from typing import Any

from bmsdbc.frame import is_date

JITTER = 5.0
"""Loggers write frames slightly out of order. A step back by more seconds than this is another clock."""
LEAP = 5e8
"""Sixteen years. A step forward by as many seconds is a clock being set, and no time that passed."""


class Timeline:
    """It is the first log's own time. A frame with a date is placed by it; a clock without one runs on."""

    def __init__(self) -> None:
        self.now: float | None = None
        """The latest time placed. It goes back only at a break."""
        self.start = self.end = 0.0
        self.zero: float | None = None
        """The date of time 0, if it is known."""
        self.set_by = 0.0
        """How far a clock without a date leapt when it was given one."""
        self.shift = 0.0
        """What is added to the times of the log at present."""
        self.shifted = False
        """Whether some times are no longer those of their log."""
        self.restarts = 0
        """How often a clock started again."""
        self.breaks = 0
        """How often the time did not follow on from the frame before."""
        self._last = 0.0
        self._origin: float | None = None
        self._new_log = True

    @property
    def duration(self) -> float:
        return self.end - self.start - self.set_by

    def begin_log(self) -> None:
        self._new_log = True

    def place(self, time: float, origin: float | None) -> float:
        """A frame's time on the axis. Between the frames that `_join` is called for, that is a constant shift."""
        if self._new_log or origin != self._origin or not -JITTER <= time - self._last < LEAP:
            self._join(time, origin)
        return self.run_to(time)

    def place_all(self, times: Sequence[float | None], origins: Sequence[float | None]) -> Iterator[list[float]]:
        """What `now` is after `place` for each frame, or NaN without a time; in runs that have no break inside."""
        for run, origin in _runs(times, origins):
            if run[0] is None:
                yield [math.nan] * len(run)
                continue
            self.place(run[0], origin)
            placed = [time + self.shift for time in run] if self.shift else list(run)
            placed[0] = self.now
            if placed != sorted(placed):
                placed = list(itertools.accumulate(placed, max))
            self.run_to(max(run))
            self.run_to(run[-1])
            yield placed

    def run_to(self, time: float) -> float:
        """Place a time that is known to follow on from the one before."""
        self._last, placed = time, time + self.shift
        if self.now is None or placed > self.now:
            self.now = placed
            if placed > self.end:
                self.end = placed
        return placed

    def _join(self, time: float, origin: float | None) -> None:
        self._new_log, self._origin = False, origin
        if self.now is None:
            self.start = self.end = time
            self.zero = origin or (0 if is_date(time) else None)
            return
        before, restarted = self._last + self.shift, False
        if self.zero is not None and (origin or is_date(time)):
            self.shift = (origin or 0) - self.zero
        elif is_date(time):
            self.zero, self.shift, self.set_by = 0, 0, time - before
        elif time + self.shift < before - JITTER:
            self.shift, restarted = before - time, True
            self.restarts += 1
        self.shifted |= bool(self.shift)
        placed = time + self.shift
        if restarted or abs(placed - before) > JITTER:
            self.breaks += 1
            self.now, self.start, self.end = placed, min(self.start, placed), max(self.end, placed)


def _runs(times: Sequence[Any], origins: Sequence[float | None]) -> Iterator[tuple[Sequence[Any], float | None]]:
    """The times, cut wherever the clock may have changed, each with its origin."""
    if not times:
        return
    if None not in times and origins.count(origins[0]) == len(origins):
        steps = [times[-1] - times[0]] if sorted(times) == times else list(map(sub, times[1:], times))  # for speed
        if min(steps, default=0) >= -JITTER and max(steps, default=0) < LEAP:
            yield times, origins[0]
            return

    def follows_on(index: int) -> bool:
        before, time = times[index - 1], times[index]
        if before is None or time is None:
            return before is time
        return origins[index] == origins[index - 1] and bool(-JITTER <= time - before < LEAP)

    joints = [0, *itertools.filterfalse(follows_on, range(1, len(times))), len(times)]
    yield from ((times[start:stop], origins[start]) for start, stop in itertools.pairwise(joints))
