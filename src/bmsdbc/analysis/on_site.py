"""What the facts on makes add for someone at the inverter: the code on its display, and what to try next."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from bmsdbc.analysis.bus_summary import BusSummary
from bmsdbc.analysis.findings import Finding, tags_of
from bmsdbc.analysis.overview import Battery
from bmsdbc.errors import EmptyLogError, LogError
from bmsdbc.makes.cable import describe_port, port_of
from bmsdbc.makes.guide import facts_on
from bmsdbc.makes.knowledge import knowledge
from bmsdbc.makes.names import named
from bmsdbc.protocol.model import address_label

ALIVE = {"state_of_charge": 2, "pack_current": 1}
"""Percent and amperes: changes that are more than the last digit of an idle battery flickering."""


def with_codes(findings: Sequence[Finding], buses: Sequence[BusSummary], inverter: str | None) -> Iterator[Finding]:
    """Each cause with the codes for it and for its symptoms. An inverter does not see what only a module says."""
    makes = {bus.channel: bus.inverter.makes[0].key for bus in buses if len(bus.inverter.makes) == 1}
    for index, cause in enumerate(findings):
        if (make := makes.get(cause.channel)) and cause.cause is None:
            group = [f for f in findings if (f is cause or f.cause == index) and f.level != "info"]
            shown = [{*tags_of(f), f.level, f"0x{f.id or 0:X}"} for f in group if not address_label(f.address or {})]
            for code in named(inverter or make, "inverter").own(knowledge().codes):
                is_due = any(tags.issuperset(when.split()) for when in code.shown_for for tags in shown)
                if is_due and code.models[0].make == make and code.code not in cause.advice:
                    hint = code.cited(f"On the {code.holds_for}, look for the code {code.code}:")
                    cause = replace(cause, advice=f"{cause.advice} {hint}".strip(), text=f"{cause.text} {hint}")
        yield cause


def checklist(
    findings: Sequence[Finding], buses: Sequence[BusSummary], inverter: str | None, batteries: Sequence[Battery] = ()
) -> list[str]:
    """A heading and the steps, if the battery, the inverter or both are not heard."""
    causes = {finding.rule for finding in findings if finding.cause is None}
    if not any(bus.ids for bus in buses):
        unheard = "nobody"
    elif all(bus.has_only_inverter for bus in buses):
        unheard = "battery"
    elif "no-inverter" in causes and not any(bus.has_inverter for bus in buses) and _is_idle(batteries, findings):
        unheard = "inverter"
    else:
        return []
    name = inverter or next((bus.inverter.makes[0].key for bus in buses if len(bus.inverter.makes) == 1), None)
    devices, advice = [named(name, "inverter")] if name else [], knowledge().advice
    pins = [describe_port(device)[0] for device in devices] or [advice["no_pins"]]
    for device in devices:
        pins += [advice["counting"]] if port_of(device) else []
        pins += [fact.cited("") for fact in device.own(knowledge().facts) if fact.topic == "hazard" and not fact.when]
    facts = {"pins": " ".join(pins), "termination": " ".join(facts_on("termination", devices))}
    return [step.format_map(facts) for step in advice["steps"][unheard]]


def _is_idle(batteries: Sequence[Battery], findings: Sequence[Finding]) -> bool:
    """Many inverters send nothing, so a battery that is in use is no reason to doubt the link."""
    ranges = [(name, *extent) for battery in batteries for name, extent in battery.ranges.items()]
    has_flowed = any(battery.has_flowed for battery in batteries)
    has_moved = any(name in ALIVE and high - low >= ALIVE[name] for name, low, high in ranges)
    return not (has_flowed or (has_moved and all(finding.level == "info" for finding in findings)))


@contextmanager
def checklist_if_empty(logs: int, inverter: str | None) -> Iterator[None]:
    """An empty log is an error still, but mostly the symptom of a silent bus. One among several is not."""
    try:
        yield
    except EmptyLogError as error:
        if logs > 1:
            raise
        heading, *steps = checklist([], [], inverter)
        numbered = (f"{number}. {step}" for number, step in enumerate(steps, 1))
        raise LogError("\n".join([str(error), heading, *numbered])) from None
