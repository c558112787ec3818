"""`dialect-switch`: the battery changed its dialect."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace

from bmsdbc.analysis.findings import Finding, found
from bmsdbc.detection.reading import Switch
from bmsdbc.wording import listed, moment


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
