"""`lost-frames`: a sender keeps a steady pace, and single frames of it are missing."""

import math
from bisect import bisect
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from operator import sub

from bmsdbc.analysis.episodes import Summary
from bmsdbc.analysis.findings import Finding
from bmsdbc.analysis.rule import Ending, Rule
from bmsdbc.analysis.rules.timing import LOSS_ADVICE, is_periodic
from bmsdbc.battery.arrivals import Arrivals
from bmsdbc.battery.cycles import Cycles
from bmsdbc.battery.pace import SHORTEST_PAUSE
from bmsdbc.battery.stream import Stream
from bmsdbc.wording import counted, listed

EVEN = 0.15
"""Two gaps are the same within this share of the period."""
SHORTEST_PERIOD = 0.09
"""Seconds. A USB adapter hands faster frames over in bunches."""
MOST_IN_A_ROW = 3
MATTERS_FROM, MATTERS_SHARE, SHORTEST_TIME = 3, 0.005, 600
"""Any logger loses one now and then. They must be lost so often, and be this share of those in at least that time."""


@dataclass
class _Beat:
    """Of one stream."""

    period: float = math.nan
    """The last gap that came twice in a row."""
    gap: float = math.nan
    gaps: int = 0
    even: int = 0
    lost: int = 0
    """Less those that came late after all, as from a logger that stalled."""


class Losses(Rule):
    def begin(self) -> None:
        self._beats: dict[Stream, _Beat] = defaultdict(_Beat)
        self._times: dict[Stream, Summary] = defaultdict(Summary)
        self._has_fine_clock = False
        """With times in whole seconds, a frame every 1.1 s seems to miss a beat."""

    def watch(self, cycles: Cycles) -> None:
        steady = [one for one in cycles.arrivals if one.readings and is_periodic(one.stream, self.system.definition)]
        for arrivals in steady if cycles.timed else ():
            self._has_fine_clock |= any(abs(10 * time - round(10 * time)) > 0.001 for time in arrivals.times[:20])
            # A reply is lost only if others came meanwhile: the inverter may have asked for something else.
            others = steady if arrivals.stream.route.message.reply_to else []
            self._follow(arrivals, others)

    def _follow(self, arrivals: Arrivals, others: list[Arrivals]) -> None:
        stream, times = arrivals.stream, [arrivals.since, *arrivals.times] if arrivals.held else arrivals.times
        beat, (shortest, longest) = self._beats[stream], arrivals.spacing
        beat.gaps += len(times) - 1
        if max(longest, beat.gap) <= (1 + EVEN) * min(shortest, beat.gap) and beat.gap >= SHORTEST_PERIOD:  # the usual
            beat.even, beat.period, beat.gap = beat.even + len(times) - 1, times[-1] - times[-2], times[-1] - times[-2]
            return
        for start, gap in zip(times, map(sub, times[1:], times), strict=False):
            beats = gap / beat.period if beat.period >= SHORTEST_PERIOD else 0
            is_pause = gap > SHORTEST_PAUSE and beats > MOST_IN_A_ROW + 1 - EVEN
            if round(beats) > 1 and abs(beats - round(beats)) <= EVEN and not is_pause:
                middle = start + beat.period / 2, start + gap - beat.period / 2
                if not others or any(bisect(one.times, middle[0]) < bisect(one.times, middle[1]) for one in others):
                    beat.lost += round(beats) - 1
                    self._times[stream].add(start, start + gap)
            elif 0 < beats < EVEN and beat.lost:
                beat.lost -= 1
            if abs(gap - beat.gap) <= EVEN * min(gap, beat.gap):
                beat.even, beat.period = beat.even + 1, gap if gap >= SHORTEST_PERIOD else beat.period
            beat.gap = gap

    def findings(self, ending: Ending) -> Iterator[Finding]:
        steady = {stream: beat for stream, beat in self._beats.items() if 3 * beat.even >= beat.gaps}
        hit = [stream for stream, beat in steady.items() if beat.lost]
        lost, sent = sum(beat.lost for beat in steady.values()), sum(beat.gaps + 1 for beat in steady.values())
        occasions = {round(start) for stream in hit for start, _ in self._times[stream].times}
        if min(lost, len(occasions)) >= MATTERS_FROM and self._has_fine_clock:
            ids = listed(list(dict.fromkeys(f"0x{stream.route.id:X}" for stream in hit)), 6)
            times = Summary.merged(self._times[stream] for stream in hit)
            seconds = max((times.end or 0) - (times.start or 0), SHORTEST_TIME)
            meanwhile = sent * min(seconds / hit[0].pace.total, 1)
            level = "warning" if lost >= MATTERS_SHARE * meanwhile else "info"
            finding = times.finding("lost-frames", level, "", LOSS_ADVICE, hit[0].route)
            headline = (
                f"Of the battery's {counted(sent + lost, 'frame')}, {lost:,} went missing ({ids}){times.between()}."
            )
            yield replace(finding, headline=headline, count=lost, id=None if hit[1:] else finding.id)
