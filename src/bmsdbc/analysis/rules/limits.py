"""`limit-exceeded` and `request-ignored`: whether the inverter does as the battery says."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from bmsdbc.analysis.bounds import Widest
from bmsdbc.analysis.episodes import Episode, Summary
from bmsdbc.analysis.findings import Finding
from bmsdbc.analysis.fullness import EMPTY, NEARLY_FULL
from bmsdbc.analysis.rule import Ending, Rule
from bmsdbc.battery.cycles import Cycles
from bmsdbc.detection.trend import FLOWING
from bmsdbc.wording import in_words

VOLTAGE_SLACK = 0.01
JUST_FILLED, FLOAT_DROP = 90, 0.1
"""From this state of charge on, a pack may still have the voltage of its charge: up to this share above its float."""
FORCE_CHARGE_WITHIN, FORCED_AMPERES = 60, 0.5
_SIDES = {"charge_voltage_limit": 1, "discharge_voltage_limit": -1}
_OBEY = "Check that the inverter is set to obey the BMS, and look for other chargers or loads."


class _Breach(NamedTuple):
    flow: str
    """`charge`, `discharge`, or `either` where the direction is not known."""
    signal: str
    """The limit or the flag."""


class Limits(Rule):
    """It looks only at the cycles in which the current was sent, so that no limit is held against an older one."""

    def begin(self) -> None:
        self._currents = self.tracker(self._grade)
        self._forced = self.tracker(lambda episode: "warning" if episode.seconds > FORCE_CHARGE_WITHIN else None)
        self._voltages = {name: self.tracker(self._grade) for name in _SIDES}
        self._widest = {name: Widest(side) for name, side in _SIDES.items()}

    def _grade(self, episode: Episode) -> str | None:
        return "warning" if episode.seconds > self.system.definition.overload_time else None

    def watch(self, cycles: Cycles) -> None:
        if not cycles.timed or not (rows := cycles.measured()):
            return
        too_much = partial(_too_much, 1 + self.system.definition.overload_percent / 100)
        rules = ("charge_stop", "charge_allowed", "discharge_stop", "discharge_allowed")
        breaches = rows.each(too_much, "amperes", "direction", *rules)
        self._currents.watch(rows, breaches, "amperes", "charge_allowed", "discharge_allowed", "state_of_charge")
        forced = rows["forced_by"]
        self._forced.watch(rows, rows.each(_unfed, forced, "amperes", "charging_current") if any(forced) else forced)
        for name, side in _SIDES.items():
            widest = self._widest[name].of(rows[name])
            beyond = rows.each(partial(_is_past, side), "pack_voltage", name)
            if any(beyond):  # seldom, which spares the closer look
                values = "pack_voltage", name, widest, "direction", "state_of_charge"
                beyond = rows.each(partial(_is_beyond, side), *values)
            self._voltages[name].watch(rows, beyond, "pack_voltage", name)

    def findings(self, ending: Ending) -> Iterator[Finding]:
        for summary in self._currents.summaries(ending.time):
            yield self._current_finding(summary)
        for summary in self._forced.summaries(ending.time):
            what = "The battery asked for a forced charge and got none"
            advice = "Check that the inverter is set to obey the BMS, and that it may charge from the grid."
            yield self.finding(summary, "request-ignored", what, advice, summary.kind, "not-charged")
        for name, tracker in self._voltages.items():
            for summary in tracker.summaries(ending.time):
                word, worst = ("above", 1) if _SIDES[name] > 0 else ("below", 0)
                volts = summary.ranges["pack_voltage"][worst]
                what = f"The voltage, at worst {volts:g} V, was {word} {in_words(name)} of {summary.quote(name, 'V')}"
                yield self.finding(summary, "limit-exceeded", what, _OBEY, name, "voltage-exceeded")

    def _current_finding(self, summary: Summary) -> Finding:
        (flow, name), most = summary.kind, f"up to {summary.ranges['amperes'][1]:g} A"
        rule = "limit-exceeded" if name.endswith("_limit") else "request-ignored"
        if flow == "either":
            what = f"A current of {most} was too high in either direction"
        elif rule == "limit-exceeded":
            what = f"The {flow} current, {most}, was above the limit of {summary.quote(f'{flow}_allowed', 'A')}"
        else:
            what = f"The battery was {flow}d with {most} while it forbade that,"
        advice = _OBEY
        if flow != "either" and self.device.signal("pack_current").sign_is_guessed:
            advice += " The direction of this protocol's current is not confirmed."
        tags = ["current-exceeded", f"{flow}-exceeded"]
        if flow == "charge" and summary.ranges.get("state_of_charge", (0, 0))[1] == 100:
            tags.append("charged-when-full")
        return self.finding(summary, rule, what, advice, name, *tags)


def _too_much(
    tolerance: float,
    amperes: float | None,
    direction: int | None,
    charge_stop: str | None,
    charge_allowed: float | None,
    discharge_stop: str | None,
    discharge_allowed: float | None,
) -> _Breach | None:
    def broken(flow: str, stop: str | None, allowed: float | None) -> _Breach | None:
        if not amperes or amperes <= FLOWING:  # an idle inverter draws a little, and the two sides' sensors disagree
            return None
        if stop:
            return _Breach(flow, stop)
        is_above = allowed is not None and amperes > max(allowed * tolerance, allowed + FLOWING)
        return _Breach(flow, f"{flow}_current_limit") if is_above else None

    if direction == 1:
        return broken("charge", charge_stop, charge_allowed)
    outwards = broken("discharge", discharge_stop, discharge_allowed)
    if direction is None:  # then the current is too high only if it is so either way
        return outwards and broken("charge", charge_stop, charge_allowed) and _Breach("either", outwards.signal)
    return outwards


def _unfed(request: str | None, amperes: float | None, charging: float | None) -> str | None:
    inwards = amperes if charging is None else charging
    return request if inwards is not None and inwards < FORCED_AMPERES else None


def _is_past(side: int, volts: float | None, limit: float | None) -> bool:
    return bool(volts and limit and side * (volts - limit) > 0)


def _is_beyond(
    side: int, volts: float | None, limit: float | None, widest: float, direction: int | None, percent: float | None
) -> bool:
    if not volts or not limit:
        return False
    if direction == side:
        return side * (volts - limit) > VOLTAGE_SLACK * limit
    # With no current to drive it, a full pack rests above its float limit, and an empty one sags, by nobody's fault.
    if percent is None or (percent >= JUST_FILLED if side > 0 else percent <= EMPTY):
        return side * (volts - widest) > FLOAT_DROP * widest
    if side > 0 and percent < NEARLY_FULL and direction is not None:  # that is `voltage-limit`
        return False
    return side * (volts - widest) > 2 * VOLTAGE_SLACK * widest
