"""The sentences that open a diagnosis, and the one that closes it."""

from collections.abc import Iterator, Mapping, Sequence

from bmsdbc.analysis.bus_summary import BusSummary
from bmsdbc.analysis.causes import by_cause
from bmsdbc.analysis.findings import LEVELS, Finding, tags_of
from bmsdbc.battery.device import Device
from bmsdbc.battery.identity import identity
from bmsdbc.battery.snapshot import Snapshot
from bmsdbc.battery.systems import System
from bmsdbc.battery.trust import INWARDS
from bmsdbc.wording import counted, listed, with_article

IDLE = 0.5
"""Amperes."""
DESCRIBED = 2
"""So many channels are described, and so many stops."""


def answer(
    buses: Sequence[BusSummary], findings: Sequence[Finding], charges: Mapping[Device, str], end: float, otherwise: str
) -> list[str]:
    """Who is there and how things stand; then the likeliest cause, or `otherwise`. `charges` says who ends them."""
    is_garbled = any(f.rule in ("wrong-encoding", "two-senders") and f.level == "error" for f in findings)
    spoken = [bus for bus in buses if bus.has_inverter or any(system.devices for system in bus.systems)]
    trips = any({"protection", "overvoltage"} <= tags_of(finding) for finding in findings)
    sentences = []
    for bus in spoken[:DESCRIBED]:
        sentence = _who(bus, end)
        sentences.append(f"On {bus.channel}: {sentence}" if len(spoken) > 1 and bus.channel else sentence)
        if bus.batteries and not is_garbled:
            sentences += [*_state(bus.batteries[0], end), "" if trips else charges[bus.batteries[0].batteries()[0]]]
    if spoken[DESCRIBED:]:
        sentences.append(f"There are {counted(len(spoken) - DESCRIBED, 'more channel')}.")
    causes = [cause for cause, _ in by_cause(findings) if cause.level != "info"]
    # A stop that a cause explains is told with that; the likeliest cause has the last word anyway.
    stops = [f for f in findings if "for-the-answer" in tags_of(f) and f not in causes[:1] and not is_garbled]
    sentences += [f.headline for f in stops if f.cause is None or findings[f.cause] not in causes[:1]][:DESCRIBED]
    return [
        " ".join(filter(None, sentences)) or "No frame could be read as a battery's or an inverter's.",
        f"Likeliest cause: {causes[0].headline}" if causes else otherwise,
    ]


def verdict(findings: Sequence[Finding], has_battery: bool, is_whole: bool, interruptions: Sequence[str]) -> str:
    """`is_whole` says that everything could be checked."""
    levels = [finding.level for finding in findings if finding.cause is None]
    counts = " and ".join(counted(levels.count(level), level) for level in LEVELS[:2] if level in levels)
    if symptoms := sum(f.cause is not None and findings[f.cause].level != "info" for f in findings):
        counts += f", with {counted(symptoms, 'symptom')}"
    if interruptions:
        return f"The check is incomplete, as {listed(interruptions, 2)}" + (f"; it found {counts}." if counts else ".")
    if counts:
        return f"{counts}."
    if not has_battery:
        return "No battery frame was decoded, so no battery was checked."
    return "No errors or warnings." if is_whole else "No errors or warnings in what could be checked."


def _who(bus: BusSummary, end: float) -> str:
    systems = bus.batteries or [system for system in bus.systems if system.devices and not system.ended_by]
    batteries = listed([_battery(system, end) for system in systems], 3) or "no battery"
    if bus.inverter.makes:
        inverter = with_article(bus.inverter.name)
    elif bus.has_inverter:
        inverter = "an inverter of unknown make"
    else:
        return f"This is {batteries}; no inverter is heard."
    if not systems:
        return f"This is {inverter}; no battery is recognised."
    return f"This is {batteries}, with {inverter}."


def _battery(system: System, end: float) -> str:
    names = (identity(device.at(end)).get("manufacturer") for device in system.linked() or system.in_order()[:1])
    name, count = next(filter(None, names), None), len(system.batteries())
    what = f"{count} batteries" if count > 1 else "a battery"
    return f"{what}{f' named {name}' if name else ''} speaking {system.definition.title.replace(', version', '')}"


def _state(system: System, end: float) -> Iterator[str]:
    device, *others = system.batteries()
    who = device.label if others and device.label else "it"
    if device.is_silent(end):
        yield f"At the end of the log {who} is silent."
        return
    snapshot = device.at(end)
    level = [one.text for one in map(snapshot.checked, ("state_of_charge", "pack_voltage")) if one and not one.why_not]
    parts = [f"is at {' and '.join(level)}"] if level else []
    if snapshot["contactor_closed"] is False:
        parts.append("has its contactor open")
    elif allowances := [text for flow in ("charge", "discharge") if (text := _allowance(snapshot, flow))]:
        parts.append(f"allows {' and '.join(allowances)}")
    if flow := _flow(snapshot):
        parts.append(flow)
    if parts:
        yield f"At the end of the log {who} {', '.join(parts[:-1])}{', and ' if len(parts) > 1 else ''}{parts[-1]}."


def _allowance(snapshot: Snapshot, flow: str) -> str:
    amperes = snapshot[f"{flow}_allowed"]
    if amperes == 0 or snapshot[f"{flow}_stop"] or (snapshot[f"{flow}_switch"] and snapshot["is_idle"]):
        return f"no {flow}"
    return "" if amperes is None else f"{amperes:g} A of {flow}"


def _flow(snapshot: Snapshot) -> str:
    amperes, inwards = snapshot["amperes"], snapshot[INWARDS]
    if amperes is None or amperes < IDLE:
        return "" if amperes is None else "is idle"
    if inwards is None:
        return f"carries {amperes:g} A in a direction that is not certain"
    probably = "probably " if snapshot.signals["pack_current"].sign_is_guessed else ""
    return f"is {probably}{'charging' if inwards > 0 else 'discharging'} with {amperes:g} A"
