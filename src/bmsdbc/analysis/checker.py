"""One pass over the frames, with every rule looking on, and the diagnosis at its end."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

from bmsdbc.analysis.answer import answer, verdict
from bmsdbc.analysis.bus_summary import BusSummary
from bmsdbc.analysis.causes import folded
from bmsdbc.analysis.feed import is_bulk, readings
from bmsdbc.analysis.files import Files
from bmsdbc.analysis.findings import Finding, tagged
from bmsdbc.analysis.inverter import dialects_taken, recognise
from bmsdbc.analysis.on_site import checklist, with_codes
from bmsdbc.analysis.overview import Battery, Overview
from bmsdbc.analysis.rule import Ending, Rule
from bmsdbc.analysis.rules.account import Account, Requests
from bmsdbc.analysis.rules.agreement import Agreement
from bmsdbc.analysis.rules.alarms import Alarms
from bmsdbc.analysis.rules.bus_faults import Load, bus_errors, unknown_ids
from bmsdbc.analysis.rules.charge_count import ChargeCount
from bmsdbc.analysis.rules.charge_end import ChargeEnd
from bmsdbc.analysis.rules.encoding import wrong_encodings
from bmsdbc.analysis.rules.habits import with_habits
from bmsdbc.analysis.rules.imbalance import Imbalance
from bmsdbc.analysis.rules.limits import Limits
from bmsdbc.analysis.rules.losses import Losses
from bmsdbc.analysis.rules.mismatch import mismatches, unreadable_battery
from bmsdbc.analysis.rules.missing import ShortFrames, missing_frames, no_battery, no_inverter
from bmsdbc.analysis.rules.physics import CurrentSign, Jumps
from bmsdbc.analysis.rules.queries import Heartbeat, Replies
from bmsdbc.analysis.rules.switches import is_one_of_many, once_each, switch_findings
from bmsdbc.analysis.rules.timing import Timing
from bmsdbc.analysis.rules.unsteady import Oscillation, TwoSenders
from bmsdbc.analysis.rules.upgrade import Upgrade
from bmsdbc.analysis.rules.values import Contradictions, Ranges
from bmsdbc.analysis.rules.voltage_limit import VoltageLimit
from bmsdbc.analysis.traffic import Traffic
from bmsdbc.analysis.unchecked import unchecked
from bmsdbc.battery.device import Device
from bmsdbc.battery.history import Block, Break, History, Readings
from bmsdbc.battery.systems import System
from bmsdbc.detection.log_decoder import Decoder
from bmsdbc.detection.reading import Switch
from bmsdbc.logs.source import Source
from bmsdbc.makes.names import makes_called
from bmsdbc.protocol.model import Definition
from bmsdbc.wording import counted

_OF_BOTH: list[type[Rule]] = [Timing, Alarms, Ranges, ShortFrames]
INVERTER_RULES: list[type[Rule]] = [*_OF_BOTH, Replies, Heartbeat, Upgrade]
BATTERY_RULES: list[type[Rule]] = [*_OF_BOTH, Contradictions, Limits, Account, Requests, VoltageLimit, Imbalance]
BATTERY_RULES += [ChargeEnd, Agreement, ChargeCount, Losses, Jumps, CurrentSign, Oscillation, TwoSenders, Overview]
SKIMMING_RULES: list[type[Rule]] = [Alarms, Ranges]

Onlooker = Callable[[Block | Break], None]
_R = TypeVar("_R", bound=Rule)


@dataclass(frozen=True)
class Diagnosis:
    answer: list[str]
    """Who is on the bus and how things stand; then the likeliest cause, or else the verdict."""
    inverter: str | None
    findings: list[Finding]
    batteries: list[Battery]
    verdict: str
    notes: list[str]
    """What could not be checked."""
    checklist: list[str]
    """A heading and the steps to try, if a side is not heard."""


class Checker:
    def __init__(
        self, decoder: Decoder, sources: Sequence[Source], inverter: str | None, onlooker: Onlooker | None = None
    ) -> None:
        """`onlooker` is shown all that the rules are."""
        self._decoder, self._sources, self._onlooker = decoder, sources, onlooker
        self._inverter = inverter
        self._named = [] if inverter is None else makes_called(inverter)
        decoder.taken = partial(dialects_taken, self._named)
        self._history, self._traffic, self._load = History(), Traffic(), Load()
        self.timeline = self._history.timeline
        self._rules: dict[System, dict[Device, list[Rule]]] = {}
        self._skimmed: set[System] = set()
        self._untimed = 0
        self._files = Files([source.name for source in sources])
        self._switched: dict[Switch, float | None] = {}
        """Each with its time on the timeline."""

    def rules(self, kind: type[_R]) -> list[_R]:
        """Of the batteries in order, and then of the inverter."""
        devices = [(own, d) for system, own in self._rules.items() for d in (*system.in_order(), system.inverter)]
        return [rule for own, device in devices for rule in own[device] if isinstance(rule, kind)]

    def begin_log(self) -> None:
        self._take(self._history.flush())
        self.timeline.begin_log()
        self._files.begin_log()

    def see(self, part: Readings) -> None:
        self._take(self._history.add(part))

    def read(self, advance: Callable[[], None] = lambda: None) -> None:
        in_bulk = is_bulk(self._sources)
        for source in self._sources:
            self.begin_log()
            for part in readings(source, self._decoder, in_bulk):
                self.see(part)
                advance()

    def _take(self, steps: Iterable[Block | Break]) -> None:
        for step in steps:
            if self._onlooker:
                self._onlooker(step)
            if isinstance(step, Break):
                for rule in self._rules_of(system for system in self._rules if not system.ended_by):
                    rule.pause(step.time)
                continue
            self._untimed += 0 if step.timed else len(step.times)
            self._traffic.see(step)
            self._load.see(step)
            self._files.see(step, self.timeline.shift)
            for system in step.systems:
                self._equip(system)
            for rule in self._rules_of(s for s in self._rules if not s.ended_by or s in step.systems):
                rule.see(step)

    def _rules_of(self, systems: Iterable[System]) -> Iterator[Rule]:
        return (rule for system in systems for rules in self._rules[system].values() for rule in rules)

    def _equip(self, system: System) -> None:
        if system not in self._rules:
            self._skimmed |= {system} if is_one_of_many(system, len(self._switched)) else set()
            self._rules[system] = {}
            if (switch := system.begun_by) and self._decoder.time_range.holds(switch.time, switch.origin):
                self._switched[switch] = None if switch.time is None else switch.time + self.timeline.shift
        for device in system.inverter, *system.devices.values():
            if device not in self._rules[system]:
                kinds = INVERTER_RULES if device is system.inverter else BATTERY_RULES
                kinds = SKIMMING_RULES if system in self._skimmed else kinds
                self._rules[system][device] = [kind(system, device) for kind in kinds]

    def finish(self, has_asked: bool = False, interruptions: Sequence[str] = ()) -> Diagnosis:
        """Of a live bus: whether we sent queries, which then say nothing of an inverter, and what cut it short."""
        self._take(self._history.flush())
        self._decoder.time_range.conclude()
        # On a bus, the listening may have ended long after the last frame.
        end = max((t for t in (self.timeline.now, self._sources[-1].ended) if t is not None), default=math.nan)
        batteries = [rule.battery(end) for rule in self.rules(Overview) if not rule.device.is_empty]
        buses = [self._bus(channel, has_asked) for channel in self._traffic.channels]
        began = None if self.timeline.shifted else self.timeline.start
        is_heard = any(bus.batteries and bus.has_inverter for bus in buses)
        errors = [source.tally.errors for source in self._sources]
        findings = [*bus_errors(errors, began, is_heard), *switch_findings(self._switched)]
        findings += unknown_ids(self._decoder, {key for bus in buses for key in bus.inverter.keys})
        for bus in buses:
            findings += self._of_bus(bus, end, batteries, bool(self._sources[-1].ended or interruptions))
        if not any(system.devices for system in self._rules):
            findings += [finding for bus in buses for finding in unreadable_battery(bus, findings)]
            findings += [finding for bus in buses for finding in no_battery(bus, findings)]
        for bus in buses:
            findings = with_habits(bus, batteries, findings)
        findings = folded(findings)
        findings = list(map(self._files.named, with_codes(findings, buses, self._inverter)))
        notes = self._notes(interruptions, findings, end)
        closing = verdict(findings, bool(batteries), not notes, interruptions)
        inverter = next((bus.inverter.name for bus in buses if bus.inverter.makes), None)
        ends = {rule.device: rule.sentence for rule in self.rules(ChargeEnd)}
        words = answer(buses, findings, ends, end, closing)
        steps = checklist(findings, buses, self._inverter, batteries)
        return Diagnosis(words, inverter, findings, batteries, closing, notes, steps)

    def _bus(self, channel: str | None, has_asked: bool) -> BusSummary:
        ids, systems = self._traffic.channels[channel], [s for s in self._rules if s.channel == channel]
        if has_asked:
            ids = {key: heard for key, heard in ids.items() if not (heard.message and heard.message.poll_interval)}
        return BusSummary(channel, ids, systems, recognise(ids, systems, self._named))

    def _of_bus(self, bus: BusSummary, end: float, batteries: Sequence[Battery], is_live: bool) -> Iterator[Finding]:
        mismatched = list(mismatches(bus, any(one.has_flowed for one in batteries if one.channel == bus.channel)))
        yield from mismatched
        yield from wrong_encodings(bus, self._decoder.given)
        has_witness = bus.has_inverter or len(self._traffic.channels) > 1
        has_logger = not is_live and not any(fact.only_answers for fact in bus.inverter.facts)
        errors = [] if self.timeline.shifted else [burst for one in self._sources for burst in one.tally.errors.bursts]
        yield from self._load.findings(bus.channel) if bus.batteries else ()
        skimmed = []
        for system in bus.systems:
            last = end if system.ended_by is None else self._switched[system.ended_by] or math.nan
            ending = Ending(last, bus.inverter, has_witness and has_logger, errors)
            found = [finding for rule in self._rules_of([system]) for finding in rule.findings(ending)]
            if system in self._skimmed:
                skimmed += found
            elif not system.devices and bus.unread_from(system.definition):  # the battery is there, and does answer
                yield from (finding for finding in found if finding.rule != "no-reply")
            elif system.devices or not bus.batteries:
                yield from _without_doubles(system, found)
                yield from missing_frames(system, self._candidates(system, bus), bus)
                yield from () if bus.inverter.signs else no_inverter(system)
            elif any(finding.level != "info" for finding in mismatched):
                yield from (finding for finding in found if finding.rule != "late-frame")
            else:
                yield from _as_probes(found)
        yield from once_each(skimmed)

    def _candidates(self, system: System, bus: BusSummary) -> list[Definition]:
        """Of those that tie, a known inverter asks for the frames of the first that it takes."""
        for choice in reversed(self._decoder.choices):
            if choice.channel == system.channel and system.definition in choice.candidates:
                tied = {definition.name: definition for definition in choice.candidates}
                firsts = (next((tied[n] for n in make.dialects if n in tied), None) for make in bus.inverter.makes)
                return list(filter(None, firsts)) or choice.candidates
        return [system.definition]

    def _notes(self, interruptions: Sequence[str], findings: Sequence[Finding], end: float) -> list[str]:
        notes = [f"Part of the time was not checked, as {why}." for why in interruptions]
        if self._untimed:
            which = "the log has" if self.timeline.now is None else f"{counted(self._untimed, 'frame')} had"
            notes.append(f"The timing rules were skipped, as {which} no timestamps.")
        notes += unchecked([system for system in self._rules if system not in self._skimmed], findings, end)
        if self._skimmed:
            periods = counted(len(self._skimmed), "short period")
            notes.append(f"The dialect changes so often that {periods} had only the alarms and the ranges checked.")
        if damaged := sum(source.tally.damaged for source in self._sources):
            notes.append(f"The log is damaged in {counted(damaged, 'place')}, where frames may be lost.")
        if self._decoder.time_range.left_out:
            notes.append("Only a part of the log was checked, and the end of the log means the end of that part.")
        if self.timeline.shifted:
            notes.append("The clock changes within the input; all times are given on the first log's clock.")
        return notes


def _without_doubles(system: System, found: list[Finding]) -> list[Finding]:
    """A battery that speaks only when asked, and is silent when asked, has one fault and not two."""
    is_polled = not any(m.cycle_time for m in system.definition.messages.values() if m.from_battery)
    unanswered = [f.start or 0 for f in found if f.rule == "no-reply" and f.level == "error" and is_polled]
    return [f for f in found if f.rule != "silence" or all(abs(time - (f.start or 0)) > 10 for time in unanswered)]


def _as_probes(found: list[Finding]) -> Iterator[Finding]:
    """Those of a dialect that the inverter only tries, beside the one that the battery speaks."""
    for finding in found:
        if finding.rule == "no-reply":
            advice = "Some inverters try several dialects, and this battery speaks another."
            yield tagged(replace(finding, level="info", advice=advice), "probe")
        elif finding.rule != "late-frame":
            yield finding
