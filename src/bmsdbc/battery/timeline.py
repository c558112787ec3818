"""One time axis through several logs, and through a clock that starts again or is set."""

from bmsdbc.frame import is_date

JITTER = 5.0
"""Loggers write frames slightly out of order. A step back by more seconds than this is another clock."""
LEAP = 5e8
"""Sixteen years. A step forward by as many seconds is a clock being set, and no time that passed."""


class Timeline:
    """It is the first log's own time. A frame with a date is placed by it; a clock without one runs on."""

    def __init__(self) -> None:
        self.now: float | None = None
        """The latest time placed. It goes back only at a break."""
        self.start = self.end = 0.0
        self.zero: float | None = None
        """The date of time 0, if it is known."""
        self.set_by = 0.0
        """How far a clock without a date leapt when it was given one."""
        self.shift = 0.0
        """What is added to the times of the log at present."""
        self.shifted = False
        """Whether some times are no longer those of their log."""
        self.restarts = 0
        """How often a clock started again."""
        self.breaks = 0
        """How often the time did not follow on from the frame before."""
        self._last = 0.0
        self._origin: float | None = None
        self._new_log = True

    @property
    def duration(self) -> float:
        return self.end - self.start - self.set_by

    def begin_log(self) -> None:
        self._new_log = True

    def place(self, time: float, origin: float | None) -> float:
        """A frame's time on the axis. Between the frames that `_join` is called for, that is a constant shift."""
        if self._new_log or origin != self._origin or not -JITTER <= time - self._last < LEAP:
            self._join(time, origin)
        return self.run_to(time)

    def run_to(self, time: float) -> float:
        """Place a time that is known to follow on from the one before."""
        self._last, placed = time, time + self.shift
        if self.now is None or placed > self.now:
            self.now = placed
            if placed > self.end:
                self.end = placed
        return placed

    def _join(self, time: float, origin: float | None) -> None:
        self._new_log, self._origin = False, origin
        if self.now is None:
            self.start = self.end = time
            self.zero = origin or (0 if is_date(time) else None)
            return
        before, restarted = self._last + self.shift, False
        if self.zero is not None and (origin or is_date(time)):
            self.shift = (origin or 0) - self.zero
        elif is_date(time):
            self.zero, self.shift, self.set_by = 0, 0, time - before
        elif time + self.shift < before - JITTER:
            self.shift, restarted = before - time, True
            self.restarts += 1
        self.shifted |= bool(self.shift)
        placed = time + self.shift
        if restarted or abs(placed - before) > JITTER:
            self.breaks += 1
            self.now, self.start, self.end = placed, min(self.start, placed), max(self.end, placed)
