"""Which finding is a symptom of which, and which cause is the likeliest."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

from bmsdbc.analysis.findings import LEVELS, Finding, tags_of, worst_first
from bmsdbc.battery.pace import Interval

SLACK = 15
"""Seconds. A BMS may set a limit some cycles before it raises the alarm, and a fault takes some frames to show."""


class _Link(NamedTuple):
    """Causes and symptoms go by their tags."""

    causes: str
    symptoms: str
    same_signal: bool = False
    excuses: bool = False
    """Whether the symptom is then no fault of its own, and only info."""
    when: Literal["begins", "touches", "ever"] = "begins"
    """Whether the symptom must begin in the cause's time, or only reach into it; a setting held before it showed."""
    echo: bool = False
    """Whether the symptom is the same finding at an address, of what the whole battery shows."""
    needs_all: bool = False
    """Whether a cause must have all of those tags."""


_OF_VALUES = "out-of-range limit-sign inconsistent limit-exceeded request-ignored voltage-limit blocked held-back jump"
_OF_MODULES_TOO = "two-senders jump current-sign charge-mismatch lost-frames"
_ALARMS = "overtemp undertemp overvoltage undervoltage overcurrent imbalance"
_LINKS = [
    _Link(_OF_MODULES_TOO, _OF_MODULES_TOO, echo=True),
    _Link("id-type", "missing-frame unknown-id no-reply no-inverter"),
    _Link("byte-order", f"{_OF_VALUES} cell-imbalance current-sign charge-mismatch"),
    _Link("wrong-encoding", _OF_VALUES, same_signal=True),
    _Link("wrong-encoding", "no-battery unknown-id inconsistent charge-mismatch"),
    _Link("dialect-mismatch", "no-reply no-inverter"),
    _Link("two-senders", "jump oscillation current-sign blocked request voltage-limit cell-imbalance", excuses=True),
    _Link("two-senders", "limit-exceeded request-ignored inconsistent held-back charge-mismatch", excuses=True),
    _Link("current-sign", "current-exceeded not-charged voltage-limit-dropped two-sources", when="ever"),
    _Link("trips-below-limit", "overvoltage"),
    *(_Link(f"protection {cause}", cause, when="touches", needs_all=True) for cause in _ALARMS.split()),
    _Link("missing-frame", "missing-frame"),
    _Link("inverter-late", "inverter-late"),
    _Link("silence no-reply", "silence late-frame no-reply"),
    _Link("bus-load", "bus-errors lost-frames late-frame dropout", when="touches"),
    _Link("bus-errors", "late-frame lost-frames dropout", when="touches"),
    _Link("lost-frames", "lost-frames late-frame", when="ever"),
    _Link("oscillation", "blocked request voltage-limit oscillation", excuses=True, when="touches"),
    _Link("alarm", "blocked held-back", excuses=True),
    _Link("protection", "voltage-limit-zero"),
    _Link("voltage-limit-zero", "blocked discharge-exceeded inconsistent"),
    _Link("voltage-limit", "voltage-exceeded discharge-exceeded"),
    _Link("jump", "out-of-range inconsistent", same_signal=True),
    _Link("inconsistent", "voltage-limit-no-room voltage-exceeded"),
    _Link("jump", "request empty"),
    _Link("cell-imbalance", "alarm_cell_imbalance full"),
    _Link("cell-imbalance", "high-cell low-cell", when="touches"),
    _Link("two-sources", "two-sources"),
    _Link("blocked", "not-charged"),
    _Link("current-exceeded", "held-back", same_signal=True, when="ever"),
]
_LIKELIEST = [
    *("wrong-encoding", "dialect-mismatch", "two-senders", "missing-frame", "heartbeat-lapse", "alarm", "no-reply"),
    *("silence", "voltage-limit", "blocked", "held-back"),
]
"""Among findings of one level, these come first: with such a fault, nothing else has a chance to work."""


def folded(findings: Sequence[Finding]) -> list[Finding]:
    """Worst first, and each symptom with the index of its cause. A cause is never a symptom itself."""
    found = worst_first(findings)
    tags = [tags_of(finding) for finding in found]
    causes: dict[int, int] = {}
    for link in _LINKS:
        has = all if link.needs_all else any
        suspects = [index for index in range(len(found)) if has(tag in tags[index] for tag in link.causes.split())]
        for index, symptom in enumerate(found):
            if index in causes or tags[index].isdisjoint(link.symptoms.split()):
                continue
            is_peer = index in suspects and not link.echo
            own = [n for n in suspects if n != index and causes.get(n) != index and (n < index or not is_peer)]
            own = [n for n in own if _may_cause(found[n], symptom, link)]
            if (cause := _covering(symptom, {n: found[n] for n in own}, link)) is not None:
                root = causes.get(cause, cause)
                causes = {n: root if above == index else above for n, above in causes.items()} | {index: root}
                found[index] = replace(symptom, level="info") if link.excuses else symptom
    order = sorted(range(len(found)), key=lambda index: (LEVELS.index(found[index].level), index in causes))
    # A symptom loses its advice, which is for when it stands alone.
    symptoms = {n: replace(found[n], cause=order.index(causes[n]), advice="", text=found[n].headline) for n in causes}
    return [symptoms.get(n, found[n]) for n in order]


def _may_cause(cause: Finding, symptom: Finding, link: _Link) -> bool:
    is_same = (cause.rule, cause.signal) == (symptom.rule, symptom.signal)
    if link.echo and not (is_same and symptom.address and not cause.address):
        return False
    is_there = cause.channel in (None, symptom.channel) or symptom.channel is None
    is_whose = not cause.address or not symptom.address or cause.address == symptom.address
    is_as_bad = LEVELS.index(cause.level) <= LEVELS.index(symptom.level) or (link.excuses and cause.level != "info")
    return is_there and is_whose and is_as_bad and (not link.same_signal or symptom.signal in tags_of(cause))


def _covering(symptom: Finding, suspects: dict[int, Finding], link: _Link) -> int | None:
    """The suspect of the symptom's first episode, if each of its episodes has one."""
    if not symptom._times or link.when == "ever":
        return next(iter(suspects), None)
    first = None
    for start, end in symptom._times:
        own = start, end if link.when == "touches" else start
        during = (n for n, one in suspects.items() if any(_overlap(own, span) for span in _times(one)))
        if (found := next(during, None)) is None:
            return None
        first = found if first is None else first
    return first


def _times(finding: Finding) -> Sequence[Interval]:
    if finding._times and len(finding._times) == finding.count:
        return finding._times
    return [(-math.inf if finding.start is None else finding.start, math.inf if finding.end is None else finding.end)]


def _overlap(one: Interval, other: Interval) -> bool:
    return one[0] <= other[1] + SLACK and other[0] <= one[1] + SLACK


def by_cause(findings: Sequence[Finding]) -> list[tuple[Finding, list[Finding]]]:
    """Each finding that is no symptom, with its symptoms. The likeliest cause is the first."""

    def rank(finding: Finding) -> tuple[int, bool, int]:
        place = _LIKELIEST.index(finding.rule) if finding.rule in _LIKELIEST else len(_LIKELIEST)
        return LEVELS.index(finding.level), finding.end is not None and finding.rule not in _LIKELIEST[:3], place

    groups = [(one, [f for f in findings if f.cause == n]) for n, one in enumerate(findings) if one.cause is None]
    return sorted(groups, key=lambda group: rank(group[0]))
