"""A sender's own pace, by which a gap is judged. Real batteries are often slower than their documents."""

import itertools
import math
from collections import Counter
from collections.abc import Sequence
from operator import sub

SHORTEST_PAUSE = 5.0
"""Seconds. No shorter gap counts, however fast the sender."""
SLOWEST_USUAL = 10.0
"""Seconds, as with old Pylontech packs. A slower pace is believed only when it has been seen twice."""
UNKNOWN_PACE_LIMIT = 3 * SLOWEST_USUAL
ENOUGH_FOR_THE_TAIL = 20
"""With fewer gaps, the longest tenth of them may be just the pause in question."""
_STEPS = 16  # size classes for each factor of e
SHORTEST_GAP = math.exp(1 / _STEPS)
"""Just over a second. All that is shorter is one size class."""

Interval = tuple[float, float]


def size_class(seconds: float) -> int:
    return math.floor(math.log(seconds) * _STEPS)


def gaps_in(times: Sequence[float]) -> list[Interval]:
    """Those of `SHORTEST_GAP` or more."""
    for sample in [*times[::4], *times[-1:]], times:  # for speed: mostly even the longer steps show that there is none
        if not any(map(SHORTEST_GAP.__le__, map(sub, sample[1:], sample))):
            return []
    return [(start, end) for start, end in itertools.pairwise(times) if end - start >= SHORTEST_GAP]


class Pace:
    def __init__(self) -> None:
        self.last: float | None = None
        """None before the first arrival, and after a break in the log."""
        self.count = 0
        self.total = 0.0
        """The seconds from the first arrival to the last, without the breaks."""
        self._sizes: Counter[int] = Counter()

    def tick(self, times: Sequence[float]) -> list[Interval]:
        """Note some arrivals, and give the gaps before them."""
        joined = times if self.last is None else [self.last, *times]
        gaps = gaps_in(joined)
        self.last = times[-1]
        self.count += len(times)
        self.total += joined[-1] - joined[0]
        self._sizes[0] += len(joined) - 1 - len(gaps)
        for start, end in gaps:
            self._sizes[size_class(end - start)] += 1
        return gaps

    def limit(self) -> float:
        """The longest gap that is still normal: four times the median, or twice what nine in ten stay below."""
        gaps = self._sizes.total()
        if not gaps:
            return UNKNOWN_PACE_LIMIT
        usual = self._quantile(0.5) if gaps > 1 else min(self._quantile(0.5), SLOWEST_USUAL)
        return max(SHORTEST_PAUSE, 4 * usual, 2 * self._quantile(0.9) if gaps >= ENOUGH_FOR_THE_TAIL else 0)

    def _quantile(self, share: float) -> float:
        remaining = share * self._sizes.total()
        for size in sorted(self._sizes):
            remaining -= self._sizes[size]
            if remaining <= 0:
                break
        return math.exp(size / _STEPS)
