"""What each ID of a log is like, in a bounded amount of memory, to be held against another log."""

import itertools
import math
import statistics
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from operator import sub

from bmsdbc.battery.history import Block, Break
from bmsdbc.detection.log_decoder import MAX_UNKNOWN_IDS
from bmsdbc.detection.reading import Route
from bmsdbc.frame import FrameKey
from bmsdbc.protocol.model import Signal
from bmsdbc.protocol.vocabulary import Value, number

SAMPLE = 400


@dataclass
class Sent:
    """The frames of one ID."""

    first: int
    last: int = 0
    """Their places in the log."""
    route: Route | None = None
    lengths: Counter[int] = field(default_factory=Counter)
    gaps: list[float] = field(default_factory=list)
    payloads: list[bytes] = field(default_factory=list)
    """The first few."""
    columns: dict[int, set[int]] = field(default_factory=lambda: defaultdict(set))
    """The values of each byte."""
    values: dict[Signal, set[Value]] = field(default_factory=lambda: defaultdict(set))
    """Of numbers, only the lowest and the highest."""

    @property
    def count(self) -> int:
        return self.lengths.total()

    @property
    def paces(self) -> tuple[float, float] | None:
        """The median gap, which a pause does not move, and the mean, which bursts and coarse times do not."""
        return (statistics.median(self.gaps), statistics.fmean(self.gaps)) if len(self.gaps) > 2 else None

    def add(self, payloads: list[bytes]) -> None:
        self.lengths.update(map(len, payloads))
        self.payloads += payloads[: SAMPLE - len(self.payloads)]
        for data in dict.fromkeys(payloads):
            for place, byte in enumerate(data):
                self.columns[place].add(byte)
            if self.route:
                for name, value in self.route.read(data).signals.items():
                    self.values[self.route.message.signals[name]].add(value)
        for signal, values in self.values.items():
            own = numbers_in(values)
            self.values[signal] = {*sorted(values.difference(own), key=str)[:SAMPLE], *own[:1], *own[-1:]}


def numbers_in(values: Iterable[Value]) -> list[float]:
    return sorted(one for value in values if (one := number(value)) is not None)


class Profile:
    """Give its `see` to the `Checker`. An ID that the log `like` has too is read as it was there."""

    def __init__(self, like: "Profile | None" = None) -> None:
        self._routes = {key[0]: sent.route for key, sent in like.ids.items()} if like else {}
        self.ids: dict[FrameKey, Sent] = {}
        self.order: list[int] = []
        """The IDs of the first frames."""
        self.count = 0

    def see(self, block: Block | Break) -> None:
        if isinstance(block, Break):
            return
        self.order += [reading.route.id for reading in block.readings[: 10 * SAMPLE - len(self.order)]]
        for route, numbers in block.numbers.items():
            key = route.id, route.extended
            if key in self.ids or route.message or len(self.ids) < MAX_UNKNOWN_IDS:
                sent = self.ids.setdefault(key, Sent(self.count + numbers[0]))
                sent.last = max(sent.last, self.count + numbers[-1])
                sent.route = self._routes.get(route.id, route if isinstance(route, Route) else sent.route)
                sent.add([block.readings[number].data for number in numbers])
                times = [block.times[number] for number in numbers[:SAMPLE]]
                sent.gaps += itertools.filterfalse(math.isnan, map(sub, times[1:], times))
                if len(sent.gaps) > 4 * SAMPLE:
                    del sent.gaps[::3]
        self.count += len(block.times)
