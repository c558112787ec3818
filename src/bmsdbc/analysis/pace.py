"""A sender's own pace, and its pauses. Real batteries are often slower than their documents."""

import math
from collections import Counter, defaultdict

from bmsdbc.analysis.findings import Episodes

SHORTEST_PAUSE = 5.0
_STEPS = 16  # size classes for each factor of e


def _size(seconds: float) -> int:
    return math.floor(math.log(seconds) * _STEPS)


class Pace:
    """What counts as a pause is only known at the end, so long gaps are kept by their size until then."""

    def __init__(self) -> None:
        self.last: float | None = None
        self.count = 0
        self._sizes: Counter[int] = Counter()
        self._long: defaultdict[int, Episodes] = defaultdict(Episodes)

    def tick(self, time: float, excused: float = 0) -> float:
        """Note an arrival, and give the gap before it. `excused` seconds of that gap have another cause."""
        last, self.last = self.last, time
        self.count += 1
        if last is None:
            return 0
        gap = time - last
        self._sizes[_size(gap) if gap > 1 else 0] += 1
        if gap - excused > SHORTEST_PAUSE:
            self._long[_size(gap - excused)].add(last, time)
        return gap

    def finish(self, end: float, excused: float = 0, unfinished: bool = True) -> None:
        if self.last is not None and end - self.last - excused > SHORTEST_PAUSE:
            self._long[_size(end - self.last - excused)].add(self.last, end, unfinished)
        self.last = None

    def limit(self) -> float:
        """The longest gap that is still normal: four times the median, or twice what nine in ten stay below."""
        gaps = self._sizes.total()
        if not gaps:
            return 30
        return max(SHORTEST_PAUSE, 4 * self._quantile(0.5), 2 * self._quantile(0.9) if gaps >= 20 else 0)

    def pauses(self, limit: float) -> Episodes:
        return Episodes.merged(episodes for size, episodes in self._long.items() if size >= _size(limit))

    def _quantile(self, share: float) -> float:
        remaining = share * self._sizes.total()
        for size in sorted(self._sizes):
            remaining -= self._sizes[size]
            if remaining <= 0:
                break
        return math.exp(size / _STEPS)
