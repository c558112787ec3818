"""`dialect-mismatch`: the inverter speaks one dialect, and the battery another."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

from bmsdbc.analysis.bus_summary import BusSummary
from bmsdbc.analysis.findings import Finding, found
from bmsdbc.analysis.inverter import Inverter, is_akin
from bmsdbc.analysis.traffic import Heard
from bmsdbc.battery.pace import SHORTEST_PAUSE
from bmsdbc.battery.systems import System
from bmsdbc.battery.trust import charging_sign
from bmsdbc.detection.index import defining
from bmsdbc.frame import FrameKey
from bmsdbc.protocol.catalog import bundled, protocol_names
from bmsdbc.wording import listed

LAST_WORDS = 3
"""A frame is still being sent if its last came within so many of its usual gaps of the end."""
_SET_ALIKE = "Set both to the same protocol: the battery type in the inverter, and the inverter type in the BMS."


class _Speech(NamedTuple):
    dialect: str
    key: FrameKey
    heard: Heard


def mismatches(bus: BusSummary, is_working: bool) -> Iterator[Finding]:
    """`is_working` says that a current has flowed, so that the inverter may have accepted the battery after all."""
    if not (batteries := bus.batteries):
        return
    finding = partial(Finding, rule="dialect-mismatch", channel=bus.channel)
    ours, inverter = batteries[0].definition, bus.inverter
    takes_it = any(is_akin(battery.definition, make.dialects) for make in inverter.makes for battery in batteries)
    battery_frames = [heard for heard in bus.ids.values() if heard.message and heard.message.from_battery]
    began, ended = min(heard.first for heard in battery_frames), max(heard.last for heard in battery_frames)
    # An inverter may try several dialects until the battery answers one.
    lasting = [speech for speech in _speeches(bus) if _goes_on(speech.heard, began, ended)]
    if lasting and not any(_is_understood(speech, battery) for speech in lasting for battery in batteries):
        dialect, (frame_id, _), heard = lasting[0]
        what = f"The inverter sends 0x{frame_id:X}, as in {dialect}, but the battery speaks {ours.name}."
        level, advice = "error", _SET_ALIKE
        if takes_it and any(sign.in_any_dialect for sign in inverter.signs):
            advice += f" The {inverter.name} can take the battery's too; if it shows the battery's values, all is well."
            level = "info" if is_working else "warning"
        start = None if math.isnan(heard.first) else max(heard.first, began)
        yield finding(level=level, start=start, id=frame_id, headline=what, advice=advice)
    elif not takes_it and ours.name in protocol_names() and (known := [d for m in inverter.makes for d in m.dialects]):
        what = f"The battery speaks {ours.name}, which the {inverter.name} is not known to take."
        advice = f"It takes {listed(list(dict.fromkeys(known)), 6)}. {_SET_ALIKE}"
        yield finding(level="warning", headline=what, advice=advice)
    elif read_as := _read_backwards(batteries[0], inverter):
        what = f"The {inverter.name} will read the battery's current backwards: the battery speaks {ours.name}, whose "
        what += f"sign is the opposite of that in {read_as}."
        yield finding(level="warning", signal="pack_current", headline=what, advice=_SET_ALIKE)


def unreadable_battery(bus: BusSummary, findings: Sequence[Finding]) -> Iterator[Finding]:
    """For frames on the IDs that the inverter listens to, which no repair turns into a battery."""
    spoken = [system.definition for system in bus.systems] + [bundled(s.speaks) for s in bus.inverter.signs if s.speaks]
    dialect = next(filter(bus.unread_from, spoken), None)
    if dialect and not any(finding.rule == "wrong-encoding" for finding in findings):
        keys = bus.unread_from(dialect)
        what = f"A battery sends {listed([f'0x{key[0]:X}' for key in keys], 4)}, but not as {dialect.name} has them."
        advice = f"Its frames do arrive, but no dialect makes sense of them; `bmsdbc detect` says why. {_SET_ALIKE}"
        yield found("dialect-mismatch", "error", what, advice, bus.channel, keys[0][0])


def _read_backwards(battery: System, inverter: Inverter) -> str:
    """The inverter's dialects for the battery's IDs, if all of them give the current the other sign."""
    readings = (stream.reading for stream in battery.linked()[0].streams if stream.route.message.required)
    reading = next((one for one in readings if "pack_current" in one.signals), None)
    if not reading or not (sign := charging_sign(reading)):
        return ""
    key, names = (reading.route.id, reading.route.extended), [n for make in inverter.makes for n in make.dialects]
    theirs = {name: place[0].signals for name in names if name in defining(key) and (place := bundled(name).find(key))}
    signs = {signals["pack_current"].charging_sign for signals in theirs.values() if "pack_current" in signals}
    return listed(list(theirs), 4) if signs == {-sign} else ""


def _speeches(bus: BusSummary) -> Iterator[_Speech]:
    for sign in bus.inverter.signs:
        if sign.speaks:
            yield from (_Speech(sign.speaks, key, bus.ids[key]) for key in sign.frames)
    for system in bus.systems:
        for route in (stream.route for stream in system.inverter.streams):
            is_unprompted = route.message.role in ("query", "keepalive") and route.message.family == "inverter"
            key = route.id, route.extended
            if key in bus.ids and (is_unprompted or (system.devices and not route.message.from_battery)):
                yield _Speech(system.definition.name, key, bus.ids[key])


def _goes_on(heard: Heard, began: float, ended: float) -> bool:
    """Whether it is sent to the end of the battery's time, and not only in the moments after the battery woke."""
    gap = (heard.last - heard.first) / max(heard.count - 1, 1)
    has_stopped = ended - heard.last > max(SHORTEST_PAUSE, LAST_WORDS * gap)
    just_woke = began - heard.first > SHORTEST_PAUSE > heard.last - began
    return not has_stopped and not just_woke


def _is_understood(speech: _Speech, battery: System) -> bool:
    return is_akin(battery.definition, [speech.dialect]) or battery.definition.find(speech.key) is not None
