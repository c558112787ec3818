"""`dialect-switch`: the battery changed its dialect."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

from bmsdbc.analysis.findings import Finding, found
from bmsdbc.battery.systems import System
from bmsdbc.detection.reading import Switch
from bmsdbc.wording import listed, moment

CHECKED_IN_FULL, SHORT = 20, 60
"""After so many switches, the periods of fewer seconds between two more are only skimmed. Each has a fixed cost."""


def is_one_of_many(system: System, switches: int) -> bool:
    first, last = system.begun_by, system.ended_by
    return bool(first and last and switches >= CHECKED_IN_FULL and abs((last.time or 0) - (first.time or 0)) < SHORT)


def once_each(findings: Iterable[Finding]) -> list[Finding]:
    """The first of each kind stands for those of the later periods."""
    groups = defaultdict(list)
    for finding in findings:
        groups[finding.rule, finding.level, finding.id, finding.signal].append(finding)
    return [replace(group[0], count=sum(finding.count for finding in group)) for group in groups.values()]


def switch_findings(switches: Mapping[Switch, float | None]) -> Iterator[Finding]:
    """One for all the switches from one dialect to another."""
    groups = defaultdict(list)
    for switch in switches:
        groups[switch.channel, switch.before.name, switch.after.name].append(switch)
    for (channel, before, after), group in groups.items():
        places = [f"frame {s.number + 1:,}" if (time := switches[s]) is None else moment(time) for s in group]
        what = f"The battery changed its dialect from {before} to {after} at {listed(places, 4)}."
        advice = "If nobody changed its protocol setting, find out what did; the inverter must be set to match."
        finding = found("dialect-switch", "warning", what, advice, channel)
        yield replace(finding, start=switches[group[0]], end=switches[group[-1]], count=len(group))
