"""Runs in which a value keeps going back and forth."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

from bmsdbc.battery.arrivals import Arrivals
from bmsdbc.battery.stream import changes

Step = Callable[[Any, Any], bool]
"""Whether a change from one value to another is large enough to count."""


@dataclass
class Run:
    start: float
    end: float
    first: int
    last: int
    """The numbers, among the frames of its stream, of those with the first and the last turn."""
    rising: bool
    turns: int = 1
    low: Any = None
    high: Any = None
    dwell: dict[bool, float] = field(default_factory=lambda: {True: 0.0, False: 0.0})
    """The seconds spent up, and down."""
    context: set[Any] = field(default_factory=set)
    """What else was the case at its turns."""


class Flips:
    """A turn is a step against the direction of the step before. A run ends when none comes within the bounds."""

    def __init__(self, is_step: Step, least: int, frames: float = math.inf, seconds: float = math.inf) -> None:
        self._is_step, self._least, self._frames, self._seconds = is_step, least, frames, seconds
        self._run: Run | None = None
        self._count = 0

    def see(self, carrier: Arrivals, name: str, context: Callable[[int], Any] = lambda _: None) -> Iterator[Run]:
        """It gives the runs that have ended. `context` takes a frame's number in its block."""
        values = carrier.usable(name)
        for index in changes(values):
            before, after = values[index - 1], values[index]
            if before is None or after is None or not self._is_step(before, after):
                continue
            time, number, rising, run = carrier.times[index - 1], self._count + index, after > before, self._run
            if not run or number - run.last > self._frames or time - run.end > self._seconds:
                yield from self.close()
                run = self._run = Run(time, time, number, number, rising, low=after, high=after)
            elif rising != run.rising:
                run.dwell[run.rising] += time - run.end
                run.end, run.last, run.rising, run.turns = time, number, rising, run.turns + 1
                run.low, run.high = min(run.low, before, after), max(run.high, before, after)
            run.context.add(context(carrier.numbers[index - 1]))
        self._count += len(carrier.readings)

    def close(self) -> Iterator[Run]:
        run, self._run = self._run, None
        if run and run.turns >= self._least:
            yield run
