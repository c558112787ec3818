"""`voltage-limit`: a voltage limit that keeps the battery from being used, or has it emptied."""

from collections import deque
from collections.abc import Iterator

from bmsdbc.analysis.bounds import EMPTY_UP_TO, stopped_by
from bmsdbc.analysis.episodes import Episode
from bmsdbc.analysis.findings import Finding
from bmsdbc.analysis.fullness import NEARLY_FULL, has_full_cell
from bmsdbc.analysis.rule import Ending, Rule
from bmsdbc.battery.arrivals import Column
from bmsdbc.battery.cycles import Cycles
from bmsdbc.battery.stream import changes
from bmsdbc.detection.plausibility import LOWEST_PACK_VOLTAGE
from bmsdbc.detection.trend import FLOWING

LIMIT, FLOOR = "charge_voltage_limit", "discharge_voltage_limit"
NO_ROOM = 0.002
"""A limit within this share of the pack's voltage, 0.1 V in 50, drives no current."""
LASTS = {"zero": 3, "no-room": 15, "dropped": 5}
"""Seconds."""
FOLLOWS_WITHIN = 15
"""Seconds. A discharge that begins so soon after the limit fell is taken for its effect."""
HOUSEHOLD_WATTS = 1000
"""Less may be just the house, which the battery feeds once the inverter has stopped charging it."""
_ADVICE = {
    "zero": "An inverter takes that for its target, and may empty the battery to reach it. To stop a charge, a BMS "
    "should keep its voltage limit and set the current limit to 0 A.",
    "no-room": "An inverter does not charge beyond that limit. Check the number of cells and the charge voltage that "
    "are set in the BMS.",
    "dropped": "Some inverters discharge, even into the grid, to bring the pack down to its limit. Raise the float "
    "voltage in the BMS, or have it lowered slowly.",
}


class VoltageLimit(Rule):
    def begin(self) -> None:
        self._faults = self.tracker(self._grade)
        self._floor = self.tracker(lambda episode: "warning" if episode.lasts(LASTS["no-room"]) else None)
        self._drops: deque[float] = deque(maxlen=10_000)
        """When the limit fell below a pack that was not discharging."""
        self._was_calm = False
        self._limit: float | None = None

    def watch(self, cycles: Cycles) -> None:
        if self.device.is_module or not cycles.sources(LIMIT):
            return
        if any(low := cycles.each(_is_at_the_floor, "pack_voltage", FLOOR)):
            low = cycles.each(_is_kept_in, low, "state_of_charge", "direction", stopped_by(cycles, "discharge"))
        self._floor.watch(cycles, low, FLOOR, "pack_voltage", "state_of_charge")
        room = cycles.each(_room, "pack_voltage", LIMIT)
        self._note_drops(cycles, room)
        faults: Column = [None] * len(room)
        if set(room) - {"enough", None}:
            wants = cycles.each(_wants_charge, "state_of_charge", "highest_cell", stopped_by(cycles, "charge"))
            trickles = cycles.each(_is_trickle, "amperes", "charge_allowed")
            faults = cycles.each(_fault, room, wants, "direction", trickles)
        self._faults.watch(cycles, faults, LIMIT, "pack_voltage", "state_of_charge", "amperes")

    def _note_drops(self, cycles: Cycles, room: Column) -> None:
        def is_calm(row: int) -> bool:
            return bool(room[row] != "below" and cycles["direction"][row] != -1)

        limits = cycles[LIMIT]
        for row in 0, *changes(limits):
            before, was_calm = (limits[row - 1], is_calm(row - 1)) if row else (self._limit, self._was_calm)
            if was_calm and before and limits[row] and limits[row] < before and room[row] == "below":
                self._drops.append(cycles.times[row])
        self._limit, self._was_calm = limits[-1], is_calm(-1)

    def _grade(self, episode: Episode) -> str | None:
        if not episode.lasts(LASTS[episode.kind]) or episode.is_start_up:
            return None
        if episode.kind != "dropped":
            return "error" if episode.kind == "zero" else "warning"
        if not any(0 <= episode.start - time <= FOLLOWS_WITHIN for time in self._drops):
            return None
        return (
            "warning" if episode.ranges["amperes"][1] * episode.ranges["pack_voltage"][0] > HOUSEHOLD_WATTS else "info"
        )

    def findings(self, ending: Ending) -> Iterator[Finding]:
        for summary in self._floor.summaries(ending.time):
            what = f"The discharge voltage limit was {summary.quote(FLOOR, 'V')}, which left no room to discharge "
            what += f"a pack at {summary.quote('pack_voltage', 'V')} and {summary.quote('state_of_charge', '%')},"
            advice = "An inverter does not discharge below that limit. Check it, and the number of cells, in the BMS."
            yield self.finding(summary, "voltage-limit", what, advice, FLOOR)
        for summary in self._faults.summaries(ending.time):
            what = f"The charge voltage limit was {summary.quote(LIMIT, 'V')}"
            if summary.kind == "no-room":
                pack = f"{summary.quote('pack_voltage', 'V')} and only {summary.quote('state_of_charge', '%')}"
                what += f", which left no room to charge a pack at {pack},"
            elif summary.kind == "dropped":
                what = f"The charge voltage limit fell to {summary.quote(LIMIT, 'V')}, below the pack's "
                what += f"{summary.quote('pack_voltage', 'V')}, and a discharge followed, of up to "
                what += f"{summary.ranges['amperes'][1]:g} A"
            tag = f"voltage-limit-{summary.kind}"
            yield self.finding(summary, "voltage-limit", what, _ADVICE[summary.kind], LIMIT, tag)


def _is_at_the_floor(volts: float | None, floor: float | None) -> bool:
    return bool(volts and floor and volts < floor * (1 + NO_ROOM))


def _is_kept_in(is_at_the_floor: bool, percent: float | None, direction: int | None, stop: str | None) -> bool:
    return bool(is_at_the_floor and percent is not None and percent > EMPTY_UP_TO and direction == 0 and not stop)


def _is_trickle(amperes: float | None, allowed: float | None) -> bool:
    return amperes is not None and amperes < max(FLOWING, (allowed or 0) / 30)


def _room(volts: float | None, limit: float | None) -> str | None:
    if limit is not None and limit < LOWEST_PACK_VOLTAGE / 10:  # some send 0.1 V for 0
        return "zero"
    if not volts or not limit:
        return None
    if limit < volts * (1 - NO_ROOM):
        return "below"
    return "enough" if limit > volts * (1 + NO_ROOM) else "none"


def _wants_charge(percent: float | None, highest: float | None, ban: str | None) -> bool:
    """A battery that forbids charging needs no room for it."""
    return percent is not None and percent < NEARLY_FULL and not has_full_cell(percent, highest) and not ban


def _fault(room: str | None, wants_charge: bool, direction: int | None, is_idle: bool) -> str | None:
    if room == "zero":
        return "zero"
    if room in ("none", "below") and wants_charge and (is_idle or direction == -1):
        return "no-room"
    return "dropped" if room == "below" and direction == -1 else None
