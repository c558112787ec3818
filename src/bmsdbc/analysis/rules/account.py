"""`blocked`, `held-back` and `request`: when the battery stops or slows the current, and when it asks for one."""

from collections.abc import Iterator

from bmsdbc.analysis.bounds import Bound, Widest, bounds, temperature, widest_current_limit
from bmsdbc.analysis.episodes import Episode, Summary
from bmsdbc.analysis.findings import Finding
from bmsdbc.analysis.fullness import NEARLY_FULL
from bmsdbc.analysis.rule import Ending, Rule
from bmsdbc.battery.cycles import Cycles
from bmsdbc.wording import listed

BRIEF = 10
"""Seconds. A shorter stop is no fault."""
LASTING = 60
"""Seconds. A stop or a small limit that lasts so long at a middling charge goes into the answer, normal or not."""
CLOSES_WITHIN = 180
"""Seconds. An inverter that starts up keeps the contactor open for a minute or two."""
DIP = 10
"""Seconds for which a current may leave its limit, as under a cloud, within one episode."""
_VERBS = {"charge": "charging", "discharge": "discharging"}
_AT_ITS_END = ("full", "empty")
_FAULTS = (None, "high-cell", "low-cell", "full-early", "empty-early", "far-too-cold", "far-too-hot")
_RECOUNT = "Its state of charge is wrong. Charge it fully once, and check the capacity that is set in the BMS."
_REASONS = {
    # In words, with the values that show it; and what to do.
    "full": ("it was full", "That is normal."),
    "full-cells": ("its cells were full ({highest_cell})", "That is normal."),
    "empty": ("it was empty", "That is normal."),
    "cold": ("it was cold ({coldest})", "That is normal, and ends as it warms up. A warmer room would help."),
    "hot": ("it was hot ({hottest})", "That is normal, and ends as it cools. See that air can get around it."),
    "far-too-cold": ("it measured {coldest}", "Unless it really is so cold, a sensor or its wire has failed."),
    "far-too-hot": ("it measured {hottest}", "Switch it off, and look. If it is not hot, a sensor has failed."),
    "full-early": ("its cells were full ({highest_cell})", _RECOUNT),
    "empty-early": ("its voltage had sunk to {sunk}", f"{_RECOUNT} Or its lower voltage limit is too high."),
    "wants-charge": ("it wanted a forced charge", "That is normal."),
    "setting": ("", "That is a tenth or less of its highest limit. If it is not meant, look in the BMS's own app."),
    "high-cell": (
        "one cell was high ({highest_cell}, and the lowest {lowest_cell})",
        "Check that cell's connections and sense wire, and let the pack balance.",
    ),
    "low-cell": (
        "one cell was low ({lowest_cell}, and the highest {highest_cell})",
        "Check that cell's connections and sense wire, and charge the pack fully.",
    ),
    "asked": ("the inverter asked for that", "See that the inverter is switched on, and has no fault of its own."),
    "unknown": ("", "Without its state of charge, there is no telling whether that is normal."),
}
_UNITS = {"coldest": "degC", "hottest": "degC", "highest_cell": "V", "lowest_cell": "V", "pack_voltage": "V"}
_QUOTED = ("state_of_charge", "charge_allowed", "discharge_allowed", "capacity", "highest_cell", "lowest_cell")
_UNEXPLAINED = {
    "stop": "Neither its charge nor its temperature explains all of that, and the inverter must obey. Look in the "
    "BMS's own app for a switch that is off, an open relay, a module that it has lost, or a limit set to 0.",
    "limit": "Neither its charge nor its temperature explains so small a limit, and the inverter only obeys it. Look "
    "in the BMS's own app for the current limits, a limiter that has come on, or modules that it has lost.",
}


class Account(Rule):
    def begin(self) -> None:
        self._stops, self._held = self.tracker(_grade_stop), self.tracker(_grade_limit, bridge=DIP)
        self._offline = self.tracker(lambda e: "warning" if e.lasts(LASTING) and not e.is_start_up else None)
        self._widest = Widest()

    def watch(self, cycles: Cycles) -> None:
        if self.device.is_module:  # a module stops by itself while the others go on
            return
        widest = widest_current_limit(cycles, self._widest)
        commands = self.beside(cycles, self.system.inverter)["contactor_command"]
        both = [bounds(cycles, flow, widest, commands) for flow in _VERBS]
        for by, tracker in ("stop", self._stops), ("limit", self._held):
            kinds = cycles.each(lambda *own, by=by: tuple(one for one in own if one and one.by == by), *both)
            more = {which: temperature(cycles, which) for which in ("coldest", "hottest") if any(kinds)}
            tracker.watch(cycles, kinds, *_QUOTED, "pack_voltage", more=more)
        self._offline.watch(cycles, cycles.each(bool, "module_count_offline"), "module_count_offline")

    def findings(self, ending: Ending) -> Iterator[Finding]:
        for rule, tracker in ("blocked", self._stops), ("held-back", self._held):
            for summary in tracker.summaries(ending.time):
                found: tuple[Bound, ...] = summary.kind
                tags = [tag for one in found for tag in (one.signal, one.why) if tag]
                tags += [f"no-{one.flow}" for one in found if one.by == "stop"]
                tags += ["lasting-stop"] if rule == "blocked" and summary.level != "info" else []
                is_lasting = summary.level != "info" or summary.total > LASTING or summary.unfinished
                if is_lasting and any(one.why not in _AT_ITS_END for one in found):
                    tags.append("for-the-answer")
                what = f"{_what(summary)}{_why(summary)}"
                yield self.finding(summary, rule, what, _advice(summary), found[0].signal, *tags)
        for summary in self._offline.summaries(ending.time):
            what = f"The battery had {summary.quote('module_count_offline', '')} of its modules offline"
            advice = "It works with the rest. Check the breakers, the link cables and the lights of each module."
            yield self.finding(summary, "blocked", what, advice, "module_count_offline")


