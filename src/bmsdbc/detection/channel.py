"""One channel over time: its evidence, its choices, and the plan for each stretch of its frames."""

import bisect
import itertools
import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import partial
from operator import attrgetter, itemgetter
from typing import NamedTuple

from bmsdbc.detection.choice import Choice, choose
from bmsdbc.detection.evidence import PASTE
from bmsdbc.detection.reading import Link, Switch
from bmsdbc.detection.samples import Samples, sampled
from bmsdbc.detection.signatures import NewSignatures, NumberedFrame, signature_mask, signature_of
from bmsdbc.detection.sisters import are_sisters
from bmsdbc.detection.switches import Change, StrayCycle, find_change, link_keys, stray_cycles
from bmsdbc.detection.trend import ChargeTrend, direction
from bmsdbc.frame import FrameKey
from bmsdbc.protocol.decode import decode
from bmsdbc.protocol.model import Definition
from bmsdbc.protocol.vocabulary import number

RECENT_KEPT = 8192
"""Frames. They cover the longest wait for a switch to be confirmed, and keep memory flat."""
MANY_SWITCHES = 8
"""From then on, the same signatures get the same choice within a block: to choose costs as much as 500 frames."""
LONGEST_GAP = 30
"""Seconds. What the current did in a longer gap is not known, so the charge tells nothing across it."""


class Assignment(NamedTuple):
    definition: Definition
    rivals: tuple[Definition, ...]
    link: Link


Plan = Mapping[FrameKey, Assignment]
Taken = Callable[[Samples], Collection[str]]
"""The dialects that the inverter on a channel takes, if that is known."""


def plan_of(choices: Iterable[Choice], switches: Sequence[Switch]) -> Plan:
    plan: dict[FrameKey, Assignment] = {}
    leftovers: dict[FrameKey, Assignment] = {}
    for choice in choices:
        main, *tied = choice.candidates
        link = Link(main, next((switch for switch in reversed(switches) if are_sisters(switch.after, main)), None))
        plan |= dict.fromkeys(choice.best.verdicts, Assignment(main, tuple(tied), link))
        for fit, keys, rivals in choice.beside:
            own = link if are_sisters(fit.definition, main) else Link(fit.definition, None)
            for key in keys:
                plan[key] = Assignment(fit.definition, tuple(r.definition for r in rivals if key in r.verdicts), own)
        # On a quiet bus, even a lone or faulty frame of the dialect is its own. But an inverter proves no battery.
        for key in choice.samples if choice.demands.is_quiet else ():
            if (place := main.find(key)) and (choice.best.family != "inverter" or place[0].role == "upgrade"):
                leftovers[key] = Assignment(main, tuple(tied), link)
    return leftovers | plan


def with_rivals(plan: Plan, other: Plan) -> Plan:
    """For frames of either plan. The first reads them, and what the other would read otherwise is marked."""
    both = dict(plan)
    for key, theirs in other.items():
        ours = plan.get(key)
        if ours and signature_mask(key) is not None:  # only the link changes its dialect
            rivals = dict.fromkeys([*ours.rivals, theirs.definition, *theirs.rivals])
            both[key] = ours._replace(rivals=tuple(rival for rival in rivals if rival is not ours.definition))
    return both


