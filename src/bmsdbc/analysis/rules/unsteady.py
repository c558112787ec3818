"""`oscillation` and `two-senders`: values that keep flipping, as one battery or two would make them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from operator import sub
from typing import Any

from bmsdbc.analysis.episodes import Summary, widen
from bmsdbc.analysis.findings import Finding, frame_name
from bmsdbc.analysis.fullness import FULL
from bmsdbc.analysis.rule import Ending, Rule
from bmsdbc.analysis.rules.flips import Flipping, Flips, Step
from bmsdbc.battery.arrivals import Arrivals
from bmsdbc.battery.cycles import Cycles
from bmsdbc.battery.derived import FORCE_FLAGS
from bmsdbc.battery.device import Device
from bmsdbc.battery.pace import SHORTEST_PAUSE
from bmsdbc.battery.stream import changes
from bmsdbc.battery.trust import as_text
from bmsdbc.detection.reading import Reading
from bmsdbc.protocol.vocabulary import number
from bmsdbc.wording import capitalised, how_often, in_words, listed

OSCILLATES_AFTER, TURNS_WITHIN = 6, 300
"""So many turns, each within so many seconds of the last."""
BALANCING_DWELL, BALANCING_AMPERES = 30, 25
"""At the top, a BMS lets a charge in now and then while it balances: for longer than this at a time, or gently."""
SENDERS_AFTER, SENDERS_WITHIN = 8, 12
"""So many turns, each within so many frames of the last: one of two batteries may send far more often."""
MORE_OFTEN, UNEVEN = 1.08, 0.15
"""A slow second sender shows in the pace: it is above the documented one, or the gaps are short and long in turn."""
WINDOW, MOST_SENDERS = 32, 6
"""So many frames of the measurements are judged at a time, for up to so many senders that take turns."""


def _by(amount: float) -> Step:
    return lambda before, after: bool(abs(after - before) >= amount)


def _at_all(before: Any, after: Any) -> bool:
    return True


def _halved(before: float, after: float) -> bool:
    """A limit that tapers, or follows the temperature, moves in smaller steps."""
    low, high = sorted([abs(before), abs(after)])
    return high - low >= max(high / 2, 2)


def _by_a_float_step(before: float, after: float) -> bool:
    return abs(after - before) >= 0.015 * max(before, after)


_FLAGS = ("charge_enable", "discharge_enable", "charge_forbidden", "discharge_forbidden")
_ORDERS: dict[str, Step] = {
    "charge_current_limit": _halved,
    "discharge_current_limit": _halved,
    "charge_voltage_limit": _by_a_float_step,
    **dict.fromkeys([*_FLAGS, *FORCE_FLAGS, "full_charge_request"], _at_all),
}
_STATE: dict[str, Step] = {
    "state_of_charge": _by(2),
    "state_of_health": _by(2),
    "pack_temperature": _by(3),
    "module_count": _at_all,
    "manufacturer": _at_all,
}
"""What one battery cannot flip from frame to frame."""
_APART = {"pack_temperature": 0.5, "pack_voltage": 0.08}
"""By so much, two batteries' measurements are told apart."""
_SETTINGS = dict.fromkeys([*_ORDERS, "discharge_voltage_limit"], _at_all)


class _Flippings(Summary):
    turns = 0

    def take(self, name: str, flip: Flipping) -> None:
        self.add(flip.start, flip.end)
        self.turns += flip.turns
        widen(self.ranges, name, flip.low, flip.high)

    def ends(self, device: Device, name: str) -> str:
        low, high = (as_text(device.signal(name), value) for value in self.ranges[name])
        return f"between {low} and {high}"


class Oscillation(Rule):
    def begin(self) -> None:
        self._flips = {name: Flips(step, OSCILLATES_AFTER, seconds=TURNS_WITHIN) for name, step in _ORDERS.items()}
        self._found: dict[tuple[str, str], _Flippings] = defaultdict(_Flippings)

    def watch(self, cycles: Cycles) -> None:
        def is_full(number: int) -> bool:
            return (cycles.value_at("state_of_charge", number) or 0) >= FULL

        for name, flips in self._flips.items():
            if cycles.timed and not self.device.is_module and (source := cycles.source(name)):
                self._keep(name, flips.see(source, name, is_full))

    def _keep(self, name: str, found: Iterable[Flipping]) -> None:
        for flip in found:
            is_gentle = name == "charge_current_limit" and abs(flip.high) <= BALANCING_AMPERES
            is_slow = (flip.end - flip.start) / (flip.turns - 1) >= BALANCING_DWELL - 1
            is_balancing = name.startswith("charge") and flip.context == {True} and (is_gentle or is_slow)
            self._found[name, "info" if is_balancing else "warning"].take(name, flip)

    def pause(self, time: float) -> None:
        for name, flips in self._flips.items():
            self._keep(name, flips.close())

    def findings(self, ending: Ending) -> Iterator[Finding]:
        self.pause(ending.time)
        for (name, level), found in self._found.items():
            what = f"{capitalised(in_words(name))} flipped {found.turns:,} times {found.ends(self.device, name)},"
            advice = (
                "The inverter starts and stops with it. The BMS's thresholds for on and off are too close together: "
                "widen them, or have the limit taper."
            )
            if level == "info":
                advice = "That is common while a full battery balances its cells."
            yield found.finding("oscillation", level, what, advice, self.device.routes[name], name)


