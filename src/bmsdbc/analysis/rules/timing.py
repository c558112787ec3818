"""`silence` and `late-frame`: frames that should keep coming."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

from bmsdbc.analysis.episodes import Summary
from bmsdbc.analysis.findings import Finding, frame_name, tagged
from bmsdbc.analysis.inverter import Inverter
from bmsdbc.analysis.pauses import Gaps, Pauses, longest
from bmsdbc.analysis.rule import Ending, Rule
from bmsdbc.battery.alarms import can_alarm
from bmsdbc.battery.arrivals import Arrivals
from bmsdbc.battery.history import Block
from bmsdbc.battery.pace import SHORTEST_GAP, Interval, Pace
from bmsdbc.battery.stream import Stream
from bmsdbc.detection.reading import Route
from bmsdbc.protocol.model import Definition
from bmsdbc.wording import duration

PERIODIC_AFTER, IDENTITY_PERIODIC_AFTER = 3, 12
"""Frames. An optional one that came less often was never periodic; names and versions come a few times at pairing."""
TIMEOUT_SLACK = 1.07
"""A frame that comes at just the timeout is in time, and gaps are sorted in steps of this size."""
DROPOUT, RECURS_FROM = 120, 3
"""So many gaps in all frames, each of up to so many seconds, are not the logger's."""
LOSS_ADVICE = (
    "Look for a loose plug, for more or fewer than two terminators of 120 ohms, and for a cable that lies beside the "
    "power cables. An overloaded logger loses frames too."
)
_PAUSED = "The logger has probably paused. If it has not, the cable or the power of both sides failed."
_BLACKOUTS = {
    "errors": ("silence", "warning", "Only error frames got through", LOSS_ADVICE, "dropout"),
    "dropout": ("lost-frames", "warning", "The whole bus dropped out", LOSS_ADVICE, "dropout"),
    "logger": ("silence", "info", "Neither the battery nor anything else was heard", _PAUSED, "logger-paused"),
}


class Timing(Rule):
    """A battery's frame is excused while the battery is silent, and the inverter's while the whole log is."""

    def begin(self) -> None:
        self._streams: dict[Stream, Gaps] = {}
        self._pace = Pace()
        self._latest = math.nan
        self._silences, self._blackouts = Pauses(), Pauses()
        """The battery's own, and those in which the log has no other frame either."""

    def see(self, block: Block) -> None:
        if not block.timed:
            return
        heard = {one.stream: one for one in self.heard_in(block) if is_periodic(one.stream, self.system.definition)}
        self._streams |= {stream: Gaps() for stream in heard if stream not in self._streams}
        if self.device is self.system.inverter:
            silences, self._latest = block.gaps, block.times[-1]
        else:
            silences = self._note_silences(list(heard.values()), block) if heard else []
        for stream, gaps in self._streams.items():
            gaps.see(heard.get(stream), silences)

    def _note_silences(self, heard: list[Arrivals], block: Block) -> list[Interval]:
        times = sorted(itertools.chain(*(one.times for one in heard)))
        silences, self._latest = self._pace.tick(times), times[-1]
        slack = self._limit() / 2  # the others' frames come at other moments of the cycle
        for start, end in silences:
            is_blackout = longest(block.gaps, start, end) > max(end - start - slack, SHORTEST_GAP)
            (self._blackouts if is_blackout else self._silences).add(start, end)
        return silences

    def _limit(self) -> float:
        return min(stream.limit() for stream in self._streams)

    def pause(self, time: float, unfinished: bool = False) -> None:
        for stream, gaps in self._streams.items():
            gaps.pauses.add(stream.pace.last, time, max(gaps.excused, time - self._latest), unfinished)
            gaps.excused = 0
        self._silences.add(self._pace.last, time, 0, unfinished)
        self._pace.last = None

    def findings(self, ending: Ending) -> Iterator[Finding]:
        if not self._streams:
            return
        self.pause(ending.time, unfinished=True)
        yield from self._silence(ending)
        for stream, gaps in self._streams.items():
            yield from _late(stream, gaps, ending.inverter)

    def _silence(self, ending: Ending) -> Iterator[Finding]:
        own, blackouts = self._silences.beyond(self._limit()), self._blackouts.beyond(self._limit())
        route = next(iter(self._streams)).route
        advice = "Check its power, its protections, and the cable."
        if route.message.reply_to:  # had it been asked, this would be a `no-reply`
            advice = "It speaks only when asked, and no query was logged then: look at the inverter and the cable."
        if blackouts.count and ending.logger_may_pause:
            yield from _blackouts(blackouts, ending.errors, route)
        elif blackouts.count:
            own = Summary.merged(episodes for episodes in (own, blackouts) if episodes.count)
            advice += "" if ending.errors else " Nothing else was heard then either, so check the logger too."
        if own.count:
            finding = replace(own.finding("silence", "error", "The battery sent nothing", advice, route), id=None)
            yield tagged(finding, "battery-silent")


