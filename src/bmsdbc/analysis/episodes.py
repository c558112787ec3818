"""The times during which something was so, and the finding that sums them up."""

import itertools
import math
from collections.abc import Iterable

from bmsdbc.analysis.findings import Finding
from bmsdbc.battery.pace import Span
from bmsdbc.detection.reading import Route
from bmsdbc.wording import counted, duration, moment

SPANS_KEPT = 200


class Episodes:
    """Only the first few are kept one by one. NaN is no time."""

    def __init__(self) -> None:
        self.count = 0
        self.total = 0.0
        self.start: float | None = None
        self.end: float | None = None
        self.spans: list[Span] = []
        self.unfinished = False
        self.is_open = False
        self._since = math.nan

    def open(self, time: float) -> None:
        if not self.is_open:
            self.is_open, self._since = True, time

    def close(self, time: float, longer_than: float | None = None, unfinished: bool = False) -> bool:
        """End the episode, if there is one, and say whether it was long enough to count."""
        if not self.is_open:
            return False
        self.is_open = False
        if longer_than is not None and not time - self._since > longer_than:
            return False
        self.add(self._since, time, unfinished)
        return True

    def add(self, start: float, end: float, unfinished: bool = False) -> None:
        self.count += 1
        self.unfinished = unfinished
        if not math.isnan(end - start):
            self.total += end - start
            self.start = start if self.start is None else min(self.start, start)
            self.end = end if self.end is None else max(self.end, end)
            if len(self.spans) < SPANS_KEPT:
                self.spans.append((start, end))

    @classmethod
    def merged(cls, several: Iterable["Episodes"]) -> "Episodes":
        whole = cls()
        for part in sorted(several, key=lambda part: part.end or 0):
            whole.count, whole.total = whole.count + part.count, whole.total + part.total
            whole.spans = sorted(whole.spans + part.spans)
            whole.start, whole.end, whole.unfinished = whole.spans[0][0], part.end, part.unfinished
        return whole

    def are_like(self, other: "Episodes") -> bool:
        """Whether they are the same episodes, give or take a cycle."""
        ends = zip(itertools.chain(*self.spans), itertools.chain(*other.spans), strict=False)
        return self.count == other.count and all(abs(one - two) < 3 for one, two in ends)

    def when(self) -> str:
        if self.start is None or self.end is None:
            return f" {counted(self.count, 'time')}" if self.count > 1 else ""
        end = "the end of the log" if self.unfinished else moment(self.end)
        if self.count > 1:
            return f" {self.count:,} times between {moment(self.start)} and {end}, for {duration(self.total)} in all"
        return f" from {moment(self.start)} to {end} ({duration(self.total)})"

    def finding(
        self, rule: str, level: str, what: str, advice: str, route: Route, signal: str | None = None
    ) -> Finding:
        """`what` is a sentence without its full stop; the times follow it."""
        if not self.when():
            what = what.removesuffix(",")
        return Finding(
            rule=rule,
            level=level,
            start=self.start,
            end=None if self.unfinished else self.end,
            id=route.id,
            signal=signal,
            address=dict(route.address) or None,
            text=f"{what}{self.when()}. {advice}".strip(),
            channel=route.channel,
            count=self.count,
            _spans=tuple(self.spans),
        )
