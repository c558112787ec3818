"""Readings to batteries in real time: a live source as it comes, and a log at its own pace."""

import time
from collections.abc import Callable, Iterable, Iterator

from bmsdbc.battery.systems import Place, Systems
from bmsdbc.battery.timeline import Timeline
from bmsdbc.detection.reading import AnyReading, Batch, Reading
from bmsdbc.frame import Frame

STEP = 0.5
"""Seconds from one look at the batteries to the next. That is the delay of an alarm, and spares a small computer."""
LONGEST_WAIT = 10
"""A replay jumps over a gap after this many real seconds."""


class Feed:
    """`follow` and `replay` give the time whenever the batteries are worth a look."""

    def __init__(self, see: Callable[[Place], None] = lambda _: None) -> None:
        self.systems, self.timeline = Systems(), Timeline()
        self.now = 0.0
        """On the clock of the frames."""
        self.counts = {"decoded": 0, "unknown": 0}
        self._see = see

    def forget(self) -> None:
        """What was heard says nothing of the present any more."""
        self.systems = Systems()

    def follow(self, batches: Iterable[Batch], on_our_clock: bool) -> Iterator[float]:
        """Frames that are dated `on_our_clock`, as those of a bus, show how long they were kept waiting."""
        ahead = -time.monotonic()  # of the frames' clock, over the real one
        looked = 0.0
        for batch in batches:
            real = time.monotonic()
            for frame, reading in batch:
                self.now = real + ahead
                self._take(self._place(frame), reading)
                if frame.time is not None:
                    waited = max(time.time() - frame.time, 0) if on_our_clock else 0
                    ahead = self.now + waited - real
            self.now = real + ahead
            if real - looked >= STEP:
                looked = real
                yield self.now

    def replay(self, batches: Iterable[Batch], speed: float, untimed: float = 0) -> Iterator[float]:
        """`untimed` are the seconds to wait for a frame without a time. Nothing ages in them."""
        real, looked = time.monotonic(), 0.0
        for batch in batches:
            for frame, reading in batch:
                breaks, is_first = self.timeline.breaks, self.timeline.now is None
                due = self._place(frame)
                if frame.time is None and untimed:
                    yield due
                    time.sleep(untimed / speed)
                elif not is_first and breaks == self.timeline.breaks:
                    start, began = self.now, real
                    real += min((due - start) / speed, LONGEST_WAIT)
                    while real - time.monotonic() > STEP:
                        time.sleep(STEP)
                        yield min(start + (time.monotonic() - began) * speed, due)
                    if (left := real - time.monotonic()) > 0:
                        time.sleep(left)
                if abs(due - looked) >= STEP * min(speed, 1):
                    looked = due
                    yield due
                self._take(due, reading)

    def _place(self, frame: Frame) -> float:
        if frame.time is None:
            return self.now
        breaks = self.timeline.breaks
        self.timeline.place(frame.time, frame.origin)
        if self.timeline.breaks > breaks:  # no age or gap means anything across it
            self.forget()
        return self.timeline.now or 0

    def _take(self, now: float, reading: AnyReading) -> None:
        self.now = now
        self.counts["decoded" if reading.route.message else "unknown"] += 1
        if isinstance(reading, Reading):
            self._see(self.systems.see(now, reading))
