"""One channel over time: its evidence, its choices, and the plan for each stretch of its frames."""

import bisect
import itertools
import math
from collections.abc import Iterable
from operator import attrgetter, itemgetter

from bmsdbc.detection.choice import Choice, choose
from bmsdbc.detection.evidence import Seen, sampled
from bmsdbc.detection.novelties import Novelties
from bmsdbc.detection.odd_frames import Doubt, odd_frames
from bmsdbc.detection.plan import Plan, doubted, plan_of
from bmsdbc.detection.reading import Switch
from bmsdbc.detection.scoring import Samples
from bmsdbc.detection.sisters import are_sisters
from bmsdbc.detection.switches import Change, find_change, link_keys
from bmsdbc.detection.trend import ChargeTrend
from bmsdbc.frame import FrameKey
from bmsdbc.protocol.decode import decode
from bmsdbc.protocol.vocabulary import number

RECENT_KEPT = 8192
"""Frames. They cover the longest wait for a switch to be confirmed, and keep memory flat."""
LONGEST_GAP = 30
"""Seconds. What the current did in a longer gap is not known, so the charge tells nothing across it."""


class Channel:
    def __init__(self, name: str | None) -> None:
        self.name = name
        self.foreign: set[FrameKey] = set()
        self.choices: list[Choice] = []
        self.former: dict[str, Choice] = {}
        """Those that a switch ended."""
        self.switches: list[Switch] = []
        self._schedule: list[tuple[int, Plan]] = [(0, {})]
        """Each plan with the number of the frame from which it holds."""
        self._doubts: list[Doubt] = []
        self._earlier: Samples = {}
        self._recent: list[Seen] = []
        self.novelties = Novelties()
        self._trend = ChargeTrend()
        self._trend_to: Seen | None = None

    @property
    def samples(self) -> Samples:
        return sampled(self._recent, self._earlier)

    @property
    def is_in_doubt(self) -> bool:
        """Whether the cycle of an odd frame has yet to end."""
        return any(doubt.last == math.inf for doubt in self._doubts)

    def plan_at(self, number: int) -> tuple[Plan, float]:
        """The plan for a frame, and the number of the first frame that it may not hold for. Ask in order."""
        while len(self._schedule) > 1 and self._schedule[1][0] <= number:
            del self._schedule[0]
        self._doubts = [doubt for doubt in self._doubts if doubt.last >= number]
        plan = self._schedule[0][1]
        for rival in dict.fromkeys(doubt.rival for doubt in self._doubts if doubt.first <= number):
            plan = doubted(
                plan, {key: own._replace(definition=rival, rivals=()) for key, own in plan.items() if rival.find(key)}
            )
        changes = [doubt.first if doubt.first > number else doubt.last + 1 for doubt in self._doubts]
        return plan, min([math.inf, *changes, *(start for start, _ in self._schedule[1:])])

    def observe(self, frames: Iterable[Seen], follows_on: bool) -> None:
        if not follows_on:
            self._trend.break_off()
        self._doubts = [doubt for doubt in self._doubts if self._recent and doubt.last < self._recent[0].number]
        for seen in frames:
            self._recent.append(seen)
            novelty = None if seen.form in self.novelties.known else self.novelties.see(seen, self._before)
            if novelty and (change := self._change_at(novelty)):
                self._switch(change, novelty)
        self._decide(len(self._recent))
        if len(self._recent) > RECENT_KEPT:
            self._earlier = sampled(self._recent[:-RECENT_KEPT], self._earlier)
            del self._recent[:-RECENT_KEPT]

    def _choose(self, samples: Samples) -> list[Choice]:
        return choose(self.name, samples, len(self.foreign), self._trend.charging_sign)

    def _plan(self, choices: list[Choice]) -> Plan:
        return plan_of(choices, self.switches[::-1], len(self.foreign))

    def _decide(self, count: int) -> None:
        """Choose by the evidence up to so many of the recent frames."""
        frames = self._recent[:count]
        samples = sampled(frames, self._earlier)
        self.choices = self._choose(samples) or self.choices
        if open_choice := next((choice for choice in self.choices if choice.sign_is_open), None):
            self._follow_trend(open_choice, frames)
            if self._trend.charging_sign:
                self.choices = self._choose(samples) or self.choices
        self._schedule[-1] = self._schedule[-1][0], self._plan(self.choices)
        self._doubts += [doubt for choice in self.choices for doubt in odd_frames(choice, frames)]
        self.novelties.known -= {doubt.form for doubt in self._doubts}  # so that it is noticed when they come again

    def _follow_trend(self, choice: Choice, frames: list[Seen]) -> None:
        carriers = {
            name: found[0] for name in ("pack_current", "state_of_charge") if (found := choice.best.carrier(name))
        }
        last, percent = self._trend_to, None
        for seen in frames[self._index(last.number + 1) if last else 0 :]:
            if seen.form.key not in carriers.values():
                continue
            if last and abs((seen.time or 0) - (last.time or 0)) > LONGEST_GAP:
                self._trend.break_off()
            last = self._trend_to = seen
            values = decode(choice.best.verdicts[seen.form.key].message, seen.data)
            if (amperes := number(values.get("pack_current"))) is not None:
                self._trend.see_current(amperes)
            if (now := number(values.get("state_of_charge"))) is not None:
                if now == percent:  # one that never repeats is that of two senders in turn
                    self._trend.see_charge(now)
                percent = now

    def _index(self, frame_number: int) -> int:
        return bisect.bisect_left(self._recent, frame_number, key=attrgetter("number"))

    def _before(self, seen: Seen) -> list[Seen]:
        return self._recent[: self._index(seen.number)]

    def _change_at(self, novelty: Seen) -> Change | None:
        index = self._index(novelty.number)
        if index == len(self._recent) or self._recent[index] is not novelty:
            return None  # too long ago for anything to have stopped then
        return find_change(self._earlier, self._recent, index, self._choose)

    def _switch(self, change: Change, novelty: Seen) -> None:
        """End the evidence for the old dialect. The frames that may be in either are marked where the two differ."""
        self._decide(change.start)
        self._doubts = [doubt._replace(last=min(doubt.last, novelty.number)) for doubt in self._doubts]
        old_plan, old_keys, sure = self._schedule[-1][1], link_keys(change.before), self._index(novelty.number)
        main = change.before.best.definition
        before = next((choice for choice in self.choices if are_sisters(choice.best.definition, main)), change.before)
        new_keys, unsure = link_keys(change.after), self._recent[max(change.start - 1, 0) : sure + 1]
        first = _first_of_cycle([seen for seen in unsure if seen.form.key in old_keys | new_keys]) or novelty
        begin = min(self._recent[change.start].number, first.number)
        if change.is_switch:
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
        self._schedule += [
            (begin, doubted(old_plan, new_plan)),
            (first.number, doubted(new_plan, old_plan)),
            (novelty.number, new_plan),
        ]


def _first_of_cycle(frames: list[Seen]) -> Seen | None:
    """The frame after the longest gap."""
    gaps = [(abs((later.time or 0) - (seen.time or 0)), later) for seen, later in itertools.pairwise(frames)]
    return max(gaps, key=itemgetter(0))[1] if gaps else None