class Channel:
    def __init__(self, name: str | None, taken: Taken) -> None:
        self.name, self._taken = name, taken
        self.undefined: set[FrameKey] = set()
        """The IDs that no protocol has."""
        self.choices: list[Choice] = []
        self.former: dict[str, Choice] = {}
        """Those that a switch ended."""
        self.switches: list[Switch] = []
        self._schedule: list[tuple[int, Plan]] = [(0, {})]
        """Each plan with the number of the frame from which it holds."""
        self._strays: list[StrayCycle] = []
        self._earlier: Samples = {}
        self._recent: list[NumberedFrame] = []
        self.signatures = NewSignatures()
        self._trend = ChargeTrend()
        self._chosen: dict[object, list[Choice]] = {}
        self._trend_to: NumberedFrame | None = None

    @property
    def samples(self) -> Samples:
        return sampled(self._recent, self._earlier)

    @property
    def is_waiting(self) -> bool:
        """Whether it has IDs of a battery protocol, but no link so far."""
        return bool(self._recent) and all(choice.best.family != "link" for choice in self.choices)

    @property
    def has_open_cycle(self) -> bool:
        """Whether the cycle of a stray frame has yet to end."""
        return any(stray.last == math.inf for stray in self._strays)

    def plan_at(self, number: int) -> tuple[Plan, float]:
        """The plan for a frame, and the number of the first frame that it may not hold for. Ask in order."""
        while len(self._schedule) > 1 and self._schedule[1][0] <= number:
            del self._schedule[0]
        self._strays = [stray for stray in self._strays if stray.last >= number]
        plan = self._schedule[0][1]
        for rival in dict.fromkeys(stray.rival for stray in self._strays if stray.first <= number):
            theirs = {key: Assignment(rival, (), own.link) for key, own in plan.items() if rival.find(key)}
            plan = with_rivals(plan, theirs)
        changes = [stray.first if stray.first > number else stray.last + 1 for stray in self._strays]
        return plan, min([math.inf, *changes, *(start for start, _ in self._schedule[1:2])])

    def observe(self, frames: Iterable[NumberedFrame], follows_on: bool) -> None:
        self._chosen.clear()
        if not follows_on:
            self._trend.break_off()
        self._strays = [stray for stray in self._strays if self._recent and stray.last < self._recent[0].number]
        for frame in frames:
            self._recent.append(frame)
            first_new = None if frame.signature in self.signatures.known else self.signatures.see(frame, self._recent)
            if first_new and (change := self._change_at(first_new)):
                self._switch(change, first_new)
        self._decide(len(self._recent))
        if len(self._recent) > RECENT_KEPT:
            self._earlier = sampled(self._recent[:-RECENT_KEPT], self._earlier)
            del self._recent[:-RECENT_KEPT]

    def _choose(self, samples: Samples) -> list[Choice]:
        sign = self._trend.charging_sign
        afresh = partial(choose, self.name, samples, len(self.undefined), sign)
        if len(self.switches) < MANY_SWITCHES:
            return afresh(self._taken(samples))
        repeats = frozenset((signature_of(key, data), own.total() > 1) for key, own in samples.items() for data in own)
        if (repeats, sign) not in self._chosen:
            self._chosen[repeats, sign] = afresh(self._taken(samples))
        return [choice._replace(samples=samples) for choice in self._chosen[repeats, sign]]

    def _plan(self, choices: list[Choice]) -> Plan:
        return plan_of(choices, self.switches)

    def _decide(self, count: int) -> None:
        """Choose by the evidence up to so many of the recent frames."""
        frames = self._recent[:count]
        samples = sampled(frames, self._earlier)
        # A battery stays one when its frames turn bad. What passed only as a paste, or without a link, does not.
        proven = [choice for choice in self.choices if choice.best.has_required and choice.demands is not PASTE]
        self.choices = self._choose(samples) or proven
        if open_choice := next((choice for choice in self.choices if choice.sign_is_open), None):
            self._follow_trend(open_choice, frames)
            if self._trend.charging_sign:
                self.choices = self._choose(samples) or self.choices
        self._schedule[-1] = self._schedule[-1][0], self._plan(self.choices)
        self._strays += [stray for choice in self.choices for stray in stray_cycles(choice, frames)]
        self.signatures.known -= {stray.signature for stray in self._strays}  # to notice them when they come again

    def _follow_trend(self, choice: Choice, frames: list[NumberedFrame]) -> None:
        sources = {found[0] for found in map(choice.best.source_of, ("pack_current", "state_of_charge")) if found}
        last, percent = self._trend_to, None
        for frame in frames[self._index(last.number + 1) if last else 0 :]:
            if frame.key not in sources:
                continue
            if last and abs((frame.time or 0) - (last.time or 0)) > LONGEST_GAP:
                self._trend.break_off()
            last = self._trend_to = frame
            values = decode(choice.best.verdicts[frame.key].message, frame.data)
            if (amperes := number(values.get("pack_current"))) is not None:
                self._trend.see_directions([direction(amperes)])
            if (now := number(values.get("state_of_charge"))) is not None:
                if now == percent:  # one that never repeats is that of two senders in turn
                    self._trend.see_charge(now)
                percent = now

    def _index(self, frame_number: int) -> int:
        return bisect.bisect_left(self._recent, frame_number, key=attrgetter("number"))

    def _change_at(self, first_new: NumberedFrame) -> Change | None:
        index = self._index(first_new.number)
        if index == len(self._recent) or self._recent[index] is not first_new:
            return None  # too long ago for anything to have stopped then
        return find_change(self._earlier, self._recent, index, self._choose)

    def _switch(self, change: Change, first_new: NumberedFrame) -> None:
        """End the evidence for the old dialect. The frames that may be in either are marked where the two differ."""
        self._decide(change.start)
        self._strays = [stray._replace(last=min(stray.last, first_new.number)) for stray in self._strays]
        old_plan, old_keys, sure = self._schedule[-1][1], link_keys(change.before), self._index(first_new.number)
        main = change.before.best.definition
        before = next((choice for choice in self.choices if are_sisters(choice.best.definition, main)), change.before)
        new_keys, unsure = link_keys(change.after), self._recent[max(change.start - 1, 0) : sure + 1]
        first = _first_of_cycle([frame for frame in unsure if frame.key in old_keys | new_keys]) or first_new
        begin = min(self._recent[change.start].number, first.number)
        if change.is_switch:
            self.former[before.best.name] = before
            dialects = before.best.definition, change.after.best.definition
            self.switches.append(Switch(self.name, first.time, first.origin, first.number, *dialects))
        others = sampled(self._recent[:sure], self._earlier)
        self._earlier = {key: payloads for key, payloads in others.items() if key not in old_keys | new_keys}
        del self._recent[:sure]
        self.signatures.forget(old_keys, self._recent)
        if len(self.switches) >= MANY_SWITCHES:  # the rest of what came with this one need not be judged again
            self.signatures.known |= {frame.signature for frame in self._recent if frame.key in new_keys}
        self._trend = ChargeTrend()
        self.choices = self._choose(self.samples)
        new_plan = self._plan(self.choices)
        self._schedule += [
            (begin, with_rivals(old_plan, new_plan)),
            (first.number, with_rivals(new_plan, old_plan)),
            (first_new.number, new_plan),
        ]


def _first_of_cycle(frames: list[NumberedFrame]) -> NumberedFrame | None:
    """The frame after the longest gap."""
    gaps = [(abs((later.time or 0) - (frame.time or 0)), later) for frame, later in itertools.pairwise(frames)]
    return max(gaps, key=itemgetter(0))[1] if gaps else None
