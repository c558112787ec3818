"""`out-of-range`, `limit-sign` and `inconsistent`: values that cannot be."""

from collections.abc import Iterator
from functools import partial

from bmsdbc.analysis.episodes import Episode, Tracker
from bmsdbc.analysis.findings import Finding
from bmsdbc.analysis.rule import Ending, Rule
from bmsdbc.battery.arrivals import Arrivals
from bmsdbc.battery.cycles import Cycles
from bmsdbc.battery.trust import Checked, unit
from bmsdbc.detection.plausibility import GROUPS, VOLTAGES
from bmsdbc.detection.reading import Route
from bmsdbc.protocol.vocabulary import VOCABULARY
from bmsdbc.wording import capitalised, in_words

SETTLES_WITHIN = 3
"""Seconds. Values that come in different frames may disagree for a cycle, and an inverter outlasts a glitch."""
VITAL = (*VOLTAGES, "state_of_charge", "pack_current", "charge_current_limit", "discharge_current_limit")
"""No inverter can work with a battery that has one of these wrong."""

_DIALECT = "The sender has a fault, or speaks another dialect; `bmsdbc detect` shows which fit."
_NEGATIVE = "Real batteries send both limits positive, and an inverter may read this as 0 or as no limit."


class Ranges(Rule):
    def begin(self) -> None:
        self._faults: dict[tuple[int, str], tuple[Route, Tracker]] = {}

    def watch(self, cycles: Cycles) -> None:
        for arrivals in cycles.arrivals:
            if arrivals.readings and arrivals.stream.route.message.role != "upgrade":
                for name, signal in arrivals.signals.items():
                    is_suspect = name in arrivals.marked or name.endswith("_limit") or self._faults
                    if signal.kind == "number" and is_suspect:
                        self._check(arrivals, name)

    def _check(self, arrivals: Arrivals, name: str) -> None:
        route = arrivals.routes[name]
        if (route.id, name) not in self._faults and any(map(_fault, arrivals.checked(name))):
            is_vital = name in VITAL and route.message.family == "link"
            self._faults[route.id, name] = route, self.tracker(partial(_grade_fault, is_vital))
        if found := self._faults.get((route.id, name)):
            kinds, values = arrivals.each(name, _fault)[1:], arrivals.shown(name)[1:]
            found[1].see(arrivals.times, arrivals.stream.limit(), kinds, {name: values})

    def findings(self, ending: Ending) -> Iterator[Finding]:
        for (_, name), (route, tracker) in self._faults.items():
            signal = route.message.signals[name]
            for summary in tracker.summaries(ending.time):
                value = summary.quote(name, unit(signal))
                if summary.kind == "limit-sign":
                    what, advice = f"{capitalised(in_words(name))} was negative ({value})", _NEGATIVE
                else:
                    what, advice = f"{capitalised(in_words(name))} was {value}, outside {signal.range_text},", _DIALECT
                yield summary.finding(summary.kind, summary.level, what, advice, route, name)


def _fault(found: Checked) -> str | None:
    return found.reason.kind if found.reason and found.reason.kind in ("out-of-range", "limit-sign") else None


def _grade_fault(is_vital: bool, episode: Episode) -> str:
    stays = episode.seconds > SETTLES_WITHIN or episode.unfinished
    return "error" if is_vital and stays and episode.kind == "out-of-range" else "warning"


class Contradictions(Rule):
    def begin(self) -> None:
        self._groups = {names: self.tracker(self._grade) for names in GROUPS}
        # One that falls to 0 later is a `jump`.
        self._dead = self.tracker(lambda one: "error" if one.from_the_start and not one.is_start_up else None)

    def watch(self, cycles: Cycles) -> None:
        for names, tracker in self._groups.items():
            kinds = cycles.each(lambda found: found[0] if found else None, cycles.conflicts(names))
            tracker.see(cycles.times, cycles.limit, kinds, {name: cycles.alone(name) for name in names})
        if (source := cycles.source("pack_voltage")) and source.stream.route.message.required:
            self._dead.watch(cycles, cycles.each(lambda volts: volts == 0, "pack_voltage"))

    def _grade(self, episode: Episode) -> str | None:
        if not episode.lasts(SETTLES_WITHIN) or (episode.kind.blamed == "pack_voltage" and episode.is_start_up):
            return None
        return "error" if episode.kind.blamed in VITAL and not self.device.is_module else "warning"

    def findings(self, ending: Ending) -> Iterator[Finding]:
        for tracker in self._groups.values():
            for summary in tracker.summaries(ending.time):
                name, relation, other = summary.kind
                quoted = {one: f"{in_words(one)} of {summary.quote(one, VOCABULARY[one])}" for one in summary.ranges}
                what = capitalised(f"{quoted[name]} {relation} {quoted.get(other, '')}".strip())
                yield self.finding(summary, "inconsistent", f"{what},", _DIALECT, name)
        for summary in self._dead.summaries(ending.time):
            advice = "The BMS does not read its cells, or its contactor is open. An inverter sees no battery."
            yield self.finding(summary, "inconsistent", "The pack voltage was 0 V", advice, "pack_voltage")
