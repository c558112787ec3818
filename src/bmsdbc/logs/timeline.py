"""One time axis through several logs, and through a clock that starts again or is set."""

from bmsdbc.frame import is_date

JITTER = 5.0
"""Loggers write frames slightly out of order. A step back by more seconds than this is another clock."""


class Timeline:
    """It is the first log's own time. A frame with a date is placed by it; a clock without one runs on."""

    def __init__(self) -> None:
        self.now: float | None = None
        self.start = self.end = 0.0
        self.origin: float | None = None
        """The date of time 0, if the first log gives one."""
        self.shifted = False
        """Whether some times are no longer those of their log."""
        self.breaks = 0
        """How often the time did not follow on from the frame before."""
        self._zero: float | None = None
        self._shift = 0.0
        self._log_origin: float | None = None
        self._new_log = False

    def begin_log(self) -> None:
        self._new_log = True

    def place(self, time: float, origin: float | None) -> float:
        if self.now is None:
            self.now = self.start = self.end = time
            self.origin = self._log_origin = origin
            self._zero = origin or (0 if is_date(time) else None)
        step = time + self._shift - self.now
        if self._new_log or origin != self._log_origin or not -JITTER <= step < 5e8:
            self._jump(self.now, time, origin)
        elif step > 0:
            self.now = time + self._shift
        self.end = max(self.end, self.now)
        return self.now

    def _jump(self, now: float, time: float, origin: float | None) -> None:
        self._new_log, self._log_origin = False, origin
        runs_on = False
        if self._zero is not None and (origin or is_date(time)):
            self._shift = (origin or 0) - self._zero
        elif runs_on := not -JITTER <= time + self._shift - now < 5e8:
            self._shift = now - time
        placed = time + self._shift
        self.shifted |= bool(self._shift)
        if runs_on or abs(placed - now) > JITTER:
            self.breaks += 1
            self.now, self.start = placed, min(self.start, placed)
        else:
            self.now = max(now, placed)
