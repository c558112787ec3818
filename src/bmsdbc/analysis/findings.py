"""A finding, and the episodes that it sums up."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

from bmsdbc.detection.reading import Route
from bmsdbc.protocol.model import address_label
from bmsdbc.wording import counted, duration, listed, moment

LEVELS = ("error", "warning", "info")
SPANS_KEPT = 200
ADDRESSES_APART = 4

Span = tuple[float, float]


@dataclass(frozen=True, kw_only=True)
class Finding:
    """Something that `check` found. A field that does not apply is None, and so is the `end` of what has not ended."""

    rule: str
    level: str
    start: float | None = None
    end: float | None = None
    id: int | None = None
    signal: str | None = None
    address: Mapping[str, int] | None = None
    text: str
    channel: str | None = None
    count: int = 1
    """How many times it happened."""
    _spans: tuple[Span, ...] = field(default=(), repr=False, compare=False)


class Episodes:
    """The times during which something was so. Only the first few are kept one by one. NaN is no time."""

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


def verdict(findings: Iterable[Finding], decoded: bool) -> str:
    levels = [finding.level for finding in findings]
    counts = [counted(levels.count(level), level) for level in LEVELS[:2] if level in levels]
    if not decoded:
        return "No battery frame was decoded, so no battery was checked."
    return f"{' and '.join(counts)}." if counts else "No errors or warnings."


def frame_name(route: Route) -> str:
    return f"0x{route.id:X} {route.message.name}"


def worst_first(findings: Iterable[Finding]) -> list[Finding]:
    """In order, with the address in the text. What happens at many addresses becomes one finding."""
    groups = defaultdict(list)
    for finding in findings:
        named = finding.signal or " ".join(word for word in finding.text.split()[:2] if not word.startswith("0x"))
        groups[finding.rule, finding.level, finding.channel, named, bool(finding.address)].append(finding)
    merged = []
    for group in groups.values():
        places = list(dict.fromkeys(address_label(finding.address or {}) for finding in group))
        if len(places) <= ADDRESSES_APART:
            merged += [
                replace(f, text=f"{at}: {f.text}") if (at := address_label(f.address or {})) else f for f in group
            ]
            continue
        first = min(group, key=lambda finding: finding.start or 0)
        where = f"{address_label(first.address or {}) or 'address 0'}, and likewise at {len(places) - 1} more addresses"
        others = listed([place or "address 0" for place in places if place != address_label(first.address or {})], 6)
        merged.append(replace(first, text=f"{where} ({others}): {first.text}", count=sum(f.count for f in group)))
    return sorted(merged, key=lambda f: (LEVELS.index(f.level), f.start is None, f.start or 0, f.id or 0))
