"""The long gaps of a sender. Which of them are pauses is only known at the end, when its pace is."""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

from bmsdbc.analysis.episodes import Summary
from bmsdbc.battery.arrivals import Arrivals
from bmsdbc.battery.pace import SHORTEST_PAUSE, Interval, size_class

SHORTEST_TIMEOUT = 2
"""Seconds. No inverter is known to mind a shorter gap."""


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


@dataclass
class Gaps:
    """Those of one stream."""

    pauses: Pauses = field(default_factory=Pauses)
    """Without what its sender's silences explain."""
    all: Pauses = field(default_factory=lambda: Pauses(SHORTEST_TIMEOUT))
    excused: float = 0
    """The longest silence of its sender since its last frame."""

    def see(self, arrivals: Arrivals | None, silences: list[Interval]) -> None:
        if not arrivals:
            self.excused = max(self.excused, longest(silences, -math.inf, math.inf))
            return
        for start, end in arrivals.gaps:
            if end - start > SHORTEST_TIMEOUT:
                earlier = self.excused if start == arrivals.since else 0
                self.pauses.add(start, end, max(earlier, longest(silences, start, end)))
                self.all.add(start, end)
        self.excused = longest(silences, arrivals.times[-1], math.inf)


def longest(gaps: Sequence[Interval], start: float, end: float) -> float:
    """The length of the longest gap that begins within a time. The gaps are in order."""
    within = gaps[bisect_left(gaps, (start,)) : bisect_left(gaps, (end,))]
    return max((stop - begin for begin, stop in within), default=0)