def _grade_stop(episode: Episode) -> str | None:
    reasons = [one.why for one in episode.kind]
    if episode.rows == 1 and episode.from_the_start and not episode.unfinished:
        return None  # the log began within a cycle
    if not episode.lasts(BRIEF) or episode.is_start_up:
        return "info"
    if "asked" in reasons:
        return "warning" if episode.seconds > CLOSES_WITHIN else "info"
    if reasons != ["unknown", "unknown"] and not any(why in _FAULTS for why in reasons):
        return "info"
    return "error" if len(reasons) > 1 else "warning"


def _grade_limit(episode: Episode) -> str | None:
    why = episode.kind[0].why
    if not episode.lasts(LASTING) or episode.seconds < BRIEF or why in _AT_ITS_END:
        return None
    return "warning" if why in (None, "full-early", "empty-early", "far-too-cold", "far-too-hot") else "info"


def _what(summary: Summary) -> str:
    first, flows = summary.kind[0], " and ".join(_VERBS[one.flow] for one in summary.kind)
    limits = [summary.quote(f"{one.flow}_allowed", "A") for one in summary.kind if one.signal.endswith("_limit")]
    if first.by == "limit":
        size = f"{summary.ranges['capacity'][1]:.0f} Ah " if "capacity" in summary.ranges else ""
        return f"The {size}battery held {flows} back to {limits[0]}"
    if first.signal == "contactor_closed":
        return "The battery's contactor was open"
    if first.signal.endswith("_on"):
        return f"The battery had its switch for {flows} off"
    return f"The battery forbade {flows}" + (f" (limit {limits[0]})" if limits else " (by a flag)")


def _why(summary: Summary) -> str:
    measured = {name: summary.quote(name, unit) for name, unit in _UNITS.items() if name in summary.ranges}
    measured["sunk"] = measured.get("pack_voltage") or measured.get("lowest_cell", "")
    whys = [one.why for one in summary.kind]
    if summary.ranges.get("state_of_charge", (100,))[0] < NEARLY_FULL and "highest_cell" in measured:
        whys = ["full-cells" if why == "full" else why for why in whys]
    reasons = dict.fromkeys(_REASONS[why][0].format_map(measured) for why in whys) if all(whys) else {}
    text = f" because {listed(words, 2)}," if (words := list(filter(None, reasons))) else ""
    if "state_of_charge" in summary.ranges:
        text += f" at a charge of {summary.quote('state_of_charge', '%')}"
        text += f" and {measured['coldest']}," if not words and "coldest" in measured else ","
    return text


def _advice(summary: Summary) -> str:
    reasons = [one.why for one in summary.kind]
    if summary.level == "info" and summary.kind[0].by == "stop" and (None in reasons or reasons[1:] == ["unknown"]):
        return "That was brief, or as it started up."
    if None in reasons or reasons == ["unknown", "unknown"]:
        return _UNEXPLAINED[summary.kind[0].by]
    return _REASONS[min(reasons, key=lambda why: (why not in _FAULTS, why in _AT_ITS_END))][1]


class Requests(Rule):
    def begin(self) -> None:
        self._forced, self._full = self.tracker(lambda _: "info"), self.tracker(lambda _: "info")

    def watch(self, cycles: Cycles) -> None:
        self._forced.watch(cycles, cycles["forced_by"], "state_of_charge")
        full = cycles.each(lambda is_on: "full_charge_request" if is_on else None, "full_charge_request")
        self._full.watch(cycles, full, "state_of_charge")

    def findings(self, ending: Ending) -> Iterator[Finding]:
        for tracker, kind, why in (
            (self._forced, "forced", "to keep it from running flat"),
            (self._full, "full", "so that it can balance its cells and correct its state of charge"),
        ):
            for summary in tracker.summaries(ending.time):
                what = f"The battery asked for a {kind} charge"
                if "state_of_charge" in summary.ranges:
                    what += f" at {summary.quote('state_of_charge', '%')},"
                advice = f"An inverter that obeys will charge it, from the grid if need be, {why}."
                yield self.finding(summary, "request", what, advice, summary.kind)