def _blackouts(blackouts: Summary, errors: Sequence[Interval], route: Route) -> Iterator[Finding]:
    """A logger that pauses logs no error frames meanwhile, and does not do so briefly again and again."""
    kinds: dict[str, Summary] = defaultdict(Summary)
    recur = sum(end - start <= DROPOUT for start, end in blackouts.times) >= RECURS_FROM
    for start, end in blackouts.times:
        has_errors = any(first < end - 1 and last > start + 1 for first, last in errors)
        kinds["errors" if has_errors else "dropout" if recur and end - start <= DROPOUT else "logger"].add(start, end)
    for kind, summary in (dict.fromkeys(kinds, blackouts) if len(kinds) == 1 else kinds).items():
        rule, level, what, advice, tag = _BLACKOUTS[kind]
        yield tagged(replace(summary.finding(rule, level, what, advice, route), id=None), tag)


def is_periodic(stream: Stream, definition: Definition) -> bool:
    """The replies that the inverter depends on are polled at a steady pace; it asks for the others now and then."""
    message = stream.route.message
    polled = {(m.reply_to, m.reply_when) for m in definition.messages.values() if m.required and m.reply_to}
    if message.reply_to:
        return (message.reply_to, message.reply_when) in polled
    if message.role == "query" and message.selectors:
        return any((message.name, label) in polled for label in stream.reading.signals.values())
    return bool(message.cycle_time) and message.role in ("status", "keepalive", "query")


def _late(stream: Stream, gaps: Gaps, inverter: Inverter) -> Iterator[Finding]:
    route, message = stream.route, stream.route.message
    timeout, need = inverter.timeout(route) or (math.inf, "")
    is_identity = message.from_battery and not any(
        s.unit or can_alarm(s) or s.kind == "flag" for s in message.signals.values()
    )
    pauses = gaps.pauses.beyond(stream.limit())
    if pauses.count and (
        message.required or stream.pace.count >= (IDENTITY_PERIODIC_AFTER if is_identity else PERIODIC_AFTER)
    ):
        what = f"The frame {frame_name(route)} stayed away while other frames went on,"
        who = "battery" if message.from_battery else "inverter"
        advice = f"Look for a loose contact, an overloaded logger, or a fault in the {who}."
        tags = [f"{who}-late"]
        if any(end - start > timeout for start, end in pauses.times):
            advice, tags = f"{advice} {need}", [*tags, "timeout"]
        yield tagged(pauses.finding("late-frame", "warning", what, advice, route), *tags)
    # Gaps that are normal for this battery may still be too long for this inverter. A single one may be the logger's.
    if need and (slow := gaps.all.beyond(timeout * TIMEOUT_SLACK, up_to=stream.limit())).count > 1:
        what = f"The frame {frame_name(route)} stayed away for over the {duration(timeout)} that the "
        what += f"{inverter.name} allows,"
        yield tagged(slow.finding("late-frame", "warning", what, f"Have it sent more often. {need}", route), "timeout")
