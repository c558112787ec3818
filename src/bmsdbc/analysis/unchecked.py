"""What could not be checked. "Nothing wrong" is said only of the rest."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

from bmsdbc.analysis.findings import Finding, tags_of
from bmsdbc.analysis.rules.limits import FORCE_CHARGE_WITHIN
from bmsdbc.analysis.rules.missing import LONG_ENOUGH, heard_for
from bmsdbc.analysis.rules.values import VITAL
from bmsdbc.battery.snapshot import Snapshot
from bmsdbc.battery.systems import System
from bmsdbc.battery.trust import INWARDS, NO_DIRECTION
from bmsdbc.wording import counted, duration, listed

_SUBJECTS = {
    "current limits": ("charge_current_limit", "discharge_current_limit"),
    "charge voltage limit": ("charge_voltage_limit",),
    "state of charge": ("state_of_charge",),
    "measurements": ("pack_voltage", "pack_current"),
    "cell voltages": ("cell_voltage_max", "cell_voltage_1"),
}


def unchecked(systems: Sequence[System], findings: Sequence[Finding], end: float) -> list[str]:
    notes = [note for system in systems if system.devices for note in _of_system(system, end)]
    if any("logger-paused" in tags_of(finding) for finding in findings):
        notes.append("Nothing is known of the time in which the log has no frames.")
    if unread := sum(finding.count for finding in findings if finding.rule == "unknown-id"):
        notes.append(f"Nothing is known of the {counted(unread, 'frame')} that no protocol read.")
    return list(dict.fromkeys(notes))


def _of_system(system: System, end: float) -> Iterator[str]:
    devices = list(system.devices.values())
    seconds = max(map(heard_for, devices))
    if not math.isnan(end) and seconds < FORCE_CHARGE_WITHIN - 2 and not (system.begun_by or system.ended_by):
        lost = "a missing frame, or " if seconds < LONG_ENOUGH else ""
        yield (
            f"The battery was heard for {duration(seconds)}, which is too short to be sure of {lost}a limit or a "
            "request that is ignored; log two minutes or more."
        )
    # One that fell silent, or that a switch ended, is judged as it was last heard.
    last = max(device.last_heard for device in devices)
    if all(reasons := [device.why_alarms_unknown(last) for device in devices]) and reasons[0]:
        yield f"The battery may have an alarm, as {reasons[0].text}."
    snapshots = [device.at(last) for device in devices]
    sent = {name for snapshot in snapshots for name in snapshot.signals if snapshot.checked(name)}
    if absent := [subject for subject, names in _SUBJECTS.items() if sent.isdisjoint(names)]:
        yield f"The log has no {' and no '.join(absent)}."
    for device in system.linked():
        yield from _unused(device.at(last))


def _unused(snapshot: Snapshot) -> Iterator[str]:
    """Those that are wrong have a finding."""
    unused = defaultdict(list)
    for name in (*VITAL, "cell_voltage_max", "cell_voltage_1"):
        if (reason := snapshot.why_not(name)) and reason.kind in ("uncertain", "unfilled", "unreadable"):
            unused[reason.text].append(name)
    yield from (f"No rule used {listed(names, 3)} ({why})." for why, names in unused.items())
    if snapshot.why_not(INWARDS) == NO_DIRECTION:
        yield "The direction of the current is not known, so it was held only against limits that it broke both ways."
