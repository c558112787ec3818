"""The sentences that open a diagnosis, and the one that closes it."""

from collections.abc import Iterator, Sequence

from bmsdbc.analysis.causes import by_cause
from bmsdbc.analysis.findings import LEVELS, Finding, headline
from bmsdbc.analysis.wire import Wire, linked
from bmsdbc.battery.cycles import allowed
from bmsdbc.battery.device import Device
from bmsdbc.battery.identity import identity
from bmsdbc.battery.systems import System
from bmsdbc.wording import counted, listed

IDLE = 0.5
"""Amperes."""
DESCRIBED = 2
"""So many channels are described."""


def answer(wires: Sequence[Wire], findings: Sequence[Finding], end: float, otherwise: str) -> list[str]:
    """Who is there and how things stand; then the likeliest cause, or `otherwise`."""
    is_garbled = any(f.rule in ("wrong-encoding", "two-senders") and f.level == "error" for f in findings)
    spoken = [wire for wire in wires if wire.has_inverter or any(system.devices for system in wire.systems)]
    sentences = []
    for wire in spoken[:DESCRIBED]:
        sentence = _who(wire)
        sentences.append(f"On {wire.channel}: {sentence}" if len(spoken) > 1 and wire.channel else sentence)
        if wire.batteries and not is_garbled:
            sentences += _state(wire.batteries[0], end)
    if spoken[DESCRIBED:]:
        sentences.append(f"There are {counted(len(spoken) - DESCRIBED, 'more channel')}.")
    causes = [cause for cause, _ in by_cause(findings) if cause.level != "info"]
    return [
        " ".join(sentences) or "No frame could be read as a battery's or an inverter's.",
        f"Likeliest cause: {headline(causes[0])}" if causes else otherwise,
    ]


def verdict(findings: Sequence[Finding], has_battery: bool, is_whole: bool, interruptions: Sequence[str]) -> str:
    """`is_whole` says that everything could be checked."""
    levels = [finding.level for finding in findings if finding.cause is None]
    counts = " and ".join(counted(levels.count(level), level) for level in LEVELS[:2] if level in levels)
    if symptoms := sum(finding.cause is not None and finding.level != "info" for finding in findings):
        counts += f", with {counted(symptoms, 'symptom')}"
    if interruptions:
        return f"The check is incomplete, as {listed(interruptions, 2)}" + (f"; it found {counts}." if counts else ".")
    if counts:
        return f"{counts}."
    if not has_battery:
        return "No battery frame was decoded, so no battery was checked."
    return "No errors or warnings." if is_whole else "No errors or warnings in what could be checked."


def _who(wire: Wire) -> str:
    systems = wire.batteries or [system for system in wire.systems if system.devices and not system.ended_by]
    batteries = listed([_battery(system) for system in systems], 3) or "no battery"
    if wire.inverter.makes:
        inverter = f"a {wire.inverter.name}"
    elif wire.has_inverter:
        inverter = "an inverter of unknown make"
    else:
        return f"This is {batteries}; no inverter is heard."
    if not systems:
        return f"This is {inverter}; no battery is recognised."
    return f"This is {batteries}, with {inverter}."


def _battery(system: System) -> str:
    devices = linked(system)
    first = (devices or system.in_order())[0]
    name = identity(first).get("manufacturer") if "manufacturer" not in first.uncertain else None
    what = f"{len(devices)} batteries" if len(devices) > 1 else "a battery"
    return f"{what}{f' named {name}' if name else ''} speaking {system.definition.name}"


def _state(system: System, end: float) -> Iterator[str]:
    devices = linked(system)
    device = devices[0]
    who = device.label if len(devices) > 1 and device.label else "it"
    if all(stream.is_stale(end) for stream in device.streams if stream.route.message.required) and any(
        stream.is_stale(end) for stream in device.streams
    ):
        yield f"At the end of the log {who} is silent."
        return
    level = [device.text(name) for name in ("state_of_charge", "pack_voltage") if _sure(device, name, end) is not None]
    parts = [f"is at {' and '.join(level)}"] if level else []
    if allowances := [text for flow in ("charge", "discharge") if (text := _allowance(device, flow, end))]:
        parts.append(f"allows {' and '.join(allowances)}")
    if flow := _flow(device, end):
        parts.append(flow)
    if parts:
        yield f"At the end of the log {who} {', '.join(parts[:-1])}{', and ' if len(parts) > 1 else ''}{parts[-1]}."


def _is_current(device: Device, name: str, end: float) -> bool:
    return (
        name in device.values and not device.is_stale(name, end) and device.signal(name).in_range(device.values[name])
    )


def _sure(device: Device, name: str, end: float) -> float | None:
    return device.number(name) if _is_current(device, name, end) and name not in device.uncertain else None


def _allowance(device: Device, flow: str, end: float) -> str:
    stop = device.stop(flow)
    amperes = allowed(*(_sure(device, f"{where}{flow}_current_limit", end) for where in ("", "on_grid_")))
    if amperes == 0 or (stop and stop not in device.uncertain and not device.is_stale(stop, end)):
        return f"no {flow}"
    return "" if amperes is None else f"{amperes:g} A of {flow}"


def _flow(device: Device, end: float) -> str:
    amperes = device.number("pack_current") if _is_current(device, "pack_current", end) else None
    if amperes is None:
        return ""
    if abs(amperes) < IDLE:
        return "is idle"
    if (inwards := device.charging_current()) is None:
        return f"carries {abs(amperes):g} A in a direction that is not certain"
    doubt = "probably " if "probably" in device.signal("pack_current").positive_current else ""
    return f"is {doubt}{'charging' if inwards > 0 else 'discharging'} with {abs(amperes):g} A"
