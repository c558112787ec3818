"""`missing-frame`, `no-inverter` and `short-frame`: what the inverter needs, and never gets."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from bmsdbc.analysis.bus_summary import BusSummary
from bmsdbc.analysis.episodes import Summary
from bmsdbc.analysis.findings import Finding, found, frame_name, tagged
from bmsdbc.analysis.inverter import Inverter
from bmsdbc.analysis.rule import Ending, Rule
from bmsdbc.analysis.rules.timing import is_periodic
from bmsdbc.battery.cycles import Cycles
from bmsdbc.battery.device import Device
from bmsdbc.battery.systems import System
from bmsdbc.detection.reading import Reading
from bmsdbc.protocol.model import Definition, Message
from bmsdbc.wording import duration, listed

LONG_ENOUGH, OFTEN_ENOUGH = 10, 3
"""The seconds, and the frames of one ID, after which a frame that has not come is missing."""
NO_BATTERY = "Check the battery's power, its protocol setting, the cable's pinout and the bit rate."
_SETTING = "Check the protocol that is set in the battery, and that the logger does not filter."


class _Need(NamedTuple):
    ids: tuple[int, ...]
    """Any one of them will do."""
    name: str
    level: str
    why: str
    source: str = ""


def heard_for(device: Device) -> float:
    """The seconds for which it was heard, without the time between two logs."""
    return max((stream.pace.total for stream in device.streams), default=0)


def _is_heard_enough(device: Device, definition: Definition) -> bool:
    paces = [stream.pace for stream in device.streams if is_periodic(stream, definition)]
    return any(pace.count >= OFTEN_ENOUGH and pace.total >= LONG_ENOUGH for pace in paces)


def missing_frames(system: System, candidates: Sequence[Definition], bus: BusSummary) -> Iterator[Finding]:
    """`candidates` are the protocols that fit equally well. A frame is required only if all of them say so."""
    definition = system.definition
    required = [
        message
        for message in candidates[0].messages.values()
        if all((place := other.find((message.id, message.extended))) and place[0].required for other in candidates)
    ]
    senders = [device for device in system.in_order() if any(_may_send(device, message) for message in required)]
    if not senders:  # an unanswered query is a finding of its own
        required = [message for message in required if not message.reply_to]
        senders = sorted([system.inverter, *system.in_order()], key=heard_for)[-1:]
    for device in senders:
        address = {name: value for name, value in device.address.items() if _may_send(device, *required)}
        own = [message for message in required if not address or _may_send(device, message)]
        needs = [_Need(m.key_at(address)[:1], m.name, "error", "the inverter needs it") for m in own]
        if not any(address.values()):
            needs = _needs_of(bus.inverter, definition) or needs
        heard = {stream.route.id for stream in device.streams if stream.route.message.from_battery}
        for need in needs if _is_heard_enough(device, definition) else ():
            if heard.isdisjoint(need.ids):
                what = f"0x{need.ids[0]:X} {need.name} never comes in {duration(heard_for(device))}, and {need.why}."
                what = what if system.devices else f"{bus.without_a_battery}: {what}"
                advice = f"{_SETTING if system.devices else NO_BATTERY} {need.source}".strip()
                finding = found("missing-frame", need.level, what, advice, system.channel, need.ids[0])
                tags = [need.name] if system.devices else [need.name, "no-battery"]
                yield tagged(replace(finding, address=address or None), *tags)


def _may_send(device: Device, *messages: Message) -> bool:
    """Whether its address is of the kind that one of these has."""
    fields = [{*(f.name for f in message.address_fields), *message.payload_addresses} for message in messages]
    return not device.label or set(device.address) in fields


def _needs_of(inverter: Inverter, definition: Definition) -> list[_Need]:
    """What is known of this inverter replaces what is assumed of any."""
    needs = []
    for fact in inverter.facts:
        for level, groups in ("error", fact.needs), ("warning", fact.wants):
            for ids in groups:
                place = definition.find((ids[0], False))
                verb = "needs it" if level == "error" else "may need it"
                why, source = f"the {inverter.name} {verb}", fact.with_source(inverter.name)
                needs.append(_Need(ids, place[0].name if place else "(of another dialect)", level, why, source))
    return needs if needs and definition.find((needs[0].ids[0], False)) else []


def no_inverter(system: System) -> Iterator[Finding]:
    definition = system.definition
    expected = [message for message in definition.messages.values() if not message.from_battery and message.cycle_time]
    is_heard = any(is_periodic(stream, definition) for stream in system.inverter.streams)
    if expected and not is_heard and any(_is_heard_enough(device, definition) for device in system.devices.values()):
        what = f"The inverter's 0x{expected[0].id:X} never comes."
        advice = "Many inverters send nothing; otherwise check its cable and its battery type."
        yield found("no-inverter", "info", what, advice, system.channel, expected[0].id)


class ShortFrames(Rule):
    def begin(self) -> None:
        self._shortest: dict[int, Reading] = {}

    def watch(self, cycles: Cycles) -> None:
        for arrivals in cycles.arrivals:
            if arrivals.readings and arrivals.stream.route.message.role != "upgrade":
                lengths = [len(reading.data) for reading in arrivals.distinct]
                reading = arrivals.distinct[lengths.index(min(lengths))]
                if len(reading.data) < len(self._shortest.setdefault(reading.route.id, reading).data):
                    self._shortest[reading.route.id] = reading

    def findings(self, ending: Ending) -> Iterator[Finding]:
        strict = next((fact for fact in ending.inverter.facts if fact.length), None)
        for reading in self._shortest.values():
            route, message, size = reading.route, reading.route.message, len(reading.data)
            unread = (signal for name, signal in message.signals.items() if name not in reading.signals)
            lost = [signal.name for signal in unread if signal.mask >> 8 * size and signal.kind != "text"]
            if strict and message.family == "link" and size < strict.length:
                level, what = "warning", f"only {size} bytes"
                advice = f"Fill it up with zeros. {strict.with_source(ending.inverter.name)}"
            elif lost and size < message.length:
                level, what = "info", f"{size} of {message.length} bytes, without {listed(lost, 3)}"
                advice = "That is common, but a strict inverter may ignore the frame."
            else:
                continue
            yield Summary(count=1).finding("short-frame", level, f"{frame_name(route)} came with {what}", advice, route)


def no_battery(bus: BusSummary, findings: Sequence[Finding]) -> Iterator[Finding]:
    """For a log of an inverter alone, where no other rule has said so."""
    own = [heard for key, heard in bus.ids.items() if heard.message or key in bus.inverter.keys]
    said = ("missing-frame", "no-reply", "upgrade", "wrong-encoding", "dialect-mismatch")
    if own and not any(finding.rule in said for finding in findings):
        is_sure = any(heard.count >= OFTEN_ENOUGH for heard in own)
        what = f"{bus.without_a_battery}{'' if is_sure else ', though the log is too short to be sure'}."
        level = "error" if is_sure else "warning"
        yield tagged(found("missing-frame", level, what, NO_BATTERY, bus.channel), "no-battery")
