"""The long gaps of a sender. Which of them are pauses is only known at the end, when its pace is."""

from collections import defaultdict

from bmsdbc.analysis.findings import Episodes
from bmsdbc.battery.pace import SHORTEST_PAUSE, size_class


class Pauses:
    def __init__(self) -> None:
        self._by_size: defaultdict[int, Episodes] = defaultdict(Episodes)

    def add(self, start: float | None, end: float, excused: float = 0, unfinished: bool = False) -> None:
        """`excused` seconds of the gap have another cause."""
        if start is not None and end - start - excused > SHORTEST_PAUSE:
            self._by_size[size_class(end - start - excused)].add(start, end, unfinished)

    def beyond(self, limit: float) -> Episodes:
        return Episodes.merged(episodes for size, episodes in self._by_size.items() if size >= size_class(limit))
