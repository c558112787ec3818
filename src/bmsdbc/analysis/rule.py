"""What a rule is. Each device gets its own instance of every rule for its kind."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from operator import itemgetter

from bmsdbc.analysis.episodes import Grade, Summary, Tracker
from bmsdbc.analysis.findings import Finding, tagged
from bmsdbc.analysis.inverter import Inverter
from bmsdbc.battery.arrivals import Arrivals
from bmsdbc.battery.cycles import Cycles
from bmsdbc.battery.device import Device
from bmsdbc.battery.history import Block
from bmsdbc.battery.pace import Interval
from bmsdbc.battery.systems import System
from bmsdbc.detection.reading import Reading


@dataclass(frozen=True)
class Ending:
    """What is known only when the whole log has been read."""

    time: float
    """When the system ended. NaN is no time."""
    inverter: Inverter
    logger_may_pause: bool
    """Whether a gap in all frames at once points to the logger rather than to the battery."""
    errors: Sequence[Interval]
    """The times in which there were error frames."""


class Rule:
    """It sees the log once, block by block, and keeps a bounded amount about it."""

    def __init__(self, system: System, device: Device) -> None:
        self.system, self.device = system, device
        self._trackers: list[Tracker] = []
        self._heard: dict[Device, Cycles] = {}
        self.begin()

    def begin(self) -> None:
        """Set up what it keeps."""

    def see(self, block: Block) -> None:
        self._heard = block.systems.get(self.system, {})
        if cycles := self._heard.get(self.device):
            self.watch(cycles)
        self._heard = {}

    def heard_in(self, block: Block) -> list[Arrivals]:
        """The device's frames that came in it."""
        cycles = block.systems.get(self.system, {}).get(self.device)
        return [one for one in cycles.arrivals if one.readings] if cycles else []

    def beside(self, cycles: Cycles, device: Device) -> Cycles:
        """Another device of its system, in the rows that `watch` was given."""
        if device in self._heard:
            return cycles.beside(device, self._heard[device].arrivals)
        return cycles.beside(device, [Arrivals(stream, [], [], []) for stream in device.streams])

    def watch(self, cycles: Cycles) -> None:
        """The device's part of a block, if it was heard in it."""

    def pause(self, time: float) -> None:
        """The log breaks off here, and goes on at another time. Nothing is known about what lies between."""
        for tracker in self._trackers:
            tracker.close()

    def findings(self, ending: Ending) -> Iterable[Finding]:
        """Called once, at the end."""
        return []

    def tracker(self, grade: Grade, bridge: float = 0) -> Tracker:
        self._trackers.append(Tracker(grade, bridge))
        return self._trackers[-1]

    def finding(self, summary: Summary, rule: str, what: str, advice: str, signal: str, *tags: str) -> Finding:
        """On the frame that the signal came in."""
        return tagged(summary.finding(rule, summary.level, what, advice, self.device.routes[signal], signal), *tags)


def in_order(several: Iterable[Arrivals]) -> Iterator[tuple[float, Reading]]:
    """Frame by frame, for the rules that follow a dialogue."""
    frames = itertools.chain(*(zip(one.numbers, one.times, one.readings, strict=True) for one in several))
    return map(itemgetter(1, 2), sorted(frames, key=itemgetter(0)))
