"""`blocked` and `request`: what the battery forbids, and what it asks for."""

from collections.abc import Iterator
from typing import NamedTuple

from bmsdbc.analysis.episodes import Episode, Summary
from bmsdbc.analysis.findings import Finding
from bmsdbc.analysis.rule import Ending, Rule
from bmsdbc.analysis.rules.fullness import is_empty, is_full
from bmsdbc.battery.arrivals import Column
from bmsdbc.battery.cycles import Cycles
from bmsdbc.wording import listed

NOTHING = 0.15
"""Amperes. Some emulators send 0.1 for 0, which certain inverters ignore."""
BRIEF = 10
"""Seconds. A shorter stop is told, but is no fault."""
WORKING_TEMPERATURES = {"charge": (5, 45), "discharge": (-10, 50)}
"""Degrees. At these and beyond, batteries stop with no alarm; lithium must not be charged near freezing."""
_COLDEST = ("cell_temperature_min", "pack_temperature", "cell_temperature_max", "bms_temperature")
_HOTTEST = ("cell_temperature_max", "pack_temperature")
_UNKNOWN = "unknown"
_VERBS = {"charge": "charging", "discharge": "discharging"}


class _Ban(NamedTuple):
    flow: str
    signal: str
    excuse: str | None


class Blocked(Rule):
    def begin(self) -> None:
        self._bans = self.tracker(_grade)

    def watch(self, cycles: Cycles) -> None:
        if not self.device.is_module:  # a module stops by itself while the others go on
            bans = cycles.each(
                lambda *both: tuple(filter(None, both)), _bans(cycles, "charge"), _bans(cycles, "discharge")
            )
            self._bans.watch(cycles, bans, "state_of_charge", "charge_allowed", "discharge_allowed")

    def findings(self, ending: Ending) -> Iterator[Finding]:
        for summary in self._bans.summaries(ending.time):
            bans: tuple[_Ban, ...] = summary.kind
            means = [f"{ban.signal} {_state(ban, summary)}" for ban in bans]
            what = f"The battery forbade {' and '.join(_VERBS[ban.flow] for ban in bans)} ({', '.join(means)})"
            if "state_of_charge" in summary.ranges:
                what += f" at a charge of {summary.quote('state_of_charge', '%')}"
            tags = [tag for ban in bans for tag in (f"no-{ban.flow}", ban.signal, ban.excuse) if tag]
            yield self.finding(summary, "blocked", what, _advice(summary), bans[0].signal, *tags)


def _state(ban: _Ban, summary: Summary) -> str:
    if ban.signal.endswith("limit"):
        return summary.quote(f"{ban.flow}_allowed", "A")
    return "off" if ban.signal.endswith("enable") else "on"


def forbidden_by(cycles: Cycles, flow: str) -> Column:
    """The limit or the flag that forbids to `charge` or to `discharge`."""

    def means(stop: str | None, allowed: float | None) -> str | None:
        return f"{flow}_current_limit" if allowed is not None and allowed < NOTHING else stop

    return cycles.each(means, f"{flow}_stop", f"{flow}_allowed")


def _bans(cycles: Cycles, flow: str) -> Column:
    def ban(signal: str | None, at_its_end: bool, percent: float | None, climate: str | None) -> _Ban | None:
        if not signal:
            return None
        if at_its_end:
            return _Ban(flow, signal, "full" if flow == "charge" else "empty")
        return _Ban(flow, signal, climate or (_UNKNOWN if percent is None else None))

    if not any(signals := forbidden_by(cycles, flow)):
        return signals
    if flow == "charge":
        at_its_end = cycles.each(is_full, "state_of_charge", "highest_cell", "pack_voltage", "charge_voltage_limit")
    else:
        empty = cycles.each(is_empty, "state_of_charge", "lowest_cell", "pack_voltage", "discharge_voltage_limit")
        at_its_end = cycles.each(lambda is_so, request: is_so or bool(request), empty, "forced_by")
    return cycles.each(ban, signals, at_its_end, "state_of_charge", _climate(cycles, flow))


def _climate(cycles: Cycles, flow: str) -> Column:
    def climate(low: float | None, high: float | None) -> str | None:
        coldest, hottest = WORKING_TEMPERATURES[flow]
        if low is not None and low <= coldest:
            return "cold"
        return "hot" if high is not None and high >= hottest else None

    def best(names: tuple[str, ...]) -> Column:
        known = map(cycles.uncertain_too, names)
        return cycles.each(lambda *values: next((value for value in values if value is not None), None), *known)

    return cycles.each(climate, best(_COLDEST), best(_HOTTEST))


def _grade(episode: Episode) -> str | None:
    excuses = [ban.excuse for ban in episode.kind]
    if episode.rows == 1 and episode.from_the_start and not episode.unfinished:
        return None  # the log began within a cycle
    if not episode.lasts(BRIEF) or episode.is_start_up or (all(excuses) and excuses != [_UNKNOWN, _UNKNOWN]):
        return "info"
    return "error" if len(excuses) > 1 else "warning"


def _advice(summary: Summary) -> str:
    excuses = list(dict.fromkeys(ban.excuse for ban in summary.kind))
    if summary.level != "info":
        return (
            "Neither its charge nor its temperature explains that, and the inverter is bound to obey. Look in the "
            "BMS's own app for a switch that is off, an open relay, a module that it has lost, or a limit set to 0."
        )
    if None in excuses or (summary.kind[1:] and excuses == [_UNKNOWN]):
        return "That was brief, or as it started up."
    if _UNKNOWN in excuses:
        return "Without its state of charge, there is no telling whether that is normal."
    return f"That is normal, as it was {listed(excuses, 2)}."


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
                what = f"The battery asked for a {kind} charge ({summary.kind})"
                if "state_of_charge" in summary.ranges:
                    what += f" at {summary.quote('state_of_charge', '%')}"
                advice = f"An inverter that obeys will charge it, from the grid if need be, {why}."
                yield self.finding(summary, "request", what, advice, summary.kind)