class TwoSenders(Rule):
    """It takes two signs: a state that flips and one more value, or the pace of several senders."""

    def begin(self) -> None:
        self._flips = {name: Flips(step, SENDERS_AFTER, SENDERS_WITHIN) for name, step in (_STATE | _SETTINGS).items()}
        self._found: dict[str, _Flippings] = defaultdict(_Flippings)
        self._is_paced = False
        self._frames: list[tuple[float, Reading]] = []
        self._turns, self._senders, self._differ = Summary(), 2, False

    def watch(self, cycles: Cycles) -> None:
        for name, flips in self._flips.items():
            if source := cycles.source(name):
                self._keep(name, flips.see(source, name))
        if cycles.timed and (source := cycles.source("pack_voltage")) and not _outruns(source, cycles):
            (shortest, longest), period = source.spacing, max(source.stream.route.message.cycle_time, 1)
            if len(source.times) > WINDOW and 2 * shortest > 1.1 * period and longest < 1.25 * shortest:
                self._frames = []  # one even sender, which spares the closer look
                return
            self._frames += zip(source.times, source.readings, strict=True)
            whole = len(self._frames) - len(self._frames) % WINDOW
            for start in range(0, whole, WINDOW):
                self._judge(self._frames[start : start + WINDOW])
            del self._frames[:whole]

    def _judge(self, frames: list[tuple[float, Reading]]) -> None:
        if count := _senders_in_turn(frames):
            start, end = frames[0][0], self._turns.end
            self._turns.add(end if end and start - end < SHORTEST_PAUSE else start, frames[-1][0], joined=True)
            self._senders = max(self._senders, count)
            self._differ |= _differ([reading.data for _, reading in frames])

    def _keep(self, name: str, found: Iterable[Flipping]) -> None:
        for flip in found:
            self._found[name].take(name, flip)
            frames, seconds = flip.last - flip.first, flip.end - flip.start
            is_fast = seconds > 0 and frames * self.device.routes[name].message.cycle_time >= MORE_OFTEN * seconds
            is_uneven = abs(flip.dwell[True] - flip.dwell[False]) > UNEVEN * seconds
            self._is_paced |= name in _STATE and (is_fast or (is_uneven and frames < flip.turns * (1 + UNEVEN)))

    def pause(self, time: float) -> None:
        self._frames = []
        for name, flips in self._flips.items():
            self._keep(name, flips.close())

    def findings(self, ending: Ending) -> Iterator[Finding]:
        self.pause(ending.time)
        names = [name for name in self._flips if name in self._found]
        what = f"{'Two' if self._senders == 2 else self._senders} batteries send the same IDs"
        advice = (
            "The inverter takes them for one. Only one master may be on its bus: link the others to that one, and "
            "check their address switches."
        )
        if names and (self._is_paced or self._turns.count or (len(names) > 1 and names[0] in _STATE)):
            first = self._found[names[0]]
            what += f": {in_words(names[0])} kept flipping {first.ends(self.device, names[0])}"
            advice = f"So did {listed([in_words(name) for name in names[1:]], 3)}. {advice}" if names[1:] else advice
            yield first.finding("two-senders", "error", what, advice, self.device.routes[names[0]])
        elif self._turns.count:
            route = self.device.routes["pack_voltage"]
            what += f": the frame {frame_name(route)} came {how_often(self._senders)} in each cycle, "
            what += "with different values," if self._differ else "with the same values,"
            advice += "" if self._differ else " If there is only one battery, it sends twice, which does no harm."
            yield self._turns.finding("two-senders", "error" if self._differ else "warning", what, advice, route)


def _outruns(source: Arrivals, cycles: Cycles) -> bool:
    """A second battery would send its state of charge too. One battery may send its measurements more often."""
    other = cycles.source("state_of_charge")
    if not other or other.stream.route.message.cycle_time != source.stream.route.message.cycle_time:
        return False
    return source.stream.pace.count > 1.5 * other.stream.pace.count + MOST_SENDERS


def _senders_in_turn(frames: list[tuple[float, Reading]]) -> int:
    """How many there are, or 0. Each keeps its own period, while they differ in their moment or their values."""
    times, message = [time for time, _ in frames], frames[0][1].route.message
    gaps, differ = list(map(sub, times[1:], times)), _differ([reading.data for _, reading in frames])
    if message.reply_to:  # several answer at once, while one may be asked at any pace
        is_uneven = differ and min(gaps) < 0.2 < max(gaps)
    else:  # a logger may write a frame twice
        is_uneven = max(gaps) >= 1.25 * min(gaps) and min(gaps) > (0 if differ else 0.06)
    measured = {name: [number(reading.signals.get(name)) or 0 for _, reading in frames] for name in _APART if differ}
    in_turn = {name: own for name, own in measured.items() if max(own) - min(own) >= _APART[name] and _differ(own)}
    for count in range(2, MOST_SENDERS + 1) if is_uneven or in_turn else ():
        rounds = list(map(sub, times[count:], times))
        if max(rounds) - min(rounds) > 0.1 * max(rounds):
            continue
        periods = (message.cycle_time, 1, 2) if is_uneven else (message.cycle_time, 1)
        if any(abs(rounds[0] - period) <= 0.1 * period for period in periods):
            steps = (abs(step) / _APART[name] for name, own in in_turn.items() for step in map(sub, own[count:], own))
            return count if is_uneven or max(steps) < 0.5 else 0
        if is_uneven:
            break  # one sender, on a coarse clock
    return 0


def _differ(values: list[Any]) -> bool:
    """Whether most are other than the one before."""
    return 2 * len(changes(values)) > len(values)
