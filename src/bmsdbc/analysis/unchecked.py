"""What could not be checked. "Nothing wrong" is said only of the rest."""

from collections.abc import Iterator, Sequence

from bmsdbc.analysis.findings import Finding, tags_of
from bmsdbc.analysis.rules.limits import FORCE_CHARGE_WITHIN
from bmsdbc.analysis.rules.missing import LONG_ENOUGH, heard_for
from bmsdbc.analysis.rules.values import VITAL
from bmsdbc.analysis.wire import linked
from bmsdbc.battery.device import Device
from bmsdbc.battery.systems import System
from bmsdbc.wording import counted, duration, listed

_SUBJECTS = {
    "current limits": ("charge_current_limit", "discharge_current_limit"),
    "charge voltage limit": ("charge_voltage_limit",),
    "state of charge": ("state_of_charge",),
    "measurements": ("pack_voltage", "pack_current"),
    "cell voltages": ("cell_voltage_max", "cell_voltage_1"),
}


def unchecked(systems: Sequence[System], findings: Sequence[Finding], is_timed: bool) -> list[str]:
    notes = [note for system in systems if system.devices for note in _of_system(system, is_timed)]
    if any("logger-paused" in tags_of(finding) for finding in findings):
        notes.append("Nothing is known of the time in which the log has no frames.")
    if unread := sum(finding.count for finding in findings if finding.rule == "unknown-id"):
        notes.append(f"Nothing is known of the {counted(unread, 'frame')} that no protocol read.")
    return list(dict.fromkeys(notes))


def _of_system(system: System, is_timed: bool) -> Iterator[str]:
    devices = list(system.devices.values())
    seconds = max(map(heard_for, devices))
    if is_timed and seconds < FORCE_CHARGE_WITHIN - 2 and not (system.begun_by or system.ended_by):
        lost = "a missing frame, or " if seconds < LONG_ENOUGH else ""
        yield (
            f"The battery was heard for {duration(seconds)}, which is too short to be sure of {lost}a limit or a "
            "request that is ignored; log two minutes or more."
        )
    yield from _alarms(system)
    sent = {name for device in devices for name, value in device.values.items() if value is not None}
    if absent := [subject for subject, names in _SUBJECTS.items() if sent.isdisjoint(names)]:
        yield f"The log has no {' and no '.join(absent)}."
    for device in linked(system):
        yield from _doubts(device)


def _alarms(system: System) -> Iterator[str]:
    """A frame that comes only while an alarm is on says by its absence that all is well."""
    defined = [m for m in system.definition.messages.values() if any(s.severity for s in m.alarm_signals)]
    heard = (s.route.message for device in system.devices.values() for s in device.streams)
    if any(s.severity for message in heard for s in message.alarm_signals) or any(m.role == "event" for m in defined):
        return
    if defined:
        yield "No frame with alarms was heard, so the battery may have one."
    else:
        yield f"No alarm bit is known in {system.definition.name}, so the battery may have an alarm."


def _doubts(device: Device) -> Iterator[str]:
    doubted = [name for name in VITAL if name in device.uncertain and name != "pack_current"]
    if doubted:
        yield f"No rule used {listed(doubted, 3)}, which may be wrong or unfilled."
    if device.number("pack_current") is not None and device.charging_sign() is None:
        yield "The direction of the current is not known, so it was held only against limits that it broke both ways."
