"""One rising time axis through several logs, and through a clock that starts again."""

JITTER = 5.0
"""Loggers write frames slightly out of order. A step back by more seconds than this is a new clock."""


class Timeline:
    def __init__(self) -> None:
        self.start: float | None = None
        self.end: float | None = None
        self.origin: float | None = None
        """The date of time 0, if the first log gives one."""
        self.shifted = False
        """Whether some times are no longer those of their log."""
        self._shift = 0.0
        self._log_origin: float | None = None

    def jumps_back(self, time: float) -> bool:
        return self.end is not None and time + self._shift < self.end - JITTER

    def place(self, time: float, origin: float | None) -> float:
        if self.end is None:
            self.start, self.end, self.origin, self._log_origin = time, time, origin, origin
        if origin != self._log_origin:
            self._log_origin = origin
            self._shift = 0 if origin is None or self.origin is None else origin - self.origin
            self.shifted |= bool(self._shift)
        time += self._shift
        if time < self.end - JITTER:
            self._shift += self.end - time
            self.shifted = True
        elif time > self.end:
            self.end = time
        return self.end
