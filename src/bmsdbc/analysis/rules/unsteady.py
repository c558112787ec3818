"""`oscillation` and `two-senders`: values that keep flipping, as one battery or two would make them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

from bmsdbc.analysis.episodes import Summary, widen
from bmsdbc.analysis.findings import Finding
from bmsdbc.analysis.rule import Ending, Rule
from bmsdbc.analysis.rules.flips import Flipping, Flips, Step
from bmsdbc.analysis.rules.fullness import FULL
from bmsdbc.battery.cycles import Cycles
from bmsdbc.battery.derived import FORCE_FLAGS
from bmsdbc.battery.device import Device
from bmsdbc.battery.trust import as_text
from bmsdbc.wording import listed

OSCILLATES_AFTER, TURNS_WITHIN = 6, 300
"""So many turns, each within so many seconds of the last."""
BALANCING_DWELL, BALANCING_AMPERES = 30, 25
"""At the top, a BMS lets a charge in now and then while it balances: for longer than this at a time, or gently."""
SENDERS_AFTER, SENDERS_WITHIN = 8, 12
"""So many turns, each within so many frames of the last: one of two batteries may send far more often."""
NOISE_AFTER = 30
"""A current must turn in so many frames on end, as noise makes it turn often."""
MORE_OFTEN, TWICE_AS_OFTEN, UNEVEN = 1.08, 1.6, 0.15
"""Two senders show in the pace: it is above the documented one, and the gaps are short and long in turn."""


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
_SETTINGS = dict.fromkeys([*_ORDERS, "discharge_voltage_limit"], _at_all)


class _Flippings(Summary):
    turns = 0

    def take(self, name: str, flip: Flipping) -> None:
        self.add(flip.start, flip.end)
        self.turns += flip.turns
        widen(self.ranges, name, flip.low, flip.high)

    def between(self, device: Device, name: str) -> str:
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
            what = f"{name} flipped {found.turns:,} times {found.between(self.device, name)},"
            advice = (
                "The inverter starts and stops with it. The BMS's thresholds for on and off are too close together: "
                "widen them, or have the limit taper."
            )
            if level == "info":
                advice = "That is common while a full battery balances its cells."
            yield found.finding("oscillation", level, what, advice, self.device.routes[name], name)


class TwoSenders(Rule):
    """It takes two signs: a state that flips and one more value, or any value that flips at the pace of two."""

    def begin(self) -> None:
        self._flips = {name: Flips(step, SENDERS_AFTER, SENDERS_WITHIN) for name, step in (_STATE | _SETTINGS).items()}
        self._flips["pack_current"] = Flips(_by(2), NOISE_AFTER, frames=1)
        self._found: dict[str, _Flippings] = defaultdict(_Flippings)
        self._paced: set[str] = set()

    def watch(self, cycles: Cycles) -> None:
        for name, flips in self._flips.items():
            if not (source := cycles.source(name)):
                continue
            seconds = source.times[-1] - source.times[0]
            # Following a noisy current is slow, and at the pace of one sender it could prove nothing.
            if name != "pack_current" or self._pace(name, len(source.times), seconds) >= TWICE_AS_OFTEN:
                self._keep(name, flips.see(source, name))

    def _pace(self, name: str, frames: int, seconds: float) -> float:
        """As a multiple of the documented one."""
        return frames * self.device.routes[name].message.cycle_time / seconds if seconds > 0 else 0

    def _keep(self, name: str, found: Iterable[Flipping]) -> None:
        for flip in found:
            self._found[name].take(name, flip)
            frames, seconds = flip.last - flip.first, flip.end - flip.start
            pace = self._pace(name, frames, seconds)
            is_uneven = abs(flip.dwell[True] - flip.dwell[False]) > UNEVEN * seconds and frames < flip.turns * (
                1 + UNEVEN
            )
            if (pace >= MORE_OFTEN or is_uneven) if name in _STATE else (pace >= TWICE_AS_OFTEN and is_uneven):
                self._paced.add(name)

    def pause(self, time: float) -> None:
        for name, flips in self._flips.items():
            self._keep(name, flips.close())

    def findings(self, ending: Ending) -> Iterator[Finding]:
        self.pause(ending.time)
        names = [name for name in self._flips if name in self._found]
        if self._paced or (len(names) > 1 and names[0] in _STATE):
            first = self._found[names[0]]
            what = f"Two batteries send the same IDs: {names[0]} kept flipping {first.between(self.device, names[0])}"
            advice = f"So did {listed(names[1:], 3)}. " if names[1:] else ""
            advice += (
                "The inverter takes them for one. Only one master may be on its bus: link the others to that one, "
                "and check their address switches."
            )
            yield first.finding("two-senders", "error", what, advice, self.device.routes[names[0]])
