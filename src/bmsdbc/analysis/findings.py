"""A finding, and the order of many."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

from bmsdbc.battery.pace import Span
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
    text: str
    channel: str | None = None
    count: int = 1
    """How many times it happened."""
    cause: int | None = None
    """If it is a symptom, the index of its cause among the findings."""
    _spans: tuple[Span, ...] = field(default=(), repr=False, compare=False)
    _tags: frozenset[str] = field(default=frozenset(), repr=False, compare=False)
    """What it shows, more exactly than its rule says. Causes and the inverters' habits go by these."""


def tagged(finding: Finding, *tags: str) -> Finding:
    return replace(finding, _tags=finding._tags.union(tags))


def tags_of(finding: Finding) -> set[str]:
    """Its rule and its signal are tags too."""
    return {finding.rule, *finding._tags, *filter(None, [finding.signal])}


def headline(finding: Finding) -> str:
    """Its first sentence, which says what happened and when. The rest is advice."""
    return finding.text.split(". ")[0].removesuffix(".") + "."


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
