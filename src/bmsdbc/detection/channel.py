"""One channel over time: its evidence, its choices, and the plan for each stretch of its frames."""

import bisect
import itertools
from collections import Counter
from collections.abc import Iterable
from operator import attrgetter, itemgetter

from bmsdbc.detection.choice import Choice, choose
from bmsdbc.detection.evidence import Seen, sampled
from bmsdbc.detection.forms import Form, telltale
from bmsdbc.detection.novelties import SIGHTINGS, Novelties
from bmsdbc.detection.plan import Plan, doubted, plan_of
from bmsdbc.detection.reading import Switch
from bmsdbc.detection.scoring import Samples
from bmsdbc.detection.switches import Change, find_change, link_keys
from bmsdbc.detection.trend import ChargeTrend
from bmsdbc.frame import FrameKey
from bmsdbc.protocol.decode import decode
from bmsdbc.protocol.vocabulary import number

RECENT_KEPT = 8192
"""Frames. They cover the longest wait for a switch to be confirmed, and keep memory flat."""
SUSPECTED_FOR = 4 * SIGHTINGS
"""Cycles. A form that has not come to stay by then was an odd frame."""


class Channel:
    def __init__(self, name: str | None) -> None:
        self.name = name
        self.foreign: set[FrameKey] = set()
        self.choices: list[Choice] = []
        self.former: dict[str, Choice] = {}
        """Those that a switch ended."""
        self.switches: list[Switch] = []
        self.schedule: list[tuple[int, Plan]] = [(0, {})]
        """Each plan with the number of the frame from which it holds."""
        self.suspects = False
        """Whether a switch may have begun. The last plan then marks what it would change."""
        self._earlier: Samples = {}
        self._recent: list[Seen] = []
        self.novelties = Novelties()
        self._trend, self._trend_to = ChargeTrend(), -1

    @property
    def samples(self) -> Samples:
        return sampled(self._recent, self._earlier)

    def observe(self, frames: Iterable[Seen], follows_on: bool) -> None:
        if self.suspects:
            self.schedule.pop()
        if not follows_on:
            self._trend.break_off()
        for seen in frames:
            self._recent.append(seen)
            novelty = None if seen.form in self.novelties.known else self.novelties.see(seen, self._before)
            if novelty and (change := self._change_at(novelty, cycles=SIGHTINGS - 1)):
                self._switch(change, novelty)
        change = self._suspected_change()
        self.suspects = change is not None
        self._decide(sampled(self._recent[: change.start], self._earlier) if change else self.samples)
        if change:
            plan = doubted(self.schedule[-1][1], self._plan([change.after]))
            self.schedule.append((self._recent[change.start].number, plan))
        if len(self._recent) > RECENT_KEPT:
            self._earlier = sampled(self._recent[:-RECENT_KEPT], self._earlier)
            del self._recent[:-RECENT_KEPT]

    def _choose(self, samples: Samples) -> list[Choice]:
        return choose(self.name, samples, len(self.foreign), self._trend.charging_sign)

    def _plan(self, choices: list[Choice]) -> Plan:
        return plan_of(choices, self.switches[::-1], len(self.foreign))

    def _decide(self, samples: Samples, until: int | None = None) -> None:
        self.choices = self._choose(samples) or self.choices
        if open_choice := next((choice for choice in self.choices if choice.sign_is_open), None):
            self._follow_trend(open_choice, self._recent[:until])
            if self._trend.charging_sign:
                self.choices = self._choose(samples) or self.choices
        self.schedule[-1] = self.schedule[-1][0], self._plan(self.choices)

    def _follow_trend(self, choice: Choice, frames: list[Seen]) -> None:
        watchers = {"pack_current": self._trend.see_current, "state_of_charge": self._trend.see_charge}
        carriers = {name: found[0] for name in watchers if (found := choice.best.carrier(name))}
        for seen in frames[self._index(self._trend_to + 1) :]:
            self._trend_to = seen.number
            for name, key in carriers.items():
                if seen.form.key == key:
                    value = number(decode(choice.best.verdicts[key].message, seen.data).get(name))
                    if value is not None:
                        watchers[name](value)

    def _index(self, frame_number: int) -> int:
        return bisect.bisect_left(self._recent, frame_number, key=attrgetter("number"))

    def _before(self, seen: Seen) -> list[Seen]:
        return self._recent[: self._index(seen.number)]

    def _change_at(self, novelty: Seen, cycles: int) -> Change | None:
        index = self._index(novelty.number)
        if index == len(self._recent) or self._recent[index] is not novelty:
            return None  # too long ago for anything to have stopped then
        return find_change(self._earlier, self._recent, index, self._choose, cycles)

    def _suspected_change(self) -> Change | None:
        """One that the latest frames suggest, and that more of them will confirm or refute."""
        cycles, since = Counter[Form](), 0
        for seen in reversed(self._recent):
            if seen.form in self.novelties.known and telltale(seen.form.key) is not None:
                cycles[seen.form] += 1
                if cycles[seen.form] > SUSPECTED_FOR:
                    since = seen.number
                    break
        firsts = [first for first in self.novelties.pending() if first.number > since] if cycles else []
        return next(filter(None, (self._change_at(first, cycles=0) for first in firsts[:SIGHTINGS])), None)

    def _switch(self, change: Change, novelty: Seen) -> None:
        """End the evidence for the old dialect. The frames that may be in either are marked where the two differ."""
        self._decide(sampled(self._recent[: change.start], self._earlier), until=change.start)
        old_plan, old_keys, sure = self.schedule[-1][1], link_keys(change.before), self._index(novelty.number)
        main = change.before.best.definition
        before = next((choice for choice in self.choices if choice.best.definition.is_sister_of(main)), change.before)
        new_keys, unsure = link_keys(change.after), self._recent[max(change.start - 1, 0) : sure + 1]
        first = _first_of_cycle([seen for seen in unsure if seen.form.key in old_keys | new_keys]) or novelty
        begin = min(self._recent[change.start].number, first.number)
        self.former[before.best.name] = before
        dialects = before.best.definition, change.after.best.definition
        self.switches.append(Switch(self.name, first.time, first.origin, first.number, *dialects))
        others = sampled(self._recent[:sure], self._earlier)
        self._earlier = {key: payloads for key, payloads in others.items() if key not in old_keys | new_keys}
        del self._recent[:sure]
        self.novelties.forget(old_keys, self._recent)
        self._trend = ChargeTrend()
        self.choices = self._choose(self.samples)
        new_plan = self._plan(self.choices)
        self.schedule += [
            (begin, doubted(old_plan, new_plan)),
            (first.number, doubted(new_plan, old_plan)),
            (novelty.number, new_plan),
        ]


def _first_of_cycle(frames: list[Seen]) -> Seen | None:
    """The frame after the longest gap."""
    gaps = [(abs((later.time or 0) - (seen.time or 0)), later) for seen, later in itertools.pairwise(frames)]
    return max(gaps, key=itemgetter(0))[1] if gaps else None
