"""Which sign of the current charges, going by how the state of charge moves."""

from collections import Counter
from collections.abc import Iterable

FLOWING = 2.0
"""Amperes. Less may be an offset of the sensor, under which the charge drifts either way."""
LARGEST_STEP = 5
"""Percent. A larger one is a recalibration, and so is any step to or from 100."""
ENOUGH_PERCENT = 2
ENOUGH_STEPS = 2
MAJORITY = 4
"""The charge must have moved so many times further with one sign than with the other."""


def direction(amperes: float) -> int:
    return 0 if abs(amperes) < FLOWING else 1 if amperes > 0 else -1


class ChargeTrend:
    def __init__(self) -> None:
        self._moved = {1: 0.0, -1: 0.0}
        self._steps: Counter[int] = Counter()
        self.break_off()

    def break_off(self) -> None:
        """What comes next does not follow on from what came before."""
        self._percent: float | None = None
        self._flows: Counter[int | None] = Counter()

    def see_directions(self, directions: Iterable[int | None]) -> None:
        """Currents, each by its `direction`, or None if that is not known."""
        self._flows.update(directions)

    def see_charge(self, percent: float) -> None:
        before, flows = self._percent, self._flows
        if percent == before:
            return
        self._percent, self._flows = percent, Counter()
        if before is None or abs(percent - before) > LARGEST_STEP or max(percent, before) >= 100:
            return
        for flow in 1, -1:
            if flows[flow] > flows[0] + flows[None] and not flows[-flow]:
                sign = flow if percent > before else -flow
                self._moved[sign] += abs(percent - before)
                self._steps[sign] += 1

    def moved(self, sign: int) -> float:
        """By how many percent the charge has moved as it would if that were the sign of charging."""
        return self._moved[sign]

    @property
    def charging_sign(self) -> int | None:
        for sign in 1, -1:
            needed = max(ENOUGH_PERCENT, MAJORITY * self._moved[-sign])
            if self._steps[sign] >= ENOUGH_STEPS and self._moved[sign] >= needed:
                return sign
        return None
