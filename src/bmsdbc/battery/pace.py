"""A sender's own pace, by which a gap is judged. Real batteries are often slower than their documents."""

import math
from collections import Counter

SHORTEST_PAUSE = 5.0
"""Seconds. No shorter gap counts, however fast the sender."""
SLOWEST_USUAL = 10.0
"""Seconds, as with old Pylontech packs. A slower pace is believed only when it has been seen twice."""
UNKNOWN_PACE_LIMIT = 3 * SLOWEST_USUAL
ENOUGH_FOR_THE_TAIL = 20
"""With fewer gaps, the longest tenth of them may be just the pause in question."""
_STEPS = 16  # size classes for each factor of e


def size_class(seconds: float) -> int:
    return math.floor(math.log(seconds) * _STEPS)


class Pace:
    def __init__(self) -> None:
        self.last: float | None = None
        """None before the first arrival, and after a break in the log."""
        self.gap = 0.0
        """Before the last arrival."""
        self.count = 0
        self._sizes: Counter[int] = Counter()

    def tick(self, time: float) -> float:
        """Note an arrival, and give the gap before it."""
        last, self.last = self.last, time
        self.count += 1
        self.gap = gap = 0 if last is None else time - last
        if last is not None:
            self._sizes[size_class(gap) if gap > 1 else 0] += 1
        return gap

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
