"""A finding, and the order of many."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from bmsdbc.battery.pace import Interval
from bmsdbc.detection.reading import Route
from bmsdbc.protocol.model import address_label
from bmsdbc.wording import listed

LEVELS = ("error", "warning", "info")
ADDRESSES_APART = 4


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
    text: str = ""
    """The headline and the advice together."""
    channel: str | None = None
    count: int = 1
    """How many times it happened."""
    cause: int | None = None
    """If it is a symptom, the index of its cause among the findings."""
    headline: str = ""
    """What happened, and when."""
    advice: str = ""
    values: Mapping[str, tuple[float, float]] = field(default_factory=dict, hash=False)
    """The lowest and the highest of each value that it quotes, within its episodes."""
    files: tuple[str, ...] = ()
    """If there are several logs, those that it is in."""
    _times: tuple[Interval, ...] = field(default=(), repr=False, compare=False)
    _tags: frozenset[str] = field(default=frozenset(), repr=False, compare=False)
    """What it shows, more exactly than its rule says. Causes and the inverters' habits go by these."""


def found(rule: str, level: str, headline: str, advice: str, channel: str | None, id: int | None = None) -> Finding:
    """One that has no episodes."""
    return Finding(rule=rule, level=level, headline=headline, advice=advice, channel=channel, id=id)


def tagged(finding: Finding, *tags: str) -> Finding:
    return replace(finding, _tags=finding._tags.union(tags))


def tags_of(finding: Finding) -> set[str]:
    """Its rule and its signal are tags too."""
    return {finding.rule, *finding._tags, *filter(None, [finding.signal])}


def episodes(finding: Finding) -> Sequence[Interval]:
    """Those that were kept, or else its one time, if it has any."""
    if finding._times or finding.start is None or math.isnan(finding.start):
        return finding._times
    return [(finding.start, finding.end or finding.start)]


def frame_name(route: Route) -> str:
    return f"0x{route.id:X} ({route.message.name})"


def worst_first(findings: Iterable[Finding]) -> list[Finding]:
    """In order, each with its text. What happens at many addresses becomes one finding."""
    groups = defaultdict(list)
    for finding in findings:
        key = finding.rule, finding.level, finding.channel, finding.signal, finding._tags, bool(finding.address)
        groups[key].append(finding)
    merged = []
    for group in groups.values():
        places = list(dict.fromkeys(address_label(finding.address or {}) for finding in group))
        if len(places) <= ADDRESSES_APART:
            merged += [_worded(finding, address_label(finding.address or {})) for finding in group]
            continue
        first = min(group, key=lambda finding: finding.start or 0)
        where = f"{address_label(first.address or {}) or 'address 0'}, and likewise at {len(places) - 1} more addresses"
        others = listed([place or "address 0" for place in places if place != address_label(first.address or {})], 6)
        merged.append(_worded(replace(first, count=sum(f.count for f in group)), f"{where} ({others})"))
    return sorted(merged, key=lambda f: (LEVELS.index(f.level), f.start is None, f.start or 0, f.id or 0))


def _worded(finding: Finding, where: str) -> Finding:
    headline = f"{where}: {finding.headline}" if where else finding.headline
    return replace(finding, headline=headline, text=f"{headline} {finding.advice}".strip())
