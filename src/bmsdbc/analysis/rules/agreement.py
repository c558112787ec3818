"""`inconsistent`: what is known twice must agree. `pairs` says what that is."""

import math
from collections.abc import Iterator
from functools import partial

from bmsdbc.analysis.episodes import Episode, Tracker
from bmsdbc.analysis.findings import Finding
from bmsdbc.analysis.pairs import PAIRS, Pair, Side
from bmsdbc.analysis.rule import Ending, Rule
from bmsdbc.battery.arrivals import Arrivals, Column
from bmsdbc.battery.cycles import Cycles
from bmsdbc.battery.trust import step, unit
from bmsdbc.protocol.model import Signal
from bmsdbc.wording import capitalised

FEW_CYCLES = 2
"""Seconds. A disagreement that is all that a short log shows must outlast so many."""

_PLACES = {"second": 1, "third": 2}
_Source = tuple[Cycles, Arrivals, Signal]


class Agreement(Rule):
    def begin(self) -> None:
        self._pairs: dict[Pair, tuple[Tracker, str]] = {}
        """Those that have disagreed, each with the signal to name."""
        self._others: dict[str, list[Cycles]] = {}

    def watch(self, cycles: Cycles) -> None:
        modules = [device for device in self.system.devices.values() if device.is_module and device.label]
        is_only_battery = not self.device.is_module and self.system.batteries() == [self.device]
        others = {"modules": modules, "inverter": [self.system.inverter]} if is_only_battery else {}
        self._others = {whose: [self.beside(cycles, device) for device in own] for whose, own in others.items()}
        for pair in PAIRS:
            ours, theirs = self._sources(cycles, pair.one), self._sources(cycles, pair.other)
            if ours and theirs:
                self._compare(cycles, pair, ours, theirs)
            elif pair in self._pairs:
                self._pairs[pair][0].close()
        self._others = {}

    def _compare(self, cycles: Cycles, pair: Pair, ours: list[_Source], theirs: list[_Source]) -> None:
        steps = sum(step(signal) for *_, signal in (ours[0], theirs[0]) if unit(signal) == pair.unit)
        one, other = (self._values(cycles, side) for side in (pair.one, pair.other))
        signs = cycles.each(partial(pair.difference, steps), one, other)
        if pair not in self._pairs and any(signs):
            self._pairs[pair] = self.tracker(partial(_grade, pair)), theirs[0][2].name
        if pair in self._pairs:
            sent = [owner.sent_at(source) for owner, source, _ in (*ours, *theirs)] if any(signs) else []
            oldest = cycles.each(lambda *times: min(times, default=None), *sent)
            self._pairs[pair][0].watch(cycles, signs, more={"one": one, "other": other, "oldest": oldest})

    def _owners(self, cycles: Cycles, name: str) -> tuple[str, list[Cycles], str]:
        whose, _, name = name.rpartition(".")
        return whose, self._others.get(whose, []) if whose in ("modules", "inverter") else [cycles], name

    def _sources(self, cycles: Cycles, side: Side) -> list[_Source]:
        """The frames that its measurement comes in."""
        whose, owners, name = self._owners(cycles, side.names[0])
        place = _PLACES.get(whose, 0)
        return [
            (owner, source, source.signals[own])
            for owner in owners
            for own in owner.inputs(name)
            for source in owner.sources(own)[place : place + 1]
        ]

    def _values(self, cycles: Cycles, side: Side) -> Column:
        columns = []
        for whose, owners, name in (self._owners(cycles, name) for name in side.names):
            if whose == "modules":
                own = [owner[name] for owner in owners]
                columns.append(cycles.each(lambda *all_: tuple(one for one in all_ if one is not None), *own))
            else:
                columns.append(owners[0].copy(name, _PLACES[whose]) if whose in _PLACES else owners[0][name])
        return cycles.each(lambda first, *rest: None if first is None else side.function(first, *rest), *columns)

    def findings(self, ending: Ending) -> Iterator[Finding]:
        for pair, (tracker, signal) in self._pairs.items():
            for summary in tracker.summaries(ending.time):
                one, other = (summary.quote(name, pair.unit) for name in ("one", "other"))
                what = f"{pair.one.words} {one},"
                if pair.other.words:
                    what = f"{pair.one.words} was {one}, but {pair.other.words} was {other},"
                what = capitalised(what)
                yield self.finding(summary, "inconsistent", what, pair.advice, signal, "two-sources", pair.one.words)


def _grade(pair: Pair, episode: Episode) -> str | None:
    """Its time counts up to the older of the two frames, so that a value is not held against one from long before."""
    seconds = episode.seconds if math.isnan(episode.start) else episode.ranges["oldest"][1] - episode.start
    is_all = episode.from_the_start and episode.unfinished and pair.seconds < 60
    return pair.level if not episode.is_start_up and seconds > (FEW_CYCLES if is_all else pair.seconds) else None
