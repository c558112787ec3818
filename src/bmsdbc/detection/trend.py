"""Which sign of the current charges, going by how the state of charge moves."""

from collections import Counter

FLOWING = 2.0
"""Amperes. Less may be an offset of the sensor, under which the charge drifts either way."""
LARGEST_STEP = 5
"""Percent. A larger one is a recalibration, and so is any step to or from 100."""
ENOUGH_PERCENT = 2
ENOUGH_STEPS = 2
MAJORITY = 4
"""The charge must have moved so many times further with one sign than with the other."""


class ChargeTrend:
    def __init__(self) -> None:
        self._moved = {1: 0.0, -1: 0.0}
        self._steps: Counter[int] = Counter()
        self.break_off()

    def break_off(self) -> None:
        """What comes next does not follow on from what came before."""
        self._percent: float | None = None
        self._flows: Counter[int] = Counter()

    def see_current(self, amperes: float) -> None:
        self._flows[0 if abs(amperes) < FLOWING else 1 if amperes > 0 else -1] += 1

    def see_charge(self, percent: float) -> None:
        before, flows = self._percent, self._flows
        if percent == before:
            return
        self._percent, self._flows = percent, Counter()
        if before is None or abs(percent - before) > LARGEST_STEP or max(percent, before) >= 100:
            return
        for flow in 1, -1:
            if flows[flow] > flows[0] and not flows[-flow]:
                sign = flow if percent > before else -flow
                self._moved[sign] += abs(percent - before)
                self._steps[sign] += 1

    @property
    def charging_sign(self) -> int | None:
        for sign in 1, -1:
            if self._steps[sign] >= ENOUGH_STEPS and self._moved[sign] >= max(
                ENOUGH_PERCENT, MAJORITY * self._moved[-sign]
            ):
                return sign
        return None
