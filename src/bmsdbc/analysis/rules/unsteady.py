"""`oscillation` and `two-senders`: values that keep flipping, as one battery or two would make them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

from bmsdbc.analysis.episodes import Episodes
from bmsdbc.analysis.findings import Finding
from bmsdbc.analysis.rule import Ending, Rule
from bmsdbc.analysis.rules.flips import Flips, Run, Step
from bmsdbc.analysis.rules.fullness import FULL
from bmsdbc.battery.cycles import Cycles
from bmsdbc.battery.device import FORCE_FLAGS, Device
from bmsdbc.battery.systems import System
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


@dataclass
class _Runs:
    """Several of one signal."""

    episodes: Episodes = field(default_factory=Episodes)
    turns: int = 0
    values: set[Any] = field(default_factory=set)

    def add(self, run: Run) -> None:
        self.episodes.add(run.start, run.end)
        self.turns += run.turns
        self.values = {min(self.values | {run.low}), max(self.values | {run.high})}

    def between(self, device: Device, name: str) -> str:
        low, high = (device.signal(name).format(value) for value in (min(self.values), max(self.values)))
        return f"between {low} and {high}"


class Oscillation(Rule):
    def __init__(self, system: System, device: Device) -> None:
        super().__init__(system, device)
        self._flips = {name: Flips(step, OSCILLATES_AFTER, seconds=TURNS_WITHIN) for name, step in _ORDERS.items()}
        self._runs: dict[tuple[str, str], _Runs] = defaultdict(_Runs)

    def watch(self, cycles: Cycles) -> None:
        def is_full(number: int) -> bool:
            return (cycles.value_at("state_of_charge", number) or 0) >= FULL

        for name, flips in self._flips.items():
            if cycles.timed and not self.device.is_module and (carrier := cycles.carrier(name)):
                self._keep(name, flips.see(carrier, name, is_full))

    def _keep(self, name: str, runs: Iterable[Run]) -> None:
        for run in runs:
            is_gentle = name == "charge_current_limit" and abs(run.high) <= BALANCING_AMPERES
            is_slow = (run.end - run.start) / (run.turns - 1) >= BALANCING_DWELL - 1
            is_balancing = name.startswith("charge") and run.context == {True} and (is_gentle or is_slow)
            self._runs[name, "info" if is_balancing else "warning"].add(run)

    def pause(self, time: float) -> None:
        for name, flips in self._flips.items():
            self._keep(name, flips.close())

    def findings(self, ending: Ending) -> Iterator[Finding]:
        self.pause(ending.time)
        for (name, level), runs in self._runs.items():
            what = f"{name} flipped {runs.turns:,} times {runs.between(self.device, name)},"
            advice = (
                "The inverter starts and stops with it. The BMS's thresholds for on and off are too close together: "
                "widen them, or have the limit taper."
            )
            if level == "info":
                advice = "That is common while a full battery balances its cells."
            yield runs.episodes.finding("oscillation", level, what, advice, self.route(name), name)


class TwoSenders(Rule):
    """It takes two signs: a state that flips and one more value, or any value that flips at the pace of two."""

    def __init__(self, system: System, device: Device) -> None:
        super().__init__(system, device)
        self._flips = {name: Flips(step, SENDERS_AFTER, SENDERS_WITHIN) for name, step in (_STATE | _SETTINGS).items()}
        self._flips["pack_current"] = Flips(_by(2), NOISE_AFTER, frames=1)
        self._runs: dict[str, _Runs] = defaultdict(_Runs)
        self._paced: set[str] = set()

    def watch(self, cycles: Cycles) -> None:
        for name, flips in self._flips.items():
            if not (carrier := cycles.carrier(name)) or not carrier.readings:
                continue
            seconds = carrier.times[-1] - carrier.times[0]
            # Following a noisy current is slow, and at the pace of one sender it could prove nothing.
            if name != "pack_current" or self._pace(name, len(carrier.times), seconds) >= TWICE_AS_OFTEN:
                self._keep(name, flips.see(carrier, name))

    def _pace(self, name: str, frames: int, seconds: float) -> float:
        """As a multiple of the documented one."""
        return frames * self.route(name).message.cycle_time / seconds if seconds > 0 else 0

    def _keep(self, name: str, runs: Iterable[Run]) -> None:
        for run in runs:
            self._runs[name].add(run)
            frames, seconds = run.last - run.first, run.end - run.start
            pace = self._pace(name, frames, seconds)
            is_uneven = abs(run.dwell[True] - run.dwell[False]) > UNEVEN * seconds and frames < run.turns * (1 + UNEVEN)
            if (pace >= MORE_OFTEN or is_uneven) if name in _STATE else (pace >= TWICE_AS_OFTEN and is_uneven):
                self._paced.add(name)

    def pause(self, time: float) -> None:
        for name, flips in self._flips.items():
            self._keep(name, flips.close())

    def findings(self, ending: Ending) -> Iterator[Finding]:
        self.pause(ending.time)
        names = [name for name in self._flips if name in self._runs]
        if self._paced or (len(names) > 1 and names[0] in _STATE):
            first = self._runs[names[0]]
            what = f"Two batteries send the same IDs: {names[0]} kept flipping {first.between(self.device, names[0])}"
            advice = f"So did {listed(names[1:], 3)}. " if names[1:] else ""
            advice += (
                "The inverter takes them for one. Only one master may be on its bus: link the others to that one, "
                "and check their address switches."
            )
            yield first.episodes.finding("two-senders", "error", what, advice, self.route(names[0]))
