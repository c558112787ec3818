"""Episodes in which a value keeps going back and forth."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

from bmsdbc.battery.arrivals import Arrivals
from bmsdbc.battery.stream import changes

Step = Callable[[Any, Any], bool]
"""Whether a change from one value to another is large enough to count."""


@dataclass
class Flipping:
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
    """A turn is a step against the direction of the step before. An episode ends when none comes within the bounds."""

    def __init__(self, is_step: Step, least: int, frames: float = math.inf, seconds: float = math.inf) -> None:
        self._is_step, self._least, self._frames, self._seconds = is_step, least, frames, seconds
        self._flip: Flipping | None = None
        self._count = 0

    def see(self, source: Arrivals, name: str, context: Callable[[int], Any] = lambda _: None) -> Iterator[Flipping]:
        """It gives the episodes that have ended. `context` takes a frame's number in its block."""
        values = source.trusted(name)
        for index in changes(values):
            before, after = values[index - 1], values[index]
            if before is None or after is None or not self._is_step(before, after):
                continue
            time, number, rising, flip = source.times[index - 1], self._count + index, after > before, self._flip
            if not flip or number - flip.last > self._frames or time - flip.end > self._seconds:
                yield from self.close()
                flip = self._flip = Flipping(time, time, number, number, rising, low=after, high=after)
            elif rising != flip.rising:
                flip.dwell[flip.rising] += time - flip.end
                flip.end, flip.last, flip.rising, flip.turns = time, number, rising, flip.turns + 1
                flip.low, flip.high = min(flip.low, before, after), max(flip.high, before, after)
            flip.context.add(context(source.numbers[index - 1]))
        self._count += len(source.readings)

    def close(self) -> Iterator[Flipping]:
        flip, self._flip = self._flip, None
        if flip and flip.turns >= self._least:
            yield flip
