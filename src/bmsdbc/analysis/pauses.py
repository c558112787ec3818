"""The long gaps of a sender. Which of them are pauses is only known at the end, when its pace is."""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence

from bmsdbc.analysis.episodes import Summary
from bmsdbc.battery.pace import SHORTEST_PAUSE, Interval, size_class


class Pauses:
    def __init__(self, shortest: float = SHORTEST_PAUSE) -> None:
        self._shortest = shortest
        self._by_size: defaultdict[int, Summary] = defaultdict(Summary)

    def add(self, start: float | None, end: float, excused: float = 0, unfinished: bool = False) -> None:
        """`excused` seconds of the gap have another cause."""
        if start is not None and end - start - excused > self._shortest:
            self._by_size[size_class(end - start - excused)].add(start, end, unfinished)

    def beyond(self, limit: float, up_to: float | None = None) -> Summary:
        sizes = size_class(limit), math.inf if up_to is None else size_class(up_to)
        return Summary.merged(episodes for size, episodes in self._by_size.items() if sizes[0] <= size < sizes[1])


def longest(gaps: Sequence[Interval], start: float, end: float) -> float:
    """The length of the longest gap that begins within a time. The gaps are in order."""
    within = gaps[bisect_left(gaps, (start,)) : bisect_left(gaps, (end,))]
    return max((stop - begin for begin, stop in within), default=0)
