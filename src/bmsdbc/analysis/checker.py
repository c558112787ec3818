"""One pass over the frames, with every rule looking on."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeVar

from bmsdbc.analysis.alarms import Alarms
from bmsdbc.analysis.findings import Finding, worst_first
from bmsdbc.analysis.limits import Limits
from bmsdbc.analysis.overview import Overview
from bmsdbc.analysis.queries import Heartbeat, Replies
from bmsdbc.analysis.rule import Rule
from bmsdbc.analysis.switches import switch_findings
from bmsdbc.analysis.timing import Timing
from bmsdbc.analysis.upgrade import Upgrade
from bmsdbc.analysis.values import Values
from bmsdbc.battery.device import Device
from bmsdbc.battery.stream import Stream
from bmsdbc.battery.systems import System, Systems
from bmsdbc.battery.timeline import Timeline
from bmsdbc.detection.index import defining
from bmsdbc.detection.log_decoder import Decoder
from bmsdbc.detection.reading import CACHE_SIZE, Batch, Route, Switch, Unread
from bmsdbc.frame import id_text
from bmsdbc.logs.source import Source
from bmsdbc.protocol.model import Definition
from bmsdbc.wording import counted, listed, moment

RULES: list[type[Rule]] = [Timing, Replies, Heartbeat, Alarms, Limits, Values, Upgrade, Overview]

_R = TypeVar("_R", bound=Rule)
_See = Callable[[float, Stream, Device], None]


@dataclass(frozen=True)
class _Audience:
    """Who is shown the frames of one route."""

    timed: list[_See]
    always: list[_See]
    on_change: list[_See]


class Checker:
    def __init__(self, decoder: Decoder, sources: Sequence[Source], extra: Sequence[type[Rule]] = ()) -> None:
        self.timeline = Timeline()
        self.notes: list[str] = []
        self._decoder, self._sources = decoder, sources
        self._kinds = [*RULES, *extra]
        self._systems = Systems()
        self._rules: dict[System, list[Rule]] = {}
        self._audiences: dict[Route, _Audience] = {}
        self._untimed = 0
        self._switched: dict[Switch, float | None] = {}
        """Each with its time on the timeline."""

    def rules(self, kind: type[_R]) -> list[_R]:
        return [rule for rules in self._rules.values() for rule in rules if isinstance(rule, kind)]

    def see(self, batch: Batch) -> None:
        timeline, audiences, locate = self.timeline, self._audiences, self._systems.see
        for frame, reading in batch:
            if frame.time is None:
                time = math.nan
                self._untimed += 1
            else:
                before, breaks = timeline.now, timeline.breaks
                timeline.place(frame.time, frame.origin)
                time = timeline.now or 0
                if timeline.breaks > breaks and before is not None:
                    self._pause(before)
            if isinstance(reading, Unread):
                continue
            system, device, stream = locate(time, reading)
            audience = audiences.get(reading.route) or self._audience(system, reading.route)
            if stream.changed:
                for see in audience.on_change:
                    see(time, stream, device)
            for see in audience.always if frame.time is None else audience.timed:
                see(time, stream, device)

    def _pause(self, time: float) -> None:
        for system, rules in self._rules.items():
            for rule in () if system.ended_by else rules:
                rule.pause(time)
        self._systems.break_off()

    def _audience(self, system: System, route: Route) -> _Audience:
        if system not in self._rules:
            self._rules[system] = [kind(system) for kind in self._kinds]
            if switch := system.begun_by:
                self._switched[switch] = None if switch.time is None else switch.time + self.timeline.shift
        rules = [rule for rule in self._rules[system] if rule.wants(route.message)]
        if len(self._audiences) >= CACHE_SIZE:
            self._audiences.clear()
        self._audiences[route] = _Audience(
            timed=[rule.see for rule in rules if not rule.changes_only],
            always=[rule.see for rule in rules if not rule.changes_only and not rule.needs_time],
            on_change=[rule.see for rule in rules if rule.changes_only],
        )
        return self._audiences[route]

    def finish(self, now: float | None = None) -> list[Finding]:
        """`now` is when the listening ended, if that was after the last frame."""
        end = max((time for time in (self.timeline.now, now) if time is not None), default=math.nan)
        findings = [*self._bus_findings(), *switch_findings(self._switched)]
        for system, rules in self._rules.items():
            candidates = self._candidates(system)
            last = end if system.ended_by is None else self._switched[system.ended_by] or math.nan
            found = [finding for rule in rules for finding in rule.findings(last, candidates)]
            # A battery that speaks only when asked, and is silent when asked, has one fault and not two.
            polled = not any(m.cycle_time for m in system.definition.messages.values() if m.from_battery)
            unanswered = [f.start or 0 for f in found if f.rule == "no-reply" and polled]
            findings += [
                f for f in found if f.rule != "silence" or all(abs(t - (f.start or 0)) > 10 for t in unanswered)
            ]
        if self._untimed:
            which = "the log has" if self.timeline.now is None else f"{counted(self._untimed, 'frame')} had"
            self.notes.append(f"The timing rules were skipped, as {which} no timestamps.")
        if self.timeline.shifted:
            self.notes.append("The clock changes within the input; all times are given on the first log's clock.")
        return worst_first(findings)

    def _candidates(self, system: System) -> list[Definition]:
        for choice in reversed(self._decoder.choices):
            if choice.channel == system.channel and system.definition in choice.candidates:
                return choice.candidates
        return [system.definition]

    def _bus_findings(self) -> Iterator[Finding]:
        tallies = [source.tally for source in self._sources if source.tally.error_frames]
        if count := sum(tally.error_frames for tally in tallies):
            times = [t for tally in tallies for t in (tally.first_error, tally.last_error) if t is not None]
            start, end = (min(times), max(times)) if times and not self.timeline.shifted else (None, None)
            when = "" if start is None or end is None else f" from {moment(start)} to {moment(end)}"
            text = (
                f"The bus had {counted(count, 'error frame')}{when}. Check that every device has the same bit rate, "
                "that each end of the bus has 120 ohms, and the wiring."
            )
            yield Finding(rule="bus-errors", level="warning", start=start, end=end, text=text, count=count)
        if keys := sorted(self._decoder.unknown_ids):
            ids = listed([f"0x{id_text(*key)}" for key in keys], 12)
            others = sorted({name for key in keys for name in defining(key)} - set(self._decoder.decoded))
            text = (
                f"Not decoded: {ids}, in {counted(self._decoder.unknown, 'frame')}. Batteries send frames of their own"
            )
            text += f"; some of these IDs are defined in {listed(others, 6)}." if others else "."
            only = keys[0][0] if len(keys) == 1 else None
            yield Finding(rule="unknown-id", level="info", id=only, text=text, count=self._decoder.unknown)
