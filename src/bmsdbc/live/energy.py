"""The energy that went into a battery and out of it."""

from dataclasses import dataclass

from bmsdbc.battery.stream import Stream

JOULES_PER_KWH = 3_600_000


@dataclass
class Energy:
    """In kWh."""

    inwards: float = 0.0
    outwards: float = 0.0


class Meter:
    """It sums power over time, but not across a pause, nor up to or on from a frame whose power is unknown."""

    def __init__(self) -> None:
        self._energy = Energy()
        self._time = 0.0
        self._watts: float | None = None

    def see(self, stream: Stream, watts: float | None) -> None:
        """Call this for each frame that holds the current."""
        gap = stream.time - self._time
        if self._watts is not None and watts is not None and gap > 0 and not stream.is_overdue(gap):
            amount = self._watts * gap / JOULES_PER_KWH
            self._energy.inwards += max(amount, 0)
            self._energy.outwards += max(-amount, 0)
        self._time, self._watts = stream.time, watts

    def count_into(self, total: Energy) -> None:
        """Add what has been counted to a total that outlasts this meter, and go on there."""
        if total is not self._energy:
            total.inwards += self._energy.inwards
            total.outwards += self._energy.outwards
            self._energy = total
